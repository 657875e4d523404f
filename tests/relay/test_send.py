"""Given messages through a scheme."""

import numpy as np
import pytest
from support import GAINS, QUIET, SIMULATED_SCHEMES, assert_mean, assert_rate

import channel
import experiments
import lattice
import relay

E8 = lattice.nested("E8", 4)
SKEWED = np.array([1.3, -0.9, 0.7, 1.6, 2.0])
A, B = np.random.default_rng(0).integers(0, 4, (2, 20_000, 8))


@pytest.mark.parametrize("scheme", SIMULATED_SCHEMES)
def test_given_messages_err_as_often_as_random_ones(scheme):
    snr_db = 24 if scheme in ("df", "direct") else 14
    sent = relay.send(scheme, E8, SKEWED, snr_db, A, B)
    (row,) = experiments.ber(scheme, E8, SKEWED, snr_db, max_frames=len(A), **QUIET)
    np.testing.assert_array_equal(sent.correct, ((sent.a == A) & (sent.b == B)).all(axis=1))
    in_first_slot = [row["beta"][0], 0 if scheme == "tdma" else row["beta"][1]]
    assert (sent.beta[:2].tolist(), sent.k.tolist()) == (in_first_slot, row["k"])
    assert_rate(np.count_nonzero(~sent.correct), len(A), row["fer"], len(A))
    for name, flags in sent.steps.items():
        assert_rate(flags.sum(), len(A), row[name] / len(A), len(A))
    assert (sent.x_r is None) == (scheme in ("direct", "tdma") or scheme.endswith("ideal"))


def test_the_signals_are_those_of_the_channel_and_the_equations_those_of_the_messages():
    sent, (ar, br, ad, bd, rd) = relay.send("cof", E8, SKEWED, 35, A, B, limits=(0.5, 1, 2)), SKEWED
    for signal, beta in zip((sent.x_a, sent.x_b, sent.x_r), sent.beta, strict=True):
        assert_mean(np.square(signal).mean(axis=1), beta**2 * 10**3.5)
    noises = sent.y_r - ar * sent.x_a - br * sent.x_b, sent.y_d - ad * sent.x_a - bd * sent.x_b
    for noise in (*noises, sent.y_2 - rd * sent.x_r):
        assert_mean(np.square(noise).mean(axis=1), 1)
    amplitude = sent.beta[0] * np.sqrt(10**3.5 / E8.power)
    np.testing.assert_allclose(sent.x_a, amplitude * E8.encode(A, sent.dithers[0]), atol=1e-9)
    for decoding, equation in zip(sent.decodings, (sent.k, sent.k, sent.t), strict=True):
        np.testing.assert_array_equal(decoding.digits, (equation[0] * A + equation[1] * B) % 4)
        np.testing.assert_array_equal(decoding.digits, E8.decode(decoding.estimate))


@pytest.mark.parametrize("shape", [(8,), (1, 8), (2, 3, 8)])
def test_results_have_the_shape_of_the_messages_and_follow_the_seed(shape):
    a = np.ones(shape)
    first, again, other = (relay.send("cod", E8, GAINS, 30, a, 2 * a, seed=seed) for seed in (1, 1, 2))
    assert first.a.shape == first.y_2.shape == first.decodings[0].estimate.shape == shape
    assert first.correct.shape == first.steps["overloads"].shape == shape[:-1]
    assert np.array_equal(first.y_r, again.y_r) and not np.array_equal(first.y_r, other.y_r)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"a": [1, 2]}, "one shape"),
        ({"b": [4] * 8}, "message b must have digit"),
        ({"a": [0.5] * 8}, "whole"),
        ({"gains": channel.Fading(0, 0, 0, 0, 0)}, "Fading"),
        ({"snr_db": [10, 20]}, "one SNR"),
        ({"code": "E8"}, "NestedCode"),
        ({"design": "best"}, "design"),
        ({"k": (1, 1), "t": (1, -1)}, "cannot be solved"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        relay.send(
            **{"scheme": "cof", "code": E8, "gains": GAINS, "snr_db": 9, "a": A[0], "b": B[0]} | change
        )
