"""Viterbi's algorithm for the nearest point of a convolutional code plus 2Z^n, a vector to a SIMD lane.

A state holds the last inputs, the newest in its lowest bit. Both generators tap the newest and the oldest bit
of the register. So in a butterfly, where the states j and j + half both lead to 2j and 2j + 1, the four
branches carry one pair of bits and its complement.
"""

import numpy as np
from numpy.typing import NDArray

from lattice._kernel.arrays import FloatArray
from lattice._kernel.jit import inline, kernel
from lattice._kernel.registers import lean, registers
from lattice._kernel.simd import Lanes, load, mask_bits, minimum, rint, store
from lattice._kernel.tiles import load_column

LANES = 4
_UNREACHED = 1e30

Bytes = NDArray[np.uint8]


@inline
def _cost_of_odd(x: Lanes) -> Lanes:
    """Return half of (squared distance to an odd integer) − (squared distance to an even integer)."""
    return 0.5 - abs(x - 2.0 * rint(0.5 * x))


@lean
def _advance(old: FloatArray, new: FloatArray, costs: Lanes, labels: Bytes, choices: Bytes) -> None:
    """Advance the path costs by one trellis step.

    Each butterfly j gets a byte in ``choices``, with a bit for each of its two new states and each lane. The
    bit is set if the best path came from state j + half.
    """
    half = len(labels)
    for j in range(half):
        cost, low, high = costs[labels[j]], load(old, j * LANES), load(old, (j + half) * LANES)
        to_even, to_odd = (low + cost, high - cost), (low - cost, high + cost)
        store(new, 2 * j * LANES, minimum(to_even[1], to_even[0]))
        store(new, (2 * j + 1) * LANES, minimum(to_odd[1], to_odd[0]))
        choices[j] = mask_bits(to_even[1] < to_even[0]) | mask_bits(to_odd[1] < to_odd[0]) << LANES


@lean
def _trace_back(x: FloatArray, state: int, lane: int, labels: Bytes, choices: Bytes, out: FloatArray) -> None:
    """Round each coordinate to the parity that the best path has there."""
    for step in range(len(choices) - 1, -1, -1):
        j, newest = state >> 1, state & 1
        oldest = choices[step, j] >> (LANES * newest + lane) & 1
        pair = labels[j] ^ 3 * (newest ^ oldest)
        for place in range(2):
            bit = pair >> place & 1
            out[2 * step + place] = 2 * np.rint(0.5 * (x[2 * step + place] - bit)) + bit
        state = j + oldest * len(labels)


@kernel
def nearest(x: FloatArray, labels: Bytes, out: FloatArray) -> None:
    """Write the nearest lattice point to each row of ``x`` into ``out``.

    ``labels[j]`` holds the two bits on the branch from state j to 2j. Paths start in state 0 and may end in
    any state.
    """
    steps, states = x.shape[1] // 2, 2 * len(labels)
    space, choices = np.empty((2, states, LANES)), np.empty((steps, len(labels)), np.uint8)
    costs = registers(x, 4)
    for row in range(0, len(x), LANES):
        space[0], space[0, 0] = _UNREACHED, 0.0
        for step in range(steps):
            first = _cost_of_odd(load_column(x, row, 2 * step))
            second = _cost_of_odd(load_column(x, row, 2 * step + 1))
            costs[0], costs[1] = -first - second, first - second
            costs[2], costs[3] = second - first, first + second
            _advance(space[step & 1], space[1 - (step & 1)], costs, labels, choices[step])
        for lane in range(LANES):
            best = int(np.argmin(space[steps & 1, :, lane]))
            _trace_back(x[row + lane], best, lane, labels, choices, out[row + lane])
            out[row + lane, -1] = np.rint(x[row + lane, -1]) + 0.0 if x.shape[1] % 2 else out[row + lane, -1]
