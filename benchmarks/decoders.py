"""The cost of each decoder over integer forcing, and the joint decoder's search beside fpylll."""

import collections
import functools
import importlib.util

import numpy as np

import lattice
from benchmarks._timing import fastest, target
from benchmarks.link import full_batch
from channel import Fading
from experiments._output.tables import aligned
from lattice._internal import closest_in_each
from lattice._kernel.arrays import FloatArray

_DECODERS = ("integer-forcing", "successive", "mmse", "joint")
#: The channel and its SNR in dB.
_CHANNELS = {
    "fixed gains": (np.array([1, 1, 0.7, 1.6, 1.5]), 25),
    "fading": (Fading(0, 0, 0, 0, 0, law="rayleigh"), 30),
}
_MOST_FOR_JOINT = {"fixed gains": 100, "fading": 30}
_SCALE = 1 << 24  # fpylll takes integers


def frames() -> None:
    """Whole frames of two users of E8, at full power and with the powers optimized."""
    code = lattice.nested("E8", 4)
    for kind, (channel, snr_db) in _CHANNELS.items():
        lines, ratios = [["µs for a frame", *_DECODERS]], collections.defaultdict(list)
        for scheme, power in (("direct", "full"), ("af", "full"), ("direct", "optimal"), ("af", "optimal")):
            batches = {
                name: full_batch(scheme, code, channel, snr_db, decoder=name, power=power)
                for name in _DECODERS
            }
            seconds = fastest({name: call for name, (call, _) in batches.items()}, 5)
            each = np.array([seconds[name] / batches[name][1] for name in _DECODERS])
            lines.append([f"{scheme}, {power} power", *(f"{1e6 * one:.2f}" for one in each)])
            ratios[power].append(each / each[0])
        print(aligned(lines), end="")
        for power, of_schemes in ratios.items():
            worst = dict(zip(_DECODERS, np.max(of_schemes, axis=0), strict=True))
            for name, most in (("successive", 1.5), ("joint", _MOST_FOR_JOINT[kind])):
                target(f"{kind} at {power} power, {name} over integer forcing", worst[name], at_most=most)


def _by_fpylll(bases: FloatArray, targets: FloatArray) -> FloatArray:
    from fpylll import CVP, LLL, IntegerMatrix

    found = []
    for rows, points in zip(
        *(np.rint(x * _SCALE).astype(int).tolist() for x in (bases, targets)), strict=True
    ):
        basis = LLL.reduction(IntegerMatrix.from_matrix(rows))
        found.append([CVP.closest_vector(basis, point, method="fast") for point in points])
    return np.array(found) / _SCALE


def search() -> None:
    """Two users' lattices in the metric of a random channel at 25 dB, with targets anywhere in the cell."""
    if not importlib.util.find_spec("fpylll"):
        print("  not compared with fpylll, which is not installed: pip install '.[bench]'")
        return
    rng, lines = np.random.default_rng(0), [["µs for a target", "ours", "fpylll", "speedup"]]
    for name, count, points in (("E8", 1, 2000), ("E8", 300, 1), ("BW16", 1, 100), ("BW16", 30, 1)):
        basis = lattice.get(name).generator
        rotation = np.linalg.qr(rng.normal(size=basis.shape))[0]
        gains = 10**1.25 * rng.normal(size=(count, 1, 2))
        metrics = np.linalg.cholesky(np.eye(2) + gains.swapaxes(1, 2) @ gains)
        bases = np.array(
            [np.vstack([np.kron(one[0], basis), np.kron(one[1], basis @ rotation)]) for one in metrics]
        )
        targets = rng.random((count, points, 2 * len(basis))) @ bases
        calls = {"ours": closest_in_each, "fpylll": _by_fpylll}
        if not np.allclose(closest_in_each(bases, targets) @ bases, _by_fpylll(bases, targets), atol=1e-3):
            raise RuntimeError(f"fpylll finds other points for two users of {name}")
        seconds = fastest({key: functools.partial(call, bases, targets) for key, call in calls.items()}, 3)
        ours, theirs = (1e6 * seconds[key] / (count * points) for key in calls)
        case = f"two users of {name}, {'one lattice' if count == 1 else 'a lattice for each target'}"
        lines.append([case, f"{ours:.1f}", f"{theirs:.0f}", f"{theirs / ours:.1f}"])
    print(aligned(lines), end="")


if __name__ == "__main__":
    frames()
    search()
