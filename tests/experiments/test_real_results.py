"""Trials that return floats: their sums, intervals, stop rule, storage and figure."""

import json
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import special, stats
from support import QUIET, catching_figures

import experiments
from experiments._output.report import tables
from experiments._results import reals
from experiments._results.record import add
from experiments._studies.simulate import STUDY


@pytest.fixture(autouse=True)
def figures():
    with catching_figures() as caught:
        yield caught


def gaussian(rng, frames, mean=0.0, deviation=1.0):
    return {"x": rng.normal(mean, deviation, frames)}


def signs(rng, frames):
    return {"frame_errors": rng.random(frames) < 0.5}


def run(trial=gaussian, grid=None, **options):
    return experiments.simulate(trial, grid or {}, **QUIET | options)


def without_stop(rows):
    return [{name: value for name, value in row.items() if name != "stop"} for row in rows]


def test_the_ergodic_capacity_of_rayleigh_fading_matches_its_closed_form():
    def capacity(rng, frames):
        return {"bits": np.log2(1 + 10 * rng.exponential(size=frames))}

    (row,) = run(capacity, precision=0.01)
    half = (row["bits_high"] - row["bits_low"]) / 2
    assert row["stop"] == "precision"
    assert 0.007 < half / row["bits"] <= 0.01
    assert row["bits"] == pytest.approx(math.exp(0.1) * special.exp1(0.1) / math.log(2), abs=2.3 * half)
    assert not {"fer", "frame_errors", "bits_rate"} & row.keys()


def test_sums_are_exact_in_any_order_over_the_whole_range_of_floats():
    rng = np.random.default_rng(0)
    values = np.r_[rng.normal(size=50) * 10.0 ** rng.integers(-300, 300, 50), 0, 5e-324, -3e-310, 1.7e308]
    counts = add(*(reals.sums("x", part) for part in np.array_split(rng.permutation(values), 7)))
    for power in range(1, 5):
        assert counts[f"x.power{power}"] == sum((Fraction(value) * 2**1074) ** power for value in values)
    assert np.isfinite(reals.mean(counts | {"frames": len(values)}, "x")).all()


@pytest.mark.parametrize(
    ("mean", "deviation", "dtype"),
    [(-1e-30, 1e-30, "f4"), (1e30, 1e30, "f4"), (1e30, 1e18, "f8"), (-1e-30, 1e-42, "f8"), (0, 1e300, "f8")],
)
def test_the_mean_is_correctly_rounded_and_its_interval_is_students_at_any_scale(mean, deviation, dtype):
    seen = []

    def trial(rng, frames):
        seen.extend((values := rng.normal(mean, deviation, frames).astype(dtype)).tolist())
        return {"x": values}

    (row,) = run(trial, max_frames=2000)
    assert row["x"] == float(sum(map(Fraction, seen)) / 2000)
    assert (row["x_high"] - row["x_low"]) / deviation == pytest.approx(
        2 * stats.norm.isf(0.025) / 2000**0.5, 0.1
    )


@pytest.mark.parametrize(
    ("draw", "mean", "frames"),
    [
        (lambda rng, n: rng.normal(-1, 1, n), -1, 2),
        (lambda rng, n: rng.normal(-1, 1, n), -1, 100),
        (lambda rng, n: rng.exponential(1, n), 1, 10),
        (lambda rng, n: -rng.lognormal(0, 1, n), -math.exp(0.5), 64),
        (lambda rng, n: (rng.random(n) < 0.02) * rng.exponential(1, n), 0.02, 300),
        (lambda rng, n: (rng.random(n) > 0.02) * 1.5, 1.47, 64),
        (lambda rng, n: np.full(n, 0.1), 0.1, 5),
    ],
    ids=["two frames", "gaussian", "exponential", "lognormal", "mostly zero", "mostly constant", "constant"],
)
def test_intervals_cover_the_true_mean(draw, mean, frames):
    rng, repeats = np.random.default_rng(1), 600
    found = [reals.mean({"frames": frames} | reals.sums("x", draw(rng, frames)), "x") for _ in range(repeats)]
    covered = sum(low is not None and low <= mean <= high for _, low, high in found)
    assert covered >= stats.binom.ppf(0.001, repeats, 0.95)


@pytest.mark.parametrize(("deviation", "frames"), [(1, 1), (0, 100)])
def test_one_frame_or_only_zeros_give_no_interval(tmp_path, deviation, frames):
    rows = run(grid={"deviation": deviation}, max_frames=frames, precision=0.5, out=tmp_path)
    assert (rows[0]["x_low"], rows[0]["x_high"], rows[0]["stop"]) == (None, None, "frames")
    assert json.loads((tmp_path / "simulate.json").read_text()) == rows


def test_precision_waits_for_every_estimate_and_a_mean_of_zero_runs_to_another_limit():
    def trial(rng, frames, mean, share):
        return {"frame_errors": rng.random(frames) < share, "y": np.ones(frames)} | gaussian(
            rng, frames, mean
        )

    rows = run(trial, {"mean": [-2, 0], "share": [0.5, 0]}, precision=0.05, max_frames=5000)
    assert [(row["mean"], row["share"]) for row in rows if row["stop"] == "precision"] == [(-2, 0.5)]
    assert sorted(row["frames"] for row in rows)[1:] == [5000] * 3


def test_the_default_stop_ends_without_frame_errors(monkeypatch):
    monkeypatch.setattr("experiments._studies.simulate._DEFAULT_FRAMES", 3000)
    assert [(row["frames"], row["stop"]) for row in run() + run(precision=0.01)] == [(3000, "frames")] * 2


def test_limits_that_cannot_be_reached_are_refused(tmp_path):
    for _ in ("fresh", "stored"):
        with pytest.raises(ValueError, match="max_errors needs a trial that returns 'frame_errors'"):
            run(max_errors=5, max_frames=100, out=tmp_path)
        run(max_frames=100, out=tmp_path)
    with pytest.raises(ValueError, match="precision needs"):
        run(lambda rng, frames: {"count": np.ones(frames, int)}, precision=0.1)


def test_a_run_is_resumed_merged_and_repeated_exactly(tmp_path):
    a, b, grid = tmp_path / "a", tmp_path / "b", {"mean": -1}
    run(grid=grid, max_frames=100, out=a)
    (first,) = rows = run(grid=grid, precision=0.05, out=a)
    assert rows == run(grid=grid, precision=0.05)
    assert experiments.load(a) == without_stop(rows)
    assert experiments.rerun(a, tmp_path / "again", own=[gaussian], **QUIET) == rows
    (second,) = run(grid=grid, max_frames=first["frames"], seed=1, out=b)
    (both,) = experiments.merge([a, b, a], tmp_path / "both")
    assert both["x"] == pytest.approx((first["x"] + second["x"]) / 2, rel=1e-15)
    assert experiments.load([b, a]) == [both]


@pytest.mark.slow
def test_the_rows_do_not_depend_on_the_workers():
    assert run(grid={"mean": 1}, precision=0.02, workers=2) == run(grid={"mean": 1}, precision=0.02)


def test_a_result_whose_type_differs_between_seeds_is_left_out(tmp_path):
    def trial(rng, frames):
        return {"x": np.ones(frames, int if frames == 10 else float), "y": np.ones(frames)}

    for seed in (10, 20):
        run(trial, max_frames=seed, seed=seed, out=tmp_path)
    with pytest.warns(UserWarning, match="'x' is left out"):
        (row,) = experiments.load(tmp_path)
    assert (row["frames"], row["y"], "x" in row) == (30, 1, False)


@pytest.mark.parametrize("header", [None, b'{"format":"latticesim-results","version":1}\r\n'])
def test_a_file_gets_version_2_only_once_it_holds_real_values(tmp_path, header):
    path = tmp_path / "results.jsonl"
    if header:
        path.write_bytes(header)
    rows = run(signs, max_frames=100, out=tmp_path)
    before = path.read_bytes().splitlines()
    rows += run(max_frames=100, out=tmp_path)
    after = path.read_bytes().splitlines()
    assert [json.loads(lines[0])["version"] for lines in (before, after)] == [1, 2]
    assert after[1 : len(before)] == before[1:]
    assert experiments.load(tmp_path) == without_stop(rows)
    experiments.plot(tmp_path)


@pytest.mark.parametrize(
    ("means", "scale"),
    [([1, 5], "linear"), ([0, 1, 1e4], "linear"), ([-1, 1e4], "linear"), ([1, 1e4], "log")],
)
def test_the_axis_is_linear_unless_positive_means_span_decades(tmp_path, figures, means, scale):
    rows = run(grid={"mean": means, "deviation": 0}, max_frames=100, out=tmp_path)
    (axes,) = figures[-1].axes
    assert (axes.get_ylabel(), axes.get_yscale()) == ("x", scale)
    assert list(axes.lines[0].get_ydata()) == means
    words = [text.get_text() for legend in figures[-1].legends for text in legend.get_texts()]
    assert "error" not in " ".join([*words, tables([(STUDY, rows)])]).lower()
