"""Multiplying long vectors by a small matrix, block by block.

BLAS is slow on such thin products and starts threads of its own, which would compete with the workers.
The kernels compute a *panel* of the product at a time, four rows by eight columns, whose sums stay in
registers. Past the last row, a panel repeats that row.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice._kernel.arrays import FloatArray, IntArray
from lattice._kernel.jit import inline, kernel
from lattice._kernel.simd import Lanes, convert, floor, fma, load, reinterpret, rint, splat, store

_PANEL = 8  # columns computed at once: two registers
#: Adding this rounds a float64 to an integer, which then stands in the low bits of the sum.
_SHIFTER = 1.5 * 2.0**52
_LOW_BITS = (1 << 32) - 1


@inline
def _panel(x: NDArray[Any], matrix: FloatArray, rows: tuple[int, ...], column: int) -> Lanes:
    """``x[rows] @ matrix[:, column : column + 8]``, as two registers for each of the four rows."""
    a0 = a1 = b0 = b1 = c0 = c1 = d0 = d1 = splat(matrix, 0)
    for i in range(np.uint64(len(matrix))):
        low, high = load(matrix, i * matrix.shape[1] + column), load(matrix, i * matrix.shape[1] + column + 4)
        a, b = splat(low, x[np.uint64(rows[0]), i]), splat(low, x[np.uint64(rows[1]), i])
        c, d = splat(low, x[np.uint64(rows[2]), i]), splat(low, x[np.uint64(rows[3]), i])
        a0, a1, b0, b1 = fma(a, low, a0), fma(a, high, a1), fma(b, low, b0), fma(b, high, b1)
        c0, c1, d0, d1 = fma(c, low, c0), fma(c, high, c1), fma(d, low, d0), fma(d, high, d1)
    return (a0, a1), (b0, b1), (c0, c1), (d0, d1)


@inline
def _residue(value: Lanes, modulus: Lanes, reciprocal: Lanes, powers_of_two: bool) -> Lanes:
    """``rint(value) % modulus``, as integers."""
    if powers_of_two:  # the sum rounds, and its low bits are those of the integer
        return (
            reinterpret(value + _SHIFTER, np.int64)
            & reinterpret(modulus + (_SHIFTER - 1), np.int64)
            & _LOW_BITS
        )
    whole = rint(value)
    # The half keeps the quotient away from the integers, where rounding could tip the floor.
    return convert(convert(fma(-floor((whole + 0.5) * reciprocal), modulus, whole), np.int32), np.int64)


# A padded panel spills into the next row. Columns go from right to left, so that row is written later.
@kernel
def _multiply(x: NDArray[Any], matrix: FloatArray, out: FloatArray) -> None:
    last = len(x) - 1
    for row in range(0, len(x), 4):
        rows = (row, min(row + 1, last), min(row + 2, last), min(row + 3, last))
        for column in range(matrix.shape[1] - _PANEL, -1, -_PANEL):
            sums = _panel(x, matrix, rows, column)
            for r in range(4):
                store(out, rows[r] * len(matrix) + column, sums[r][0])
                store(out, rows[r] * len(matrix) + column + 4, sums[r][1])


@kernel
def _multiply_modulo(x: NDArray[Any], matrix: FloatArray, moduli: FloatArray, out: IntArray) -> None:
    last, reciprocals = len(x) - 1, 1 / moduli
    powers_of_two = not (moduli.astype(np.int64) & (moduli.astype(np.int64) - 1)).any()
    for row in range(0, len(x), 4):
        rows = (row, min(row + 1, last), min(row + 2, last), min(row + 3, last))
        for column in range(matrix.shape[1] - _PANEL, -1, -_PANEL):
            sums = _panel(x, matrix, rows, column)
            for r in range(4):
                for half in range(2):
                    at = column + 4 * half
                    digits = _residue(sums[r][half], load(moduli, at), load(reciprocals, at), powers_of_two)
                    store(out, rows[r] * len(matrix) + at, digits)


class BlockMatrix:
    """A square matrix that acts on each block of a vector, as ``kron(identity, matrix)`` would."""

    def __init__(self, matrix: FloatArray, dim: int) -> None:
        if _PANEL % len(matrix) == 0 and dim % _PANEL == 0:  # small blocks share a panel
            matrix = np.kron(np.eye(_PANEL // len(matrix)), matrix)
        self._size = len(matrix)
        self._matrix = np.ascontiguousarray(np.pad(matrix, ((0, 0), (0, -self._size % _PANEL))), np.float64)

    def times(self, x: NDArray[Any]) -> FloatArray:
        """``x @ matrix``, for a dense float64 or int64 array."""
        out = np.empty(x.size + _PANEL)
        _multiply(x.reshape(-1, self._size), self._matrix, out)
        return out[: x.size].reshape(x.shape)

    def residues(self, x: NDArray[Any], moduli: IntArray) -> IntArray:
        """``rint(x @ matrix) % moduli``, for moduli below 2³¹ that repeat from block to block."""
        out = np.empty(x.size + _PANEL, np.int64)
        padded = np.ones(self._matrix.shape[1])
        padded[: self._size] = moduli[: self._size]
        _multiply_modulo(x.reshape(-1, self._size), self._matrix, padded, out)
        return out[: x.size].reshape(x.shape)
