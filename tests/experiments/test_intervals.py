import numpy as np
import pytest
from scipy import stats
from support import GAINS, QUIET, SIGMAS

import experiments
import lattice
import relay
from channel import Fading
from experiments._results import intervals
from experiments._results.record import Record
from experiments._studies.catalog import report, study_of
from experiments._studies.shared.sampling import rate_sums
from relay._planning.adaptation import Ladder

RUNS = 2000
LEAST_COVERAGE = 0.95 - 4.5 * np.sqrt(0.05 * 0.95 / RUNS)


@pytest.mark.parametrize(("events", "trials"), [(0, 10), (1, 10**9), (200, 1234), (7, 7)])
def test_a_proportion_has_the_clopper_pearson_interval(events, trials):
    expected = stats.binomtest(events, trials).proportion_ci(method="exact")
    assert intervals.proportion(events, trials)[1:] == pytest.approx(expected, rel=1e-3, abs=1e-12)


BURSTS = {
    "uniform": lambda rng, size: rng.integers(1, 400, size),
    "geometric": lambda rng, size: rng.geometric(0.05, size),
    "as in long frames under fading": lambda rng, size: np.exp(rng.uniform(1, 6.2, size)).astype(int),
}


@pytest.mark.parametrize("bad_frames", [0.5, 2, 5, 10, 20, 50, 200])
@pytest.mark.parametrize("sizes", BURSTS)
def test_the_interval_of_bursty_bit_errors_covers_the_true_rate(sizes, bad_frames):
    rng, frames, bits, covered, widths = np.random.default_rng(0), 10_000, 1000, 0, []
    many = BURSTS[sizes](rng, 10**6)
    truth = bad_frames / frames * many.mean() / bits
    for _ in range(RUNS):
        counts = BURSTS[sizes](rng, rng.binomial(frames, bad_frames / frames))
        value, low, high = intervals.bursts(int(counts.sum()), int((counts**2).sum()), frames, bits)
        assert 0 <= low <= value < high <= 1
        covered += low <= truth <= high
        widths.append(high - low)
    assert covered / RUNS > LEAST_COVERAGE
    if bad_frames == 200:
        deviation = np.sqrt(bad_frames * np.mean(many**2)) / (frames * bits)
        assert np.mean(widths) < 1.2 * 2 * 1.96 * deviation


@pytest.mark.parametrize("bad_frames", [0, 1, 7, 99, 100])
def test_frames_that_are_wholly_right_or_wrong_give_the_clopper_pearson_interval(bad_frames):
    expected = stats.binomtest(bad_frames, 100).proportion_ci(method="exact")
    assert intervals.bursts(32 * bad_frames, 32**2 * bad_frames, 100, 32)[1:] == pytest.approx(expected)


def drawn_row(kind, settings, counts, **labels):
    return study_of(kind).row(Record(kind, settings, labels), counts, [0])


RATES = {
    "ordinary": ("fading", lambda rng, size: np.log2(1 + 100 * rng.normal(size=size) ** 2) / 4),
    "skewed": ("fading", lambda rng, size: 0.01 * rng.normal(size=size) ** 2),
    "mostly zeros": ("fading", lambda rng, size: np.log2(np.maximum(1, 0.2 * rng.normal(size=size) ** 2))),
    "a rare dead row": ("table", lambda rng, size: 2.0 * (rng.random(size) > 0.005)),
    "a rare strong row": ("table", lambda rng, size: np.where(rng.random(size) < 0.005, 5, 0.1)),
}


@pytest.mark.parametrize("draws", [1, 5, 50, 256])
@pytest.mark.parametrize("model", RATES)
def test_the_interval_of_a_mean_rate_covers_the_true_mean(model, draws):
    rng, (channel, draw), covered, widths = np.random.default_rng(0), RATES[model], 0, []
    many = draw(rng, 10**6)
    truth = many.mean()
    for _ in range(RUNS):
        counts = rate_sums("rate", draw(rng, draws)) | {"frames": draws}
        row = drawn_row("rates", {"channel": {channel: None}}, counts)
        assert 0 <= row["rate_low"] <= row["rate"] < row["rate_high"]
        covered += row["rate_low"] <= truth <= row["rate_high"]
        widths.append(row["rate_high"] - row["rate_low"])
    assert covered / RUNS > LEAST_COVERAGE
    if model == "ordinary" and draws >= 50:
        assert np.mean(widths) < 1.2 * 2 * 1.96 * many.std() / np.sqrt(draws)


def throughput_row(code, sent, delivered, **labels):
    counts = {"frames": len(sent), "outages": int((sent == 0).sum()), "unconverged": 0}
    counts |= {"frame_errors": int((sent > delivered).sum())}
    for name, rates in {"sent": sent, "delivered": delivered, "bound": sent + 1, "cutset": sent + 2}.items():
        counts |= rate_sums(name, rates)
    return drawn_row("throughput", {"channel": {"fading": None}, "code": code}, counts, **labels)


@pytest.mark.parametrize("code", [{"fine": None}, {"ladder": None}])
@pytest.mark.parametrize("lost", [1, 3, 6, 12, 100])
def test_throughput_covers_where_failures_are_rare(code, lost):
    """Summed over the binomial distribution of the frames lost, half of them to outages."""
    frames, rate, coverage = 2000, 6.0 if "ladder" in code else 1.5, 0.0
    truth = rate * (1 - lost / frames)
    for count in range(200):
        place = np.arange(frames)
        row = throughput_row(code, rate * (place >= count // 2), rate * (place >= count))
        assert row["throughput_low"] <= row["throughput"] <= row["throughput_high"] <= rate
        assert row["throughput_low"] < row["throughput_high"] and row["rate_low"] < row["rate_high"] <= rate
        if row["throughput_low"] <= truth <= row["throughput_high"]:
            coverage += stats.binom.pmf(count, frames, lost / frames)
    assert coverage >= (0.94 if "ladder" in code else 0.95)


def test_a_code_that_was_never_sent_might_have_been():
    row = throughput_row({"fine": None}, np.zeros(10), np.zeros(10), code_rate=0.5)
    assert row["throughput_high"] == row["rate_high"] == pytest.approx(0.5 * (1 - 0.025**0.1))


def test_adaptation_stays_within_the_six_bits_at_which_its_intervals_end():
    ladder = Ladder(lattice.nested("E8", 2).fine)
    assert 5.9 < ladder.code(len(ladder.ratios) - 1).rate <= 6


E8, FADING = lattice.nested("E8", 4), Fading(ar=26, br=26, ad=14, bd=0, rd=18)


@pytest.mark.parametrize(
    ("study", "arguments", "limit", "columns"),
    [
        (experiments.ber, ("cof", E8, GAINS, 13), {"max_frames": 1536}, ["fer", "ber"]),
        (experiments.ber, ("af", E8, FADING, 5), {"max_frames": 1536}, ["fer", "ber", "outage"]),
        (experiments.awgn, ("E8", 0), {"max_frames": 1536}, ["fer", "ser"]),
        (experiments.throughput, ("af", "D4", FADING, 5), {"max_frames": 100, "q": 4}, ["throughput"]),
        (experiments.rates, ("cof", FADING, 10), {"draws": 500}, ["rate"]),
    ],
)
@pytest.mark.slow
def test_reported_intervals_are_as_wide_as_the_spread_between_seeds(study, arguments, limit, columns):
    """This fails if batches share their random numbers, or if bursts are taken for independent errors."""
    seeds = 300
    rows = [study(*arguments, seed=seed, **limit, **QUIET)[0] for seed in range(seeds)]
    for name in columns:
        claimed = np.mean([row[f"{name}_high"] - row[f"{name}_low"] for row in rows]) / (2 * 1.96)
        spread = np.std([row[name] for row in rows], ddof=1)
        assert spread / claimed == pytest.approx(1, abs=SIGMAS / np.sqrt(2 * seeds))


def test_a_mean_has_students_interval():
    values = np.random.default_rng(1).integers(100, 200, 12)
    expected = stats.t.interval(0.95, 11, values.mean() / 8, stats.sem(values / 8))
    assert intervals.mean(int(values.sum()), int((values**2).sum()), 12, 8)[1:] == pytest.approx(expected)


TABLE = [GAINS, [2, 1, 0.5, 1, 1], [0.1, 0.1, 0.1, 0.1, 0.1]]


@pytest.mark.parametrize("frames", [1, 7, 300])
@pytest.mark.parametrize("q", [None, 3])
@pytest.mark.parametrize("channel", [FADING, TABLE])
def test_every_estimate_on_varying_gains_lies_in_an_interval_that_is_printed(channel, q, frames):
    snrs, options = [-40, 10, 60], {"max_frames": frames, **QUIET}
    for row in experiments.throughput("cof", "E8", channel, snrs, q=q, **options):
        for name in ("throughput", "bound", "cutset", "rate", "outage"):
            assert 0 <= row[f"{name}_low"] <= row[name] <= row[f"{name}_high"]
            assert row[f"{name}_low"] < row[f"{name}_high"]
        if q and row["rate"]:
            assert max(row["throughput_high"], row["rate_high"]) <= np.log2(q) / 2 + 2**-32
        assert report([row]).count(" [") == 4 + 1  # and the note
    for row in experiments.ber("cof", E8, channel, snrs, **options):
        assert 0 <= row["bound_low"] <= row["bound"] < row["bound_high"]
        assert f"{row['bound']:.3f} [{row['bound_low']:.3f}, {row['bound_high']:.3f}]" in report([row])


def test_exact_values_are_printed_without_an_interval():
    silent, sending = experiments.throughput("cof", "E8", GAINS, [-10, 14], q=4, **QUIET)
    assert silent["throughput_high"] == 0 and report([silent]).count(" [") == 1  # the note
    assert "bound_low" not in sending and report([sending]).count(" [") == 2
    expected = stats.binomtest(2000 - sending["frame_errors"], 2000).proportion_ci(method="exact")
    assert (sending["throughput_low"], sending["throughput_high"]) == pytest.approx(expected)


def test_a_narrow_interval_is_printed_with_the_decimals_that_it_needs():
    row = {"kind": "rates", "curve": "", "options": "", "snr_db": 0, "rate": 1.00002}
    assert "1.00002 [1.00001, 1.00003]" in report([row | {"rate_low": 1.00001, "rate_high": 1.00003}])


def test_real_runs_with_rare_failures_cover_a_long_run():
    arguments, seeds = ("af", "D4", FADING, 20), 200
    (truth,) = experiments.throughput(*arguments, q=4, max_frames=100_000, seed=seeds, **QUIET)
    rows = [experiments.throughput(*arguments, q=4, max_frames=256, seed=s, **QUIET)[0] for s in range(seeds)]
    assert 1 < 256 * (1 - truth["throughput"]) < 10
    for name in ("throughput", "bound", "cutset", "rate", "outage"):
        coverage = np.mean([row[f"{name}_low"] <= truth[name] <= row[f"{name}_high"] for row in rows])
        assert coverage > 0.95 - SIGMAS * np.sqrt(0.05 * 0.95 / seeds)
    assert max(row["throughput_high"] for row in rows) <= 1


def test_a_rate_with_a_codes_shaping_loss_is_not_offered_as_its_throughput():
    (row,) = experiments.rates("cof", GAINS, 20, code=E8, progress=False)
    loss = np.log2(2 * np.pi * np.e * 929 / 12960) / 4
    assert row["rate"] == pytest.approx(relay.optimize("cof", GAINS, 20, moduli=4).rate - loss)
    assert row["options"] == "moduli and shaping loss of E8/4E8 only"
    assert "no throughput of that code" in report([row])
    assert "throughput" not in report(experiments.rates("cof", GAINS, 20, progress=False))


def test_the_table_of_a_gap_tells_of_several_crossings():
    row = {"kind": "gap", "curve": "", "rate": 1.0, "snr_db": 10.0}
    assert "crosses the target 3 times; this is the last crossing" in report([row | {"crossings": 3}])
    assert "crosses" not in report([row | {"crossings": 1}]) + report([row])
