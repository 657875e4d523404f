"""One analytic scheme in a study: its scenario, its rates, and the columns that go with them."""

import copy
from collections.abc import Sequence
from typing import Any

from lattice._kernel.arrays import FieldArray
from relay._core.rates.analytic import check_analytic, optimum_at
from relay._core.rates.optimum import Optimum, choice_columns
from relay._core.rules import decodes_equations, settled, suited, with_rate_of_decoder
from relay._core.scenario import Scenario
from relay._table import entries_of


class Analysis:
    """The rate of ``scheme``, with those options of the scenario that suit it.

    Args:
        beside: all the schemes of the study. An option that suits none of them is refused.
        call: the name of the study, for the rules.
    """

    def __init__(self, scheme: str, scenario: Scenario, beside: Sequence[str], call: str) -> None:
        self.scenario = settled(suited(with_rate_of_decoder(scenario, scheme), scheme, beside), call)

    def at(self, snr_db: float) -> "Analysis":
        """The analysis at another SNR."""
        other = copy.copy(self)
        other.scenario = self.scenario.but(snr_db=snr_db)
        return other

    @staticmethod
    def check_name(scheme: object) -> None:
        """Refuse a name that has no analytic rate."""
        check_analytic("scheme", scheme)

    @property
    def has_own_receiver_rate(self) -> bool:
        """Whether the simulated receivers were asked for, and have another rate than the paper's."""
        entries = entries_of(self.scenario.analytic).values()
        return self.scenario.receiver == "lattice" and any(entry.receiver_rate for entry in entries)

    @property
    def revision(self) -> str | None:
        """The correction that has changed this rate since it was first released, if there is one."""
        scenario, entries = self.scenario, entries_of(self.scenario.analytic)
        if scenario.receiver == "lattice" and any(
            e.has_equations and e.receiver_rate for e in entries.values()
        ):
            return "receiver"
        is_mixed = len({decodes_equations(name, scenario.receiver) for name in entries}) > 1
        return "selection" if is_mixed and (scenario.second_moment or scenario.objective == "sum") else None

    def optimum(self, gains: FieldArray) -> Optimum:
        """The best rate on each row of gains."""
        return optimum_at(self.scenario, gains, self.scenario.snr_db, self.scenario.limits)

    def columns(self, gains: FieldArray) -> dict[str, list[Any]]:
        """The rate and the choices that reach it, as JSON data with an entry for each row of gains."""
        best = self.optimum(gains)
        columns = {"rate": best.rate.tolist()} | choice_columns(best.beta, best.k, best.t)
        return columns | ({} if best.selected is None else {"selected": best.selected.tolist()})
