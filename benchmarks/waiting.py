"""What users wait for: rare errors, short frames under fading, a first run, the gap, and threads."""

import functools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import experiments
import lattice
import relay
from benchmarks._timing import fastest, target
from benchmarks.link import FIGURE_2, GAINS, full_batch
from experiments._results.journal import read_folders

_QUIET: dict[str, Any] = {"workers": 1, "progress": False}
_FIXED: dict[str, Any] = {"power": "full", "k": (1, 1), "t": (1, 2)}
#: With the first, there is hardly any self-noise; with the second, it is over a third of the effective noise.
_CHANNELS = {"matched": GAINS, "mismatched": np.array([1.05, 0.95, 1.062, 1.969, 1.5])}
_COMMANDS = {
    "ber": "ber --gains ar=1,br=1,ad=1,bd=2,rd=1.5 --snr 10:2:18 --out",
    "throughput": "throughput --scheme cof,af --lattice Leech --fading 26,26,14,0,18 --snr 0:10:30",
}


def rare_errors(name: str, most_frames: float) -> None:
    code = lattice.nested(name, 4)
    for label, gains in _CHANNELS.items():
        scan = experiments.ber("cof", code, gains, np.arange(18, 30, 0.1), max_frames=1, **_FIXED, **_QUIET)
        snr = next(row["snr_db"] for row in scan if (row["fer_predicted"] or 1) < 1e-12)
        tilted = functools.partial(
            experiments.ber, "cof", code, gains, snr, sampling="importance", **_FIXED, **_QUIET
        )
        plain, frames = full_batch("cof", code, gains, snr)
        seconds, (row,) = fastest({"tilted": tilted, "plain": plain}, rounds=1), tilted()
        print(
            f"{name}, {label}: {row['fer']:.2e} at {snr} dB in {seconds['tilted']:.2f} s; stop: {row['stop']}"
        )
        share = relay.Receiver.for_equation([1, 1], 10 ** (snr / 10), [gains[:2]]).shares.sum()
        print(f"  self-noise at the relay: {share:.0%}")
        target("cost in plain frames", frames * seconds["tilted"] / seconds["plain"], at_most=most_frames)


def fading() -> None:
    code = lattice.nested("E8", 4)
    batches = {scheme: full_batch(scheme, code, FIGURE_2, 15) for scheme in ("cof", "cod")}
    batches["fixed"] = full_batch("cof", code, GAINS, 15)
    seconds = fastest({name: call for name, (call, _) in batches.items()})
    cost = {name: seconds[name] / frames for name, (_, frames) in batches.items()}
    for scheme, limit in (("cof", 10), ("cod", 30)):
        print(f"{scheme} with E8 under fading: {cost[scheme] * 1e6:.2f} us a frame")
        target("that over a fixed cof frame", cost[scheme] / cost["fixed"], at_most=limit)


def first_run() -> None:
    for name, line in _COMMANDS.items():
        with tempfile.TemporaryDirectory() as cache:
            seconds = []
            for run in range(2):
                out = [str(Path(cache, f"out-{run}"))] if line.endswith("--out") else []
                command, start = (
                    [sys.executable, "-m", "experiments", *line.split(), *out],
                    time.perf_counter(),
                )
                subprocess.run(
                    command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, capture_output=True, check=True
                )
                seconds.append(time.perf_counter() - start)
        print(f"{name}: {seconds[0]:.1f} s with an empty cache, then {seconds[1]:.1f} s")
        target("first over later", seconds[0] / seconds[1], at_most=3)


def gap(name: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        (row,) = experiments.gap("cof", lattice.nested(name, 4), GAINS, out=folder, progress=False)
        frames = sum(tally.count("frames") for tally in read_folders([Path(folder)]).tallies.values())
    width, seconds = (row["gap_high"] - row["gap_low"]) / 2, time.perf_counter() - start
    print(f"gap of {name}: {row['gap_db']:.3f} +/- {width:.3f} dB from {frames} frames, in {seconds:.0f} s")


def threads() -> None:
    leech, x = lattice.get("Leech"), 3 * np.random.default_rng(0).standard_normal((1 << 20, 24))
    seconds = fastest({str(count): functools.partial(leech.quantize, x, workers=count) for count in (1, 2)})
    target("Leech, two threads over one", seconds["1"] / seconds["2"], at_least=1.7)


def main() -> None:
    for name, most_frames in (("E8", 2e7), ("Leech", 2e7), ("Leech^40", 1e6)):
        rare_errors(name, most_frames)
    fading()
    threads()
    first_run()
    for name in ("E8", "Leech^40", "LDLC960"):
        gap(name)


if __name__ == "__main__":
    main()
