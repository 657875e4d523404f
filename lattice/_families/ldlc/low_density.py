"""The low-density lattice: all x for which H x is a vector of integers."""

import functools
import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice._codes.nested import NestedCode
from lattice._core.base import Lattice
from lattice._families.ldlc.code import ShapedCode
from lattice._families.ldlc.k_best import Search
from lattice._families.ldlc.matrix import MAX_SHAPED_DIM, Given, LatinSquare, matrix
from lattice._families.ldlc.propagation import Decoder
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray, check_range, dense

#: Counts stored under another revision are not reused. Raise it when a matrix, a code or a decision changes.
_REVISION = 1
_MAX_DENSE_DIM = 1 << 13
_POLTYREV = 1 / (2 * math.pi * math.e)  # the noise variance at a VNR of 0 dB, for volume 1


class LDLC(Lattice):
    """A low-density lattice code (Sommer, Feder and Shalvi), decoded by belief propagation.

    ``quantize`` is not exact, but it always returns a lattice point, and ``Q(x + c) = Q(x) + c`` for every
    lattice point c. It runs the decoder for a VNR of 1.5 dB. Where that leaves a longer error than noise at
    0 dB would, and ``dim`` is at most 4096, it also runs the search that shapes codes, and takes the
    nearer point.

    Attributes:
        iterations: the decoder's limit.
        list_size: the most paths that the search keeps.
    """

    exact = False
    _frames_at_once = 64

    def __init__(self, recipe: LatinSquare | Given, name: str, iterations: int, list_size: int) -> None:
        self._recipe, self._matrix = recipe, matrix(recipe)
        self.name, self.dim, self.iterations, self.list_size = name, recipe.n, iterations, list_size

    def __reduce__(self) -> tuple[Any, ...]:
        # The determinant travels along, since it takes seconds at large n.
        return ldlc, (self._recipe, self.name, self.iterations, self.list_size), {"_mean_log": self._mean_log}

    @cached_property
    def _mean_log(self) -> float:
        """log |det| / n of the recipe's matrix, without the last digits, in which machines differ."""
        return round(self._matrix.solver.log_determinant / self.dim, 13)

    @cached_property
    def _gain(self) -> float:
        """H over the recipe's matrix: a Latin square is scaled to volume 1, and a user's H is left alone."""
        return math.exp(-self._mean_log) if isinstance(self._recipe, LatinSquare) else 1.0

    @cached_property
    def _log_volume(self) -> float:
        return 0.0 if isinstance(self._recipe, LatinSquare) else -self.dim * self._mean_log

    @cached_property
    def _limits(self) -> tuple[float, float]:  # type: ignore[override]
        return 2.0**32 * self._unit, 2.0**14 * self._unit

    @property
    def parity_check(self) -> Any:
        """H, as a SciPy sparse array. ``generator`` is the transpose of its inverse."""
        return self._matrix.h * self._gain

    @property
    def _definition(self) -> dict[str, Any]:
        options = {"iterations": self.iterations, "list_size": self.list_size}
        return {"ldlc": self._recipe.identity, "revision": _REVISION} | options

    @property
    def _chunk_rows(self) -> int:
        return self._frames_at_once

    @cached_property
    def _decoder(self) -> Decoder:
        return Decoder(self.parity_check * self._unit)

    @cached_property
    def _search(self) -> Search:
        """The search in this lattice, on coordinates in the order of the triangle."""
        return Search(self._matrix.triangle[1], self.list_size)

    @cached_property
    def _measured_second_moment(self) -> tuple[float, float]:
        uniform = np.random.default_rng(0).random((max(16, (1 << 17) // self.dim), self.dim))
        moments = np.square(self.mod(self._synthesize(uniform))).mean(axis=1) / self._unit**2
        return float(moments.mean()), float(moments.std(ddof=1)) / math.sqrt(len(moments))

    def _basis(self) -> FloatArray:
        if self.dim > _MAX_DENSE_DIM:
            raise ValueError(f"the generator of {self.name} is too large to write out; use its parity_check")
        return self._synthesize(np.eye(self.dim))

    def _sums(self, x: FloatArray) -> FloatArray:
        """H x for each row."""
        return np.multiply((self._matrix.h @ x.T).T, self._gain, order="C")

    def _coordinates(self, points: FloatArray) -> IntArray:
        return np.rint(self._sums(points)).astype(np.int64)

    def _synthesize(self, integers: NDArray[Any]) -> FloatArray:
        return self._matrix.solver.solve(integers) / self._gain

    def _decode(self, y: FloatArray, variance: FloatArray | float) -> tuple[FloatArray, BoolArray]:
        """``_detect`` with each point as its coordinates."""
        check_range(dense(y, np.float64), self._limits[0], self.name)
        sums = self._sums(y)
        with np.errstate(over="ignore"):  # the decoder clips the variance
            relative = np.divide(variance, self._unit**2)
        integers, _, stalled = self._decoder.run(sums, relative, self.iterations)
        self._matrix.descent.improve(sums, integers)
        return integers, stalled

    def _detect(self, y: FloatArray, variance: FloatArray | float) -> tuple[FloatArray, BoolArray]:
        coordinates, stalled = self._decode(y, variance)
        return self._synthesize(coordinates), stalled

    def _nearest(self, x: FloatArray, out: FloatArray) -> None:
        limit = _POLTYREV * self._unit**2
        decoded = self._detect(x, limit * 10**-0.15)[0]
        out[:], errors = decoded, np.square(x - decoded).mean(axis=1)
        far = np.flatnonzero(errors > limit)
        if len(far) and self.dim <= MAX_SHAPED_DIM:
            order, sums = self._matrix.triangle[0], self._sums(x[far])
            sums[:, order] = self._search.run(sums[:, order])[0]
            points = self._synthesize(sums)
            nearer = np.square(x[far] - points).mean(axis=1) < errors[far]
            out[far[nearer]] = points[nearer]

    def _own_code(self, q: float) -> NestedCode:
        return ShapedCode(self, q, False)


@functools.lru_cache(maxsize=8)
def ldlc(recipe: LatinSquare | Given, name: str, iterations: int, list_size: int) -> LDLC:
    """The one lattice with these settings in this process, so that unpickling it again costs nothing."""
    return LDLC(recipe, name, iterations, list_size)
