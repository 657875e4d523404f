"""The numbers of a row agree with each other."""

import math

import pytest
from sample_runs import COMMANDS, named, sample_run
from scipy import stats

ESTIMATES = {
    "ber": {"fer", "ber"},
    "awgn": {"fer", "ser"},
    "link": {"fer", "ber"},
    "throughput": {"throughput"},
    "rates": set(),
    "gap": {"snr", "gap", "coding", "rest"},
}


@pytest.mark.parametrize("name", COMMANDS)
def test_every_interval_holds_its_estimate(name):
    for row in sample_run(name).rows:
        stems = {key.rpartition("_")[0] for key in row if key.endswith(("_low", "_high"))}
        assert stems >= ESTIMATES[row["kind"]] | ({"rate"} if name == "rates, fading" else set())
        for stem in stems:
            low, high = row[f"{stem}_low"], row[f"{stem}_high"]
            value = row[stem] if stem in row else row[f"{stem}_db"]
            if (low, high) != (None, None):
                assert low <= value <= high, (stem, row)
                assert low >= 0 or row["kind"] == "gap"
            nothing_sent = row.get("outage") == 1 and row["channel"].startswith("gains")
            if stem in ESTIMATES[row["kind"]] and not nothing_sent:
                assert low < high, (stem, row)


@pytest.mark.parametrize("name", named("ber", "awgn", "throughput"))
def test_proportions_are_their_counts_over_the_frames_with_clopper_pearsons_interval(name):
    for row in sample_run(name).rows:
        for share, count in (("fer", "frame_errors"), ("outage", "outages")):
            if share in row:
                assert row[share] == row[count] / row["frames"]
            if f"{share}_low" in row:
                exact = stats.binomtest(row[count], row["frames"]).proportion_ci(method="exact")
                assert (row[f"{share}_low"], row[f"{share}_high"]) == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize("name", named("ber", "awgn"))
def test_a_wrong_frame_has_from_one_to_all_of_its_bits_or_symbols_wrong(name):
    for row in sample_run(name).rows:
        rate, item = ("ber", "bit") if row["kind"] == "ber" else ("ser", "symbol")
        wrong, items = row[f"{item}_errors"], row[f"{item}s"]
        assert row[rate] == wrong / items
        assert row["frame_errors"] <= wrong <= row["frame_errors"] * items / row["frames"]


def test_throughput_with_one_code_is_its_rate_times_the_share_of_correct_frames():
    for row in sample_run("throughput, one code").rows + sample_run("throughput, one code, fading").rows:
        correct = row["frames"] - row["frame_errors"] - row["outages"]
        exact = stats.binomtest(correct, row["frames"]).proportion_ci(method="exact")
        assert row["throughput"] == pytest.approx(correct / row["frames"])  # the code's rate is 1
        assert row["rate"] == pytest.approx(1 - row["outage"])
        if correct:
            assert (row["throughput_low"], row["throughput_high"]) == pytest.approx(exact)


def test_the_rest_of_the_gap_is_lowest_where_the_gap_is_low_and_the_coding_loss_is_high():
    for row in sample_run("gap").rows:
        for end, opposite in (("low", "high"), ("high", "low")):
            errors = row[f"gap_{end}"] - row["gap_db"], row[f"coding_{opposite}"] - row["coding_db"]
            assert abs(row[f"rest_{end}"] - row["rest_db"]) == pytest.approx(math.hypot(*errors))
