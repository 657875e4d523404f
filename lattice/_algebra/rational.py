"""Matrices in exact integers, for bases so skewed that rounding to floats would change the lattice."""

import math
import numbers
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

#: An array of Python integers, of any size.
BigArray = NDArray[np.object_]

_MAX_ENTRY = 10**300
_MAX_DENOMINATOR_BITS = 2048


class Rational(NamedTuple):
    """``numerators / denominator``. ``precision`` is the relative rounding error of the entries."""

    numerators: BigArray
    denominator: int
    precision: float


def _fraction(value: Any, what: str) -> Fraction:
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, complex | np.complexfloating):
        raise TypeError(f"{what} must be real, not complex; stack the real and imaginary parts")
    if not isinstance(value, float | np.floating | Decimal | np.bool_):
        raise TypeError(f"{what} must hold real numbers, not {value!r:.40}; lattice.load reads files")
    if not math.isfinite(value):
        raise ValueError(f"{what} must be finite, not NaN or infinity")
    return Fraction(float(value))


def _precision(value: Any) -> float:
    """Return an entry's relative rounding error. It is 0 for a rational, or a float such as 3 or 0.375."""
    if isinstance(value, numbers.Rational | np.bool_):
        return 0.0
    epsilon = float(np.finfo(value.dtype if isinstance(value, np.float32 | np.float16) else float).eps)
    number = float(value)
    short = (math.frexp(number)[0] * 2**-12 / epsilon).is_integer()
    return 0.0 if short or (abs(number) <= 2 / epsilon and (16 * number).is_integer()) else epsilon


def as_rows(matrix: Any) -> Any:
    """Convert fpylll's ``IntegerMatrix``, which NumPy cannot read, to lists. Leave other matrices alone."""
    if not (hasattr(matrix, "nrows") and hasattr(matrix, "to_matrix")):
        return matrix
    return matrix.to_matrix([[0] * matrix.ncols for _ in range(matrix.nrows)])


def as_rational(matrix: NDArray[Any], what: str) -> Rational:
    """The exact values of a 2-D array of integers, fractions or floats."""
    values = [_fraction(value, what) for value in matrix.flat]
    if max(map(abs, values)) > _MAX_ENTRY:
        raise ValueError(f"{what} has an entry above 1e300; scale it down or reduce it first")
    denominator = 1
    for value in values:
        denominator = math.lcm(denominator, value.denominator)
        if denominator.bit_length() > _MAX_DENOMINATOR_BITS:
            raise ValueError(f"the fractions in {what} have too large a common denominator; give floats")
    numerators = np.array([v.numerator * (denominator // v.denominator) for v in values], dtype=object)
    return Rational(numerators.reshape(matrix.shape), denominator, max(map(_precision, matrix.flat)))


def orthogonalise(gram: BigArray) -> list[list[int]]:
    """Gram-Schmidt without fractions, up to the first row whose leading minor is not positive.

    Row i ends with d[i], the leading minor of size i + 1, and has d[j] mu[i, j] in each place j before it.
    """
    rows: list[list[int]] = []
    for i in range(len(gram)):
        row: list[int] = []
        rows.append(row)
        for j in range(i + 1):
            value, previous = gram[i, j], 1
            for k in range(j):
                value, previous = (rows[k][k] * value - row[k] * rows[j][k]) // previous, rows[k][k]
            row.append(value)
        if row[i] <= 0:
            return rows[:i]
    return rows


def exact_lll(orthogonalised: list[list[int]]) -> BigArray:
    """The transform to an LLL-reduced basis (delta = 3/4), from the result of ``orthogonalise``."""
    n, k = len(orthogonalised), 1
    minors = [1] + [row[-1] for row in orthogonalised]
    mu = [row[:-1] for row in orthogonalised]
    transform = [[int(i == j) for j in range(n)] for i in range(n)]

    def shorten(j: int) -> None:
        if 2 * abs(mu[k][j]) > minors[j + 1]:
            step = (2 * mu[k][j] + minors[j + 1]) // (2 * minors[j + 1])
            transform[k] = [a - step * b for a, b in zip(transform[k], transform[j], strict=True)]
            mu[k][:j] = [a - step * b for a, b in zip(mu[k], mu[j], strict=False)]
            mu[k][j] -= step * minors[j + 1]

    while k < n:
        shorten(k - 1)
        link, old, above = mu[k][k - 1], minors[k], minors[k + 1]
        new = (minors[k - 1] * above + link * link) // old
        if 4 * new >= 3 * old:
            for j in range(k - 2, -1, -1):
                shorten(j)
            k += 1
            continue
        transform[k - 1], transform[k] = transform[k], transform[k - 1]
        mu[k - 1], mu[k] = mu[k][:-1], [*mu[k - 1], link]
        for row in mu[k + 1 :]:
            if (a := row[k - 1]) | (b := row[k]):
                row[k - 1], row[k] = (minors[k - 1] * b + link * a) // old, (above * a - link * b) // old
        minors[k], k = new, max(k - 1, 1)
    return np.array(transform, dtype=object)
