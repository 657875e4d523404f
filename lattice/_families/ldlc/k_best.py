"""K-best search (the M-algorithm) for a near point of a long lattice, given in triangular form.

Shaping needs a lattice point near a given target, in too many dimensions for an exact search. With a
triangular basis the integers can be chosen one *level* at a time, and each adds a term to the squared
distance. Always taking the nearest integer gives Babai's nearest plane, which can force large terms later.
This search keeps the K cheapest sequences of choices, the *survivors*, instead of one.

A point with coordinates c has the squared length Σ (stepᵢ eᵢ)², where eᵢ = cᵢ − Σ_{j<i} μᵢⱼ eⱼ. For a target
with coordinates f the search picks integers z to make c = f − z short. At level i, in ``_search``:

1. Each survivor has a *centre*, fᵢ − Σ_{j<i} μᵢⱼ eⱼ. ``_branch`` gives it two children, the integers on
   either side of the centre.
2. ``_select`` keeps at most K cheap children, by bisection on the cost instead of a sort.
3. Each child notes its parent. After the last level, those notes lead from the best survivor back to its z.

Updating all later centres at each level would take K n² steps. So levels go in blocks, and a survivor carries
only the present block's centres. Between blocks they are made afresh from the tree of survivors
(``_mark_ancestors``), whose paths soon merge and then cost one path.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from lattice._families.ldlc.messages import LANES
from lattice._families.ldlc.propagation import aligned
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray
from lattice._kernel.jit import inline, kernel
from lattice._kernel.registers import ones_count
from lattice._kernel.simd import (
    Lanes,
    copysign,
    fma,
    lane,
    load,
    mask_bits,
    minimum,
    rint,
    splat,
    store,
)

_BLOCK = 4 * LANES
_MARGIN = 1.0  # a path this many squared steps behind the best one is dropped
_BISECTIONS = 8
_WORK_AT_ONCE = 1 << 22  # levels × survivors in one kernel call; Python sees Ctrl-C between calls
# Measuring the second moment: the target relative error, the fewest points, and the coordinates per batch.
_MOMENT_ERROR, _MOMENT_POINTS, _MOMENT_BATCH = 1e-3, 64, 32768


@inline
def _block(array: FloatArray, row: int) -> Lanes:
    """A row of ``_BLOCK`` floats, as four registers."""
    at = row * _BLOCK
    return load(array, at), load(array, at + LANES), load(array, at + 2 * LANES), load(array, at + 3 * LANES)


@inline
def _put_block(array: FloatArray, row: int, block: Lanes) -> None:
    for k in range(4):
        store(array, row * _BLOCK + k * LANES, block[k])


@inline
def _subtract(block: Lanes, error: float, mu: Lanes) -> Lanes:
    """block − error · mu."""
    e = splat(mu[0], -error)
    return fma(e, mu[0], block[0]), fma(e, mu[1], block[1]), fma(e, mu[2], block[2]), fma(e, mu[3], block[3])


@inline
def _mark_ancestors(alive: BoolArray, ancestors: IntArray, blocks: int, count: int) -> None:
    """Mark the ancestors of the current survivors at the end of each of the first ``blocks`` blocks."""
    for block in range(blocks - 1, -1, -1):
        for k in range(alive.shape[1]):
            alive[block, k] = block == blocks - 1 and k < count
        if block < blocks - 1:
            for k in range(alive.shape[1]):
                if alive[block + 1, k]:
                    alive[block, ancestors[block + 1, k]] = True


@inline
def _branch(
    centres: FloatArray,
    totals: FloatArray,
    count: int,
    weight: float,
    children: tuple[FloatArray, FloatArray],
) -> Any:
    """The errors and costs of each survivor's nearer child, then its farther one. Returns the least cost."""
    child_errors, costs = children
    least = splat(costs, np.inf)
    for k in range(0, count, LANES):
        centre, total = load(centres, k), load(totals, k)
        near = centre - rint(centre)
        far = near - copysign(1.0, near)
        cost = fma(near * near, weight, total)
        store(child_errors, k, near)
        store(child_errors, len(totals) + k, far)
        store(costs, k, cost)
        store(costs, len(totals) + k, fma(far * far, weight, total))
        store(totals, k, splat(total, np.inf))  # an unfilled place must never be selected
        least = minimum(least, cost)
    best = lane(least, 0)
    for k in range(1, LANES):
        best = min(best, lane(least, k))
    return best


@inline
def _select(costs: FloatArray, count: int, best: Any, width: int, picks: IntArray) -> int:
    """List at most ``width`` cheap children, under a bound found by bisection. Returns how many."""
    half = len(costs) // 2  # where the farther children start
    bound, span = best, np.float32(_MARGIN)
    for _ in range(_BISECTIONS):
        span *= np.float32(0.5)
        within = 0
        for k in range(0, count, LANES):
            within += ones_count(mask_bits(load(costs, k) <= bound + span))
            within += ones_count(mask_bits(load(costs, half + k) <= bound + span))
        bound += span * np.float32(within <= width)
    kept = 0
    for first in (0, half):
        for k in range(count):
            picks[np.uint64(kept)] = first + k
            kept += costs[np.uint64(first + k)] <= bound
    return min(kept, width)


@kernel
def _search(
    panels: FloatArray, weights: FloatArray, width: int, job: tuple[FloatArray, ...], sums: FloatArray
) -> None:
    """Fill the integers and the squared distances of ``job`` from its targets.

    ``sums`` holds each survivor's centres for the block. It has two sides, from rows 0 and ``room``: a step
    reads the side at ``side`` and writes the other. ``row`` runs through ``panels``, which holds μ.
    """
    f, z, squares = job
    size = len(weights)
    blocks = size // _BLOCK
    room = -(-width // LANES) * LANES  # the survivors, rounded up to whole registers
    # By level and survivor: its parent at the level before, its error, and its integer.
    parents = np.empty((size, room), np.uint16)
    errors, integers = np.empty((size, room), np.float32), np.empty((size, room), np.float32)
    # By block and survivor at its end: its ancestor at the end of the block before, and the block's errors.
    ancestors, paths = np.empty((blocks, room), np.int64), np.empty((blocks, room, _BLOCK), np.float32)
    alive, picks = np.empty((blocks, room), np.bool_), np.empty(2 * room + 1, np.int64)
    centres, totals = np.zeros(room, np.float32), np.empty(room, np.float32)
    child_errors, costs = np.empty(2 * room, np.float32), np.empty(2 * room, np.float32)
    for frame in range(len(f)):
        count = 1  # the number of survivors
        side = row = 0
        squares[frame] = 0.0
        totals[:] = np.inf
        totals[0] = 0
        for block in range(blocks):
            # The centres of this block: the target, less what the errors of each past block contribute.
            _mark_ancestors(alive, ancestors, block, count)
            _put_block(sums, side, _block(f, frame * blocks + block))
            for past in range(block):
                for k in range(room):
                    if alive[past, k]:
                        pending = _block(sums, side + ancestors[past, k])
                        for i in range(_BLOCK):
                            pending = _subtract(pending, paths[past, k, i], _block(panels, row + i))
                        _put_block(sums, room - side + k, pending)
                side, row = room - side, row + _BLOCK

            # The search through its levels.
            for i in range(_BLOCK):
                level = np.uint64(block * _BLOCK + i)
                for k in range(count):
                    centres[k] = sums[np.uint64(side + k), i]
                best = _branch(centres, totals, count, weights[level], (child_errors, costs))
                count = _select(costs, count, best, width, picks)
                mu = _block(panels, row)
                for k in range(count):
                    pick = np.uint64(picks[k])
                    parent = picks[k] - room * (picks[k] >= room)
                    error = child_errors[pick]
                    totals[k] = costs[pick] - best  # relative to the best, so that float32 is enough
                    parents[level, k] = parent
                    errors[level, k] = error
                    integers[level, k] = centres[np.uint64(parent)] - error
                    _put_block(sums, room - side + k, _subtract(_block(sums, side + parent), error, mu))
                squares[frame] += best
                side, row = room - side, row + 1

            # Trace each survivor back to the start of the block.
            for k in range(count):
                ancestors[block, k] = k
            for i in range(_BLOCK - 1, -1, -1):
                for k in range(count):
                    at = np.uint64(block * _BLOCK + i), np.uint64(ancestors[block, k])
                    paths[block, k, np.uint64(i)] = errors[at]
                    ancestors[block, k] = parents[at]

        winner = 0
        while totals[winner] > 0:
            winner += 1
        for back in range(size - 1, -1, -1):
            z[frame, back] = np.rint(integers[back, winner])
            winner = parents[back, winner]


class Search:
    """The search in the lattice whose coordinates are ``factor @ x``, for a lower triangular ``factor``."""

    def __init__(self, factor: FloatArray, width: int) -> None:
        n, diagonal = len(factor), factor.diagonal()
        self._dim, self._size, self._width = n, -(-n // _BLOCK) * _BLOCK, width
        self._scale = float(np.exp(-2 * np.log(diagonal).mean()))
        self._weights = np.ones(self._size, np.float32)
        self._weights[:n] = diagonal**-2.0 / self._scale
        mu = np.zeros((self._size, self._size), np.float32)
        mu[:n, :n] = factor / diagonal
        # For each block of levels, a row for every level up to its end: that level's μ on the block.
        panels = np.concatenate(
            [mu[end - _BLOCK : end, :end].T for end in range(_BLOCK, self._size + 1, _BLOCK)]
        )
        self._panels = aligned(panels.shape, np.float32)
        self._panels[:] = panels

    def run(self, coordinates: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Find a lattice point near each row of real coordinates.

        Return its coordinates and squared distance.
        """
        count, n = coordinates.shape
        whole = np.rint(coordinates)
        f, z = np.zeros((2, count, self._size), np.float32)
        f[:, :n] = coordinates - whole
        squares, sums = np.empty(count), aligned((2 * (self._width + LANES), _BLOCK), np.float32)
        step = 1 + _WORK_AT_ONCE // (n * (self._width + n // 64))
        for rows in (slice(start, start + step) for start in range(0, count, step)):
            _search(self._panels, self._weights, self._width, (f[rows], z[rows], squares[rows]), sums)
        return whole + z[:, :n], squares * self._scale

    @cached_property
    def second_moment(self) -> tuple[float, float]:
        """The normalized second moment G of this search and its standard error, measured to 0.1%."""
        source, n = np.random.PCG64(0), self._dim
        moments = np.empty(0)
        while len(moments) < _MOMENT_POINTS or moments.std() > _MOMENT_ERROR * moments.mean() * math.sqrt(
            len(moments)
        ):
            squares = self.run(source.random_raw((1 + _MOMENT_BATCH // n, n)) / 2.0**64)[1]
            moments = np.append(moments, squares / (n * self._scale))
        return float(moments.mean()), float(moments.std(ddof=1)) / math.sqrt(len(moments))
