"""One scheme in one scenario, ready to simulate: this is all that a study needs of the core."""

import functools
from typing import Any

import numpy as np

from channel import Links
from channel._internal import Draw
from lattice import NestedCode
from lattice._internal import codebook_of
from lattice._kernel.arrays import FloatArray, IntArray
from lattice._kernel.checks import RandomSource
from relay._core import audit
from relay._core.frames import Errors, Sources, medium_for, send_random, simulate_shared
from relay._core.modem.listening import Decision, ListeningModem
from relay._core.options import MAX_LINK_DB
from relay._core.plan import Plan
from relay._core.rates.analytic import optimum_of
from relay._core.records import Choice
from relay._core.released import decoders_of, has_own_choice, is_built_in
from relay._core.rules import RULES, RefusalError, settled
from relay._core.scenario import Scenario
from relay._core.scheme import Scheme, source_of_equations
from relay._core.setup import setup_for
from relay._planning.estimated import simulate_draw
from relay._planning.least_errors.search import error_rate
from relay._planning.planners import PLANNERS, Fixed, LargestRate, design_for
from relay._planning.prediction import predictions
from relay._registry import scheme_identity
from relay._table import SCHEMES

_LOWEST_DB = -100.0


class Simulation:
    """A scheme and its scenario. It is also the ``Chain`` that importance sampling follows.

    Args:
        call: the name of the study, whose rules the scenario must pass; None if it has passed them.
        thorough: whether a scheme may take its time to plan for fixed gains.
    """

    item = "bit"
    identity_of = staticmethod(scheme_identity)
    breaches = staticmethod(audit.breaches)
    breach_warning = staticmethod(audit.breach_warning)

    def __init__(self, scheme: Scheme, scenario: Scenario, call: str | None, thorough: bool = True) -> None:
        scenario = scenario.but(analytic=scheme.analytic)
        self.scheme, self._thorough = scheme, thorough
        self.scenario = settled(scenario.for_decoders(*decoders_of(scheme)), call) if call else scenario

    def but(self, **changes: Any) -> "Simulation":
        """The simulation at another SNR, or with another code."""
        return Simulation(self.scheme, self.scenario.but(**changes), None, self._thorough)

    @staticmethod
    def has_choice_of_decoder(scheme: Scheme) -> bool:
        return bool(decoders_of(scheme)[0])

    def check_decoder(self, code: NestedCode) -> None:
        """Refuse a decoder that cannot search this code, which is one of an adaptive scenario's."""
        if (rule := RULES["joint decoder too large"]).applies(self.scenario.but(code=code)):
            raise RefusalError(rule.says)

    @property
    def code(self) -> NestedCode:
        assert self.scenario.code is not None
        return codebook_of(self.scenario.code, self.scenario.ring).code

    @property
    def dim(self) -> int:
        return self.code.dim

    @property
    def is_complex(self) -> bool:
        return self.scenario.ring.is_complex

    @property
    def is_users_own(self) -> bool:
        return not is_built_in(self.scheme)

    @property
    def items(self) -> int:
        """The number of bits in all the messages of a frame."""
        return len(self.scenario.model.network.users) * codebook_of(self.code, self.scenario.ring).bits

    def mix(self, weights: Any, *signals: FloatArray) -> FloatArray:
        """A weighted sum of signals, in which complex weights act as they do on this code."""
        return codebook_of(self.code, self.scenario.ring).mix(weights, *signals)

    def settings(self) -> dict[str, Any]:
        """The settings that identify the stored point, apart from its code and its plan."""
        return self.scenario.settings(scheme_identity(self.scheme))

    @functools.cached_property
    def design(self) -> str:
        """The design that is really used."""
        links = self.scenario.model.shared
        return design_for(self.scheme, setup_for(self.scenario, links)) if links else "rate"

    @functools.cached_property
    def plan(self) -> Plan:
        """The one plan of all frames, on fixed gains that the nodes know."""
        assert self.scenario.model.shared
        setup = setup_for(self.scenario, self.scenario.model.shared, self._thorough)
        return PLANNERS[self.design].plan(self.scheme, setup)

    def fix_plan(self, choice: Choice) -> None:
        """Let ``plan`` have these powers and equations, so that no optimizer is needed."""
        assert self.scenario.model.shared
        self.plan = Fixed(choice).plan(self.scheme, setup_for(self.scenario, self.scenario.model.shared))

    def expected_error_rate(self) -> float:
        """The frame error rate by which ``plan`` was ranked. It is rough, and no row shows it."""
        return error_rate(self.plan)

    def predictions(self) -> dict[str, float | None]:
        """The columns ``fer_predicted`` and ``fer_sphere``, which are checked for integer forcing alone."""
        return (
            dict.fromkeys(("fer_predicted", "fer_sphere"))
            if self.scenario.decoder
            else predictions(self.plan)
        )

    def bound(self, links: Links, receiver: str = "paper") -> FloatArray:
        """The analytic rate on each channel, with the ``paper``'s or with the ``lattice`` receivers."""
        moduli = np.unique(self.code.moduli) if receiver == "lattice" else None
        return optimum_of(self.scenario, links.table, receiver, moduli).rate

    def threshold_db(self) -> float | None:
        """On fixed gains, the SNR at which the paper's rate reaches the code's, if it does."""
        links, limits = self.scenario.model.fixed, self.scenario.limits
        assert links
        strongest = float(np.abs(links.table).max() ** 2) * max(limits)
        low, high = _LOWEST_DB, min(200.0, MAX_LINK_DB - 10 * np.log10(max(strongest, 1e-30)) - 1e-6)

        def reaches(snr_db: float) -> bool:
            return bool(self.but(snr_db=snr_db).bound(links)[0] >= self.code.rate)

        if low >= high or reaches(low):
            return None
        while high - low > 1e-5:  # rates never fall as the SNR grows
            middle = min((low + high) / 2, low + 20)  # from below, where the optimizer is quickest
            low, high = (low, middle) if reaches(middle) else (middle, high)
        return round(float(high), 4) if reaches(high) else None

    @property
    def _plans_from_bound(self) -> bool:
        """Whether the optimum behind ``bound`` can also supply the plan, wherever it suits the moduli."""
        scenario, scheme = self.scenario, self.scheme
        is_free = scenario.power == "optimal" and not (scenario.k or scenario.t)
        is_usual = not has_own_choice(scheme) and source_of_equations(scheme) == scheme.analytic
        is_exact = not scenario.model.fixed and "estimation_db" not in scenario.model.settings
        return is_free and is_usual and is_exact and SCHEMES[scheme.analytic].has_equations

    @property
    def revision(self) -> str | None:
        """The change that has altered the counts of ``run_with_bounds`` since they were first released."""
        is_changed = self._plans_from_bound and SCHEMES[self.scheme.analytic].two_receivers
        return "reuse" if is_changed else None

    def run(self, frames: int, draw: Draw | None, rng: Sources) -> Errors:
        """Send frames: all with the one ``plan``, or one over each channel of the draw."""
        if draw is None:
            return simulate_shared(self.plan, frames, rng)
        return simulate_draw(self.scheme, self.scenario, draw, rng, LargestRate())

    def run_with_bounds(self, draw: Draw, rng: Sources) -> tuple[Errors, FloatArray]:
        """``run`` and ``bound`` on varying gains, which share their search where they can."""
        best = optimum_of(self.scenario, draw.true.table, "paper")
        planner = LargestRate(best if self._plans_from_bound else None)
        return simulate_draw(self.scheme, self.scenario, draw, rng, planner), best.rate

    def listen(self, rng: RandomSource, frames: int) -> tuple[IntArray, list[Decision]]:
        """Each frame's wrong bits with the one ``plan``, and the decisions on the way."""
        modem = ListeningModem(self.plan.setup, medium_for(self.plan), frames, rng)
        return send_random(self.plan, modem, rng).bits, modem.decisions
