"""The root lattices A_n, E6 and E7, their duals, and D_n*; each dual is dual in the very same coordinates."""

import math
from functools import cached_property

import numpy as np

from lattice._algebra.theta import as_shells, power, squares, total
from lattice._core.base import Lattice, Shells
from lattice._families.an import Simplex, SimplexDual
from lattice._families.e6_e7 import Seven, Six
from lattice._families.rounding import HALF_INTEGER_LIMITS, split
from lattice._kernel.arrays import FloatArray
from lattice._kernel.jit import kernel
from lattice._kernel.registers import columns, flip, long_bank, size_tag
from lattice._kernel.simd import lanes, splat, where
from lattice._kernel.tiles import load_column, store_column

_MAX_NORM = 8  # of the shells that are counted


@kernel
def _nearest_centred(x: FloatArray, tag: tuple[int, ...], out: FloatArray) -> None:
    """With e the rounding error, a half-integer saves |e| − 1/4 in squared distance over an integer."""
    n, zero = columns(x, tag), splat(x, 0)
    values = long_bank(x, n)
    for row in range(0, len(x), lanes(x)):
        saving = zero
        for j in range(n):
            values[j] = load_column(x, row, j)
            saving += abs(split(values[j])[1]) - 0.25
        step = where(saving > 0, 0.5, zero)
        for j in range(n):
            whole, error, _ = split(values[j])
            store_column(out, row, j, whole + flip(step, error))


class CheckerboardDual(Lattice):
    """D_n*: the vectors whose coordinates are all integers or all halves of odd integers."""

    exact = True
    _row_multiple = 8
    _limits = HALF_INTEGER_LIMITS

    def __init__(self, n: int) -> None:
        self.name, self.dim = f"D{n}*", n
        self._log_volume = -math.log(2)

    @cached_property
    def _known_second_moment(self) -> float:  # type: ignore[override]
        """The mean squared error is n/12 − E|S|/4, for a sum S of n uniforms on (−1/2, 1/2)."""
        n = self.dim
        terms = sum((-1) ** k * math.comb(n, k) * (n - 2 * k) ** (n + 1) for k in range(n // 2 + 1))
        return (1 / 12 - terms / (math.factorial(n + 1) << n) / (4 * n)) * 2 ** (2 / n)

    @cached_property
    def _known_shells(self) -> Shells:  # type: ignore[override]
        limit = 4 * _MAX_NORM
        return as_shells(total(power(squares(odd, 2, limit), self.dim, limit) for odd in range(2)), 4)

    def _basis(self) -> FloatArray:
        basis = np.eye(self.dim)
        basis[-1] = 0.5
        return basis

    def _nearest(self, x: FloatArray, out: FloatArray) -> None:
        _nearest_centred(x, size_tag(self.dim), out)


def simplex(n: int) -> Lattice:
    """A_n."""
    return Simplex(n)


def simplex_dual(n: int) -> Lattice:
    """A_n*."""
    return SimplexDual(n)


def checkerboard_dual(n: int) -> Lattice:
    """D_n*."""
    return CheckerboardDual(n)


def exceptional(n: int) -> Lattice:
    """E6 or E7."""
    return {6: Six, 7: Seven}[n](dual=False)


def exceptional_dual(n: int) -> Lattice:
    """E6* or E7*."""
    return {6: Six, 7: Seven}[n](dual=True)
