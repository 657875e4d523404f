"""The counts of a point so far, and the limits at which the point stops."""

import dataclasses
import math
import numbers

from experiments._results import reals
from experiments._results.record import Counts, add
from experiments._results.weights import frame_error_rate, has_sums

#: The spread of fewer real values than this is too uncertain to stop on.
_FEWEST_VALUES = 64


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


def _share_of_precision(counts: Counts, precision: float) -> float:
    """Estimate what fraction of the frames needed for this precision has been run.

    If the point has several estimates, the least precise one counts.
    """
    ratios = []
    if "frame_errors" in counts or has_sums(counts, "frame"):
        value, low, high = frame_error_rate(counts)
        ratios.append(2 * value * precision / (high - low or 1) * (low > 0))
    for name in reals.names(counts):
        mean, below, above = reals.mean(counts, name)
        if below is None or above is None or counts["frames"] < _FEWEST_VALUES:
            return 0.0
        ratios.append(min(1.0, 2 * precision * abs(mean) / (above - below)))
    return min(ratios, default=0.0) ** 2  # a width falls as the root of the frames


@dataclasses.dataclass(frozen=True)
class Limits:
    """A point stops at the first limit that it reaches; None is no limit.

    Attributes:
        precision: half the width of an interval, as a share of its estimate. The frame error rate and
            every real-valued result must reach it.
        needs_errors: whether the user set ``errors`` for a trial, which must then count frame errors.
    """

    errors: int | None
    frames: int | None
    seconds: float | None
    precision: float | None = None
    needs_errors: bool = False

    def __post_init__(self) -> None:
        if self.precision is not None and not (
            isinstance(self.precision, numbers.Real) and 0 < self.precision < 1
        ):
            raise ValueError(f"the precision is a share between 0 and 1, such as 0.1, not {self.precision!r}")
        for name, limit in vars(self).items():
            if limit is None or name in ("precision", "needs_errors"):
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

    def check(self, counts: Counts) -> None:
        """Raise an error if a limit needs a result that these counts do not include."""
        if not counts or "frame_errors" in counts or has_sums(counts, "frame"):
            return
        if self.needs_errors:
            raise ValueError(
                "max_errors needs a trial that returns 'frame_errors'; use max_frames or precision instead"
            )
        if self.precision and not reals.names(counts):
            raise ValueError("precision needs a trial that returns 'frame_errors' or an array of floats")

    def _shares(self, tally: Tally) -> dict[str, float]:
        reached = {
            "errors": tally.count("frame_errors"),
            "frames": tally.count("frames"),
            "seconds": tally.seconds,
        }
        shares = {name: count / limit for name, count in reached.items() if (limit := getattr(self, name))}
        if self.precision:
            shares = {"precision": _share_of_precision(tally.counts, self.precision)} | shares
        return shares

    def progress(self, tally: Tally) -> float:
        """Return the progress from 0 to 1 towards the nearest limit."""
        return min(1.0, max(self._shares(tally).values()))

    def reached(self, tally: Tally) -> str | None:
        """The name of the limit that stops this tally, if one does."""
        return next((name for name, share in self._shares(tally).items() if share >= 1), None)
