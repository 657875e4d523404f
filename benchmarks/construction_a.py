"""The speed of LDA and Trellis, in NumPy's Gaussian draws, and how time and memory grow with the length."""

import functools
import math
import time
import tracemalloc

import numpy as np

import lattice
from benchmarks._timing import fastest, target
from experiments._output.tables import aligned
from lattice._core.base import backend_of

_LENGTHS = (1000, 10_000, 100_000)
_VNR_DB, _DRAWS = 1.0, 1 << 20
_draw = functools.partial(np.random.default_rng(0).standard_normal, _DRAWS)


def decoder() -> None:
    lines = [["n", "building (s)", "iterations", "ms a frame", "ns a symbol and iteration", "draws", "bytes"]]
    lattice.get("LDA100").quantize(np.zeros(100))  # compiles
    costs = []
    for n in _LENGTHS:
        start, fine = time.perf_counter(), lattice.get(f"LDA{n}")
        backend = backend_of(fine)
        frames, variance = (
            backend.chunk_rows,
            backend.cell_side**2 / (2 * math.pi * math.e * 10 ** (_VNR_DB / 10)),
        )
        points = backend.synthesize(np.ones((1, n), np.int64))
        built = time.perf_counter() - start
        y = points + np.random.default_rng(0).normal(0, math.sqrt(variance), (frames, n))
        decode = functools.partial(backend.propagate, y, variance)  # type: ignore[attr-defined]
        tracemalloc.start()
        iterations, memory = decode()[1].mean(), tracemalloc.get_traced_memory()[1] - y.nbytes
        tracemalloc.stop()
        seconds = fastest({"decode": decode, "draw": _draw}, 3)
        each = seconds["decode"] / (frames * n * iterations)
        costs.append(each * _DRAWS / seconds["draw"])
        figures = (built, iterations, 1e3 * seconds["decode"] / frames, 1e9 * each, costs[-1])
        lines.append([str(n), *(f"{figure:.3g}" for figure in figures), f"{memory / n:.0f}"])
    print(aligned(lines), end="")
    target("draws for a symbol and iteration, at worst", max(costs), at_most=12)


def shaping() -> None:
    lines, costs = [["n", "memory", "ns a dimension", "draws", "encoding, ns a dimension"]], []
    for n, memory in [*((n, 8) for n in _LENGTHS), (1000, 4), (1000, 6), (1000, 10), (1000, 12)]:
        trellis, rng = lattice.get(f"Trellis{n}", memory=memory), np.random.default_rng(0)
        x, code = rng.normal(0, 9, (400_000 // n, n)), lattice.nested(f"LDA{n}", 4, shaping=trellis)
        calls = {
            "shape": functools.partial(trellis.quantize, x),
            "encode": functools.partial(code.encode, rng.integers(0, code.moduli, x.shape), x),
        }
        seconds = fastest(calls | {"draw": _draw}, 3)
        draws = seconds["shape"] / x.size * _DRAWS / seconds["draw"]
        costs += [draws] * (memory == 8)
        figures = (1e9 * seconds["shape"] / x.size, draws, 1e9 * seconds["encode"] / x.size)
        lines.append([str(n), str(memory), *(f"{figure:.3g}" for figure in figures)])
    print(aligned(lines), end="")
    target("draws for shaping a dimension at memory 8, at worst", max(costs), at_most=8)


def coxeter_todd() -> None:
    k12, x = lattice.get("K12"), np.random.default_rng(0).normal(0, 9, (1 << 14, 12))
    both = {"own": k12, "search": lattice.from_generator(k12.generator)}
    seconds = fastest({name: functools.partial(one.quantize, x) for name, one in both.items()})
    ratio = seconds["search"] / seconds["own"]
    print(f"K12: {1e9 * seconds['own'] / len(x):.0f} ns a vector, {ratio:.0f} times as fast as the search")


if __name__ == "__main__":
    decoder()
    shaping()
    coxeter_todd()
