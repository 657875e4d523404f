"""Steps of a recursive list decoder for Reed-Muller codes (after Dumer and Shabunov, 2006), in float32.

A word of a Reed-Muller code is (u, u + v), for words u and v of two codes of half the length. The sum of its
halves is v, so ``soft_sum`` gives evidence on v alone. Once v is decided, both halves tell of u, and
``soft_repeat`` adds them. ``combine`` then puts the word together. At the ends of the recursion,
``branch_first_order`` and ``branch_parity`` offer the likely words of a short code to the list.

A soft value is the cost of bit 1 less the cost of bit 0; a decided bit is +1 for 0 and −1 for 1. The
recursion RM(r, m) = {(u, u + v): u in RM(r, m − 1), v in RM(r − 1, m − 1)} ends at first-order and
parity-check codes of at least 8 bits, so every step works on whole registers. Positions are offsets into flat
arrays.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice._families.barnes_wall.candidates import BOUND, CAPACITY, ENTRIES, Pool, State, least_lane, offer
from lattice._kernel.arrays import FloatArray
from lattice._kernel.registers import bits, exchange, flip, lane_numbers, lean, lowest_bit, ones_count
from lattice._kernel.simd import Lanes, fma, lane, load, mask_bits, minimum, splat, store, where

#: Butterflies (low, high) → (low + a high, b low + c high), as (a, b, c).
HADAMARD, SUBSET_SUMS, MOBIUS = (1, 1, -1), (0, 1, 1), (0, -1, 1)

_RELATIVE_SLACK, _ABSOLUTE_SLACK = np.float32(1e-6), np.float32(1e-30)


@lean
def _butterfly_in_register(value: Lanes, other: Lanes, distance: int, kind: tuple[int, int, int]) -> Lanes:
    """One stage of ``transform`` between lanes ``distance`` apart; ``other`` holds each lane's partner."""
    high = lane_numbers(bits(value)) & distance != 0
    return where(high, other * kind[1] + value * kind[2], value + other * kind[0])


@lean
def transform(x: NDArray[Any], start: int, out: NDArray[Any], size: int, kind: tuple[int, int, int]) -> None:
    """Butterflies along every bit of the index, from ``x[start:]`` to ``out``; elements have 32 bits."""
    for i in range(0, size, 8):
        value = load(x, start + i)
        value = _butterfly_in_register(value, exchange(value, 1), 1, kind)
        value = _butterfly_in_register(value, exchange(value, 2), 2, kind)
        store(out, i, _butterfly_in_register(value, exchange(value, 4), 4, kind))
    span = 8
    while span < size:
        for k in range(0, size >> 1, 8):
            i = k + (k & -span)
            low, high = load(out, i), load(out, i + span)
            store(out, i, low + high * kind[0])
            store(out, i + span, low * kind[1] + high * kind[2])
        span *= 2


@lean
def soft_sum(paths: FloatArray, soft: int, half: int) -> None:
    """Soft values of v, at ``soft + half``, from those of (u, u + v) at ``soft + 2 half``."""
    for i in range(soft + half, soft + 2 * half, 8):
        a, b = load(paths, i + half), load(paths, i + 2 * half)
        store(paths, i, flip(minimum(abs(a), abs(b)), bits(a) ^ bits(b)))


@lean
def soft_repeat(paths: FloatArray, soft: int, half: int, decided: int) -> None:
    """Soft values of u, once v stands at ``decided + half``."""
    for i in range(half, 2 * half, 8):
        a, b = load(paths, soft + i + half), load(paths, soft + i + 2 * half)
        store(paths, soft + i, fma(load(paths, decided + i), b, a))


@lean
def combine(paths: FloatArray, half: int, decided: int) -> None:
    """Turn (u, v) into (u, u + v)."""
    for i in range(decided, decided + half, 8):
        store(paths, i + half, load(paths, i) * load(paths, i + half))


@lean
def _lane_sum(value: Lanes) -> Any:
    value += exchange(value, 4)
    value += exchange(value, 2)
    return lane(value + exchange(value, 1), 0)


@lean
def branch_first_order(
    paths: FloatArray,
    soft: int,
    size: int,
    cost: Any,
    parent: int,
    pool: Pool,
    state: State,
    work: FloatArray,
) -> State:
    """Offer the codewords of RM(1, m). Word 2k + t has the bits t + parity(j & k)."""
    transform(paths, soft, work, size, HADAMARD)
    sizes = least = splat(work, 0)
    for i in range(0, size, 8):
        sizes = sizes + abs(load(paths, soft + i))
        least = minimum(least, -abs(load(work, i)))
    half = np.float32(0.5)
    middle = cost + half * _lane_sum(sizes)  # words 2k and 2k + 1 cost this ∓ work[k] / 2
    best = middle + half * least_lane(least)
    if not best < state[BOUND]:
        return state
    if state[CAPACITY] == 1:  # a single path needs only the best word, so tighten the bound
        just_above = best + abs(best) * _RELATIVE_SLACK + _ABSOLUTE_SLACK
        state = (state[ENTRIES], 1, min(state[BOUND], just_above))
    for start in range(0, size, 64):
        hits = 0
        for i in range(0, min(size, 64), 8):
            hits |= mask_bits(middle - half * abs(load(work, start + i)) < state[BOUND]) << i
        while hits:
            k = start + lowest_bit(hits)
            hits &= hits - 1
            gain, word = half * abs(work[k]), 2 * k + (work[k] < 0)
            for _ in range(2):
                state = offer(pool, state, middle - gain, parent, word)
                gain, word = -gain, word ^ 1
    return state


@lean
def branch_parity(
    paths: FloatArray, soft: int, size: int, cost: Any, parent: int, pool: Pool, state: State, stack: Any
) -> State:
    """Offer words of even weight, of up to 64 bits, to the pool.

    Each word flips some of the hard decisions, and then flips the least reliable bit if the weight is odd.
    """
    order, sums, picks = stack
    word, least = 0, splat(paths, np.inf)
    for i in range(0, size, 8):
        value = load(paths, soft + i)
        word |= mask_bits(value < 0) << i
        least = minimum(least, abs(value))
    weakest = least_lane(least)
    weakest_bit, odd = 0, ones_count(word) & 1
    for i in range(0, size, 8):
        weakest_bit |= mask_bits(abs(load(paths, soft + i)) == weakest) << i
    weakest_bit &= -weakest_bit  # in a tie, take the first
    state = offer(pool, state, cost + weakest * np.float32(odd), parent, word ^ (weakest_bit * odd))
    hits = count = 0
    for i in range(0, size, 8):
        hits |= mask_bits(cost + abs(load(paths, soft + i)) < state[BOUND]) << i
    hits &= ~weakest_bit
    while hits:  # insertion sort, weakest first
        at, j = count, lowest_bit(hits)
        while at and abs(paths[soft + order[at - 1]]) > abs(paths[soft + j]):
            order[at], at = order[at - 1], at - 1
        order[at] = j
        count += 1
        hits &= hits - 1
    depth = at = 0
    while True:  # depth first through the sets of flips
        if at < count and cost + abs(paths[soft + order[at]]) < state[BOUND]:
            sums[depth], picks[depth] = cost, at
            cost = cost + abs(paths[soft + order[at]])
            word, odd = word ^ (1 << order[at]), odd ^ 1
            state = offer(pool, state, cost + weakest * np.float32(odd), parent, word ^ (weakest_bit * odd))
            depth += 1
        elif depth:
            depth -= 1
            cost, at = sums[depth], picks[depth]
            word, odd = word ^ (1 << order[at]), odd ^ 1
        else:
            return state
        at += 1


@lean
def write_word(paths: FloatArray, decided: int, size: int, word: int, first_order: bool) -> None:
    """Write the decided bits of a word that was offered."""
    one = splat(paths, 1)
    numbers = lane_numbers(bits(one))
    k = word >> 1
    # Bit j of the pattern is the parity of j & k, for j below 8.
    pattern = (0xAA * (k & 1)) ^ (0xCC * (k >> 1 & 1)) ^ (0xF0 * (k >> 2 & 1))
    for i in range(0, size, 8):
        byte = pattern ^ -((word ^ ones_count(i & k)) & 1) if first_order else word >> i
        store(paths, decided + i, flip(one, splat(numbers, byte) << (31 - numbers)))
