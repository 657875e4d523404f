"""The arithmetic of a low-density lattice, which goes through the sparse H instead of a generator."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice._codes.pairs import CodeFamily
from lattice._core.backend import MAX_DENSE_DIM, Backend, Recipe, Tuning
from lattice._core.base import Lattice
from lattice._families.ldlc.k_best import Search
from lattice._families.ldlc.matrix import MAX_SHAPED_DIM, Given, LatinSquare, matrix
from lattice._families.ldlc.propagation import Decoder
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray, check_range, dense

#: Counts stored under another revision are not reused. Raise it when a matrix, a code or a decision changes.
_REVISION = 1
_POLTYREV = 1 / (2 * math.pi * math.e)  # the noise variance at a VNR of 0 dB, for volume 1
_QUANTIZE_VNR_DB = 1.5  # the quantizer runs the decoder as if for this VNR
_FRAMES_AT_ONCE = 64


class SparseBackend(Backend):
    """Decodes by belief propagation, and finds points by solving H x = integers."""

    has_decoder = builds_own_codes = True

    def __init__(self, owner: Lattice, recipe: LatinSquare | Given, code_family: CodeFamily) -> None:
        super().__init__(owner)
        self._recipe, self.matrix, self._codes = recipe, matrix(recipe), code_family

    def codes(self, shaping: Lattice | None) -> CodeFamily | None:
        return self._codes if shaping is None else None

    @property
    def mean_log(self) -> float:
        """log |det| / n of the unscaled matrix, rounded because machines differ in the last digits."""
        if "mean_log" not in self.memo:
            self.memo["mean_log"] = round(self.matrix.solver.log_determinant / self.owner.dim, 13)
        return self.memo["mean_log"]

    @cached_property
    def _gain(self) -> float:
        """The factor that turns the recipe's matrix into H.

        It scales a Latin square to volume 1, and is 1 for a user's matrix.
        """
        return math.exp(-self.mean_log) if isinstance(self._recipe, LatinSquare) else 1.0

    def find_log_volume(self) -> float:
        return 0.0 if isinstance(self._recipe, LatinSquare) else -self.owner.dim * self.mean_log

    @cached_property
    def tuning(self) -> Tuning:
        limits = 2.0**32 * self.cell_side, 2.0**14 * self.cell_side
        return Tuning(limits=limits, chunk_rows=_FRAMES_AT_ONCE, frames_at_once=_FRAMES_AT_ONCE)

    @property
    def parity_check(self) -> Any:
        """H, as a SciPy sparse array. ``generator`` is the transpose of its inverse."""
        return self.matrix.h * self._gain

    @property
    def identity(self) -> dict[str, Any]:
        options = {"iterations": self.owner.iterations, "list_size": self.owner.list_size}
        return {"ldlc": self._recipe.identity, "revision": _REVISION} | options

    @property
    def recipe(self) -> Recipe:
        design, owner = self._recipe, self.owner
        options = {"iterations": owner.iterations, "list_size": owner.list_size}
        if isinstance(design, LatinSquare):
            options |= {"sequence": list(design.sequence), "seed": design.seed}
            return "get", {"name": f"LDLC{design.n}"} | options
        h = self.parity_check.tocoo()
        entries = {"rows": h.row, "columns": h.col, "values": h.data, "dim": owner.dim}
        return "from_parity_check", entries | options | {"name": owner.name}

    @cached_property
    def decoder(self) -> Decoder:
        return Decoder(self.parity_check * self.cell_side)

    @cached_property
    def search(self) -> Search:
        """The K-best search in this lattice. It takes coordinates in the order of ``Matrix.triangle``."""
        return Search(self.matrix.triangle[1], self.owner.list_size)

    def sample_moments(self) -> FloatArray:
        uniform = np.random.default_rng(0).random((max(16, (1 << 17) // self.owner.dim), self.owner.dim))
        return np.square(self.owner.mod(self.synthesize(uniform))).mean(axis=1) / self.cell_side**2

    def basis(self) -> FloatArray:
        if self.owner.dim > MAX_DENSE_DIM:
            raise ValueError(
                f"the generator of {self.owner.name} is too large to write out; use its parity_check"
            )
        return self.synthesize(np.eye(self.owner.dim))

    def sums(self, x: FloatArray) -> FloatArray:
        """H x for each row."""
        return np.multiply((self.matrix.h @ x.T).T, self._gain, order="C")

    def coordinates(self, points: FloatArray) -> IntArray:
        return np.rint(self.sums(points)).astype(np.int64)

    def synthesize(self, integers: NDArray[Any]) -> FloatArray:
        return self.matrix.solver.solve(integers) / self._gain

    def decode_coordinates(self, y: FloatArray, variance: FloatArray | float) -> tuple[FloatArray, BoolArray]:
        """Decode the rows of ``y``. Return the integers H x of each point x, and flags for no convergence."""
        check_range(dense(y, np.float64), self.tuning.limits[0], self.owner.name)
        sums = self.sums(y)
        with np.errstate(over="ignore"):  # the decoder clips the variance
            relative = np.divide(variance, self.cell_side**2)
        integers, _, stalled = self.decoder.run(sums, relative, self.owner.iterations)
        self.matrix.descent.improve(sums, integers)
        return integers, stalled

    def decode(self, y: FloatArray, variance: FloatArray | float) -> tuple[FloatArray, BoolArray]:
        coordinates, stalled = self.decode_coordinates(y, variance)
        return self.synthesize(coordinates), stalled

    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        limit = _POLTYREV * self.cell_side**2
        decoded = self.decode(x, limit * 10 ** (-_QUANTIZE_VNR_DB / 10))[0]
        out[:], errors = decoded, np.square(x - decoded).mean(axis=1)
        far = np.flatnonzero(errors > limit)
        if len(far) and self.owner.dim <= MAX_SHAPED_DIM:
            order, sums = self.matrix.triangle[0], self.sums(x[far])
            sums[:, order] = self.search.run(sums[:, order])[0]
            points = self.synthesize(sums)
            nearer = np.square(x[far] - points).mean(axis=1) < errors[far]
            out[far[nearer]] = points[nearer]
