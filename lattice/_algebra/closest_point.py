"""Exact closest-point search in any lattice: the sphere decoder of Schnorr and Euchner (1994).

The problem is to find the integers z for which ``z @ basis`` is nearest to x. Rotate the basis to be lower
triangular. The squared distance is then Σₖ weightₖ (centreₖ − zₖ)², where weightₖ is the squared length of
Gram-Schmidt vector k, and centreₖ depends on x and on the integers after k only. So the integers can be
chosen from the last to the first, in a tree. The sum only grows on the way down, and a node whose sum is past
the best distance so far (the radius) is dropped with all below it.

1. ``_nearest_plane`` rounds each centre in turn. That gives Babai's point, and a first radius.
2. ``_advance`` walks the tree. A node of level k has chosen the integers k to n − 1, and holds its distance
   so far and the centres of the k integers still open.
3. ``_branch`` makes a level's children. ``_propose`` tries integers in pairs, outwards from the centre, and
   ``_recentre`` gives each child that is kept its centres.
4. ``_closest`` takes each leaf that is nearer than the best, and shrinks the radius.

A plain depth-first search mispredicts a branch at most nodes, so this one is depth-first over blocks of
nodes, whose children it tries in SIMD registers. Blocks reach their first leaf late, so they need a tight
radius from the start. Cheap passes over a pruned tree supply it; the last pass is never pruned, which makes
the result exact.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numba.core import cgutils

from lattice._kernel.arrays import FloatArray, IntArray
from lattice._kernel.jit import inline, kernel
from lattice._kernel.simd import copysign, fma, load, mask_bits, primitive, rint, splat, store

_BLOCK = 192  # nodes of one level that are held at once
_GROUP = 32  # parents whose two candidates each share a 64-bit mask
_SLICE = 1 << 22  # nodes in one kernel call; Python sees Ctrl-C between calls
_PRUNE_FROM = 14  # in fewer dimensions, the nearest-plane point is a good enough start
_GROWTH = 1.2  # the factor on the squared radius from one pruned pass to the next
_SLACK = 0.12  # a pruned pass allows this share of the squared radius above a linear profile
_PRUNED_PASSES = 6  # the first radius is this many growths below Babai's distance

# Columns of ``cursors``, for each level: its nodes, the next group of parents, and that group's next pair.
_COUNT, _NEXT, _PAIR = range(3)
# Fields of ``state``: the row of x, the level, the nodes left to this call, the least squared distance so
# far, and the squared radius of this pass.
_ROW, _LEVEL, _BUDGET, _BEST, _RADIUS = range(5)


class _Nodes(NamedTuple):
    """The nodes in memory. All arrays but the last have a row for each level."""

    distances: FloatArray  # the squared distance so far
    coefficients: FloatArray  #: the integer that each node chose
    parents: IntArray
    next_centres: FloatArray  # the centre of the integer that each node's children choose
    centres: FloatArray  # the centres of all integers that the node has not chosen yet
    cursors: IntArray
    candidates: FloatArray  #: from ``_propose``: 2 × _GROUP distances, then their integers


@primitive
def _lowest_bit(typing: Any, bits: Any) -> Any:
    """The position of the lowest 1 in an integer other than 0."""
    return bits(bits), lambda context, builder, sig, args: builder.cttz(args[0], cgutils.true_bit)


@inline
def _propose(nodes: _Nodes, k: int, first: int, pair: int, weight: float, bound: float) -> tuple[int, bool]:
    """Two more children, one on each side of the centre, for the group of parents that starts at ``first``.

    Returns a bit for each candidate within ``bound``, and whether the next pair may have any.
    """
    distances, next_centres = nodes.distances, nodes.next_centres
    cursors, candidates = nodes.cursors, nodes.candidates
    chosen = further = 0
    for i in range(0, min(_GROUP, cursors[k, _COUNT] - first), 4):
        at = k * distances.shape[1] + first + i
        centre, distance = load(next_centres, at), load(distances, at)
        nearest = rint(centre)
        error, side = abs(centre - nearest), copysign(1.0, centre - nearest)
        near = distance + weight * ((error + pair) * (error + pair))
        far = distance + weight * ((pair + 1 - error) * (pair + 1 - error))
        store(candidates, i, near)
        store(candidates, _GROUP + i, far)
        store(candidates, 2 * _GROUP + i, nearest - side * pair)
        store(candidates, 3 * _GROUP + i, nearest + side * (pair + 1))
        chosen |= (mask_bits(near < bound) | mask_bits(far < bound) << _GROUP) << i
        further |= mask_bits(distance + weight * ((pair + 1 + error) * (pair + 1 + error)) < bound)
    return chosen, further != 0


@inline
def _recentre(nodes: _Nodes, k: int, node: int, parent: int, coefficient: float, mu: FloatArray) -> None:
    """The centres of a node of level k. Each level packs its nodes' centres into whole registers."""
    next_centres, centres = nodes.next_centres, nodes.centres
    stride = (k + 3) & ~3  # k, rounded up to whole registers
    source = parent * ((k + 4) & ~3)  # the parent's centres, at the stride of level k + 1
    level, last = np.uint64(k), np.uint64(max(k - 1, 0))  # unsigned indices need no check for wrap-around
    parent_centre = centres[k + 1, np.uint64(source) + last]
    next_centres[level, np.uint64(node)] = parent_centre - coefficient * mu[level, last]
    for j in range(0, stride, 4):
        step = load(mu, k * mu.shape[1] + j)
        centre = load(centres, (k + 1) * centres.shape[1] + source + j)
        store(centres, k * centres.shape[1] + node * stride + j, fma(step, -coefficient, centre))


@inline
def _branch(nodes: _Nodes, k: int, mu: FloatArray, weight: float, bound: float) -> int:
    """Fill level k - 1 with the next children of level k that lie within ``bound``; count them."""
    distances, coefficients, parents, _, _, cursors, candidates = nodes
    first, pair = cursors[k, _NEXT], cursors[k, _PAIR]
    filled = 0
    below = np.uint64(k - 1)
    while first < cursors[k, _COUNT] and filled <= _BLOCK - 2 * _GROUP:
        chosen, further = _propose(nodes, k, first, pair, weight, bound)
        while chosen:
            bit, node = _lowest_bit(chosen), np.uint64(filled)
            parent = first + (bit & (_GROUP - 1))
            coefficient = candidates[np.uint64(2 * _GROUP + bit)]
            distances[below, node] = candidates[np.uint64(bit)]
            coefficients[below, node], parents[below, node] = coefficient, parent
            _recentre(nodes, k - 1, filled, parent, coefficient, mu)
            chosen &= chosen - 1  # clears the lowest bit
            filled += 1
        first, pair = (first, pair + 1) if further else (first + _GROUP, 0)
    cursors[k, _NEXT], cursors[k, _PAIR] = first, pair
    store(distances, (k - 1) * distances.shape[1] + filled, splat(distances, np.inf))  # fills a register
    return filled


@kernel
def _advance(
    nodes: _Nodes, mu: FloatArray, weights: FloatArray, bounds: FloatArray, state: FloatArray
) -> int:
    """Continue the search until it reaches leaves, and count them. Return 0 if the tree or budget ends."""
    cursors = nodes.cursors
    k, budget = int(state[_LEVEL]), int(state[_BUDGET])
    leaves = 0
    while k <= len(weights) and budget > 0 and not leaves:
        if cursors[k, _NEXT] >= cursors[k, _COUNT]:
            k += 1
            continue
        count = _branch(nodes, k, mu, weights[k - 1], bounds[k - 1])
        budget -= count + 1
        if k == 1:
            leaves = count
        elif count:
            k -= 1
            cursors[k, _COUNT], cursors[k, _NEXT], cursors[k, _PAIR] = count, 0, 0
    state[_LEVEL], state[_BUDGET] = k, budget
    return leaves


@inline
def _row_times(factors: FloatArray, row: int, matrix: FloatArray, out: FloatArray, target: int) -> None:
    """``out[target] = factors[row] @ matrix``."""
    for j in range(np.uint64(matrix.shape[1])):
        total = 0.0
        for i in range(np.uint64(matrix.shape[0])):
            total += factors[row, i] * matrix[i, j]
        out[target, j] = total


@inline
def _nearest_plane(root: FloatArray, mu: FloatArray, weights: FloatArray, found: FloatArray) -> float:
    """Babai's coefficients, into ``found[0]``; returns their squared distance."""
    n, distance = len(weights), 0.0
    for k in range(n - 1, -1, -1):
        centre = root[n, k]
        for i in range(n - 1, k, -1):
            centre -= found[0, np.uint64(i)] * mu[np.uint64(i), np.uint64(k)]
        found[0, k] = np.rint(centre)
        distance += weights[k] * (centre - found[0, k]) ** 2
    return distance


@kernel
def _closest(
    x: FloatArray,
    out: FloatArray,
    geometry: tuple[FloatArray, FloatArray, FloatArray, FloatArray],
    nodes: _Nodes,
    bounds: FloatArray,
    found: FloatArray,
    state: FloatArray,
) -> None:
    """Quantize rows until the budget of nodes is spent. Level 0 starts a new row, and n + 1 ends a pass."""
    basis, projection, mu, weights = geometry
    distances, coefficients, parents, next_centres, centres, cursors, _ = nodes
    n = len(weights)
    while state[_ROW] < len(x) and state[_BUDGET] > 0:
        if state[_LEVEL] == 0:
            _row_times(x, int(state[_ROW]), projection, centres, n)
            next_centres[n, 0] = centres[n, n - 1]
            state[_BEST] = _nearest_plane(centres, mu, weights, found)
            state[_RADIUS] = state[_BEST] / (_GROWTH**_PRUNED_PASSES if n >= _PRUNE_FROM else 1.0)
            state[_LEVEL] = n + 1
        if state[_LEVEL] > n:
            if state[_RADIUS] == np.inf:  # that was the unpruned pass
                _row_times(found, 0, basis, out, int(state[_ROW]))
                state[_ROW], state[_LEVEL] = state[_ROW] + 1, 0
                continue
            state[_RADIUS] = state[_RADIUS] * _GROWTH if state[_RADIUS] < state[_BEST] else np.inf
            for k in range(n):
                bounds[k] = min(state[_BEST], state[_RADIUS] * min(1.0, 1.0 + _SLACK - k / n))
            cursors[n, _NEXT], cursors[n, _PAIR], state[_LEVEL] = 0, 0, n
        for leaf in range(_advance(nodes, mu, weights, bounds, state)):
            if distances[0, leaf] < state[_BEST]:
                state[_BEST], i = distances[0, leaf], leaf
                for k in range(n):  # back from the leaf to the root
                    found[0, k], i = coefficients[k, i], parents[k, i]
                    bounds[k] = min(bounds[k], state[_BEST])


def triangular(basis: FloatArray) -> tuple[FloatArray, FloatArray]:
    """``(lower, frame)``: ``basis = lower @ frame``, with a positive diagonal and orthonormal rows."""
    q, r = np.linalg.qr(basis.T)
    signs = np.where(np.diag(r) < 0, -1.0, 1.0)
    return np.ascontiguousarray(r.T * signs), np.ascontiguousarray((q * signs).T)


def _new_nodes(n: int) -> _Nodes:
    """Room for a search, with the root, centred on the origin, in level n."""
    distances, coefficients, next_centres = np.zeros((3, n + 1, _BLOCK + 4))
    parents, cursors = np.zeros(next_centres.shape, np.int64), np.zeros((n + 1, 3), np.int64)
    cursors[n, _COUNT], distances[n, 1:] = 1, np.inf
    centres = np.zeros((n + 1, _BLOCK * (n + -n % 4)))
    return _Nodes(distances, coefficients, parents, next_centres, centres, cursors, np.zeros(4 * _GROUP))


class Tree:
    """The search tree of a basis, which should be reduced. Each search has its own scratch memory."""

    def __init__(self, basis: FloatArray) -> None:
        lower, frame = triangular(basis)
        self.lengths = np.diag(lower).copy()  # the lengths of the Gram-Schmidt vectors
        mu = np.zeros((len(lower), len(lower) + -len(lower) % 4))
        mu[:, : len(lower)] = lower / self.lengths
        projection = np.ascontiguousarray(frame.T / self.lengths)
        self._geometry = (np.array(basis, np.float64, order="C"), projection, mu, self.lengths**2)

    def closest(self, x: FloatArray, out: FloatArray) -> None:
        """Write the closest lattice point to each row of ``x`` into ``out``; both are dense float64."""
        n = len(self.lengths)
        nodes, bounds, found, state = _new_nodes(n), np.zeros(n), np.zeros((1, n)), np.zeros(5)
        while state[_ROW] < len(x):
            state[_BUDGET] = _SLICE
            _closest(x, out, self._geometry, nodes, bounds, found, state)

    def within(self, norm: float) -> Iterator[tuple[FloatArray, _Nodes, int]]:
        """All lattice vectors of squared norm below ``norm``, 0 too, in batches that may be empty.

        Yields their squared norms, the nodes that lead to them, and the work that the batch took.
        """
        n = len(self.lengths)
        nodes, bounds, state = _new_nodes(n), np.full(n, float(norm)), np.zeros(5)
        _, _, mu, weights = self._geometry
        state[_LEVEL] = n
        while state[_LEVEL] <= n:
            state[_BUDGET] = _SLICE
            leaves = _advance(nodes, mu, weights, bounds, state)
            yield nodes.distances[0, :leaves].copy(), nodes, _SLICE - int(state[_BUDGET])

    def shortest(self, norm: float) -> list[int] | None:
        """The coefficients of a shortest nonzero vector, if its squared norm is below ``norm``."""
        best = None
        for norms, nodes, _ in self.within(norm):
            norms[norms == 0] = np.inf
            if len(norms) and norms.min() < norm:
                norm, i, best = norms.min(), norms.argmin(), []
                for k in range(len(self.lengths)):
                    best.append(int(nodes.coefficients[k, i]))
                    i = nodes.parents[k, i]
        return best

    def vectors(self, norm: float) -> FloatArray:
        """All nonzero lattice vectors of squared norm below ``norm``, as rows."""
        found = []
        for norms, nodes, _ in self.within(norm):
            leaves = np.flatnonzero(norms)
            coefficients = np.empty((len(leaves), len(self.lengths)))
            for k in range(len(self.lengths)):
                coefficients[:, k], leaves = nodes.coefficients[k, leaves], nodes.parents[k, leaves]
            found.append(coefficients)
        return np.concatenate(found) @ self._geometry[0]

    def expected_nodes(self, norm: float) -> float:
        """Nodes within this squared radius, by the Gaussian heuristic: ball volume over cell volume."""
        depths = np.arange(1, len(self.lengths) + 1)
        balls = depths / 2 * math.log(math.pi * norm) - np.array([math.lgamma(d / 2 + 1) for d in depths])
        return float(np.exp(np.minimum(balls - np.log(self.lengths[::-1]).cumsum(), 500)).sum())
