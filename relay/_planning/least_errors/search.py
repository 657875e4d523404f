"""Step 3: refine each search interval, and decide whether the best plan should replace the usual one."""

import dataclasses
import functools
import math

import numpy as np

from lattice._kernel.arrays import FieldArray, FloatArray, IntArray
from relay._core.error_model.facets import NEVER_SEEN
from relay._core.error_model.shared_noise import fail_together
from relay._core.norms import norms
from relay._core.plan import Plan, plan_for
from relay._core.receivers import Receiver
from relay._core.records import Choice
from relay._core.scheme import Scheme
from relay._core.setup import Setup
from relay._planning.least_errors.intervals import SearchIntervals, powers_at, search_intervals

#: A plan replaces that of the largest rate only if its predicted error rate is at most this fraction of it.
#: A change of plan renames the stored point, so small gains are not taken.
WORTH_A_CHANGE = 0.8

_SHORT_LIST, _SIMPLEST = 12, 8  # of the pairs, after a first look at each
_ZOOM = np.linspace(0, 1, 13)
_SURVIVORS = (6, 3, 2, 1)  # after each round


def error_rate(plan: Plan) -> float:
    """The predicted frame error rate of a plan for one channel."""
    return max(-math.expm1(-plan.expected_errors(thorough=True)[0]), NEVER_SEEN)


def _least_error_rate(plan: Plan) -> float:
    """A low estimate of the error rate: ``error_rate``, halved if two receivers fail in the same frames."""
    if plan.setup.decoder and plan.scheme.decoding and plan.scheme.decoding.is_uncorrelated:
        return error_rate(plan)
    receivers = [value for value in vars(plan.scheme).values() if isinstance(value, Receiver)]
    decodings = [(receiver, plan.setup.expected_errors(receiver)[0]) for receiver in receivers]
    return error_rate(plan) / (2 if fail_together(decodings, plan.expected_errors(thorough=True)[0]) else 1)


def _score_grid(
    scheme: Scheme, setup: Setup, intervals: SearchIntervals, thorough: bool
) -> tuple[Plan, FloatArray, FloatArray]:
    """Plan on a grid of power ratios in each interval.

    Returns the plans, their log ratios and their scores (the logarithm of the expected errors). The last two
    have a row for each interval.
    """
    equations, low, high = intervals
    corner = np.clip(0, low, high)  # full power, which a grid would miss
    log_ratios = np.column_stack([corner, low[:, None] + (high - low)[:, None] * _ZOOM])
    rows = np.repeat(equations, log_ratios.shape[1], axis=0)
    beta = powers_at(scheme, setup, log_ratios.ravel(), rows)
    choice = Choice(beta[:, :2], beta[:, 2].real, rows[:, :2], rows[:, 2:4])
    repeated = dataclasses.replace(setup.take(np.zeros(len(rows), np.int64)), thorough=thorough)
    plans = plan_for(scheme, repeated, choice)
    errors = np.maximum(plans.expected_errors(thorough=True), NEVER_SEEN)
    return plans, log_ratios, np.log(errors).round(6).reshape(log_ratios.shape)


def _best_rows(scores: FloatArray, count: int) -> IntArray:
    return scores.min(axis=1).argsort(kind="stable")[:count]


def _short_list(equations: FieldArray, scores: FloatArray) -> IntArray:
    """The intervals that look best, and the best one of each of the simplest pairs.

    A first look uses the sphere model, which does not know that some errors change no digit. Such harmless
    errors favour small coefficients.
    """
    ranked = _best_rows(scores, len(scores))
    _, firsts = np.unique(equations[ranked], axis=0, return_index=True)
    sizes = norms(equations[ranked[firsts], :4]).sum(axis=1)
    simplest = firsts[np.lexsort([firsts, sizes])[:_SIMPLEST]]
    return ranked[np.union1d(np.arange(min(_SHORT_LIST, len(ranked))), simplest)]


def _search(scheme: Scheme, setup: Setup) -> Plan | None:
    """The best plan, unless no pair of equations is of any use."""
    intervals = search_intervals(scheme, setup)
    if not len(intervals.equations):
        return None
    _, _, scores = _score_grid(scheme, setup, intervals, thorough=False)
    kept = _short_list(intervals.equations, scores)
    intervals = SearchIntervals._make(array[kept] for array in intervals)
    for survivors in _SURVIVORS:
        plans, log_ratios, scores = _score_grid(scheme, setup, intervals, thorough=True)
        kept = _best_rows(scores, survivors)
        columns = scores[kept].argmin(axis=1)
        best, step = log_ratios[kept, columns], (intervals.high - intervals.low)[kept] * _ZOOM[1]
        intervals = SearchIntervals(intervals.equations[kept], best - step, best + step)
    return plans.take(kept * log_ratios.shape[1] + columns)


@functools.singledispatch
def fewer_errors(scheme: Scheme, usual: Plan) -> Plan:
    """The plan with the least predicted error rate, or ``usual`` itself if that is nearly as good.

    ``usual`` is the scheme's plan for one channel. What the user fixed stays fixed.
    """
    to_beat = WORTH_A_CHANGE * _least_error_rate(usual)
    if to_beat < NEVER_SEEN:
        return usual
    found = _search(scheme, usual.setup)
    return found if found and error_rate(found) <= to_beat else usual
