"""Barnes-Wall lattices in 32, 64 and 128 dimensions, with a list decoder.

An exact search is too slow here, so the decoder decides a point a few bits at a time. A *path* is one
sequence of such decisions. Keeping a list of the best paths lets later evidence overrule an early mistake.

In integer coordinates, BW(2^m) is spanned by the monomials in m bits, one of degree d times 2^⌊d/2⌋. So bit l
of a point's coordinates is, but for carries, a word of the Reed-Muller code RM(2l + 1, m). The decoder takes
these *levels* from the lowest up, each by the recursion of ``reed_muller`` (after Dumer and Shabunov, 2006).

1. ``_reduce`` takes the input modulo the lattice, so that all its translates are decoded alike.
2. ``_open_level`` gives each coordinate's evidence for an even or an odd integer.
3. ``_run`` follows the recursion, which ``_schedule`` has laid out as a table. At each short code every path
   offers its likely words, the cheapest offers survive, and ``_adopt`` makes them the new paths.
4. ``_close_level`` subtracts the decided word and halves what is left. The next level starts at step 2.
5. After the last level only rounding remains, and ``_write_point`` does it for the best path.

A path costs its squared distance to the nearest vector that fits its decisions, which no later decision can
lower. So ``_decode`` first runs a single path for a bound, and the list run drops, at no loss, every path
that reaches it.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice._algebra.theta import modular_shells
from lattice._core.arguments import checked
from lattice._core.backend import Tuning, cached_rows
from lattice._core.base import Lattice
from lattice._families.barnes_wall.candidates import BOUND, ENTRIES, Pool, new_pool, trim
from lattice._families.barnes_wall.reed_muller import (
    MOBIUS,
    SUBSET_SUMS,
    branch_first_order,
    branch_parity,
    combine,
    soft_repeat,
    soft_sum,
    transform,
    write_word,
)
from lattice._families.complex_pairs import barnes_wall_basis, unrotated
from lattice._families.double_precision import in_float64
from lattice._families.rounding import HALF_INTEGER_LIMITS
from lattice._kernel.arrays import FloatArray, IntArray, as_integer
from lattice._kernel.jit import kernel
from lattice._kernel.registers import exchange, lane_numbers, lean
from lattice._kernel.simd import convert, halves, join, load, rint, store, where

MAX_LIST_SIZE = 1 << 14
#: These list sizes come within 0.3 dB of the union bound at a frame error rate of 10⁻⁴.
_DEFAULT_LISTS = {32: 32, 64: 32, 128: 256}
_ONE = 1 << 20  # the number 1 in fixed point; values modulo 8 then fit a float32
_ROTATED = 128  # the dimension whose scaling takes a factor 1 + i
#: Level, and the numbers of vectors of squared norms 2, 4, ... (OEIS A004670, A103936 and A100004).
_THETA = {32: (1, ()), 64: (2, (0, 0, 0, 9694080)), 128: (1, (0, 0, 0, 1260230400, 0))}
#: A path is 4n floats. The soft values of a code of size s are at s to 2s. In units of n, these constants are
#: the start of the decided bits, the start of the target (the vector still to be decoded), and the path's
#: length.
_DECIDED, _TARGET, _PATH = 2, 3, 4
#: The steps of a schedule. The first two branch.
_FIRST_ORDER, _PARITY, _SUM, _REPEAT, _COMBINE, _OPEN, _CLOSE = range(7)


def _code_steps(order: int, size: int, offset: int) -> list[tuple[int, int, int]]:
    """The steps that decode the Reed-Muller code of this order and length."""
    if order == 1 or size == 2 << order:
        return [(_FIRST_ORDER if order == 1 else _PARITY, size, offset)]
    half = size // 2
    v, u = _code_steps(order - 1, half, offset + half), _code_steps(order, half, offset)
    return [(_SUM, half, offset), *v, (_REPEAT, half, offset), *u, (_COMBINE, half, offset)]


def _schedule(n: int) -> IntArray:
    """Rows (step, size, offset); the steps that open and close a level have its number as their offset."""
    steps = []
    for level in range((n.bit_length() - 1) // 2):
        steps += [(_OPEN, n, level), *_code_steps(2 * level + 1, n, 0), (_CLOSE, n, level)]
    return np.array(steps, np.int64)


@lean
def _open_level(paths: FloatArray, path: int, n: int, level: int) -> None:
    """Compute each coordinate's soft value: (distance to an odd integer)² − (distance to an even one)²."""
    for i in range(path, path + n, 8):
        half = load(paths, i + _TARGET * n) * 0.5
        store(paths, i + n, (0.25 - abs(half - rint(half))) * (4 << 2 * level))


@lean
def _close_level(paths: FloatArray, path: int, n: int, level: int, whole: NDArray[np.int32]) -> None:
    """Subtract from the target a lattice vector with the decided bits, and halve it."""
    for i in range(0, n, 8):
        store(whole, i, convert(load(paths, path + _DECIDED * n + i) < 0, np.int32))
    if level == 1:  # only here can a codeword lie outside the lattice: add up its monomials over the integers
        transform(whole, 0, whole, n, MOBIUS)
        for i in range(0, n, 8):
            store(whole, i, load(whole, i) & 1)
        transform(whole, 0, whole, n, SUBSET_SUMS)
    for i in range(0, n, 8):
        at = path + _TARGET * n + i
        store(paths, at, (load(paths, at) - convert(load(whole, i) & 3, np.float32)) * 0.5)


@lean
def _adopt(
    paths: FloatArray,
    n: int,
    parents: IntArray,
    children: int,
    count: int,
    places: IntArray,
    taken: IntArray,
    spare: IntArray,
) -> None:
    """Replace the live paths by their surviving children.

    The first child of a path takes over its memory. Each further child copies the path to a free place.

    ``places`` lists the ``count`` live paths and then the free ones; ``taken`` is all 0 between calls.
    """
    for k in range(children):
        taken[parents[k]] = 1
    free = 0
    for k in range(max(count, children)):
        spare[free] = places[k]
        free += 1 - taken[k]
    used = 0
    for k in range(children):
        source = places[parents[k]]
        if taken[parents[k]]:
            taken[parents[k]], parents[k] = 0, source
        else:
            parents[k] = spare[used]
            used += 1
            for i in range(0, _PATH * n, 8):
                store(paths, parents[k] + i, load(paths, source + i))
    for k in range(max(count, children)):
        places[k] = parents[k] if k < children else spare[used + k - children]


@lean
def _reduce(x: FloatArray, start: int, masks: NDArray[np.int32], whole: NDArray[np.int32]) -> None:
    """Reduce a vector modulo the lattice, in fixed point, so that all its translates give the same result."""
    n = len(masks)
    for i in range(0, n, 8):
        low, high = load(x, start + i) * 0.25, load(x, start + i + 4) * 0.25
        both = join(low - rint(low), high - rint(high))
        value = convert(rint(both * (8 * _ONE)), np.int32)
        if n == _ROTATED:
            other = exchange(value, 1)
            value = where(lane_numbers(value) & 1 == 0, value - other, value + other)
        store(whole, i, value)
    transform(whole, 0, whole, n, MOBIUS)
    for i in range(0, n, 8):
        store(whole, i, load(whole, i) & load(masks, i))
    transform(whole, 0, whole, n, SUBSET_SUMS)


@lean
def _write_point(x: FloatArray, start: int, n: int, paths: FloatArray, path: int, out: FloatArray) -> None:
    """Subtract from a vector the error that is left at the end of a path."""
    for i in range(0, n, 8):
        target = load(paths, path + _TARGET * n + i)
        error = (target - rint(target)) * (2 if n == 32 else 4)
        if n == _ROTATED:
            other = exchange(error, 1)
            odd = lane_numbers(convert(error, np.int32)) & 1 != 0
            error = where(odd, error - other, error + other) * 0.5
        for j, part in enumerate(halves(convert(error, np.float64))):
            at = start + i + 4 * j
            store(out, at, rint((load(x, at) - part) * 4.0) * 0.25 + 0.0)


@lean
def _run(paths: FloatArray, steps: IntArray, capacity: int, bound: Any, pool: Pool, scratch: Any) -> Any:
    """Decode the target of the first path, and leave the best path first. Return its cost, or the bound."""
    costs, places, taken, spare, whole, work, stack = scratch
    new_costs, parents, words = pool
    n = len(work)
    count, costs[0] = 1, 0
    last = len(steps) - 1  # becomes the last step that branches, after which only the best path matters
    while steps[last, 0] > _PARITY:
        last -= 1
    for number in range(len(steps)):
        step, size, offset = steps[number, 0], steps[number, 1], steps[number, 2]
        decided = _DECIDED * n + offset
        state = (0, capacity if number < last else 1, bound)
        for k in range(np.uint64(count)):
            path = places[k]
            if step == _SUM:
                soft_sum(paths, path, size)
            elif step == _REPEAT:
                soft_repeat(paths, path, size, path + decided)
            elif step == _COMBINE:
                combine(paths, size, path + decided)
            elif step == _OPEN:
                _open_level(paths, path, n, offset)
            elif step == _CLOSE:
                _close_level(paths, path, n, offset, whole)
            elif costs[k] >= state[BOUND]:
                continue
            elif step == _FIRST_ORDER:
                state = branch_first_order(paths, path + size, size, costs[k], k, pool, state, work)
            else:
                state = branch_parity(paths, path + size, size, costs[k], k, pool, state, stack)
        if step <= _PARITY:
            children = trim(pool, state)[ENTRIES]
            if not children:
                return bound
            if count > 1 or children > 1:
                _adopt(paths, n, parents, children, count, places, taken, spare)
            count = children
            for k in range(np.uint64(count)):
                costs[k] = new_costs[k]
                write_word(paths, places[k] + decided, size, words[k], step == _FIRST_ORDER)
    return costs[0]


@kernel
def _decode(
    x: FloatArray, steps: IntArray, masks: NDArray[np.int32], size: int, pool: Pool, out: FloatArray
) -> None:
    n = x.shape[1]
    paths = np.empty(_PATH * n * size, np.float32)
    places = _PATH * n * np.arange(size)  # where each path starts
    costs = np.empty(size, np.float32)
    taken, spare = np.zeros(size, np.int64), np.empty(size + 1, np.int64)  # for ``_adopt``
    whole, work = np.empty(n, np.int32), np.empty(n, np.float32)  # for the transforms
    stack = (np.empty(64, np.int64), np.empty(64, np.float32), np.empty(64, np.int64))  # for branch_parity
    scratch = (costs, places, taken, spare, whole, work, stack)
    target = np.empty(n, np.int32)
    for start in range(0, x.size, n):
        _reduce(x, start, masks, target)
        best = np.float32(np.inf)
        for run in range(min(2, size)):
            for i in range(0, n, 8):
                value = convert(load(target, i) & (8 * _ONE - 1), np.float32)
                store(paths, places[0] + _TARGET * n + i, value * (1 / _ONE))
            cost = _run(paths, steps, size if run else 1, best, pool, scratch)
            if cost < best:
                best = cost
                _write_point(x, start, n, paths, places[0], out)


class BarnesWall(Lattice):
    """BW32, BW64 or BW128, with minimum squared norm 4, 8, 8 and Gram determinant 1, 2³², 1.

    The quantizer is not exact, but ``Q(x + c) = Q(x) + c`` for every lattice point c.

    Attributes:
        list_size: the most paths that the decoder keeps; by default 32, and 256 for BW128.
    """

    exact = False

    def __init__(self, n: int, *, list_size: int | None = None) -> None:
        self.list_size = as_integer(
            _DEFAULT_LISTS[n] if list_size is None else list_size, "list_size", 1, MAX_LIST_SIZE
        )
        option = "" if self.list_size == _DEFAULT_LISTS[n] else f"(list_size={self.list_size})"
        self.name, self.dim = f"BW{n}{option}", n
        self._log_volume = 16 * math.log(2) if n == 64 else 0.0
        self.known_shells = modular_shells(n, *_THETA[n])
        self._steps = _schedule(n)
        self._masks = np.array([(_ONE << j.bit_count() // 2) - 1 for j in range(n)], np.int32)

    @property
    def _definition(self) -> dict[str, Any]:
        return {"name": f"BW{self.dim}", "list_size": self.list_size}

    @property
    def _tuning(self) -> Tuning:  # type: ignore[override]
        rows = max(1, min(cached_rows(self.dim), (1 << 22) // (self.dim * self.list_size)))
        return Tuning(limits=HALF_INTEGER_LIMITS, chunk_rows=rows)

    def basis(self) -> FloatArray:
        basis = barnes_wall_basis(self.dim) / 2
        return unrotated(basis) if self.dim == _ROTATED else basis

    @checked
    @in_float64
    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        _decode(x, self._steps, self._masks, self.list_size, new_pool(self.list_size), out)
