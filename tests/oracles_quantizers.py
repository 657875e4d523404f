"""Hard inputs for quantizers, found with the general search, which shares no code with their kernels."""

import functools

import numpy as np

import lattice
from lattice._algebra.closest_point import Tree
from lattice._algebra.reduction import block_reduce
from lattice._algebra.shells import _enumerate


def squared(vectors):
    return np.square(np.asarray(vectors, np.float64)).sum(axis=-1)


@functools.cache
def search(name):
    return lattice.from_generator(lattice.get(name).generator)


def enumerate_shells(basis, max_norm):
    """``(squared norm, count)`` for each shell up to ``max_norm``, however long it takes."""
    return _enumerate(Tree(block_reduce(basis) @ basis), max_norm, np.inf) or ()


def lattice_points(space, rng, count, spread=3):
    return rng.integers(-spread, spread + 1, (count, space.dim)) @ space.generator


def is_member(space, points, tolerance=1e-9):
    coefficients = np.linalg.solve(space.generator.T, np.asarray(points, np.float64).T)
    return np.abs(coefficients - np.rint(coefficients)).max() <= tolerance


def _walk(oracle, rng):
    """Points on a facet of the Voronoi cell, then on two facets, and so on down to a vertex."""
    point, walls, path = np.zeros(oracle.dim), np.zeros((0, oracle.dim)), []
    for _ in range(oracle.dim):
        free = np.linalg.qr(walls.T, mode="complete")[0][:, len(walls) :]
        direction = free @ rng.normal(size=free.shape[1])
        end = point + 100 * direction / np.linalg.norm(direction)
        while squared(end - (nearest := oracle.quantize(end))) < squared(end) - 1e-11:
            wall = nearest
            end = point + direction * (squared(wall) / 2 - wall @ point) / (wall @ direction)
        point, walls = end, np.vstack([walls, wall])
        path.append(point)
    return path


@functools.cache
def ties(name):
    """Points with several nearest lattice points: faces of every dimension, holes, and fractions."""
    space, rng = lattice.get(name), np.random.default_rng(1)
    faces = [point for _ in range(6 if space.dim > 8 else 20) for point in _walk(search(name), rng)]
    halves = lattice_points(space, rng, 1000 if name == "BW16" else 200) / 2
    fractions = [lattice_points(space, rng, 20, spread=8) / k for k in (3, 4, 5, 6, 8)]
    grid = rng.integers(-8, 9, (40, space.dim)) / 4
    return np.vstack([faces, halves, *fractions, grid])
