"""Cartesian powers of a lattice."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice._algebra.shells import power_shells
from lattice._algebra.theta import Shells
from lattice._core.backend import MAX_DENSE_DIM, Backend, Decoded, Tuning
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray

MAX_DIM = 1 << 20


class Product(Backend):
    """``copies`` blocks side by side, each quantized on its own."""

    def __init__(self, owner: Any, block: Backend, copies: int) -> None:
        super().__init__(owner)
        self._block, inner = block.factors
        self._copies, self._width = copies * inner, self._block.owner.dim
        self.has_decoder = self._block.has_decoder

    @cached_property
    def tuning(self) -> Tuning:
        return Tuning(limits=self._block.tuning.limits)

    @property
    def identity(self) -> dict[str, Any]:
        return {"block": self._block.identity, "copies": self._copies}

    @property
    def rank(self) -> int:
        return self._copies * self._block.rank

    @property
    def factors(self) -> tuple[Backend, int]:
        return self._block, self._copies

    @property
    def origin(self) -> Backend:
        return self._block.origin

    @property
    def finds_nearest(self) -> bool:
        return self._block.finds_nearest

    def find_log_volume(self) -> float:
        return self._copies * self._block.log_volume

    @property
    def second_moment(self) -> float:
        return self._block.owner.second_moment

    @property
    def known_shells(self) -> Shells:
        return power_shells(self._block.shells, self._copies)

    @property
    def short_basis(self) -> FloatArray:
        return self._diagonal(self._block.short_basis)

    def basis(self) -> FloatArray:
        return self._diagonal(self._block.owner.generator)

    def _diagonal(self, basis: FloatArray) -> FloatArray:
        if self.owner.dim > MAX_DENSE_DIM:
            raise ValueError(f"the generator of {self.owner.name} is too large to write out; use its block's")
        return np.kron(np.eye(self._copies), basis) + 0.0

    def synthesize(self, integers: NDArray[Any]) -> FloatArray:
        return self._block.synthesize(integers.reshape(-1, self._width)).reshape(integers.shape)

    def coordinates(self, points: FloatArray) -> IntArray:
        return self._block.coordinates(points.reshape(-1, self._width)).reshape(points.shape)

    def coset(self, points: FloatArray, m: int) -> IntArray:
        return self._block.coset(points.reshape(-1, self._width), m).reshape(points.shape)

    def wrong_symbols(self, points: FloatArray, sent: IntArray) -> BoolArray:
        blocks = points.reshape(-1, self._width), sent.reshape(-1, self._width)
        return self._block.wrong_symbols(*blocks).reshape(points.shape)

    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        self._block.nearest_padded(x.reshape(-1, self._width), out.reshape(-1, self._width))

    def decode(self, y: FloatArray, variance: FloatArray | float) -> Decoded:
        if np.size(variance) > 1:
            variance = np.repeat(variance, self._copies)
        points, stalled = self._block.decode(y.reshape(-1, self._width), variance)
        if stalled is not None:
            stalled = np.asarray(stalled.reshape(len(y), self._copies).any(axis=1))
        return points.reshape(y.shape), stalled
