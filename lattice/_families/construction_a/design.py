"""The parity-check matrix of ``LDA<n>``.

Every column has the weight 2, so H is a graph whose vertices are the checks and whose edges are the symbols.
Light codewords lie on short cycles, and progressive edge growth (Hu, Eleftheriou and Arnold, 2005) keeps the
cycles long. The coefficients of each check come from a list of good rows, and their signs are then
chosen so that the cycles which remain hold no light codeword.
"""

import math
from typing import Any

import numpy as np

from lattice._algebra.prime_field import inverse
from lattice._families.construction_a.propagation import Graph, graph_of
from lattice._kernel.arrays import IntArray
from lattice._kernel.jit import inline, kernel, subroutine

#: A search for near checks ends after this many, which keeps the time linear in n.
_MOST_VISITED = 1500
_SPARE_ROUNDS = 1
_TRIED_ROWS = 4096
#: The fraction of the tried rows that is kept. The best short rows can all lie in one subgroup of F_p. If
#: nearly all checks are short, many cycles then hold codewords, so a larger fraction is kept.
_BEST, _VARIED, _SHORT_CHECKS = 0.04, 0.3, 3.25
#: A codeword is light if its squared norm is below this many noise variances at a VNR of 0 dB.
_LIGHT = 64
#: An effort is (passes over all signs, most walk steps per entry). Codes up to the length ``_SHORT`` get
#: more.
_SHORT, _SHORT_EFFORT, _LONG_EFFORT = 4000, (2, 20_000), (1, 6000)


@inline
def _explore(start: int, mark: int, neighbours: IntArray, degrees: IntArray, found: IntArray) -> None:
    """Search the graph breadth first from the check ``start``.

    ``found`` has three rows: the queue, each check's last ``mark``, and each check's distance.
    """
    queue, marks, distances = found[0], found[1], found[2]
    queue[0], marks[start], distances[start] = start, mark, 0
    done, count = 0, 1
    while done < count < _MOST_VISITED:
        check, done = queue[done], done + 1
        for i in range(degrees[check]):
            other = neighbours[check, i]
            if marks[other] != mark:
                queue[count], marks[other], distances[other] = other, mark, distances[check] + 1
                count += 1


@kernel
def _grow(n: int, m: int, sockets: IntArray) -> IntArray:
    """The two checks of each column. ``sockets`` lists every check equally often, with some to spare.

    A column takes the first free socket, and then the first of those that are furthest from it.
    """
    free, rounds, ends = sockets.copy(), len(sockets) // m, np.empty((n, 2), np.int64)
    neighbours, degrees, found = np.empty((m, rounds), np.int64), np.zeros(m, np.int64), np.full((3, m), -1)
    for column in range(n):
        first, best, furthest = free[2 * column], 0, 0
        _explore(first, column, neighbours, degrees, found)
        for place in range(2 * column + 1, min(len(free), 2 * column + 1 + 2 * m)):
            distance = found[2, free[place]] if found[1, free[place]] == column else m
            if distance > furthest:
                best, furthest = place, distance
            if distance == m:
                break
        second = free[best]
        for place in range(best, 2 * column + 1, -1):
            free[place] = free[place - 1]
        ends[column, 0], ends[column, 1] = first, second
        neighbours[first, degrees[first]], neighbours[second, degrees[second]] = second, first
        degrees[first] += 1
        degrees[second] += 1
    return ends


def _good_rows(degree: int, p: int, variance: float, share: float, rng: np.random.RandomState) -> IntArray:
    """Find rows of coefficients for which small errors in two symbols rarely cancel in the check.

    The score is the Bhattacharyya bound over the check's solutions with two nonzero entries. Where the degree
    allows, it makes the coefficients distinct up to sign.
    """
    rows = rng.randint(1, p, (_TRIED_ROWS, degree))
    multiples = (rows[:, None, :] * np.arange(1, p)[:, None] + p // 2) % p - p // 2
    odds = np.exp(-np.square(multiples) / (8 * variance))
    scores = (odds[:, :, 1:] * odds.cumsum(axis=2)[:, :, :-1]).sum(axis=(1, 2))
    return rows[scores <= (1 + 1e-9) * np.sort(scores)[int(share * _TRIED_ROWS)]]


@subroutine
def _gain_of_flip(
    graph: Graph, check_of: IntArray, inverses: IntArray, edge: int, variance: float, steps: int
) -> float:
    """Return how much flipping this entry's sign lowers the Bhattacharyya bound of the cycles through it.

    A walk starts at the column's other end with some symbol. At each check it goes on along one edge, whose
    symbol must then cancel the term. It is a codeword if it returns with the term that cancels this entry's.
    """
    checks, times, p, start = graph.checks, graph.times, len(graph.times), graph.next_edge[edge]
    walks, gain = [(start, symbol, symbol, symbol**2) for symbol in range(1, p // 2 + 1)], 0.0
    for _ in range(steps):
        if not walks:
            break
        arrival, first, symbol, norm = walks.pop()
        check, wanted = check_of[arrival], p - times[checks.values[arrival], symbol]
        if check == check_of[edge]:
            own = times[checks.values[edge], first]
            gain += math.exp(-norm / (8 * variance)) * ((own == wanted) - (p - own == wanted))
            continue
        for leaving in range(checks.starts[check], checks.starts[check + 1]):
            symbol = times[inverses[checks.values[leaving]], wanted]
            longer = norm + min(symbol, p - symbol) ** 2
            if leaving != arrival and leaving != start and longer < _LIGHT * variance:
                walks.append((graph.next_edge[leaving], first, symbol, longer))
    return gain


@kernel
def _choose_signs(graph: Graph, check_of: IntArray, variance: float, passes: int, steps: int) -> None:
    """Choose the signs of H's entries, in place, to remove light codewords from the cycles.

    Signs do not affect the quality of a single check, so they can be chosen freely.
    """
    p, values = len(graph.times), graph.checks.values
    inverses = np.array([inverse(value, p) for value in range(p)])
    for _ in range(passes):
        for edge in range(len(values)):
            if (
                edge < graph.next_edge[edge]
                and _gain_of_flip(graph, check_of, inverses, edge, variance, steps) > 1e-9
            ):
                values[edge] = p - values[edge]


def parity_check(n: int, checks: int, p: int, seed: int) -> Any:
    """Design the parity-check matrix H, and return it as a SciPy sparse array."""
    from scipy import sparse

    rng = np.random.RandomState([seed & 0xFFFFFFFF, seed >> 32])  # NumPy keeps this generator's stream fixed
    rounds = math.ceil(2 * n / checks) + _SPARE_ROUNDS
    sockets = np.concatenate([rng.permutation(checks) for _ in range(rounds)]).astype(np.int64)
    rng.shuffle(sockets[: 2 * n])  # else the checks of the higher degree would all be neighbours
    ends = _grow(n, checks, sockets)
    h = sparse.csr_array((np.ones(2 * n, np.int64), (ends.ravel(), np.arange(2 * n) // 2)), (checks, n))
    variance, degrees = p ** (2 * checks / n) / (2 * math.pi * math.e), np.diff(h.indptr)
    share = _VARIED if degrees.mean() < _SHORT_CHECKS else _BEST
    for degree in np.unique(degrees):
        good, starts = _good_rows(degree, p, variance, share, rng), h.indptr[:-1][degrees == degree]
        rows = good[rng.randint(len(good), size=len(starts))]
        order = np.argsort(rng.random_sample(rows.shape), axis=1, kind="stable")
        signs = 2 * rng.randint(2, size=rows.shape) - 1
        h.data[starts[:, None] + np.arange(degree)] = signs * np.take_along_axis(rows, order, axis=1) % p
    graph, effort = graph_of(h, p), _SHORT_EFFORT if n <= _SHORT else _LONG_EFFORT
    _choose_signs(graph, np.repeat(np.arange(checks), degrees), variance, *effort)
    h.data[:] = graph.checks.values
    return h
