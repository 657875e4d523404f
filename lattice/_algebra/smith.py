"""The Smith form of a sublattice, in exact integers."""

import math
from fractions import Fraction

import numpy as np

from lattice._kernel.arrays import FloatArray, IntArray


def common_denominator(values: FloatArray, limit: int) -> int | None:
    """The least d up to ``limit`` that makes every value an integer, to within rounding."""
    d = 1
    while True:
        errors = np.abs(d * values - np.rint(d * values))
        if errors.max() < 1e-7:
            return d
        factor = Fraction(float(d * values.flat[errors.argmax()])).limit_denominator(limit // d).denominator
        if factor == 1:
            return None
        d *= factor


def centred(values: IntArray, modulus: IntArray | int) -> IntArray:
    """The residues of least magnitude."""
    return np.asarray((values + modulus // 2) % modulus - modulus // 2, np.int64)


def smith_form(relations: IntArray, exponent: int) -> tuple[IntArray, IntArray, IntArray]:
    """``(moduli, labels, points)`` for Z^n / (rows of ``relations``), a group of this exponent.

    ``c -> c @ labels % moduli`` maps the group onto the digits, and row i of ``points`` has the digits of
    unit vector i. Each modulus divides the next. The rows of ``exponent * I`` are relations too, so all
    arithmetic is modulo the exponent, and entries cannot swell.
    """
    n = len(relations)
    work = centred(relations, exponent)
    moduli, labels, points = np.full(n, exponent), np.eye(n, dtype=np.int64), np.eye(n, dtype=np.int64)
    for k in range(n):
        rest, columns, rows = work[k:, k:], labels[:, k:], points[k:]
        while rest.any():
            i, j = divmod(int(np.where(rest, np.abs(rest), exponent).argmin()), len(rest))
            rest[[0, i]] = rest[[i, 0]]
            for swapped in (rest.T, columns.T, rows):
                swapped[[0, j]] = swapped[[j, 0]]
            pivot = int(rest[0, 0])
            rest[1:] = centred(rest[1:] - np.outer(rest[1:, 0] // pivot, rest[0]), exponent)
            steps = rest[0, 1:] // pivot
            rest[:, 1:] = centred(rest[:, 1:] - np.outer(rest[:, 0], steps), exponent)
            columns[:, 1:] = centred(columns[:, 1:] - np.outer(columns[:, 0], steps), exponent)
            rows[0] = centred(rows[0] + steps @ rows[1:], exponent)
            if rest[0, 1:].any() or rest[1:, 0].any():
                continue
            rest[0, 0] = modulus = math.gcd(pivot, exponent)
            awkward = np.flatnonzero((rest % modulus).any(axis=1))
            if not len(awkward):
                moduli[k] = modulus
                break
            rest[0] += rest[awkward[0]]  # leaves a remainder, and so a smaller pivot, in the next round
    return moduli, centred(labels, moduli), points * (moduli > 1)[:, None]
