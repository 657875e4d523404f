"""The solvers of the paper's rates. Each hands a ``Problem`` to the right kernels."""

import dataclasses

import numpy as np

from lattice._kernel.arrays import FieldArray
from relay._core.rates.optimum import Optimum
from relay._core.rates.problem import Problem
from relay._marc import random_codes, with_decoders
from relay._marc.complex_gains import search as complex_search
from relay._marc.complex_gains import short_pairs as complex_pairs
from relay._marc.paper.alternating import run_algorithm
from relay._marc.two_user import noise, search, short_pairs, uninformed


@dataclasses.dataclass(frozen=True)
class RandomCodes:
    """The rate of independent random codebooks with a joint decoder; ``kind`` is one of ``random_codes``."""

    kind: int

    def solve(self, problem: Problem) -> Optimum:
        rate, fractions, _, _ = problem.blank()
        random_codes.solve_classic(
            self.kind, problem.amplitudes, problem.search, problem.for_sum, rate, fractions
        )
        return Optimum(rate, fractions)


@dataclasses.dataclass(frozen=True)
class TwoEquations:
    """The rate at which two equations are decoded; ``receivers`` is an arrangement of ``two_user.noise``."""

    receivers: int

    def solve(self, problem: Problem) -> Optimum:
        if problem.decoder and self.receivers in (noise.COD, noise.AF, noise.DIRECT, noise.DF):
            return with_decoders.solve(self.receivers, problem)
        if problem.by_algorithm:
            return run_algorithm(self.receivers, problem)
        return Optimum(*(complex_search if problem.is_complex else search).solve(self.receivers, problem))

    def short_pairs(self, problem: Problem, level: float) -> tuple[FieldArray, FieldArray, FieldArray]:
        """The pairs of equations with a noise below ``level``, with each one's channel and noise."""
        find = complex_pairs.short_pairs if problem.is_complex else short_pairs.short_pairs
        return find(self.receivers, problem.amplitudes, problem.k, problem.t, problem.modulus, level)

    def best_phases(self, amplitudes: FieldArray, pairs: FieldArray) -> FieldArray:
        """For each complex channel, the phase factor of B that suits its pair of equations."""
        return complex_pairs.best_phases(self.receivers, amplitudes, pairs.copy())


class _Compute(TwoEquations):
    """Compute-and-forward. A relay that knows only its own gains takes the equation that it decodes best."""

    def solve(self, problem: Problem) -> Optimum:
        if problem.informed or any(problem.k + problem.t):
            return super().solve(problem)
        rate, fractions, k, t = problem.blank()
        in_turn = complex_search if problem.is_complex else uninformed
        in_turn.choose_in_turn(problem.amplitudes, problem.modulus, rate, k, t)
        return Optimum(rate, fractions, k, t)


class _Decode(TwoEquations):
    """Decode-and-forward. A relay that knows only its own gains forwards the user whom it hears better."""

    def solve(self, problem: Problem) -> Optimum:
        best = super().solve(problem)
        if problem.informed:
            return best
        rate = np.minimum(best.rate, uninformed.rate_of_unrelayed_user(problem.amplitudes))
        return dataclasses.replace(best, rate=rate)


COMPUTE = _Compute(noise.COF)
COMPRESS_AND_COMPUTE = TwoEquations(noise.COD)
SEPARATE_COMPRESS = TwoEquations(noise.ST_COD)
AMPLIFY, AMPLIFY_WITH_EQUATIONS = RandomCodes(random_codes.AMPLIFY), TwoEquations(noise.AF)
DECODE, DECODE_WITH_EQUATIONS = RandomCodes(random_codes.DECODE), _Decode(noise.DF)
NO_RELAY, NO_RELAY_WITH_EQUATIONS = RandomCodes(random_codes.NO_RELAY), TwoEquations(noise.DIRECT)
COMPRESS = RandomCodes(random_codes.COMPRESS)
CUT_SET = RandomCodes(random_codes.CUT_SET)
