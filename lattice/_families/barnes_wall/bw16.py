"""The Barnes-Wall lattice in 16 dimensions, one vector to a SIMD lane.

Times (1 + i)/2 it is the union of the 32 cosets D16 + c/2, c in the Reed-Muller code RM(1, 4). Let e be a
coordinate's rounding error, a = |e| − 1/4 and s = (−1)^c. Twice the squared distance to a coset is, but for a
constant, Σ s a, plus 1 − 4 max(s a) if the rounded point has the wrong parity. One butterfly network gives
all the sums (a Hadamard transform) and all the maxima; the parity is an affine function of c.
"""

import math

import numpy as np

from lattice._algebra.theta import modular_shells
from lattice._core.backend import Tuning
from lattice._core.base import Lattice, checked
from lattice._core.methods import EXACT
from lattice._families.complex_pairs import barnes_wall_basis, restore_pair, rotate_pair, unrotated
from lattice._families.rounding import HALF_INTEGER_LIMITS, NOBODY, odd_sign, place, split
from lattice._kernel.arrays import FloatArray
from lattice._kernel.jit import inline, kernel
from lattice._kernel.registers import bank, bits, flip, load_tile, raise_bit, store_tile
from lattice._kernel.simd import Lanes, fma, lanes, maximum, minimum, splat, where

#: Bit j of entry k is the parity of j & k: the codewords that start with 0.
_WORDS = np.array([sum((j & k).bit_count() % 2 << j for j in range(16)) for k in range(16)], np.int32)


@inline
def _butterfly(a: Lanes, b: Lanes) -> tuple[Lanes, Lanes]:
    """Join two halves, each (Σ s a, max s a, max −s a), with the second as it is and negated."""
    return (
        (a[0] + b[0], maximum(a[1], b[1]), maximum(a[2], b[2])),
        (a[0] - b[0], maximum(a[1], b[2]), maximum(a[2], b[1])),
    )


@inline
def _butterflies(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Lanes:
    (a, b), (c, d) = _butterfly(a, b), _butterfly(c, d)
    (a, c), (b, d) = _butterfly(a, c), _butterfly(b, d)
    return a, b, c, d


@inline
def _leaf(error: Lanes) -> Lanes:
    return abs(error) - 0.25, abs(error) - 0.25, -(abs(error) - 0.25)


@inline
def _better(a: Lanes, b: Lanes) -> Lanes:
    """The nearer of two cosets, each (distance, codeword)."""
    return minimum(a[0], b[0]), where(a[0] < b[0], a[1], b[1])


@inline
def _both(node: Lanes, parity: Lanes, ones: Lanes, words: Lanes, k: int) -> Lanes:
    """The nearer of the cosets of a codeword and of its complement."""
    plain = fma(where(parity < 0, node[1], 0.25), -4.0, node[0])
    complement = fma(where(parity ^ ones < 0, node[2], 0.25), -4.0, -node[0])
    return minimum(plain, complement), where(complement < plain, ~words[k], words[k])


@kernel
def _nearest(x: FloatArray, out: FloatArray) -> None:
    zero = splat(x, 0)
    values, whole, errors = bank(x, 16), bank(x, 16), bank(x, 16)
    sums, highs, lows, words = bank(x, 16), bank(x, 16), bank(x, 16), bank(bits(zero), 16)
    for k in range(16):
        words[k] = splat(bits(zero), _WORDS[k])
    for row in range(0, len(x), lanes(x)):
        load_tile(x, row, values, 16)
        # In sign bits: how the parity changes under the all-ones word and under each of four generators.
        marks = ones = g0 = g1 = g2 = g3 = bits(zero)
        for j in range(0, 16, 4):
            a, b = rotate_pair(values[j], values[j + 1])
            c, d = rotate_pair(values[j + 2], values[j + 3])
            (whole[j], e0, m0), (whole[j + 1], e1, m1) = split(a), split(b)
            (whole[j + 2], e2, m2), (whole[j + 3], e3, m3) = split(c), split(d)
            errors[j], errors[j + 1], errors[j + 2], errors[j + 3] = e0, e1, e2, e3
            for k, node in enumerate(_butterflies(_leaf(e0), _leaf(e1), _leaf(e2), _leaf(e3))):
                sums[j + k], highs[j + k], lows[j + k] = node
            four = bits(e0) ^ bits(e1) ^ bits(e2) ^ bits(e3)
            marks, ones = marks ^ m0 ^ m1 ^ m2 ^ m3, ones ^ four
            g0, g1 = g0 ^ bits(e1) ^ bits(e3), g1 ^ bits(e2) ^ bits(e3)
            g2, g3 = g2 ^ four & -(j >> 2 & 1), g3 ^ four & -(j >> 3)
        parity, best = odd_sign(marks), (splat(x, np.inf), bits(zero))
        for j in range(4):
            n0, n1, n2, n3 = _butterflies(
                (sums[j], highs[j], lows[j]),
                (sums[j + 4], highs[j + 4], lows[j + 4]),
                (sums[j + 8], highs[j + 8], lows[j + 8]),
                (sums[j + 12], highs[j + 12], lows[j + 12]),
            )
            first = _better(_both(n0, parity, ones, words, j), _both(n1, parity ^ g2, ones, words, j + 4))
            second = _better(
                _both(n2, parity ^ g3, ones, words, j + 8), _both(n3, parity ^ g2 ^ g3, ones, words, j + 12)
            )
            best = _better(best, _better(first, second))
            parity ^= g0 ^ g1 & -(j & 1)
        parity, largest = odd_sign(marks), zero - 1.0
        for j in range(16):
            half = raise_bit(best[1], j)
            sums[j] = flip(abs(errors[j]) - 0.25, half)
            parity, largest = parity ^ half & bits(errors[j]), maximum(sums[j], largest)
            highs[j] = where(half < 0, 0.5, zero)
        victim = where(parity < 0, bits(largest), NOBODY)
        for j in range(0, 16, 2):
            a, victim = place(whole[j], errors[j], sums[j], victim, highs[j], fma(highs[j], -3.0, 1.0))
            k = j + 1
            b, victim = place(whole[k], errors[k], sums[k], victim, highs[k], fma(highs[k], -3.0, 1.0))
            values[j], values[k] = restore_pair(values[j], values[k], a, b)
        store_tile(out, row, values, 16)


class BW16(Lattice):
    """BW16 with Gram determinant 256 and minimum squared norm 4; coordinates are multiples of 1/2."""

    name = "BW16"
    dim = 16
    exact = EXACT
    _log_volume = math.log(16)
    _tuning = Tuning(row_multiple=8, limits=HALF_INTEGER_LIMITS)
    known_second_moment = 0.068297622
    known_shells = modular_shells(16, 2)

    def basis(self) -> FloatArray:
        return unrotated(barnes_wall_basis(16))

    @checked
    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        _nearest(x, out)
