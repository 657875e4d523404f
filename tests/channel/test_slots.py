import numpy as np
import pytest
from support import SIGMAS, assert_mean

import channel


def test_each_receiver_hears_its_gains_in_independent_unit_noise():
    rng = np.random.default_rng(0)
    gains = rng.normal(size=(20000, 5))
    xa, xb, xr = rng.normal(size=(3, 20000, 4))
    y_r, y_d = channel.first_slot(gains, xa, xb, rng)
    ar, br, ad, bd, rd = gains.T[..., None]
    noises = [y_r - ar * xa - br * xb, y_d - ad * xa - bd * xb, channel.second_slot(gains, xr, rng) - rd * xr]
    for noise in noises:
        assert_mean(noise.ravel() ** 2, 1)
    correlations = np.corrcoef([noise.ravel() for noise in noises]) - np.eye(3)
    assert np.abs(correlations).max() < SIGMAS / np.sqrt(xa.size)


def test_fading_variances_are_in_db():
    draws = channel.Fading(ar=26, br=-3, ad=14, bd=0, rd=18).draw(np.random.default_rng(1), 100_000)
    for gains, decibels in zip(draws.T, (26, -3, 14, 0, 18), strict=True):
        assert_mean(gains**2, 10 ** (decibels / 10))


@pytest.mark.parametrize(
    ("build", "error", "cause"),
    [
        (lambda: channel.Gains(1, 1, 1, np.nan, 1), ValueError, "bd must be finite"),
        (lambda: channel.PowerLimits(1, 1j, 1), TypeError, "complex"),
        (lambda: channel.Gains(1, 1, 1, 1), TypeError, "rd"),
        (lambda: channel.Gains(1, 1, 1, 1, "2"), TypeError, "real numbers"),
        (lambda: channel.Gains(1, 1, 1, 1, 1e300), ValueError, "limit"),
        (lambda: channel.PowerLimits(a=-3), ValueError, "not dB"),
        (lambda: channel.Fading(0, 0, 0, 0, 999), ValueError, "variance"),
        (lambda: channel.second_slot([1, 1], np.ones((1, 2)), None), ValueError, "last axis of 5"),
        (
            lambda: channel.first_slot([1] * 5, np.ones((1, 2)), np.ones((1, 3)), None),
            ValueError,
            "one shape",
        ),
    ],
)
def test_bad_values_are_refused_with_their_cause(build, error, cause):
    with pytest.raises(error, match=cause):
        build()
