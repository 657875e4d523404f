"""One point of a curve, and the batches that it is cut into."""

import dataclasses
import functools
import numbers
from collections.abc import Callable
from typing import Any, Protocol

from experiments._engine.failure import Failure
from experiments._engine.shipping import Parcel, ShippedParcel
from experiments._results.record import PLAN, REVISED, Counts, Record, digest

#: Raise this with any change that alters the counts for a seed, so that old and new counts never mix.
SAMPLER_REVISION = 1


class Sampler(Protocol):
    """Simulates one batch, as a pure function of its arguments. It is pickled for the workers."""

    def __call__(self, key: tuple[Any, ...], frames: int, gains: Any, /) -> Counts: ...


@dataclasses.dataclass(frozen=True)
class Point:
    """One point of a curve: the record that is stored, and the sampler that simulates it.

    Attributes:
        batch_frames: the sizes of the first and of the largest batch.
        draw_gains: a function of ``(seed, first frame, frames)`` that draws the gains, if they vary by frame.
        title: the point's name in the progress bar.
        compared: points that differ only in this setting use the same random numbers.
        same_names: whether every batch must give counts of the same names.
    """

    record: Record
    sampler: Sampler
    batch_frames: tuple[int, int]
    draw_gains: Callable[[int, int, int], Any] | None = None
    title: str = ""
    compared: str = "scheme"
    same_names: bool = False

    def frames_in(self, batch: int) -> int:
        """Return the size of a batch.

        Sizes double every second batch, so a point with many errors ends early.
        """
        first, largest = self.batch_frames
        return min(first << min(batch // 2, 40), largest)

    def arguments(self, seed: int, batch: int, start: int, frames: int) -> tuple[Any, ...]:
        """Return the arguments of ``run_batch`` for the batch whose first frame has the number ``start``."""
        gains = self.draw_gains(seed, start, frames) if self.draw_gains else None
        return SAMPLER_REVISION, self.parcel, (seed, self._stream, batch), frames, gains

    @functools.cached_property
    def _stream(self) -> str:
        settings = {
            name: value
            for name, value in self.record.settings.items()
            if name not in (PLAN, REVISED, "decoder")
        }
        return digest([self.record.kind, settings | {self.compared: None}])

    @functools.cached_property
    def parcel(self) -> Parcel:
        return Parcel(self.sampler)


def check_revision(revision: int) -> None:
    """Refuse, on a worker, to work for a coordinator that has another revision of the sampler."""
    if revision != SAMPLER_REVISION:
        raise ValueError(
            f"a worker has revision {SAMPLER_REVISION} of the sampler and the coordinator has revision "
            f"{revision}; install the same latticesim on both"
        )


def _whole(name: str, count: object) -> int:
    if not isinstance(count, numbers.Integral):
        raise TypeError(f"the count {name!r} must be an integer, not {count!r:.60}")
    return int(count)


def run_batch(
    revision: int, parcel: Parcel | ShippedParcel, key: tuple[Any, ...], frames: int, gains: Any
) -> Counts | Failure:
    """Simulate one batch on a worker and return its counts.

    In another process than the coordinator's, an exception is returned as a ``Failure``.
    """
    check_revision(revision)
    try:
        counts = parcel.open()(key, frames, gains)
        return {"frames": frames} | {name: _whole(name, count) for name, count in counts.items()}
    except (Exception, SystemExit) as error:
        if isinstance(parcel, Parcel):
            raise
        return Failure.of(error)
