"""Successive minima of many small lattices: the shortest vector, the shortest independent of it, and so on.

The first rows of the basis are kept to span the vectors found so far. The next minimum is then the shortest
vector with a nonzero coefficient on a later row, which a Schnorr-Euchner search finds. It is independent of
the vectors found modulo a prime, too, unless the prime divides all of those later coefficients.
"""

import math

import numpy as np

from lattice._algebra.reduction import lll_in_place
from lattice._kernel.arrays import FieldArray, FloatArray, IntArray
from lattice._kernel.interrupts import allow_interrupt
from lattice._kernel.jit import inline, kernel

_TIE = 1 - 1e-12  # a factor on squared lengths, so that rounding does not make the search visit every tie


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


@inline
def _is_independent(x: IntArray, turn: IntArray, found: int, modulus: int) -> bool:
    """Whether ``x[found:]`` is nonzero modulo every prime of the ring that divides ``modulus``.

    In a complex ring, ``x @ turn`` is the generator times x, and the 2 × 2 minors of these two rows decide.
    """
    for i in range(found, len(x)):
        if modulus == 1:
            break
        if not len(turn):
            modulus = math.gcd(modulus, x[i])
        for j in range(found, i if len(turn) else 0):
            minor = 0
            for row in range(found, len(x)):
                minor += x[row] * (x[i] * turn[row, j] - x[j] * turn[row, i])
            modulus = math.gcd(modulus, minor)
    return modulus == 1


@kernel
def _shortest_beyond(lower: FloatArray, turn: IntArray, found: int, modulus: int, least: float) -> IntArray:
    """The coefficients of the shortest independent vector; zeros if no squared length is below ``least``."""
    n = len(lower)
    best, x, steps = np.zeros(n, np.int64), np.zeros(n, np.int64), np.ones(n, np.int64)
    centres, above = np.zeros(n), np.zeros(n + 1)  # above[k]: the squared length from level k up
    k, x[found] = found, 1
    while k < n:
        allow_interrupt()
        length = above[k + 1] + ((x[k] - centres[k]) * lower[k, k]) ** 2
        if length >= least:
            k += 1
        elif k == found and not _is_independent(x, turn, found, modulus):
            pass  # no choice of the first coefficients can make it independent
        elif k > 0:
            above[k], k = length, k - 1
            centres[k] = 0.0
            for j in range(k + 1, n):
                centres[k] -= x[j] * lower[j, k] / lower[k, k]
            x[k] = np.int64(np.rint(centres[k]))
            steps[k] = 1 if centres[k] >= x[k] else -1
            continue
        else:
            least, best = _TIE * length, x.copy()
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


@kernel
def _turned(vectors: IntArray, transform: IntArray, basis: FloatArray, trace: int) -> IntArray:
    """Multiply each vector by the ring's generator g, giving coefficients of the rows of ``transform``."""
    n = len(basis)
    stack, x = np.empty((n + len(vectors), n), np.int64), np.zeros(vectors.shape, np.int64)
    for j in range(n):
        for i in range(n):
            stack[i, j] = transform[i, j]
        for i in range(len(vectors)):  # g (a + b g) = −b + (a + trace b) g
            stack[n + i, j] = vectors[i, j - 1] + trace * vectors[i, j] if j % 2 else -vectors[i, j + 1]
    rows = _triangular(stack, basis)
    for i in range(len(vectors)):
        for k in range(n - 1, -1, -1):
            x[i, k] = np.int64(np.rint(rows[n + i, k] / rows[k, k]))
            for column in range(k):
                rows[n + i, column] -= x[i, k] * rows[k, column]
    return x


@kernel
def _minima(bases: FloatArray, generator: complex, modulus: int, out: IntArray) -> None:
    n, trace = bases.shape[1], round(2 * generator.real)
    for item in range(len(bases)):
        basis, transform, found = bases[item], np.zeros((n, n), np.int64), 0
        for j in range(n):
            transform[j, j] = 1
        for index in range(out.shape[1]):
            for _ in range(2):  # the first pass loses digits, if the basis is far from reduced
                lower = _triangular(transform, basis)
                lll_in_place(lower, transform, found)
            turn = _turned(transform, transform, basis, trace) if generator and modulus > 1 else transform[:0]
            x, bound = np.zeros(n, np.int64), 0.0
            for j in range(found + 1):
                bound += lower[j, j] ** 2
            while not x.any():  # the next row is within the first bound, but the modulus may rule it out
                bound *= 2
                x = _shortest_beyond(lower, turn, found, modulus, bound)
            for j in range(n):
                for column in range(n):
                    out[item, index, column] += x[j] * transform[j, column]
            _include(transform, found, x)
            found += 1
            if generator:  # the vector times i or ω is not independent over the ring
                _include(transform, found, _turned(out[item, index : index + 1], transform, basis, trace)[0])
                found += 1


def successive_minima(bases: FieldArray, count: int, generator: complex, modulus: int) -> FieldArray:
    """For square bases ``(items, n, n)``, the coefficients ``(items, count, n)`` of the first minima.

    The coefficients are integers if ``generator`` is 0, and a + b ``generator`` if it is i or ω. The minima
    are independent over that ring, and also modulo each of its primes that divides ``modulus``.
    """
    items, n = bases.shape[:2]
    if generator:
        bases = np.stack([bases, generator * bases], axis=2).reshape(items, 2 * n, n)
    real = np.ascontiguousarray(bases).view(np.float64)
    out = np.zeros((items, count, real.shape[1]), np.int64)
    _minima(real, complex(generator), modulus, out)
    return out[..., ::2] + generator * out[..., 1::2] if generator else out
