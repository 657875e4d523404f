"""Transmitters that know nothing, and gains that are known with an error."""

import itertools
import math

import numpy as np
import pytest
from support import ANALYTIC_SCHEMES, GAINS, QUIET, SIGMAS, SIMULATED_SCHEMES, assert_rate

import experiments
import lattice
import relay
from channel import Fading

CODE = lattice.nested("E8", 4)
FADING = Fading(10, 10, 0, 0, 6, law="rayleigh")
CHANNELS = Fading(10, 10, 0, 0, 6).draw(np.random.default_rng(5), 200)
EQUATIONS = [np.array(a) for a in itertools.product(range(12), range(-11, 12)) if a > (0, 0)]


def frame_errors(scheme, channel, snr_db, frames, **options):
    (row,) = experiments.ber(scheme, CODE, channel, snr_db, max_frames=frames, **options, **QUIET)
    return row["frame_errors"]


def noise_of(a, gains, snr):
    """Of an equation after MMSE scaling, over the power (Nazer and Gastpar, 2011)."""
    return a @ a - snr * (a @ gains) ** 2 / (1 + snr * gains @ gains)


def test_the_relay_chooses_from_its_own_gains_and_the_destination_after_it():
    snr, found = 10, relay.optimize("cof", CHANNELS[:40], 10, knowledge="receivers")
    for gains, rate in zip(CHANNELS, found.rate, strict=False):
        k = min(EQUATIONS, key=lambda a: noise_of(a, gains[:2], snr))
        at_destination = min(noise_of(t, gains[2:4], snr) for t in EQUATIONS if k[0] * t[1] != k[1] * t[0])
        worst = max(noise_of(k, gains[:2], snr), at_destination, 1 / (1 + snr * gains[4] ** 2))
        assert rate == pytest.approx(max(-math.log2(worst) / 4, 0), abs=1e-9)
    assert (found.beta == 1).all()


@pytest.mark.parametrize("receiver", ["paper", "lattice"])
@pytest.mark.parametrize("scheme", ANALYTIC_SCHEMES)
def test_uninformed_nodes_never_have_the_larger_rate(scheme, receiver):
    if scheme in ("cf", "cutset", "tdma"):
        receiver = "paper"
    informed, uninformed = (
        relay.optimize(scheme, CHANNELS, 15, receiver=receiver, knowledge=knowledge).rate
        for knowledge in ("all", "receivers")
    )
    assert (uninformed <= informed + 1e-6).all()


@pytest.mark.parametrize("scheme", SIMULATED_SCHEMES)
def test_uninformed_nodes_never_err_less(scheme):
    informed = frame_errors(scheme, FADING, 20, 3000)
    uninformed = frame_errors(scheme, FADING, 20, 3000, knowledge="receivers")
    assert 50 < informed < uninformed + SIGMAS * math.sqrt(informed + uninformed)


def test_uninformed_users_send_into_an_outage():
    options = {"q": 4, "max_frames": 2000} | QUIET
    (informed,) = experiments.throughput("cof", "E8", FADING, 14, **options)
    (uninformed,) = experiments.throughput("cof", "E8", FADING, 14, knowledge="receivers", **options)
    assert informed["rate"] < uninformed["rate"] == 1 and uninformed["outages"] == 0
    assert uninformed["throughput"] < informed["throughput"]
    assert uninformed["bound"] < informed["bound"]


def test_uninformed_users_cannot_adapt_their_rate():
    with pytest.raises(ValueError, match="q"):
        experiments.throughput("cof", "E8", FADING, 14, knowledge="receivers", **QUIET)


@pytest.mark.parametrize("scheme", SIMULATED_SCHEMES)
def test_a_vanishing_estimation_error_changes_no_error_rate(scheme):
    exact = frame_errors(scheme, FADING, 18, 3000)
    assert exact > 50
    assert_rate(frame_errors(scheme, FADING, 18, 3000, estimation_db=-120), 3000, exact / 3000, 3000)


def test_a_fixed_estimation_error_gives_a_floor():
    high, higher = (frame_errors("cof", GAINS, snr, 4000, estimation_db=-20) for snr in (50, 70))
    assert frame_errors("cof", GAINS, 50, 4000) == 0 and high > 80
    assert_rate(higher, 4000, high / 4000, 4000)


def test_receivers_allow_for_the_variance_of_the_error():
    """Against a link written out by hand: Z/2Z, with strong gains on all links but the relay's."""
    frames, snr, variance, gain = 40_000, 1000, 0.1, 1
    rng = np.random.default_rng(1)
    known = gain + math.sqrt(variance) * rng.standard_normal(frames)
    sent = rng.uniform(-1, 1, frames)  # a dithered codeword, of the power 1/3
    heard = gain * sent + rng.standard_normal(frames) / math.sqrt(3 * snr)

    def error_rate(allowed):
        left = snr * known / (1 + snr * (known**2 + allowed)) * heard - sent
        return np.mean(np.round(left) % 2 != 0)

    options = {"power": "full", "k": (1, 0), "t": (0, 1), "max_frames": frames, "estimation_db": -10}
    (row,) = experiments.ber("cof", lattice.nested("Z1", 2), [900, 0, 0, 900, gain], 30, **options, **QUIET)
    assert error_rate(0) > 2 * error_rate(variance)
    assert_rate(row["forward_errors"], frames, error_rate(variance), frames)


@pytest.mark.parametrize("gain", [1 + 0j, 0.6 - 0.8j])
def test_the_error_of_a_complex_gain_turns_the_signal_too(gain):
    """Against the same link by hand, with a circular error: half of its variance is in the phase."""
    frames, snr, variance = 40_000, 1000, 0.1
    rng = np.random.default_rng(1)
    error, noise = rng.standard_normal((2, frames, 2)) @ [1, 1j]
    sent = rng.uniform(-1, 1, (frames, 2)) @ [1, 1j]
    known, heard = gain + math.sqrt(variance / 2) * error, gain * sent + noise / math.sqrt(3 * snr)
    left = snr * known.conj() / (1 + snr * (abs(known) ** 2 + variance)) * heard - sent
    expected = np.mean((np.round(left.real) % 2 != 0) | (np.round(left.imag) % 2 != 0))

    options = {"power": "full", "k": (1, 0), "t": (0, 1), "max_frames": frames, "estimation_db": -10}
    (row,) = experiments.ber("cof", lattice.nested("Z2", 2), [900, 0, 0, 900, gain], 30, **options, **QUIET)
    assert_rate(row["forward_errors"], frames, expected, frames)


def test_the_bound_is_that_of_the_true_gains():
    (row,) = experiments.ber("cof", CODE, GAINS, 20, estimation_db=-10, max_frames=100, **QUIET)
    assert row["bound"] == pytest.approx(float(relay.optimize("cof", GAINS, 20).rate))
