"""How the schemes compare with each other, with fading and with the analytic rates."""

import itertools
import math

import numpy as np
import pytest
from oracles_link import wrong_bits_of_integers
from scipy import optimize, special
from support import (
    GAINS,
    QUIET,
    REFERENCE,
    SIGMAS,
    SIMULATED_SCHEMES,
    assert_rate,
    errors_by_frame,
    predicted_errors,
)

import experiments
import lattice
import relay
from channel import Fading

FIGURE_2 = Fading(ar=26, br=26, ad=14, bd=0, rd=18)
REAL = ["cof", "cod", "st-cod", "af", "df", "direct"]


@pytest.mark.parametrize("name", ["cod", "st-cod"])
def test_real_wyner_ziv_approaches_the_ideal_one_as_the_link_improves(name):
    excess = []
    for rd in (1.0, 4.0, 300.0):
        real, ideal = experiments.ber(
            [name, f"{name}-ideal"], lattice.nested("E8", 4), [1, 1, 1, 2, rd], 13, max_frames=40_000, **QUIET
        )
        assert real["frame_errors"] <= real["link_errors"] + real["overloads"] + real["equation_errors"]
        excess.append(real["fer"] - ideal["fer"])
    deviation = math.sqrt(2 * ideal["fer"] / 40_000)
    assert excess[0] > excess[1] + SIGMAS * deviation
    assert excess[1] > excess[2] - deviation
    assert abs(excess[2]) < SIGMAS * deviation


@pytest.mark.parametrize("name", ["cod", "st-cod"])
def test_no_frame_is_counted_in_two_steps_of_compression(name):
    errors = errors_by_frame(name, lattice.nested("E8", 4), GAINS, 15, 20_000)
    causes = sum(errors.steps.values())
    assert all(step.any() for step in errors.steps.values())
    assert causes.max() == 1 and causes[errors.bits > 0].all()


def test_link_errors_and_overloads_are_those_of_their_lattice_in_gaussian_noise():
    # Here the noise on the link and the error of the estimate are both nearly Gaussian.
    (row,) = experiments.ber(
        "cod", lattice.nested("Z", 16), [1, 0, 1, 0.02, 1], 22, max_frames=200_000, **QUIET
    )
    link = special.erfc(math.sqrt(1.5 * (1 + 10**2.2)) / row["m"])
    assert row["link_errors"] > 100
    assert_rate(row["link_errors"], row["frames"], link, rounding=0.05 * link)
    overload = special.erfc(math.sqrt(1.5 * row["margin"])) * (1 - link)
    assert_rate(row["overloads"], row["frames"], overload, rounding=0.1 * overload)


@pytest.mark.parametrize("channel", [[1, 1, 1, 2.3, 0], np.array([[1, 1, 1, 2.3, 0], [2, -1, 0.8, 3, 0]])])
def test_a_dead_relay_link_gives_the_counts_of_direct(channel):
    rows = experiments.ber(
        ["direct", "cod", "cod-ideal", "af"], lattice.nested("E8", 4), channel, 20, max_frames=5000, **QUIET
    )
    assert 0 < rows[0]["frame_errors"] < 5000
    assert len({(row["frame_errors"], row["bit_errors"], row["equation_errors"]) for row in rows}) == 1


@pytest.mark.parametrize("name", SIMULATED_SCHEMES)
def test_frames_with_their_own_gains_err_as_they_do_on_fixed_gains(name):
    table = np.array([GAINS, [1.3, -0.9, 0.7, 1.6, 2.0], [-3, 2, 3, 1, 6], [1, 1, 1, -1, 0.9]])
    code, frames = lattice.nested("E8", 3), 12_000
    (mixed,) = experiments.ber(name, code, table, 14, max_frames=frames, **QUIET)
    alone = [errors_by_frame(name, code, gains, 14, frames) for gains in table]
    assert_rate(mixed["frame_errors"], frames, np.mean([errors.bits > 0 for errors in alone]), 4 * frames)
    for step in {step for errors in alone for step in errors.steps}:
        expected = np.mean([np.mean(errors.steps.get(step, 0)) for errors in alone])
        assert_rate(mixed[step], frames, expected, 4 * frames)
    rates = relay.optimize(name.removesuffix("-ideal"), table, 14).rate
    assert_rate(mixed["outages"], frames, np.mean(rates < code.rate))


@pytest.mark.parametrize(("name", "decoders"), [("cof", 3), ("cod-ideal", 2), ("af", 2)])
def test_under_fading_long_frames_fail_as_the_bounds_of_their_noisiest_decoder_say(name, decoders):
    """The sphere bound of that decoder lies below, and the union bound, if all were as noisy, above."""
    draws, frames, blocks, scheme = (
        FIGURE_2.draw(np.random.default_rng(0), 20_000),
        6000,
        30,
        name.split("-")[0],
    )
    (row,) = experiments.ber(
        name, lattice.nested(f"E8^{blocks}", 4), FIGURE_2, 10, max_frames=frames, **QUIET
    )
    assert_rate(row["outages"], frames, np.mean(relay.optimize(scheme, draws, 10).rate < 1), len(draws))

    spare_bits = relay.optimize(scheme, draws, 10, moduli=4, receiver="lattice").rate - 1
    vnr_db = 10 * np.log10(16**spare_bits / (2 * math.pi * math.e * 929 / 12960))
    least = 1 - np.mean((1 - lattice.sphere_bound(8, vnr_db)) ** blocks)
    most = 1 - np.mean((1 - np.minimum(lattice.union_bound("E8", vnr_db), 1)) ** (blocks * decoders))
    slack = SIGMAS * math.sqrt(most * (1 - most) * (1 / frames + 1 / len(draws)))
    assert row["outage_high"] < least - slack < row["fer"] < most + slack < 1.7 * (least - slack)


def test_throughput_of_long_frames_stays_below_the_bounds_and_near_them():
    rows = experiments.throughput(REAL, "E8^60", FIGURE_2, [0, 25], max_frames=300, **QUIET)
    analytic = experiments.rates([*REAL, "cutset"], FIGURE_2, [0, 25], draws=300, **QUIET)
    rate = {(row["scheme"], row["snr_db"]): row["rate"] for row in analytic}
    for row in rows:
        assert row["bound"] == rate[row["scheme"], row["snr_db"]]
        assert row["cutset"] == rate["cutset", row["snr_db"]]
        assert row["rate"] < row["cutset"]
        if row["scheme"] in ("cof", "cod"):
            assert row["throughput"] < row["bound"]
        if row["snr_db"] == 25:
            assert row["throughput"] > row["bound"] - 1
            assert row["frame_errors"] < 0.1 * row["frames"]


@pytest.mark.parametrize("scheme", ["cof", "cod"])
def test_the_adaptive_code_does_nearly_as_well_as_the_best_fixed_one(scheme):
    settings = {"channel": GAINS, "snr_db": 23, "max_frames": 1500, **QUIET}
    (adaptive,) = experiments.throughput(scheme, "E8^12", **settings)
    ratios = (4, 5, 4 * math.sqrt(2), 6, 7, 8, 9)
    fixed = [experiments.throughput(scheme, "E8^12", q=q, **settings)[0] for q in ratios]
    assert adaptive["throughput"] > 0.96 * max(row["throughput"] for row in fixed)
    for q, row in zip(ratios, fixed, strict=True):
        assert row["throughput"] == pytest.approx(math.log2(q) / 2 * (1 - row["frame_errors"] / 1500))


def test_throughput_with_the_integers_is_their_rate_times_the_closed_form_of_a_correct_frame():
    (row,) = experiments.throughput("cof", "Z^6", GAINS, 17, q=5, max_frames=20_000, **REFERENCE, **QUIET)
    correct = wrong_bits_of_integers(GAINS, 10**1.7, 5, REFERENCE["k"], REFERENCE["t"])[0] ** 6
    assert_rate(row["throughput"] / (math.log2(5) / 2) * 20_000, 20_000, correct)
    assert 0.5 < correct < 0.95


@pytest.mark.parametrize("q", [None, 4])
def test_a_channel_on_which_no_code_fits_is_an_outage_with_no_throughput(q):
    for row in experiments.throughput(REAL, "Z", [0, 0, 0, 0, 1], 20, q=q, max_frames=100, **QUIET):
        assert (row["throughput"], row["outages"], row["frames"]) == (0, 100, 100)
    (row,) = experiments.throughput("cof", "E8", [GAINS, [0] * 5], 40, q=q, max_frames=1000, **QUIET)
    assert_rate(row["outages"], 1000, 0.5)
    (alive,) = experiments.throughput("cof", "E8", [GAINS], 40, q=q, max_frames=1, **QUIET)
    assert row["rate"] == pytest.approx(alive["rate"] * (1 - row["outage"]))
    assert alive["rate"] >= 1


def test_the_ladder_skips_codes_that_cannot_solve_the_given_equations():
    (row,) = experiments.throughput(
        "cof", "E8", [1, 1, 1, -1, 2], 20, k=(1, 1), t=(1, -1), max_frames=50, **QUIET
    )
    assert 2 ** (2 * row["rate"]) == pytest.approx(7) or 2 ** (2 * row["rate"]) == pytest.approx(5)


def test_the_gap_shrinks_from_the_integers_to_leech():
    codes = [lattice.nested(name, 4) for name in ("Z^48", "E8^6", "BW16^3", "Leech^2")]
    rows = experiments.gap("cof", codes, GAINS, 1e-2, max_errors=300, **REFERENCE, **QUIET)
    for worse, better in itertools.pairwise(rows):
        assert worse["gap_low"] > better["gap_high"]
    for row in rows:
        assert row["gap_high"] - row["gap_low"] < 0.4


def test_the_gap_of_the_integers_and_each_of_its_parts_match_their_closed_forms():
    target, errors, n = 1e-2, 1000, 48

    def on_the_relay_channel(snr_db):
        return 1 - wrong_bits_of_integers(GAINS, 10 ** (snr_db / 10), 4, (1, 1), (1, 2))[0] ** n

    def on_the_gaussian_channel(vnr_db):
        return 1 - special.erf(0.5 * math.sqrt(math.pi * math.e * 10 ** (vnr_db / 10))) ** n

    def crossing(fer):
        """Where the curve meets the target, and the standard error of that from ``errors`` errors."""
        place = optimize.brentq(lambda db: fer(db) - target, 0, 25)
        slope = math.log(fer(place - 0.01) / fer(place + 0.01)) / 0.02
        return place, 1 / (slope * math.sqrt(errors))

    code = lattice.nested(f"Z^{n}", 4)
    (row,) = experiments.gap("cof", code, GAINS, target, max_errors=errors, **REFERENCE, **QUIET)
    (snr, snr_error), (coding, coding_error) = (
        crossing(on_the_relay_channel),
        crossing(on_the_gaussian_channel),
    )
    # The equation t is the noisier: (5 + 0) / (1 + 5 snr) = 1/16 at one bit, so snr = 79/5.
    gap, shaping = snr - 10 * math.log10(79 / 5), 10 * math.log10(2 * math.pi * math.e / 12)
    assert row["shaping_db"] == pytest.approx(shaping)
    for name, value, error in [
        ("snr", snr, snr_error),
        ("gap", gap, snr_error),
        ("coding", coding, coding_error),
        ("rest", gap - shaping - coding, math.hypot(snr_error, coding_error)),
    ]:
        assert abs(row[f"{name}_db"] - value) < SIGMAS * error, name
        # The slope between two points of the search's grid is itself an estimate.
        assert row[f"{name}_high"] - row[f"{name}_low"] == pytest.approx(2 * 1.96 * error, rel=0.4), name


def test_cod_takes_a_safe_link_where_one_user_dominates_at_the_relay():
    # The relay's signal is nearly a codeword, which needs no margin.
    code = lattice.nested("Leech^4", 4)
    rows = experiments.ber("cod", code, [0, 10, 4, 0, 4], np.arange(6, 9, 0.25), max_frames=1000, **QUIET)
    assert rows[0]["fer_low"] < 0.04
    for row, following in itertools.pairwise(rows):
        assert following["fer_low"] <= row["fer_high"]


@pytest.mark.parametrize("name", ["Z", "E8", "Leech"])
@pytest.mark.parametrize("share", [0.0, 0.8, 0.97])
def test_the_error_model_is_within_a_third_of_a_db_in_noise_that_is_partly_a_codeword(name, share):
    fine, rng, target = lattice.get(name), np.random.default_rng(0), 3e-3
    vnr = 10 ** np.arange(-0.2, 0.6, 0.002)
    predicted = vnr[(predicted_errors(fine, vnr, share) < target).argmax()]
    cell = fine.mod(rng.random((40_000, fine.dim)) @ fine.generator) / math.sqrt(fine.second_moment)
    noise = math.sqrt(share) * cell + math.sqrt(1 - share) * rng.standard_normal(cell.shape)
    worse, better = (
        fine.quantize(noise / math.sqrt(2 * math.pi * math.e * predicted * 10 ** (db / 10)))
        .any(axis=1)
        .mean()
        for db in (-0.33, 0.33)
    )
    assert better < target < worse


def test_a_code_above_the_analytic_rate_earns_nothing_by_guessing():
    (row,) = experiments.throughput("cof", "Z", GAINS, -30, q=2, max_frames=200, **QUIET)
    assert (row["throughput"], row["outage"]) == (0, 1)


def test_throughput_from_no_correct_frame_allows_for_unseen_frames_at_the_highest_rate():
    (row,) = experiments.throughput("cof", "E8^12", FIGURE_2, -19, max_frames=500, **QUIET)
    unseen_share, highest_rate = 1 - 0.025 ** (1 / 500), 8
    assert (row["throughput"], row["throughput_low"]) == (0, 0)
    assert row["throughput_high"] == pytest.approx(min(highest_rate * unseen_share, row["cutset_high"]))
