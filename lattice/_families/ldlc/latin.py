"""Random Latin-square matrices without 4-cycles (Sommer, Feder and Shalvi, "Low Density Lattice Codes").

Every row and column of H holds each value of a *generating sequence* once, so each value's places are a
permutation. A *4-cycle* is two columns that share two rows; it makes belief propagation count evidence twice.
``pattern`` draws the permutations, ``_remove_cycles`` swaps entries within them until no 4-cycle is left, and
``signed`` fills in the values with random signs.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from lattice._kernel.arrays import IntArray, as_integer, as_real
from lattice._kernel.jit import inline, kernel

MAX_DEGREE = 16
_VISITS = 1 << 19  # entries looked at in one kernel call; more than the largest matrix has
_ROUNDS = 24


def random_integers(source: np.random.PCG64, *shape: int) -> IntArray:
    """Draw integers below 2⁶³ from the raw bit stream, which NumPy keeps the same in every release."""
    return (source.random_raw(shape) >> np.uint64(1)).astype(np.int64)


@inline
def _cycles(rows: IntArray, columns: IntArray, marks: IntArray, column: int, slot: int) -> int:
    """How many 4-cycles and double entries pass through one entry."""
    degree, row, count = rows.shape[1], rows[column, slot], 0
    for k in range(degree):
        marks[rows[column, k]] += k != slot
    for k in range(degree):
        if k != slot:
            for j in range(degree):
                count += marks[rows[columns[row, k], j]]
    for k in range(degree):
        marks[rows[column, k]] = 0
    return count


@inline
def _swap(rows: IntArray, columns: IntArray, a: int, b: int, slot: int) -> None:
    rows[a, slot], rows[b, slot] = rows[b, slot], rows[a, slot]
    columns[rows[a, slot], slot], columns[rows[b, slot], slot] = a, b


@kernel
def _remove_cycles(rows: IntArray, columns: IntArray, partners: IntArray) -> bool:
    """Remove 4-cycles by swapping entries with random columns. Return whether all are gone."""
    n, degree = rows.shape
    marks, visits, clean = np.zeros(n, np.int64), 0, 0
    while True:
        for a in range(n):
            for slot in range(1, degree):
                if clean == n * (degree - 1) or visits == len(partners):
                    return clean == n * (degree - 1)
                b = partners[visits]
                here = _cycles(rows, columns, marks, a, slot)
                visits += 1
                clean = 0 if here else clean + 1  # entries in a row without a cycle
                if here:
                    old = here + _cycles(rows, columns, marks, b, slot)
                    _swap(rows, columns, a, b, slot)
                    if _cycles(rows, columns, marks, a, slot) + _cycles(rows, columns, marks, b, slot) > old:
                        _swap(rows, columns, a, b, slot)


def pattern(n: int, degree: int, source: np.random.PCG64) -> IntArray:
    """Draw the positions of H's entries, without 4-cycles.

    Entry ``[j, k]`` is the row in which column j has value k of the sequence. Value 0 is on the diagonal.
    """
    remedy = "raise n or lower the degree"
    if n < (least := degree * (degree - 1) + 1):
        raise ValueError(
            f"n = {n} is too small for degree {degree}: below n = {least} every matrix has 4-cycles; {remedy}"
        )
    rows = np.argsort(random_integers(source, n, degree), axis=0, kind="stable")
    rows[:, 0] = np.arange(n)
    columns = np.argsort(rows, axis=0)
    if not any(_remove_cycles(rows, columns, random_integers(source, _VISITS) % n) for _ in range(_ROUNDS)):
        raise ValueError(f"n = {n} is too small for degree {degree}: the search left 4-cycles in H; {remedy}")
    return rows


def signed(rows: IntArray, sequence: tuple[float, ...], source: np.random.PCG64) -> Any:
    """The sparse matrix with this pattern and random signs."""
    from scipy import sparse

    n, degree = rows.shape
    values = np.array(sequence) * (1 - 2 * (random_integers(source, n, degree) & 1))
    return sparse.csc_array((values.ravel(), rows.ravel(), degree * np.arange(n + 1)), (n, n)).tocsr()


def as_sequence(degree: int | None, sequence: Any) -> tuple[float, ...]:
    """The magnitudes of the generating sequence, descending from 1."""
    if sequence is None:
        count = 7 if degree is None else as_integer(degree, "degree", 2, MAX_DEGREE)
        return (1.0,) + (1 / math.sqrt(count),) * (count - 1)
    if not isinstance(sequence, Iterable) or isinstance(sequence, str):
        raise TypeError(f"sequence is a list of numbers such as [1, 0.5, 0.5], not {sequence!r:.60}")
    sizes = sorted(abs(as_real(value, "each value of sequence", -1e100, 1e100)) for value in sequence)[::-1]
    if not 2 <= len(sizes) <= MAX_DEGREE or sizes[-1] <= 1e-6 * sizes[0]:
        raise ValueError(
            f"sequence needs 2 to {MAX_DEGREE} nonzero values, within a factor 1e6 of each other"
        )
    if degree is not None and as_integer(degree, "degree", 2, MAX_DEGREE) != len(sizes):
        raise ValueError(f"the sequence has {len(sizes)} values but degree is {degree}; leave the degree out")
    values = tuple(size / sizes[0] for size in sizes)
    if (alpha := math.fsum(value * value for value in values[1:])) > 1 - 1e-9:
        raise ValueError(
            f"the decoder cannot converge for this sequence: alpha = (h2² + ... + hd²) / h1² is {alpha:.4g} "
            "and must be below 1; reduce all values except the largest"
        )
    return values
