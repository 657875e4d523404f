"""A run: its options, and the workers, store and progress bar that its points share."""

import contextlib
import math
import numbers
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

from tqdm import tqdm

from experiments._engine.collect import collect
from experiments._engine.point import Point
from experiments._engine.replay import ON_START, REPLAY, EndOfRecordError, Replay
from experiments._engine.workers.base import Workers
from experiments._engine.workers.choice import Place, open_workers
from experiments._engine.workers.local import worker_count
from experiments._results.record import Counts, Record
from experiments._results.store import Store, open_store
from experiments._results.tally import Limits, Tally

_SAVE_SECONDS = (0.5, 10.0)  # the shortest and the longest time between two saves
_SAVE_SHARE = 0.05  # within that range, a killed run loses this fraction of the point's time


class RunOptions(TypedDict, total=False):
    """The keyword options that every study takes. The docstring of each study explains them."""

    seed: int
    workers: int | None
    executor: Place | None
    cluster: str | Place | None
    out: str | os.PathLike[str] | None
    progress: bool


def check_options(options: RunOptions) -> None:
    """Refuse unknown keywords, and a bad seed or number of workers."""
    if unknown := options.keys() - RunOptions.__annotations__.keys():
        raise TypeError(f"unknown option {min(unknown)!r}")
    worker_count(options.get("workers"))
    seed = options.get("seed", 0)
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral) or not 0 <= int(seed) < 2**64:
        raise ValueError(f"the seed must be a whole number from 0 to 2^64 - 1, not {seed!r}")


def progress_bar(total: int | None, shown: bool) -> tqdm:
    """Make a progress bar on standard error. It is updated rarely if that is a log file."""
    shape = "{percentage:3.0f}%|{bar:20}| {elapsed} {desc}" if total else "{elapsed} {desc}"
    pause = 0.2 if sys.stderr and sys.stderr.isatty() else 5.0
    return tqdm(
        total=total,
        bar_format=shape,
        disable=not (shown and sys.stderr),
        leave=False,
        mininterval=pause,
        delay=pause,
        miniters=0,
    )


class Outcome(NamedTuple):
    """The counts of a point for one seed. ``stop`` names the limit that it reached, or is "interrupted"."""

    record: Record
    seed: int
    counts: Counts
    stop: str


class Run:
    """Simulates points one after another.

    Attributes:
        outcomes: the outcome of each point so far, by name, including a point that was interrupted.
    """

    def __init__(self, seed: int, workers: Workers, store: Store | None, bar: tqdm) -> None:
        self._seed, self._workers, self._store, self._bar = seed, workers, store, bar
        self.outcomes: dict[str, Outcome] = {}

    def measure(self, point: Point, limits: Limits) -> Outcome:
        """Simulate the point until its stored and new batches together reach a limit."""
        record, done, saved = point.record, len(self.outcomes), -math.inf
        tally = self._store.tally(record, self._seed) if self._store else Tally()
        try:
            with contextlib.closing(collect(point, self._seed, tally, limits, self._workers)) as tallies:
                for tally in tallies:
                    pause = min(max(_SAVE_SHARE * tally.seconds, _SAVE_SECONDS[0]), _SAVE_SECONDS[1])
                    is_due = tally.batches and time.monotonic() - saved >= pause
                    # While we wait for a batch only the elapsed time grows, which is not worth saving.
                    if self._store and is_due and not self._store.tally(record, self._seed).covers(tally):
                        self._store.save(record, self._seed, tally)
                        saved = time.monotonic()
                    self._show(point, tally, done + limits.progress(tally))
        finally:
            if tally.counts:
                stop = limits.reached(tally) or "interrupted"
                self.outcomes[record.name] = Outcome(record, self._seed, tally.counts, stop)
                if self._store:
                    self._store.save(record, self._seed, tally)
        return self.outcomes[record.name]

    def _show(self, point: Point, tally: Tally, position: float) -> None:
        errors = f", {tally.count('frame_errors')} errors" if "frame_errors" in tally.whole else ""
        title = "".join(filter(str.isprintable, point.title))
        state = (
            f"{tally.count('frames')} frames{errors}"
            if tally.counts
            else "starting, and compiling what is new"
        )
        self._bar.set_description_str(f"{title}: {state}", False)
        self._bar.update(position - self._bar.n)


class _RepeatedRun(Run):
    """A run that takes each point as far as a recorded run did.

    ``searching`` means that a point's counts decide which point comes next, as in ``gap``.
    """

    def __init__(self, replay: Replay, searching: bool, *parts: Any) -> None:
        super().__init__(*parts)
        self._replay, self._searching = replay, searching

    def measure(self, point: Point, limits: Limits) -> Outcome:
        name, key = point.record.name, (point.record.name, self._seed)
        outcome = Outcome(point.record, self._seed, {}, "interrupted")
        if same := self._replay.limits(key, limits, self._searching):
            outcome = super().measure(point, same)
            self._replay.measured.append(key)
            if same is not limits:
                stop = limits.reached(self._replay.as_timed(key, Tally(whole=outcome.counts)))
                outcome = self.outcomes[name] = outcome._replace(stop=stop or "interrupted")
        if self._searching and same is not limits:
            raise EndOfRecordError
        return outcome


@contextlib.contextmanager
def open_run(options: RunOptions, points: int | None) -> Iterator[Run]:
    """Open the workers, store and progress bar of a run. ``points`` is None for a search."""
    with contextlib.ExitStack() as stack:
        where = options.get("workers"), options.get("executor"), options.get("cluster")
        workers = stack.enter_context(open_workers(*where))
        out = options.get("out")
        store = None if out is None else stack.enter_context(open_store(Path(os.path.expanduser(out))))
        bar = stack.enter_context(progress_bar(points, options.get("progress", True)))
        if store and (on_start := ON_START.get()):
            on_start()
        parts = int(options.get("seed", 0)), workers, store, bar
        replay = REPLAY.get() if store else None
        yield _RepeatedRun(replay, points is None, *parts) if replay else Run(*parts)
