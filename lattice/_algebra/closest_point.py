"""Exact closest-point search: Schnorr-Euchner enumeration, a block of nodes at a time.

The basis is lower triangular. A node of level k has chosen the coefficients k to n - 1; it holds its
distance so far and the centres of the k coefficients still open. A plain depth-first search mispredicts a
branch at most nodes, so this one is depth-first over blocks: it tries the children of several nodes at once
in SIMD registers, and keeps those within the radius.

Blocks reach their first leaf late, so they need a tight radius from the start. Cheap passes with a pruned
tree supply it; the last pass is never pruned, which makes the result exact.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numba.core import cgutils

from lattice._kernel.arrays import FloatArray, IntArray
from lattice._kernel.jit import inline, kernel
from lattice._kernel.simd import copysign, fma, load, mask_bits, primitive, rint, splat, store

_BLOCK = 192  # nodes of one level that are held at once
_GROUP = 32  # parents whose two candidates each share a 64-bit mask
_SLICE = 1 << 22  # nodes in one kernel call; Python sees Ctrl-C between calls
_PRUNE_FROM = 14  # in fewer dimensions, the nearest-plane point is a good enough start
_GROWTH = 1.2  # of the squared radius, from one pruned pass to the next
_SLACK = 0.12  # a pruned pass allows this share of the squared radius above a linear profile

# Columns of ``marks``, which has a row for each level, and fields of ``state``.
_COUNT, _NEXT, _PAIR = range(3)
_ROW, _LEVEL, _FUEL, _BEST, _RADIUS = range(5)

#: Distance, coefficient, parent and next centre of each node; all its centres; the marks; the candidates.
_Nodes = tuple[FloatArray, FloatArray, IntArray, FloatArray, FloatArray, IntArray, FloatArray]


@primitive
def _lowest_bit(typing: Any, bits: Any) -> Any:
    return bits(bits), lambda context, builder, sig, args: builder.cttz(args[0], cgutils.true_bit)


@inline
def _propose(nodes: _Nodes, k: int, first: int, pair: int, weight: float, bound: float) -> tuple[int, bool]:
    """Two more children, one on each side of the centre, for the group of parents that starts at ``first``.

    Returns a bit for each candidate within ``bound``, and whether the next pair may have any.
    """
    distances, _, _, heads, _, marks, candidates = nodes
    chosen = further = 0
    for i in range(0, min(_GROUP, marks[k, _COUNT] - first), 4):
        at = k * distances.shape[1] + first + i
        centre, distance = load(heads, at), load(distances, at)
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
    heads, centres, stride = nodes[3], nodes[4], (k + 3) & ~3
    source, level, last = parent * ((k + 4) & ~3), np.uint64(k), np.uint64(max(k - 1, 0))
    heads[level, np.uint64(node)] = centres[k + 1, np.uint64(source) + last] - coefficient * mu[level, last]
    for j in range(0, stride, 4):
        step, centre = load(mu, k * mu.shape[1] + j), load(centres, (k + 1) * centres.shape[1] + source + j)
        store(centres, k * centres.shape[1] + node * stride + j, fma(step, -coefficient, centre))


@inline
def _branch(nodes: _Nodes, k: int, mu: FloatArray, weight: float, bound: float) -> int:
    """Fill level k - 1 with the next children of level k that lie within ``bound``; count them."""
    distances, coefficients, parents, _, _, marks, candidates = nodes
    first, pair, filled, below = marks[k, _NEXT], marks[k, _PAIR], 0, np.uint64(k - 1)
    while first < marks[k, _COUNT] and filled <= _BLOCK - 2 * _GROUP:
        chosen, further = _propose(nodes, k, first, pair, weight, bound)
        while chosen:
            bit, node = _lowest_bit(chosen), np.uint64(filled)
            parent, coefficient = first + (bit & (_GROUP - 1)), candidates[np.uint64(2 * _GROUP + bit)]
            distances[below, node] = candidates[np.uint64(bit)]
            coefficients[below, node], parents[below, node] = coefficient, parent
            _recentre(nodes, k - 1, filled, parent, coefficient, mu)
            chosen, filled = chosen & (chosen - 1), filled + 1
        first, pair = (first, pair + 1) if further else (first + _GROUP, 0)
    marks[k, _NEXT], marks[k, _PAIR] = first, pair
    store(distances, (k - 1) * distances.shape[1] + filled, splat(distances, np.inf))  # fills a register
    return filled


@kernel
def _advance(
    nodes: _Nodes, mu: FloatArray, weights: FloatArray, bounds: FloatArray, state: FloatArray
) -> int:
    """Walk on until there are leaves, and count them; 0 if the tree or the fuel ends first."""
    marks, k, fuel, leaves = nodes[5], int(state[_LEVEL]), int(state[_FUEL]), 0
    while k <= len(weights) and fuel > 0 and not leaves:
        if marks[k, _NEXT] >= marks[k, _COUNT]:
            k += 1
            continue
        count = _branch(nodes, k, mu, weights[k - 1], bounds[k - 1])
        fuel -= count + 1
        if k == 1:
            leaves = count
        elif count:
            k -= 1
            marks[k, _COUNT], marks[k, _NEXT], marks[k, _PAIR] = count, 0, 0
    state[_LEVEL], state[_FUEL] = k, fuel
    return leaves


@inline
def _combine(factors: FloatArray, row: int, matrix: FloatArray, out: FloatArray, target: int) -> None:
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
    """Quantize rows until the fuel ends. A level of 0 marks a new row, and n + 1 the end of a pass."""
    basis, projection, mu, weights = geometry
    distances, coefficients, parents, heads, centres, marks, _ = nodes
    n = len(weights)
    while state[_ROW] < len(x) and state[_FUEL] > 0:
        if state[_LEVEL] == 0:
            _combine(x, int(state[_ROW]), projection, centres, n)
            heads[n, 0] = centres[n, n - 1]
            state[_BEST] = _nearest_plane(centres, mu, weights, found)
            state[_RADIUS] = state[_BEST] / (_GROWTH**6 if n >= _PRUNE_FROM else 1.0)
            state[_LEVEL] = n + 1
        if state[_LEVEL] > n:
            if state[_RADIUS] == np.inf:
                _combine(found, 0, basis, out, int(state[_ROW]))
                state[_ROW], state[_LEVEL] = state[_ROW] + 1, 0
                continue
            state[_RADIUS] = state[_RADIUS] * _GROWTH if state[_RADIUS] < state[_BEST] else np.inf
            for k in range(n):
                bounds[k] = min(state[_BEST], state[_RADIUS] * min(1.0, 1.0 + _SLACK - k / n))
            marks[n, _NEXT], marks[n, _PAIR], state[_LEVEL] = 0, 0, n
        for leaf in range(_advance(nodes, mu, weights, bounds, state)):
            if distances[0, leaf] < state[_BEST]:
                state[_BEST], i = distances[0, leaf], leaf
                for k in range(n):
                    found[0, k], i = coefficients[k, i], parents[k, i]
                    bounds[k] = min(bounds[k], state[_BEST])


def triangular(basis: FloatArray) -> tuple[FloatArray, FloatArray]:
    """``(lower, frame)``: ``basis = lower @ frame``, with a positive diagonal and orthonormal rows."""
    q, r = np.linalg.qr(basis.T)
    signs = np.where(np.diag(r) < 0, -1.0, 1.0)
    return np.ascontiguousarray(r.T * signs), np.ascontiguousarray((q * signs).T)


def _new_nodes(n: int) -> _Nodes:
    """Room for a search, with the root, centred on the origin, in level n."""
    distances, coefficients, heads = np.zeros((3, n + 1, _BLOCK + 4))
    parents, marks = np.zeros(heads.shape, np.int64), np.zeros((n + 1, 3), np.int64)
    marks[n, _COUNT], distances[n, 1:] = 1, np.inf
    centres = np.zeros((n + 1, _BLOCK * (n + -n % 4)))
    return distances, coefficients, parents, heads, centres, marks, np.zeros(4 * _GROUP)


class Tree:
    """The search tree of a basis, which should be reduced. Each search has its own scratch memory."""

    def __init__(self, basis: FloatArray) -> None:
        lower, frame = triangular(basis)
        self.lengths = np.diag(lower).copy()  #: of the Gram-Schmidt vectors
        mu = np.zeros((len(lower), len(lower) + -len(lower) % 4))
        mu[:, : len(lower)] = lower / self.lengths
        projection = np.ascontiguousarray(frame.T / self.lengths)
        self._geometry = (np.array(basis, np.float64, order="C"), projection, mu, self.lengths**2)

    def closest(self, x: FloatArray, out: FloatArray) -> None:
        """Write the closest lattice point to each row of ``x`` into ``out``; both are dense float64."""
        n = len(self.lengths)
        nodes, bounds, found, state = _new_nodes(n), np.zeros(n), np.zeros((1, n)), np.zeros(5)
        while state[_ROW] < len(x):
            state[_FUEL] = _SLICE
            _closest(x, out, self._geometry, nodes, bounds, found, state)

    def within(self, norm: float) -> Iterator[tuple[FloatArray, _Nodes, int]]:
        """All lattice vectors of squared norm below ``norm``, 0 too, in batches that may be empty.

        Yields their squared norms, the nodes that lead to them, and the work that the batch took.
        """
        n = len(self.lengths)
        nodes, bounds, state = _new_nodes(n), np.full(n, float(norm)), np.zeros(5)
        state[_LEVEL] = n
        while state[_LEVEL] <= n:
            state[_FUEL] = _SLICE
            leaves = _advance(nodes, self._geometry[2], self._geometry[3], bounds, state)
            yield nodes[0][0, :leaves].copy(), nodes, _SLICE - int(state[_FUEL])

    def shortest(self, norm: float) -> list[int] | None:
        """The coefficients of a shortest nonzero vector, if its squared norm is below ``norm``."""
        best = None
        for norms, (_, coefficients, parents, *_), _ in self.within(norm):
            norms[norms == 0] = np.inf
            if len(norms) and norms.min() < norm:
                norm, i, best = norms.min(), norms.argmin(), []
                for k in range(len(self.lengths)):
                    best.append(int(coefficients[k, i]))
                    i = parents[k, i]
        return best

    def expected_nodes(self, norm: float) -> float:
        """Nodes within this squared radius, by the Gaussian heuristic: ball volume over cell volume."""
        depths = np.arange(1, len(self.lengths) + 1)
        balls = depths / 2 * math.log(math.pi * norm) - np.array([math.lgamma(d / 2 + 1) for d in depths])
        return float(np.exp(np.minimum(balls - np.log(self.lengths[::-1]).cumsum(), 500)).sum())
