"""The low-density lattice: all x for which H x is a vector of integers."""

from __future__ import annotations

import functools
from typing import Any

from lattice._core.base import Backed
from lattice._families.ldlc.backend import SparseBackend
from lattice._families.ldlc.code import ShapedCodes
from lattice._families.ldlc.matrix import Given, LatinSquare


class LDLC(Backed):
    """A low-density lattice code (Sommer, Feder and Shalvi), decoded by belief propagation.

    ``quantize`` is not exact, but it always returns a lattice point, and ``Q(x + c) = Q(x) + c`` for every
    lattice point c. It runs the decoder for a VNR of 1.5 dB. Where that leaves a longer error than noise at
    0 dB would, and ``dim`` is at most 4096, it also runs the search that shapes codes, and takes the
    nearer point.

    Attributes:
        iterations: the largest number of decoder iterations.
        list_size: the most paths that the search keeps.
    """

    exact = False

    def __init__(self, recipe: LatinSquare | Given, name: str, iterations: int, list_size: int) -> None:
        self._recipe = recipe
        self.name, self.dim, self.iterations, self.list_size = name, recipe.n, iterations, list_size
        self._backend: SparseBackend = SparseBackend(self, recipe, ShapedCodes(self))

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickle the determinant too, since it takes seconds to compute at large n.
        return (
            ldlc,
            (self._recipe, self.name, self.iterations, self.list_size),
            {"_memo": {"mean_log": self._backend.mean_log}},
        )

    @property
    def parity_check(self) -> Any:
        """H, as a SciPy sparse array of shape ``(dim, dim)``. ``generator`` is the transpose of its inverse.

        >>> import lattice
        >>> lattice.get("LDLC100").parity_check.nnz
        700
        """
        return self._backend.parity_check


@functools.lru_cache(maxsize=8)
def ldlc(recipe: LatinSquare | Given, name: str, iterations: int, list_size: int) -> LDLC:
    """Return the lattice with these settings, cached so that unpickling it again costs nothing."""
    return LDLC(recipe, name, iterations, list_size)
