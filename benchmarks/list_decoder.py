"""What each list size of the Barnes-Wall decoder achieves: ``python -m benchmarks.list_decoder``.

The decoder commutes with lattice translations and does not use the noise variance. So the origin is sent,
with more noise than at the error rate of interest, and the errors are weighted by their likelihood ratio,
which gives an unbiased estimate at every nearby VNR.
"""

import math

import numpy as np
from scipy.optimize import brentq

import lattice
from benchmarks._timing import target
from lattice import Lattice
from lattice._core.base import backend_of
from lattice._kernel.arrays import FloatArray

RATE = 1e-4
LIST_SIZES = {"BW32": (1, 4, 16, 32), "BW64": (1, 4, 16, 32, 64, 256), "BW128": (1, 4, 16, 32, 64, 256, 1024)}
_BATCH = 5000


def _variance(space: Lattice, vnr_db: float) -> float:
    return backend_of(space).cell_side ** 2 / (2 * math.pi * math.e * 10 ** (vnr_db / 10))


def _error_norms(space: Lattice, vnr_db: float, batches: int, seed: int) -> FloatArray:
    """Squared norms of the noise vectors that the decoder does not take to the origin."""
    rng, norms = np.random.default_rng(seed), []
    for _ in range(batches):
        noise = rng.normal(scale=math.sqrt(_variance(space, vnr_db)), size=(_BATCH, space.dim))
        norms.append(np.square(noise[space.quantize(noise).any(axis=1)]).sum(axis=1))
    return np.concatenate(norms)


def _threshold(space: Lattice, drawn_db: float, batches: int, seed: int) -> tuple[float, float]:
    """The VNR in dB at which the frame error rate is ``RATE``, and its standard error."""
    norms = _error_norms(space, drawn_db, batches, seed) / _variance(space, drawn_db)

    def weights(vnr_db: float) -> FloatArray:
        ratio = 10 ** ((vnr_db - drawn_db) / 10)
        return np.exp((space.dim * math.log(ratio) - norms * (ratio - 1)) / 2) / (batches * _BATCH)

    vnr_db = brentq(lambda each: weights(each).sum() - RATE, drawn_db, drawn_db + 6)
    slope = (weights(vnr_db - 0.01).sum() - weights(vnr_db + 0.01).sum()) / 0.02
    return vnr_db, float(np.linalg.norm(weights(vnr_db)) / slope)


def _gap(space: Lattice, bound_db: float) -> tuple[float, float]:
    pilot, _ = _threshold(space, bound_db - 0.5, 1, seed=0)
    vnr_db, error = _threshold(space, pilot - 0.6, 30 if space.dim < 128 else 6, seed=1)
    return vnr_db - bound_db, error


def _shaping_gain(space: Lattice) -> float:
    x = np.random.default_rng(0).random(((1 << 23) // space.dim**2, space.dim)) @ space.generator
    return -10 * math.log10(12 * np.square(space.mod(x)).mean() / backend_of(space).cell_side ** 2)


def main() -> None:
    """Print, for each lattice and list size, the gap to the union bound and the shaping gain."""
    for name, sizes in LIST_SIZES.items():
        bound_db = brentq(lambda vnr_db, name=name: lattice.union_bound(name, vnr_db) - RATE, 0, 8)
        print(f"\n{name}: the union bound is {RATE:g} at {bound_db:.3f} dB")
        print(f"{'list size':>10}{'gap (dB)':>16}{'shaping gain (dB)':>20}")
        gaps = {}
        for size in sizes:
            space = lattice.get(name, list_size=size)
            gaps[size], error = _gap(space, bound_db)
            print(f"{size:10}{gaps[size]:9.2f} ± {error:.2f}{_shaping_gain(space):20.2f}", flush=True)
        if name == "BW64":
            default = backend_of(lattice.get(name)).identity["list_size"]
            target(f"gap in dB with the default list of {default}", gaps[default], at_most=0.3)


if __name__ == "__main__":
    main()
