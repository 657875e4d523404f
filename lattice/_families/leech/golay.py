"""The Golay code from the hexacode, as in the Miracle Octad Generator (Conway and Sloane, chapter 11).

A word has six columns of four bits, and each bit has a label in GF(4) = {0, 1, ω = 2, ω² = 3}. It is a
codeword if the sums of labels (the scores) form a hexacode word, and every column has the parity of the top
row. The hexacode is (a, a + s, c, c + s, e, e + s) with a + c + e = ωs.

The labels of a column are (0, 1, ω, ω²) times its entry of the hexacode word (1, 1, ω, ω, ω², ω²). Swapping
neighbouring bits then preserves the code, which makes the Leech lattice a module over the Gaussian integers.
"""

import itertools

import numpy as np

from lattice._kernel.arrays import IntArray

TIMES_OMEGA = (0, 2, 3, 1)
_LABELS = ((0, 1, 2, 3), (0, 2, 3, 1), (0, 3, 1, 2))


def _kind(column: int, pattern: int) -> int:
    """The entry of ``KINDS`` for four bits in this column."""
    score = 0
    for bit, label in enumerate(_LABELS[column // 2]):
        score ^= label * (pattern >> bit & 1)
    return 8 * (pattern.bit_count() % 2) + 2 * score + (pattern & 1)


#: ``KINDS[column, pattern]`` is 8 parity + 2 score + top bit, which tells the 16 patterns apart.
KINDS = np.array([[_kind(column, pattern) for pattern in range(16)] for column in range(6)], np.int64)


def _leaders() -> IntArray:
    patterns, words = np.argsort(KINDS).tolist(), []
    for parity, s, a, c in itertools.product(range(2), range(4), range(4), range(4)):
        e = a ^ c ^ TIMES_OMEGA[s]
        scores = enumerate((a, a ^ s, c, c ^ s, e, e ^ s))
        words.append(sum(patterns[j][8 * parity + 2 * h + (parity and j == 0)] << 4 * j for j, h in scores))
    return np.array(words, np.int64)


#: Entry 64 parity + 16 s + 4 a + c is a codeword with that parity and those scores, as a 24-bit number.
LEADERS = _leaders()


def codewords() -> IntArray:
    """All 4096 codewords in rising order: each leader with an even number of columns complemented."""
    masks = [sum(15 << 4 * j for j in range(6) if k >> j & 1) for k in range(64) if k.bit_count() % 2 == 0]
    return np.sort(LEADERS[:, None] ^ np.array(masks), axis=None)
