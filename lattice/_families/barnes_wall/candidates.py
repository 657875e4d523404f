"""Selecting the candidates with the lowest costs, for a list decoder.

A pool is three arrays: float32 costs, parents and words, from ``new_pool``. Its state is
(entries, capacity, bound), where only a candidate that costs less than the bound can enter. Candidates are
appended, and trimmed now and then by bisection on the cost, which mispredicts fewer branches than a heap.
"""

from typing import Any

import numpy as np

from lattice._kernel.arrays import FloatArray, IntArray
from lattice._kernel.registers import exchange, lean, ones_count
from lattice._kernel.simd import Lanes, lane, load, mask_bits, minimum, splat, store

Pool = tuple[FloatArray, IntArray, IntArray]
State = tuple[int, int, Any]
#: The fields of a state.
ENTRIES, CAPACITY, BOUND = range(3)

_BISECTIONS = 24  # the bits of a float32


def new_pool(capacity: int) -> Pool:
    """An empty pool for any capacity up to this one."""
    room = 2 * capacity + 8
    return np.empty(room, np.float32), np.empty(room, np.int64), np.empty(room, np.int64)


@lean
def least_lane(value: Lanes) -> Any:
    """The least of eight lanes."""
    value = minimum(value, exchange(value, 4))
    value = minimum(value, exchange(value, 2))
    return lane(minimum(value, exchange(value, 1)), 0)


@lean
def trim(pool: Pool, state: State) -> State:
    """Keep the ``capacity`` cheapest entries, and lower the bound to their highest cost."""
    costs, parents, words = pool
    count, capacity, _ = state
    if count <= capacity:
        return state
    lows = highs = splat(costs, np.inf)
    store(costs, count, splat(costs, np.nan))  # no comparison holds for the padding
    for i in range(0, count, 8):
        lows, highs = minimum(load(costs, i), lows), minimum(-load(costs, i), highs)
    # Fewer than ``capacity`` entries cost less than ``low``, and at least so many cost up to ``high``.
    low, high = least_lane(lows), -least_lane(highs)
    spare = capacity  # places left for entries from ``low`` to ``high``
    for _ in range(_BISECTIONS):
        middle, below = np.float32(0.5) * (low + high), 0
        for i in range(0, count, 8):
            below += ones_count(mask_bits(load(costs, i) < middle))
        if below <= capacity:
            low, spare = middle, capacity - below
        if below >= capacity:
            high = middle
        if not spare:
            break
    kept = np.uint64(0)
    for i in range(np.uint64(count)):
        cost = costs[i]
        costs[kept], parents[kept], words[kept] = cost, parents[i], words[i]
        tied = (low <= cost) & (cost <= high) & (spare > 0)
        kept += np.uint64((cost < low) | tied)
        spare -= tied
    return capacity, capacity, high


@lean
def offer(pool: Pool, state: State, cost: Any, parent: int, word: int) -> State:
    """Enter a candidate if it is below the bound. The pool may then be over its capacity."""
    costs, parents, words = pool
    count, capacity, bound = state
    if capacity == 1:
        if not cost < bound:
            return state
        costs[0], parents[0], words[0] = cost, parent, word
        return 1, 1, cost
    at = np.uint64(count)
    costs[at], parents[at], words[at] = cost, parent, word
    count += cost < bound  # else the next offer overwrites it
    state = (count, capacity, bound)
    return trim(pool, state) if count == 2 * capacity else state
