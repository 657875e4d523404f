"""The Coxeter-Todd lattice K12 (Conway and Sloane, chapter 4, section 9).

It is six planes of Eisenstein integers whose classes modulo 2, read as elements of GF(4), form a word of the
hexacode. The kernel tries all 64 words, one vector to a SIMD lane.
"""

import itertools
import math

import numpy as np

from lattice._core.arguments import checked
from lattice._core.backend import Tuning
from lattice._core.base import Lattice
from lattice._core.methods import EXACT
from lattice._families.double_precision import IRRATIONAL_LIMITS, in_float64
from lattice._families.e6_e7 import hexagonal
from lattice._families.leech.golay import TIMES_OMEGA
from lattice._kernel.arrays import FloatArray, IntArray
from lattice._kernel.jit import kernel
from lattice._kernel.registers import flip, registers
from lattice._kernel.simd import minimum, rint, splat, where
from lattice._kernel.tiles import load_column, store_column

_ROOT3 = math.sqrt(3)
#: The classes 0, 1, ω and ω², as points (2u, 2√3 v).
_U, _V = (0.0, 0.5, -0.25, -0.25), (0.0, 0.0, 0.25, -0.25)


def _word(a: int, c: int, s: int) -> tuple[int, ...]:
    e = a ^ c ^ TIMES_OMEGA[s]
    return a, a ^ s, c, c ^ s, e, e ^ s


_HEXACODE = np.array([_word(*symbols) for symbols in itertools.product(range(4), repeat=3)], np.int64)


@kernel
def _nearest(x: FloatArray, words: IntArray, out: FloatArray) -> None:
    """Find each plane's distance to each class, pick the nearest word, and round into its classes."""
    values, distances, zero = registers(x, 12), registers(x, 24), splat(x, 0)
    for row in range(0, len(x), 4):
        for j in range(6):
            u, v = load_column(x, row, 2 * j) * 0.5, load_column(x, row, 2 * j + 1) * (0.5 / _ROOT3)
            values[2 * j], values[2 * j + 1] = u, v
            for k in range(4):
                distances[4 * j + k] = hexagonal(u - _U[k], v - _V[k])[0]
        best, classes = splat(x, np.inf), splat(words, 0)
        for i in range(len(words)):
            distance, packed = zero, 0
            for j in range(6):
                distance, packed = distance + distances[4 * j + words[i, j]], packed | words[i, j] << 2 * j
            classes, best = where(distance < best, packed, classes), minimum(distance, best)
        for j in range(6):
            shift_u = shift_v = zero
            for k in range(1, 4):
                is_class = (classes >> 2 * j & 3) == k
                shift_u, shift_v = where(is_class, _U[k], shift_u), where(is_class, _V[k], shift_v)
            u, v = values[2 * j] - shift_u, values[2 * j + 1] - shift_v
            step = where(hexagonal(u, v)[1], 0.5, zero)
            store_column(out, row, 2 * j, (rint(u) + flip(step, u - rint(u)) + shift_u) * 2.0)
            store_column(out, row, 2 * j + 1, (rint(v) + flip(step, v - rint(v)) + shift_v) * (2 * _ROOT3))


class K12(Lattice):
    """The Coxeter-Todd lattice, with Gram determinant 729 and minimum squared norm 4."""

    name, dim = "K12", 12
    exact = EXACT
    known_second_moment = 797361941 / (6567561000 * _ROOT3)  # Dutour Sikirić, Schürmann and Vallentin, 2009
    _tuning = Tuning(row_multiple=4, limits=IRRATIONAL_LIMITS)
    _log_volume = math.log(27)

    def basis(self) -> FloatArray:
        """Return three hexacode words, 2 in each of the last three planes, and these six times ω."""
        points = 2 * (np.array(_U) + 1j * _ROOT3 * np.array(_V))
        rows = np.vstack(
            [points[np.array([_word(1, 0, 0), _word(0, 1, 0), _word(0, 0, 1)])], 2 * np.eye(6)[3:]]
        )
        return np.vstack([rows, rows * points[2]]).view(np.float64) + 0.0

    @checked
    @in_float64
    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        _nearest(x, _HEXACODE, out)
