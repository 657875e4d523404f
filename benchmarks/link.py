"""Whole frames, from random messages to error counts: against NumPy, by stage, by scheme and under fading."""

import collections
import contextlib
import functools
import time
from collections.abc import Callable
from typing import Any
from unittest import mock

import numpy as np

import lattice
from benchmarks._curves import curve_of
from benchmarks._numpy_link import count_errors
from benchmarks._timing import fastest, target
from channel import Fading
from channel._internal import Medium
from experiments._engine.point import run_batch
from experiments._engine.stream import Stream
from experiments._output.tables import aligned
from lattice import NestedCode
from lattice._codes.codebook import Codebook
from relay._core.modem.e8 import E8Modem

GAINS = np.array([1, 1, 1, 2, 1.5])
FIGURE_2 = Fading(ar=26, br=26, ad=14, bd=0, rd=18)
SCHEMES = ("cof", "cod", "st-cod", "af", "df", "direct")
_STAGES: dict[str, list[tuple[Any, str]]] = {
    "uniform numbers": [(Stream, "random")],
    "Gaussian numbers": [(Stream, "standard_normal")],
    "messages and dithers": [(Codebook, "from_uniform"), (NestedCode, "dither")],
    "encoding (3 quantizations)": [(E8Modem, "transmit")],
    "channel": [(Medium, "send")],
    "decoding (3 quantizations)": [(E8Modem, "compute")],
    "solving and counting": [
        (Codebook, "solve"),
        (Codebook, "combine"),
        (Codebook, "wrong_bits"),
        (Codebook, "differ"),
    ],
}


def full_batch(
    scheme: str, code: NestedCode, channel: Any, snr_db: float, **options: Any
) -> tuple[Callable[[], Any], int]:
    """A call that runs one of the engine's full batches, and the number of its frames."""
    point = curve_of(scheme, code, channel, **options).at(snr_db)
    frames = point.batch_frames[1]
    return lambda: run_batch(*point.arguments(0, 0, 0, frames)), frames


def _stage_times(call: Callable[[], Any]) -> dict[str, float]:
    """Seconds in each stage, less the stages that it calls."""
    spent: dict[str, float] = collections.defaultdict(float)
    callers = ["Python in between"]

    def timed(stage: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*arguments: Any) -> Any:
            callers.append(stage)
            start = time.perf_counter()
            result = function(*arguments)
            seconds = time.perf_counter() - start
            spent[callers.pop()] += seconds
            spent[callers[-1]] -= seconds
            return result

        return wrapper

    with contextlib.ExitStack() as stack:
        for stage, places in _STAGES.items():
            for owner, name in places:
                stack.enter_context(mock.patch.object(owner, name, timed(stage, getattr(owner, name))))
        timed(callers[0], call)()
    total = sum(spent[stage] for stage in _STAGES)
    return {stage: spent[stage] for stage in _STAGES} | {"total of these": total}


def against_numpy() -> None:
    ours, frames = full_batch("cof", lattice.nested("E8", 4), GAINS, 16)
    rng, k, t = np.random.default_rng(0), np.array([1, 1]), np.array([1, 2])
    sizes = (1 << 10, 1 << 12, 1 << 14)  # NumPy gets the batch size that suits it best
    calls = {str(size): functools.partial(count_errors, GAINS, 10**1.6, 4, k, t, size, rng) for size in sizes}
    seconds = fastest({"ours": ours, **calls}, rounds=11)
    frame, baseline = seconds["ours"] / frames, min(seconds[str(size)] / size for size in sizes)
    print(f"cof with E8/4E8: {frame * 1e9:.0f} ns a frame; NumPy {baseline * 1e9:.0f} ns")
    target("times as fast as NumPy", baseline / frame, at_least=10)
    stages = min((_stage_times(ours) for _ in range(5)), key=lambda spent: spent["total of these"])
    print(
        aligned([["stage", "ns a frame"], *([name, f"{s / frames * 1e9:.0f}"] for name, s in stages.items())])
    )


def by_scheme(*names: str) -> None:
    lines = [["us a frame", *SCHEMES]]
    dearest = fading_cost = 0.0
    for name in names:
        code = lattice.nested(name, 4)
        channels = {"fixed": GAINS} | ({"fading": FIGURE_2} if code.dim == 960 else {})
        batches = {
            f"{kind} {s}": full_batch(s, code, channel, 20)
            for kind, channel in channels.items()
            for s in SCHEMES
        }
        seconds = fastest({label: call for label, (call, _) in batches.items()}, rounds=3)
        cost = {label: seconds[label] / frames for label, (_, frames) in batches.items()}
        lines += [
            [f"{name}, {kind}", *(f"{cost[f'{kind} {s}'] * 1e6:.2f}" for s in SCHEMES)] for kind in channels
        ]
        dearest = max(
            dearest, *(cost[f"{kind} {s}"] / cost[f"{kind} cof"] for kind in channels for s in SCHEMES)
        )
        if "fading" in channels:
            fading_cost = max(fading_cost, *(cost[f"fading {s}"] / cost[f"fixed {s}"] for s in SCHEMES))
    print(aligned(lines), end="")
    target("the dearest scheme over cof", dearest, at_most=2)
    target("fading over fixed gains, at worst", fading_cost, at_most=2.5)


def main() -> None:
    against_numpy()
    by_scheme("E8", "Z^960", "E8^120", "BW16^60", "Leech^40")
    by_scheme("BW64^15", "LDLC960")  # apart, since their cost depends on how near to failing they are


if __name__ == "__main__":
    main()
