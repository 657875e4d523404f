"""Scaled, rotated and re-expressed copies of a lattice."""

import abc
import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice._algebra.theta import Shells
from lattice._core.backend import Backend, Decoded, Tuning
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray, dense
from lattice._kernel.jit import kernel


@kernel
def _rotate(x: FloatArray, cos: float, sin: float, out: FloatArray) -> None:
    """Multiply each pair of coordinates, as a complex number, by ``cos + i sin``; ``out`` may be ``x``."""
    source, target = x.reshape(-1), out.reshape(-1)
    for pair in range(x.size // 2):
        i, j = np.uint64(2 * pair), np.uint64(2 * pair + 1)
        target[i], target[j] = cos * source[i] - sin * source[j], sin * source[i] + cos * source[j]


class _Copy(Backend):
    """A lattice of the same shape as ``base``, ``ratio`` times as large, quantized by that one's kernel."""

    def __init__(self, owner: Any, base: Backend, ratio: float, reach: float) -> None:
        """The kernel's limits grow by the factor ``reach``."""
        super().__init__(owner)
        self.base, self.ratio, self._reach = base, ratio, reach
        self.has_decoder = base.has_decoder

    @cached_property
    def tuning(self) -> Tuning:
        tuning = self.base.tuning
        limits = tuning.limits[0] * self._reach, tuning.limits[1] * self._reach
        return Tuning(tuning.row_multiple, limits, self.base.chunk_rows, effort=self.base.effort)

    def find_log_volume(self) -> float:
        return self.base.log_volume + self.base.rank * math.log(self.ratio)

    @abc.abstractmethod
    def _map(self, vectors: FloatArray) -> FloatArray:
        """The images of the base lattice's vectors."""

    @property
    def rank(self) -> int:
        return self.base.rank

    @property
    def second_moment(self) -> float:
        return self.base.owner.second_moment

    @property
    def known_shells(self) -> Shells:
        return tuple((float(f"{norm * self.ratio**2:.13g}"), n) for norm, n in self.base.shells)

    @property
    def short_basis(self) -> FloatArray:
        return self._map(self.base.short_basis)

    @property
    def finds_nearest(self) -> bool:
        return self.base.finds_nearest

    @property
    def origin(self) -> Backend:
        return self.base.origin

    def basis(self) -> FloatArray:
        return self._map(self.base.owner.generator)


class Scaled(_Copy):
    """``factor`` times a lattice."""

    def __init__(self, owner: Any, base: Backend, factor: float) -> None:
        super().__init__(owner, base, factor, factor)

    @property
    def identity(self) -> dict[str, Any]:
        return {"base": self.base.identity, "factor": self.ratio}

    def _map(self, vectors: FloatArray) -> FloatArray:
        return self.ratio * vectors

    def synthesize(self, integers: NDArray[Any]) -> FloatArray:
        return self.ratio * self.base.synthesize(integers)

    def coordinates(self, points: FloatArray) -> IntArray:
        return self.base.coordinates(points / self.ratio)

    def wrong_symbols(self, points: FloatArray, sent: IntArray) -> BoolArray:
        return self.base.wrong_symbols(points / self.ratio, sent)

    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        self.base.nearest(x * (1 / self.ratio), out)
        np.multiply(out, self.ratio, out=out)

    def decode(self, y: FloatArray, variance: FloatArray | float) -> Decoded:
        points, stalled = self.base.decode(y / self.ratio, variance / self.ratio**2)
        return self.ratio * points, stalled


class Rotated(_Copy):
    """``factor`` times R times a lattice, where R sends each pair of coordinates (x, y) to (x − y, x + y)."""

    def __init__(self, owner: Any, base: Backend, factor: float) -> None:
        super().__init__(owner, base, factor * math.sqrt(2), factor)
        self.factor = factor

    @property
    def identity(self) -> dict[str, Any]:
        return {"base": self.base.identity, "factor": self.factor, "rotated": True}

    def _map(self, vectors: FloatArray) -> FloatArray:
        x, y = vectors[:, ::2], vectors[:, 1::2]
        return self.factor * np.stack([x - y, x + y], axis=-1).reshape(vectors.shape)

    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        scratch = np.empty_like(x)
        _rotate(x, 0.5 / self.factor, -0.5 / self.factor, scratch)
        self.base.nearest(scratch, out)
        _rotate(out, self.factor, self.factor, out)


class Framed(_Copy):
    """A lattice in the coordinates of ``frame``, whose rows are an orthonormal basis of its span."""

    def __init__(self, owner: Any, base: Backend, frame: FloatArray) -> None:
        super().__init__(owner, base, 1.0, 1.0)
        self._axes = frame

    @property
    def identity(self) -> dict[str, Any]:
        return {"base": self.base.identity, "full_rank": True}

    def _map(self, vectors: FloatArray) -> FloatArray:
        return np.einsum("ij,kj", vectors, self._axes)  # not BLAS, which would start threads

    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        embedded = dense(np.einsum("ij,jk", x, self._axes), np.float64)
        points = np.empty_like(embedded)
        self.base.nearest(embedded, points)
        out[:] = self._map(points)

    def decode(self, y: FloatArray, variance: FloatArray | float) -> Decoded:
        if not self.has_decoder:
            return super().decode(y, variance)
        points, stalled = self.base.decode(dense(np.einsum("ij,jk", y, self._axes), np.float64), variance)
        return dense(self._map(points), np.float64), stalled


def prefixed(name: str, factor: float, rotation: str = "") -> str:
    """The name of a copy, such as 2RE8."""
    prefix = ("" if abs(factor - 1) < 1e-12 else f"{factor:g}") + rotation
    return prefix + name if name[0].isalpha() or not prefix else f"{prefix}({name})"
