"""Successive minima of many small lattices: the shortest vector, the shortest independent of it, and so on.

The first rows of the basis are kept to span the vectors found so far. The next minimum is then the shortest
vector with a nonzero coefficient on a later row, which a Schnorr-Euchner search finds.
"""

import math

import numpy as np

from lattice._algebra.reduction import lll_in_place
from lattice._kernel.arrays import FieldArray, FloatArray, IntArray
from lattice._kernel.interrupts import allow_interrupt
from lattice._kernel.jit import inline, kernel

_TIE = 1 - 1e-12  # of squared lengths; rounding must not make a search visit every equally long vector


@kernel
def _triangular(transform: IntArray, basis: FloatArray) -> FloatArray:
    """``transform @ basis``, turned by plane rotations to be lower triangular in its first rows."""
    n, rows = len(basis), np.zeros(transform.shape)
    for i in range(len(rows)):
        for j in range(n):
            for column in range(n):
                rows[i, column] += transform[i, j] * basis[j, column]
    for i in range(n):
        for j in range(i + 1, n):
            if rows[i, j]:
                length = math.hypot(rows[i, i], rows[i, j])
                cos, sin = rows[i, i] / length, rows[i, j] / length
                for row in range(i, len(rows)):
                    a, b = rows[row, i], rows[row, j]
                    rows[row, i], rows[row, j] = cos * a + sin * b, cos * b - sin * a
                rows[i, j] = 0.0
    return rows


@kernel
def _shortest_beyond(lower: FloatArray, found: int) -> IntArray:
    """The coefficients of the shortest vector outside the span of the first ``found`` rows."""
    n, least = len(lower), math.inf
    best, x, steps = np.zeros(n, np.int64), np.zeros(n, np.int64), np.ones(n, np.int64)
    centres, above = np.zeros(n), np.zeros(n + 1)  # above[k]: the squared length from level k up
    k, x[found] = found, 1
    while k < n:
        allow_interrupt()
        length = above[k + 1] + ((x[k] - centres[k]) * lower[k, k]) ** 2
        if length < least and k > 0:
            above[k], k = length, k - 1
            centres[k] = 0.0
            for j in range(k + 1, n):
                centres[k] -= x[j] * lower[j, k] / lower[k, k]
            x[k] = np.int64(np.rint(centres[k]))
            steps[k] = 1 if centres[k] >= x[k] else -1
            continue
        if length < least:
            least, best = _TIE * length, x.copy()
        else:
            k += 1
        if k < n and above[k + 1] == 0:
            x[k] += 1  # the highest nonzero coefficient is taken positive
        elif k < n:
            x[k], steps[k] = x[k] + steps[k], -steps[k] - np.sign(steps[k])
    return best


@kernel
def _include(transform: IntArray, found: int, x: IntArray) -> None:
    """Make the rows up to ``found`` span ``x @ transform`` too, by Euclid's algorithm on x."""
    for j in range(len(x) - 1, found, -1):
        while x[j]:
            quotient, rest = divmod(x[j - 1], x[j])
            x[j - 1], x[j] = x[j], rest
            for column in range(len(x)):
                upper, lower = transform[j - 1, column], transform[j, column]
                transform[j - 1, column], transform[j, column] = lower + quotient * upper, upper


@inline
def _coefficients_of_last(rows: FloatArray) -> IntArray:
    """Those of the last row, a lattice point, in the triangular basis above it."""
    n = len(rows) - 1
    x = np.zeros(n, np.int64)
    for k in range(n - 1, -1, -1):
        x[k] = np.int64(np.rint(rows[n, k] / rows[k, k]))
        for column in range(k):
            rows[n, column] -= x[k] * rows[k, column]
    return x


@kernel
def _minima(bases: FloatArray, is_complex: bool, out: IntArray) -> None:
    n = bases.shape[1]
    for item in range(len(bases)):
        rows, found = np.zeros((n + 1, n), np.int64), 0  # the transform, and room for one more vector
        transform = rows[:n]
        for j in range(n):
            transform[j, j] = 1
        for vector in out[item]:
            for _ in range(2):  # the first pass loses digits, if the basis is far from reduced
                lower = _triangular(transform, bases[item])
                lll_in_place(lower, transform, found)
            x = _shortest_beyond(lower, found)
            for j in range(n):
                for column in range(n):
                    vector[column] += x[j] * transform[j, column]
            _include(transform, found, x)
            found += 1
            if is_complex:  # i times the vector is no new one
                for j in range(0, n, 2):
                    rows[n, j], rows[n, j + 1] = -vector[j + 1], vector[j]
                _include(transform, found, _coefficients_of_last(_triangular(rows, bases[item])))
                found += 1


def successive_minima(bases: FieldArray, count: int) -> FieldArray:
    """For square bases ``(items, n, n)``, the coefficients ``(items, count, n)`` of the first minima.

    Complex bases span over the Gaussian integers, and their minima are independent over the complex numbers.
    """
    items, n, is_complex = len(bases), bases.shape[1], bases.dtype.kind == "c"
    if is_complex:
        bases = np.stack([bases, 1j * bases], axis=2).reshape(items, 2 * n, n)
    real = np.ascontiguousarray(bases).view(np.float64)
    out = np.zeros((items, count, real.shape[1]), np.int64)
    _minima(real, is_complex, out)
    return out.astype(np.float64).view(np.complex128) if is_complex else out
