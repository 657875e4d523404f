"""One kind of thing is never read as another."""

import collections
import dataclasses
import warnings

import numpy as np
import pytest
from support import GAINS, GAINS_OPTION, QUIET

import channel
import experiments
import lattice
import relay
from channel import Fading, Gains, PowerLimits
from experiments._cli import run
from experiments._studies.shared.run_study import several

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FADING, FIXED, LIMITS = Fading(26, 26, 14, 2, 18), Gains(1, 1, 1, 2, 3), PowerLimits(1, 2, 3)
SHORT = {"max_frames": 8} | QUIET
RNG = np.random.default_rng(0)


def code(name="E8"):
    return lattice.nested(name, 4)


def boxed(item):
    array = np.empty(1, object)
    array[0] = item
    return array


#: Each place for an array, and the record that belongs there.
PLACES = {
    "gains": (lambda x: relay.optimize("cof", x, 10), Gains),
    "snr": (lambda x: relay.optimize("cof", GAINS, x), None),
    "limits": (lambda x: relay.optimize("cof", GAINS, 10, limits=x), PowerLimits),
    "k": (lambda x: relay.optimize("cof", GAINS, 10, k=x), None),
    "t": (lambda x: experiments.ber("cof", code(), GAINS, 10, t=x, **SHORT), None),
    "moduli": (lambda x: relay.optimize("cof", GAINS, 10, moduli=x), None),
    "second moment": (lambda x: relay.optimize("cof", GAINS, 10, second_moment=x), None),
    "gains of slot 1": (lambda x: channel.first_slot(x, [[1.0]], [[1.0]], RNG), Gains),
    "gains of slot 2": (lambda x: channel.second_slot(x, [[1.0]], RNG), Gains),
    "signal of slot 1": (lambda x: channel.first_slot(GAINS, x, x, RNG), None),
    "signal of slot 2": (lambda x: channel.second_slot(GAINS, x, RNG), None),
    "table": (lambda x: experiments.ber("cof", code(), [x, x], 10, **SHORT), Gains),
    "table of rates": (lambda x: experiments.rates("cof", [x, x], 10, **QUIET), Gains),
    "snr of ber": (lambda x: experiments.ber("cof", code(), GAINS, x, **SHORT), None),
    "snr of throughput": (lambda x: experiments.throughput("cof", "E8", GAINS, x, **SHORT), None),
    "snr of rates": (lambda x: experiments.rates("cof", GAINS, x, **QUIET), None),
    "limits of gap": (lambda x: experiments.gap("cof", code(), GAINS, limits=x, **QUIET), PowerLimits),
    "vnr": (lambda x: experiments.awgn("E8", x, **SHORT), None),
    "sphere bound": (lambda x: lattice.sphere_bound(8, x), None),
    "union bound": (lambda x: lattice.union_bound("E8", x), None),
    "dither": (lambda x: code("Z5").encode([0] * 5, x), None),
    "noise variance": (lambda x: code().decode(np.zeros((5, 8)), x), None),
    "sequence": (lambda x: lattice.get("LDLC100", sequence=x), None),
}
#: Here False and True are the bits 0 and 1.
PLACES_FOR_BITS = {
    "quantize": (lambda x: lattice.get("D5").quantize(x), None),
    "mod": (lambda x: lattice.get("D3").mod(x), None),
    "encode": (lambda x: code("Z5").encode(x), None),
    "decode": (lambda x: code("Z5").decode(x), None),
    "generator": (lambda x: lattice.from_generator([x]), None),
    "gram": (lambda x: lattice.from_gram([x]), None),
    "parity check": (lambda x: lattice.from_parity_check([x] * 5), None),
}
EVERY_PLACE = PLACES | PLACES_FOR_BITS


@pytest.mark.parametrize("place", EVERY_PLACE)
def test_a_record_is_taken_in_its_own_place_only(place):
    call, own = EVERY_PLACE[place]
    for record in (FADING, FIXED, LIMITS):
        if type(record) is own:
            continue
        for given in (record, [record], ([record],), collections.deque([record]), boxed(record)):
            with pytest.raises(TypeError, match=f"not a {type(record).__name__}, which holds"):
                call(given)


@pytest.mark.parametrize("place", EVERY_PLACE)
def test_masked_values_and_unordered_things_are_not_numbers(place):
    call, _ = EVERY_PLACE[place]
    masked = np.ma.array([1, 1, 1, 2, 3], mask=[0, 0, 1, 0, 0])
    for given, word in (
        (masked, "masked"),
        ([masked], "masked"),
        ([1, 1, np.ma.masked, 2, 3], "masked"),
        ({1: 2, 3: 4}, "dict"),
        ({1, 2}, "set"),
        ([iter([1, 2])], "iterator"),
        (bytearray(b"11123"), "bytes"),
    ):
        with pytest.raises(TypeError, match=word):
            call(given)


@pytest.mark.parametrize("place", PLACES)
def test_booleans_are_not_numbers(place):
    for given in (True, np.True_, [1, True], [1.5, np.True_], [np.ones(2), np.ones(2, bool)]):
        with pytest.raises(TypeError, match="True or False"):
            PLACES[place][0](given)


@pytest.mark.parametrize(
    "call",
    [
        *(
            lambda flag, name=name: experiments.awgn("E8", 3, **SHORT | {name: flag})
            for name in ("seed", "workers", "max_errors", "max_frames", "max_seconds")
        ),
        lambda flag: experiments.rates("cof", FADING, 10, draws=flag, **QUIET),
        lambda flag: lattice.get("E8").scaled(flag),
        lambda flag: lattice.nested("E8", flag),
        lambda flag: lattice.sphere_bound(flag, 3),
        lambda flag: [lattice.get("BW32", list_size=value) for value in (1, flag)],  # 1 is then in the cache
        lambda flag: lattice.get("LDLC100", seed=flag),
        lambda flag: lattice.from_parity_check([[2, 1], [0, 2]], iterations=flag),
        lambda flag: code().dither(RNG, flag),
        lambda flag: FADING.draw(RNG, flag),
        lambda flag: Gains(1, 1, 1, 1, flag),
    ],
)
def test_a_boolean_is_no_count_seed_or_factor(call):
    for flag in (True, np.True_):
        with pytest.raises((TypeError, ValueError), match="True"):
            call(flag)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: relay.optimize("cof", FADING, 10), r"fading\.draw.*experiments\.rates"),
        (lambda: experiments.awgn(code(), 3), r"code\.fine"),
        (lambda: experiments.throughput("cof", code(), GAINS, 10), r"code\.fine"),
        (lambda: lattice.nested("E8", 4, shaping=code()), r"code\.fine"),
        (lambda: lattice.union_bound(code(), 3), r"code\.fine"),
        (lambda: experiments.awgn(type(lattice.get("E8")), 3), "call the class"),
        (lambda: experiments.awgn([[1, 0], [0, 1]], 3), "from_generator"),
        (lambda: experiments.awgn({"E8": lattice.get("D4")}, 3), "not a dict"),
        (lambda: experiments.ber("cof", lattice.get("E8"), GAINS, 10), "NestedCode"),
        (lambda: lattice.from_generator(lattice.get("E8")), "not a Lattice"),
        (lambda: lattice.load("any.txt", gram="no"), "True or False"),
        (lambda: lattice.load("any.txt", transpose="False"), "True or False"),
        (lambda: code().decode(np.zeros(8), "0.1"), "real numbers"),
        (lambda: code().dither(0, 10), "default_rng"),
        (lambda: FADING.draw(0, 10), "default_rng"),
        (lambda: channel.first_slot(GAINS, [[1.0]], [[1.0]], 0), "default_rng"),
        (lambda: channel.second_slot(GAINS, [[1.0]], 0), "default_rng"),
    ],
)
def test_the_error_says_what_to_give_instead(call, words):
    with pytest.raises(TypeError, match=words):
        call()


def test_what_is_the_right_kind_is_taken():
    assert np.asarray(FADING).tolist() == [26, 26, 14, 2, 18]
    plain = relay.optimize("cof", [1, 1, 1, 2, 3], 10, limits=[1, 2, 3]).rate
    assert relay.optimize("cof", [FIXED, FIXED], 10, limits=[LIMITS]).rate.tolist() == [plain, plain]
    assert relay.optimize("cof", np.ma.array([1, 1, 1, 2, 3]), range(10, 11), limits=LIMITS).rate == plain
    binary, bits = lattice.nested("D4", 2), [True, False, True, True]
    assert binary.decode(binary.encode(bits)).tolist() == [1, 0, 1, 1]
    assert lattice.from_generator(np.eye(3, dtype=bool)).kissing_number == 6
    rows = experiments.awgn((name for name in ("E8", "D4", "E8")), [3, 3.0], **SHORT)
    assert [row["lattice"] for row in rows] == ["E8", "D4"]


def test_a_list_of_gains_is_a_table_with_a_warning_at_the_users_line():
    gains = [FIXED, Gains(1, 1, 1, -1, 2)]
    for study, fine in ((experiments.ber, code()), (experiments.throughput, "E8")):
        with pytest.warns(UserWarning, match="list of 2 Gains.*average") as caught:
            rows = study("cof", fine, gains, 10, **SHORT)
        assert [warning.filename for warning in caught] == [__file__]
        assert len(rows) == 1 and rows == study("cof", fine, np.array(gains), 10, **SHORT)


def test_one_lattice_under_two_names_is_one_row_with_a_warning():
    pair = [lattice.from_generator([[2, 0], [1, 1]], name=name) for name in ("first", "second")]
    with pytest.warns(UserWarning, match="first and second") as caught:
        rows = experiments.awgn(pair, [1, 2], **SHORT)
    assert len(caught) == 1 and [row["lattice"] for row in rows] == ["first", "first"]


def test_lattices_that_compare_equal_are_not_taken_for_one():
    @dataclasses.dataclass(frozen=True)
    class Line(lattice.Lattice):
        step: float = dataclasses.field(compare=False)
        name, dim = "line", 1

        def _basis(self):
            return np.array([[self.step]])

        def _nearest(self, x, out):
            out[:] = self.step * np.rint(x / self.step)

    assert Line(1) == Line(2)
    assert len(several([Line(1), Line(2)], "lattice")) == 2


def test_a_dict_of_names_says_that_its_values_are_ignored():
    with pytest.warns(UserWarning, match="values are ignored"):
        (row,) = experiments.awgn({"E8": 4}, 3, **SHORT)
    assert row["lattice"] == "E8"


def test_a_fading_law_of_ones_own_never_resumes_the_gaussian_one(tmp_path):
    class Steady(Fading):
        def draw(self, rng, count):
            return np.tile(GAINS, (count, 1))

    class Passing(Fading):
        def draw(self, rng, count):
            return super().draw(rng, count)

    gaussian, steady, passing = (
        experiments.rates("cof", law(0, 0, 0, 0, 0), 20, draws=16, out=tmp_path, **QUIET)[0]
        for law in (Fading, Steady, Passing)
    )
    assert steady["rate"] == pytest.approx(relay.optimize("cof", GAINS, 20).rate)
    assert steady["channel"].startswith("Steady") and passing == gaussian


class Deaf(lattice.NestedCode):
    def decode(self, y, noise_variance=None):
        return np.zeros(np.shape(y), int)


def test_a_code_with_its_own_decoder_is_not_simulated_as_a_plain_one_in_silence():
    with pytest.warns(UserWarning, match="Deaf has its own decode"):
        experiments.ber("cof", Deaf("E8", lattice.get("E8").scaled(4)), GAINS, 10, **SHORT)


def test_the_command_shows_a_warning_as_one_plain_line(capsys):
    command = f"ber --q 2.83,2sqrt2 {GAINS_OPTION} --snr 10,12 --max-frames 8 --workers 1 --quiet"
    warnings.simplefilter("default", UserWarning)
    assert run(command.split()) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("latticesim: warning: E8/2RE8 and E8/2RE8 have the same points")
