"""Cartesian powers of a lattice."""

from functools import cached_property
from typing import Any

import numpy as np

from lattice._core.base import Lattice, Shells
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray

MAX_DIM = 1 << 20
_MAX_DENSE_DIM = 1 << 13


class Product(Lattice):
    """``copies`` blocks side by side, each quantized on its own."""

    def __init__(self, block: Lattice, copies: int, name: str | None = None) -> None:
        if not 1 <= block.dim * copies <= MAX_DIM:
            raise ValueError(f"{block.name}^{copies} must have from 1 to {MAX_DIM} dimensions")
        self.name = name or f"{block.name}^{copies}"
        self.dim, self.exact = block.dim * copies, block.exact
        self._block, inner = block._factors
        self._copies = copies * inner
        self._log_volume = self._copies * self._block._log_volume
        self._limits = self._block._limits

    @property
    def rank(self) -> int:
        return self._copies * self._block.rank

    @property
    def _factors(self) -> tuple[Lattice, int]:
        return self._block, self._copies

    @cached_property
    def _unscaled(self) -> tuple[Lattice, float]:
        block, factor = self._block._unscaled
        return repeated(block, self._copies), factor

    @property
    def _definition(self) -> dict[str, Any]:
        return {"block": self._block._identity, "copies": self._copies}

    @cached_property
    def _first_shells(self) -> Shells:
        from lattice._algebra.shells import power_shells  # late, since that module builds on this one

        return power_shells(self._block._first_shells, self._copies)

    @property
    def _finds_nearest(self) -> bool:
        return self._block._finds_nearest

    @property
    def _nestable(self) -> bool:
        return self._block._nestable

    @property
    def _short_basis(self) -> FloatArray:
        return self._diagonal(self._block._short_basis)

    def _basis(self) -> FloatArray:
        return self._diagonal(self._block.generator)

    def _synthesize(self, integers: IntArray) -> FloatArray:
        return self._block._synthesize(integers.reshape(-1, self._block.dim)).reshape(integers.shape)

    def _coordinates(self, points: FloatArray) -> IntArray:
        return self._block._coordinates(points.reshape(-1, self._block.dim)).reshape(points.shape)

    def _diagonal(self, basis: FloatArray) -> FloatArray:
        if self.dim > _MAX_DENSE_DIM:
            raise ValueError(f"the generator of {self.name} is too large to write out; use its block's")
        return np.kron(np.eye(self._copies), basis) + 0.0

    def _nearest(self, x: FloatArray, out: FloatArray) -> None:
        self._block._nearest_padded(x.reshape(-1, self._block.dim), out.reshape(-1, self._block.dim))

    def _detect(self, y: FloatArray, variance: FloatArray | float) -> tuple[FloatArray, BoolArray | None]:
        if np.size(variance) > 1:
            variance = np.repeat(variance, self._copies)
        points, stalled = self._block._detect(y.reshape(-1, self._block.dim), variance)
        if stalled is not None:
            stalled = np.asarray(stalled.reshape(len(y), self._copies).any(axis=1))
        return points.reshape(y.shape), stalled


def repeated(block: Lattice, copies: int, name: str | None = None) -> Lattice:
    """``block^copies``, which for one copy is the block itself."""
    return block if copies == 1 else Product(block, copies, name)
