"""Approximate distances to the 256 cosets of ``decoder``, in 16-bit integers, 16 vectors at a time.

Lengths are those of the standard coordinates, with minimum squared norm 32 and squared covering radius 16.
Coordinates are kept modulo 8 in steps of 1/8192, and squared distances in steps of 1/4096; sums saturate.
Within a coset each column picks a top bit and the parity of its multiples of 4, and both must add up over the
columns. So a set of columns is four distances, and joining two sets is a (min, +) convolution over (Z/2)².
"""

import numpy as np

from lattice._families.complex_pairs import rotate_pair
from lattice._families.leech.golay import KINDS, TIMES_OMEGA
from lattice._kernel.arrays import FloatArray
from lattice._kernel.jit import inline
from lattice._kernel.registers import bank, load_tile, saturating_add
from lattice._kernel.simd import Lanes, convert, join, maximum, minimum, reinterpret, rint, splat, where

#: How far the score of the nearest point can lie above the least score. A coordinate at distance d is off by
#: at most 2⁻¹⁴, so its square by d/2 steps, and truncation takes less than 1 more. Both points have
#: Σ d² < 16.1, hence Σ d/2 < 10: one score is less than 10 too high, the other less than 34 too low.
MARGIN = 48

_TIMES_OMEGA = np.array(TIMES_OMEGA)
#: Where a pattern's distance for even Σ k goes, by low bit and column. The first column absorbs the sums that
#: the top bits and the k must have (the parity and the low bit), so that the search can ask for zero sums.
_SLOTS = np.stack([2 * KINDS + 32 * np.arange(6)[:, None]] * 2)
_SLOTS[:, 0] ^= 2 * (KINDS[0] >> 3) + np.arange(2)[:, None]


@inline
def _fixed_point(value: Lanes) -> Lanes:
    return convert(rint(value * 32768.0), np.int32)


@inline
def _square(value: Lanes, point: int) -> Lanes:
    """Squared distance to ``point`` modulo 8."""
    distance = reinterpret(abs(value - 8192 * point), np.uint16)
    wide = convert(saturating_add(distance, distance), np.uint32)
    return convert((wide * wide) >> 16, np.uint16)


@inline
def _least(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Lanes:
    return minimum(saturating_add(a, b), saturating_add(c, d))


@inline
def _pair(x: Lanes, y: Lanes, low: int, table: Lanes, at: int) -> None:
    """Distances of two coordinates to low + 2 bit + 4 k, by their two bits and the parity of Σ k."""
    for pattern in range(4):
        first, second = low + 2 * (pattern & 1), low + (pattern & 2)
        x0, x1, y0, y1 = _square(x, first), _square(x, first + 4), _square(y, second), _square(y, second + 4)
        table[at + 2 * pattern], table[at + 2 * pattern + 1] = _least(x0, y0, x1, y1), _least(x0, y1, x1, y0)


@inline
def _four(table: Lanes, at: int) -> Lanes:
    return table[at], table[at + 1], table[at + 2], table[at + 3]


@inline
def _inner(a: Lanes, b: Lanes) -> Lanes:
    return minimum(_least(a[0], b[0], a[1], b[1]), _least(a[2], b[2], a[3], b[3]))


@inline
def _convolve(a: Lanes, b: Lanes) -> Lanes:
    p, q, r, s = b
    return _inner(a, b), _inner(a, (q, p, s, r)), _inner(a, (r, s, p, q)), _inner(a, (s, r, q, p))


@inline
def _load(x: FloatArray, row: int, coordinates: Lanes) -> None:
    tile = bank(x, 24)
    quarters = bank(_fixed_point(splat(x, 0)), 96)
    for quarter in range(4):
        load_tile(x, row + 4 * quarter, tile, 24)
        for j in range(0, 24, 2):
            a, b = rotate_pair(tile[j], tile[j + 1])
            quarters[4 * j + quarter], quarters[4 * j + 4 + quarter] = _fixed_point(a), _fixed_point(b)
    for j in range(24):
        a, b, c, d = _four(quarters, 4 * j)
        coordinates[j] = convert(join(join(a, b), join(c, d)), np.int16)


@inline
def screen(x: FloatArray, row: int, scores: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Fill the 256 ``scores`` of 16 rows; return the best coset, its score and the second least score."""
    best = second = splat(reinterpret(splat(x, 0), np.uint16), 65535)
    coordinates = bank(reinterpret(best, np.int16), 24)
    pairs, columns, blocks = bank(best, 16), bank(best, 192), bank(best, 48)
    _load(x, row, coordinates)
    winner = splat(best, 0)
    for low in range(2):
        for j in range(6):
            _pair(coordinates[4 * j], coordinates[4 * j + 1], low, pairs, 0)
            _pair(coordinates[4 * j + 2], coordinates[4 * j + 3], low, pairs, 8)
            for upper in range(4):
                y0, y1 = pairs[8 + 2 * upper], pairs[9 + 2 * upper]
                for lower in range(4):
                    x0, x1 = pairs[2 * lower], pairs[2 * lower + 1]
                    at = _SLOTS[low, j, 4 * upper + lower]
                    columns[at], columns[at ^ 1] = _least(x0, y0, x1, y1), _least(x0, y1, x1, y0)
        for group in range(8):
            parity, s = 16 * (group >> 2), group & 3
            for j in range(3):
                for h in range(4):
                    left, right = 64 * j + parity + 4 * h, 64 * j + 32 + parity + 4 * (h ^ s)
                    at = 16 * j + 4 * h
                    both = _convolve(_four(columns, left), _four(columns, right))
                    blocks[at], blocks[at + 1], blocks[at + 2], blocks[at + 3] = both
            for a in range(4):
                first, rest = _four(blocks, 4 * a), a ^ _TIMES_OMEGA[s]
                for c in range(4):
                    both = _convolve(first, _four(blocks, 16 + 4 * c))
                    score = _inner(both, _four(blocks, 32 + 4 * (rest ^ c)))
                    coset = 128 * low + 16 * group + 4 * a + c
                    scores[coset] = score
                    second = minimum(second, maximum(best, score))
                    best = minimum(best, score)
                    winner = where(best == score, coset, winner)
    return winner, best, second
