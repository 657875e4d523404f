"""The coarse lattice of a nested LDLC code.

Its basis vector i is mᵢ times row i of U G, where G generates the fine lattice and U is unimodular. So the
digits of the fine point b G are ``b U⁻¹ mod m``, and they are linear.

In the order of ``Matrix.triangle``, level i has the step mᵢ rᵢ, where rᵢ is the fine lattice's. The moduli
are powers of one prime, mixed so that the steps are equal on average. U = I + N ties each level to the next
ones that have a larger modulus, through random taps. That makes the coarse lattice a tree code: where the
step is short a path can branch cheaply, and each branch shifts the long steps that follow, as in trellis
shaping.
"""

import functools
import math
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from lattice._core.backend import Backend, Tuning
from lattice._core.base import Backed, Lattice, backend_of
from lattice._families.ldlc.backend import SparseBackend
from lattice._families.ldlc.k_best import Search
from lattice._families.ldlc.latin import random_integers
from lattice._kernel.arrays import FloatArray, IntArray
from lattice._kernel.jit import kernel

#: With a larger prime the steps differ too much for the search, and equal moduli do as well.
_PRIMES = (2, 3, 5, 7)
#: Exponents of 2 are alternately raised and lowered by this, so that the moduli vary even if all steps are
#: equal.
_SWING = 0.3
#: How many levels ahead the taps reach.
_REACH = 64


def mixed_moduli(steps: FloatArray, q: float) -> IntArray:
    """A modulus for each level with these fine steps; their geometric mean is near q.

    For a whole q they are powers of its least prime, so this code can solve every equation that L/qL can.
    """
    n = len(steps)
    prime = next((p for p in _PRIMES if q % p == 0), None) if float(q).is_integer() else 2
    if prime is None:
        return np.full(n, int(q))
    logs, total = -np.log(steps) / math.log(prime), max(1, round(n * math.log(q, prime)))
    # Reverse water-filling: a level whose fine step is too long already gets the modulus 1.
    ranked = np.sort(logs)[::-1]
    water = ((total - ranked.cumsum()) / np.arange(1, n + 1)).min()
    swing, owed, exponents = _SWING * (prime == 2), 0.0, []
    for i, target in enumerate(np.maximum(logs + water, 0).tolist()):
        owed += target
        exponents.append(min(total, max(0, round(owed + swing * (-1) ** i * (i < n - 1)))))
        owed, total = owed - exponents[-1], total - exponents[-1]
    return prime ** np.array(exponents)


def _draw_taps(moduli: IntArray) -> tuple[IntArray, IntArray, IntArray]:
    """Draw the sparse N = U − I, as the start of each column and the rows and values of its entries."""
    n = len(moduli)
    sources = np.arange(n)[:, None] - np.arange(1, _REACH + 1)
    ratios = np.where(sources >= 0, np.maximum(moduli[:, None] // moduli[sources % n], 1), 1)
    # A tap shifts a level by tap / ratio of its step, so only its residue matters.
    taps = random_integers(np.random.PCG64(0), n, _REACH) % ratios
    # Set each level's first tap so that two paths which split there differ by about half a step.
    first = np.unique(np.where(ratios > 1, sources, -1), return_index=True)[1]
    taps.flat[first] = ratios.flat[first] // 2
    taps -= ratios * (2 * taps > ratios)
    return np.append(0, np.count_nonzero(taps, axis=1).cumsum()), sources[taps != 0], taps[taps != 0]


@kernel
def _mix(taps: tuple[IntArray, IntArray, IntArray], x: NDArray[Any], inverse: bool) -> None:
    """Replace each column c of ``x`` by c U, or by c U⁻¹."""
    starts, sources, values = taps
    for step in range(len(x)):
        level = step if inverse else len(x) - 1 - step
        for entry in range(starts[level], starts[level + 1]):
            target, source, value = x[level], x[sources[entry]], -values[entry] if inverse else values[entry]
            for k in range(len(target)):
                target[k] += value * source[k]


class Levels(Backend):
    """The backend of the coarse lattice.

    It quantizes by K-best search, in the order of ``Matrix.triangle``.
    """

    def __init__(self, owner: Lattice, fine: Lattice, q: float, equal: bool) -> None:
        super().__init__(owner)
        self.fine, self._q, self._equal = cast(SparseBackend, backend_of(fine)), q, equal
        self._order, triangle = self.fine.matrix.triangle
        self.moduli = np.full(fine.dim, int(q)) if equal else mixed_moduli(1 / triangle.diagonal(), q)
        self._taps = _draw_taps(self.moduli)

    @cached_property
    def tuning(self) -> Tuning:
        return Tuning(limits=self.fine.tuning.limits, chunk_rows=self.fine.chunk_rows)

    @property
    def identity(self) -> dict[str, Any]:
        return {"fine": self.fine.identity, "q": float(self._q), "equal": self._equal}

    def find_log_volume(self) -> float:
        return self.fine.log_volume + math.fsum(np.log(self.moduli))

    @cached_property
    def search(self) -> Search:
        if np.ptp(self.moduli) == 0:  # a scaled copy of the fine lattice has the same coordinates
            return self.fine.search
        factor = self.fine.matrix.triangle[1].copy()
        _mix(self._taps, factor, True)
        factor /= self.moduli[:, None]
        return Search(factor, self.fine.owner.list_size)

    def measure_second_moment(self) -> tuple[float, float]:
        return self.search.second_moment

    def to_levels(self, coordinates: NDArray[Any]) -> NDArray[Any]:
        """b U⁻¹ for each row b of coordinates in the fine basis."""
        columns = np.ascontiguousarray(coordinates.T[self._order])
        _mix(self._taps, columns, True)
        return np.ascontiguousarray(columns.T)

    def point(self, levels: NDArray[Any]) -> FloatArray:
        """c U G for each row c."""
        columns = np.array(levels.T, np.float64, order="C")
        _mix(self._taps, columns, False)
        return self.fine.synthesize(columns[np.argsort(self._order)].T)

    def basis(self) -> FloatArray:
        return self.point(np.diag(self.moduli))

    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        integers = self.search.run(self.to_levels(self.fine.sums(x)) / self.moduli)[0]
        out[:] = self.point(integers * self.moduli)


class Shaping(Backed):
    """The coarse lattice of an LDLC with a nesting ratio near q, or with all moduli q."""

    exact = False

    def __init__(self, fine: Lattice, q: float, equal: bool) -> None:
        self._settings = fine, q, equal
        self.name, self.dim = f"{round(q, 3):g}{fine.name}", fine.dim
        self._backend = Levels(self, fine, q, equal)

    def __reduce__(self) -> tuple[Any, ...]:
        return shaping, self._settings


@functools.lru_cache(maxsize=64)
def shaping(fine: Lattice, q: float, equal: bool) -> Shaping:
    """Return the coarse lattice with these settings, cached so that its search is built once."""
    return Shaping(fine, q, equal)
