"""The integer lattice Z^n and the checkerboard lattice D_n (Conway and Sloane, chapters 4 and 20)."""

import math

import numpy as np

from lattice._core.base import Lattice
from lattice._core.product import Product
from lattice._families.rounding import HALF_INTEGER_LIMITS, NOBODY, odd_sign, place_by_error, split
from lattice._kernel.arrays import FloatArray
from lattice._kernel.jit import kernel
from lattice._kernel.registers import bits, columns, long_bank, size_tag
from lattice._kernel.simd import lanes, load, maximum, rint, splat, store, where
from lattice._kernel.tiles import load_column, store_column


@kernel
def _nearest_integers(x: FloatArray, out: FloatArray) -> None:
    for i in range(0, x.size, lanes(x)):
        store(out, i, rint(load(x, i)) + 0.0)  # adding zero turns -0 into 0


@kernel
def _nearest_checkerboard(x: FloatArray, tag: tuple[int, ...], out: FloatArray) -> None:
    """Round; if the sum is odd, round the worst coordinate the other way."""
    n, zero = columns(x, tag), splat(x, 0)
    values = long_bank(x, n)
    for row in range(0, len(x), lanes(x)):
        marks, worst = bits(zero), zero
        for j in range(n):
            values[j] = load_column(x, row, j)
            _, error, mark = split(values[j])
            marks, worst = marks ^ mark, maximum(abs(error), worst)
        victim = where(odd_sign(marks) < 0, bits(worst), NOBODY)
        for j in range(n):
            point, victim = place_by_error(values[j], victim, zero, zero + 1.0)
            store_column(out, row, j, point)


class _Integers(Lattice):
    name = "Z"
    dim = 1
    exact = True
    _row_multiple = 8
    _limits = HALF_INTEGER_LIMITS
    _known_second_moment = 1 / 12
    _known_shells = tuple((float(k * k), 2) for k in range(1, 4))

    def _basis(self) -> FloatArray:
        return np.ones((1, 1))

    def _nearest(self, x: FloatArray, out: FloatArray) -> None:
        _nearest_integers(x, out)


class Checkerboard(Lattice):
    """D_n: the integer vectors with an even sum."""

    exact = True
    _row_multiple = 8
    _limits = HALF_INTEGER_LIMITS

    def __init__(self, n: int) -> None:
        self.name, self.dim = f"D{n}", n
        self._log_volume = math.log(2)
        self._known_second_moment = (1 / 12 + 1 / (2 * n * (n + 1))) / 2 ** (2 / n)

    def _basis(self) -> FloatArray:
        basis = np.eye(self.dim) - np.eye(self.dim, k=-1)
        basis[0, 1] = 1
        return basis

    def _nearest(self, x: FloatArray, out: FloatArray) -> None:
        _nearest_checkerboard(x, size_tag(self.dim), out)


def integers(n: int = 1) -> Lattice:
    """Z^n."""
    return _Integers() if n == 1 else Product(_Integers(), n, name=f"Z{n}")
