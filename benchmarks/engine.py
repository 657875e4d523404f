"""The engine: more workers, Dask, the cost of storing, memory, resuming, and start-up."""

import contextlib
import functools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import lattice
from benchmarks._curves import curve_of
from benchmarks._timing import fastest, target
from benchmarks.link import GAINS
from experiments._engine.collect import collect
from experiments._engine.point import Point
from experiments._engine.run import Run, progress_bar
from experiments._engine.workers.base import Workers
from experiments._engine.workers.choice import open_workers
from experiments._results import journal
from experiments._results.store import Store, open_store
from experiments._results.tally import Limits, Tally

_COMMAND = [sys.executable, "-m", "experiments"]
_BER = [*_COMMAND, "ber", "--gains", "ar=1,br=1,ad=1,bd=2,rd=1.5", "--snr", "16", "--quiet"]
_FRAMES = 20_000_000


def _quietly(command: list[str], **settings: Any) -> None:
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, **settings)


@contextlib.contextmanager
def _dask(workers: int) -> Iterator[Workers]:
    """A scheduler and workers as processes of their own, as on a cluster."""
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        contact = Path(folder, "scheduler.json")
        local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        for role in [["scheduler", "--port=0"]] + [["worker", "--nthreads=1", "--no-nanny"]] * workers:
            command = [sys.executable, "-m", "dask", *role, *local, f"--scheduler-file={contact}"]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
        from distributed import Client

        with Client(scheduler_file=str(contact), set_as_default=False) as client:
            client.wait_for_workers(workers)
            address = client.scheduler.address
        yield stack.enter_context(open_workers(None, None, address))


def _measure(point: Point, frames: int, workers: Workers, store: Store | None = None) -> None:
    with progress_bar(1, shown=False) as bar:
        Run(0, workers, store, bar).measure(point, Limits(None, frames, None))


def _machine_seconds() -> float:
    """Processor time of this process and of its Dask scheduler, if it has one."""
    import psutil

    schedulers = [child for child in psutil.Process().children() if "scheduler" in child.cmdline()]
    return time.process_time() + sum(sum(child.cpu_times()[:2]) for child in schedulers)


def scaling(point: Point) -> None:
    with open_workers(1, None, None) as one, open_workers(2, None, None) as two, _dask(2) as dask:
        places = {"one worker": one, "two workers": two, "Dask, two workers": dask}
        seconds = fastest(
            {name: functools.partial(_measure, point, _FRAMES, w) for name, w in places.items()}, 3
        )
        for name, taken in seconds.items():
            print(f"{name}: {_FRAMES / taken / 1e6:.2f} million frames a second")
        target("two workers over one", seconds["one worker"] / seconds["two workers"], at_least=1.8)
        target(
            "Dask over the local pool", seconds["two workers"] / seconds["Dask, two workers"], at_least=0.9
        )

        batch = seconds["one worker"] * point.batch_frames[1] / _FRAMES
        tiny = Point(point.record, point.sampler, (1, 1))
        for name, workers in (("the local pool", two), ("Dask", dask)):
            before = _machine_seconds()
            _measure(tiny, 1000, workers)
            cost = (_machine_seconds() - before) / 1000
            print(
                f"{name}: {cost * 1e3:.2f} ms to hand out a batch of {batch * 1e3:.0f} ms, "
                f"so one core feeds {batch / cost:.0f} workers"
            )


def storing(point: Point) -> None:
    """The time inside the store is measured itself: it is far below the noise between two runs."""
    spent = 0.0
    with (
        tempfile.TemporaryDirectory() as folder,
        open_workers(1, None, None) as one,
        open_store(Path(folder)) as store,
    ):
        save = store.save

        def timed(*arguments: Any) -> None:
            nonlocal spent
            start = time.perf_counter()
            save(*arguments)
            spent += time.perf_counter() - start

        vars(store)["save"] = timed
        start = time.perf_counter()
        _measure(point, _FRAMES, one, store)
        target("share of a run spent storing (%)", 100 * spent / (time.perf_counter() - start), at_most=2)

        *_, tally = collect(point, 0, Tally(), Limits(None, 256, None), one)
        path = Path(folder, "day.jsonl")
        saves = 2 * 8640  # one every 10 s, and as many again for the first minutes of many points
        lines = [
            journal.tally_line(
                point.record.name,
                0,
                Tally(n, {name: count * n * 10**6 for name, count in tally.whole.items()}, {}, 5.0 * n),
            )
            for n in range(saves)
        ]
        path.write_bytes(b"".join([journal.header_line(), journal.record_line(point.record), *lines]))
        seconds = fastest({"read": lambda: journal.read_folders([path])}, 2)["read"]
        target(f"seconds to read a day's file of {path.stat().st_size / 1e6:.1f} MB", seconds, at_most=3)


def _peak_megabytes(frames: int) -> float:
    """The most memory of a run that simulates, stores and draws in one process."""
    with tempfile.TemporaryDirectory() as folder:
        # A small parent, because a child's peak starts from the size of the process that forks it.
        report = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=-3); "
        report += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
        command = [*_BER, "--workers", "1", "--max-frames", str(frames), "--out", folder]
        peak = int(subprocess.check_output([sys.executable, "-c", report, *command]))
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def memory() -> None:
    usual, long = _peak_megabytes(12_500_000), _peak_megabytes(125_000_000)
    target("peak memory of ten times the usual run (MB)", long, at_most=400)
    target("that over the usual run's", long / usual, at_most=1.05)


def start_up() -> None:
    tiny = [*_BER, "--workers", "1", "--max-frames", "100"]
    commands = {"help": [*_COMMAND, "--help"], "numpy": [sys.executable, "-c", "import numpy"], "tiny": tiny}
    seconds = fastest({name: functools.partial(_quietly, command) for name, command in commands.items()}, 3)
    print(f"--help takes {seconds['help']:.3f} s, and a tiny run {seconds['tiny']:.2f} s")
    target("--help over importing NumPy", seconds["help"] / seconds["numpy"], at_most=2)
    log = subprocess.check_output(tiny, env=os.environ | {"NUMBA_DEBUG_FRONTEND": "1"}, text=True)
    target("functions compiled by a tiny run", log.count("IR DUMP"), at_most=0)


def main() -> None:
    point = curve_of("cof", lattice.nested("E8", 4), GAINS).at(16)
    scaling(point)
    storing(point)
    memory()
    start_up()


if __name__ == "__main__":
    main()
