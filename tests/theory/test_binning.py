"""The simulations of cof-bin, of selections and of tdma."""

import numpy as np
import pytest
from support import QUIET, assert_mean, assert_rate, catching_figures, printed

import experiments
import lattice
import relay
from channel import Fading, Links
from relay._schemes.binning import Binning

SKEWED, E8 = np.array([1.3, -0.9, 0.7, 1.6, 2.0]), lattice.nested("E8", 4)
STEPS = ("relay_errors", "link_errors", "unwrap_errors", "equation_errors")


class Fixed(Binning):
    def __init__(self, m):
        self.ratio = m

    def choose(self, setup):
        return relay.Choice(np.array([[0.7, 1]]), np.ones(1), np.array([[1, -1]]), np.array([[1, 0]]))

    def plan(self, setup, choice):
        super().plan(setup, choice)
        self.m = np.full(len(self.m), self.ratio)


@pytest.mark.parametrize(("m", "expected"), [(7, 2.0e-4), (9, 5.5e-4)])
def test_error_rates_match_those_of_a_numpy_chain(m, expected):
    (row,) = experiments.ber(Fixed(m), E8, SKEWED, 18, design="rate", max_frames=1_000_000, **QUIET)
    assert_rate(row["frame_errors"], row["frames"], expected, 400_000)
    assert (row["relay_errors"] > 0.8 * row["frame_errors"]) == (m == 7)


def test_binning_errs_a_thousand_times_less_than_cof_on_that_channel():
    plain, binned = experiments.ber(["cof", "cof-bin"], E8, SKEWED, 18, max_frames=200_000, **QUIET)
    assert binned["fer_high"] < 5e-4 and plain["fer_low"] > 0.1 and binned["used_binning"] == binned["frames"]


@pytest.mark.parametrize(("m", "snr_db", "step"), [(7, 14, 0), (20, 18, 1), (2, 18, 2)])
def test_each_lost_frame_counts_in_one_step(m, snr_db, step):
    (row,) = experiments.ber(Fixed(m), E8, SKEWED, snr_db, design="rate", max_frames=4000, **QUIET)
    counts = [row[name] for name in STEPS]
    assert row["frame_errors"] <= sum(counts) <= 1.02 * row["frame_errors"] and counts[step] > 40


@pytest.mark.parametrize("gains", [SKEWED, SKEWED * np.exp(1j * np.arange(5))], ids=["real", "complex"])
def test_the_second_equation_has_the_noise_of_its_formula(gains):
    a, b = np.random.default_rng(0).integers(0, 4, (2, 20_000, 8))
    sent = relay.send(Binning, E8, gains, 26, a, b, design="rate")
    k, d = sent.k, sent.beta[:2] * gains[2:4] * 10**1.3
    formula = 1 / ((np.abs(k) ** 2).sum() + abs(k[0] * d[1] - k[1] * d[0]) ** 2)
    assert sent.correct.all() and abs(k[0] * sent.t[1] - k[1] * sent.t[0]) == 1
    assert_mean(np.square(E8.fine.mod(sent.decodings[-1].estimate)).mean(axis=1), formula * E8.power)


@pytest.mark.parametrize(("name", "q"), [("E8", 2), ("E8", 4), ("Leech", 8), ("Z3", 6), ("LDLC100", 4)])
def test_no_errors_at_a_high_snr_where_the_determinant_is_even(name, q):
    (row,) = experiments.ber(
        "cof-bin", lattice.nested(name, q), [1, 1, 1, -1, 2], 30, power="full", max_frames=200, **QUIET
    )
    assert row["frame_errors"] == 0


def test_binning_carries_a_code_with_another_shaping_and_two_copies_of_one():
    for code, gains in (
        (lattice.nested("Z8", 4, shaping="E8"), SKEWED),
        (lattice.nested("A2", 3), SKEWED * 1j),
    ):
        (row,) = experiments.ber(Binning, code, gains, 26, max_frames=500, **QUIET)
        assert row["frame_errors"] == 0 and row["m"] > 1


def test_with_leech_binning_delivers_more_than_cof_in_the_fading_of_figure_2():
    fading = Fading(26, 26, 14, 0, 18)
    plain, binned = experiments.throughput(
        ["cof", "cof-bin"], "Leech^40", fading, 20, max_frames=1000, **QUIET
    )
    assert binned["throughput_high"] > 1.80 and binned["throughput"] > plain["throughput"] + 0.15


def test_a_selection_errs_less_than_each_of_its_schemes():
    rows = experiments.ber(
        ["df", "direct", "df+direct"], E8, Fading(10, 10, 8, 8, 0), 22, max_frames=6000, **QUIET
    )
    assert rows[2]["fer_high"] < min(rows[0]["fer_low"], rows[1]["fer_low"])
    assert rows[2]["used_df"] + rows[2]["used_direct"] == 6000 and rows[2]["bound"] > rows[0]["bound"]


def test_on_fixed_gains_a_selection_is_its_best_scheme_and_takes_a_users_own(tmp_path):
    with catching_figures():
        best, both = experiments.ber(
            ["af", "direct+af"], E8, SKEWED, 15, max_frames=3000, out=tmp_path / "a", **QUIET
        )
        assert experiments.rerun(tmp_path / "a", tmp_path / "b", **QUIET)[1]["fer"] == both["fer"]
    assert both["selected"] == "af" and all(
        both[key] == best[key] for key in ("frame_errors", "k", "fer_predicted")
    )
    (own,) = experiments.ber(
        relay.Selection(relay.get_scheme("direct"), Fixed(7)), E8, SKEWED, 18, max_frames=99, **QUIET
    )
    assert own["used_Fixed"] == 99


def test_tdma_errs_as_two_separate_links_do():
    limits, gains = (2, 0.5, 1), [5, 5, 0.5, 1.5, 5]
    (row,) = experiments.ber("tdma", E8, gains, 17, limits=limits, max_frames=40_000, **QUIET)
    alone = experiments.link(E8, snr_db=17 + 10 * np.log10([0.5, 1.125]), max_frames=40_000, **QUIET)
    assert_rate(row["frame_errors"], 40_000, 1 - (1 - alone[0]["fer"]) * (1 - alone[1]["fer"]), 40_000)
    assert row["beta"] == pytest.approx([2**0.5, 0.5**0.5, 0])


def test_tdma_may_pass_the_cut_set_bound_and_figures_and_tables_say_so(tmp_path):
    channel = "--scheme tdma{} --fading 0,0,26,26,0 --snr 20 --workers 1 --quiet"
    with catching_figures() as figures:
        for command in ("rates " + channel.format(",cutset"), "throughput " + channel.format("")):
            assert "does not bind tdma" in printed(f"{command} --out {tmp_path}")
    assert "does not bind tdma" in figures[0].axes[0].get_title()
    assert any("does not bind tdma" in text.get_text() for text in figures[-1].legends[0].get_texts())
    (row,) = [row for row in experiments.load(tmp_path) if row["kind"] == "throughput"]
    assert row["cutset_high"] < row["throughput"] < row["throughput_high"] < row["bound"] < row["bound_high"]


@pytest.mark.parametrize("scheme", ["cof-bin", "cof-bin+direct"])
def test_the_steps_of_the_named_scheme_add_up_to_its_frame_errors(scheme):
    (row,) = experiments.ber(scheme, E8, [1, 1, 1, -1, 2], 12.5, max_frames=2000, **QUIET)
    assert row["m"] > 1 and 100 < row["frame_errors"] <= sum(row[step] for step in STEPS)
    assert sum(row[step] for step in STEPS) < 1.2 * row["frame_errors"]  # a wrong point may have right digits


def test_a_selection_within_a_selection_keeps_its_counts_to_itself():
    (row,) = experiments.ber("cof-bin+cof", E8, Fading(26, 26, 14, 0, 18), 10, max_frames=200, **QUIET)
    used = {name: count for name, count in row.items() if name.startswith("used_")}
    assert used == {"used_cof_bin": 200, "used_cof": 0}


def test_the_receiver_bound_covers_the_frames_of_a_silent_relay():
    (row,) = experiments.ber("cof-bin", E8, [0, 0, 10, 1, 0], 20, power="full", max_frames=2000, **QUIET)
    assert row["bound"] == 0 and row["m"] == 1 and row["fer"] < 0.05
    assert row["receiver_bound"] == pytest.approx(np.log2(10101 / 101) / 4)


@pytest.mark.parametrize("scheme", ["cof-bin", "cof-bin+cof"])
def test_plans_start_from_the_optimum_with_a_real_m(scheme):
    gains = np.random.default_rng(0).normal(size=(50, 5)) * [3, 3, 1, 1, 0.5]
    choice = relay.Setup(15, code=E8, links=Links(gains)).best(scheme)
    best = relay.optimize("cof-bin", gains, 15, moduli=4)
    assert np.array_equal(choice.users, best.beta[:, :2]) and np.array_equal(choice.k, best.k)
