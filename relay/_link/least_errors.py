"""Powers and equations for the least predicted error rate, on gains that all frames share.

The largest analytic rate is a poor guide to a short code's errors: of two noises with one variance, the one
that is mostly codewords can cause a hundredth of the errors. So we search:

1. One user sends at its limit, which leaves one number to choose: the *balance*, the logarithm of B's
   amplitude over A's, each as a fraction of its limit.
2. A grid of balances gives the pairs of equations that have little noise somewhere, each with the stretch of
   balances on which it has.
3. Each pair's stretch is searched on ever finer grids, and the worst pairs drop out on the way.
"""

import dataclasses
import itertools
import math
from typing import NamedTuple

import numpy as np

from lattice._kernel.arrays import FloatArray, IntArray
from relay._link.error_model.facets import NEVER_SEEN
from relay._link.plan import Plan, plan_for
from relay._link.records import Choice
from relay._link.scheme import Scheme, source_of_equations
from relay._link.setup import Setup
from relay._rates.optimize import LATTICE_RECEIVERS
from relay._rates.options import as_equations, as_modulus, link_amplitudes
from relay._rates.two_user.short_pairs import short_pairs

DESIGNS = ("errors", "rate")
#: The plan of the largest rate stays, and with it a stored point, unless another errs this share as often.
WORTH_A_CHANGE = 0.8

_GRID_SIZES = (64, 2048)  # the least and the most balances on each side of equal powers
_MOST_PAIRS = 4096
_SHORT_LIST, _SIMPLEST = 12, 8  # of the pairs, after a first look at each
_PIECES = 16  # of the whole range of balances, where a pair is tried on all of it
_ZOOM = np.linspace(0, 1, 13)
_SURVIVORS = (6, 3, 2, 1)  # after each round of step 3

_SENDERS = [0, 1, 0, 1, 2]  # of the five links


class _Stretches(NamedTuple):
    """Rows ``(k₁, k₂, t₁, t₂, sign of B's amplitude)``, and the balances between which to search each."""

    equations: IntArray
    low: FloatArray
    high: FloatArray


def error_rate(plan: Plan) -> float:
    """The predicted frame error rate of a plan for one channel."""
    return max(-math.expm1(-plan.expected_errors(thorough=True)[0]), NEVER_SEEN)


def _fractions(balance: FloatArray, sign: IntArray | int) -> FloatArray:
    """The amplitudes of A, B and the relay, as fractions of their limits."""
    a, b = np.exp(-np.maximum(balance, 0)), np.exp(np.minimum(balance, 0))
    return np.column_stack([a, sign * b, np.ones_like(a)])


def _balances(amplitudes: FloatArray, q: float) -> FloatArray:
    """From B lost in the noise to A lost in it, finely enough to meet every good equation."""
    from_a, from_b = np.abs(amplitudes[[0, 2]]), np.abs(amplitudes[[1, 3]])
    # An equation is good over a step of about 1 / amplitude. Past q² some equation is good at any balance.
    steps_a_unit = 4 * min(np.minimum(from_a, from_b).max(), 4 * q * q)
    sides = []
    for strongest in (from_b.max(), from_a.max()):
        reach = math.log(2 + strongest)
        sides.append(np.linspace(0, reach, int(np.clip(reach * steps_a_unit, *_GRID_SIZES))))
    return np.concatenate([-sides[0][:0:-1], sides[1]])


def _short_pairs(scheme: str, amplitudes: FloatArray, setup: Setup) -> tuple[IntArray, FloatArray]:
    """``short_pairs``, up to the noise at which a pair can still have the fewest errors."""
    modulus = as_modulus(setup.code.moduli)
    k, t = as_equations(setup.k, setup.t, modulus)
    # Noise that is all codewords does no harm until it is as large as a cell of the fine lattice.
    harmless = 2 ** (-4 * setup.code.rate)
    pairs, noises = short_pairs(LATTICE_RECEIVERS[scheme], amplitudes, k, t, modulus, 4 * harmless)
    near = noises < max(1.25 * harmless, 1.5 * noises.min(initial=math.inf))
    return pairs[near], noises[near]


def _by_pair(pairs: IntArray, noises: FloatArray) -> IntArray:
    """Each pair once, the least noisy first, with the first and the last place at which it was found."""
    if not len(pairs):
        return np.empty((0, 6), np.int64)
    order = np.lexsort(pairs.T)
    places, equations = pairs[order, 0], pairs[order, 1:]
    starts = np.flatnonzero(np.append(True, np.diff(equations, axis=0).any(axis=1)))
    found = np.column_stack([equations[starts], places[starts], np.maximum.reduceat(places, starts)])
    return found[np.minimum.reduceat(noises[order], starts).argsort(kind="stable")[:_MOST_PAIRS]]


def _with_a_user_alone(setup: Setup) -> list[tuple[int, ...]]:
    """The pairs whose free equations are one message each. A scheme may need that message and no more."""
    alone, modulus = [(1, 0), (0, 1)], as_modulus(setup.code.moduli)
    pairs = itertools.product(*([given] if given else alone for given in (setup.k, setup.t)))
    determinants = {(*k, *t): k[0] * t[1] - k[1] * t[0] for k, t in pairs}
    return [pair for pair, determinant in determinants.items() if math.gcd(determinant, modulus) == 1]


def _stretches(scheme: Scheme, setup: Setup) -> _Stretches:
    """Step 2."""
    amplitudes = link_amplitudes(setup.links.table[0], setup.snr_db, setup.limits)[0]
    free_powers, free_equations = setup.power == "optimal", not (setup.k or setup.t)
    grid = _balances(amplitudes, 4**setup.code.rate) if free_powers else np.zeros(1)
    # The sign of an amplitude folds into the equations, unless one of them is given.
    signs = (1, -1) if free_powers and not free_equations else (1,)
    cuts = np.searchsorted(grid, np.linspace(grid[0], grid[-1], _PIECES + 1 if free_powers else 2))

    found = []
    for sign in signs:
        sent = amplitudes * _fractions(grid, sign)[:, _SENDERS]
        links = [np.ascontiguousarray(sent * [1, 1, 1, 1, share**0.5]) for share in scheme.link_shares]
        pairs, noises = zip(
            *(_short_pairs(source_of_equations(scheme), one, setup) for one in links), strict=True
        )
        for *pair, first, last in _by_pair(np.concatenate(pairs), np.concatenate(noises)).tolist():
            found.append([*pair, sign, max(first - 1, 0), min(last + 1, len(grid) - 1)])
        for pair in _with_a_user_alone(setup):
            found += [[*pair, sign, first, last] for first, last in itertools.pairwise(cuts)]
    table = np.array(found, np.int64).reshape(-1, 7)
    return _Stretches(table[:, :5], grid[table[:, 5]], grid[table[:, 6]])


def _try(
    scheme: Scheme, setup: Setup, stretches: _Stretches, thorough: bool
) -> tuple[Plan, FloatArray, FloatArray]:
    """The plans on a grid over each stretch; and their balances and scores, with a row for each stretch."""
    equations, low, high = stretches
    corner = np.clip(0, low, high)  # full power, which a grid would miss
    balances = np.column_stack([corner, low[:, None] + (high - low)[:, None] * _ZOOM])
    rows = np.repeat(equations, balances.shape[1], axis=0)
    # The plan is part of a stored point's name, so the last digits, in which machines differ, must go.
    beta = _fractions(balances.ravel(), rows[:, 4]).astype(np.float32) * np.sqrt(setup.limits)
    choice = Choice(beta[:, :2], beta[:, 2], rows[:, :2], rows[:, 2:4])
    repeated = dataclasses.replace(setup.take(np.zeros(len(rows), np.int64)), thorough=thorough)
    plans = plan_for(scheme, repeated, choice)
    errors = np.maximum(plans.expected_errors(thorough=True), NEVER_SEEN)
    return plans, balances, np.log(errors).round(6).reshape(balances.shape)


def _best_rows(scores: FloatArray, count: int) -> IntArray:
    return scores.min(axis=1).argsort(kind="stable")[:count]


def _short_list(equations: IntArray, scores: FloatArray) -> IntArray:
    """The stretches that look best, and the best one of each of the simplest pairs.

    A first look uses the sphere model, which is blind to errors that change no digit. Those favour small
    coefficients.
    """
    ranked = _best_rows(scores, len(scores))
    _, firsts = np.unique(equations[ranked], axis=0, return_index=True)
    sizes = np.square(equations[ranked[firsts], :4]).sum(axis=1)
    simplest = firsts[np.lexsort([firsts, sizes])[:_SIMPLEST]]
    return ranked[np.union1d(np.arange(min(_SHORT_LIST, len(ranked))), simplest)]


def _search(scheme: Scheme, setup: Setup) -> Plan | None:
    """Step 3: the best plan, unless no pair of equations is of any use."""
    stretches = _stretches(scheme, setup)
    if not len(stretches.equations):
        return None
    _, _, scores = _try(scheme, setup, stretches, thorough=False)
    kept = _short_list(stretches.equations, scores)
    stretches = _Stretches._make(array[kept] for array in stretches)
    for survivors in _SURVIVORS:
        plans, balances, scores = _try(scheme, setup, stretches, thorough=True)
        kept = _best_rows(scores, survivors)
        columns = scores[kept].argmin(axis=1)
        best, step = balances[kept, columns], (stretches.high - stretches.low)[kept] * _ZOOM[1]
        stretches = _Stretches(stretches.equations[kept], best - step, best + step)
    return plans.take(kept * balances.shape[1] + columns)


def fewer_errors(scheme: Scheme, usual: Plan) -> Plan:
    """The plan with the least predicted error rate, or ``usual`` itself if that is nearly as good.

    ``usual`` is the scheme's plan for one channel. What the user fixed stays fixed, and so does the choice
    of a scheme that makes its own, unless it also says how to rank plans.
    """
    own = type(scheme)
    if own.choose is not Scheme.choose and own.expected_errors is Scheme.expected_errors:
        return usual
    to_beat = WORTH_A_CHANGE * error_rate(usual)
    if to_beat < NEVER_SEEN:
        return usual
    found = _search(scheme, usual.setup)
    return found if found and error_rate(found) <= to_beat else usual
