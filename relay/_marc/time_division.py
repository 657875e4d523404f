"""The rate of time division: there is no relay, and each user has one of the two slots."""

import math

import numpy as np

from relay._core.norms import norms
from relay._core.rates.optimum import Optimum
from relay._core.rates.problem import Problem


class _TimeDivision:
    def solve(self, problem: Problem) -> Optimum:
        rates = np.log1p(norms(problem.amplitudes[:, 2:4]))
        total = rates.sum(axis=1) if problem.for_sum else rates.min(axis=1)
        return Optimum(total / (4 * math.log(2)), problem.blank()[1])


TIME_DIVISION = _TimeDivision()
