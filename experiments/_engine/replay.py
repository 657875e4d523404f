"""Repeating a recorded command: each point goes as far as it came, whatever the clock says."""

import dataclasses
from collections.abc import Callable
from contextvars import ContextVar

from experiments._results.journal import Results
from experiments._results.tally import Limits, Tally


class EndOfRecordError(Exception):
    """A search has come to where the recorded one was stopped."""


@dataclasses.dataclass
class Replay:
    """What the recorded folder holds, and whether the command ran to its end there.

    Attributes:
        measured: the name and seed of each point that the repeat has counts for, in order.
    """

    results: Results
    finished: bool
    measured: list[tuple[str, int]] = dataclasses.field(default_factory=list)

    def limits(self, key: tuple[str, int], asked: Limits, searching: bool) -> Limits | None:
        """The limits that give the stored counts; None for a point that the command never came to."""
        stored = self.results.tallies.get(key)
        if searching:  # it chooses its next point by these counts, so they must be those of its own limits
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
