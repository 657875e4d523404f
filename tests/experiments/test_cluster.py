"""A real Dask scheduler and worker processes, on 127.0.0.1 with no dashboard."""

import os
import signal
import socket
import subprocess
import sys

import pytest
from support import (
    GAINS_OPTION,
    LONG_RUN,
    ROOT,
    blocks_of,
    finish,
    posix_only,
    refusal,
    rows_of,
    start,
    start_long_run,
    undisturbed,
)

distributed = pytest.importorskip("distributed")

SHORT = f"ber {GAINS_OPTION} --snr 14 --max-frames 20000"


def test_a_cluster_gives_the_counts_of_one_worker_even_if_a_worker_is_killed(cluster, tmp_path, capsys):
    workers = cluster.add_workers(2)
    process = start_long_run(f"--cluster {cluster.address}", tmp_path / "out")
    workers[0].kill()
    assert finish(process) == undisturbed()
    fading = "throughput --fading ar=9,br=9,ad=3,bd=0,rd=9 --snr 15 --max-frames 1500"
    assert rows_of(capsys, f"{fading} --cluster {cluster.address}") == rows_of(
        capsys, f"{fading} --workers 1"
    )


def test_many_short_points_print_nothing_on_standard_error(cluster):
    cluster.add_workers(2)
    process = start(f"awgn --lattice Z --vnr -9:0.2:0 --max-errors 5 --cluster {cluster.address}")
    _, err = process.communicate(timeout=240)
    assert process.returncode == 0 and not err, err


def test_a_lost_scheduler_gives_one_line_and_the_run_resumes(cluster, tmp_path, capsys):
    cluster.add_workers(1)
    process = start_long_run(f"--cluster {cluster.address}", tmp_path / "out")
    cluster.scheduler.kill()
    _, err = process.communicate(timeout=120)
    assert process.returncode == 2
    assert err.startswith("latticesim: lost the Dask scheduler") and len(err.splitlines()) == 1
    assert rows_of(capsys, f"{LONG_RUN} --workers 1 --out {tmp_path / 'out'}") == undisturbed()


def test_a_worker_with_another_sampler_is_refused(cluster, tmp_path, capsys):
    preload = tmp_path / "older.py"
    preload.write_text("from experiments._engine import point\npoint.SAMPLER_REVISION = 0\n")
    cluster.add_workers(1, f"--preload={preload}")
    assert "refused the worker at tcp://127.0.0.1" in refusal(capsys, f"{SHORT} --cluster {cluster.address}")


def test_an_unreachable_scheduler_is_refused(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("experiments._engine.workers.cluster._CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:  # bound but not listening, so nothing else can answer there
        ours.bind(("127.0.0.1", 0))
        command = f"{SHORT} --cluster tcp://127.0.0.1:{ours.getsockname()[1]} --out {tmp_path / 'out'}"
        assert "no Dask scheduler answers" in refusal(capsys, command)
    assert not (tmp_path / "out").exists()


@posix_only
def test_the_commands_of_the_cluster_page_run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    text = next(text for language, text in blocks_of(ROOT / "docs" / "cluster.md") if language == "sh")
    *services, command = text.replace("8786", str(port)).splitlines()
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setattr("experiments._engine.workers.cluster._CONNECT_SECONDS", 120)
    quiet = {"stderr": subprocess.DEVNULL, "start_new_session": True}
    processes = [subprocess.Popen([sys.executable, "-m", *line.split()[:-1]], **quiet) for line in services]
    try:
        rows = rows_of(capsys, command.removeprefix("latticesim") + " --max-frames 1000")
    finally:
        for process in processes:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
    assert [row["frames"] for row in rows] == [1000] * 4
