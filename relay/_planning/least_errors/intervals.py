"""Step 2: the pairs of equations that are worth a search, and the interval of power ratios for each."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from lattice._kernel.arrays import FieldArray, FloatArray, IntArray
from relay._core.options import as_modulus, link_amplitudes
from relay._core.rates.analytic import FOR_PLANS, problem_of, solver_for
from relay._core.scheme import Scheme, source_of_equations
from relay._core.setup import Setup

#: Grid points on each side of equal powers: the fewest, the most, and the most if phases have a grid too.
_FEWEST_RATIOS, _MOST_RATIOS, _MOST_WITH_PHASES = 64, 2048, 128
_PHASES = 16  # in a quarter turn
_MOST_PAIRS = 4096
_PIECES = 16  # of the whole range of power ratios, where a pair is tried on all of it

_SENDERS = [0, 1, 0, 1, 2]  # of the five links


class SearchIntervals(NamedTuple):
    """Pairs of equations, each with an interval of power ratios to search.

    Attributes:
        equations: rows ``(k₁, k₂, t₁, t₂, sign of B's amplitude)``.
        low, high: the ends of each row's interval, as log ratios.
    """

    equations: FieldArray
    low: FloatArray
    high: FloatArray


def _fractions(log_ratio: FloatArray, turn: FieldArray | int) -> FieldArray:
    """The amplitudes of A, B and the relay, as fractions of their limits; B's has this sign or phase."""
    a, b = np.exp(-np.maximum(log_ratio, 0)), np.exp(np.minimum(log_ratio, 0))
    return np.column_stack([a, turn * b, np.ones_like(a)])


def _amplitudes(setup: Setup) -> FieldArray:
    return link_amplitudes(setup.links.table[0], setup.snr_db, setup.limits)[0]


def _with_link_share(amplitudes: FieldArray, share: float) -> FieldArray:
    return np.ascontiguousarray(amplitudes * [1, 1, 1, 1, share**0.5])


def powers_at(scheme: Scheme, setup: Setup, log_ratios: FloatArray, equations: FieldArray) -> FieldArray:
    """The amplitudes of A, B and the relay, for rows of ``SearchIntervals.equations`` and log ratios."""
    # The plan is part of a stored point's name, so the last digits, in which machines differ, must go.
    fractions = (
        _fractions(log_ratios, equations[:, 4].real).astype(np.float32).astype(setup.links.table.dtype)
    )
    if setup.links.is_complex and setup.power == "optimal":
        sent = _with_link_share(_amplitudes(setup) * fractions[:, _SENDERS], scheme.link_shares[0])
        turns = solver_for(source_of_equations(scheme), FOR_PLANS).best_phases(sent, equations[:, :4])
        fractions[:, 1] *= np.exp(1j * np.angle(turns).round(6))
    return fractions * np.sqrt(setup.limits)


def _power_ratio_grid(amplitudes: FieldArray, q: float) -> FloatArray:
    """A grid of log ratios that is fine enough to find every good equation.

    It runs from the ratio at which B is lost in the noise to the ratio at which A is.
    """
    from_a, from_b = np.abs(amplitudes[[0, 2]]), np.abs(amplitudes[[1, 3]])
    # An equation is good over a step of about 1 / amplitude. Past q² some equation is good at any ratio.
    steps_a_unit = 4 * min(np.minimum(from_a, from_b).max(), 4 * q * q)
    most = _MOST_WITH_PHASES if amplitudes.dtype.kind == "c" else _MOST_RATIOS
    sides = []
    for strongest in (from_b.max(), from_a.max()):
        reach = math.log(2 + strongest)
        sides.append(np.linspace(0, reach, int(np.clip(reach * steps_a_unit, _FEWEST_RATIOS, most))))
    return np.concatenate([-sides[0][:0:-1], sides[1]])


def _phase_factors(setup: Setup) -> dict[int, FieldArray]:
    """For each sign of B's amplitude, the factors with which to try it.

    A unit folds into the equations, unless one of them is given.
    """
    if setup.power != "optimal":
        return {1: np.ones(1)}
    is_given = bool(setup.k or setup.t)
    if setup.links.is_complex:
        return {1: 1j ** np.arange(0, 4 if is_given else 1, 1 / _PHASES)}
    return {sign: np.array([sign]) for sign in ((1, -1) if is_given else (1,))}


def _short_pairs(scheme: str, amplitudes: FieldArray, setup: Setup) -> tuple[FieldArray, ...]:
    """``short_pairs``, up to the noise at which a pair can still have the fewest errors."""
    problem = problem_of(setup.but(moduli=setup.code.moduli), amplitudes)
    # Noise that is all codewords does no harm until it is as large as a cell of the fine lattice.
    harmless = 2 ** (-4 * setup.code.rate)
    rows, pairs, noises = solver_for(scheme, FOR_PLANS).short_pairs(problem, 4 * harmless)
    near = noises < max(1.25 * harmless, 1.5 * noises.min(initial=math.inf))
    return rows[near], pairs[near], noises[near]


def _by_pair(places: IntArray, pairs: FieldArray, noises: FloatArray) -> FieldArray:
    """Each pair once, the least noisy first, with the first and the last place at which it was found."""
    if not len(pairs):
        return np.empty((0, 6), np.int64)
    order = np.lexsort([places, *pairs.real.T, *pairs.imag.T])
    places, equations = places[order], pairs[order]
    starts = np.flatnonzero(np.append(True, np.diff(equations, axis=0).any(axis=1)))
    found = np.column_stack([equations[starts], places[starts], np.maximum.reduceat(places, starts)])
    return found[np.minimum.reduceat(noises[order], starts).argsort(kind="stable")[:_MOST_PAIRS]]


def _with_a_user_alone(setup: Setup) -> list[tuple[complex, ...]]:
    """The pairs whose free equations are one message each. A scheme may need that message and no more."""
    alone, modulus = [(1, 0), (0, 1)], as_modulus(setup.code.moduli)
    pairs = itertools.product(*([given] if given else alone for given in (setup.k, setup.t)))
    return [(*k, *t) for k, t in pairs if setup.ring.is_invertible(k[0] * t[1] - k[1] * t[0], modulus)]


def search_intervals(scheme: Scheme, setup: Setup) -> SearchIntervals:
    """The search intervals for the setup's one channel."""
    amplitudes, free_powers = _amplitudes(setup), setup.power == "optimal"
    grid = _power_ratio_grid(amplitudes, 4**setup.code.rate) if free_powers else np.zeros(1)
    cuts = np.searchsorted(grid, np.linspace(grid[0], grid[-1], _PIECES + 1 if free_powers else 2))

    found = []
    for sign, turns in _phase_factors(setup).items():
        sent = amplitudes * _fractions(np.tile(grid, len(turns)), turns.repeat(len(grid)))[:, _SENDERS]
        links = [_with_link_share(sent, share) for share in scheme.link_shares]
        by_share = (_short_pairs(source_of_equations(scheme), one, setup) for one in links)
        rows, pairs, noises = map(np.concatenate, zip(*by_share, strict=True))
        for *pair, first, last in _by_pair(rows % len(grid), pairs, noises).tolist():
            found.append([*pair, sign, max(first.real - 1, 0), min(last.real + 1, len(grid) - 1)])
        for pair in _with_a_user_alone(setup):
            found += [[*pair, sign, first, last] for first, last in itertools.pairwise(cuts)]
    table = np.array(found, np.complex128 if setup.links.is_complex else np.int64).reshape(-1, 7)
    first, last = table[:, 5:].real.astype(np.int64).T
    return SearchIntervals(table[:, :5], grid[first], grid[last])
