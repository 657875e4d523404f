"""Arithmetic on messages. A frame is a row; coefficients have a row for each frame, or one for all."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice import NestedCode
from lattice._internal import digits_times_i
from lattice._kernel.arrays import BoolArray, FieldArray, FloatArray, IntArray
from lattice._kernel.jit import inline, kernel
from lattice._kernel.simd import load, mask_bits, splat

_LONG_ROW = 1024


# Digits pass through int32 and float64, which have SIMD instructions where int64 has none.
@inline
def _reduce(value: float, modulus: float, reciprocal: float) -> float:
    return value - modulus * np.floor((value + 0.5) * reciprocal)


@kernel
def _draw(uniform: FloatArray, moduli: FloatArray, out: IntArray) -> None:
    for row in range(len(out)):
        source, target = uniform[row], out[row]
        for j in range(len(target)):
            target[j] = np.int32(source[j] * moduli[j])


@kernel
def _combine(
    weights: IntArray, x: IntArray, y: IntArray, more: IntArray | None, tables: FloatArray, out: IntArray
) -> None:
    moduli, reciprocals = tables[0], tables[1]
    for row in range(len(out)):
        a, b = float(weights[row % len(weights), 0]), float(weights[row % len(weights), 1])
        first, second, target = x[row], y[row], out[row]
        for j in range(len(target)):
            total = a * np.int32(first[j]) + b * np.int32(second[j])
            if more is not None:
                total += np.int32(more[row, j])
            target[j] = np.int32(_reduce(total, moduli[j], reciprocals[j]))


@kernel
def _combine_bits(
    weights: IntArray, x: IntArray, y: IntArray, more: IntArray | None, masks: IntArray, out: IntArray
) -> None:
    """``_combine`` for moduli that are powers of two."""
    for row in range(len(out)):
        a, b = np.uint32(weights[row % len(weights), 0]), np.uint32(weights[row % len(weights), 1])
        first, second, target = x[row], y[row], out[row]
        for j in range(len(target)):
            total = np.int64(a * np.uint32(first[j]) + b * np.uint32(second[j]))
            target[j] = (total if more is None else total + more[row, j]) & masks[j]


@kernel
def _cramer(k: FieldArray, t: FieldArray) -> tuple[FieldArray, FieldArray, FieldArray]:
    """The rows of the adjugate, and the determinant. One that is a unit is divided out, and left as 1."""
    for_a, for_b, determinant = np.empty_like(k), np.empty_like(k), np.empty(len(k), k.dtype)
    for i in range(len(k)):
        found = k[i, 0] * t[i, 1] - k[i, 1] * t[i, 0]
        unit = np.conj(found) if abs(found) == 1 else 1
        determinant[i] = unit * found
        for_a[i, 0], for_a[i, 1] = unit * t[i, 1], -unit * k[i, 1]
        for_b[i, 0], for_b[i, 1] = -unit * t[i, 0], unit * k[i, 0]
    return for_a, for_b, determinant


@kernel
def _scale(digits: IntArray, factors: FloatArray, choices: IntArray, tables: FloatArray) -> None:
    moduli, reciprocals = tables[0], tables[1]
    for row in range(len(digits)):
        factor, target = factors[choices[row % len(choices)]], digits[row]
        for j in range(len(target)):
            target[j] = np.int32(_reduce(np.int32(target[j]) * factor[j], moduli[j], reciprocals[j]))


class Messages:
    """The group of a code's messages: rows of digits, added digit by digit modulo ``moduli``.

    Coefficients are int64; or Gaussian integers as complex128, for a code on a complex channel.
    """

    def __init__(self, code: NestedCode) -> None:
        self._code, self.dim, moduli = code, code.dim, code.moduli
        self._fold = 1 << (max(1, _LONG_ROW // self.dim).bit_length() - 1)
        tiled = np.tile(moduli, self._fold)
        self._tables = np.array([tiled, 1 / tiled])
        self._masks = None if (tiled & (tiled - 1)).any() else tiled - 1
        self._distinct, self._columns = np.unique(tiled, return_inverse=True)
        #: Bits in the Gray labels of one message.
        self.bits = sum(int(modulus - 1).bit_length() for modulus in moduli)

    def _row_length(self, frames: int, coefficient_rows: int) -> int:
        """Short frames that share coefficients are joined, to make the loops long enough for SIMD."""
        return self.dim * (math.gcd(frames, self._fold) if coefficient_rows == 1 else 1)

    def from_uniform(self, uniform: FloatArray) -> IntArray:
        """Uniformly random messages from numbers that are uniform on [0, 1)."""
        out, length = np.empty(uniform.shape, np.int64), self._row_length(len(uniform), 1)
        _draw(uniform.reshape(-1, length), self._tables[0], out.reshape(-1, length))
        return out

    def combine(self, equation: FieldArray, x: IntArray, y: IntArray) -> IntArray:
        """``equation[:, 0] x + equation[:, 1] y``."""
        if equation.dtype.kind != "c":
            return self._combine(equation, x, y)
        real, imaginary = equation.real.astype(np.int64), equation.imag.astype(np.int64)
        if not imaginary.any():
            return self._combine(real, x, y)
        return self._combine(real, x, y, digits_times_i(self._code, self._combine(imaginary, x, y)))

    def _combine(self, weights: IntArray, x: IntArray, y: IntArray, more: IntArray | None = None) -> IntArray:
        """With the digits ``more`` added."""
        out, length = np.empty_like(x), self._row_length(len(x), len(weights))
        first, second, target = x.reshape(-1, length), y.reshape(-1, length), out.reshape(-1, length)
        third = None if more is None else more.reshape(-1, length)
        if self._masks is None:
            _combine(weights, first, second, third, self._tables, target)
        else:
            _combine_bits(weights, first, second, third, self._masks, target)
        return out

    def solve(
        self, k: FieldArray, t: FieldArray, with_k: IntArray, with_t: IntArray
    ) -> tuple[IntArray, IntArray]:
        """The messages with ``k·(a, b) = with_k`` and ``t·(a, b) = with_t``, by Cramer's rule."""
        for_a, for_b, determinant = _cramer(k, t)
        a, b = self.combine(for_a, with_k, with_t), self.combine(for_b, with_k, with_t)
        return (a, b) if (determinant == 1).all() else self._divide((a, b), determinant)

    def _divide(self, both: tuple[IntArray, IntArray], divisor: FieldArray) -> tuple[IntArray, IntArray]:
        if divisor.dtype.kind == "c":  # 1/d is the conjugate of d over |d|²
            conjugate = np.column_stack([divisor.conj(), np.zeros_like(divisor)])
            both = self.combine(conjugate, both[0], both[0]), self.combine(conjugate, both[1], both[1])
            divisor = divisor.real.astype(np.int64) ** 2 + divisor.imag.astype(np.int64) ** 2
        values, choices = np.unique(divisor, return_inverse=True)
        inverses = np.array([[pow(int(d), -1, int(m)) for m in self._distinct] for d in values], np.float64)
        factors = np.ascontiguousarray(inverses[:, self._columns])
        for digits in both:
            rows = digits.reshape(-1, self._row_length(len(digits), len(divisor)))
            _scale(rows, factors, choices, self._tables)
        return both


@kernel
def differ(x: IntArray, y: IntArray) -> BoolArray:
    """The frames in which two dense arrays of digits differ."""
    wrong, dim = np.zeros(len(x), np.bool_), x.shape[1]
    whole = dim - dim % 8
    for row in range(len(x) if whole else 0):
        bits, at = splat(x, 0), row * dim
        for j in range(at, at + whole, 8):
            bits |= (load(x, j) ^ load(y, j)) | (load(x, j + 4) ^ load(y, j + 4))
        wrong[row] = mask_bits(bits != 0) != 0
    for j in range(whole, dim):
        for row in range(len(x)):
            wrong[row] |= x[row, j] != y[row, j]
    return wrong


@inline
def _set_bits(word: Any) -> Any:
    word -= (word >> 1) & 0x55555555
    word = (word & 0x33333333) + ((word >> 2) & 0x33333333)
    return (((word + (word >> 4)) & 0x0F0F0F0F) * 0x01010101 >> 24) & 0xFF


@kernel
def wrong_bits(sent: IntArray, decoded: IntArray) -> NDArray[np.int64]:
    """For each frame, the bits that differ between the digits' Gray labels."""
    counts, wrong = np.empty(len(sent), np.int64), differ(sent, decoded)
    for row in range(len(sent)):
        count = 0
        for j in range(sent.shape[1] if wrong[row] else 0):
            change = sent[row, j] ^ decoded[row, j]
            count += _set_bits(change ^ (change >> 1))  # Gray labelling is linear over GF(2)
        counts[row] = count
    return counts


@functools.lru_cache(maxsize=256)
def messages_of(code: NestedCode) -> Messages:
    """The message group of a code."""
    return Messages(code)
