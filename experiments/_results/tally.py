"""How far a point has come, and when it stops."""

import dataclasses
import math
import numbers

from experiments._results.record import Counts, add


@dataclasses.dataclass(frozen=True)
class Tally:
    """The counts of a point's first ``batches`` batches, for one seed.

    ``partial`` holds the next batch if a frame limit cut it short. A later run with a higher limit drops
    it and runs that batch whole, and so ends with the counts of a run that was never cut.
    """

    batches: int = 0
    whole: Counts = dataclasses.field(default_factory=dict)
    partial: Counts = dataclasses.field(default_factory=dict)
    seconds: float = 0.0

    @property
    def counts(self) -> Counts:
        return add(self.whole, self.partial)

    def count(self, name: str) -> int:
        return self.whole.get(name, 0) + self.partial.get(name, 0)

    def covers(self, other: "Tally") -> bool:
        """Whether every frame of the other tally, or a replacement for it, is in this one."""
        return (self.batches, self.count("frames")) >= (other.batches, other.count("frames"))


@dataclasses.dataclass(frozen=True)
class Limits:
    """A point stops at the first limit that it reaches; None is no limit."""

    errors: int | None
    frames: int | None
    seconds: float | None

    def __post_init__(self) -> None:
        for name, limit in vars(self).items():
            if limit is None:
                continue
            if (
                isinstance(limit, bool)
                or not isinstance(limit, numbers.Real)
                or not 0 < float(limit) < math.inf
            ):
                raise ValueError(f"max_{name} must be a number above 0, not {limit!r}")
            if name != "seconds":
                if float(limit) % 1:
                    raise ValueError(f"max_{name} must be a whole number, not {limit!r}")
                object.__setattr__(self, name, int(limit))  # type: ignore[call-overload]

    def _shares(self, tally: Tally) -> dict[str, float]:
        reached = {
            "errors": tally.count("frame_errors"),
            "frames": tally.count("frames"),
            "seconds": tally.seconds,
        }
        return {name: reached[name] / limit for name, limit in vars(self).items() if limit}

    def progress(self, tally: Tally) -> float:
        """From 0 to 1, by the limit that is nearest."""
        return min(1.0, max(self._shares(tally).values()))

    def reached(self, tally: Tally) -> str | None:
        """The name of the limit that stops this tally, if one does."""
        return next((name for name, share in self._shares(tally).items() if share >= 1), None)
