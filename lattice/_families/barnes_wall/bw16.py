"""The nearest point of the Barnes-Wall lattice in 16 dimensions, one vector to a SIMD lane.

Times (1 + i)/2 the lattice is the union of the 32 cosets D16 + c/2, c in the Reed-Muller code RM(1, 4)
(Conway and Sloane, Sphere Packings, Lattices and Groups, chapter 4). In one coset the nearest point comes
from rounding with a parity check (see ``rounding``): to an integer where c has a 0, and to a half-integer
where it has a 1. The idea is to get all 32 distances from one rounding, and to build only the winner.

Let e be a coordinate's rounding error, a = |e| − 1/4 and s = (−1)^c. Twice the squared distance to a coset
is, but for a constant, Σ s a, plus 1 − 4 max(s a) if the rounded point has the wrong parity. The sign vectors
s are the rows of a Hadamard matrix and their negatives. So ``_nearest`` goes in three steps:

1. Round each coordinate. The parity in a coset is an affine function of c, so note it for c = 0 and how each
   of the code's five generators changes it.
2. Run a fast Hadamard transform (``_butterflies``, twice) that carries the maxima along with the sums. Each
   of its 16 outputs serves a codeword and its complement (``_nearer_sign``). Keep the nearest coset.
3. Round into that coset, and reround one coordinate if the parity is wrong.
"""

import math

import numpy as np

from lattice._algebra.theta import modular_shells
from lattice._core.arguments import checked
from lattice._core.backend import Tuning
from lattice._core.base import Lattice
from lattice._core.methods import EXACT
from lattice._families.complex_pairs import barnes_wall_basis, restore_pair, rotate_pair, unrotated
from lattice._families.rounding import HALF_INTEGER_LIMITS, PARITY_OK, odd_sign, place, split
from lattice._kernel.arrays import FloatArray
from lattice._kernel.jit import inline, kernel
from lattice._kernel.registers import bits, flip, load_tile, raise_bit, registers, store_tile
from lattice._kernel.simd import Lanes, fma, lanes, maximum, minimum, splat, where

#: Bit j of entry k is the parity of j & k: the codewords that start with 0.
_WORDS = np.array([sum((j & k).bit_count() % 2 << j for j in range(16)) for k in range(16)], np.int32)


@inline
def _butterfly(a: Lanes, b: Lanes) -> tuple[Lanes, Lanes]:
    """Combine two halves into their sum and their difference. Each is (Σ s a, max s a, max −s a)."""
    a_sum, a_max, a_negated = a
    b_sum, b_max, b_negated = b
    return (
        (a_sum + b_sum, maximum(a_max, b_max), maximum(a_negated, b_negated)),
        (a_sum - b_sum, maximum(a_max, b_negated), maximum(a_negated, b_max)),
    )


@inline
def _butterflies(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Lanes:
    """Two of the transform's four stages."""
    (a, b), (c, d) = _butterfly(a, b), _butterfly(c, d)
    (a, c), (b, d) = _butterfly(a, c), _butterfly(b, d)
    return a, b, c, d


@inline
def _leaf(error: Lanes) -> Lanes:
    """One coordinate as an input of the transform."""
    a = abs(error) - 0.25
    return a, a, -a


@inline
def _nearer(a: Lanes, b: Lanes) -> Lanes:
    """The nearer of two cosets, each (distance, codeword)."""
    (a_distance, a_word), (b_distance, b_word) = a, b
    return minimum(a_distance, b_distance), where(a_distance < b_distance, a_word, b_word)


@inline
def _nearer_sign(node: Lanes, parity: Lanes, by_ones: Lanes, words: Lanes, k: int) -> Lanes:
    """The nearer of the cosets of a codeword and of its complement."""
    total, largest, negated_largest = node
    # Both leave out the constant 1, so with the right parity 1/4 stands in for the maximum.
    plain = fma(where(parity < 0, largest, 0.25), -4.0, total)
    complement = fma(where(parity ^ by_ones < 0, negated_largest, 0.25), -4.0, -total)
    return minimum(plain, complement), where(complement < plain, ~words[k], words[k])


@kernel
def _nearest(x: FloatArray, out: FloatArray) -> None:
    zero = splat(x, 0)
    values, whole, errors = registers(x, 16), registers(x, 16), registers(x, 16)
    sums, maxima, negated_maxima = registers(x, 16), registers(x, 16), registers(x, 16)
    words = registers(bits(zero), 16)
    for k in range(16):
        words[k] = splat(bits(zero), _WORDS[k])
    for row in range(0, len(x), lanes(x)):
        load_tile(x, row, values, 16)

        # Step 1, with the first two stages of the transform. The sign bits record how the parity changes
        # under the all-ones word and under each of the other four generators.
        parities = by_ones = g0 = g1 = g2 = g3 = bits(zero)
        for j in range(0, 16, 4):
            a, b = rotate_pair(values[j], values[j + 1])
            c, d = rotate_pair(values[j + 2], values[j + 3])
            whole[j], e0, p0 = split(a)
            whole[j + 1], e1, p1 = split(b)
            whole[j + 2], e2, p2 = split(c)
            whole[j + 3], e3, p3 = split(d)
            errors[j], errors[j + 1], errors[j + 2], errors[j + 3] = e0, e1, e2, e3
            for k, node in enumerate(_butterflies(_leaf(e0), _leaf(e1), _leaf(e2), _leaf(e3))):
                sums[j + k], maxima[j + k], negated_maxima[j + k] = node
            signs = bits(e0) ^ bits(e1) ^ bits(e2) ^ bits(e3)
            parities = parities ^ p0 ^ p1 ^ p2 ^ p3
            by_ones = by_ones ^ signs
            # Generator i has a 1 at the coordinates whose number has bit i.
            g0 = g0 ^ bits(e1) ^ bits(e3)
            g1 = g1 ^ bits(e2) ^ bits(e3)
            g2 = g2 ^ (signs & -(j >> 2 & 1))
            g3 = g3 ^ (signs & -(j >> 3))

        # Step 2: the last two stages, for the codewords j, j + 4, j + 8 and j + 12.
        parity = odd_sign(parities)
        best = splat(x, np.inf), bits(zero)
        for j in range(4):
            n0, n1, n2, n3 = _butterflies(
                (sums[j], maxima[j], negated_maxima[j]),
                (sums[j + 4], maxima[j + 4], negated_maxima[j + 4]),
                (sums[j + 8], maxima[j + 8], negated_maxima[j + 8]),
                (sums[j + 12], maxima[j + 12], negated_maxima[j + 12]),
            )
            c0 = _nearer_sign(n0, parity, by_ones, words, j)
            c1 = _nearer_sign(n1, parity ^ g2, by_ones, words, j + 4)
            first = _nearer(c0, c1)
            c2 = _nearer_sign(n2, parity ^ g3, by_ones, words, j + 8)
            c3 = _nearer_sign(n3, parity ^ g2 ^ g3, by_ones, words, j + 12)
            best = _nearer(best, _nearer(first, _nearer(c2, c3)))
            parity ^= g0 ^ (g1 & -(j & 1))  # on to codeword j + 1

        # Step 3. The transform's registers are free again.
        _, word = best
        sizes, steps = sums, maxima
        parity = odd_sign(parities)
        largest = zero - 1.0
        for j in range(16):
            half = raise_bit(word, j)
            sizes[j] = flip(abs(errors[j]) - 0.25, half)  # s a
            parity = parity ^ (half & bits(errors[j]))
            largest = maximum(sizes[j], largest)
            steps[j] = where(half < 0, 0.5, zero)
        error_to_reround = where(parity < 0, bits(largest), PARITY_OK)
        for j in range(0, 16, 2):
            k = j + 1
            parity_step = fma(steps[j], -3.0, 1.0)  # 1 for an integer, −1/2 for a half-integer
            a, error_to_reround = place(
                whole[j], errors[j], sizes[j], error_to_reround, steps[j], parity_step
            )
            parity_step = fma(steps[k], -3.0, 1.0)
            b, error_to_reround = place(
                whole[k], errors[k], sizes[k], error_to_reround, steps[k], parity_step
            )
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
