"""The belief-propagation decoder of an LDLC: it repeats the iteration of ``messages``, and says when to stop.

The goal is the vector of integers H x. Each of eight SIMD lanes holds one frame, and ``_advance`` loops:

1. Give each free lane a waiting frame. Its checks start from H y and the noise variance.
2. Run one ``sweep`` on all lanes.
3. ``_decide`` rounds each check to an integer, and counts the *unreliable* checks, whose second nearest
   integer is not yet far less likely. ``_keep`` saves the integers of the iteration with the fewest.
4. A frame that has converged, is stuck or is out of iterations leaves its lane. So a slow frame does not hold
   up the others.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice._families.ldlc.messages import (
    DAMPING,
    LANES,
    MAX_STRONG,
    NEW_FRAME,
    NOISE,
    SCRATCH,
    Graph,
    pair,
    put,
    sweep,
)
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray
from lattice._kernel.jit import inline, kernel
from lattice._kernel.simd import Lanes, fma, lane, load, mask_bits, rint, splat, store, where

#: A frame has converged when every check favours its integer by this log-likelihood ratio.
_RELIABLE_LLR = 16.0
#: A frame has also converged if no integer has changed for this many iterations, and at most this share of
#: the checks is unreliable. If more are unreliable, the frame is stuck and is given up.
_PATIENCE, _UNRELIABLE_SHARE = 14, 1 / 8
#: Short cycles make the messages overconfident. To offset that, the decoder assumes this much more noise.
_NOISE_INFLATION = 1.05
#: Slow frames tend to oscillate. From this iteration on, they keep this share of each old message.
_DAMPING_SHARE, _DAMPING_FROM = 0.25, 12
#: The assumed variance stays within VNRs of 8 and -8 dB; beyond them it changes no error rate.
_NOISE_RANGE = (0.00928, 0.369)
#: An entry of H is strong from this magnitude on, and so is the largest of each column.
_STRONG = 0.5

_EDGES_AT_ONCE = 1 << 22  # edge updates in one kernel call; Python sees Ctrl-C between calls
_FRAME, _UNCHANGED = 0, 1  # rows of lane_state: the lane's frame or -1, and its iterations without a change
_MEAN, _VARIANCE = 0, 1  # the two numbers that ``checks`` holds for a check
_LATEST, _MOST_RELIABLE = 0, 1  # the two integers that ``decisions`` holds for a check


@inline
def _decide(checks: FloatArray, decisions: FloatArray) -> tuple[Lanes, int]:
    """Round each check. Returns each lane's count of unreliable checks, and a bit for each changed lane."""
    unreliable = splat(checks, 0)
    changed = unreliable > 0.0
    for row in range(len(checks)):
        total, variance = pair(checks, 2 * row)
        last, best = pair(decisions, 2 * row)
        whole = rint(total)
        # The log-likelihood ratio of the two nearest integers is (1/2 − |total − whole|) / variance.
        reliable = fma(variance, _RELIABLE_LLR, abs(total - whole)) < 0.5
        unreliable += where(reliable, 0.0, splat(total, 1))
        changed |= whole != last
        put(decisions, 2 * row, whole, best)
    return unreliable, mask_bits(changed)


@inline
def _keep(decisions: FloatArray, chosen: Lanes) -> None:
    """In the chosen lanes, save the latest integers as the most reliable."""
    for row in range(len(decisions)):
        last, best = pair(decisions, 2 * row)
        put(decisions, 2 * row, last, where(chosen, last, best))


@kernel
def _advance(
    graph: Graph,
    energies: FloatArray,
    state: tuple[FloatArray, ...],
    work: tuple[FloatArray, ...],
    lane_state: IntArray,
    job: tuple[FloatArray, FloatArray, IntArray, BoolArray],
    waiting: int,
    limit: int,
) -> int:
    """Run a limited number of iterations, giving each free lane a waiting frame.

    Return the number of the first frame that is still waiting.
    """
    checks = state[0]
    decisions, mixture, settings, fewest = work
    sums, noise, iterations, stalled = job
    for _ in range(1 + _EDGES_AT_ONCE // len(graph.rows)):
        busy = False
        for k in range(LANES):
            settings[NEW_FRAME, k] = 0
            if lane_state[_FRAME, k] < 0 and waiting < len(sums):
                lane_state[_FRAME, k] = waiting
                lane_state[_UNCHANGED, k] = 0
                fewest[k] = np.inf
                settings[NOISE, k] = noise[waiting]
                settings[DAMPING, k] = 0
                settings[NEW_FRAME, k] = 1
                for row in range(len(checks)):
                    checks[row, _MEAN, k] = sums[waiting, row] - np.rint(sums[waiting, row])
                    checks[row, _VARIANCE, k] = energies[row] * noise[waiting]
                    decisions[row, _LATEST, k] = 0
                waiting += 1
            busy |= lane_state[_FRAME, k] >= 0
        if not busy:
            break
        sweep(graph, state, mixture, settings)
        unreliable, changed = _decide(checks, decisions)
        better = unreliable <= load(fewest, 0)
        store(fewest, 0, where(better, unreliable, load(fewest, 0)))
        _keep(decisions, better)
        for k in range(LANES):
            frame = lane_state[_FRAME, k]
            if frame < 0:
                continue
            iterations[frame] += 1
            lane_state[_UNCHANGED, k] = 0 if changed >> k & 1 else lane_state[_UNCHANGED, k] + 1
            settings[DAMPING, k] = _DAMPING_SHARE if iterations[frame] >= _DAMPING_FROM else 0.0
            settled = lane_state[_UNCHANGED, k] == _PATIENCE
            converged = lane(unreliable, k) <= (_UNRELIABLE_SHARE * len(checks) if settled else 0)
            if converged or settled or iterations[frame] == limit:
                stalled[frame] = not converged
                lane_state[_FRAME, k] = -1
                which = _LATEST if converged else _MOST_RELIABLE
                for row in range(len(checks)):
                    sums[frame, row] = np.rint(sums[frame, row]) + decisions[row, which, k]
    return waiting


def aligned(shape: tuple[int, ...], dtype: Any) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no register straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    return raw[-raw.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


class Decoder:
    """Belief propagation on the graph of a sparse H of determinant ±1."""

    def __init__(self, h: Any) -> None:
        columns = h.tocsc()
        starts = columns.indptr.astype(np.int64)
        owners = np.repeat(np.arange(h.shape[0]), np.diff(starts))
        order = np.lexsort((columns.indices, -np.abs(columns.data), owners))
        rows, values = columns.indices[order].astype(np.int32), columns.data[order].astype(np.float32)
        strong = np.bincount(owners, np.abs(values) >= _STRONG).astype(np.int64).clip(1, MAX_STRONG)
        self._graph = Graph(starts, strong, rows, values)
        self._energies = np.bincount(rows, np.square(values, dtype=np.float64)).astype(np.float64)
        self._degree = int(np.diff(starts).max())

    def run(
        self, sums: FloatArray, variance: FloatArray | float, limit: int
    ) -> tuple[FloatArray, IntArray, BoolArray]:
        """Decode each row H y of ``sums``, given one noise variance or one a row.

        Returns each row's integers, its number of iterations, and whether it got stuck or reached
        ``limit``. Such a row gets the integers of the iteration with the fewest unreliable checks.
        """
        count, n = sums.shape
        noise = _NOISE_INFLATION * np.full(count, variance, np.float64).clip(*_NOISE_RANGE)
        sizes = n, len(self._graph.rows), SCRATCH // 2 * self._degree, n, 1 << MAX_STRONG
        checks, edges, scratch, decisions, mixture = (aligned((s, 2, LANES), np.float32) for s in sizes)
        settings = np.ones((3, LANES), np.float32)
        fewest = np.zeros(LANES, np.float32)  # for each lane, the fewest unreliable checks so far
        work = decisions, mixture, settings, fewest
        integers = sums.copy()  # each row is overwritten as its frame ends
        iterations, stalled = np.zeros(count, np.int64), np.zeros(count, np.bool_)
        job = integers, noise, iterations, stalled
        lane_state, waiting = np.full((2, LANES), -1), 0
        while waiting < count or lane_state[_FRAME].max() >= 0:
            waiting = _advance(
                self._graph, self._energies, (checks, edges, scratch), work, lane_state, job, waiting, limit
            )
        return integers, iterations, stalled
