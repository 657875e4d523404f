"""Powers and equations for the least predicted error rate, on fixed gains."""

import itertools
import json

import numpy as np
import pytest
from oracles_link import scalar_error
from support import GAINS, QUIET, REFERENCE, SIGMAS, assert_rate, plan_of, rows_of
from support import SIMULATED_SCHEMES as SCHEMES

import channel
import experiments
import lattice
from experiments._studies.ber import BerCurve
from experiments._studies.shared import relayed, sweeps
from relay import Choice
from relay._internal import Scenario
from relay._planning.least_errors.search import _short_list, error_rate

E8 = lattice.nested("E8", 4)
#: With the largest rate, the equations change between 21.5 and 22 dB, and errors rise a hundredfold.
RISING = [-2.2, 0.5, -0.2, -1.8, -3.6]
CROSSING_THRICE = [-0.2, -1, -0.6, 0.1, -1.9]


def curve_of(scheme, code, gains, design="errors", **fixed):
    return BerCurve(
        *relayed.simulations(
            scheme, [code], sweeps.scenarios(gains, [0], None, design=design, **fixed), "ber"
        )
    )


@pytest.mark.parametrize(
    ("name", "rates"),
    [("E8", {19: 8.9e-7, 20: 9.0e-9, 21: 2.9e-11, 22: 2.1e-14}), ("Leech", {18: 1.6e-9, 19: 6.2e-13})],
)
def test_the_prediction_matches_rates_from_the_true_density_of_the_self_noise(name, rates):
    curve = curve_of("cof", lattice.nested(name, 4), GAINS, **REFERENCE)
    assert {snr_db: curve.predicted(snr_db) for snr_db in rates} == pytest.approx(rates, rel=0.05, abs=0)


@pytest.mark.parametrize("snr_db", [14, 20, 26])
def test_the_prediction_for_the_integers_matches_their_closed_form(snr_db):
    gains, snr = [1, 1.17, 1, 1.8, 2], 10 ** (snr_db / 10)
    steps = (gains[:2], (1, 1)), (gains[2:4], (1, 2)), (gains[4:], (1,))
    expected = 1 - np.prod([1 - scalar_error(snr, g, a, 4) for g, a in steps])
    predicted = curve_of("cof", lattice.nested("Z", 4), gains, **REFERENCE).predicted(snr_db)
    assert predicted == pytest.approx(expected, rel=0.12)


@pytest.mark.parametrize("name", ["E8", "Leech"])
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.slow
def test_the_prediction_never_rises_by_more_than_the_margin(name, scheme):
    code, count = lattice.nested(name, 4), 2 if scheme in ("cod", "st-cod") else 12
    for gains in 1.5 * np.random.default_rng(1).standard_normal((count, 5)):
        curve = curve_of(scheme, code, gains)
        rates = np.array([curve.predicted(curve.threshold_db + step) for step in np.arange(0, 10, 0.5)])
        assert (rates[1:] <= 1.25 * np.minimum.accumulate(rates)[:-1]).all()


def test_simple_equations_are_tried_even_if_they_look_poor_at_first():
    equations = np.array([[0, 1, 1, -size, 1] for size in range(30, 0, -1) for _ in range(2)])
    kept = _short_list(equations, np.arange(60.0)[:, None])
    assert kept.tolist() == [*range(12), *range(44, 60, 2)]


def test_a_rare_overload_is_not_taken_for_harmless():
    gains, frames = [-1.1, -0.82, -0.47, 0.62, 1.56], 3_000_000
    code = lattice.nested("E8", 2)
    (row,) = experiments.ber("cod", code, gains, 18, max_frames=frames, **QUIET)
    assert_rate(row["frame_errors"], frames, curve_of("cod", code, gains).predicted(18))


def test_a_link_error_that_points_at_a_facet_is_not_taken_for_harmless():
    # Here m = 12 fails on the link in a fifth of the frames, and each time shifts by a third of a vector.
    gains, frames = [1.18, 1.27, 0.11, -2.14, -0.2], 200_000
    for row in experiments.ber("cod", E8, gains, [36, 36.5], max_frames=frames, **QUIET):
        assert_rate(row["frame_errors"], frames, curve_of("cod", E8, gains).predicted(row["snr_db"]))


def test_an_overload_whose_long_noise_undoes_its_shift_is_taken_for_harmless():
    gains, frames = [1.18, 1.27, 0.11, -2.14, -0.2], 100_000
    before, after = experiments.ber("st-cod", E8, gains, [32, 32.5], max_frames=frames, **QUIET)
    assert after["fer_low"] < before["fer_high"]
    assert after["overloads"] > 50 * after["frame_errors"]
    assert after["fer_low"] < curve_of("st-cod", E8, gains).predicted(32.5) < 1.6 * after["fer_high"]


@pytest.mark.parametrize("scheme", ["cof", "af", "df", "direct", "st-cod-ideal"])
@pytest.mark.parametrize(
    "fixed", [{}, {"power": "full"}, {"k": (1, -1)}, {"limits": (0.3, 2.0, 1.0)}], ids=str
)
def test_no_plan_of_a_dense_search_is_better_by_more_than_the_margin(scheme, fixed):
    vectors = [a for a in itertools.product(range(4), range(-3, 4)) if a > (0, 0)]
    pairs = [(*k, *t) for k in ([fixed["k"]] if "k" in fixed else vectors) for t in vectors]
    pairs = np.array([pair for pair in pairs if (pair[0] * pair[3] - pair[1] * pair[2]) % 2])
    steps = [1.0] if "power" in fixed else np.linspace(0.02, 1, 50)
    users = np.array([one for y in steps for one in ((1, y), (y, 1))])
    users = np.vstack([users, users * [1, -1]]) if "k" in fixed else users
    beta = np.column_stack([users, np.ones(len(users))]) * np.sqrt(fixed.get("limits", 1))
    equations = np.tile(pairs, (len(beta), 1))
    beta = np.repeat(beta, len(pairs), axis=0)
    choice = Choice(beta[:, :2], beta[:, 2], equations[:, :2], equations[:, 2:])
    for gains in 1.5 * np.random.default_rng(2).standard_normal((3, 5)):
        curve = curve_of(scheme, E8, gains, **fixed)
        operation = Scenario(round((curve.threshold_db or 20) + 7), **fixed)
        rows = np.tile(gains, (len(equations), 1))
        errors = plan_of(scheme, E8, rows, operation, choice).expected_errors(thorough=True)
        assert curve.predicted(operation.snr_db) <= max(-1.251 * np.expm1(-errors.min()), 1e-20)


def test_the_prediction_falls_for_a_large_code_with_thousands_of_good_equations():
    curve = curve_of("direct", lattice.nested("E8", 16), [1.44, -1.77, 1.11, -1.65, -0.5])
    rates = np.array([curve.predicted(snr_db) for snr_db in np.arange(49, 53, 0.25)])
    assert (rates[1:] <= 1.25 * rates[:-1]).all()


def test_the_curve_falls_where_that_of_the_largest_rate_rises():
    before, after = experiments.ber("cof", E8, RISING, [21.5, 22], design="rate", max_frames=100_000, **QUIET)
    assert after["fer_low"] > 10 * before["fer_high"]
    rows = experiments.ber("cof", E8, RISING, np.arange(14, 22.1, 0.5), max_frames=100_000, **QUIET)
    for row, following in itertools.pairwise(rows):
        assert following["fer_low"] <= row["fer_high"]
    assert rows[-1]["fer_high"] < after["fer_low"] / 20
    assert [row["bound"] for row in rows[-2:]] == [before["bound"], after["bound"]]


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.slow
def test_the_prediction_leans_high_by_less_than_a_factor_of_two(scheme):
    for gains in (RISING, [1.3, -0.9, 0.7, 1.6, 2.0], [0.05, 3, 2, 0.1, 1.5]):
        curve = curve_of(scheme, E8, gains)
        snr_db = next(snr_db for snr_db in range(60) if curve.predicted(snr_db) < 0.03)
        (row,) = experiments.ber(scheme, E8, gains, snr_db, max_errors=500, max_frames=10**6, **QUIET)
        doubt = 1 + SIGMAS / np.sqrt(row["frame_errors"])
        assert 1 / doubt < curve.predicted(snr_db) / row["fer"] < 1.6 * doubt


@pytest.mark.parametrize("scheme", ["cod", "st-cod"])
def test_where_one_user_dominates_the_design_uses_overloads_that_do_no_harm(scheme):
    gains = [0, 6.15, -2, 0.05, 1.36]
    usual, best = (
        experiments.ber(scheme, E8, gains, 14.5, design=design, max_frames=100_000, **QUIET)[0]
        for design in ("rate", "errors")
    )
    assert best["fer_high"] < usual["fer_low"] / 1.5
    assert best["overloads"] > 2 * best["frame_errors"]
    assert best["m"] ** 2 <= 1 + 10**1.45 * gains[4] ** 2 and best["margin"] >= 1


def test_what_the_user_fixed_stays_fixed():
    def row(**fixed):
        return experiments.ber("cof", E8, RISING, 22, max_frames=1, **fixed, **QUIET)[0]

    assert row(power="full")["beta"] == [1, 1, 1]
    assert row(k=(4, -1))["k"] == [4, -1] and row(t=(0, -1))["t"] == [0, -1]
    assert (np.square(row(limits=(0.6, 0.3, 2))["beta"]) <= np.array([0.6, 0.3, 2]) + 1e-15).all()


def test_a_kept_plan_is_the_same_point_and_a_changed_one_is_new(tmp_path):
    def run(design, frames):
        return experiments.ber(
            "cof", E8, RISING, [12, 22], design=design, max_frames=frames, out=tmp_path, **QUIET
        )

    run("rate", 2000)
    kept, changed = run("errors", 500)
    assert (kept["frames"], changed["frames"]) == (2000, 500)
    assert kept["curve"] == changed["curve"]
    stored = {(row["design"], row["snr_db"]): row for row in experiments.load(tmp_path)}
    assert stored["rate", 22]["curve"] == stored["rate", 12]["curve"] != stored["errors", 22]["curve"]
    assert stored["rate", 22]["options"] == "design rate"


def test_a_replaced_point_of_a_folder_without_designs_leaves_the_curve(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        dumps = json.dumps
        patch.setattr(json, "dumps", lambda *a, **k: dumps(*a, **k).replace('"design":"rate",', ""))
        experiments.ber("cof", E8, RISING, [12, 22], design="rate", max_frames=9, out=tmp_path, **QUIET)
    assert all("design" not in row for row in experiments.load(tmp_path))
    fresh = experiments.ber("cof", E8, RISING, [12, 22], max_frames=9, out=tmp_path, **QUIET)
    *curve, replaced = experiments.load(tmp_path)
    assert [(row["curve"], row["k"]) for row in curve] == [(row["curve"], row["k"]) for row in fresh]
    assert (replaced["snr_db"], replaced["design"]) == (22, "rate")


def test_throughput_on_fixed_gains_follows_the_design():
    usual, best = (
        experiments.throughput("cof", "E8^40", RISING, 22, q=4, design=design, **QUIET)[0]
        for design in ("rate", "errors")
    )
    assert usual["throughput_high"] < best["throughput_low"]


def test_varying_gains_take_the_largest_rate_and_say_so():
    fading = channel.Fading(26, 26, 14, 0, 18)
    with pytest.warns(UserWarning, match="for fixed gains"):
        rows = experiments.ber("cof", E8, fading, 10, design="errors", **QUIET)
    assert rows == experiments.ber("cof", E8, fading, 10, **QUIET)
    with pytest.raises(ValueError, match="unknown design"):
        experiments.ber("cof", E8, GAINS, 10, design="error", **QUIET)


def test_the_gap_does_not_hang_on_the_seed_and_says_when_a_curve_crosses_again():
    falling = [experiments.gap("cof", E8, CROSSING_THRICE, seed=seed, **QUIET)[0] for seed in (0, 3)]
    with pytest.warns(UserWarning, match="3 times"):
        rising = [
            experiments.gap("cof", E8, CROSSING_THRICE, design="rate", seed=s, **QUIET)[0] for s in (0, 3)
        ]
    for (first, second), crossings in ((falling, 1), (rising, 3)):
        assert first["crossings"] == second["crossings"] == crossings
        assert max(first["gap_low"], second["gap_low"]) < min(first["gap_high"], second["gap_high"])
    assert falling[0]["gap_high"] < rising[0]["gap_low"] - 3


def test_the_plan_is_in_the_commands_rows(capsys):
    command = "ber --gains ar=-2.2,br=0.5,ad=-0.2,bd=-1.8,rd=-3.6 --snr 22 --max-frames 9 --workers 1"
    (row,) = rows_of(capsys, command)
    choice = Choice(*(np.array([value]) for value in (row["beta"][:2], row["beta"][2], row["k"], row["t"])))
    assert error_rate(plan_of("cof", E8, RISING, Scenario(22), choice)) < 1e-6
