"""The belief-propagation decoder: frames take turns in the SIMD lanes, and each stops on its own."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice._families.ldlc.messages import LANES, MAX_STRONG, SCRATCH, Graph, pair, put, sweep
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray
from lattice._kernel.jit import inline, kernel
from lattice._kernel.simd import Lanes, fma, lane, load, mask_bits, rint, splat, store, where

#: A frame has converged when every check favours its integer by this log-likelihood ratio,
_CONFIDENCE = 16.0
#: or when no check has changed its integer for this many iterations and few are doubtful. If many are,
#: the frame is stuck, and is given up.
_PATIENCE, _FEW = 14, 1 / 8
#: Short cycles make the messages overconfident. Assuming more noise than there is offsets that,
_CAUTION = 1.05
#: and slow frames, which tend to oscillate, keep this share of each old message.
_DAMPING, _DAMPING_FROM = 0.25, 12
#: The assumed variance stays within VNRs of 8 and -8 dB; beyond them it changes no error rate.
_NOISE_RANGE = (0.00928, 0.369)
#: An entry of H is strong from this magnitude on, and so is the largest of each column.
_STRONG = 0.5

_EDGES_AT_ONCE = 1 << 22  # edge updates between two looks at Ctrl-C
_FRAME, _STEADY = 0, 1  # a lane's frame or -1, and its iterations without a change


@inline
def _decide(checks: FloatArray, decisions: FloatArray) -> tuple[Lanes, int]:
    """Round each check. Returns each lane's count of doubtful checks, and a bit for each changed lane."""
    doubts = splat(checks, 0)
    changed = doubts > 0.0
    for row in range(len(checks)):
        (total, variance), (last, best) = pair(checks, 2 * row), pair(decisions, 2 * row)
        whole = rint(total)
        doubts += where(fma(variance, _CONFIDENCE, abs(total - whole)) < 0.5, 0.0, splat(total, 1))
        changed |= whole != last
        put(decisions, 2 * row, whole, best)
    return doubts, mask_bits(changed)


@inline
def _keep(decisions: FloatArray, chosen: Lanes) -> None:
    for row in range(len(decisions)):
        last, best = pair(decisions, 2 * row)
        put(decisions, 2 * row, last, where(chosen, last, best))


@kernel
def _advance(
    graph: Graph,
    energies: FloatArray,
    state: tuple[FloatArray, ...],
    work: tuple[FloatArray, ...],
    seats: IntArray,
    job: tuple[FloatArray, FloatArray, IntArray, BoolArray],
    waiting: int,
    limit: int,
) -> int:
    """Iterate for a while, giving each free lane a waiting frame. Returns the first that still waits."""
    checks = state[0]
    decisions, mixture, settings, fewest = work
    sums, noise, used, stalled = job
    for _ in range(1 + _EDGES_AT_ONCE // len(graph.rows)):
        busy = False
        for k in range(LANES):
            settings[2, k] = 0
            if seats[_FRAME, k] < 0 and waiting < len(sums):
                seats[_FRAME, k], seats[_STEADY, k], fewest[k] = waiting, 0, np.inf
                settings[0, k], settings[1, k], settings[2, k] = noise[waiting], 0, 1
                for row in range(len(checks)):
                    checks[row, 0, k] = sums[waiting, row] - np.rint(sums[waiting, row])
                    checks[row, 1, k] = energies[row] * noise[waiting]
                    decisions[row, 0, k] = 0
                waiting += 1
            busy |= seats[_FRAME, k] >= 0
        if not busy:
            break
        sweep(graph, state, mixture, settings)
        doubts, changed = _decide(checks, decisions)
        better = doubts <= load(fewest, 0)
        store(fewest, 0, where(better, doubts, load(fewest, 0)))
        _keep(decisions, better)
        for k in range(LANES):
            frame = seats[_FRAME, k]
            if frame < 0:
                continue
            used[frame] += 1
            seats[_STEADY, k] = 0 if changed >> k & 1 else seats[_STEADY, k] + 1
            settings[1, k] = _DAMPING if used[frame] >= _DAMPING_FROM else 0.0
            steady = seats[_STEADY, k] == _PATIENCE
            converged = lane(doubts, k) <= (_FEW * len(checks) if steady else 0)
            if converged or steady or used[frame] == limit:
                stalled[frame], seats[_FRAME, k] = not converged, -1
                for row in range(len(checks)):
                    sums[frame, row] = np.rint(sums[frame, row]) + decisions[row, 0 if converged else 1, k]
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
        ``limit``. Such a row gets the integers of the iteration with the fewest doubtful checks.
        """
        count, n = sums.shape
        noise = _CAUTION * np.full(count, variance, np.float64).clip(*_NOISE_RANGE)
        sizes = n, len(self._graph.rows), SCRATCH // 2 * self._degree, n, 1 << MAX_STRONG
        checks, edges, scratch, decisions, mixture = (aligned((s, 2, LANES), np.float32) for s in sizes)
        work = decisions, mixture, np.ones((3, LANES), np.float32), np.zeros(LANES, np.float32)
        job = sums.copy(), noise, np.zeros(count, np.int64), np.zeros(count, np.bool_)
        seats, waiting = np.full((2, LANES), -1), 0
        while waiting < count or seats[_FRAME].max() >= 0:
            waiting = _advance(
                self._graph, self._energies, (checks, edges, scratch), work, seats, job, waiting, limit
            )
        return job[0], job[2], job[3]
