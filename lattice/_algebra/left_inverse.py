"""Left inverses of many small integer matrices, modulo any number."""

import numpy as np

from lattice._kernel.arrays import BoolArray, IntArray
from lattice._kernel.jit import inline, kernel


@inline
def _inverse(value: int, modulus: int) -> int:
    """The inverse modulo ``modulus`` by Euclid's algorithm, or −1 if there is none."""
    a, b, x, y = modulus, value, 0, 1
    while b:
        quotient = a // b
        a, b, x, y = b, a - quotient * b, y, x - quotient * y
    return x % modulus if a == 1 else -1


@inline
def _subtract(work: IntArray, row: int, factor: int, other: int, modulus: int) -> None:
    for column in range(work.shape[1] if factor else 0):
        work[row, column] = (work[row, column] - factor * work[other, column]) % modulus


@inline
def _eliminate(work: IntArray, unknowns: int, modulus: int) -> bool:
    """Turn the first columns into the identity by row operations, if their rank allows it.

    With a composite modulus no single entry of a column need be a unit. So Euclid's algorithm first
    gathers the column's common divisor in the pivot's row.
    """
    for j in range(unknowns):
        for row in range(j + 1, len(work)):
            while work[row, j]:
                _subtract(work, j, work[j, j] // work[row, j], row, modulus)
                for column in range(work.shape[1]):
                    work[j, column], work[row, column] = work[row, column], work[j, column]
        factor = _inverse(work[j, j], modulus)
        if factor < 0:
            return False
        _subtract(work, j, 1 - factor, j, modulus)
        for row in range(j):
            _subtract(work, row, work[row, j], j, modulus)
    return True


@kernel
def left_inverses(matrices: IntArray, modulus: int) -> tuple[IntArray, BoolArray]:
    """For each matrix A of the shape ``(rows, unknowns)``, an L with L A = I modulo ``modulus``.

    The flags say where one exists, and L is 0 elsewhere. The modulus must be below 2³¹.
    """
    count, rows, unknowns = matrices.shape
    inverses, exists = np.zeros((count, unknowns, rows), np.int64), np.zeros(count, np.bool_)
    work = np.empty((rows, unknowns + rows), np.int64)  # A beside the identity
    for item in range(count if rows >= unknowns else 0):
        for i in range(rows):
            for j in range(unknowns + rows):
                work[i, j] = matrices[item, i, j] % modulus if j < unknowns else j - unknowns == i
        exists[item] = _eliminate(work, unknowns, modulus)
        for i in range(unknowns if exists[item] else 0):
            for j in range(rows):
                inverses[item, i, j] = work[i, unknowns + j]
    return inverses, exists


@kernel
def unit_adjugates(a: IntArray, b: IntArray, trace: int) -> tuple[IntArray, IntArray, BoolArray]:
    """The inverses of 2 × 2 matrices a + b g over a ring with g² = trace g − 1, by Cramer's rule.

    Gives their two parts, and flags for the matrices whose determinant is a unit. Only those are inverted.
    """
    out_a, out_b, is_unit = np.empty_like(a), np.empty_like(a), np.empty(len(a), np.bool_)
    for n in range(len(a)):
        x, y = a[n], b[n]
        square = y[0, 0] * y[1, 1] - y[0, 1] * y[1, 0]
        p = x[0, 0] * x[1, 1] - x[0, 1] * x[1, 0] - square
        q = x[0, 0] * y[1, 1] + y[0, 0] * x[1, 1] - x[0, 1] * y[1, 0] - y[0, 1] * x[1, 0] + trace * square
        is_unit[n] = max(abs(p), abs(q)) == 1 and p * p + trace * p * q + q * q == 1
        p, q = p + trace * q, -q  # a unit's inverse is its conjugate
        for i in range(2):
            for j in range(2):
                sign = 1 if i == j else -1
                u, v = sign * x[1 - j, 1 - i], sign * y[1 - j, 1 - i]
                out_a[n, i, j], out_b[n, i, j] = p * u - q * v, p * v + q * u + trace * q * v
                is_unit[n] &= max(abs(u), abs(v)) <= 1 << 20  # or the products may have overflowed
    return out_a, out_b, is_unit
