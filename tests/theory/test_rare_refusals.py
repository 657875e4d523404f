"""Importance sampling of a user's scheme or lattice is right, or it is refused with the cause."""

import inspect

import numpy as np
import pytest
from support import QUIET, SIGMAS, SIMULATED_SCHEMES

import experiments
import lattice
import relay

TILTED = {"sampling": "importance", **QUIET}
E8, Z = lattice.nested("E8", 4), lattice.nested("Z8", 4)
GAINS = [1, 1, 1.2, 2.4, 2]
COMPLEX = [1 + 0.5j, -0.4 + 1.1j, 0.9 - 0.2j, 0.3 + 1.7j, 1.2 - 0.9j]
OUTSIDE, NOT_LINEAR = "outside the modem", "not linear in the noise"


def estimate_of(modem, receiver, heard, dithers):
    weights = np.column_stack([receiver.scaling * np.sqrt(modem.code.power / modem.snr), receiver.equation])
    return modem.mix(weights, *heard, *dithers)


def by_decode(modem, *arguments):
    return modem.code.decode(estimate_of(modem, *arguments), 1e-3)


def by_quantize(modem, *arguments):
    return modem.digits(modem.code.fine.quantize(estimate_of(modem, *arguments)))


def by_numpy(modem, *arguments):
    """The rule of the largest posterior probability for the integers."""
    estimate = estimate_of(modem, *arguments)
    candidates = np.floor(estimate) + np.arange(-2, 3)[:, None, None]
    best = np.argmax(-np.square(estimate - candidates), axis=0)
    return modem.digits(np.take_along_axis(candidates, best[None], axis=0)[0])


def replaced(modem, *arguments):
    modem.compute(*arguments)
    return by_decode(modem, *arguments)


def clipped(modem, receiver, heard, dithers):
    """The limit is so high that no probe frame reaches it in the true noise."""
    limit = 100 * np.sqrt(modem.snr)
    return modem.compute(receiver, [np.clip(signal, -limit, limit) for signal in heard], dithers)


def with_own_noise(modem, receiver, heard, dithers):
    return modem.compute(
        receiver, [y + np.random.default_rng().normal(0, 0.1, y.shape) for y in heard], dithers
    )


def with_seeded_noise(modem, receiver, heard, dithers):
    return modem.compute(
        receiver, [y + np.random.default_rng(0).normal(0, 0.1, y.shape) for y in heard], dithers
    )


class ChangedModem:
    """A modem that leaves the calls of ``compute`` with these numbers to a rule."""

    force_integers, decode = relay.Modem.force_integers, relay.Modem.decode
    decode_equation = relay.Modem.decode_equation

    def __init__(self, modem, rule, numbers):
        self.modem, self.rule, self.numbers, self.calls = modem, rule, numbers, 0

    def __getattr__(self, name):
        return getattr(self.modem, name)

    def compute(self, *arguments):
        self.calls += 1
        is_changed = self.calls - 1 in self.numbers
        return self.rule(self.modem, *arguments) if is_changed else self.modem.compute(*arguments)


def changed(name, rule, *numbers):
    class Changed(type(relay.get_scheme(name))):
        def deliver(self, modem, heard):
            return super().deliver(ChangedModem(modem, rule, numbers), heard)

    return Changed()


def tilted(scheme, code=E8, gains=GAINS, snr_db=36, **options):
    options = {"power": "full", "design": "rate", "max_frames": 300} | options
    return experiments.ber(scheme, code, gains, snr_db, **options, **TILTED)[0]


def assert_refused(cause, *arguments, **options):
    with pytest.raises(ValueError, match=f"{cause}.*; .*or use the sampling 'plain'"):
        tilted(*arguments, **options)


@pytest.mark.parametrize("rule", [by_decode, by_quantize, by_numpy, replaced])
@pytest.mark.parametrize(
    ("name", "number"),
    [("cof", 0), ("cof", 1), ("cof", 2), ("direct", 0), ("direct", 1), ("af", 0), ("af", 1), ("df", 3)],
)
def test_a_decision_outside_the_modem_is_refused(name, number, rule):
    assert_refused(OUTSIDE, changed(name, rule, number), Z, [1.3, -0.9, 0.7, 1.6, 2], 45)


@pytest.mark.parametrize("number", range(3))
def test_the_refusal_comes_before_any_point_is_stored(number, tmp_path):
    schemes = ["cof", changed("cof", by_decode, number)]
    assert_refused(OUTSIDE, schemes, snr_db=[10, 20], out=tmp_path)
    assert not list(tmp_path.iterdir())


def test_it_is_refused_in_a_selection_on_a_complex_channel_and_on_a_far_stronger_link():
    scheme = changed("cof", by_decode, 1)
    assert_refused(OUTSIDE, relay.Selection(relay.get_scheme("direct"), scheme), snr_db=20)
    assert_refused(OUTSIDE, scheme, gains=COMPLEX)
    assert_refused(OUTSIDE, scheme, gains=[1, 1, 1.2, 2.4, 1000], snr_db=20)


@pytest.mark.parametrize("number", range(3))
@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (clipped, NOT_LINEAR),
        (with_own_noise, "numbers of its own"),
        (with_seeded_noise, "numbers of its own"),
    ],
)
def test_clipping_and_own_random_numbers_are_refused(rule, cause, number):
    assert_refused(cause, changed("cof", rule, number))


def test_a_scheme_that_never_decides_with_its_modem_or_only_at_times_is_refused():
    def again_if_loud(modem, receiver, heard, dithers):
        if np.abs(heard).max() > 100 * np.sqrt(modem.snr):
            modem.compute(receiver, heard, dithers)
        return modem.compute(receiver, heard, dithers)

    assert_refused("no decision", changed("cof", by_decode, 0, 1, 2))
    assert_refused("same steps", changed("cof", again_if_loud, 2))


def test_decisions_that_stand_in_for_each_other_are_refused():
    """Three copies of the link vote. Two fail together far more often than any other decision fails."""

    class Voting(type(relay.get_scheme("cof"))):
        def deliver(self, modem, heard):
            at_relay, copies = modem.compute(self.for_k, [heard.at_relay], heard.dithers), []
            for dither in (modem.dither(), modem.dither(), modem.dither()):
                second_slot = modem.forward(modem.transmit(at_relay, dither, self.choice.relay))
                copies.append(modem.compute(self.for_link, [second_slot], [dither]))
            with_k = np.where(copies[0] == copies[1], copies[0], copies[2])
            with_t = modem.compute(self.for_t, [heard.at_destination], heard.dithers)
            return relay.Delivery(modem.solve(self.choice.k, self.choice.t, with_k, with_t))

    assert_refused("any one of several decisions", Voting, gains=[1, 1, 1, 2, 0.8], snr_db=21)


class Quantizing(type(relay.get_scheme("cod-ideal"))):
    """The destination is given the relay's quantized signal, which may saturate."""

    def __init__(self, limit):
        self.limit = limit

    def deliver(self, modem, heard):
        point, dither = modem.quantize(np.ones(1), heard.at_relay, modem.code)
        copy = np.clip(point, -self.limit, self.limit) - dither
        return modem.force_integers(self.for_k, self.for_t, [heard.at_destination, copy], heard.dithers)


def test_a_quantizer_is_followed_unless_it_saturates():
    assert_refused("size of the point", Quantizing(30), snr_db=17)
    options = {"power": "full", "design": "rate", "max_errors": 400}
    (plain,) = experiments.ber(Quantizing(np.inf), E8, GAINS, 16, **options, **QUIET)
    row = tilted(Quantizing(np.inf), snr_db=16, max_frames=10_000)
    assert plain["fer"] < 0.05 and row["fer"] == pytest.approx(plain["fer"], rel=SIGMAS * 0.06)


def test_frequent_errors_need_no_tilt_so_any_decision_will_do():
    own, built_in = (tilted(s, snr_db=13, max_frames=4000) for s in (changed("cof", by_decode, 1), "cof"))
    assert own["fer"] == own["frame_errors"] / 4000 > 0.1
    assert abs(own["fer"] - built_in["fer"]) < SIGMAS * np.sqrt(2 * 0.25 / 4000)


@pytest.mark.parametrize("name", SIMULATED_SCHEMES)
@pytest.mark.slow
def test_a_copy_of_a_built_in_scheme_is_accepted_and_has_its_rate(name):
    kind, namespace = type(relay.get_scheme(name)), {"__name__": "mine"}
    exec(inspect.getsource(inspect.getmodule(kind)), namespace)
    scan = experiments.ber(name, E8, GAINS, np.arange(14, 44, 2), design="rate", max_frames=200, **QUIET)
    snr_db = next(row["snr_db"] for row in scan if row["fer"] < 0.02)
    copy, built_in = (
        tilted(scheme, snr_db=snr_db, power="optimal", max_frames=3000)
        for scheme in (namespace[kind.__name__], name)
    )
    widths = [(row["fer_high"] - row["fer_low"]) / 3.92 for row in (copy, built_in)]
    assert abs(copy["fer"] - built_in["fer"]) < SIGMAS * np.hypot(*widths) < built_in["fer"]


class Rounding(lattice.Lattice):
    """The integers. The class does not say whether it is exact."""

    name, dim = "Rounding", 2

    def basis(self):
        return np.eye(2)

    def nearest(self, x, out):
        out[:] = np.rint(x)


class Skewed(Rounding):
    """It rounds in a skewed basis, as Babai's decoder does."""

    def nearest(self, x, out):
        out[:] = np.rint(x @ [[1, -1], [0, 1]]) @ [[1, 1], [0, 1]]


class Biased(Rounding):
    """The quantizer is exact, but the decoder is not."""

    def decode(self, y, variance):
        return np.rint(y + 0.05)


STUDIES = {
    "awgn": lambda fine: experiments.awgn(fine, 10, precision=0.05, **TILTED)[0],
    "link": lambda fine: experiments.link(lattice.nested(fine, 4), snr_db=24, precision=0.05, **TILTED)[0],
    "ber": lambda fine: tilted("cof", lattice.nested(fine, 4), snr_db=23, max_frames=20_000),
}


@pytest.mark.parametrize("study", STUDIES.values(), ids=STUDIES)
@pytest.mark.slow
def test_a_users_lattice_needs_a_decoder_that_finds_nearest_points(study):
    for fine in (Skewed(), Biased()):
        with pytest.raises(ValueError, match=r"Rounding misses the nearest point.*make it exact"):
            study(fine)
    assert study(Rounding())["fer"] == pytest.approx(study("Z2")["fer"], rel=SIGMAS * 0.04)
