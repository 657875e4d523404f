import functools
import math

import numpy as np
import pytest
from oracles_link import e8_error_rates, scalar_error, wrong_bits_of_integers
from scipy import integrate, special
from support import GAINS, QUIET, REFERENCE, SIGMAS, assert_rate
from support import SIMULATED_SCHEMES as SCHEMES

import experiments
import lattice

STEPS = ("relay_errors", "direct_errors", "forward_errors", "frame_errors")
SKEWED = [1.3, -0.9, 0.7, 1.6, -2.0]
LIMITS = np.array([0.6, 1.7, 0.2])
SKEWED_AT_LIMITS = tuple(SKEWED * np.sqrt(LIMITS[[0, 1, 0, 1, 2]]))
MODEL_FRAMES = 200_000


@functools.cache
def modelled(gains, snr_db, q, k, t):
    """The error rates of the NumPy model, run in pieces that fit the cache."""
    rng, size = np.random.default_rng(0), 4000
    pieces = [
        e8_error_rates(gains, 10 ** (snr_db / 10), q, k, t, size, rng) for _ in range(MODEL_FRAMES // size)
    ]
    return {step: np.mean([piece[step] for piece in pieces]) for step in STEPS}


@pytest.mark.parametrize(
    ("snr_db", "rates"),
    [
        (12, (0.275, 0.288, 5.8e-3, 0.487)),
        (14, (0.0542, 0.0571, 6e-5, 0.108)),
        (16, (2.6e-3, 2.9e-3, 0, 5.5e-3)),
    ],
)
def test_the_numpy_model_gives_the_reference_error_rates_of_two_million_frames(snr_db, rates):
    model = modelled(tuple(GAINS), snr_db, 4, REFERENCE["k"], REFERENCE["t"])
    for step, rate in zip(STEPS, rates, strict=True):
        assert_rate(model[step] * MODEL_FRAMES, MODEL_FRAMES, rate, 2e6, rounding=0.002 * rate)


def assert_as_modelled(row, model):
    for step in STEPS:
        # The pooled rate gives the spread, since the model may see no error in a step that rarely fails.
        pooled = (row[step] + model[step] * MODEL_FRAMES) / (row["frames"] + MODEL_FRAMES)
        deviation = math.sqrt(pooled * (1 - pooled) * (1 / row["frames"] + 1 / MODEL_FRAMES))
        assert abs(row[step] / row["frames"] - model[step]) <= SIGMAS * deviation, step


@pytest.mark.parametrize("snr_db", [12, 14, 16])
def test_cof_with_e8_matches_the_numpy_model(snr_db):
    (row,) = experiments.ber(
        "cof", lattice.nested("E8", 4), GAINS, snr_db, max_frames=400_000, **REFERENCE, **QUIET
    )
    assert_as_modelled(row, modelled(tuple(GAINS), snr_db, 4, REFERENCE["k"], REFERENCE["t"]))
    assert row["rate"] == 1
    assert row["threshold_db"] == pytest.approx(12.0, abs=0.05)
    assert row["bits"] == 32 * row["frames"]


def test_cof_with_e8_matches_the_numpy_model_with_unequal_powers_and_an_odd_ratio():
    choices = {"limits": LIMITS, "power": "full", "k": (1, -1), "t": (0, 1)}
    (row,) = experiments.ber(
        "cof", lattice.nested("E8", 3), SKEWED, 13, max_frames=400_000, **choices, **QUIET
    )
    assert_as_modelled(row, modelled(SKEWED_AT_LIMITS, 13, 3, choices["k"], choices["t"]))
    assert all(100 < row[step] < 0.9 * row["frames"] for step in STEPS)


def test_the_fourier_series_is_the_integral_it_stands_for():
    snr, g, q = 9.0, 1.5, 4
    alpha = snr * g / (1 + snr * g * g)
    sigma, width = alpha * q / math.sqrt(12 * snr), (alpha * g - 1) * q
    tail = integrate.quad(lambda u: special.erfc((0.5 - width * u) / sigma / math.sqrt(2)), -0.5, 0.5)[0]
    assert scalar_error(snr, [g], [1], q) == pytest.approx(tail, rel=1e-9)


@pytest.mark.parametrize(("n", "q", "snr_db"), [(1, 2, 3), (1, 4, 12), (3, 5, 17), (8, 3, 14)])
def test_each_step_of_cof_with_the_integers_matches_its_closed_form(n, q, snr_db):
    k, t = (1, -1), (0, 1)
    code, snr = lattice.nested(f"Z{n}", q), 10 ** (snr_db / 10)
    (row,) = experiments.ber(
        "cof", code, SKEWED, snr_db, limits=LIMITS, power="full", k=k, t=t, max_frames=200_000, **QUIET
    )
    g = SKEWED_AT_LIMITS
    for step, gains, a in zip(STEPS, (g[:2], g[2:4], g[4:]), (k, t, [1]), strict=False):
        assert_rate(row[step], row["frames"], 1 - (1 - scalar_error(snr, gains, a, q)) ** n)


@pytest.mark.parametrize(("n", "q", "snr_db"), [(1, 2, 3), (1, 4, 12), (3, 5, 17), (8, 3, 14), (2, 8, 15)])
@pytest.mark.parametrize(("k", "t"), [((1, -1), (0, 1)), ((2, -1), (1, 0))])
def test_the_bit_error_rate_of_cof_with_the_integers_matches_its_closed_form(n, q, snr_db, k, t):
    code, frames = lattice.nested(f"Z{n}", q), 200_000
    (row,) = experiments.ber(
        "cof", code, SKEWED, snr_db, limits=LIMITS, power="full", k=k, t=t, max_frames=frames, **QUIET
    )
    chances = wrong_bits_of_integers(SKEWED_AT_LIMITS, 10 ** (snr_db / 10), q, k, t)
    wrong, bits = np.arange(len(chances)), 2 * math.ceil(math.log2(q))
    ber = chances @ wrong / bits
    deviation = math.sqrt((chances @ (wrong / bits) ** 2 - ber**2) / (n * frames))

    assert row["bits"] == bits * n * frames
    assert abs(row["ber"] - ber) <= SIGMAS * deviation < 0.03 * ber
    independent = math.sqrt(ber * (1 - ber) / row["bits"])  # the interval is never narrower than for these
    assert row["ber_high"] - row["ber_low"] == pytest.approx(2 * 1.96 * max(deviation, independent), rel=0.03)
    assert_rate(row["frame_errors"], frames, 1 - chances[0] ** n)


@pytest.mark.parametrize("q", [2, 3, 4, 5, 6])
@pytest.mark.parametrize("gains", [SKEWED, [1, 1, 1, -1, 2]])
def test_no_scheme_errs_at_very_high_snr(q, gains):
    rows = experiments.ber(SCHEMES, lattice.nested("E8", q), gains, 90, max_frames=300, **QUIET)
    assert [(row["frame_errors"], row["bit_errors"]) for row in rows] == [(0, 0)] * len(SCHEMES)


@pytest.mark.parametrize(
    ("name", "q", "shaping"),
    [
        ("A2", 3, None),
        ("E7*", 4, None),
        ("BW16", 2.83, None),
        ("Leech", 4, "Z"),
        ("Z24", 4, "Leech"),
        ("BW32", 2, None),
        ("BW64", 4, "E8"),
        ("LDLC200", 3, None),
    ],
)
def test_every_kind_of_code_runs_in_every_scheme(name, q, shaping):
    code = lattice.nested(name, q, shaping=shaping)
    for row in experiments.ber(SCHEMES, code, SKEWED, [-5, 45], max_frames=16, **QUIET):
        assert row["frame_errors"] == 0 if row["snr_db"] > 0 else row["frame_errors"] >= 14
        assert row["exact"] == (name not in ("BW32", "BW64", "LDLC200"))


def test_every_long_frame_fails_well_below_the_bound():
    rows = experiments.ber(SCHEMES, lattice.nested("E8^8", 4), GAINS, 4, max_frames=500, **QUIET)
    assert all(row["bound"] < 0.6 and row["fer"] == 1 for row in rows)


def test_an_even_code_avoids_the_determinant_two_that_the_papers_rate_uses():
    odd, even = experiments.ber(
        "cof",
        [lattice.nested("E8", q) for q in (3, 4)],
        [1, 1, 1, -1, 2],
        20,
        power="full",
        max_frames=2000,
        **QUIET,
    )
    assert [odd["bound"], even["bound"], odd["receiver_bound"], even["receiver_bound"]] == pytest.approx(
        [1.6628] * 3 + [0.2482], abs=1e-4
    )
    assert odd["fer"] == 0 and even["fer"] > 0.9


@pytest.mark.parametrize("gains", [[0] * 5, [0, 0, 1, 2, 1], [1, 1, 0, 0, 1], [1, 0, 1, 0, 0]])
@pytest.mark.parametrize("limits", [None, (0, 1, 1), (1, 1, 0)])
def test_dead_links_and_silent_nodes_only_cost_frames(gains, limits):
    rows = experiments.ber(
        SCHEMES, lattice.nested("E8^2", 4), gains, 30, limits=limits, max_frames=50, **QUIET
    )
    # Binning can do without its relay, which its analytic rate does not count on.
    assert all(row["fer"] == 1 for row in rows if row["bound"] == 0 and row.get("m") != 1)
    assert any(row["bound"] == 0 for row in rows)


def test_the_integers_on_the_gaussian_channel_match_their_closed_form():
    (row,) = experiments.awgn("Z4", 4, max_frames=100_000, **QUIET)
    symbol = special.erfc(0.5 * math.sqrt(math.pi * math.e * 10**0.4))
    assert_rate(row["symbol_errors"], row["symbols"], symbol)
    assert_rate(row["frame_errors"], row["frames"], 1 - (1 - symbol) ** 4)
    assert row["symbols"] == 400_000


@pytest.mark.parametrize("name", ["A2", "D4", "E7", "E8", "E8^3", "BW16", "Leech"])
def test_awgn_lies_between_its_two_bounds(name):
    for row in experiments.awgn(name, [1, 2.5], max_frames=60_000, **QUIET):
        slack = 4.5 * math.sqrt(row["fer"] / row["frames"])
        assert row["sphere_bound"] - slack < row["fer"] < row["union_bound"] + slack
        assert row["frame_errors"] > 50


def test_awgn_reports_the_bounds_of_its_own_vnr():
    sphere, union = experiments.awgn("E8", [4.917, 5.268], max_frames=1, **QUIET)  # where each is 1e-5
    assert (sphere["sphere_bound"], union["union_bound"]) == pytest.approx((1e-5, 1e-5), rel=0.01)


def test_the_bounds_of_awgn_are_for_the_whole_frame():
    (row,) = experiments.awgn("E8^3", 7, max_frames=1, **QUIET)
    variance = 1 / (2 * math.pi * math.e * 10**0.7)
    squared_radius = math.factorial(12) ** (1 / 12) / math.pi  # of the ball of volume 1 in 24 dimensions
    assert row["sphere_bound"] == pytest.approx(
        special.chdtrc(24, squared_radius / variance), rel=1e-6, abs=0
    )
    nearest_neighbours = 3 * 240 * special.ndtr(-math.sqrt(2 / variance) / 2)
    assert row["union_bound"] == pytest.approx(nearest_neighbours, rel=1e-3, abs=0)
