"""Exact closest points where each frame has a lattice of its own, as a joint decoder under fading does.

Each basis is reduced by LLL, and a plain depth-first search of Schnorr and Euchner (1994) finds the closest
point. ``closest_point`` is faster on one large lattice, but takes longer to set up than a small search does.
"""

import math

import numpy as np

from lattice._algebra.closest_point import Tree
from lattice._algebra.minima import rotated_to_triangle
from lattice._algebra.reduction import block_reduce, lll_in_place
from lattice._kernel.arrays import FloatArray, IntArray
from lattice._kernel.interrupts import allow_interrupt
from lattice._kernel.jit import kernel

_LARGE = 20  # from this dimension on, many targets in one lattice repay a better basis and search


@kernel
def _reduce(bases: FloatArray) -> tuple[IntArray, FloatArray]:
    """Return each basis's transform to an LLL-reduced one, and that basis in lower triangular form."""
    transforms, lowers = np.zeros(bases.shape, np.int64), np.empty(bases.shape)
    for item in range(len(bases)):
        for j in range(bases.shape[1]):
            transforms[item, j, j] = 1
        for _ in range(2):  # the first pass loses digits, if the basis is far from reduced
            lll_in_place(rotated_to_triangle(transforms[item], bases[item]), transforms[item], 0)
        lowers[item] = rotated_to_triangle(transforms[item], bases[item])
    return transforms, lowers


@kernel
def _search(lowers: FloatArray, targets: FloatArray) -> FloatArray:
    """Return the integers z that minimise |(z − target) lower|², for each target of each lattice."""
    n, found = lowers.shape[1], np.empty(targets.shape)
    z, steps, above, centres = np.zeros(n), np.zeros(n), np.zeros(n + 1), np.zeros(n)
    for item in range(len(lowers)):
        lower = lowers[item]
        for row in range(targets.shape[1]):
            target, least, k, descend = targets[item, row], math.inf, n, True
            while descend or k < n:
                allow_interrupt()
                if descend:  # begin the next level at the integer nearest to its centre
                    k, shift = k - 1, 0.0
                    for j in range(k + 1, n):
                        shift += (z[j] - target[j]) * lower[j, k]
                    centres[k] = target[k] - shift / lower[k, k]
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
    transforms, lowers = _reduce(np.ascontiguousarray(bases))
    coordinates = np.ascontiguousarray(targets @ np.linalg.inv(transforms @ bases))
    if len(bases) > 1 or bases.shape[1] < _LARGE:
        return _search(lowers, coordinates) @ transforms
    points = np.empty(coordinates.shape[1:])
    Tree(block_reduce(lowers[0]) @ lowers[0]).closest(coordinates[0] @ lowers[0], points)
    return np.rint(points @ np.linalg.inv(lowers[0]))[None] @ transforms
