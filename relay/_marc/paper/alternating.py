"""Algorithms A and B of the paper: from full power, the best equations and better powers in turn."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lattice._kernel.arrays import FloatArray, IntArray
from relay._core.rates.optimum import Optimum
from relay._core.rates.problem import Problem
from relay._marc.paper.power_steps import POWER_TOLERANCE, RATE_TOLERANCE, power_step_a, power_step_b
from relay._marc.two_user.integers import FREE
from relay._marc.two_user.noise import COD, COF, Vector
from relay._marc.two_user.search import solve

#: Algorithm A takes new equations at each iteration, and soon ends. Algorithm B can keep gaining a millionth
#: of a bit in each.
MAX_ITERATIONS = {COF: 1000, COD: 50}

#: A function from five amplitudes to the best rate at those powers, with its k and t.
IntegerStep = Callable[[FloatArray], tuple[float, IntArray, IntArray]]


class Run(NamedTuple):
    """One channel's result; the traces are those of ``Optimum``."""

    fractions: FloatArray
    k: IntArray
    t: IntArray
    trace: list[float]
    power_trace: list[float]


def integer_step(scheme: int, k: Vector = FREE, t: Vector = FREE, modulus: int = 1) -> IntegerStep:
    """Algorithm A-1 or B-1: the exact solution of the paper's mixed-integer problem, by lattice reduction."""

    def step(links: FloatArray) -> tuple[float, IntArray, IntArray]:
        rate, _, best_k, best_t = solve(scheme, Problem(links[None], False, k, t, modulus))
        return float(rate[0]), best_k[0], best_t[0]

    return step


def alternate(scheme: int, links: FloatArray, choose: IntegerStep, search: bool = True) -> Run:
    """Algorithm A for ``COF`` and B for ``COD``, on one channel; without ``search``, its first step alone."""
    power_step = power_step_a if scheme == COF else power_step_b

    def sent(x: FloatArray) -> FloatArray:
        return links * [*x, *x, 1]

    x: FloatArray = np.ones(2)
    rate, k, t = choose(sent(x))
    trace, power_trace = [rate], [rate]
    for iteration in range(MAX_ITERATIONS[scheme] if search else 0):
        if iteration:
            _, k, t = choose(sent(x))
        start = x
        for moved, noise in power_step(links, k, t, start):
            x = moved
            power_trace.append(max(-math.log2(noise) / 4, 0.0))
        held = integer_step(scheme, (float(k[0]), float(k[1])), (float(t[0]), float(t[1])))
        trace.append(held(sent(x))[0])
        if math.dist(x, start) <= POWER_TOLERANCE and abs(trace[-1] - trace[-2]) <= RATE_TOLERANCE:
            break
    return Run(x, k, t, trace, power_trace)


def _padded(traces: list[list[float]]) -> FloatArray:
    """The traces as the rows of one array, each repeating its last value."""
    steps = max(map(len, traces), default=1)
    return np.array([trace + trace[-1:] * (steps - len(trace)) for trace in traces]).reshape(-1, steps)


def run_algorithm(scheme: int, problem: Problem) -> Optimum:
    """``alternate`` on each channel, with the traces of its rates."""
    choose = integer_step(scheme, problem.k, problem.t, problem.modulus)
    runs = [alternate(scheme, links, choose, problem.search) for links in problem.amplitudes]
    rate, fractions, k, t = problem.blank()
    for i, run in enumerate(runs):
        rate[i], fractions[i, :2], k[i], t[i] = run.trace[-1], run.fractions, run.k, run.t
    traces = _padded([run.trace for run in runs]), _padded([run.power_trace for run in runs])
    return Optimum(rate, fractions, k, t, *traces, np.array([len(run.trace) - 1 for run in runs], np.int64))
