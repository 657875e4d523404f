"""The public interface of ``Lattice``, and ``register``."""

import copy
import functools
import pickle

import numpy as np
import pytest
from scipy.special import erf
from support import GAINS, QUIET, assert_rate

import experiments
import lattice
from lattice._core import user_names as names
from lattice._core.registry import is_name
from lattice._core.user_names import user_names
from lattice._families.e8 import E8
from lattice._internal import backend_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
X = np.random.default_rng(0).normal(scale=3, size=(37, 2))


@pytest.fixture(autouse=True)
def no_names(monkeypatch):
    monkeypatch.setattr(names, "_REGISTERED", {})


class Square(lattice.Lattice):
    name, dim, exact = "Square", 2, True

    def __init__(self, side=1.0):
        self.side = side

    def basis(self):
        return self.side * np.eye(2)

    def nearest(self, x, out):
        out[:] = self.side * np.rint(x / self.side)


class Released(lattice.Lattice):
    name, dim = "Square", 2

    def _basis(self):
        return np.eye(2)

    def _nearest(self, x, out):
        np.rint(x, out=out)


def variant(parent=Square, **members):
    return type("Variant", (parent,), members)


def test_a_square_lattice_has_the_error_rate_of_its_closed_form():
    lattice.register(Square)
    (row,) = experiments.awgn("square", 0, max_frames=20000, **QUIET)
    assert_rate(row["frame_errors"], row["frames"], 1 - erf(np.sqrt(np.pi * np.e / 4)) ** 2)
    (row,) = experiments.ber("cof", lattice.nested("Square^2", 4), GAINS, 40, max_frames=64, **QUIET)
    assert row["frame_errors"] == 0


BUILT_IN = [
    "Z",
    "Z3",
    "D4",
    "D5*",
    "A2",
    "A3*",
    "E6",
    "E7*",
    "E8",
    "E8^2",
    "BW16",
    "BW32",
    "Leech",
    "LDLC100",
]


@pytest.mark.parametrize("name", BUILT_IN)
def test_nearest_takes_any_strides_and_row_count(name):
    one = lattice.get(name)
    x = np.random.default_rng(1).normal(size=(one.dim, 6)).T[::2]
    whole = np.full((5, 2 * one.dim), 7.0)
    one.nearest(x, whole[1:4, ::2])
    assert np.array_equal(whole[1:4, ::2], one.quantize(x))
    assert (whole[[0, 4]] == 7).all() and (whole[:, 1::2] == 7).all()
    assert np.array_equal(one.basis(), one.generator)


@pytest.mark.parametrize("name", BUILT_IN)
def test_nearest_refuses_bad_arrays(name):
    one = lattice.get(name)
    x, out = np.zeros((2, 8, one.dim))
    for arrays, error, cause in [
        ((x.tolist(), out), TypeError, "float32 or float64"),
        ((x.astype(int), out), TypeError, "float32 or float64"),
        ((x, out.astype(">f8")), TypeError, "float32 or float64"),
        ((x, out.astype(np.float32)), TypeError, "one type"),
        ((x, out[:7]), ValueError, "one shape"),
        ((x[0], out[0]), ValueError, "one shape"),
        ((x[:, 1:], out[:, 1:]), ValueError, "one shape"),
        ((x, np.broadcast_to(out, out.shape)), ValueError, "read-only"),
        ((x[1:], x[:-1]), ValueError, "overlap"),
        ((x + np.nan, out), ValueError, "NaN"),
        ((x + 1e30, out), ValueError, "too large"),
    ]:
        with pytest.raises(error, match=cause):
            one.nearest(*arrays)


@pytest.mark.parametrize("name", ["D4", "D4^2", "LDLC100"])
def test_decode_keeps_the_shape_and_checks_its_input(name):
    one, rng = lattice.get(name), np.random.default_rng(2)
    sent = rng.integers(-3, 4, (2, 3, one.dim)) @ one.generator
    points, stalled = one.decode(sent + rng.normal(0, 0.02, sent.shape), 0.0004)
    assert np.allclose(points, sent)
    assert stalled.tolist() == [[False] * 3] * 2 if name == "LDLC100" else stalled is None
    for y, variance in [(sent, -1), (sent, [1, 2]), (sent[..., 1:], 1), (sent + np.nan, 1)]:
        with pytest.raises(ValueError):
            one.decode(y, variance)


@pytest.mark.parametrize("missing", ["name", "dim", "basis", "nearest"])
def test_a_missing_member_is_named(missing):
    members = {key: vars(Square)[key] for key in ("name", "dim", "basis", "nearest") if key != missing}
    with pytest.raises(TypeError, match=f"Variant.*{missing}"):
        variant(lattice.Lattice, side=1, **members)().quantize(X)


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"name": 3}, "name must be some text"),
        ({"dim": 2.0}, "dim must be an integer"),
        ({"basis": lambda self: np.eye(3)}, r"basis must return.*\(3, 3\)"),
        ({"basis": lambda self: None}, "basis must return an array"),
        ({"basis": lambda self: 1j * np.eye(2)}, "basis must return an array of real"),
        ({"basis": lambda self: [[1, 2], [2, 4]]}, "basis returned rows that depend"),
        ({"basis": lambda self: [[1, 0], [0, np.nan]]}, "basis returned NaN"),
        ({"nearest": lambda self, x: np.rint(x)}, "nearest must take the arguments"),
        ({"nearest": lambda self, x, out: np.rint(x)}, "nearest must fill out"),
        ({"nearest": lambda self, x, out: None}, "nearest left part of out unfilled"),
        ({"nearest": lambda self, x, out: out.fill(np.inf)}, "nearest left .* infinity"),
        ({"nearest": lambda self, x, out: out.fill(0.5)}, r"nearest gave \(0.5, 0.5\)"),
        ({"decode": lambda self, y: y}, "decode must take the arguments"),
        ({"decode": lambda self, y, v: np.rint(y[1:])}, "decode must return points of shape"),
        ({"decode": lambda self, y, v: y}, "decode gave"),
        ({"decode": lambda self, y, v: y * np.nan}, "decode returned NaN"),
        ({"decode": lambda self, y, v: (np.rint(y), [0])}, "decode must report the rows"),
        ({"known_second_moment": 0.01}, "known_second_moment must be a number from"),
        ({"known_shells": ((2, 4), (1, 4))}, "known_shells must be pairs"),
    ],
)
def test_an_authors_mistake_names_the_class_and_the_member(members, cause):
    with pytest.raises((TypeError, ValueError), match=f"Variant.{cause}"):
        one = variant(**members)()
        one.quantize(X), backend_of(one).decode(X, 0.1), one.second_moment, one.min_norm


def test_a_quantizer_may_use_its_input_as_scratch_space():
    def nearest(self, x, out):
        out[:] = np.rint(x, out=x)

    x = X.copy()
    assert np.array_equal(variant(nearest=nearest)().mod(x), X - np.rint(X)) and np.array_equal(x, X)


def test_known_constants_are_used_and_scale():
    one = variant(known_second_moment=1 / 12, known_shells=[(1, 4)])().scaled(3)
    assert (one.second_moment, one.min_norm, one.kissing_number) == (1 / 12, 9, 4)


def test_a_decoder_gets_a_variance_for_each_row_also_through_copies():
    def decode(self, y, noise_variance):
        return self.quantize(y), noise_variance > 1

    lattice.register("Own", variant(decode=decode))
    points, stalled = lattice.get("Own^2").scaled(2).decode(np.full((2, 4), 2.2), [3, 5])
    assert (points == 2).all() and stalled.tolist() == [False, True]


def test_the_decoder_of_a_lattice_with_fewer_rows_than_columns_is_used():
    class Line(lattice.Lattice):
        name, dim = "Line", 2

        def basis(self):
            return [[1, 0]]

        def nearest(self, x, out):
            out[:] = np.rint(x) * [1, 0]

        def decode(self, y, noise_variance):
            return np.zeros_like(y)

    code = lattice.nested(Line(), 4)
    assert code.decode(code.encode([1])).tolist() == [1]
    assert code.decode(code.encode([1]), 0.1).tolist() == [0]


@pytest.mark.parametrize(
    "members",
    [
        {"basis": np.ones(3), "nearest": "even", "decode": None, "known_shells": 7},
        {"nearest": lambda self, x: 1 / 0, "basis": property(lambda self: 1 / 0)},
        {"__init__": lambda self: vars(self).update(basis=np.ones(3), nearest=5)},
    ],
)
def test_a_released_class_may_use_the_public_names_for_anything(members):
    one = variant(Released, **members)()
    assert np.array_equal(one.quantize(X), np.rint(X)) and one.kissing_number == 4
    assert backend_of(one).identity == backend_of(Released()).identity
    assert backend_of(one).identity.keys() == {"name", "digest"}


def test_a_new_class_may_use_the_released_names_for_its_data():
    def prepare(self):
        self._basis, self.side = np.eye(2), 1

    assert variant(__init__=prepare, basis=lambda self: self._basis)().volume == 1


def test_a_public_method_that_a_released_parent_hides_draws_a_warning():
    with pytest.warns(UserWarning, match="Variant.nearest is not used"):
        variant(Released, nearest=lambda self, x, out: None)().quantize(X)


def test_either_spelling_reaches_the_kernel_of_a_built_in_parent():
    class Old(E8):
        def _basis(self):
            return 2 * super()._basis()

        def _nearest(self, x, out):
            super()._nearest(x / 2, out)
            out *= 2

    class New(E8):
        def basis(self):
            return 2 * super().basis()

        def nearest(self, x, out):
            super().nearest(x / 2, out)
            out *= 2

    x = np.random.default_rng(3).normal(size=(11, 8))
    for one in (Old(), New()):
        assert np.array_equal(one.quantize(x), 2 * E8().quantize(x / 2))
        assert (one.volume, one.min_norm) == (256, 8)


def test_an_edit_that_no_probe_shows_gives_another_identity():
    def first(self, x, out):
        out[:] = np.rint(np.clip(x, -1000, 1000))

    def second(self, x, out):
        out[:] = np.rint(np.clip(x, -2000, 2000))

    identities = [backend_of(variant(nearest=method)()).identity for method in (first, first, second)]
    assert identities[0] == identities[1] != identities[2]


def test_use_and_travel_leave_the_identity_alone():
    one = Square()
    before = backend_of(one).identity
    assert one.second_moment and one.min_norm and lattice.nested(one, 4).power
    for same in (one, copy.copy(one), pickle.loads(pickle.dumps(one))):
        assert backend_of(same).identity == before
    cached = variant(table=functools.cached_property(lambda self: np.arange(3)))()
    before = backend_of(cached).identity
    assert cached.table.any() and backend_of(cached).identity == before


def test_every_form_of_register():
    assert lattice.register(Square) is Square
    lattice.register("One", Square(3))
    lattice.register(lattice.from_gram([[4]], name="Two"))

    @lattice.register
    def three(side=5):
        return Square(side)

    @lattice.register("Four")
    class Other(Square):
        pass

    assert list(user_names()) == ["Square", "One", "Two", "three", "Four"] and is_name("FOUR")
    assert [lattice.get(name).volume for name in user_names()] == [1, 9, 2, 25, 1]
    assert lattice.get("THREE^3", side=2).volume == 64 and type(lattice.get("four")) is Other
    lattice.register("one", Square(4))
    assert lattice.get("One").volume == 16


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("e8", Square), "built-in"),
        (("D12*",), "built-in"),
        ((variant(E8),), "built-in"),
        *[((name, Square), "cannot name") for name in ("", "a^2", "a,b", "a.csv", "a b", "-a")],
        ((Square, "Mine"), "name comes first"),
        (("Mine", "E8"), "takes a Lattice"),
        (("Mine", dict), "takes a Lattice"),
        ((np.eye(2),), "takes a Lattice"),
    ],
)
def test_register_refuses(arguments, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        lattice.register(*arguments)
    assert not user_names()


def test_get_explains_what_is_wrong_with_a_registered_name():
    lattice.register(Square)
    lattice.register("Plain", Released)
    lattice.register("Ready", Square())
    lattice.register("Needy", lambda side: Square(side))
    lattice.register("Matrix", lambda: np.eye(2))
    for name, options, cause in [
        ("Square", {"size": 2}, "its options are side"),
        ("Plain", {"size": 2}, "it has none"),
        ("Ready", {"side": 2}, "it has none"),
        ("Needy", {}, "needs the option side"),
        ("Matrix", {}, "must return a Lattice"),
        ("Sqare", {}, "did you mean Square"),
    ]:
        with pytest.raises((TypeError, ValueError), match=cause):
            lattice.get(name, **options)
