"""Rate adaptation: a code for each channel, chosen from the gains alone."""

import math

import numpy as np

import lattice
from channel._internal import Draw
from lattice import Lattice, NestedCode
from lattice._internal import ladder
from lattice._kernel.arrays import IntArray
from relay._core.options import as_equations, as_modulus
from relay._core.plan import plan_for
from relay._core.rates.analytic import FOR_PLANS, optimum_of
from relay._core.scenario import Scenario
from relay._core.scheme import Scheme
from relay._core.setup import setup_for
from relay._planning.estimated import links_to_plan_with

_LARGEST_RATIO = 4096
_LEAST_CHANCE = 0.01


def _can_solve(code: NestedCode, scenario: Scenario) -> bool:
    """Whether the equations that the user fixed, if any, suit this code's moduli."""
    try:
        as_equations(scenario.k, scenario.t, as_modulus(code.moduli), scenario.ring)
    except ValueError:
        return False
    return True


class Ladder:
    """Nested codes of one kind, by rising rate; each is built when first needed.

    With ``q``, the ladder has just the code of that ratio.
    """

    #: The rung of a channel on which nothing is sent.
    NO_CODE = -1

    def __init__(self, fine: Lattice, shaping: Lattice | None = None, q: float | None = None) -> None:
        self.fine, self.shaping, self.q = fine, shaping, q
        rungs = ladder(fine, shaping, _LARGEST_RATIO) if q is None else [(q, fine)]
        self.ratios, self._fines = zip(*rungs, strict=True)
        self._codes: dict[int, NestedCode] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return Ladder, (self.fine, self.shaping, self.q), {"_codes": {} if self.q is None else self._codes}

    def code(self, rung: int) -> NestedCode:
        """The code on this rung."""
        if rung not in self._codes:
            self._codes[rung] = lattice.nested(self._fines[rung], self.ratios[rung], shaping=self.shaping)
        return self._codes[rung]

    def choose(self, scheme: Scheme, scenario: Scenario, draw: Draw) -> IntArray:
        """For each channel, the rung with the highest predicted throughput, or ``NO_CODE``.

        A code fits if its rate is within the analytic rate of the scheme's receivers. Where there is a
        choice, the predicted probability that a frame arrives must also be at least 1%.
        """
        links = links_to_plan_with(draw, scenario)
        if scenario.knowledge != "all":  # the users cannot tell an outage, so they always send
            return np.zeros(len(links), np.int64)
        ceiling = optimum_of(scenario.but(analytic=scheme.analytic), links.table, FOR_PLANS).rate
        if self.q is not None:
            return np.where(self.code(0).rate <= ceiling, 0, self.NO_CODE)
        chosen, expected = np.full(len(links), self.NO_CODE), np.zeros(len(links))
        for rung in reversed(range(len(self.ratios))):
            nominal = math.log2(self.ratios[rung]) / 2
            rows = np.flatnonzero((expected < nominal) & (nominal <= ceiling))
            if not len(rows) or not _can_solve(code := self.code(rung), scenario):
                continue
            plan = plan_for(scheme, setup_for(scenario.but(code=code), links[rows]))
            chance = np.exp(-plan.expected_errors())
            better = (
                (chance >= _LEAST_CHANCE)
                & (code.rate * chance > expected[rows])
                & (code.rate <= ceiling[rows])
            )
            chosen[rows[better]], expected[rows[better]] = rung, code.rate * chance[better]
        return chosen
