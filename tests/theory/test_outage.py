"""Outage probabilities against closed forms, and against a simulated code."""

import math

import pytest
from scipy import stats
from support import QUIET, assert_rate

import experiments
import lattice
from channel import Fading

DRAWS = 40_000


def needed_gain(rate, snr_db):
    """The power gain with which one link carries this rate, in one of two slots."""
    return (2 ** (4 * rate) - 1) / 10 ** (snr_db / 10)


@pytest.mark.parametrize(("rate", "snr_db"), [(0.5, 15), (1, 25), (1, 32)])
def test_outage_without_the_relay_under_rayleigh_fading(rate, snr_db):
    # Two exponential power gains must each pass ``one``, and their sum ``both``.
    one, both = needed_gain(rate, snr_db), needed_gain(2 * rate, snr_db)
    expected = 1 - (1 + both - 2 * one) * math.exp(-both)
    fading = Fading(0, 0, 0, 0, 0, law="rayleigh")
    (row,) = experiments.outage("direct", fading, snr_db, rate, draws=DRAWS, **QUIET)
    assert_rate(row["outages"], DRAWS, expected)
    assert row["outage"] == row["outages"] / DRAWS and row["outage_low"] < row["outage"] < row["outage_high"]


@pytest.mark.parametrize(
    ("law", "below"),
    [
        ("gaussian", stats.chi2(1).cdf),
        ("rayleigh", stats.expon().cdf),
        ("rician:2", lambda gain: stats.ncx2(2, 4).cdf(6 * gain)),
    ],
)
@pytest.mark.slow
def test_outage_of_compute_and_forward_where_only_the_relays_link_is_weak(law, below):
    (row,) = experiments.outage("cof", Fading(90, 90, 90, 90, 0, law=law), 20, 1, draws=DRAWS, **QUIET)
    assert_rate(row["outages"], DRAWS, below(needed_gain(1, 20)))


@pytest.mark.parametrize("knowledge", ["all", "receivers"])
def test_outage_lies_below_the_error_rate_of_a_long_code(knowledge):
    fading, code = Fading(10, 10, 0, 0, 6, law="rayleigh"), lattice.nested("E8^60", 4)
    options = QUIET | {"knowledge": knowledge}
    (ideal,) = experiments.outage("cof", fading, 20, code.rate, draws=2000, **options)
    (real,) = experiments.ber("cof", code, fading, 20, max_frames=2000, **options)
    assert 0 < ideal["outage_high"] < real["fer_low"]
    assert ideal["outages"] == real["outages"]  # on the same channels
