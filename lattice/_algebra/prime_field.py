"""Dense matrices over the integers modulo a prime p."""

import math

import numpy as np

from lattice._kernel.arrays import IntArray, as_integer
from lattice._kernel.jit import kernel, subroutine

MAX_PRIME = 65521


def is_prime(number: int) -> bool:
    return number > 1 and all(number % divisor for divisor in range(2, math.isqrt(number) + 1))


def as_prime(value: object) -> int:
    """``value`` as a prime up to ``MAX_PRIME``."""
    p = as_integer(value, "the prime p", 2, MAX_PRIME)
    if not is_prime(p):
        below = next(number for number in range(p, 1, -1) if is_prime(number))
        above = next(number for number in range(p, 2 * p) if is_prime(number))
        raise ValueError(
            f"p must be prime, since only then are the integers modulo p a field; {p} is not, "
            f"and the nearest primes are {below} and {above}"
        )
    return p


@subroutine
def inverse(value: int, p: int) -> int:
    """Return the inverse of ``value`` modulo the prime p, by Fermat's little theorem."""
    result, exponent = 1, p - 2
    while exponent:
        result = result * value % p if exponent & 1 else result
        value, exponent = value * value % p, exponent >> 1
    return result


@kernel
def row_reduce(matrix: IntArray, p: int, columns: int) -> IntArray:
    """Bring residues to reduced echelon form, in place, with pivots in the first ``columns`` only.

    Returns the pivots' columns, one for each of the first rows.
    """
    pivots, rank = np.empty(len(matrix), np.int64), 0
    for column in range(columns):
        found = rank
        while found < len(matrix) and matrix[found, column] % p == 0:
            found += 1
        if found == len(matrix):
            continue
        pivot = (matrix[found] % p * inverse(matrix[found, column] % p, p) % p).astype(np.uint32)
        matrix[found] = matrix[rank]
        for i in range(len(matrix)):
            row, factor = matrix[i], np.uint32(-matrix[i, column] % p)
            for j in range(len(pivot) if factor else 0):
                row[j] += np.int64(np.uint64(factor) * pivot[j])  # reduced later: the sums fit in 64 bits
        matrix[rank] = pivot
        pivots[rank], rank = column, rank + 1
    matrix %= p
    return pivots[:rank]


def null_space(matrix: IntArray, p: int) -> IntArray:
    """Independent rows that span all x with ``matrix @ x = 0``. It turns G into H, and H into G."""
    reduced, length = np.array(matrix, order="C"), matrix.shape[1]
    pivots = row_reduce(reduced, p, length)
    free = np.setdiff1d(np.arange(length), pivots)
    rows = np.zeros((len(free), length), np.int64)
    rows[np.arange(len(free)), free] = 1
    rows[:, pivots] = -reduced[: len(pivots), free].T % p
    return rows


def lattice_basis(generator: IntArray, p: int) -> IntArray:
    """A basis of the integer vectors that are codewords modulo p. The generator's rows may be dependent."""
    reduced, length = np.array(generator, order="C"), generator.shape[1]
    pivots = row_reduce(reduced, p, length)
    basis = p * np.eye(length, dtype=np.int64)
    basis[pivots] = reduced[: len(pivots)]
    return basis
