"""Scaled, rotated and re-expressed copies of a lattice."""

import abc
import math
from functools import cached_property
from typing import Any

import numpy as np

from lattice._core.base import Lattice, Shells
from lattice._core.product import repeated
from lattice._kernel.arrays import BoolArray, FloatArray, dense
from lattice._kernel.jit import kernel


@kernel
def _rotate(x: FloatArray, cos: float, sin: float, out: FloatArray) -> None:
    """Multiply each pair of coordinates, as a complex number, by ``cos + i sin``; ``out`` may be ``x``."""
    source, target = x.reshape(-1), out.reshape(-1)
    for pair in range(x.size // 2):
        i, j = np.uint64(2 * pair), np.uint64(2 * pair + 1)
        target[i], target[j] = cos * source[i] - sin * source[j], sin * source[i] + cos * source[j]


class _Copy(Lattice):
    """A lattice of the same shape as another, ``ratio`` times as large, quantized by that one's kernel."""

    def __init__(self, base: Lattice, ratio: float) -> None:
        self._base, self._ratio = base, ratio
        self.name, self.dim, self.exact = base.name, base.dim, base.exact
        self._row_multiple = base._row_multiple
        self._limits = (base._limits[0] * ratio, base._limits[1] * ratio)
        self._log_volume = base._log_volume + base.rank * math.log(ratio)

    @abc.abstractmethod
    def _map(self, vectors: FloatArray) -> FloatArray:
        """The images of the base lattice's vectors."""

    @property
    def rank(self) -> int:
        return self._base.rank

    @property
    def second_moment(self) -> float:
        return self._base.second_moment

    @cached_property
    def _first_shells(self) -> Shells:
        return tuple((float(f"{norm * self._ratio**2:.13g}"), n) for norm, n in self._base._first_shells)

    @property
    def _short_basis(self) -> FloatArray:
        return self._map(self._base._short_basis)

    @property
    def _chunk_rows(self) -> int:
        return self._base._chunk_rows

    @property
    def _effort(self) -> float:
        return self._base._effort

    @property
    def _finds_nearest(self) -> bool:
        return self._base._finds_nearest

    @property
    def _nestable(self) -> bool:
        return self._base._nestable

    def _basis(self) -> FloatArray:
        return self._map(self._base.generator)


class Similar(_Copy):
    """``factor`` times a lattice."""

    def __init__(self, base: Lattice, factor: float) -> None:
        super().__init__(base, factor)
        self.name = _prefixed(base.name, factor)

    @property
    def _definition(self) -> dict[str, Any]:
        return {"base": self._base._identity, "factor": self._ratio}

    @property
    def _unscaled(self) -> tuple[Lattice, float]:
        return self._base, self._ratio

    def _map(self, vectors: FloatArray) -> FloatArray:
        return self._ratio * vectors

    def _nearest(self, x: FloatArray, out: FloatArray) -> None:
        self._base._nearest(x * (1 / self._ratio), out)
        np.multiply(out, self._ratio, out=out)

    def _detect(self, y: FloatArray, variance: FloatArray | float) -> tuple[FloatArray, BoolArray | None]:
        points, stalled = self._base._detect(y / self._ratio, variance / self._ratio**2)
        return self._ratio * points, stalled


class Rotated(_Copy):
    """``factor`` times R times a lattice, where R sends each pair of coordinates (x, y) to (x − y, x + y)."""

    def __init__(self, base: Lattice, factor: float) -> None:
        super().__init__(base, factor * math.sqrt(2))
        self.name, self._factor = _prefixed(base.name, factor, "R"), factor
        self._limits = (base._limits[0] * factor, base._limits[1] * factor)

    @property
    def _definition(self) -> dict[str, Any]:
        return {"base": self._base._identity, "factor": self._factor, "rotated": True}

    def _map(self, vectors: FloatArray) -> FloatArray:
        x, y = vectors[:, ::2], vectors[:, 1::2]
        return self._factor * np.stack([x - y, x + y], axis=-1).reshape(vectors.shape)

    def _nearest(self, x: FloatArray, out: FloatArray) -> None:
        scratch = np.empty_like(x)
        _rotate(x, 0.5 / self._factor, -0.5 / self._factor, scratch)
        self._base._nearest(scratch, out)
        _rotate(out, self._factor, self._factor, out)


class Framed(_Copy):
    """A lattice in the coordinates of ``frame``, whose rows are an orthonormal basis of its span."""

    def __init__(self, base: Lattice, frame: FloatArray) -> None:
        super().__init__(base, 1.0)
        self.dim, self._axes = len(frame), frame

    @property
    def _definition(self) -> dict[str, Any]:
        return {"base": self._base._identity, "full_rank": True}

    def _map(self, vectors: FloatArray) -> FloatArray:
        return np.einsum("ij,kj", vectors, self._axes)  # not BLAS, which would start threads

    def _nearest(self, x: FloatArray, out: FloatArray) -> None:
        embedded = dense(np.einsum("ij,jk", x, self._axes), np.float64)
        points = np.empty_like(embedded)
        self._base._nearest(embedded, points)
        out[:] = self._map(points)


def _prefixed(name: str, factor: float, rotation: str = "") -> str:
    prefix = ("" if abs(factor - 1) < 1e-12 else f"{factor:g}") + rotation
    return prefix + name if name[0].isalpha() or not prefix else f"{prefix}({name})"


def scaled(lattice: Lattice, factor: float) -> Lattice:
    """``factor`` times a lattice; a product stays a product."""
    block, copies = lattice._factors
    return repeated(Similar(block, float(factor)), copies, _prefixed(lattice.name, factor))


def rotated(lattice: Lattice, factor: float = 1.0) -> Lattice:
    """``factor`` times R times a lattice of even dimension; R alone scales it by sqrt 2."""
    block, copies = lattice._factors
    if block.dim % 2:
        block, copies = repeated(block, 2), copies // 2
    return repeated(Rotated(block, float(factor)), copies, _prefixed(lattice.name, factor, "R"))
