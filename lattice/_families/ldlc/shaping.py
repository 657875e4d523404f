"""The coarse lattice of a nested LDLC code.

Its basis vector i is mᵢ times row i of U G, where G generates the fine lattice and U is unimodular. So the
digits of the fine point b G are ``b U⁻¹ mod m``, and they are linear.

In the order of the triangle, level i has the step mᵢ rᵢ, where rᵢ is the fine lattice's. The moduli are
powers of one prime, mixed so that the steps are equal on average. U = I + N ties each level to the next ones
that have a larger modulus, through random taps. That makes the coarse lattice a tree code: where the step is
short a path can branch cheaply, and each branch shifts the long steps that follow, as in trellis shaping.
"""

import functools
import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from lattice._core.base import Lattice
from lattice._families.ldlc.k_best import Search
from lattice._families.ldlc.latin import random_integers
from lattice._kernel.arrays import FloatArray, IntArray
from lattice._kernel.jit import kernel

if TYPE_CHECKING:
    from lattice._families.ldlc.low_density import LDLC

#: With a larger prime the steps differ too much for the search, and equal moduli do as well.
_PRIMES = (2, 3, 5, 7)
#: Exponents of 2 are pushed up and down in turn, so that they mix even where one would fit every level.
_SWING = 0.3
#: How many levels ahead the taps reach.
_REACH = 64


def mixed_moduli(steps: FloatArray, q: float) -> IntArray:
    """A modulus for each level with these fine steps; their geometric mean is near q.

    For a whole q they are powers of its least prime, so an equation that L/qL can solve, this code can too.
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
    """N by columns: where each starts, then the rows and the values of its entries."""
    n = len(moduli)
    sources = np.arange(n)[:, None] - np.arange(1, _REACH + 1)
    ratios = np.where(sources >= 0, np.maximum(moduli[:, None] // moduli[sources % n], 1), 1)
    # A tap shifts a level by tap / ratio of its step, so only its residue matters.
    taps = random_integers(np.random.PCG64(0), n, _REACH) % ratios
    # Two paths that part at a level differ by about half a step at the first chance.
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


class Shaping(Lattice):
    """The coarse lattice with a nesting ratio near q, or with all moduli q, quantized by K-best search."""

    exact = False

    def __init__(self, fine: "LDLC", q: float, equal: bool) -> None:
        self._fine, self._q, self._equal = fine, q, equal
        self._order, triangle = fine._matrix.triangle
        self.moduli = np.full(fine.dim, int(q)) if equal else mixed_moduli(1 / triangle.diagonal(), q)
        self._taps = _draw_taps(self.moduli)
        self.name, self.dim = f"{round(q, 3):g}{fine.name}", fine.dim
        self._log_volume = fine._log_volume + math.fsum(np.log(self.moduli))
        self._limits = fine._limits

    def __reduce__(self) -> tuple[Any, ...]:
        return shaping, (self._fine, self._q, self._equal)

    @property
    def _definition(self) -> dict[str, Any]:
        return {"fine": self._fine._identity, "q": float(self._q), "equal": self._equal}

    @property
    def _chunk_rows(self) -> int:
        return self._fine._chunk_rows

    @cached_property
    def _search(self) -> Search:
        if np.ptp(self.moduli) == 0:  # a scaled copy of the fine lattice has the same coordinates
            return self._fine._search
        factor = self._fine._matrix.triangle[1].copy()
        _mix(self._taps, factor, True)
        factor /= self.moduli[:, None]
        return Search(factor, self._fine.list_size)

    @cached_property
    def _measured_second_moment(self) -> tuple[float, float]:
        return self._search.second_moment

    def to_levels(self, coordinates: NDArray[Any]) -> NDArray[Any]:
        """b U⁻¹ for each row b of coordinates in the fine basis."""
        columns = np.ascontiguousarray(coordinates.T[self._order])
        _mix(self._taps, columns, True)
        return np.ascontiguousarray(columns.T)

    def point(self, levels: NDArray[Any]) -> FloatArray:
        """c U G for each row c."""
        columns = np.array(levels.T, np.float64, order="C")
        _mix(self._taps, columns, False)
        return self._fine._synthesize(columns[np.argsort(self._order)].T)

    def _basis(self) -> FloatArray:
        return self.point(np.diag(self.moduli))

    def _nearest(self, x: FloatArray, out: FloatArray) -> None:
        integers = self._search.run(self.to_levels(self._fine._sums(x)) / self.moduli)[0]
        out[:] = self.point(integers * self.moduli)


@functools.lru_cache(maxsize=64)
def shaping(fine: "LDLC", q: float, equal: bool) -> Shaping:
    """The one coarse lattice with these settings in this process, so that its search is built once."""
    return Shaping(fine, q, equal)
