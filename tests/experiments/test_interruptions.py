"""Real processes and real signals. Each story ends with the counts of an undisturbed run on one worker."""

import json
import os
import signal

import psutil
import pytest
from support import (
    GAINS_OPTION,
    LONG_RUN,
    finish,
    posix_only,
    rows_of,
    start,
    start_long_run,
    undisturbed,
    wait_for,
)

import experiments

pytestmark = pytest.mark.slow


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_stopped_run_leaves_no_worker_and_resumes(tmp_path, capsys, name):
    number = signal.Signals[name]
    process = start_long_run("--workers 2", tmp_path, start_new_session=True)
    workers = psutil.Process(process.pid).children(recursive=True)
    os.killpg(process.pid, number)  # as a terminal does
    out, err = process.communicate(timeout=60)

    assert len(workers) == 2
    wait_for(lambda: all(not worker.is_running() or worker.status() == "zombie" for worker in workers))
    if number != signal.SIGKILL:
        assert (process.returncode, err) == (128 + number, "latticesim: stopped; the same command resumes\n")
        rows = json.loads(out)
        assert [row["stop"] for row in rows] == ["errors", "interrupted"]
        assert [row["frames"] for row in experiments.load(tmp_path)] == [row["frames"] for row in rows]
        assert (tmp_path / "ber.png").stat().st_size > 10_000
    assert experiments.load(tmp_path)[1]["frame_errors"] < 30000
    assert rows_of(capsys, f"{LONG_RUN} --workers 1 --out {tmp_path}") == undisturbed()


def test_a_killed_worker_is_replaced(tmp_path):
    process = start_long_run("--workers 2", tmp_path)
    family = psutil.Process(process.pid).children(recursive=True)  # a Windows venv puts launchers between
    next(member for member in family if "serve()" in member.cmdline()[-1]).kill()
    assert finish(process) == undisturbed()


def test_workers_that_start_together_on_an_empty_cache_agree_and_leave_it_usable(tmp_path, capsys):
    command = f"ber {GAINS_OPTION} --snr 14 --max-frames 50000 --power full"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    expected = rows_of(capsys, f"{command} --workers 1")
    assert finish(start(f"{command} --workers 3", env=environment)) == expected

    compiled = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nb?")}
    assert finish(start(f"{command} --workers 1", env=environment)) == expected
    assert len(compiled) > 10
    assert {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nb?")} == compiled  # nothing compiled


@posix_only
def test_a_full_disk_gives_one_line_and_loses_nothing(tmp_path, capsys):
    import resource

    command = f"ber {GAINS_OPTION} --snr 10:1:14 --max-frames 3000 --workers 1"
    expected = rows_of(capsys, command)
    limit = (3000, 3000)
    process = start(
        f"{command} --out {tmp_path}", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit)
    )
    out, err = process.communicate(timeout=240)
    assert (process.returncode, len(err.splitlines())) == (2, 1)
    assert "results.jsonl" in err and "whole" in err
    assert json.loads(out)[0] == expected[0]
    assert (tmp_path / "results.jsonl").read_bytes().endswith(b"}\n")
    assert rows_of(capsys, f"{command} --out {tmp_path}") == expected
