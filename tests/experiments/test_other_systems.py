"""What Windows, network drives and unusual Python settings ask of a run. Each is imitated here."""

import errno
import io
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from support import COMMAND, QUIET, ROOT, refusal

import experiments
from experiments._engine.workers.local import local_pool
from experiments._studies.shared.sampling import rate_sums


def awgn(out, **options):
    return experiments.awgn("Z", [1, 2], **{"max_frames": 100, "out": out} | QUIET | options)


def test_a_worker_has_the_null_device_as_its_standard_input():
    with local_pool(1) as pool:
        assert pool.submit(os.read, 0, 1).result() == b""
        assert pool.submit(pickle.loads, pickle.dumps(7)).result() == 7


@pytest.mark.parametrize("held", ["awgn.csv", "awgn.png"])
@pytest.mark.slow
def test_a_file_that_another_program_holds_is_named_after_the_rest_are_written(
    tmp_path, monkeypatch, capsys, held
):
    replace = os.replace

    def refusing(source, target):
        if Path(target).name == held:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    with pytest.raises(PermissionError, match=f"close it.*{held}") as failure:
        awgn(tmp_path)
    assert len(failure.value.rows) == 2
    others = {"results.jsonl", "awgn.csv", "awgn.json", "awgn.png", "awgn.pdf"} - {held}
    assert others <= set(os.listdir(tmp_path)) and not list(tmp_path.glob(".*"))
    assert held in refusal(capsys, ["plot", str(tmp_path)])


@pytest.mark.slow
def test_figures_ignore_usetex_and_leave_the_settings_alone_in_threads(tmp_path):
    with matplotlib.rc_context({"text.usetex": True, "pdf.fonttype": 3}), ThreadPoolExecutor(3) as threads:
        before = dict(matplotlib.rcParams)
        assert all(threads.map(awgn, [tmp_path / name for name in "abc"]))
        assert dict(matplotlib.rcParams) == before
    for name in "abc":
        assert b"/Type3" not in (tmp_path / name / "awgn.pdf").read_bytes()


def test_rows_survive_a_figure_that_fails(tmp_path, monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *arguments, **options: 1 / 0)
    with pytest.warns(UserWarning, match="could not be drawn") as warnings:
        assert awgn(tmp_path) == awgn(None)
    assert len(warnings) == 1 and (tmp_path / "awgn.csv").exists()


def test_a_resumed_store_is_opened_only_once(tmp_path, monkeypatch):
    awgn(tmp_path)
    opened, original = [], io.open

    def watching(file, *arguments, **options):
        opened.append(file)
        return original(file, *arguments, **options)

    monkeypatch.setattr("io.open", watching)
    monkeypatch.setattr("builtins.open", watching)
    assert awgn(tmp_path, max_frames=1)[0]["frames"] == 100
    assert not [file for file in opened if str(file).endswith("results.jsonl")]


def test_a_run_needs_no_standard_streams(monkeypatch):
    expected = awgn(None)
    for name in ("stderr", "stdout", "__stderr__"):
        monkeypatch.setattr(sys, name, None)
    assert awgn(None, progress=True, workers=2) == expected
    assert experiments._cli.run(["info", "E8"]) == 0 and experiments._cli.run(["info", "E9"]) == 2


def test_a_disabled_compiler_gets_one_line():
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(
        [*COMMAND, "awgn", "--vnr", "1"], cwd=ROOT, env=environment, capture_output=True, text=True
    )
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2 and "NUMBA_DISABLE_JIT" in line


def test_a_tilde_is_the_home_folder_and_numpy_can_count_the_workers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    assert awgn("~/runs", workers=np.int64(1)) == awgn(None)
    assert os.listdir(tmp_path) == ["home"]
    assert {"awgn.csv", "results.jsonl"} <= set(os.listdir(tmp_path / "home" / "runs"))


def test_sums_of_rates_are_exact_in_the_largest_batch():
    rates = 63.99 - np.random.default_rng(0).random(1 << 19) / 100
    steps = [round(rate * 2**32) for rate in rates.tolist()]
    assert rate_sums("x", rates, 3) == {
        "x": 3 * sum(steps),
        "x_squares": 3 * sum(step * step for step in steps),
    }
