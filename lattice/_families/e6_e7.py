"""E6, E7 and their duals as codes over simpler lattices (Conway and Sloane, chapters 4 and 20).

E7 and E7* are √2 (Z⁷ + c/2), with c in the [7, 3] simplex code and in its dual, the Hamming code. E6 and E6*
are three hexagonal planes, each moved to one of the three classes of A2*/A2, with the classes in the ternary
repetition code and in its dual. The kernels try every codeword, one vector to a SIMD lane.
"""

import itertools
import math

import numpy as np

from lattice._algebra.theta import as_shells, product, squares, total
from lattice._core.arguments import checked
from lattice._core.backend import Tuning
from lattice._core.base import Lattice
from lattice._core.methods import EXACT
from lattice._core.registry import named_dual
from lattice._families.double_precision import IRRATIONAL_LIMITS, in_float64
from lattice._kernel.arrays import FloatArray, IntArray
from lattice._kernel.jit import inline, kernel
from lattice._kernel.registers import bits, flip, raise_bit, registers
from lattice._kernel.simd import Lanes, fma, minimum, rint, splat, where
from lattice._kernel.tiles import load_column, store_column

_ROOT2, _ROOT6 = math.sqrt(2), math.sqrt(6)
_MAX_NORM = 12  # the largest squared norm whose shell is counted
#: The simplex code; the Hamming code adds the complements.
_SIMPLEX = np.array([[(k & j).bit_count() % 2 for j in range(1, 8)] for k in range(8)])
_SIMPLEX_WORDS = _SIMPLEX @ (1 << np.arange(7))


@kernel
def _nearest_seven(x: FloatArray, dual: bool, out: FloatArray) -> None:
    """Score each codeword by a Hadamard transform, then round to half-integers where the best has a 1."""
    values, sums = registers(x, 7), registers(x, 8)
    zero = splat(x, 0)
    for row in range(0, len(x), 4):
        sums[0] = zero
        for j in range(7):
            values[j] = load_column(x, row, j) * (1 / _ROOT2)
            sums[j + 1] = abs(values[j] - rint(values[j])) - 0.25  # what a half-integer saves
        for span in (1, 2, 4):  # a Hadamard transform: the squared distances, doubled, but for a constant
            for j in range(8):
                if not j & span:
                    sums[j], sums[j + span] = sums[j] + sums[j + span], sums[j] - sums[j + span]
        best, word = splat(x, np.inf), bits(zero)
        for k in range(8):
            complement = where(sums[k] > 0, splat(word, -dual), 0)
            distance = flip(sums[k], complement)
            word = where(distance < best, complement ^ _SIMPLEX_WORDS[k], word)
            best = minimum(distance, best)
        for j in range(7):
            step = where(raise_bit(word, j) < 0, flip(zero + 0.5, values[j] - rint(values[j])), zero)
            store_column(out, row, j, (rint(values[j]) + step) * _ROOT2)


@inline
def hexagonal(u: Lanes, v: Lanes) -> tuple[Lanes, Lanes]:
    """Half the squared distance from (√2 u, √6 v) to A2, and whether the nearest (u, v) are half-integers."""
    du, dv = abs(u - rint(u)), abs(v - rint(v))
    change = fma(dv, -3.0, 1.0 - du)
    return fma(3.0 * dv, dv, fma(du, du, minimum(change, 0.0))), change < 0


@kernel
def _nearest_six(x: FloatArray, words: IntArray, out: FloatArray) -> None:
    """Find each plane's distance to each class, pick the nearest codeword, and round into its classes."""
    values, distances, classes = registers(x, 6), registers(x, 9), registers(x, 3)
    zero = splat(x, 0)
    for row in range(0, len(x), 4):
        for j in range(3):
            u, v = load_column(x, row, 2 * j) * (1 / _ROOT2), load_column(x, row, 2 * j + 1) * (1 / _ROOT6)
            values[2 * j], values[2 * j + 1], classes[j] = u, v, zero
            for k in range(3):
                distances[3 * j + k] = hexagonal(u, v - k / 3)[0]
        best = splat(x, np.inf)
        for k in range(len(words)):
            distance = distances[words[k, 0]] + distances[3 + words[k, 1]] + distances[6 + words[k, 2]]
            for j in range(3):
                classes[j] = where(distance < best, words[k, j], classes[j])
            best = minimum(distance, best)
        for j in range(3):
            u, v = values[2 * j], values[2 * j + 1] - classes[j] * (1 / 3)
            step = where(hexagonal(u, v)[1], 0.5, zero)
            store_column(out, row, 2 * j, (rint(u) + flip(step, u - rint(u)) + 0.0) * _ROOT2)
            thirds = fma(rint(v) + flip(step, v - rint(v)), 3.0, classes[j])
            store_column(out, row, 2 * j + 1, thirds * (_ROOT6 / 3))


class Seven(Lattice):
    """E7 (Gram determinant 2, minimum squared norm 2) or its dual (1/2 and 3/2)."""

    dim = 7
    exact = EXACT
    _tuning = Tuning(row_multiple=4, limits=IRRATIONAL_LIMITS)
    _named_dual = property(named_dual)

    def __init__(self, dual: bool) -> None:
        self.name, self._dual = "E7" + "*" * dual, dual
        self._log_volume = math.log(2) * (-0.5 if dual else 0.5)
        self.known_second_moment = 21361 / (161280 * 2 ** (6 / 7)) if dual else 163 / (2016 * 2 ** (1 / 7))
        limit, words = 2 * _MAX_NORM, _SIMPLEX.tolist() + (1 - _SIMPLEX).tolist() * dual
        classes = [squares(bit, 2, limit) for bit in range(2)]
        self.known_shells = as_shells(total(product((classes[c] for c in w), limit) for w in words), 2)

    def basis(self) -> FloatArray:
        """Return a basis of minimal vectors."""
        if self._dual:
            return (
                np.array(
                    [
                        [1, 1, 1, 0, 0, 0, 0],
                        [1, 0, 0, 1, -1, 0, 0],
                        [1, 0, 0, 0, 0, 1, -1],
                        [1, 0, 0, 0, 0, -1, -1],
                        [1, -1, -1, 0, 0, 0, 0],
                        [0, 0, 1, 0, 1, 1, 0],
                        [0, 0, 1, -1, 0, 0, -1],
                    ]
                )
                / _ROOT2
            )
        return np.vstack([_SIMPLEX[[1, 2, 4]], 2 * np.eye(7)[[2, 4, 5, 6]]]) / _ROOT2

    @checked
    @in_float64
    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        _nearest_seven(x, self._dual, out)


class Six(Lattice):
    """E6 (Gram determinant 3, minimum squared norm 2) or its dual (1/3 and 4/3)."""

    dim = 6
    exact = EXACT
    _tuning = Tuning(row_multiple=4, limits=IRRATIONAL_LIMITS)
    _named_dual = property(named_dual)

    def __init__(self, dual: bool) -> None:
        self.name, self._dual = "E6" + "*" * dual, dual
        self._log_volume = math.log(3) * (-0.5 if dual else 0.5)
        self.known_second_moment = 12619 / (68040 * 3 ** (5 / 6)) if dual else 5 / (56 * 3 ** (1 / 6))
        words = [
            w
            for w in itertools.product(range(3), repeat=3)
            if (sum(w) % 3 == 0 if dual else len(set(w)) == 1)
        ]
        self._words = np.array(words, np.int64)
        limit = 6 * _MAX_NORM
        planes = [
            total(
                product([squares(h, 2, limit, 3), squares(3 * h + 2 * k, 6, limit)], limit) for h in range(2)
            )
            for k in range(3)
        ]
        self.known_shells = as_shells(total(product((planes[k] for k in w), limit) for w in words), 6)

    def basis(self) -> FloatArray:
        """Return a basis of minimal vectors. Their entries are multiples of 1/√2 and 1/√6."""
        if self._dual:
            steps = [
                [1, 1, 1, -1, 0, 0],
                [1, 1, 0, 2, 0, 0],
                [1, -1, 1, 1, 0, 0],
                [1, -1, 0, -2, 0, 0],
                [0, 2, 0, 0, 0, -2],
                [0, 0, 0, 2, 1, 1],
            ]
        else:
            steps = [
                [2, 0, 0, 0, 0, 0],
                [1, 3, 0, 0, 0, 0],
                [0, 0, 2, 0, 0, 0],
                [0, 0, 1, 3, 0, 0],
                [0, 0, 0, 0, 2, 0],
                [0, 2, 0, 2, 1, -1],
            ]
        return np.array(steps) / ([_ROOT2, _ROOT6] * 3)

    @checked
    @in_float64
    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        _nearest_six(x, self._words, out)


def exceptional(n: int) -> Lattice:
    """E6 or E7."""
    return {6: Six, 7: Seven}[n](dual=False)


def exceptional_dual(n: int) -> Lattice:
    """E6* or E7*."""
    return {6: Six, 7: Seven}[n](dual=True)
