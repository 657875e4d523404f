"""Basis reduction in floating point: LLL, then block Korkine-Zolotarev (Schnorr and Euchner, 1994).

A reduced basis has short, nearly orthogonal vectors, which keeps the tree of ``closest_point`` small. LLL
subtracts from each vector whole multiples of those before it, and swaps neighbours where that shortens the
earlier Gram-Schmidt vector. Block reduction goes further: it puts first, in each block of consecutive
vectors, the shortest vector of the block's projection.

Both return the unimodular integer matrix that does the reduction. Rounding can spoil the quality of the
new basis, never the lattice that it spans.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice._algebra.closest_point import Tree, triangular
from lattice._kernel.arrays import FloatArray, IntArray
from lattice._kernel.interrupts import allow_interrupt
from lattice._kernel.jit import inline, kernel

_DELTA = 0.99  # Lovász's factor: a change must shrink a squared length to less than this share of it
_MAX_MU = 0.501  # not 0.5, so that rounding does not decide the many exact halves
_BLOCK_SIZE = 24
_MAX_TOURS = 8


@inline
def swap_with_previous(lower: FloatArray, transform: NDArray[Any], k: int, cos: float, sin: float) -> None:
    """Swap the vectors k − 1 and k, and rotate their plane so that the basis is triangular again.

    ``cos`` and ``sin`` give the direction of vector k in that plane.
    """
    for i in range(len(lower)):
        lower[k, i], lower[k - 1, i] = lower[k - 1, i], lower[k, i]
        transform[k, i], transform[k - 1, i] = transform[k - 1, i], transform[k, i]
    for i in range(k - 1, len(lower)):
        a, b = lower[i, k - 1], lower[i, k]
        lower[i, k - 1], lower[i, k] = cos * a + sin * b, sin * a - cos * b
    lower[k - 1, k] = 0.0


@kernel
def lll_in_place(lower: FloatArray, transform: IntArray, kept: int) -> None:
    """Reduce a lower-triangular basis, and apply the same row operations to ``transform``.

    The first ``kept`` rows keep their span.
    """
    n, k = len(lower), 1
    while k < n:
        allow_interrupt()
        for j in range(k - 1, -1, -1):
            ratio = lower[k, j] / lower[j, j]
            if abs(ratio) > _MAX_MU:
                step = np.rint(ratio)
                for i in range(n):
                    lower[k, i] -= step * lower[j, i]
                    transform[k, i] -= np.int64(step) * transform[j, i]
        length = math.hypot(lower[k, k - 1], lower[k, k])
        if k == kept or length**2 >= _DELTA * lower[k - 1, k - 1] ** 2:
            k += 1
            continue
        swap_with_previous(lower, transform, k, lower[k, k - 1] / length, lower[k, k] / length)
        k = max(k - 1, 1)


def lll(basis: FloatArray) -> IntArray:
    """The transform to an LLL-reduced basis, for a condition number up to about 1e10."""
    transform = np.eye(len(basis), dtype=np.int64)
    lll_in_place(triangular(basis)[0], transform, 0)
    return transform


def _move_to_front(rows: IntArray, coefficients: list[int]) -> None:
    """Make ``coefficients @ rows`` the first of these rows, by Euclid's algorithm on the coefficients."""
    for j in range(len(coefficients) - 1, 0, -1):
        while coefficients[j]:
            quotient, rest = divmod(coefficients[j - 1], coefficients[j])
            coefficients[j - 1], coefficients[j] = coefficients[j], rest
            rows[j - 1], rows[j] = rows[j] + quotient * rows[j - 1], rows[j - 1].copy()


def block_reduce(basis: FloatArray) -> IntArray:
    """The transform to a basis with a small search tree, for a well-conditioned basis."""
    square = triangular(basis)[0]
    transform = lll(square)
    lower = triangular(transform @ square)[0]
    for _ in range(_MAX_TOURS):
        before = transform.copy()
        for k in range(len(basis) - 1):
            block = slice(k, k + _BLOCK_SIZE)
            if shorter := Tree(lower[block, block]).shortest(_DELTA * lower[k, k] ** 2):
                _move_to_front(transform[block], shorter)
                lower = triangular(transform @ square)[0]
                lll_in_place(lower, transform, 0)
        if np.array_equal(before, transform):
            break
    return transform
