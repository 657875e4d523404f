"""The planners, which choose the powers and the equations of a scheme."""

import dataclasses
from typing import Protocol

import numpy as np

from lattice._kernel.warn import warn_user
from relay._core.error_model.facets import knows_cell
from relay._core.plan import Plan, plan_for
from relay._core.rates.optimum import Optimum
from relay._core.records import Choice
from relay._core.released import members_in, planners_of, vouches_for_prediction
from relay._core.scheme import Scheme
from relay._core.setup import Setup, choice_from
from relay._planning.least_errors.search import fewer_errors
from relay._table import DECODERS, load


class Planner(Protocol):
    """Makes a scheme's plan. Whatever the user fixed through ``power``, ``k`` and ``t`` stays fixed."""

    def plan(self, scheme: Scheme, setup: Setup) -> Plan: ...


@dataclasses.dataclass(frozen=True)
class Fixed:
    """Takes the given powers and equations."""

    choice: Choice

    def plan(self, scheme: Scheme, setup: Setup) -> Plan:
        return plan_for(scheme, setup, self.choice)


@dataclasses.dataclass(frozen=True)
class LargestRate:
    """Takes the scheme's own ``choose``, which by default finds the largest analytic rate.

    ``unconstrained`` is the optimum that ignores the code's moduli, if that is at hand. Then only the
    channels on which its equations cannot be solved are searched again.
    """

    unconstrained: Optimum | None = None

    def plan(self, scheme: Scheme, setup: Setup) -> Plan:
        if self.unconstrained is None:
            return plan_for(scheme, setup)
        choice = choice_from(self.unconstrained, scheme.analytic)
        rows = np.flatnonzero(~setup.can_solve(choice.equations))
        for array, values in zip(choice, setup.take(rows).best(scheme.analytic), strict=True):
            array[rows] = values
        return plan_for(scheme, setup, choice)


class FewestErrors:
    """Searches one channel for the least predicted error rate; ``least_errors`` explains how."""

    def plan(self, scheme: Scheme, setup: Setup) -> Plan:
        usual = plan_for(scheme, setup)
        found = fewer_errors(scheme, usual)
        return usual if found is usual else dataclasses.replace(found, maximizes_rate=False)


#: The planners by the name of their design.
PLANNERS: dict[str, Planner] = {"rate": LargestRate(), "errors": FewestErrors()}


def _suits_decoder(scheme: Scheme, setup: Setup) -> bool:
    """Whether the prediction holds with the chosen decoder, and that decoder takes the searched equations."""
    if setup.decoder is None:
        return True
    name = setup.built_in_decoder
    return bool(name and scheme.predictable and load(DECODERS[name]).takes_any_equations)


def can_search(scheme: Scheme, setup: Setup) -> bool:
    """Whether the prediction of errors has been checked for this scheme and code.

    A search finds the plans for which a prediction is most optimistic, so it needs one that holds for every
    plan. A selection is searched if one of its members is.
    """
    if members := members_in(scheme):
        is_supported = any(can_search(member, setup) for member in members)
    else:
        is_supported = "errors" in planners_of(scheme) and _suits_decoder(scheme, setup)
    return is_supported and vouches_for_prediction(scheme) and knows_cell(setup.code)


def design_for(scheme: Scheme, setup: Setup) -> str:
    """The design that is really used: ``errors``, unless it is declined or cannot be trusted."""
    if setup.design != "rate" and can_search(scheme, setup):
        return "errors"
    if setup.design == "errors":
        warn_user(
            f"the design 'errors' has no checked prediction for {scheme.name} with {setup.code.name}, so the "
            "design 'rate' is used"
        )
    return "rate"
