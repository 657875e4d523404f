"""The backend of a lattice that is given by a matrix, and quantized by exact search."""

import numbers
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice._algebra.given_basis import GivenBasis
from lattice._algebra.shells import TOLERANCE, search_shells
from lattice._algebra.theta import Shells
from lattice._core.backend import Backend, Recipe, Tuning
from lattice._kernel.arrays import FloatArray

MAX_RANK = 64


class Search(Backend):
    """Quantizes by exact search in a reduced basis. ``matrix`` is the user's generator or Gram matrix."""

    def __init__(self, owner: Any, basis: GivenBasis, matrix: NDArray[Any], gram: bool) -> None:
        super().__init__(owner)
        self._basis, self._matrix, self._gram = basis, matrix, gram

    @cached_property
    def tuning(self) -> Tuning:
        shortest = float(self._basis.tree.lengths.min())
        limits = 2.0**40 * shortest, min(2.0**18 * shortest, 1e37)
        return Tuning(limits=limits, effort=2 ** (2 + self.rank / 3))

    @property
    def identity(self) -> dict[str, Any]:
        return {"digest": self._basis.digest}

    @property
    def recipe(self) -> Recipe:
        rows = [[x if isinstance(x, numbers.Rational) else float(x) for x in row] for row in self._matrix]
        maker, keyword = ("from_gram", "gram") if self._gram else ("from_generator", "rows")
        return maker, {keyword: rows, "name": self.owner.name}

    @property
    def rank(self) -> int:
        return len(self._basis.reduced)

    @property
    def short_basis(self) -> FloatArray:
        return self._basis.reduced

    @property
    def known_shells(self) -> Shells | None:
        tolerance = self._basis.tolerance
        return search_shells(self.short_basis, tolerance) if tolerance > TOLERANCE else None

    def find_log_volume(self) -> float:
        return float(np.log(self._basis.tree.lengths).sum())

    def basis(self) -> FloatArray:
        return self._basis.given.copy()

    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        self._basis.closest(x, out)
