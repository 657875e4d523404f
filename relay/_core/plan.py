"""A plan is a copy of a scheme on which ``Scheme.plan`` has run, so that it is ready to deliver frames.

The arrays that ``Scheme.plan`` sets have a row for each frame. ``Plan.take`` selects some of these rows.
"""

import copy
import dataclasses
from typing import Any

import numpy as np

from lattice._kernel.arrays import FloatArray, IntArray
from relay._core import user_arrays
from relay._core.records import Choice
from relay._core.released import is_built_in
from relay._core.scheme import Scheme
from relay._core.setup import Setup


def _rows(value: Any, frames: IntArray) -> Any:
    """Select these frames' rows from every array in a value, which may be a nested tuple, list or dict."""
    if isinstance(value, np.ndarray) and value.ndim:
        return value[frames]
    if isinstance(value, dict):
        return {key: _rows(part, frames) for key, part in value.items()}
    if isinstance(value, tuple | list):
        return getattr(value, "_make", type(value))(_rows(part, frames) for part in value)
    return value


@dataclasses.dataclass(frozen=True)
class Plan:
    """A scheme that is ready to deliver.

    Attributes:
        scheme: the copy on which ``plan`` ran.
        setup: the setup that ``plan`` was given.
        planned: the names of the attributes that ``plan`` set.
        maximizes_rate: whether the plan has the powers and equations of the design ``rate``, and not those
            that a search for fewer errors found.
    """

    scheme: Scheme
    setup: Setup
    planned: tuple[str, ...]
    maximizes_rate: bool = True

    def take(self, frames: IntArray) -> "Plan":
        """The plan for the frames with these numbers."""
        scheme = copy.copy(self.scheme)
        vars(scheme).update({name: _rows(getattr(scheme, name), frames) for name in self.planned})
        return Plan(scheme, self.setup.take(frames), self.planned, self.maximizes_rate)

    def expected_errors(self, thorough: bool = False) -> FloatArray:
        """Call ``Scheme.expected_errors`` and check its result. ``thorough`` selects the finer model."""
        errors = self.scheme.expected_errors(dataclasses.replace(self.setup, thorough=thorough))
        return user_arrays.for_each_frame(
            errors, len(self.setup.links), f"{self.scheme.name}.expected_errors"
        )

    def groups(self) -> IntArray:
        """Call ``Scheme.groups`` and check its result."""
        return user_arrays.for_each_frame(
            self.scheme.groups(), len(self.setup.links), f"{self.scheme.name}.groups"
        )

    def summary(self) -> dict[str, Any]:
        """Call ``Scheme.summary`` and check its result."""
        return user_arrays.json_data(self.scheme.summary(), f"{self.scheme.name}.summary")


def plan_for(scheme: Scheme, setup: Setup, choice: Choice | None = None) -> Plan:
    """Run ``plan`` on a copy of the scheme, with the given choice or else with the scheme's own."""
    made, checked = copy.copy(scheme), not is_built_in(scheme)
    if choice is None:
        choice = made.choose(setup)
        if checked:
            choice = user_arrays.choice(choice, setup, f"{scheme.name}.choose")
    made.choice = choice
    result = made.plan(setup, choice)
    planned = {name: value for name, value in vars(made).items() if vars(scheme).get(name) is not value}
    if checked:
        user_arrays.planned(result, planned, len(setup.links), f"{scheme.name}.plan")
    return Plan(made, setup, tuple(planned))
