"""A function of the user's on the engine."""

import csv
import json
import math
import re
import threading
import traceback
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats
from support import QUIET, WORKER_COUNT, assert_rate, catching_figures, printed

import experiments
import lattice
from experiments._engine.point import SAMPLER_REVISION, run_batch
from experiments._engine.shipping import Parcel
from experiments.scripts import two_way_relay


@pytest.fixture(autouse=True)
def figures():
    with catching_figures() as caught:
        yield caught


def repetition(rng, frames, copies, snr_db):
    assert type(rng) is np.random.Generator
    heard = 1 + 10 ** (-snr_db / 20) * rng.standard_normal((frames, copies))
    return {"frame_errors": heard.sum(axis=1) < 0, "wrong_copies": (heard < 0).sum(axis=1)}


GRID = {"copies": [1, 3], "snr_db": [2, 0]}


def test_every_count_has_the_rate_of_its_closed_form():
    rows = experiments.simulate(repetition, GRID, max_frames=50_001, **QUIET)
    assert [(row["copies"], row["snr_db"]) for row in rows] == [(1, 2), (1, 0), (3, 2), (3, 0)]
    for row in rows:
        copies, amplitude = row["copies"], 10 ** (row["snr_db"] / 20)
        assert_rate(row["frame_errors"], 50_001, stats.norm.sf(amplitude * math.sqrt(copies)))
        assert_rate(row["wrong_copies"], 50_001 * copies, share := stats.norm.sf(amplitude))
        assert row["wrong_copies_rate"] == row["wrong_copies"] / 50_001
        width = 2 * 1.96 * math.sqrt(copies * share * (1 - share) / 50_001)
        assert row["wrong_copies_rate_high"] - row["wrong_copies_rate_low"] == pytest.approx(width, rel=0.05)


def test_the_counts_depend_on_the_seed_and_not_on_the_workers():
    alone = experiments.simulate(repetition, GRID, **QUIET)
    assert {row["stop"] for row in alone} == {"errors"}
    assert experiments.simulate(repetition, GRID, workers=2, progress=False) == alone
    with ThreadPoolExecutor(2) as threads:
        assert experiments.simulate(repetition, GRID, executor=threads, progress=False) == alone
    assert experiments.simulate(repetition, GRID, seed=1, **QUIET)[0]["fer"] != alone[0]["fer"]


def test_a_run_resumes_and_merges_and_an_edit_starts_anew(tmp_path):
    def above(threshold):
        return lambda rng, frames, snr_db: {"frame_errors": rng.random(frames) > threshold}

    def run(trial, snr_db, frames, folder="a", **options):
        out = tmp_path / folder
        return experiments.simulate(trial, {"snr_db": snr_db}, max_frames=frames, out=out, **QUIET, **options)

    run(above(0.5), 8, 100)
    assert run(above(0.5), 8.0, 1000) == run(above(0.5), 8, 1000, "fresh")
    assert run(above(0.5), 8, 10)[0]["frames"] == 1000
    assert run(above(0.6), 8, 10)[0]["frames"] == 10
    run(above(0.5), 8, 500, "b", seed=1)
    assert [row["frames"] for row in experiments.merge(tmp_path / "b", tmp_path / "a")] == [1500, 10]


def test_an_edit_to_a_lattice_that_the_trial_only_names_starts_anew(tmp_path, monkeypatch):
    def trial(rng, frames):
        return {"frame_errors": lattice.get("grid").quantize(rng.random((frames, 1)))[:, 0] != 0}

    monkeypatch.setattr("lattice._core.user_names._REGISTERED", {})
    for side, fer in ((1e-9, 1), (4, 0)):
        lattice.register("grid", lattice.get("Z").scaled(side))
        assert experiments.simulate(trial, {}, max_frames=50, out=tmp_path, **QUIET)[0]["fer"] == fer


def test_parameters_of_any_kind_reach_the_trial_the_files_and_the_figure(tmp_path, figures):
    def trial(rng, frames, k, code, rate):
        return {"frame_errors": np.ones(frames, int), "taps": np.full(frames, len(k) * 2**40)}

    grid = {"k": [[1, 2, 3, 4], []], "code": ["=$\\bad$", None, {"a": True}], "rate": np.float64(0.5)}
    rows = experiments.simulate(trial, grid, max_frames=10, out=tmp_path, **QUIET)
    assert [row["taps_rate"] for row in rows] == [4 * 2**40] * 3 + [0] * 3
    assert json.loads((tmp_path / "simulate.json").read_text()) == rows
    cells = list(csv.DictReader((tmp_path / "simulate.csv").read_text("utf-8").splitlines()))
    assert [cell["code"] for cell in cells[:3]] == ["'=$\\bad$", "", '{"a": true}']
    assert cells[0]["k"] == "[1, 2, 3, 4]"
    assert [text.get_text() for text in figures[0].axes[0].get_xticklabels()] == [
        "=$\\bad$",
        "null",
        '{"a": true}',
    ]
    figures[0].draw_without_rendering()
    assert "trial, k=[1, 2, 3, 4], rate=0.5" in printed(f"plot {tmp_path}")


def test_a_grid_may_be_empty(tmp_path):
    experiments.simulate(lambda rng, n: {"frame_errors": [True] * n}, {}, max_frames=5, out=tmp_path, **QUIET)
    assert experiments.plot(tmp_path)[0]["frame_errors"] == 5


def flags(frames):
    return {"frame_errors": np.zeros(frames, bool)}


@pytest.mark.parametrize(
    ("returns", "cause"),
    [
        (lambda n: flags(n + 1), r"'frame_errors' from trial must have shape \(64,\)"),
        (lambda n: flags(n) | {"mine": 3}, "'mine' from trial must have shape"),
        (
            lambda n: flags(n) | {"mine": np.ones(n, complex)},
            "'mine' from trial must be booleans, integers or",
        ),
        (lambda n: {"frame_errors": np.ones(n)}, "'frame_errors' from trial must be booleans or integers"),
        (lambda n: {"mine": np.full(n, np.nan)}, "'mine' from trial is nan"),
        (lambda n: {"mine": np.r_[np.ones(n - 1), -np.inf]}, "'mine' from trial is -inf"),
        (lambda n: {"mine": np.ones(n, int if n > 64 else float)}, "'mine' is integers in one batch and"),
        (lambda n: {"mine": np.ones(n, float if n > 64 else int)}, "'mine' is integers in one batch and"),
        (lambda n: flags(n) | ({"late": np.ones(n)} if n > 64 else {}), "'late' is in some batches only"),
        (lambda n: {"a": np.ones(n), "a_low": np.ones(n)}, "'a_low' is a column already"),
        (lambda n: flags(n) | {"mine": np.full(n, -1)}, "'mine' from trial has the negative count"),
        (lambda n: {"frame_errors": np.full(n, 2)}, "0 or 1"),
        (lambda n: {}, "at least one result"),
        (lambda n: np.ones(n, bool), "dict of arrays"),
        (lambda n: flags(n) | ({"late": [1] * n} if n > 64 else {}), "'late' is in some batches only"),
        (lambda n: flags(n) | {"frames": [1] * n}, "'frames' is a column already"),
        (lambda n: flags(n) | {"snr_db": [1] * n}, "'snr_db' is a column already"),
        (lambda n: flags(n) | {"a_rate": [1] * n, "a": [1] * n}, "'a_rate' is a column already"),
        (lambda n: flags(n) | {"=a": [1] * n}, "'=a'"),
    ],
)
def test_a_bad_result_is_refused_by_name(returns, cause):
    def trial(rng, frames, snr_db):
        return returns(frames)

    with pytest.raises((ValueError, TypeError), match=cause):
        experiments.simulate(trial, {"snr_db": 1}, max_frames=1000, **QUIET)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"trial": "repetition"}, "is a function"),
        ({"grid": [1, 2]}, "is a dict"),
        ({"grid": {"snr_db": 1}}, "copies"),
        ({"grid": GRID | {"stop": 1}}, "'stop' has the name of a column"),
        ({"grid": GRID | {"copies": []}}, "at least one value of copies"),
        ({"grid": GRID | {"copies": [object()]}}, "copies takes numbers"),
        ({"grid": GRID | {"snr_db": math.nan}}, "finite"),
        ({"grid": GRID | {"snr_db": range(10**12)}}, "more than 10000 points"),
        ({"marks": {"limit": ("snr", 1)}}, "no parameter"),
        ({"marks": {"limit": 1}}, "marks is a dict"),
        ({"batch_frames": 0}, "batch_frames"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_written(tmp_path, change, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        experiments.simulate(**{"trial": repetition, "grid": GRID, "out": tmp_path / "out"} | change)
    assert not (tmp_path / "out").exists()


def test_a_samplers_float_count_is_not_truncated():
    with pytest.raises(TypeError, match="'weight' must be an integer"):
        run_batch(SAMPLER_REVISION, Parcel(lambda *batch: {"weight": 0.5}), (), 1, None)


class Stubborn(Exception):
    def __init__(self, first, second):  # unpickling calls this with one argument
        super().__init__(f"{first} {second}")


@pytest.mark.parametrize(
    ("workers", "make", "kind"),
    [
        (1, lambda: ValueError("my fault"), ValueError),
        (2, lambda: ValueError("my fault"), ValueError),
        (2, lambda: KeyError("my fault", threading.Lock()), RuntimeError),
        (2, lambda: Stubborn("my", "fault"), RuntimeError),
    ],
)
@pytest.mark.slow
def test_an_exception_comes_back_with_its_traceback_and_the_rows_so_far(tmp_path, workers, make, kind):
    def failing_trial(rng, frames, snr_db):
        if snr_db == 2 and frames > 64:
            raise make()
        return flags(frames)

    with pytest.raises(kind, match="my fault") as caught:
        grid = {"snr_db": [1, 2]}
        experiments.simulate(
            failing_trial, grid, max_frames=500, out=tmp_path, workers=workers, progress=False
        )
    trace = "".join(traceback.format_exception(caught.value))
    assert re.search(r'test_simulate.py", line [0-9]+, in failing_trial', trace)
    assert [(row["frames"], row["stop"]) for row in caught.value.rows] == [
        (500, "frames"),
        (128, "interrupted"),
    ]
    assert [row["frames"] for row in experiments.load(tmp_path)] == [500, 128]


def test_what_cannot_be_pickled_runs_on_one_worker_and_is_named_on_two():
    lock = threading.Lock()

    def trial(rng, frames):
        with lock:
            return flags(frames)

    assert experiments.simulate(trial, {}, max_frames=9, **QUIET)[0]["frames"] == 9
    with pytest.raises(TypeError, match=r"cannot be sent to the workers.*lock"):
        experiments.simulate(trial, {}, workers=2, progress=False)


def scalar_error_rate(senders, q, snr):
    """With Z/qZ the decoder sees scaled noise plus a share of the senders' uniform signals."""
    mmse = senders * snr / (1 + senders * snr)
    signal = (np.arange(400) + 0.5) / 400 * q - q / 2
    self_noise = (1 - mmse) * (signal if senders == 1 else np.add.outer(signal, signal))
    return 2 * stats.norm.sf(0.5, self_noise, mmse * math.sqrt(q**2 / 12 / snr)).mean()


def test_the_two_way_relay_with_integers_has_the_error_rates_of_theory():
    grid = {"fine": "Z", "q": 4, "snr_db": [12, 15]}
    for row in experiments.simulate(two_way_relay.exchange, grid, max_frames=400_000, **QUIET):
        up, down = (scalar_error_rate(senders, 4, 10 ** (row["snr_db"] / 10)) for senders in (2, 1))
        assert_rate(row["relay_errors"], row["frames"], up)
        undone = up * (down / 2) ** 2  # both nodes err by the step that the relay erred, the other way
        assert_rate(row["frame_errors"], row["frames"], 1 - (1 - up) * (1 - down) ** 2 - undone)


def test_the_two_way_relay_fails_at_its_known_rate_and_works_above_it(tmp_path, figures, monkeypatch):
    monkeypatch.setattr(WORKER_COUNT, lambda workers: 1)
    two_way_relay.main(tmp_path, max_frames=300)
    (marked,) = {line.get_xdata()[0] for line in figures[0].axes[0].lines if line.get_linestyle() == "--"}
    assert math.log2(1 / 2 + 10 ** (marked / 10)) / 2 == pytest.approx(2)
    leech = [row for row in experiments.load(tmp_path) if row["fine"] == "Leech"]
    assert leech[0]["snr_db"] == 12 and leech[0]["fer_low"] > 0.3 and leech[-1]["frame_errors"] == 0
