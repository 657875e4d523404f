"""The backends of lattices derived from another: products, and scaled, rotated or re-expressed copies."""

import abc
import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice._algebra.shells import power_shells
from lattice._algebra.theta import Shells
from lattice._core.backend import MAX_DENSE_DIM, Backend, Decoded, Recipe, Tuning
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray, dense
from lattice._kernel.jit import kernel


@kernel
def _rotate(x: FloatArray, cos: float, sin: float, out: FloatArray) -> None:
    """Multiply each pair of coordinates, as a complex number, by ``cos + i sin``; ``out`` may be ``x``."""
    source, target = x.reshape(-1), out.reshape(-1)
    for pair in range(x.size // 2):
        i, j = np.uint64(2 * pair), np.uint64(2 * pair + 1)
        target[i], target[j] = cos * source[i] - sin * source[j], sin * source[i] + cos * source[j]


def _times_r(vectors: FloatArray) -> FloatArray:
    x, y = vectors[:, ::2], vectors[:, 1::2]
    return np.stack([x - y, x + y], axis=-1).reshape(vectors.shape)


class _Derived(Backend):
    """A lattice that is quantized and decoded through the lattice ``base``."""

    def __init__(self, owner: Any, base: Backend) -> None:
        super().__init__(owner)
        self.base, self.has_decoder = base, base.has_decoder

    @property
    def origin(self) -> Backend:
        return self.base.origin

    @property
    def finds_nearest(self) -> bool:
        return self.base.finds_nearest

    @property
    def second_moment(self) -> float:
        return self.base.owner.second_moment


class Product(_Derived):
    """``copies`` blocks side by side, each quantized on its own."""

    def __init__(self, owner: Any, block: Backend, copies: int) -> None:
        base, inner = block.factors
        super().__init__(owner, base)
        self._copies, self._width = copies * inner, base.owner.dim

    @cached_property
    def tuning(self) -> Tuning:
        return Tuning(limits=self.base.tuning.limits)

    @property
    def identity(self) -> dict[str, Any]:
        return {"block": self.base.identity, "copies": self._copies}

    @property
    def recipe(self) -> Recipe:
        return "repeated", {"block": self.base.owner, "copies": self._copies, "name": self.owner.name}

    @property
    def rank(self) -> int:
        return self._copies * self.base.rank

    @property
    def factors(self) -> tuple[Backend, int]:
        return self.base, self._copies

    def find_log_volume(self) -> float:
        return self._copies * self.base.log_volume

    @property
    def known_shells(self) -> Shells:
        return power_shells(self.base.shells, self._copies)

    @property
    def short_basis(self) -> FloatArray:
        return self._diagonal(self.base.short_basis)

    def basis(self) -> FloatArray:
        return self._diagonal(self.base.owner.generator)

    def _diagonal(self, basis: FloatArray) -> FloatArray:
        if self.owner.dim > MAX_DENSE_DIM:
            raise ValueError(f"the generator of {self.owner.name} is too large to write out; use its block's")
        return np.kron(np.eye(self._copies), basis) + 0.0

    def synthesize(self, integers: NDArray[Any]) -> FloatArray:
        return self.base.synthesize(integers.reshape(-1, self._width)).reshape(integers.shape)

    def coordinates(self, points: FloatArray) -> IntArray:
        return self.base.coordinates(points.reshape(-1, self._width)).reshape(points.shape)

    def coset(self, points: FloatArray, m: int) -> IntArray:
        return self.base.coset(points.reshape(-1, self._width), m).reshape(points.shape)

    def wrong_symbols(self, points: FloatArray, sent: IntArray) -> BoolArray:
        blocks = points.reshape(-1, self._width), sent.reshape(-1, self._width)
        return self.base.wrong_symbols(*blocks).reshape(points.shape)

    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        self.base.nearest_padded(x.reshape(-1, self._width), out.reshape(-1, self._width))

    def decode(self, y: FloatArray, variance: FloatArray | float) -> Decoded:
        if np.size(variance) > 1:
            variance = np.repeat(variance, self._copies)
        points, stalled = self.base.decode(y.reshape(-1, self._width), variance)
        if stalled is not None:
            stalled = np.asarray(stalled.reshape(len(y), self._copies).any(axis=1))
        return points.reshape(y.shape), stalled


class _Copy(_Derived):
    """A copy of the lattice ``base``, ``ratio`` times as large, which uses the quantizer of ``base``."""

    def __init__(self, owner: Any, base: Backend, ratio: float, reach: float) -> None:
        """``reach`` is the factor by which the quantizer's input limits exceed the limits of ``base``."""
        super().__init__(owner, base)
        self.ratio, self._reach = ratio, reach

    @cached_property
    def tuning(self) -> Tuning:
        tuning = self.base.tuning
        limits = tuning.limits[0] * self._reach, tuning.limits[1] * self._reach
        return Tuning(tuning.row_multiple, limits, self.base.chunk_rows, effort=self.base.effort)

    def find_log_volume(self) -> float:
        return self.base.log_volume + self.base.rank * math.log(self.ratio)

    @abc.abstractmethod
    def _map(self, vectors: FloatArray) -> FloatArray:
        """Map vectors of the base lattice to the matching vectors of this copy."""

    @property
    def rank(self) -> int:
        return self.base.rank

    @property
    def known_shells(self) -> Shells:
        return tuple((float(f"{norm * self.ratio**2:.13g}"), n) for norm, n in self.base.shells)

    @property
    def short_basis(self) -> FloatArray:
        return self._map(self.base.short_basis)

    def basis(self) -> FloatArray:
        return self._map(self.base.owner.generator)


class Scaled(_Copy):
    """``factor`` times a lattice."""

    def __init__(self, owner: Any, base: Backend, factor: float) -> None:
        super().__init__(owner, base, factor, factor)

    @property
    def identity(self) -> dict[str, Any]:
        return {"base": self.base.identity, "factor": self.ratio}

    @property
    def recipe(self) -> Recipe:
        return "scaled", {"lattice": self.base.owner, "factor": self.ratio}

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

    @property
    def recipe(self) -> Recipe:
        return "rotated", {"lattice": self.base.owner, "factor": self.factor}

    def _map(self, vectors: FloatArray) -> FloatArray:
        return self.factor * _times_r(vectors)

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

    @property
    def recipe(self) -> Recipe:
        return "framed", {"lattice": self.base.owner, "frame": self._axes}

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


def dual_as_copy(backend: Backend) -> tuple[float, bool] | None:
    """Return ``(c, rotate)`` if the dual of the lattice L is cL, or cRL with ``rotate``; otherwise None."""
    if backend.rank < backend.owner.dim or not 1e-6 < backend.cell_side < 1e6:
        return None
    basis, factor = backend.short_basis, float(f"{backend.cell_side**-2:.13g}")
    candidates = [(factor, False, basis)]
    if backend.rank % 2 == 0:
        candidates.append((float(f"{factor / math.sqrt(2):.13g}"), True, _times_r(basis)))
    for c, rotate, rows in candidates:
        products = basis @ (c * rows).T
        whole = np.rint(products)
        if np.abs(products - whole).max() <= 1e-7 and abs(np.linalg.slogdet(whole)[1]) < 0.1:
            return c, rotate
    return None


def starred(name: str) -> str:
    """The name of the dual."""
    if name.endswith("*"):
        return name[:-1]
    return name + "*" if name[0].isalpha() else f"({name})*"


def prefixed(name: str, factor: float, rotation: str = "") -> str:
    """The name of a copy, such as 2RE8."""
    prefix = ("" if abs(factor - 1) < 1e-12 else f"{factor:g}") + rotation
    return prefix + name if name[0].isalpha() or not prefix else f"{prefix}({name})"
