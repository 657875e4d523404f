"""One point of a curve, and the batches that it is cut into."""

import dataclasses
import functools
import hashlib
import json
import pickle
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

#: Raise this with any change that alters the counts for a seed, so that old and new counts never mix.
SAMPLER_REVISION = 1

#: The setting that marks a plan other than that of the largest rate. It follows from the other settings.
PLAN = "plan"

#: Raw counts. They are integers, so that sums do not depend on their order.
Counts = dict[str, int]


def digest(data: Any) -> str:
    """A short name for JSON data."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:16]


def without_plan(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings that the user chose."""
    return {name: value for name, value in settings.items() if name != PLAN}


def add(*terms: Counts) -> Counts:
    """The sum of counts."""
    total: Counts = {}
    for counts in terms:
        for name, count in counts.items():
            total[name] = total.get(name, 0) + count
    return total


class Sampler(Protocol):
    """Simulates one batch, as a pure function of its arguments. It is pickled for the workers."""

    def __call__(self, key: tuple[Any, ...], frames: int, gains: Any, /) -> Counts: ...


@dataclasses.dataclass(frozen=True)
class Record:
    """What is stored of a point.

    Attributes:
        kind: which rows and figure its counts give.
        settings: all that the counts depend on, but for the seed.
        labels: the columns of its row that need no simulation.
    """

    kind: str
    settings: dict[str, Any]
    labels: dict[str, Any]

    @functools.cached_property
    def name(self) -> str:
        return digest([self.kind, self.settings])


@dataclasses.dataclass(frozen=True)
class Point:
    """A record, with the means to simulate it.

    Attributes:
        batch_frames: the sizes of the first and of the largest batch.
        draw_gains: gives the gains of ``(seed, first frame, frames)``, if each frame has its own.
    """

    record: Record
    sampler: Sampler
    batch_frames: tuple[int, int]
    draw_gains: Callable[[int, int, int], Any] | None = None

    def frames_in(self, batch: int) -> int:
        """Sizes double every second batch, so that a point with many errors ends early."""
        first, largest = self.batch_frames
        return min(first << min(batch // 2, 40), largest)

    def arguments(self, seed: int, batch: int, start: int, frames: int) -> tuple[Any, ...]:
        """What ``run_batch`` needs for this batch, whose first frame has the number ``start``."""
        gains = self.draw_gains(seed, start, frames) if self.draw_gains else None
        return SAMPLER_REVISION, self._pickled_sampler, (seed, self._stream, batch), frames, gains

    @functools.cached_property
    def _stream(self) -> str:
        # Without the scheme and its plan, so that these are compared on the same messages and noise.
        return digest([self.record.kind, without_plan(self.record.settings) | {"scheme": None}])

    @functools.cached_property
    def _pickled_sampler(self) -> bytes:
        return pickle.dumps(self.sampler)


def check_revision(revision: int) -> None:
    """On a worker: refuse to work for a coordinator with another sampler."""
    if revision != SAMPLER_REVISION:
        raise ValueError(
            f"a worker has revision {SAMPLER_REVISION} of the sampler and the coordinator has revision "
            f"{revision}; install the same latticesim on both"
        )


@functools.lru_cache(maxsize=4)
def _sampler(pickled: bytes) -> Sampler:
    # Freeing one large block makes glibc keep its heap, instead of faulting it in anew for every chunk.
    np.empty(24 << 20, np.uint8)
    return pickle.loads(pickled)


def run_batch(revision: int, sampler: bytes, key: tuple[Any, ...], frames: int, gains: Any) -> Counts:
    """On a worker: the counts of one batch."""
    check_revision(revision)
    return {"frames": frames} | {
        name: int(count) for name, count in _sampler(sampler)(key, frames, gains).items()
    }
