"""Moving the noise of one block out of the Voronoi cell of its lattice.

Relative to the point that was sent, the block's decoder receives ``offset + w``. Here w is standard Gaussian
noise, and the offset is the self-noise. All lengths in this file are in standard deviations of the Gaussian
noise. A facet is *listed* if it belongs to one of the short lattice vectors that we enumerate.
"""

import itertools
import json
import math

import numpy as np
from scipy import special

from lattice import Lattice
from lattice._internal import backend_of, unscaled
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray
from lattice._kernel.checks import RandomSource

_LONGEST = 1.4  # the largest squared norm of a listed vector, divided by the minimum
_MOST_NUMBERS = 6_000_000  # the most coordinates that the list of vectors may hold
_AT_ONCE = 1 << 21  # how many products of an offset and a listed vector are computed at once
_ANGLES = (np.arange(64) + 0.5) * (math.pi / 64)
_GROUP = 64  # choices whose odds are added up before one of them is picked

_lists: dict[str, tuple[FloatArray, FloatArray]] = {}


def pick(odds: FloatArray, uniform: FloatArray) -> IntArray:
    """Draw a column for each row of ``odds``, with a probability proportional to its entry."""
    totals = odds.cumsum(axis=1, dtype=np.float64)
    return (totals <= uniform[:, None] * totals[:, -1:]).sum(axis=1).clip(max=odds.shape[1] - 1)


def _short_vectors(block: Lattice) -> FloatArray:
    """List the shortest vectors, in as many whole shells as fit. The list is empty if shells are unknown."""
    try:
        shells = backend_of(block).shells
    except ValueError:
        shells = ()
    totals = itertools.accumulate(count * block.dim for _, count in shells)
    norms = [norm for (norm, _), total in zip(shells, totals, strict=True) if total <= _MOST_NUMBERS]
    norms = [norm for norm in norms if norm <= _LONGEST * shells[0][0]]
    return backend_of(block).vectors_within(norms[-1]) if norms else np.empty((0, block.dim))


def _list_of(block: Lattice) -> tuple[FloatArray, FloatArray]:
    """The unit normals of the nearest facets, and their distances. The list may be empty."""
    if (key := json.dumps(backend_of(block).identity, sort_keys=True)) not in _lists:
        vectors = _short_vectors(block)
        lengths = np.linalg.norm(vectors, axis=1)
        _lists[key] = vectors / lengths[:, None], lengths / 2
    return _lists[key]


class Facets:
    """The nearest facets of a block's cell, in Gaussian noise of this standard deviation."""

    def __init__(self, block: Lattice, deviation: float) -> None:
        shape, scale = unscaled(block)
        self._normals, distances = _list_of(shape)
        self._distances, self.dim, self.count = distances * (scale / deviation), block.dim, len(distances)
        self._rough = self._normals.T.astype(np.float32), self._distances.astype(np.float32)
        ball = math.exp(math.lgamma(self.dim / 2 + 1) / self.dim) / math.sqrt(math.pi)
        self._radius = ball * backend_of(block).cell_side / deviation  # of a ball with the cell's volume

    def log_danger(self, sizes: FloatArray) -> FloatArray:
        """Roughly the logarithm of the error rate, up to a constant, for offsets of these lengths."""
        if not self.count:
            return special.log_ndtr(math.sqrt(2) * (np.sqrt(sizes**2 + self.dim) - self._radius))
        grid = np.linspace(0, sizes.max() + 1e-9, 64)
        cosines = np.cos(_ANGLES) if self.dim > 1 else np.sign(np.cos(_ANGLES))
        tails = special.log_ndtr(np.outer(grid, cosines) - self._distances.min())
        directions = max(self.dim - 2, 0) * np.log(np.sin(_ANGLES))
        return np.interp(sizes, grid, special.logsumexp(tails + directions, axis=1))

    def _choose(self, offsets: FloatArray, uniforms: FloatArray) -> tuple[IntArray, FloatArray]:
        """Draw a facet for each offset, favouring near ones. Return the facets and their probabilities."""
        normals, distances = self._rough
        odds = np.zeros((len(offsets), self.count + -self.count % _GROUP), np.float32)
        gaps = np.maximum(distances - offsets.astype(np.float32) @ normals, 0) ** 2
        odds[:, : self.count] = np.exp(np.maximum(gaps.min(axis=1, keepdims=True) - gaps, -120) / 2)
        groups, rows = odds.reshape(len(odds), -1, _GROUP), np.arange(len(odds))
        sums = groups.sum(axis=2, dtype=np.float64)
        group = pick(sums, uniforms[:, 0])
        chosen = group * _GROUP + pick(groups[rows, group], uniforms[:, 1])
        return chosen, odds[rows, chosen] / sums.sum(axis=1)

    def push(self, offsets: FloatArray, w: FloatArray, rng: RandomSource) -> tuple[FloatArray, ...]:
        """Draw w anew along the normal of a listed facet, so that the point lies beyond it.

        Returns the new w, its likelihood ratio, and the lattice vector of the facet. This is the draw of
        Owen, Maximov and Chertkov, "Importance sampling the union of rare events" (2019).
        """
        uniforms, size = rng.random((len(w), 3)), max(1, _AT_ONCE // self.count)
        parts = [self._choose(offsets[i : i + size], uniforms[i : i + size]) for i in range(0, len(w), size)]
        chosen, chances = map(np.concatenate, zip(*parts, strict=True))
        normals, distances = self._normals[chosen], self._distances[chosen]
        log_tails = special.log_ndtr((offsets * normals).sum(axis=1) - distances)
        along = -special.ndtri_exp(log_tails + np.log1p(-uniforms[:, 2]) - 1e-300)
        moved = w + (along - (w * normals).sum(axis=1))[:, None] * normals
        return moved, np.exp(log_tails) / chances, 2 * distances[:, None] * normals

    def widen(self, offsets: FloatArray, w: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Scale w up, so that the point often crosses an unlisted facet.

        Return it with its likelihood ratio.
        """
        sizes = np.linalg.norm(offsets, axis=1)
        if self.count:
            reach = math.sqrt(_LONGEST) * self._distances.min()
            variances = 1 + np.maximum(reach - sizes / 2, 0) ** 2 / self.dim
        else:
            variances = np.maximum((self._radius**2 - sizes**2) / self.dim, 1)
        log_ratios = (self.dim * np.log(variances) - (variances - 1) * (w**2).sum(axis=1)) / 2
        return np.sqrt(variances)[:, None] * w, np.exp(log_ratios)

    def lists(self, vectors: FloatArray) -> BoolArray:
        """Whether the facets of these lattice vectors are listed."""
        return np.linalg.norm(vectors, axis=1) / 2 <= self._distances.max(initial=0) * (1 + 1e-7)
