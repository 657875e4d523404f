"""The first terms of a lattice's theta series: how many vectors it has of each squared norm."""

import math

import numpy as np

from lattice._algebra.closest_point import Tree
from lattice._algebra.reduction import block_reduce
from lattice._algebra.theta import Shells
from lattice._kernel.arrays import FloatArray

TOLERANCE = 1e-9  # squared norms this close, relatively, belong to one shell
_SHELL_WIDTH = 8  # in tolerances: the rounding of a basis spreads a shell over a chain of close norms
MAX_SEARCHED_RANK = 64
_MAX_SHELLS = 2048
_MAX_FACTOR_SHELLS = 48  # shells of one block that are used for the theta series of a product
_FIRST_WORK, _FURTHER_WORK = 3e8, 3e6  # nodes for the shortest vectors, and for each wider ball


def _group(norms: FloatArray, tolerance: float = TOLERANCE) -> list[slice]:
    """The runs of equal values in ascending norms."""
    starts = np.flatnonzero(np.diff(norms, prepend=-1.0) > tolerance * norms).tolist()
    return list(map(slice, starts, [*starts[1:], len(norms)]))


def _tidy(norm: float) -> float:
    return float(f"{norm:.13g}")  # drop the rounding noise, so that 2 is 2


def _enumerate(tree: Tree, max_norm: float, work: float, tolerance: float = TOLERANCE) -> Shells | None:
    batches = []
    for norms, _, spent in tree.within(max_norm * (1 + _SHELL_WIDTH * tolerance)):
        batches.append(norms[norms > 0])
        if (work := work - spent - 30 * len(norms)) < 0:  # a leaf also costs Python time and memory
            return None
    norms = np.sort(np.concatenate(batches))
    runs = [run for run in _group(norms, tolerance) if run.stop]
    runs = [run for run in runs if norms[run.start] <= max_norm * (1 + tolerance)]
    return tuple((_tidy(norms[(run.start + run.stop) // 2]), run.stop - run.start) for run in runs)


def vectors_within(basis: FloatArray, max_norm: float) -> FloatArray:
    """Return the nonzero vectors up to this squared norm, or no vectors if the search is too large."""
    tree = Tree(block_reduce(basis) @ basis)
    if tree.expected_nodes(max_norm) > _FIRST_WORK:
        return np.empty((0, basis.shape[1]))
    return tree.vectors(max_norm * (1 + _SHELL_WIDTH * TOLERANCE))


def search_shells(basis: FloatArray, tolerance: float = TOLERANCE) -> Shells | None:
    """Find the first shell, and further shells while they are cheap.

    Return None if the search is too large.
    """
    basis = block_reduce(basis) @ basis
    tree, norms = Tree(basis), np.square(basis).sum(axis=1)
    cheap = tree.expected_nodes(norms.min()) <= _FIRST_WORK
    if not (found := cheap and _enumerate(tree, norms.min(), 2 * _FIRST_WORK, tolerance)):
        return None
    # A stretched lattice has neighbours far beyond its first shells, up to its longest basis vector.
    for radius in sorted([m * found[0][0] for m in (1.25, 1.5, 2, 3)] + [2 * norms.max()]):
        cheap = tree.expected_nodes(radius) <= _FURTHER_WORK
        if not (wider := cheap and _enumerate(tree, radius, 2 * _FURTHER_WORK, tolerance)):
            break
        found = wider
    return found[:_MAX_SHELLS]


def power_shells(block: Shells, copies: int, max_norm: float | None = None) -> Shells:
    """Return the shells of a product of copies of a block, as far as the block's shells determine them.

    If the block's theta series is 1 + t, the product's is (1 + t)^k = sum of C(k, j) t^j.
    """
    block = block[:_MAX_FACTOR_SHELLS]
    limit = (max_norm or min(block[-1][0], 4 * block[0][0])) * (1 + TOLERANCE)

    def collect(terms: list[tuple[float, int]]) -> list[tuple[float, int]]:
        terms = sorted(term for term in terms if term[0] <= limit)
        runs = _group(np.array([norm for norm, _ in terms])) if terms else []
        return [(terms[run.start][0], sum(count for _, count in terms[run])) for run in runs]

    power, total = [(0.0, 1)], []
    for j in range(1, min(copies, int(limit / block[0][0])) + 1):
        power = collect([(a + b, m * n) for a, m in power for b, n in block])
        total += [(norm, math.comb(copies, j) * count) for norm, count in power]
    return tuple((_tidy(norm), count) for norm, count in collect(total))
