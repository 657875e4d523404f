"""How far a point has come, and when it stops."""

import dataclasses
import math
import numbers

from experiments._results.record import Counts, add
from experiments._results.weights import frame_error_rate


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
    """A point stops at the first limit that it reaches; None is no limit.

    ``precision`` is half the width of the frame error rate's interval, as a share of that rate.
    """

    errors: int | None
    frames: int | None
    seconds: float | None
    precision: float | None = None

    def __post_init__(self) -> None:
        if self.precision is not None and not (
            isinstance(self.precision, numbers.Real) and 0 < self.precision < 1
        ):
            raise ValueError(f"the precision is a share between 0 and 1, such as 0.1, not {self.precision!r}")
        for name, limit in vars(self).items():
            if limit is None or name == "precision":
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
        shares = {name: count / limit for name, count in reached.items() if (limit := getattr(self, name))}
        if self.precision:  # a width falls as the root of the frames
            value, low, high = frame_error_rate(tally.counts) if tally.counts else (0, 0, 1)
            shares = {"precision": (2 * value * self.precision / (high - low or 1)) ** 2 * (low > 0)} | shares
        return shares

    def progress(self, tally: Tally) -> float:
        """From 0 to 1, by the limit that is nearest."""
        return min(1.0, max(self._shares(tally).values()))

    def reached(self, tally: Tally) -> str | None:
        """The name of the limit that stops this tally, if one does."""
        return next((name for name, share in self._shares(tally).items() if share >= 1), None)
