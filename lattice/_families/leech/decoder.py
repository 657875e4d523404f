"""The nearest point of the Leech lattice: screen 256 cosets roughly, then search the likely ones exactly.

Times 2(1 + i), our points are the standard ones (Conway and Sloane, Sphere Packings, Lattices and Groups,
chapter 4): m + 2c + 4k, with m = 0 or 1, c in the Golay code and integers k with Σ k ≡ m (mod 2). Rounding
finds k for given m and c, but there are 8192 such pairs. They share most of the work if the 24 coordinates
are read as six columns of four, as in ``golay``.

A *coset* fixes m, and the column parity and the hexacode word of c: 2 × 2 × 64 choices. It is a translate of
4K, where K holds the points of (D4*)⁶ whose six *classes* in D4*/D4 add up to zero. A column's class is two
bits: whether its coordinates are half-integers, and whether their sum is odd. So within a coset each column
has four candidates, and only that sum ties the columns together.

1. ``_screen`` scores all cosets in 16-bit integers. It names the best, and as *rivals* any others that
   rounding errors could have put behind it. About 1% of uniform points have one.
2. ``_nearest_in_cosets`` searches one coset in float64. ``_column`` gives a column's distance to each class.
   The Viterbi algorithm picks the six classes; its state is their sum so far, and ``_extend`` is its step.
   Then each column is rounded into its class.
3. The rivals are searched likewise, and ``_keep_nearer`` keeps the nearest point. So the result is exact.
"""

import numpy as np

from lattice._algebra.theta import modular_shells
from lattice._core.arguments import checked
from lattice._core.backend import Tuning
from lattice._core.base import Lattice
from lattice._core.methods import EXACT
from lattice._families.complex_pairs import restore_pair, rotate_pair, unrotated
from lattice._families.double_precision import in_float64
from lattice._families.leech.golay import LEADERS, codewords
from lattice._families.leech.screen import COSETS, MARGIN, screen
from lattice._families.rounding import (
    HALF_INTEGER_LIMITS,
    PARITY_OK,
    odd_sign,
    place_by_error,
    summarize_four,
)
from lattice._kernel.arrays import FloatArray, IntArray
from lattice._kernel.jit import inline, kernel
from lattice._kernel.registers import bits, load_tile, raise_bit, registers, saturating_add, store_tile
from lattice._kernel.simd import (
    Lanes,
    fma,
    lane,
    load,
    mask_bits,
    minimum,
    reinterpret,
    splat,
    where,
)

_M_BIT = 24
#: For each coset, a codeword c, with m in the bit above it.
_COSETS = np.concatenate([LEADERS, LEADERS | 1 << _M_BIT])
_SCREEN_ROWS = 16  # vectors that are screened at once
_MAX_RIVALS = _SCREEN_ROWS * (COSETS - 1)  # of those vectors together
#: A path holds two bits for each of the six columns, and two more for the next. This is its top bit.
_TOP_CLASS_BIT = 13
#: What ``_column`` notes for rounding later. The first two are in sign bits, and the others are errors.
_ODD, _SIGNS, _LARGEST, _SMALLEST = range(4)


@inline
def _column(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Lanes:
    """A column's squared distances to the four classes, less Σ e² for its rounding errors e; and its notes.

    A class has the number 2 (half-integer) + (odd sum).
    """
    parities, signs, total, largest, smallest = summarize_four(a, b, c, d)
    odd = odd_sign(parities) < 0
    half_odd = odd_sign(parities) ^ signs < 0
    rerounded = fma(largest, -2.0, 1.0)  # 1 − 2 max |e|
    half = 1.0 - total  # Σ ((1/2 − |e|)² − e²)
    half_rerounded = fma(smallest, 2.0, 1.0 - total)
    distances = (
        where(odd, rerounded, 0.0),
        where(odd, 0.0, rerounded),
        where(half_odd, half_rerounded, half),
        where(half_odd, half, half_rerounded),
    )
    return distances, (odd_sign(parities), signs, bits(largest), bits(smallest))


@inline
def _shorter(a: Lanes, b: Lanes) -> Lanes:
    """The shorter of two paths, each (distance, classes so far)."""
    (a_distance, a_classes), (b_distance, b_classes) = a, b
    return minimum(a_distance, b_distance), where(a_distance < b_distance, a_classes, b_classes)


@inline
def _extend(p0: Lanes, p1: Lanes, p2: Lanes, p3: Lanes, distances: Lanes) -> Lanes:
    """The best of four paths, each (distance, classes so far), when path i goes on with class i."""
    d0, d1, d2, d3 = distances
    first = _shorter((p0[0] + d0, p0[1]), (p1[0] + d1, p1[1] + 1))
    second = _shorter((p2[0] + d2, p2[1] + 2), (p3[0] + d3, p3[1] + 3))
    distance, classes = _shorter(first, second)
    return distance, classes << 2


@kernel
def _nearest_in_cosets(x: FloatArray, cosets: IntArray, out: FloatArray) -> None:
    """The nearest point to each row in its own coset: a Viterbi search over the four classes."""
    zero = splat(x, 0)
    values = registers(x, 24)
    offsets = registers(x, 24)  # the coset's translate, (m + 2c) / 4
    shifted = registers(x, 24)  # the standard coordinates over 4, less the offsets
    distances = registers(x, 24)  # four classes for each column
    notes = registers(bits(zero), 24)
    for row in range(0, len(x), 4):
        load_tile(x, row, values, 24)

        # Each column's distance to each class.
        word = load(cosets, row)
        quarter_m = where(raise_bit(word, _M_BIT) < 0, 0.25, zero)
        extra = quarter_m * 4.0  # in the first coordinate, for Σ k ≡ m
        for j in range(0, 24, 4):
            four = rotate_pair(values[j], values[j + 1]) + rotate_pair(values[j + 2], values[j + 3])
            for i in range(4):
                offsets[j + i] = where(raise_bit(word, i) < 0, quarter_m + 0.5, quarter_m) + extra
                shifted[j + i] = four[i] - offsets[j + i]
                extra = zero
            near, note = _column(shifted[j], shifted[j + 1], shifted[j + 2], shifted[j + 3])
            distances[j], distances[j + 1], distances[j + 2], distances[j + 3] = near
            notes[j], notes[j + 1], notes[j + 2], notes[j + 3] = note
            word >>= 4

        # Path i is the shortest whose classes so far add up (by exclusive or) to i.
        start = bits(zero)
        p0, p1 = (distances[0], start), (distances[1], start + 4)
        p2, p3 = (distances[2], start + 8), (distances[3], start + 12)
        for j in range(4, 20, 4):
            near = (distances[j], distances[j + 1], distances[j + 2], distances[j + 3])
            p0, p1, p2, p3 = (
                _extend(p0, p1, p2, p3, near),
                _extend(p1, p0, p3, p2, near),
                _extend(p2, p3, p0, p1, near),
                _extend(p3, p2, p1, p0, near),
            )
        _, classes = _extend(p0, p1, p2, p3, (distances[20], distances[21], distances[22], distances[23]))

        # Round each column into its class. Its two bits come to the top in turn.
        classes = raise_bit(classes, _TOP_CLASS_BIT)
        for j in range(0, 24, 4):
            half = classes < 0
            wrong_parity = ((classes << 1) ^ notes[j + _ODD] ^ (classes & notes[j + _SIGNS])) < 0
            cheapest = where(half, notes[j + _SMALLEST], notes[j + _LARGEST])
            error_to_reround = where(wrong_parity, cheapest, PARITY_OK)
            step = where(half, 0.5, zero)
            parity_step = where(half, -0.5, zero + 1.0)
            for i in range(j, j + 4, 2):
                a, error_to_reround = place_by_error(shifted[i], error_to_reround, step, parity_step)
                b, error_to_reround = place_by_error(shifted[i + 1], error_to_reround, step, parity_step)
                a, b = a + offsets[i], b + offsets[i + 1]
                values[i], values[i + 1] = restore_pair(values[i], values[i + 1], a, b)
            classes <<= 2
        store_tile(out, row, values, 24)


@kernel
def _screen(x: FloatArray, cosets: IntArray, rivals: IntArray) -> tuple[int, int]:
    """Write each row's likeliest coset, and list (row, coset) for every other that might be nearer.

    Stops when the list could overflow, and returns the rows done and the length of the list.
    """
    scores = registers(reinterpret(splat(x, 0), np.uint16), COSETS)
    row = count = 0 * len(x)  # for a plain 0, Numba would compile ``screen`` a second time
    while row < len(x) and count + _MAX_RIVALS <= len(rivals):
        winner, best, second = screen(x, row, scores)
        for i in range(_SCREEN_ROWS):
            cosets[row + i] = _COSETS[lane(winner, i)]
        limit = saturating_add(best, splat(best, MARGIN))
        if mask_bits(second <= limit):
            for coset in range(COSETS):
                close = mask_bits((scores[coset] <= limit) & (winner != coset))
                if close:
                    for i in range(_SCREEN_ROWS):
                        if close >> i & 1:
                            rivals[count, 0], rivals[count, 1] = row + i, _COSETS[coset]
                            count += 1
        row += _SCREEN_ROWS
    return row, count


@kernel
def _keep_nearer(x: FloatArray, rows: IntArray, points: FloatArray, out: FloatArray) -> None:
    """Put each of ``points`` in its row of ``out`` if it is nearer to that row of ``x``."""
    for k, row in enumerate(rows):
        gain = 0.0
        for j in range(24):
            gain += (x[row, j] - out[row, j]) ** 2 - (x[row, j] - points[k, j]) ** 2
        if gain > 0:
            for j in range(24):
                out[row, j] = points[k, j]


class Leech(Lattice):
    """The Leech lattice with volume 1 and minimum squared norm 4; coordinates are multiples of 1/4."""

    name = "Leech"
    dim = 24
    exact = EXACT
    _log_volume = 0.0
    _tuning = Tuning(row_multiple=16, limits=HALF_INTEGER_LIMITS)
    known_second_moment = 0.06577
    known_shells = modular_shells(24, 1)

    def basis(self) -> FloatArray:
        """Return a basis of minimal vectors.

        Vector i ends at coordinate i, with the smallest possible entry.
        """
        basis = 4 * np.eye(24)
        basis[0, 1], basis[1:, 0] = 4, -4
        for word in codewords().tolist():
            if word.bit_count() == 8:
                basis[word.bit_length() - 1] = 2 * (word >> np.arange(24) & 1)
        basis[23], basis[23, 0] = 1, -3
        return unrotated(basis) / 2

    @checked
    @in_float64
    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        cosets, rivals = np.empty(len(x), np.int64), np.empty((2 * _SCREEN_ROWS * COSETS, 2), np.int64)
        while len(x):
            done, count = _screen(x, cosets, rivals)
            _nearest_in_cosets(x[:done], cosets, out)
            if count:
                rivals[count : count + 3] = rivals[0]  # fill the last tile
                rows, others = rivals[: count + -count % 4].T.copy()
                points = np.empty((len(rows), 24))
                _nearest_in_cosets(x[rows], others, points)
                _keep_nearer(x, rows, points, out)
            x, out = x[done:], out[done:]
