"""Exact closest points where each frame has a lattice of its own, as a joint decoder under fading does.

A small search takes less time than a full reduction of its basis, so the reduction here is a light form of
LLL. It swaps neighbours only where that gains much, and shortens a vector only when it swaps it (Xie, Chang
and Al Borno, "Partial LLL reduction", 2011). A depth-first search of Schnorr and Euchner (1994) then finds
the closest point, however good the basis is. ``closest_point`` is faster on one large lattice.
"""

import math

import numpy as np

from lattice._algebra.closest_point import Tree
from lattice._algebra.reduction import block_reduce, swap_with_previous
from lattice._kernel.arrays import FloatArray
from lattice._kernel.interrupts import allow_interrupt
from lattice._kernel.jit import inline, kernel

_LARGE = 20  # from this dimension on, the search outweighs the reduction
#: Lovász's factor for a light and for a thorough reduction.
_LIGHT, _THOROUGH = 0.65, 0.99


@inline
def _triangulate(basis: FloatArray, lower: FloatArray, axes: FloatArray) -> None:
    """Write ``basis = lower @ axes`` with orthonormal axes, by the modified Gram-Schmidt process."""
    n = len(basis)
    for i in range(n):
        for c in range(n):
            axes[i, c], lower[i, c] = basis[i, c], 0.0
    for i in range(n):
        lower[i, i] = math.sqrt(_dot(axes, i, axes, i))
        for c in range(n):
            axes[i, c] *= 1 / lower[i, i]
        for j in range(i + 1, n):
            lower[j, i] = along = _dot(axes, j, axes, i)
            for c in range(n):
                axes[j, c] -= along * axes[i, c]


@inline
def _dot(a: FloatArray, i: int, b: FloatArray, j: int) -> float:
    even = odd = 0.0  # two sums, so that the additions need not wait for each other
    for c in range(0, a.shape[1] - 1, 2):
        even, odd = even + a[i, c] * b[j, c], odd + a[i, c + 1] * b[j, c + 1]
    return even + odd + (a[i, -1] * b[j, -1] if a.shape[1] % 2 else 0.0)


@inline
def _reduce(lower: FloatArray, transform: FloatArray, delta: float) -> None:
    """Reduce a lower-triangular basis, and apply the same row operations to ``transform``."""
    n, k = len(lower), 1
    while k < n:
        allow_interrupt()
        before = lower[k - 1, k - 1]
        beside = lower[k, k - 1] - np.rint(lower[k, k - 1] / before) * before
        if beside**2 + lower[k, k] ** 2 >= delta * before**2:
            k += 1
            continue
        for j in range(k - 1, -1, -1):
            if abs(lower[k, j]) > abs(lower[j, j]) / 2:
                step = np.rint(lower[k, j] / lower[j, j])
                for c in range(n):
                    lower[k, c] -= step * lower[j, c]
                    transform[k, c] -= step * transform[j, c]
        scale = 1 / math.sqrt(lower[k, k - 1] ** 2 + lower[k, k] ** 2)
        swap_with_previous(lower, transform, k, lower[k, k - 1] * scale, lower[k, k] * scale)
        k = max(k - 1, 1)


@kernel
def _transforms(bases: FloatArray, delta: float) -> FloatArray:
    """Return the unimodular matrix that reduces each basis."""
    n = bases.shape[1]
    transforms, lower, axes = np.zeros(bases.shape), np.empty((n, n)), np.empty((n, n))
    for item in range(len(bases)):
        for j in range(n):
            transforms[item, j, j] = 1
        _triangulate(bases[item], lower, axes)
        _reduce(lower, transforms[item], delta)
    return transforms


@kernel
def _search(bases: FloatArray, targets: FloatArray) -> FloatArray:
    """Return the integers z that minimise |z basis − target|², for each target of each lattice."""
    n, found = bases.shape[1], np.empty(targets.shape)
    lower, axes, target = np.empty((n, n)), np.empty((n, n)), np.empty((1, n))
    z, steps, above, centres, start = np.zeros(n), np.zeros(n), np.zeros(n + 1), np.zeros(n), np.zeros(n)
    for item in range(len(bases)):
        _triangulate(bases[item], lower, axes)
        for row in range(targets.shape[1]):
            for c in range(n):
                target[0, c] = targets[item, row, c]
            for i in range(n):
                start[i] = along = _dot(target, 0, axes, i)
                for c in range(n):
                    target[0, c] -= along * axes[i, c]
            least, k, descend = math.inf, n, True
            while descend or k < n:
                allow_interrupt()
                if descend:  # begin the next level at the integer nearest to its centre
                    k -= 1
                    rest = start[k]
                    for j in range(n - 1, k, -1):
                        rest -= z[j] * lower[j, k]
                    centres[k] = rest / lower[k, k]
                    z[k] = np.rint(centres[k])
                    steps[k] = 1.0 if centres[k] >= z[k] else -1.0
                else:  # go on to the next nearest integer, on alternate sides
                    z[k], steps[k] = z[k] + steps[k], -steps[k] - np.sign(steps[k])
                above[k] = above[k + 1] + ((z[k] - centres[k]) * lower[k, k]) ** 2
                descend = k > 0 and bool(above[k] < least)
                if above[k] < least and k == 0:
                    least = above[0]
                    for j in range(n):
                        found[item, row, j] = z[j]
                if not descend:
                    k += 1
    return found


def closest_in_each(bases: FloatArray, targets: FloatArray) -> FloatArray:
    """Return the integer coordinates of the closest point to each target, in the shape of the targets.

    Args:
        bases: square bases whose rows are the vectors, shape ``(lattices, n, n)``.
        targets: the points to approach in each lattice, shape ``(lattices, count, n)``.
    """
    bases, targets = np.ascontiguousarray(bases), np.ascontiguousarray(targets)
    is_large = bases.shape[1] >= _LARGE
    transforms = _transforms(bases, _THOROUGH if is_large or targets.shape[1] > 8 else _LIGHT)
    reduced = transforms @ bases  # computed anew, so that the reduction's rounding errors do not count
    if len(bases) > 1 or not is_large:
        return _search(reduced, targets) @ transforms
    points = np.empty(targets.shape[1:])
    Tree(block_reduce(reduced[0]) @ reduced[0]).closest(targets[0], points)
    return np.rint(points @ np.linalg.inv(reduced[0]))[None] @ transforms
