"""Users' subclasses of ``Lattice``: what is reported of them, and what tells them apart."""

import pickle

import numpy as np
import pytest
from scipy.special import erf
from support import GAINS, QUIET, REFERENCE, assert_rate

import experiments
import lattice
from experiments._studies.info import constants
from experiments._studies.shared.run_study import error_limits
from experiments._studies.shared.sampling import batch_frames
from lattice._core import registry as _catalog
from lattice._core.base import backend_of, repeated
from lattice._core.methods import is_built_in
from lattice._families.barnes_wall.list_decoder import BarnesWall
from lattice._families.e8 import E8

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


class Checkered(lattice.Lattice):
    """The tutorial's lattice, from an author who does not say whether it is exact."""

    name, dim = "Checkered", 2

    def _basis(self):
        return np.array([[2, 0], [1, 1]])

    def _nearest(self, x, out):
        even, odd = 2 * np.rint(x / 2), 2 * np.rint((x - 1) / 2) + 1
        out[:] = np.where(
            np.square(x - even).sum(1, keepdims=True) <= np.square(x - odd).sum(1, keepdims=True), even, odd
        )


class Rounding:
    """Rounds each coordinate in the basis, which is not exact."""

    def _nearest(self, x, out):
        out[:] = np.rint(x @ np.linalg.inv(self.generator)) @ self.generator


class Rounded(Rounding, Checkered):
    pass


class RoundedE8(Rounding, E8):
    pass


class Vouched(Checkered):
    exact = True


class Boastful(Rounded):
    exact = True


def variant(parent, **attributes):
    return type("Variant", (parent,), attributes)


def copies_of(one):
    return [one, repeated(one, 3), one.scaled(2), lattice.nested(one, 2.83).coarse]


def test_each_built_in_lattice_says_if_it_is_exact():
    for name in _catalog._EXAMPLES:
        assert is_built_in(type(lattice.get(name)))
        assert lattice.get(name).exact is (name not in ("BW32", "BW64", "BW128", "LDLC1000", "LDA1000"))
    assert lattice.from_gram([[2, 1], [1, 2]]).exact is True


@pytest.mark.parametrize(
    ("cls", "exact", "planned_as_exact"),
    [
        (Checkered, False, True),
        (Vouched, True, True),
        (variant(Vouched), True, True),
        (variant(Checkered, exact=False), False, False),
        (variant(Checkered, __init__=lambda self: setattr(self, "exact", False)), False, False),
        (variant(Checkered, __module__="lattice._mine"), False, True),
        (variant(E8), False, True),
        (variant(E8, exact=True), True, True),
    ],
)
def test_a_lattice_is_exact_only_if_its_author_says_so(cls, exact, planned_as_exact):
    for one in copies_of(cls()):
        assert one.exact is exact and constants(one)["exact"] is exact
        assert ("inexact" in repr(one)) is not exact
        assert backend_of(one).finds_nearest is planned_as_exact
        coordinates = 10**8 if planned_as_exact else 10**7
        assert error_limits(one, None, None, None).frames == coordinates // one.dim
        as_e8 = batch_frames((one,), False) == batch_frames((lattice.get(f"Z{one.dim}"),), False)
        assert as_e8 is planned_as_exact


def test_rows_report_what_the_author_said():
    for one in (Checkered(), Vouched()):
        options = {"max_frames": 8} | QUIET
        rows = experiments.awgn(one, 3, **options)
        rows += experiments.ber("cof", lattice.nested(one, 4), GAINS, 14, **options)
        rows += experiments.throughput("cof", one, GAINS, 14, q=4, **options)
        assert [row["exact"] for row in rows] == [one.exact] * 3


def test_two_quantizers_for_one_name_and_basis_give_two_rows(tmp_path):
    options = {"max_frames": 20000, "out": tmp_path} | QUIET
    nearest, rounded = experiments.awgn([Checkered(), Rounded()], 0, **options)
    # The cell is a square of side sqrt 2, so a frame is right if two coordinates of the noise are small.
    assert_rate(nearest["frame_errors"], 20000, 1 - erf(np.sqrt(np.pi * np.e / 4)) ** 2)
    assert rounded["fer_low"] > nearest["fer_high"]
    assert len({row["curve"] for row in experiments.load(tmp_path)}) == 2

    codes = [lattice.nested(one, 4) for one in (Checkered(), Rounded())]
    nearest, rounded = experiments.ber("cof", codes, GAINS, 14, max_frames=5000, **REFERENCE, **QUIET)
    assert rounded["fer_low"] > nearest["fer_high"]


def test_identities_differ_wherever_points_or_answers_do():
    def careless(self, y, variance):
        return Rounded().quantize(y), None

    in_package = {"__module__": "lattice._mine"}
    lattices = [
        *copies_of(Checkered()),
        *copies_of(Rounded()),
        variant(Checkered, _detect=careless)(),
        lattice.get("E8"),
        variant(E8)(),
        RoundedE8(),
        variant(Checkered, name="E8", **in_package)(),
        variant(Rounded, name="E8", **in_package)(),
        lattice.get("BW32"),
        variant(BarnesWall, _nearest=Rounding._nearest)(32),
    ]
    assert len({str(one._identity) for one in lattices}) == len(lattices)
    assert Rounded()._identity == Rounded()._identity == pickle.loads(pickle.dumps(Rounded()))._identity


def test_quantizers_beyond_the_reach_of_the_search_are_told_apart():
    def cubic(rounding):
        members = {"name": "cubic", "dim": 100, "_basis": lambda self: np.eye(100)}
        return variant(lattice.Lattice, _nearest=lambda self, x, out: rounding(x, out=out), **members)()

    assert cubic(np.rint)._identity == cubic(np.rint)._identity != cubic(np.floor)._identity


def test_a_changed_parameter_gives_another_identity_and_second_moment():
    class Switched(Checkered):
        quick = False

        def _nearest(self, x, out):
            (Rounding if self.quick else Checkered)._nearest(self, x, out)

    one = Switched()
    assert one._identity == Checkered()._identity and one.second_moment == pytest.approx(1 / 12, rel=0.01)
    one.quick = True
    # Uniform over a cell with sides b: the sum of |b|² / 12, over the dimension and the volume.
    assert one.second_moment == pytest.approx((4 + 2) / 12 / 2 / 2, rel=0.01)
    assert one._identity == Rounded()._identity


def test_an_exact_quantizer_keeps_the_name_under_which_format_1_stored_it():
    released = {"name": "Checkered", "digest": "c20ce9724449a7af5e6be3d734e07938"}
    assert Checkered()._identity == Vouched()._identity == released
    (row,) = experiments.awgn(Checkered(), 3, max_errors=100, **QUIET)
    assert (row["curve"], row["frames"], row["frame_errors"]) == (
        "8a80a54b",
        15872,
        109,
    )  # as release 0.1.0 gives them


def test_a_lattice_added_to_the_catalog_is_stored_by_its_name(monkeypatch):
    added = variant(Checkered, __module__="lattice._families.e8")
    monkeypatch.setattr(lattice._families.e8, "Variant", added, raising=False)
    monkeypatch.setattr(_catalog, "_FAMILIES", (_catalog._Family("Checkered", "e8.Variant"),))
    assert lattice.get("Checkered")._identity == {"name": "Checkered"}


def test_a_false_claim_to_be_exact_draws_a_warning_at_the_users_line():
    with pytest.warns(UserWarning, match="says exact = True") as caught:
        experiments.awgn(Boastful(), [1, 2], max_frames=8, **QUIET)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_subclass_inherits_only_the_constants_that_still_hold():
    assert variant(E8)().second_moment == 929 / 12960
    rounded = RoundedE8()
    assert rounded.second_moment == pytest.approx(np.square(rounded.generator).sum() / 12 / 8, rel=0.02)
    assert constants(rounded)["second_moment_error"] > 0
    cubic = variant(RoundedE8, _basis=lambda self: np.eye(8))()
    assert (cubic.min_norm, cubic.kissing_number) == (1, 16)


def test_a_subclass_of_e8_is_simulated_with_its_own_quantizer():
    codes = [lattice.nested(one, 4) for one in (E8(), RoundedE8())]
    nearest, rounded = experiments.ber("cof", codes, GAINS, 17, max_frames=256, **QUIET)
    assert rounded["fer_low"] > nearest["fer_high"]
