"""The quantizers beside fpylll, vectorised NumPy and a plain copy: ``python -m benchmarks.quantizers``.

Times are for one core, through ``quantize`` with its checks, on points that are uniform modulo the lattice.
The peers get their input ready-made and return it unconverted, and must find the same distances.
"""

import importlib.util
import math
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import lattice
from benchmarks import _numpy_quantizers as vectorised
from benchmarks._timing import fastest, target
from lattice import Lattice
from lattice._core.base import backend_of
from lattice._kernel.arrays import FloatArray

CHART = Path("results/benchmarks/quantizers.png")
NAMES = (
    *("Z8", "A2", "A2*", "A3", "A3*", "D4", "D4*", "D5*", "E6", "E6*", "E7", "E7*", "E8"),
    *("A16", "A16*", "D16", "D16*", "BW16", "Leech", "A1024", "A1024*", "D4096"),
)
LIST_SIZES = (1, 4, 16, 32, 64, 256, 1024)
COLUMNS = ("float64", "float32", "copy", "NumPy", "fpylll")
_SCALE = 1 << 24  # fpylll takes integers

Times = dict[str, float]
#: A call to time, and how many vectors it handles.
Job = tuple[Callable[[], object], int]


def _points(space: Lattice, count: int) -> FloatArray:
    return np.random.default_rng(0).normal(scale=4 * backend_of(space).cell_side, size=(count, space.dim))


def _per_vector(jobs: dict[str, Job], rounds: int = 5) -> Times:
    """Nanoseconds a vector."""
    seconds = fastest({name: call for name, (call, _) in jobs.items()}, rounds)
    return {name: 1e9 * seconds[name] / count for name, (_, count) in jobs.items()}


def _agree(space: Lattice, x: FloatArray, errors: FloatArray, peer: str) -> None:
    if not np.allclose(np.square(errors).sum(axis=1), np.square(space.mod(x)).sum(axis=1), rtol=0, atol=1e-3):
        raise AssertionError(f"{peer} and {space.name} find different distances")


def _fpylll(space: Lattice, x: FloatArray) -> dict[str, Job]:
    if space.dim > 24 or not importlib.util.find_spec("fpylll"):
        return {}
    from fpylll import CVP, LLL, IntegerMatrix

    basis = IntegerMatrix.from_matrix(np.rint(space.generator * _SCALE).astype(int).tolist())
    LLL.reduction(basis)
    targets = np.rint(x[:100] * _SCALE).astype(int).tolist()

    def call() -> list[tuple[int, ...]]:
        return [CVP.closest_vector(basis, each, method="fast") for each in targets]

    _agree(space, x[:100], x[:100] - np.array(call()) / _SCALE, "fpylll")
    return {"fpylll": (call, len(targets))}


def _numpy(space: Lattice, x: FloatArray) -> dict[str, Job]:
    family, y, scale = space.name.strip("0123456789"), x, 1.0
    quantizer: Callable[[FloatArray], FloatArray]
    if space.name == "E8":
        quantizer = vectorised.nearest_e8
    elif space.name == "BW16":
        x, quantizer, scale = x[:2048], vectorised.nearest_bw16, math.sqrt(2)
        y = (x.view(np.complex128) * (0.5 + 0.5j)).view(np.float64)
    elif family == "A":
        quantizer, total, root = vectorised.nearest_simplex, x.sum(axis=1)[:, None], math.sqrt(space.dim + 1)
        y = np.hstack([x - total / (root**2 + root), -total / root])
    elif family in ("Z", "D"):
        quantizer = np.rint if family == "Z" else vectorised.nearest_checkerboard
    elif family[0] == "D":
        quantizer = vectorised.nearest_checkerboard_dual
    else:
        return {}
    _agree(space, x, scale * (y - quantizer(y)), "NumPy")
    return {"NumPy": (partial(quantizer, y), len(y))}


def _compare(space: Lattice, count: int, *, numpy: bool = True) -> Times:
    x = _points(space, count)
    # The first job takes the page faults that follow when a peer has handed its temporaries back.
    jobs: dict[str, Job] = {"unreported": (x.copy, count), "copy": (x.copy, count)}
    jobs |= {kind: (partial(space.quantize, x.astype(kind)), count) for kind in COLUMNS[:2]}
    return _per_vector(jobs | _fpylll(space, x) | (_numpy(space, x) if numpy else {}))


def _print_table(title: str, rows: dict[str, Times]) -> None:
    print(f"\n{title}: ns a vector, and how many times faster float64 is")
    print(f"{'':14}" + "".join(f"{name:>11}" for name in (*COLUMNS, "x NumPy", "x fpylll")))
    for name, times in rows.items():
        cells = [times.get(column) for column in COLUMNS]
        cells += [times[peer] / times["float64"] if peer in times else None for peer in COLUMNS[3:]]
        print(f"{name:14}" + "".join(f"{cell:11.1f}" if cell else f"{'-':>11}" for cell in cells))


def _list_sizes() -> dict[str, list[float]]:
    """Microseconds a vector, for uniform points (shaping) and near the origin (decoding)."""
    rows = {}
    for n, vnr_db in ((32, 3.4), (64, 2.8), (128, 2.3)):
        timings = []
        for size in LIST_SIZES:
            space = lattice.get(f"BW{n}", list_size=size)
            x, sigma = (
                _points(space, 2000),
                backend_of(space).cell_side / math.sqrt(2 * math.pi * math.e * 10 ** (vnr_db / 10)),
            )
            uniform, noise = x[: max(20, 2000 // size)], x * (sigma / x.std())
            jobs: dict[str, Job] = {"uniform": (partial(space.quantize, uniform), len(uniform))}
            timings.append(_per_vector(jobs | {"noise": (partial(space.quantize, noise), len(noise))}, 3))
        rows[f"BW{n}, uniform"] = [each["uniform"] / 1000 for each in timings]
        rows[f"BW{n}, VNR {vnr_db} dB"] = [each["noise"] / 1000 for each in timings]
    print("\nBarnes-Wall list decoder: us a vector, by list size")
    print(f"{'':20}" + "".join(f"{size:>9}" for size in LIST_SIZES))
    for name, row in rows.items():
        print(f"{name:20}" + "".join(f"{cell:9.2f}" for cell in row))
    return rows


def _scratch(space: Lattice, x: FloatArray) -> int:
    """The most bytes in use during a call, beyond its result."""
    tracemalloc.start()
    space.quantize(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak - x.nbytes


def _growth(space: Lattice, count: int) -> None:
    many = _points(space, 4 * count)
    few = many[:count]
    times = _per_vector({str(len(x)): (partial(space.quantize, x), len(x)) for x in (few, many)}, 3)
    what = f"{space.name}, {len(many)} against {count} vectors"
    target(f"{what}, time a vector", times[str(len(many))] / times[str(count)], at_most=1.25)
    target(
        f"{what}, growth of scratch memory in kB",
        (_scratch(space, many) - _scratch(space, few)) / 1e3,
        at_most=16,
    )


def _draw(rows: dict[str, Times], lists: dict[str, list[float]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 7.5), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    for column, marker in zip(COLUMNS, "o.|s^", strict=True):
        label = f"latticesim, {column}" if column.startswith("float") else column
        left.plot([times.get(column, math.nan) for times in rows.values()], list(rows), marker, label=label)
    left.set(xscale="log", xlabel="ns a vector", title="Exact quantizers, one core")
    left.invert_yaxis()
    for number, (name, row) in enumerate(lists.items()):
        right.loglog(LIST_SIZES, row, "o--" if number % 2 else "o-", color=f"C{number // 2}", label=name)
    right.set(xlabel="list size", ylabel="µs a vector", title="Barnes-Wall list decoder")
    for axes in (left, right):
        axes.grid(alpha=0.3)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=3 if axes is left else 2)
    CHART.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(CHART, dpi=130)


def main() -> None:
    """Print the tables and the targets, and write the chart."""
    spaces = [lattice.get(name) for name in NAMES]
    named = {space.name: _compare(space, min(1 << 16, (1 << 19) // space.dim)) for space in spaces}
    _print_table("Named lattices", named)
    bases = {name: lattice.get(name).generator for name in ("E8", "BW16", "Leech")}
    bases |= {f"random {n}": np.random.default_rng(n).normal(size=(n, n)) for n in (8, 16, 24)}
    general = {name: lattice.from_generator(rows, name=f"search, {name}") for name, rows in bases.items()}
    searched = {
        name: _compare(space, 1 << 15 - space.dim // 4, numpy=False) for name, space in general.items()
    }
    _print_table("General search", searched)
    lists = _list_sizes()

    print("\nTargets")
    e8, large = lattice.get("E8"), _points(lattice.get("E8"), 1 << 20)
    times = fastest({"quantize": partial(e8.quantize, large), "copy": large.copy})
    target("E8 against NumPy, 2^16 vectors", named["E8"]["NumPy"] / named["E8"]["float64"], at_least=25)
    target("E8 over a copy, 2^20 vectors", times["quantize"] / times["copy"], at_most=2.5)
    if "fpylll" in named["E8"]:
        goals = [("BW16", named["BW16"], 300), ("Leech", named["Leech"], 400)]
        for name, row, goal in goals + [(general[name].name, row, 10) for name, row in searched.items()]:
            target(f"{name} against fpylll", row["fpylll"] / row["float64"], at_least=goal)
    else:
        print("  not compared with fpylll, which is not installed: pip install '.[bench]'")
    # Both sizes are past the caches where a kernel is quick enough for that to matter.
    for name, count in (("E8", 1 << 20), ("BW16", 1 << 19), ("Leech", 1 << 15), ("BW64", 1 << 10)):
        _growth(lattice.get(name), count)
    _growth(general["BW16"], 1 << 13)
    _draw(named | {general[name].name: row for name, row in searched.items()}, lists)
    print(f"\nChart: {CHART}")


if __name__ == "__main__":
    main()
