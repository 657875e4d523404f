"""Repeating a recorded command. Each point runs as many frames as were recorded, however long they take."""

import dataclasses
from collections.abc import Callable
from contextvars import ContextVar

from experiments._results.journal import Results
from experiments._results.tally import Limits, Tally


class EndOfRecordError(Exception):
    """A repeated search has reached the place where the recorded search was stopped."""


@dataclasses.dataclass
class Replay:
    """The results in the recorded folder, and whether the recorded command ran to its end.

    Attributes:
        measured: the name and seed of each point that the repeat has counts for, in order.
    """

    results: Results
    finished: bool
    measured: list[tuple[str, int]] = dataclasses.field(default_factory=list)

    def limits(self, key: tuple[str, int], asked: Limits, searching: bool) -> Limits | None:
        """Return the limits that reproduce the stored counts, or None for a point that was never run."""
        stored = self.results.tallies.get(key)
        if searching:  # a search picks its next point from these counts, so it must keep its own limits
            if self.finished or (stored and asked.reached(stored)):
                return asked
        elif stored is None:
            return asked if self.finished else None
        return Limits(None, stored.count("frames"), None) if stored else None

    def as_timed(self, key: tuple[str, int], tally: Tally) -> Tally:
        """The tally with the time that it took in the recorded run."""
        return dataclasses.replace(tally, seconds=self.results.tallies.get(key, tally).seconds)


#: Set around the call of a study that is repeated.
REPLAY: ContextVar[Replay | None] = ContextVar("replay", default=None)
#: Called once a run has its folder to itself, before the first batch.
ON_START: ContextVar[Callable[[], None] | None] = ContextVar("on_start", default=None)
