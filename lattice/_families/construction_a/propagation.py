"""Belief propagation over F_p for a lattice C + pZ^n, with a frame in each SIMD lane.

A message is a probability for each residue. A check needs the distribution of the sum of its other terms,
which is a circular convolution of theirs. The schedule is layered: each check sees what the checks before it
have just found. A frame ends when its decisions meet all checks, and the next frame takes over its lane.

Arrays of messages have the shape (count, p, lanes). Kernels read them flat, a register at a time.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice._algebra.sparse_code import Rows
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray
from lattice._kernel.jit import lean_kernel
from lattice._kernel.registers import lean, lowest_bit
from lattice._kernel.simd import fma, load, mask_bits, maximum, prefetch, rint, splat, store, where

LANES = 8
#: The least probability. It keeps products within float32, and lets later evidence reverse any decision.
_FLOOR = 1e-10
_LEAST_VARIANCE = 0.01
_BLOCK = 4  # sums that a convolution works on at once
_AHEAD = 8  # prefetch this many edges ahead, since a long code's messages do not fit in the cache

Floats = NDArray[np.float32]


class Graph(NamedTuple):
    """The graph of H, in the form that the decoder reads. An *edge* is a nonzero entry of H.

    Attributes:
        checks: the rows of H.
        next_edge: the next edge of the same column; the last leads back to the first.
        times: the multiplication table of F_p.
    """

    checks: Rows
    next_edge: IntArray
    times: IntArray


class _State(NamedTuple):
    """The decoder's working arrays, with one frame in each SIMD lane.

    Attributes:
        channel: for each symbol, the likelihood of each residue, given the received value.
        messages: for each edge, the message from its check to its symbol.
        decisions: for each symbol, the likeliest residue.
        work: distributions for one check. Each is written twice in a row, so that indices need not wrap.
    """

    channel: Floats
    messages: Floats
    decisions: Floats
    work: Floats


def graph_of(h: Any, p: int) -> Graph:
    """Build the decoder's graph from H, a SciPy sparse array of residues modulo p."""
    checks = Rows.of(h)
    by_column = np.argsort(checks.columns, kind="stable")
    columns = checks.columns[by_column]
    following = np.arange(1, len(columns) + 1)
    is_last = np.append(columns[1:] != columns[:-1], True)
    following[is_last] = np.searchsorted(columns, columns[is_last])
    next_edge = np.empty_like(by_column)
    next_edge[by_column] = by_column[following]
    return Graph(checks, next_edge, np.outer(np.arange(p), np.arange(p)) % p)


@lean
def _start_frame(y: FloatArray, variance: float, lane: int, state: _State) -> None:
    """Load a received frame into a lane.

    The likelihood of a residue is the sum of the Gaussian densities at the integers with that residue, up to
    a distance p on either side.
    """
    p, exponent = state.channel.shape[1], -0.5 / max(variance, _LEAST_VARIANCE)
    decay = math.exp(2 * exponent)
    for symbol in range(len(y)):
        nearest, odds = np.rint(y[symbol]), state.channel[symbol]
        above = below = int(nearest - p * np.floor(nearest / p))
        for residue in range(p):
            odds[residue, lane] = _FLOOR
        odds[above, lane], state.decisions[symbol, lane] = 1, above
        # From one integer to the next the density changes by a factor, which itself shrinks by ``decay``.
        up = math.exp(exponent * (1 - 2 * (y[symbol] - nearest)))
        down = decay / up
        at_above, at_below = up, down
        for _ in range(p):
            above, below = above + 1 if above + 1 < p else 0, below - 1 if below else p - 1
            odds[above, lane] += at_above
            odds[below, lane] += at_below
            up, down = up * decay, down * decay
            at_above, at_below = at_above * up, at_below * down
            if at_above + at_below < _FLOOR:
                break


@lean
def _forget(state: _State, is_new: Floats) -> None:
    """Reset the messages in the lanes of new frames."""
    mask = load(is_new, 0) > 0
    for at in range(0, state.messages.size, LANES):
        store(state.messages, at, where(mask, 1.0, load(state.messages, at)))


@lean
def _gather(graph: Graph, state: _State, edge: int, to: int) -> None:
    """Compute the distribution of an edge's term, coefficient × symbol, from the channel and other checks."""
    p, work, spare = len(graph.times), state.work, state.work.size - state.work[0].size
    own, other = graph.checks.columns[edge] * p * LANES, graph.next_edge[edge]
    soon = min(edge + _AHEAD, len(graph.next_edge) - 1)
    soon_own, soon_other = graph.checks.columns[soon] * p * LANES, graph.next_edge[soon] * p * LANES
    for at in range(0, p * LANES, 2 * LANES):
        prefetch(state.channel, soon_own + at)
        prefetch(state.messages, soon_other + at)
    for at in range(0, p * LANES, LANES):
        store(work, spare + at, load(state.channel, own + at))
    scale = splat(work, 1 / p)
    while other != edge:
        total = splat(work, 0)
        for at in range(0, p * LANES, LANES):
            odds = fma(load(work, spare + at), scale, _FLOOR) * load(state.messages, other * p * LANES + at)
            store(work, spare + at, odds)
            total += odds
        scale, other = 1 / total, graph.next_edge[other]
    for residue in range(p):
        odds = fma(load(work, spare + residue * LANES), scale, _FLOOR)
        at = to + graph.times[graph.checks.values[edge], residue] * LANES
        store(work, at, odds)
        store(work, at + p * LANES, odds)


@lean
def _convolve(work: Floats, p: int, first: int, twice: int, to: int) -> None:
    """Convolve two distributions modulo p, which gives the distribution of their sum.

    The input at ``twice`` must be stored twice in a row. The input at ``first`` and the result at ``to`` are
    stored once.
    """
    for block in range(0, p * LANES, _BLOCK * LANES):
        a = b = c = d = splat(work, 0)
        for at in range(0, p * LANES, LANES):
            odds, other = load(work, first + at), twice + p * LANES + block - at
            a = fma(odds, load(work, other), a)
            b = fma(odds, load(work, other + LANES), b)
            c = fma(odds, load(work, other + 2 * LANES), c)
            d = fma(odds, load(work, other + 3 * LANES), d)
        store(work, to + block, a)
        store(work, to + block + LANES, b)
        store(work, to + block + 2 * LANES, c)
        store(work, to + block + 3 * LANES, d)


@lean
def _scatter(graph: Graph, state: _State, edge: int, own: int, others: int) -> None:
    """Send the check's message along an edge: the edge's term must cancel the sum of the other terms.

    If this is the symbol's last check, also decide the symbol.
    """
    p, work, coefficient = len(graph.times), state.work, graph.checks.values[edge]
    for residue in range(p):
        odds = load(work, others + graph.times[p - coefficient, residue] * LANES)
        store(state.messages, (edge * p + residue) * LANES, odds)
    if graph.next_edge[edge] > edge:
        return
    best = decision = splat(work, 0)
    for residue in range(p):
        odds = load(work, own + graph.times[coefficient, residue] * LANES)
        odds *= load(state.messages, (edge * p + residue) * LANES)
        decision = where(odds > best, residue, decision)
        best = maximum(odds, best)
    store(state.decisions, graph.checks.columns[edge] * LANES, decision)


@lean
def _update_check(graph: Graph, state: _State, check: int) -> None:
    """Update all messages of one check, by a forward and a backward pass over the sums of its terms."""
    p, work, row = len(graph.times), state.work, state.work[0].size
    first, degree = graph.checks.starts[check], graph.checks.starts[check + 1] - graph.checks.starts[check]
    # Row i of ``work`` has term i, and row degree + i the sum of the terms after i. Three more follow.
    later, earlier, spare, others = (
        degree * row,
        2 * degree * row,
        (2 * degree + 1) * row,
        (2 * degree + 2) * row,
    )
    for i in range(degree):
        _gather(graph, state, first + i, i * row)
    if degree == 0:
        return
    if degree == 1:
        for residue in range(p):
            store(work, others + residue * LANES, splat(work, _FLOOR if residue else 1))
        _scatter(graph, state, first, 0, others)
        return
    after = (degree - 1) * row
    for i in range(degree - 2, 0, -1):
        _convolve(work, p, after, i * row, later + (i - 1) * row)
        after = later + (i - 1) * row
    _scatter(graph, state, first, 0, after)
    before = 0
    for i in range(1, degree - 1):
        after = later + i * row if i < degree - 2 else (degree - 1) * row
        for at in range(after, after + p * LANES, LANES):
            store(work, at + p * LANES, load(work, at))
        _convolve(work, p, before, after, others)
        _scatter(graph, state, first + i, i * row, others)
        _convolve(work, p, before, i * row, earlier)
        before, earlier, spare = earlier, spare, earlier
    _scatter(graph, state, first + degree - 1, (degree - 1) * row, before)


@lean
def _satisfied(graph: Graph, decisions: Floats, lanes: int) -> int:
    """Return a bit mask of the lanes, among ``lanes``, whose decisions satisfy every check."""
    p, checks = len(graph.times), graph.checks
    for check in range(len(checks.starts) - 1):
        total = splat(decisions, 0)
        for edge in range(checks.starts[check], checks.starts[check + 1]):
            total = fma(load(decisions, checks.columns[edge] * LANES), checks.values[edge], total)
        lanes &= mask_bits(total == rint(total * (1 / p)) * p)
        if not lanes:
            break
    return lanes


@lean_kernel
def _decode(
    graph: Graph,
    state: _State,
    y: FloatArray,
    variances: FloatArray,
    limit: int,
    frames: IntArray,
    is_new: Floats,
    points: FloatArray,
    iterations: IntArray,
    stalled: BoolArray,
) -> None:
    """Decode all rows of ``y``, starting a waiting frame whenever a lane becomes free.

    ``frames`` holds the number of the frame in each lane, and ``busy`` has a bit for each lane in use.
    """
    p, started, busy = len(graph.times), 0, 0
    while busy or started < len(y):
        before = started
        for lane in range(LANES):
            is_new[lane] = started < len(y) and not busy >> lane & 1
            if is_new[lane]:
                _start_frame(y[started], variances[started], lane, state)
                frames[lane], started, busy = started, started + 1, busy | 1 << lane
        if started > before:
            _forget(state, is_new)
        for check in range(len(graph.checks.starts) - 1):
            _update_check(graph, state, check)
        converged, waiting = _satisfied(graph, state.decisions, busy), busy
        while waiting:
            lane = lowest_bit(waiting)
            frame, waiting = frames[lane], waiting & waiting - 1
            iterations[frame] += 1
            stalled[frame] = not converged >> lane & 1
            if not stalled[frame] or iterations[frame] == limit:
                busy ^= 1 << lane
                for symbol in range(y.shape[1]):
                    residue = state.decisions[symbol, lane]
                    points[frame, symbol] = residue + p * np.rint((y[frame, symbol] - residue) / p)


def _registers(*shape: int) -> Floats:
    """Allocate an array of ones, aligned so that no register straddles two cache lines."""
    size = math.prod(shape) * LANES
    space = np.ones(size + LANES, np.float32)
    start = -space.ctypes.data // 4 % LANES
    return space[start : start + size].reshape(*shape, LANES)


def decode(
    graph: Graph, y: FloatArray, variances: FloatArray, limit: int
) -> tuple[FloatArray, IntArray, BoolArray]:
    """Decode the contiguous rows of ``y`` in at most ``limit`` iterations.

    Returns the decided integer vectors, the iterations of each row, and flags for the rows that did not
    converge to a lattice point.
    """
    p, length, degree = len(graph.times), y.shape[1], int(np.diff(graph.checks.starts).max())
    state = _State(
        _registers(length, p),
        _registers(len(graph.next_edge), p),
        _registers(length),
        _registers(2 * degree + 4, 2 * p + _BLOCK),
    )
    points, iterations, stalled = np.empty_like(y), np.zeros(len(y), np.int64), np.empty(len(y), np.bool_)
    frames, is_new = np.zeros(LANES, np.int64), np.zeros(LANES, np.float32)
    _decode(graph, state, y, variances, limit, frames, is_new, points, iterations, stalled)
    return points, iterations, stalled
