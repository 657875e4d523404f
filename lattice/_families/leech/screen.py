"""Approximate distances to the 256 cosets of ``decoder``, in 16-bit integers, 16 vectors at a time.

A register holds four times as many 16-bit integers as float64, and a rough distance is enough to rule out
nearly every coset. A point is m + 2c + 4k. Within a coset each column is free in two bits: the top bit of its
part of c, and the parity of its Σ k. Each must have a given sum over the columns. So any set of columns is
described by four distances, one for each value of its two sums. To join two sets, take for each value the
cheapest way to split it between them: a (min, +) convolution over (Z/2)².

``screen`` builds the distances from small sets to large, and each set serves many cosets:

1. ``_load`` turns the coordinates into fixed point.
2. ``_pair`` gives two coordinates' distances for each pattern of their bits of c. Two pairs make a column.
3. ``_convolve`` joins two columns into a block. The hexacode word (a, a + s, c, c + s, e, e + s) has three.
4. A coset's score joins its three blocks, with both sums zero.

Lengths are those of the standard coordinates, with minimum squared norm 32 and squared covering radius 16.
Coordinates are kept modulo 8 in steps of 1/8192, and squared distances in steps of 1/4096; sums saturate.
"""

import numpy as np

from lattice._families.complex_pairs import rotate_pair
from lattice._families.leech.golay import KINDS, TIMES_OMEGA
from lattice._kernel.arrays import FloatArray
from lattice._kernel.jit import inline
from lattice._kernel.registers import load_tile, registers, saturating_add
from lattice._kernel.simd import Lanes, convert, join, maximum, minimum, reinterpret, rint, splat, where

#: How far the score of the nearest point can lie above the least score. A coordinate at distance d is off by
#: at most 2⁻¹⁴, so its square by d/2 steps, and truncation takes less than 1 more. Both points have Σ d² <
#: 16.1, hence Σ d/2 < 10: one score is less than 10 too high, the other less than 34 too low.
MARGIN = 48
COSETS = 256

_UNIT = 8192  # 1 in fixed point, so that 16 bits wrap around at 8
_FARTHEST = 65535

_TIMES_OMEGA = np.array(TIMES_OMEGA)
#: Where a pattern's distance for even Σ k goes, by m and column. The first column absorbs the sums that
#: the top bits and the k must have (the parity and m), so that the search can ask for zero sums.
_SLOTS = np.stack([2 * KINDS + 32 * np.arange(6)[:, None]] * 2)
_SLOTS[:, 0] ^= 2 * (KINDS[0] >> 3) + np.arange(2)[:, None]


@inline
def _fixed_point(value: Lanes) -> Lanes:
    """A standard coordinate in fixed point, from ``rotate_pair``, which gives a quarter of it."""
    return convert(rint(value * (4.0 * _UNIT)), np.int32)


@inline
def _square(value: Lanes, point: int) -> Lanes:
    """Squared distance to ``point`` modulo 8."""
    distance = reinterpret(abs(value - _UNIT * point), np.uint16)
    doubled = convert(saturating_add(distance, distance), np.uint32)
    return convert((doubled * doubled) >> 16, np.uint16)


@inline
def _least_sum(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Lanes:
    """min(a + b, c + d)."""
    return minimum(saturating_add(a, b), saturating_add(c, d))


@inline
def _pair(x: Lanes, y: Lanes, m: int, table: Lanes, at: int) -> None:
    """Distances of two coordinates to m + 2 bit + 4 k, by their two bits and the parity of Σ k."""
    for pattern in range(4):
        first, second = m + 2 * (pattern & 1), m + (pattern & 2)
        x0, x1 = _square(x, first), _square(x, first + 4)
        y0, y1 = _square(y, second), _square(y, second + 4)
        table[at + 2 * pattern] = _least_sum(x0, y0, x1, y1)  # Σ k even
        table[at + 2 * pattern + 1] = _least_sum(x0, y1, x1, y0)  # Σ k odd


@inline
def _four(table: Lanes, at: int) -> Lanes:
    return table[at], table[at + 1], table[at + 2], table[at + 3]


@inline
def _join_to_zero(a: Lanes, b: Lanes) -> Lanes:
    """The least distance of two sets of columns whose sums cancel."""
    return minimum(_least_sum(a[0], b[0], a[1], b[1]), _least_sum(a[2], b[2], a[3], b[3]))


@inline
def _convolve(a: Lanes, b: Lanes) -> Lanes:
    """The four distances of two sets of columns together."""
    b0, b1, b2, b3 = b
    return (
        _join_to_zero(a, b),
        _join_to_zero(a, (b1, b0, b3, b2)),
        _join_to_zero(a, (b2, b3, b0, b1)),
        _join_to_zero(a, (b3, b2, b1, b0)),
    )


@inline
def _load(x: FloatArray, row: int, coordinates: Lanes) -> None:
    """The 24 coordinates of 16 rows, in fixed point, from four tiles of four rows."""
    tile = registers(x, 24)
    quarters = registers(_fixed_point(splat(x, 0)), 96)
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
    best = second = splat(reinterpret(splat(x, 0), np.uint16), _FARTHEST)
    coordinates = registers(reinterpret(best, np.int16), 24)
    pairs = registers(best, 16)  # 2 pairs × 4 patterns × 2 parities of Σ k
    columns = registers(best, 192)  # 6 columns × 2 parities × 4 hexacode symbols × 4 distances
    blocks = registers(best, 48)  # 3 blocks × 4 first symbols × 4 distances
    _load(x, row, coordinates)
    winner = splat(best, 0)
    for m in range(2):
        for j in range(6):
            _pair(coordinates[4 * j], coordinates[4 * j + 1], m, pairs, 0)
            _pair(coordinates[4 * j + 2], coordinates[4 * j + 3], m, pairs, 8)
            for upper in range(4):
                y0, y1 = pairs[8 + 2 * upper], pairs[9 + 2 * upper]
                for lower in range(4):
                    x0, x1 = pairs[2 * lower], pairs[2 * lower + 1]
                    at = _SLOTS[m, j, 4 * upper + lower]
                    columns[at], columns[at ^ 1] = _least_sum(x0, y0, x1, y1), _least_sum(x0, y1, x1, y0)
        for group in range(8):  # the cosets with one column parity and one s share their blocks
            parity, s = 16 * (group >> 2), group & 3
            for j in range(3):
                for h in range(4):
                    left = 64 * j + parity + 4 * h
                    right = 64 * j + 32 + parity + 4 * (h ^ s)
                    at = 16 * j + 4 * h
                    both = _convolve(_four(columns, left), _four(columns, right))
                    blocks[at], blocks[at + 1], blocks[at + 2], blocks[at + 3] = both
            for a in range(4):
                first = _four(blocks, 4 * a)
                c_plus_e = a ^ _TIMES_OMEGA[s]  # since a + c + e = ωs
                for c in range(4):
                    both = _convolve(first, _four(blocks, 16 + 4 * c))
                    score = _join_to_zero(both, _four(blocks, 32 + 4 * (c_plus_e ^ c)))
                    coset = 128 * m + 16 * group + 4 * a + c
                    scores[coset] = score
                    second = minimum(second, maximum(best, score))
                    best = minimum(best, score)
                    winner = where(best == score, coset, winner)
    return winner, best, second
