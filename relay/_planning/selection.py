"""A scheme that uses, for each channel, the best of several others."""

from __future__ import annotations

import copy
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from lattice._kernel.arrays import FloatArray, IntArray
from lattice._kernel.warn import warn_user
from relay._core.modem.general import Modem
from relay._core.plan import Plan, plan_for
from relay._core.rates.analytic import members_of, optimum_of
from relay._core.receivers import Receiver
from relay._core.records import Choice, Delivery, Heard
from relay._core.released import planners_of, vouches_for_prediction
from relay._core.rules import RULES, RefusalError
from relay._core.scheme import Scheme
from relay._core.setup import Setup
from relay._planning.least_errors.search import WORTH_A_CHANGE, error_rate, fewer_errors
from relay._planning.planners import can_search

_INCOMPLETE_PREDICTION = "_has_no_full_prediction"


def _as_member(scheme: Scheme) -> Scheme:
    """Return the scheme, or a marked copy of it if its ``expected_errors`` may leave out some errors.

    A selection with a marked member also compares the members' analytic rates. The mark is an attribute, so
    it also changes the name under which a point's counts are stored.
    """
    if vouches_for_prediction(scheme):
        return scheme
    warn_user(
        f"{scheme.name} has neither predictable = True nor expected_errors of its own, so the selection "
        f"also goes by analytic rates, and takes that of {scheme.analytic} for it"
    )
    marked = copy.copy(scheme)
    vars(marked)[_INCOMPLETE_PREDICTION] = True
    return marked


def _errors_at_analytic_rate(plan: Plan) -> FloatArray:
    """Predict errors from the scheme's analytic rate R alone.

    The prediction is for one decoding in Gaussian noise of the variance ν P, where R = ¼ log₂(1 / ν).
    """
    setup = plan.setup.but(analytic=plan.scheme.analytic)
    noise = 16 ** -optimum_of(setup, setup.links.table, "lattice", np.unique(setup.code.moduli)).rate
    ones = np.ones((len(noise), 1), np.int64)
    return setup.expected_errors(Receiver(ones, 1.0 * ones, noise, 0.0 * ones))


class Selection(Scheme):
    """A scheme that uses, for each channel, the member with the fewest predicted errors.

    In a tie the first member wins. A name such as ``"df+direct"`` also gives a selection. Result rows count
    the frames of each member, in columns such as ``used_df``, and the steps of all members. ``bound`` is the
    largest of the members' analytic rates. If some member's prediction may leave out errors, then every
    member's predicted error rate is raised to at least the value that its analytic rate suggests.

    Args:
        *members: instances of ``Scheme``. A subclass may set the attribute ``members`` instead.

    >>> import lattice, relay
    >>> sent = relay.send("df+direct", lattice.nested("Z2", 4), [0, 0, 1, 2.4, 1], 40, [1, 2], [3, 3])
    >>> bool(sent.steps["used_direct"]), bool(sent.correct)
    (True, True)
    """

    planners = ("errors", "rate")
    members: Sequence[Scheme] = ()

    def __init__(self, *members: Scheme) -> None:
        if not all(isinstance(member, Scheme) for member in members) or not (members or self.members):
            raise TypeError("a Selection takes instances of relay.Scheme; for names, write 'df+direct'")
        if members or not all(map(vouches_for_prediction, self.members)):
            self.members = tuple(map(_as_member, members or self.members))
        if members:
            self.name = "+".join(member.name for member in members)
            rates = dict.fromkeys(name for member in members for name in members_of(member.analytic))
            self.analytic = "cutset" if "cutset" in rates else "+".join(rates)

    def candidates(self, setup: Setup) -> Sequence[Scheme]:
        """Return the members among which the nodes can choose.

        Args:
            setup: its ``knowledge`` says what the nodes know of the gains.
        """
        if setup.knowledge != "all":
            raise RefusalError(RULES["uninformed selection"].says)
        return self.members

    def _delegates(self) -> tuple[Scheme, ...]:
        return tuple(self.members)

    def choose(self, setup: Setup) -> Choice:
        return self._select([plan_for(member, setup) for member in self.candidates(setup)])

    def _select(self, plans: list[Plan]) -> Choice:
        self.plans = plans  # these cover all frames; ``self.frames`` indexes the current chunk's frames
        errors = np.array([plan.expected_errors(plan.setup.thorough) for plan in plans])
        if any(hasattr(plan.scheme, _INCOMPLETE_PREDICTION) for plan in plans):
            errors = np.maximum(errors, [_errors_at_analytic_rate(plan) for plan in plans])
        self.selected = errors.argmin(axis=0)
        self.frames = np.arange(len(self.selected))
        used = (plans[place].scheme for place in np.unique(self.selected))
        only_selects = type(self).predictable or "errors" in planners_of(self)  # a subclass may add errors
        self.predictable = only_selects and all(member.predictable for member in used)
        fields = zip(*(plan.scheme.choice for plan in plans), strict=True)
        return Choice._make(np.array(arrays)[self.selected, self.frames] for arrays in fields)

    def plan(self, setup: Setup, choice: Choice) -> None:
        if not hasattr(self, "plans"):  # the choice is not from ``choose``
            self._select([plan_for(member, setup, choice) for member in self.candidates(setup)])

    def _member_plan(self) -> Plan:
        """Return the plan of the member that the first frame selected. All frames of a group share it."""
        return self.plans[self.selected[0]].take(self.frames)

    def groups(self) -> IntArray:
        own = np.array([np.unique(plan.groups(), return_inverse=True)[1] for plan in self.plans])
        return own[self.selected, self.frames] * len(self.plans) + self.selected

    def expected_errors(self, setup: Setup) -> FloatArray:
        errors = np.empty(len(self.frames))
        for place in np.unique(self.selected):
            rows = np.flatnonzero(self.selected == place)
            errors[rows] = self.plans[place].take(self.frames[rows]).scheme.expected_errors(setup.take(rows))
        return errors

    def summary(self) -> dict[str, Any]:
        return {"selected": self._member_plan().scheme.name} | self._member_plan().summary()

    def _flags(self) -> list[str]:
        """The names of the steps that count each member's frames."""
        return ["used_" + re.sub(r"[^A-Za-z0-9]", "_", plan.scheme.name)[:50] for plan in self.plans]

    def deliver(self, modem: Modem, heard: Heard) -> Delivery:
        member = self._member_plan().scheme
        delivery = member.deliver(modem, heard)
        if not isinstance(delivery, Delivery):  # pass it on, so that the caller's check reports the mistake
            return delivery
        flags = self._flags()
        used = {name: np.full(modem.frames, name == flags[self.selected[0]]) for name in flags}
        # Drop the flags of a nested selection, which could be mistaken for this one's.
        inner = member._flags() if isinstance(member, Selection) else []  # noqa: SLF001
        steps = {name: step for name, step in dict(delivery.steps).items() if name not in inner}
        return delivery._replace(steps=used | steps)


@fewer_errors.register
def _best_of_designs(scheme: Selection, usual: Plan) -> Plan:
    """``fewer_errors`` for a selection: search each member separately, and then select again."""
    assert isinstance(usual.scheme, Selection)
    made, pairs = (
        copy.copy(usual.scheme),
        zip(scheme.candidates(usual.setup), usual.scheme.plans, strict=True),
    )
    made.choice = made._select(  # noqa: SLF001
        [fewer_errors(member, plan) if can_search(member, usual.setup) else plan for member, plan in pairs]
    )
    found = Plan(made, usual.setup, usual.planned)
    return found if error_rate(found) <= WORTH_A_CHANGE * error_rate(usual) else usual
