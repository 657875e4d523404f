"""Z^n, the checkerboard lattice D_n and its dual (Conway and Sloane, chapters 4 and 20)."""

import math
from functools import cached_property

import numpy as np

from lattice._algebra.shells import power_shells
from lattice._algebra.theta import Shells, as_shells, power, squares, total
from lattice._core.arguments import checked
from lattice._core.backend import Tuning
from lattice._core.base import Lattice, repeated
from lattice._core.methods import EXACT
from lattice._core.registry import named_dual
from lattice._families.rounding import HALF_INTEGER_LIMITS, PARITY_OK, odd_sign, place_by_error, split
from lattice._kernel.arrays import FloatArray
from lattice._kernel.jit import kernel
from lattice._kernel.registers import bits, columns, dynamic_registers, flip, size_tag
from lattice._kernel.simd import lanes, load, maximum, rint, splat, store, where
from lattice._kernel.tiles import load_column, store_column

_MAX_NORM = 8  # the largest squared norm whose shell is counted in D_n*


@kernel
def _nearest_integers(x: FloatArray, out: FloatArray) -> None:
    for i in range(0, x.size, lanes(x)):
        store(out, i, rint(load(x, i)) + 0.0)  # adding zero turns -0 into 0


@kernel
def _nearest_checkerboard(x: FloatArray, tag: tuple[int, ...], out: FloatArray) -> None:
    """Round; if the sum is odd, round the worst coordinate the other way."""
    n, zero = columns(x, tag), splat(x, 0)
    values = dynamic_registers(x, n)
    for row in range(0, len(x), lanes(x)):
        parities, worst = bits(zero), zero
        for j in range(n):
            values[j] = load_column(x, row, j)
            _, error, parity = split(values[j])
            parities = parities ^ parity
            worst = maximum(abs(error), worst)
        error_to_reround = where(odd_sign(parities) < 0, bits(worst), PARITY_OK)
        for j in range(n):
            point, error_to_reround = place_by_error(values[j], error_to_reround, zero, zero + 1.0)
            store_column(out, row, j, point)


@kernel
def _nearest_centred(x: FloatArray, tag: tuple[int, ...], out: FloatArray) -> None:
    """Quantize to D_n* by choosing the nearer of Z^n and Z^n + (1/2, ..., 1/2).

    With e the rounding error, a half-integer saves |e| − 1/4 in squared distance over an integer.
    """
    n, zero = columns(x, tag), splat(x, 0)
    values = dynamic_registers(x, n)
    for row in range(0, len(x), lanes(x)):
        saving = zero
        for j in range(n):
            values[j] = load_column(x, row, j)
            saving += abs(split(values[j])[1]) - 0.25
        step = where(saving > 0, 0.5, zero)
        for j in range(n):
            whole, error, _ = split(values[j])
            store_column(out, row, j, whole + flip(step, error))


class _Integers(Lattice):
    name = "Z"
    dim = 1
    exact = EXACT
    _tuning = Tuning(row_multiple=8, limits=HALF_INTEGER_LIMITS)
    known_second_moment = 1 / 12
    known_shells = tuple((float(k * k), 2) for k in range(1, 4))

    def basis(self) -> FloatArray:
        return np.ones((1, 1))

    @checked
    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        _nearest_integers(x, out)


class Checkerboard(Lattice):
    """D_n: the integer vectors with an even sum."""

    exact = EXACT
    _tuning = Tuning(row_multiple=8, limits=HALF_INTEGER_LIMITS)
    _named_dual = property(named_dual)

    def __init__(self, n: int) -> None:
        self.name, self.dim = f"D{n}", n
        self._log_volume = math.log(2)
        self.known_second_moment = (1 / 12 + 1 / (2 * n * (n + 1))) / 2 ** (2 / n)

    @cached_property
    def known_shells(self) -> Shells:  # type: ignore[override]
        """D_n has the vectors of Z^n with even norms."""
        shells = power_shells(((1.0, 2), (4.0, 2), (9.0, 2)), self.dim, 6.0)
        return tuple(shell for shell in shells if shell[0] % 2 == 0)

    def basis(self) -> FloatArray:
        basis = np.eye(self.dim) - np.eye(self.dim, k=-1)
        basis[0, 1] = 1
        return basis

    @checked
    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        _nearest_checkerboard(x, size_tag(self.dim), out)


class CheckerboardDual(Lattice):
    """D_n*: the vectors whose coordinates are all integers or all halves of odd integers."""

    exact = EXACT
    _tuning = Tuning(row_multiple=8, limits=HALF_INTEGER_LIMITS)
    _named_dual = property(named_dual)

    def __init__(self, n: int) -> None:
        self.name, self.dim = f"D{n}*", n
        self._log_volume = -math.log(2)

    @cached_property
    def known_second_moment(self) -> float:  # type: ignore[override]
        """The mean squared error is n/12 − E|S|/4, for a sum S of n uniforms on (−1/2, 1/2)."""
        n = self.dim
        terms = sum((-1) ** k * math.comb(n, k) * (n - 2 * k) ** (n + 1) for k in range(n // 2 + 1))
        return (1 / 12 - terms / (math.factorial(n + 1) << n) / (4 * n)) * 2 ** (2 / n)

    @cached_property
    def known_shells(self) -> Shells:  # type: ignore[override]
        limit = 4 * _MAX_NORM
        return as_shells(total(power(squares(odd, 2, limit), self.dim, limit) for odd in range(2)), 4)

    def basis(self) -> FloatArray:
        basis = np.eye(self.dim)
        basis[-1] = 0.5
        return basis

    @checked
    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        _nearest_centred(x, size_tag(self.dim), out)


def integers(n: int = 1) -> Lattice:
    """Z^n."""
    return repeated(_Integers(), n, f"Z{n}")
