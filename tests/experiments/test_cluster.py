"""A real Dask scheduler and worker processes, on 127.0.0.1 with no dashboard."""

import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import (
    GAINS_OPTION,
    LONG_RUN,
    QUIET,
    ROOT,
    blocks_of,
    finish,
    posix_only,
    refusal,
    rows_of,
    start,
    start_long_run,
    undisturbed,
    wait_for,
)

import experiments

pytestmark = pytest.mark.slow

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


def coin(rng, frames, p):
    return {"frame_errors": rng.random(frames) < p}


def toss(max_frames=20_000, **where):
    return experiments.simulate(coin, {"p": [0.1]}, max_frames=max_frames, progress=False, **where)


def local_cluster(processes=True):
    return distributed.LocalCluster(
        n_workers=1,
        processes=processes,
        protocol="tcp://",
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_kwargs={"dashboard": False},
        dashboard_address="127.0.0.1:0",
    )


@pytest.mark.parametrize("processes", [True, False])
def test_a_client_or_a_cluster_object_is_used_and_left_open(tmp_path, processes):
    expected = toss(workers=1)
    with local_cluster(processes) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        for number, place in enumerate((client, cluster, client.get_executor())):
            assert toss(executor=place, workers=2, out=tmp_path / str(number)) == expected
            assert toss(cluster=place) == expected
        assert client.submit(abs, -1).result() == 1
    for place in (client, cluster):
        with pytest.raises(ValueError, match="is closed"):
            toss(executor=place)


@pytest.mark.parametrize("given", ["address", "executor"])
def test_a_run_goes_on_to_the_same_counts_after_a_restart(cluster, tmp_path, capsys, given):
    gate, reached = str(tmp_path / "gate"), str(tmp_path / "reached")

    def held(rng, frames):
        while frames == 4096 and not os.path.exists(gate):  # the first batches are smaller
            os.makedirs(reached, exist_ok=True)
            time.sleep(0.02)
        return coin(rng, frames, 0.1)

    def run(**where):
        return experiments.simulate(held, {}, max_frames=50_000, progress=False, **where)

    cluster.add_workers(1)
    with ThreadPoolExecutor(1) as thread, distributed.Client(cluster.address, set_as_default=False) as client:
        rows = thread.submit(run, cluster=cluster.address if given == "address" else client.get_executor())
        wait_for(lambda: os.path.exists(reached) or rows.done())
        client.restart(wait_for_workers=False)  # these workers have no nanny to start them again
        os.mkdir(gate)
        cluster.add_workers(1)
        assert rows.result(timeout=120) == run(workers=1)
    assert capsys.readouterr().err.count("was restarted") == 1


def test_own_code_is_refused_by_a_worker_with_another_python_even_if_it_joins_later(
    cluster, tmp_path, monkeypatch
):
    monkeypatch.setattr("experiments._engine.shipping.registered", lambda: [{}, {}])  # by other tests
    preload = tmp_path / "newer.py"
    preload.write_text(
        "from experiments._engine import pickling\npickling._python_version = lambda: '3.99'\n"
    )
    both = rf"has Python 3\.99.*from Python 3\.{sys.version_info.minor};"
    (suitable,) = cluster.add_workers(1)
    with ThreadPoolExecutor(1) as thread:
        out = tmp_path / "out"
        endless = thread.submit(toss, None, max_seconds=120, cluster=cluster.address, out=out)
        wait_for(lambda: (out / "results.jsonl").exists() and experiments.load(out))
        cluster.add_workers(1, f"--preload={preload}")
        with pytest.raises(ValueError, match=both):
            endless.result()
    suitable.kill()
    with pytest.raises(ValueError, match=both):
        toss(cluster=cluster.address)
    built_in = experiments.awgn("Z", 1, max_frames=100, cluster=cluster.address, progress=False)
    assert built_in == experiments.awgn("Z", 1, max_frames=100, **QUIET)  # no bytecode is sent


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
    text = next(
        text for language, text in blocks_of(ROOT / "docs" / "reference" / "cluster.md") if language == "sh"
    )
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
