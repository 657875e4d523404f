"""Importance sampling and the predicted curve: against closed forms, reference values and plain sampling."""

import copy
import math

import numpy as np
import pytest
from scipy import stats
from support import GAINS, QUIET, REFERENCE, SIGMAS, SIMULATED_SCHEMES, catching_figures

import experiments
import lattice
import relay
from channel import Fading
from experiments._results import weights
from experiments._results.record import add

TILTED = {"sampling": "importance", **QUIET}
E8 = lattice.nested("E8", 4)
COMPLEX = np.array([1 + 0.5j, -0.4 + 1.1j, 0.9 - 0.2j, 0.3 + 1.7j, 1.2 - 0.9j])


def deviation(row, name="fer"):
    return (row[f"{name}_high"] - row[f"{name}_low"]) / 3.92


def tail_of_z(vnr_db):
    return 2 * stats.norm.sf(math.sqrt(2 * math.pi * math.e * 10 ** (vnr_db / 10)) / 2)


@pytest.mark.parametrize("dim", [1, 24])
def test_the_integers_match_their_closed_form_down_to_1e_15(dim):
    rows = experiments.awgn(f"Z{dim}", [6, 9, 12], precision=0.05, **TILTED)
    assert rows[-1]["ser"] < 1e-15
    for row in rows:
        symbol = tail_of_z(row["vnr_db"])
        assert row["stop"] == "precision" and row["fer_high"] < 1.06 * row["fer"]
        assert abs(row["ser"] - symbol) < SIGMAS * deviation(row, "ser")
        assert abs(row["fer"] + math.expm1(dim * math.log1p(-symbol))) < SIGMAS * deviation(row)


def test_a_link_with_the_integers_matches_its_closed_form():
    (row,) = experiments.link(lattice.nested("Z", 4), snr_db=24, precision=0.05, **TILTED)
    snr = 10**2.4  # the noise is alpha z − (1 − alpha) x, with x uniform on a cell of side 4
    alpha, x = snr / (1 + snr), np.linspace(-2, 2, 4001)
    exact = 2 * stats.norm.sf((0.5 - (1 - alpha) * x) / (alpha * math.sqrt(4 / 3 / snr))).mean()
    assert exact < 1e-11 and abs(row["fer"] - exact) < SIGMAS * deviation(row)
    assert row["ber"] == pytest.approx(row["fer"] / 2)  # a neighbour's Gray label differs in one bit of two


@pytest.mark.parametrize(
    ("name", "snr_db", "first_shell"),
    [("E8", 20, 9.0e-9), ("E8", 21, 2.9e-11), ("E8", 22, 2.1e-14), ("Leech", 19, 6.2e-13)],
)
def test_cof_matches_the_tail_along_the_shortest_vectors(name, snr_db, first_shell):
    """Those figures come from the true density of the self-noise, and are good to a few per cent."""
    (row,) = experiments.ber("cof", lattice.nested(name, 4), GAINS, snr_db, **REFERENCE, **TILTED)
    assert abs(row["fer"] - first_shell) < SIGMAS * deviation(row) + 0.05 * first_shell
    assert row["fer_predicted"] == pytest.approx(first_shell, rel=0.1)
    assert row["fer_sphere"] < row["fer_predicted"]


@pytest.mark.parametrize("gains", [[1.3, -0.9, 0.7, 1.6, 2.0], COMPLEX], ids=["real", "complex"])
@pytest.mark.parametrize("scheme", SIMULATED_SCHEMES)
@pytest.mark.slow
def test_every_scheme_agrees_with_plain_sampling(scheme, gains):
    scan = experiments.ber(scheme, E8, gains, np.arange(16, 44, 1.0), max_frames=512, design="rate", **QUIET)
    snr = next(row["snr_db"] for row in scan if row["fer"] < 0.02)
    (plain,) = experiments.ber(scheme, E8, gains, snr, design="rate", max_errors=2000, **QUIET)
    (tilted,) = experiments.ber(scheme, E8, gains, snr, design="rate", max_frames=30_000, **TILTED)
    assert (
        tilted["frame_errors"] > 5 * plain["fer"] * tilted["frames"]
        and deviation(tilted) < 0.1 * plain["fer"]
    )
    for name in ("fer", "ber"):
        assert abs(tilted[name] - plain[name]) < SIGMAS * math.hypot(
            deviation(plain, name), deviation(tilted, name)
        )


@pytest.mark.parametrize(("scheme", "snr_db"), [("af", 22), ("cod", 22)])
@pytest.mark.slow
def test_phases_change_no_rare_error_rate(scheme, snr_db):
    """A receiver undoes a phase that its gains share. With real gains, no conjugate can go wrong."""
    real = np.array([1.3, -0.9, 0.7, 1.6, 2.0], complex)
    options = {"power": "full", "design": "rate", "max_frames": 8000} | TILTED
    first, turned = (
        experiments.ber(scheme, E8, gains, snr_db, **options)[0]
        for gains in (real, real * np.exp([0.8j, 0.8j, -2.3j, -2.3j, 1.3j]))
    )
    assert first["fer"] < 1e-5 and max(deviation(first), deviation(turned)) < 0.1 * first["fer"]
    assert abs(turned["fer"] - first["fer"]) < SIGMAS * math.hypot(deviation(first), deviation(turned))


def test_a_second_tilt_keeps_the_first_error_where_two_decisions_share_complex_noise():
    class Forgiving(type(relay.get_scheme("af"))):
        """It decodes with a copy of the code. Such a decision counts as one that a frame may survive."""

        def deliver(self, modem, heard):
            signals = [heard.at_destination, modem.forward(modem.mix(self.gamma[:, None], heard.at_relay))]
            code = copy.copy(modem.code)
            a, b = (modem.compute(r, signals, heard.dithers, code) for r in (self.for_k, self.for_t))
            return relay.Delivery((a, b))

    gains, options = [1, 0.6j, 0.5 + 0.5j, -0.3 + 0.9j, 2], {"power": "full", "k": (1, 0), "t": (0, 1)}
    (plain,) = experiments.ber("af", E8, gains, 22, max_errors=2000, **options, **QUIET)
    (tilted,) = experiments.ber(Forgiving, E8, gains, 22, max_frames=20_000, **options, **TILTED)
    assert plain["fer"] < 0.05 and deviation(tilted) < 0.05 * plain["fer"]
    assert abs(tilted["fer"] - plain["fer"]) < SIGMAS * math.hypot(deviation(plain), deviation(tilted))


def test_intervals_cover_over_200_seeds():
    exact = -math.expm1(8 * math.log1p(-tail_of_z(10)))
    rows = [experiments.awgn("Z8", 10, precision=0.2, seed=seed, **TILTED)[0] for seed in range(200)]
    assert np.mean([row["fer_low"] <= exact <= row["fer_high"] for row in rows]) >= 0.92


@pytest.mark.parametrize("name", ["Z", "D4", "E8", "BW16", "Leech", "E8^12", "Z^100"])
def test_the_prediction_is_within_a_quarter_below_1e_4(name):
    code = lattice.nested(name, 4)
    scan = experiments.ber("cof", code, GAINS, np.arange(16, 23, 0.5), max_frames=1, **REFERENCE, **QUIET)
    snr = next(row["snr_db"] for row in scan if (row["fer_predicted"] or 1) < 1e-4)
    (row,) = experiments.ber("cof", code, GAINS, snr, precision=0.07, **REFERENCE, **TILTED)
    assert row["fer_predicted"] == pytest.approx(row["fer"], rel=0.25)


def test_the_prediction_is_left_out_where_it_cannot_be_trusted():
    cases = [("cof", E8, 10), ("cod", E8, 22), ("cof", lattice.nested("Z8", 4, shaping="E8"), 22)]
    for scheme, code, snr in cases:
        assert experiments.ber(scheme, code, GAINS, snr, max_frames=1, **QUIET)[0]["fer_predicted"] is None


def test_weights_that_few_frames_carry_give_no_interval():
    even = weights.sums("frame", [1e-9] * 400) | {"frames": 1000}
    value, low, high = weights.mean(even, "frame", 1000)
    assert 0.9 * value < low < value == pytest.approx(4e-10) and high < 1.1 * value
    uneven = add(even, weights.sums("frame", [1e-7]))
    assert weights.mean(uneven, "frame", 1000)[1:] == (0, 1)
    (row,) = experiments.ber("cof", E8, GAINS, 21, max_frames=10, **TILTED)
    assert row["uneven"] and (row["fer_low"], row["fer_high"]) == (0, 1)


@pytest.mark.slow
def test_a_tilted_run_is_stored_resumed_and_merged_like_any(tmp_path):
    def run(folder, frames, **options):
        return experiments.ber(
            "cof", E8, GAINS, 21, max_frames=frames, out=tmp_path / folder, **TILTED | options
        )[0]

    with catching_figures():
        whole, other = run("whole", 5000), run("other", 5000, seed=1)
        run("resumed", 700)
        assert run("resumed", 5000, workers=2) == whole
        (both,) = experiments.merge([tmp_path / "whole", tmp_path / "other"], out=tmp_path / "both")
    assert both["frames"] == 10_000 and both["fer"] == pytest.approx((whole["fer"] + other["fer"]) / 2)
    assert deviation(both) < deviation(whole)


def test_the_precision_stops_plain_sampling_too():
    (row,) = experiments.awgn("E8", 2, precision=0.05, **QUIET)
    assert row["stop"] == "precision" and 0.03 < 1.96 * deviation(row) / row["fer"] <= 0.05


@pytest.mark.parametrize(
    ("code", "channel", "options", "cause"),
    [
        ("E8", Fading(1, 1, 1, 1, 1), {}, "fixed gains"),
        ("E8", GAINS, {"estimation_db": -10}, "fixed gains"),
        ("BW32", GAINS, {}, "BW32 is approximate"),
        ("E8", GAINS, {"max_errors": 10}, "give precision"),
        ("E8", GAINS, {"precision": 10}, "between 0 and 1"),
    ],
)
def test_it_is_refused_with_the_cause_where_it_cannot_work(code, channel, options, cause):
    with pytest.raises(ValueError, match=cause):
        experiments.ber("cof", lattice.nested(code, 4), channel, 20, **options, **TILTED)
