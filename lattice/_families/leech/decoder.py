"""The Leech lattice: a 16-bit screening of 256 cosets, then an exact search of those that can win.

Times 2(1 + i), its points are the standard ones (Conway and Sloane, chapter 4): m + 2c + 4k with m = 0 or 1,
c in the Golay code and Σ k ≡ m (mod 2). A coset fixes m, and the column parity and the hexacode word of c. It
is a translate of 4K, where K holds the points of (D4*)⁶ whose six classes in D4*/D4 add up to zero.
"""

import numpy as np

from lattice._algebra.theta import modular_shells
from lattice._core.backend import Tuning
from lattice._core.base import Lattice, checked
from lattice._core.methods import EXACT
from lattice._families.complex_pairs import restore_pair, rotate_pair, unrotated
from lattice._families.double_precision import in_float64
from lattice._families.leech.golay import LEADERS, codewords
from lattice._families.leech.screen import MARGIN, screen
from lattice._families.rounding import HALF_INTEGER_LIMITS, NOBODY, odd_sign, place_by_error, summarize_four
from lattice._kernel.arrays import FloatArray, IntArray
from lattice._kernel.jit import inline, kernel
from lattice._kernel.registers import bank, bits, load_tile, raise_bit, saturating_add, store_tile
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

#: For each coset, a codeword c with m as bit 24.
_COSETS = np.concatenate([LEADERS, LEADERS | 1 << 24])


@inline
def _column(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Lanes:
    """Squared distances, less Σ e², to the classes 2 (half-integer) + (odd sum); and who mends for each."""
    marks, signs, total, largest, smallest = summarize_four(a, b, c, d)
    odd, half_odd = odd_sign(marks) < 0, odd_sign(marks) ^ signs < 0
    mend, half, half_mend = fma(largest, -2.0, 1.0), 1.0 - total, fma(smallest, 2.0, 1.0 - total)
    distances = (
        where(odd, mend, 0.0),
        where(odd, 0.0, mend),
        where(half_odd, half_mend, half),
        where(half_odd, half, half_mend),
    )
    return distances, (odd_sign(marks), signs, bits(largest), bits(smallest))


@inline
def _shorter(a: Lanes, b: Lanes) -> Lanes:
    return minimum(a[0], b[0]), where(a[0] < b[0], a[1], b[1])


@inline
def _extend(p0: Lanes, p1: Lanes, p2: Lanes, p3: Lanes, distances: Lanes) -> Lanes:
    """The best of four paths, each (distance, classes so far), when path i goes on with class i."""
    d0, d1, d2, d3 = distances
    first = _shorter((p0[0] + d0, p0[1]), (p1[0] + d1, p1[1] + 1))
    distance, classes = _shorter(first, _shorter((p2[0] + d2, p2[1] + 2), (p3[0] + d3, p3[1] + 3)))
    return distance, classes << 2


@kernel
def _nearest_in_cosets(x: FloatArray, cosets: IntArray, out: FloatArray) -> None:
    """The nearest point to each row in its own coset: a Viterbi search over the four classes."""
    zero = splat(x, 0)
    values, offsets, shifted, distances = bank(x, 24), bank(x, 24), bank(x, 24), bank(x, 24)
    notes = bank(bits(zero), 24)
    for row in range(0, len(x), 4):
        load_tile(x, row, values, 24)
        word = load(cosets, row)
        low = where(raise_bit(word, 24) < 0, 0.25, zero)
        extra = low * 4.0  # in the first coordinate, for Σ k ≡ m
        for j in range(0, 24, 4):
            four = rotate_pair(values[j], values[j + 1]) + rotate_pair(values[j + 2], values[j + 3])
            for i in range(4):
                offsets[j + i] = where(raise_bit(word, i) < 0, low + 0.5, low) + extra
                shifted[j + i], extra = four[i] - offsets[j + i], zero
            near, note = _column(shifted[j], shifted[j + 1], shifted[j + 2], shifted[j + 3])
            distances[j], distances[j + 1], distances[j + 2], distances[j + 3] = near
            notes[j], notes[j + 1], notes[j + 2], notes[j + 3] = note
            word >>= 4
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
        classes = raise_bit(classes, 13)  # two bits a column, from the top down
        for j in range(0, 24, 4):
            half = classes < 0
            wrong = classes << 1 ^ notes[j] ^ classes & notes[j + 1] < 0
            victim = where(wrong, where(half, notes[j + 3], notes[j + 2]), NOBODY)
            step, mend = where(half, 0.5, zero), where(half, -0.5, zero + 1.0)
            for i in range(j, j + 4, 2):
                a, victim = place_by_error(shifted[i], victim, step, mend)
                b, victim = place_by_error(shifted[i + 1], victim, step, mend)
                a, b = a + offsets[i], b + offsets[i + 1]
                values[i], values[i + 1] = restore_pair(values[i], values[i + 1], a, b)
            classes <<= 2
        store_tile(out, row, values, 24)


@kernel
def _screen(x: FloatArray, cosets: IntArray, rivals: IntArray) -> tuple[int, int]:
    """Write each row's likeliest coset, and list (row, coset) for every other that might be nearer.

    Stops when the list could overflow, and returns the rows done and the length of the list.
    """
    scores = bank(reinterpret(splat(x, 0), np.uint16), 256)
    row = count = 0
    while row < len(x) and count + 16 * 255 <= len(rivals):
        winner, best, second = screen(x, row, scores)
        for i in range(16):
            cosets[row + i] = _COSETS[lane(winner, i)]
        limit = saturating_add(best, splat(best, MARGIN))
        if mask_bits(second <= limit):
            for coset in range(256):
                close = mask_bits((scores[coset] <= limit) & (winner != coset))
                if close:
                    for i in range(16):
                        if close >> i & 1:
                            rivals[count, 0], rivals[count, 1] = row + i, _COSETS[coset]
                            count += 1
        row += 16
    return row, count


@kernel
def _keep_nearer(x: FloatArray, rows: IntArray, points: FloatArray, out: FloatArray) -> None:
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
        """Minimal vectors: for each coordinate, one that ends there with as small an entry as can be."""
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
        cosets, rivals = np.empty(len(x), np.int64), np.empty((2 * 16 * 256, 2), np.int64)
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
