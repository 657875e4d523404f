"""Fading laws and layouts, against SciPy's distributions and plane geometry."""

import dataclasses
import math

import numpy as np
import pytest
from scipy import stats
from support import assert_mean

import relay
from channel import Fading, Layout

DRAWS = 100_000
VARIANCES_DB = np.array([6, -3, 0, 20, 1])
PLACES = {"a": (0, 3), "b": (0, -1), "r": (4, 0), "d": (4, 3)}
DISTANCES = np.array([5, math.sqrt(17), 4, math.sqrt(32), 3])


def rice(k):
    return stats.rice(math.sqrt(2 * k), scale=math.sqrt(0.5 / (k + 1)))


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ("gaussian", stats.norm()),
        ("rayleigh", stats.rayleigh(scale=math.sqrt(0.5))),
        ("rician:0.7", rice(0.7)),
        ("rician:10", rice(10)),
    ],
)
def test_each_law_has_its_distribution_and_the_given_mean_power(law, expected):
    gains = Fading(*VARIANCES_DB, law=law).draw(np.random.default_rng(3), DRAWS)
    unit = gains / 10 ** (VARIANCES_DB / 20)
    for link in unit.T:
        assert stats.kstest(link, expected.cdf).pvalue > 1e-4
        assert_mean(link**2, 1)
    assert np.abs(np.corrcoef(unit.T) - np.eye(5)).max() < 4.5 / math.sqrt(DRAWS)


def test_complex_gains_are_circular_gaussian_with_the_given_mean_power():
    gains = Fading(*VARIANCES_DB, law="complex").draw(np.random.default_rng(3), DRAWS)
    unit = gains / 10 ** (VARIANCES_DB / 20)
    for link in unit.T:
        assert stats.kstest(np.abs(link) ** 2, stats.expon.cdf).pvalue > 1e-4
        assert stats.kstest(np.angle(link), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 1e-4
    assert np.abs(np.corrcoef(unit.view(float).T) - np.eye(10)).max() < 4.5 / math.sqrt(DRAWS)


@pytest.mark.parametrize(
    ("typed", "law"), [("Rayleigh", "rayleigh"), ("rician:0", "rayleigh"), ("RICIAN: 3.0", "rician:3")]
)
def test_a_law_has_one_spelling(typed, law):
    assert Fading(0, 0, 0, 0, 0, law=typed).law == law


@pytest.mark.parametrize("law", ["rician", "rician:-1", "rician:3dB", "rician:nan", "rayleigh:2", "nakagami"])
def test_a_bad_law_is_refused(law):
    with pytest.raises(ValueError, match="rician:K"):
        Fading(0, 0, 0, 0, 0, law=law)


def test_a_layout_gives_the_power_gains_of_its_distances():
    layout = Layout(**PLACES, path_loss=2.7)
    assert np.asarray(layout.channel()) ** 2 == pytest.approx(DISTANCES**-2.7, rel=1e-11)
    fading = dataclasses.replace(layout, law="rician:2").channel()
    assert fading.law == "rician:2"
    assert 10 ** (np.asarray(fading) / 10) == pytest.approx(DISTANCES**-2.7, rel=1e-11)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"r": (0, 3)}, "a and r are both at 0:3"),
        ({"b": (-0.0, 3)}, "a and b are both"),
        ({"d": (1, 2, 3)}, "two numbers"),
        ({"d": (1e200, 0)}, "apart"),
        ({"r": (math.nan, 0)}, "place of r"),
        ({"path_loss": -3}, "exponent"),
    ],
)
def test_a_bad_layout_is_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        Layout(**PLACES | change)


def test_a_layout_is_not_taken_for_gains():
    with pytest.raises(TypeError, match="places of the nodes"):
        relay.optimize("cof", Layout(**PLACES), 10)
