"""The analytic columns that stand beside simulated ones, against the paper's formulas as printed."""

import math

import numpy as np
import oracles_rates as oracle
import pytest
from support import PAPERS_SCHEMES, QUIET, SIGMAS, assert_rate

import experiments
import lattice
import relay

GAINS = np.array([1.3, -0.9, 0.7, 1.6, 2.0])
LIMITS = (0.5, 1.7, 0.3)
E8 = lattice.nested("E8", 4)
EQUATIONS = {"k": (2, -1), "t": (1, 0)}
CHOICES = {
    "default": {},
    "limits": {"limits": LIMITS},
    "full power": {"limits": LIMITS, "power": "full"},
    "k": {"limits": LIMITS, "k": (1, 0)},
    "t": {"limits": LIMITS, "t": (1, 1)},
    "k and t": {"limits": LIMITS, **EQUATIONS},
    "all fixed": {"limits": LIMITS, "power": "full", **EQUATIONS},
}
each_choice = pytest.mark.parametrize("choices", CHOICES.values(), ids=CHOICES)


def best_rate(rate_at, limits, power, signs=(1,)):
    """The highest of ``rate_at(beta)`` over the powers that are allowed."""
    if power == "full":
        return rate_at(np.sqrt(limits)[:, None])[0]
    edges = oracle.along_edges(lambda beta: -rate_at(beta), limits, signs)
    return max(rate_at(beta[:, None])[0] for beta in edges)


def lattice_rate(scheme, gains, snr_db, limits=(1, 1, 1), power="optimal", **equations):
    """The rate of receivers that decode equations. It is not cut off at 0, so that a search has a slope."""

    def rate_at(beta):
        return -np.log2(oracle.best_at(scheme, gains, snr_db, beta, **equations)[1]) / 4

    signs = (1, -1) if equations.keys() & {"k", "t"} else (1,)
    return max(0, best_rate(rate_at, limits, power, signs))


def paper_rate(scheme, gains, snr_db, limits=(1, 1, 1), power="optimal", **equations):
    scheme = scheme.removesuffix("-ideal")
    if scheme in oracle.CLASSIC:
        return best_rate(lambda beta: oracle.classic_rate(scheme, gains, snr_db, beta), limits, power)
    return lattice_rate(scheme, gains, snr_db, limits, power, **equations)


def cutset(gains, snr_db, choices):
    return paper_rate("cutset", gains, snr_db, choices.get("limits", (1, 1, 1)))


def close(rate):
    return pytest.approx(rate, abs=2e-5)


@each_choice
@pytest.mark.parametrize("scheme", PAPERS_SCHEMES)
def test_ber_on_fixed_gains_has_the_papers_rate_and_its_threshold(scheme, choices):
    (row,) = experiments.ber(scheme, lattice.nested("E8", 2), GAINS, 17, max_frames=1, **choices, **QUIET)
    assert row["bound"] == close(paper_rate(scheme, GAINS, 17, **choices))
    assert row["rate"] == 0.5
    if row["threshold_db"] is None:
        assert paper_rate(scheme, GAINS, 60, **choices) < 0.5
    else:
        assert paper_rate(scheme, GAINS, row["threshold_db"], **choices) == close(0.5)


@each_choice
@pytest.mark.parametrize("scheme", ["cof-bin", "tdma"])
def test_the_other_schemes_have_the_rate_of_the_optimizer_and_its_threshold(scheme, choices):
    (row,) = experiments.ber(scheme, lattice.nested("E8", 2), GAINS, 17, max_frames=1, **choices, **QUIET)
    options = {name: value for name, value in choices.items() if scheme != "tdma" or name not in "kt"}
    assert row["bound"] == close(relay.optimize(scheme, GAINS, 17, **options).rate)
    at_threshold = relay.optimize(scheme, GAINS, row["threshold_db"] or 60, **options).rate
    assert at_threshold == close(0.5) if row["threshold_db"] else at_threshold < 0.5


@each_choice
@pytest.mark.parametrize("scheme", oracle.WITH_EQUATIONS)
def test_receiver_bound_is_the_rate_of_equations_that_the_code_can_solve(scheme, choices):
    gains = np.array([1.1, 0.9, 1.0, -1.2, 2.0])  # the best equations have the determinant 2
    (row,) = experiments.ber(scheme, E8, gains, 17, max_frames=1, **choices, **QUIET)
    assert row["receiver_bound"] == close(lattice_rate(scheme, gains, 17, moduli=4, **choices))


@each_choice
@pytest.mark.parametrize("scheme", ["cof", "cod", "df"])
def test_throughput_on_fixed_gains_has_the_papers_rate_and_the_cut_set_bound(scheme, choices):
    (row,) = experiments.throughput(scheme, "E8", GAINS, 17, q=2, max_frames=7, **choices, **QUIET)
    assert row["bound"] == close(paper_rate(scheme, GAINS, 17, **choices))
    assert row["cutset"] == close(cutset(GAINS, 17, choices))


@each_choice
def test_rates_has_the_papers_rate_and_the_powers_and_equations_that_reach_it(choices):
    for row in experiments.rates(["cof", "cod", "st-cod", "af", "cf"], GAINS, 17, **choices, **QUIET):
        scheme, beta = row["scheme"], np.array(row["beta"])
        assert row["rate"] == close(paper_rate(scheme, GAINS, 17, **choices))
        if scheme in oracle.CLASSIC:
            assert row["rate"] == close(oracle.classic_rate(scheme, GAINS, 17, beta))
        else:
            noises = oracle.exact_noises(scheme, GAINS, 17, beta, row["k"], row["t"])
            assert row["rate"] == close(oracle.bits(max(noises)))


@pytest.mark.parametrize("choices", [CHOICES["limits"], CHOICES["full power"], {"k": (1, -1), "t": (0, 1)}])
@pytest.mark.parametrize("study", ["ber", "throughput"])
def test_on_a_table_outages_count_the_weak_channel_and_the_bounds_are_means(study, choices):
    weak, strong, frames = GAINS / 6, GAINS, 900
    low, high = (paper_rate("cof", gains, 17, **choices) for gains in (weak, strong))
    assert 0 < low < 0.5 < high
    table, options = [strong, weak, strong], {"max_frames": frames, **choices, **QUIET}
    if study == "ber":
        (row,) = experiments.ber("cof", lattice.nested("E8", 2), table, 17, **options)
    else:
        (row,) = experiments.throughput("cof", "E8", table, 17, q=2, **options)

    assert_rate(row["outages"], frames, 1 / 3)
    shares = np.array([row["outage"], 1 - row["outage"]])
    assert row["bound"] == close(shares @ [low, high])
    if study == "throughput":
        assert row["cutset"] == close(shares @ [cutset(gains, 17, choices) for gains in (weak, strong)])
        assert row["rate"] == close(shares @ [0, 0.5])


def test_under_fading_the_bound_and_the_outage_are_those_of_independent_draws():
    fading, draws, frames = oracle.FIGURES[6], 100_000, 10_000
    choices = {"limits": LIMITS, "power": "full", "k": (1, 1), "t": (0, 1)}
    gains = np.random.default_rng(0).normal(0, 10 ** (np.array(fading) / 20), (draws, 5))
    beta = np.tile(np.sqrt(LIMITS)[:, None], draws)
    rates = oracle.bits(oracle.best_at("cod", gains.T, 0, beta, k=(1, 1), t=(0, 1))[1])
    tolerance = SIGMAS * rates.std() * math.sqrt(1 / draws + 1 / frames)

    (ber,) = experiments.ber("cod-ideal", E8, fading, 0, max_frames=frames, **choices, **QUIET)
    (sent,) = experiments.throughput("cod-ideal", "E8", fading, 0, q=4, max_frames=frames, **choices, **QUIET)
    (mean,) = experiments.rates("cod", fading, 0, draws=frames, **choices, **QUIET)
    assert [ber["bound"], sent["bound"], mean["rate"]] == pytest.approx([rates.mean()] * 3, abs=tolerance)
    for row in (ber, sent):
        assert_rate(row["outages"], frames, np.mean(rates < 1), draws)
    assert 0.1 < ber["outage"] < 0.9

    half_width = pytest.approx(1.96 * rates.std() / math.sqrt(frames), rel=0.05)
    for row, key in ((ber, "bound"), (sent, "bound"), (mean, "rate")):
        assert (row[key] - row[f"{key}_low"], row[f"{key}_high"] - row[key]) == (half_width, half_width)
    (cut,) = experiments.rates("cutset", fading, 0, draws=frames, limits=LIMITS, **QUIET)
    for end in ("", "_low", "_high"):
        assert sent[f"cutset{end}"] == pytest.approx(cut[f"rate{end}"])


@pytest.mark.parametrize(
    ("fine", "shaping", "second_moment"), [("E8", "Z", 1 / 12), ("Z8", "E8", 929 / 12960)]
)
def test_the_shaping_loss_is_that_of_the_coarse_lattice(fine, shaping, second_moment):
    (row,) = experiments.ber(
        "cof", lattice.nested(fine, 4, shaping=shaping), GAINS, 17, max_frames=1, **QUIET
    )
    assert row["shaping_loss_db"] == pytest.approx(10 * math.log10(2 * math.pi * math.e * second_moment))


@pytest.mark.parametrize("choices", [CHOICES["limits"], {"power": "full", "k": (1, -1), "t": (0, 1)}])
def test_the_gap_is_counted_from_the_threshold_under_the_same_choices(choices):
    (row,) = experiments.gap("cof", lattice.nested("E8", 2), GAINS, 0.1, max_errors=20, **choices, **QUIET)
    assert paper_rate("cof", GAINS, row["threshold_db"], **choices) == close(0.5)
    for gap, snr in (("gap_db", "snr_db"), ("gap_low", "snr_low"), ("gap_high", "snr_high")):
        assert row[gap] == pytest.approx(row[snr] - row["threshold_db"])
    assert row["shaping_db"] == pytest.approx(10 * math.log10(2 * math.pi * math.e * 929 / 12960))


UNIT_EQUATIONS = {"k": (1, 0), "t": (0, 1), "power": "full"}
LONG_EQUATIONS = {"k": (5, 4), "t": (6, 5), "power": "full"}


def predicted_and_measured(scheme, code, gains, snr_db, choices):
    (row,) = experiments.ber(
        scheme, code, gains, snr_db, max_errors=500, max_frames=10**6, **choices, **QUIET
    )
    assert 1e-4 < row["fer_low"] < 1e-2  # where a prediction would be given
    return row


@pytest.mark.parametrize("phases", [1, np.exp([0.3j, 0.3j, 1j, 1j, 2j])], ids=["real", "complex"])
@pytest.mark.parametrize("scheme", ["af", "cod-ideal"])
def test_no_prediction_is_given_where_both_equations_fail_in_the_same_frames(scheme, phases):
    gains = np.array([1, 1.02, 1.02, 1, 30]) * phases
    row = predicted_and_measured(scheme, E8, gains, 48, UNIT_EQUATIONS)
    assert row["fer_predicted"] is None and row["fer_sphere"] is None


@pytest.mark.parametrize("scheme", ["direct", "df", "cof"])
def test_no_prediction_is_given_where_the_codewords_spoil_both_equations_together(scheme):
    row = predicted_and_measured(scheme, lattice.nested("E8", 11), [11, 9, 11, 9, 9], 60, LONG_EQUATIONS)
    assert row["fer_predicted"] is None


def test_the_prediction_stays_where_two_equations_fail_equally_often_but_apart():
    row = predicted_and_measured("af", E8, [1, -1, 1, 1, 30], 14.5, UNIT_EQUATIONS)
    assert row["fer_predicted"] == pytest.approx(
        row["fer"], rel=0.25 + SIGMAS / math.sqrt(row["frame_errors"])
    )
