"""The algebra of messages: sums with coefficients from a ring, and the solution of such equations.

A frame is a row of digits. Coefficients have a row for each frame, or one row for all.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice._algebra.left_inverse import left_inverses, unit_adjugates
from lattice._codes.rings import Ring
from lattice._kernel.arrays import BoolArray, FieldArray, FloatArray, IntArray
from lattice._kernel.checks import prime_factors
from lattice._kernel.jit import inline, kernel
from lattice._kernel.simd import load, mask_bits, splat

#: Maps the digits of each codeword to the digits of that codeword times the ring's generator.
Turn = Callable[[IntArray], IntArray]

_LARGEST_WEIGHT = 1 << 20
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
    """Compute the sums of ``_combine`` with bit masks, for moduli that are powers of two."""
    for row in range(len(out)):
        a, b = np.uint32(weights[row % len(weights), 0]), np.uint32(weights[row % len(weights), 1])
        first, second, target = x[row], y[row], out[row]
        for j in range(len(target)):
            total = np.int64(a * np.uint32(first[j]) + b * np.uint32(second[j]))
            target[j] = (total if more is None else total + more[row, j]) & masks[j]


class Messages:
    """The messages of a code: rows of digits, which add digit by digit modulo ``moduli``.

    Coefficients come from ``ring``. In a complex ring, ``turn`` gives the digits of the ring's generator
    times each codeword.

    Attributes:
        bits: the number of bits in the Gray labels of one message.
    """

    def __init__(self, moduli: IntArray, ring: Ring, turn: Turn | None) -> None:
        self.moduli, self.ring, self.dim, self._turn = moduli, ring, len(moduli), turn
        self._latest: tuple[Any, Any] = None, None
        self._fold = 1 << (max(1, _LONG_ROW // self.dim).bit_length() - 1)
        tiled = np.tile(moduli, self._fold)
        self._tables = np.array([tiled, 1 / tiled])
        self._masks = None if (tiled & (tiled - 1)).any() else tiled - 1
        distinct, times = (array.tolist() for array in np.unique(moduli, return_counts=True))
        self.bits = sum(count * (one - 1).bit_length() for one, count in zip(distinct, times, strict=True))
        # Coefficients are reduced modulo one number for all digits, unless their products would be inexact.
        self._periods = [math.lcm(*distinct)] if math.lcm(*distinct) <= _LARGEST_WEIGHT else distinct

    def _row_length(self, frames: int, coefficient_rows: int) -> int:
        """Return the row length for the kernels.

        Short frames that share their coefficients are joined into one row, to make the loops long enough for
        SIMD.
        """
        return self.dim * (math.gcd(frames, self._fold) if coefficient_rows == 1 else 1)

    def from_uniform(self, uniform: FloatArray) -> IntArray:
        """Uniformly random messages from numbers that are uniform on [0, 1)."""
        out, length = np.empty(uniform.shape, np.int64), self._row_length(len(uniform), 1)
        _draw(uniform.reshape(-1, length), self._tables[0], out.reshape(-1, length))
        return out

    def combine(self, equation: FieldArray, messages: Sequence[IntArray]) -> IntArray:
        """The sum of ``equation[:, i] * messages[i]``, for coefficients of at most about a million."""
        if equation.dtype.kind != "c":
            return self._sum(equation, messages)
        return self._sum_in_ring(*self.ring.coordinates(equation), messages)

    def _sum_in_ring(self, a: IntArray, b: IntArray, messages: Sequence[IntArray]) -> IntArray:
        """Return the sum of the messages with the coefficients a + b g, where g is the ring's generator."""
        return self._sum(
            a, messages, self._turn(self._sum(b, messages)) if self._turn and np.count_nonzero(b) else None
        )

    def _sum(
        self, weights: IntArray, messages: Sequence[IntArray], total: IntArray | None = None
    ) -> IntArray:
        """Add the weighted messages to ``total``, two in each pass."""
        shape, length = messages[0].shape, self._row_length(len(messages[0]), len(weights))
        if len(messages) % 2:
            weights, messages = np.pad(weights, ((0, 0), (0, 1))), [*messages, messages[0]]
        add: Any
        add, tables = (_combine, self._tables) if self._masks is None else (_combine_bits, self._masks)
        total = None if total is None else total.reshape(-1, length)
        for i in range(0, len(messages), 2):
            x, y = messages[i].reshape(-1, length), messages[i + 1].reshape(-1, length)
            add(np.ascontiguousarray(weights[:, i : i + 2]), x, y, total, tables, total := np.empty_like(x))
        assert total is not None
        return total.reshape(shape)

    def _product(self, parts: list[tuple[IntArray, IntArray]], vectors: Sequence[IntArray]) -> list[IntArray]:
        """Multiply the vectors by a matrix a + b g. ``parts`` holds (a, b) modulo each of ``_periods``."""
        rows: list[IntArray] = []
        for period, (a, b) in zip(self._periods, parts, strict=True):
            found = [self._sum_in_ring(a[:, i], b[:, i], vectors) for i in range(a.shape[1])]
            rows = list(np.where(self.moduli == period, found, rows)) if rows else found
        return rows

    def apply(self, equations: FieldArray, messages: Sequence[IntArray]) -> list[IntArray]:
        """Return the digits of each equation.

        ``equations`` has the shape ``(frames, rows, users)``, and its coefficients may be of any size.
        """
        a, b = self.ring.coordinates(equations)
        return self._product([(a % period, b % period) for period in self._periods], messages)

    def solve(self, equations: FieldArray, digits: Sequence[IntArray]) -> tuple[list[IntArray], BoolArray]:
        """The messages that ``apply`` turns into these digits, and flags for the matrices of full rank."""
        if len(equations) > 1:
            parts, has_full_rank = self.invert(equations)
        else:  # on fixed gains, every chunk of frames has the same matrix
            key = equations.shape, equations.dtype, equations.tobytes()
            if (latest := self._latest)[0] != key:
                self._latest = latest = key, self.invert(equations)
            parts, has_full_rank = latest[1]
        return self._product(parts, digits), has_full_rank

    def invert(self, equations: FieldArray) -> tuple[list[tuple[IntArray, IntArray]], BoolArray]:
        """Return each matrix's left inverse a + b g, and flags for the matrices that have one.

        The inverse is a list of pairs (a, b), one for each modulus in ``_periods``.
        """
        a, b = map(np.ascontiguousarray, self.ring.coordinates(equations))
        if equations.shape[1:] != (2, 2):
            return self._eliminate(a, b)
        # The best equations of two users usually have a unit determinant, and then Cramer's rule is faster.
        first, second, has_full_rank = unit_adjugates(a, b, self.ring.trace)
        parts = [(first, second), *((first.copy(), second.copy()) for _ in self._periods[1:])]
        if len(rest := np.flatnonzero(~has_full_rank)):
            others, has_full_rank[rest] = self._eliminate(a[rest], b[rest])
            for part, other in zip(parts, others, strict=True):
                part[0][rest], part[1][rest] = other[0], other[1] if self._turn else 0
        return parts, has_full_rank

    def _eliminate(self, a: IntArray, b: IntArray) -> tuple[list[tuple[IntArray, IntArray]], BoolArray]:
        """Find the left inverses of matrices a + b g of any shape by elimination.

        Returns what ``invert`` does.
        """
        rows, users = a.shape[1:]
        if self._turn:
            # A complex equation is two real ones in the messages w and in g w: itself, and g times itself.
            for relation in self._relations:
                a, b = (
                    np.concatenate([part, np.tile(factor * np.eye(users, dtype=int), (len(part), 1, 1))], 1)
                    for part, factor in zip((a, b), relation, strict=True)
                )
            a = np.concatenate([np.dstack([a, b]), np.dstack([-b, a + self.ring.trace * b])], axis=1)
        parts, has_full_rank = [], np.ones(len(a), np.bool_)
        for period in self._periods:
            inverse, exists = left_inverses(np.ascontiguousarray(a), period)
            of_digits, of_turned = inverse[:, :users, :rows], inverse[:, :users, b.shape[1] :][:, :, :rows]
            parts.append((of_digits, of_turned))
            has_full_rank &= exists
        return parts, has_full_rank

    @functools.cached_property
    def _relations(self) -> list[tuple[int, int]]:
        """The elements a + b g that turn every message into 0, beyond the multiples of the moduli.

        In Z²/(2 + i)Z², whose modulus is 5, the element 2 + i is one. Each counts as a known equation.
        """
        period = self._periods[0]
        if not self._turn or len(self._periods) > 1 or self.moduli.min() == period:
            return []
        probes = self.from_uniform(np.random.default_rng(0).random((64, self.dim)))
        found = []
        for prime in prime_factors(period):
            power = math.gcd(period, prime**20)
            rest, x = period // power, np.arange(power)
            for root in np.flatnonzero((x * x - self.ring.trace * x + 1) % power == 0).tolist():
                if not (rest * (self._turn(probes) - root * probes) % self.moduli).any():
                    found.append((-rest * root, rest))
        return found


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
