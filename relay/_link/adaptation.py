"""Rate adaptation: a code for each channel, chosen from the gains alone."""

import math

import numpy as np

import lattice
from channel import Links
from lattice import Lattice, NestedCode
from lattice._internal import ladder
from lattice._kernel.arrays import IntArray
from relay._link.plan import plan_for
from relay._link.scheme import Scheme
from relay._link.setup import Operation, receiver_rate, setup_for
from relay._rates.options import as_equations, as_modulus

NO_CODE = -1
_LARGEST_RATIO = 4096
_LEAST_CHANCE = 0.01


def _can_solve(code: NestedCode, operation: Operation, links: Links) -> bool:
    """Whether the equations that the user fixed, if any, suit this code's moduli."""
    try:
        as_equations(operation.k, operation.t, as_modulus(code.moduli), links.is_complex)
    except ValueError:
        return False
    return True


class Ladder:
    """Nested codes of one kind, by rising rate; each is built when first needed."""

    def __init__(self, fine: Lattice, shaping: Lattice | None = None) -> None:
        self.fine, self.shaping = fine, shaping
        self.ratios, self._fines = zip(*ladder(fine, shaping, _LARGEST_RATIO), strict=True)
        self._codes: dict[int, NestedCode] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return Ladder, (self.fine, self.shaping)

    def code(self, rung: int) -> NestedCode:
        """The code on this rung."""
        if rung not in self._codes:
            self._codes[rung] = lattice.nested(self._fines[rung], self.ratios[rung], shaping=self.shaping)
        return self._codes[rung]

    def choose(self, scheme: Scheme, links: Links, operation: Operation) -> IntArray:
        """For each channel, the rung with the highest predicted throughput, or ``NO_CODE``.

        A code fits if its rate is within the analytic rate of the scheme's receivers, and a frame is
        predicted to have at least a 1% chance.
        """
        ceiling = receiver_rate(scheme.analytic, links, operation)
        chosen, expected = np.full(len(links), NO_CODE), np.zeros(len(links))
        for rung in reversed(range(len(self.ratios))):
            nominal = math.log2(self.ratios[rung]) / 2
            rows = np.flatnonzero((expected < nominal) & (nominal <= ceiling))
            if not len(rows):
                continue
            code = self.code(rung)
            if not _can_solve(code, operation, links):
                continue
            chance = np.exp(-plan_for(scheme, setup_for(operation, code, links[rows])).expected_errors())
            better = (
                (chance >= _LEAST_CHANCE)
                & (code.rate * chance > expected[rows])
                & (code.rate <= ceiling[rows])
            )
            chosen[rows[better]], expected[rows[better]] = rung, code.rate * chance[better]
        return chosen
