"""Running the batches of one point, in order, until a limit stops it.

A *point* is one setting of a study, such as one scheme at one SNR. Its *tally* holds its counts so far.
"""

import collections
import dataclasses
import itertools
import time
from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future, wait

from experiments._engine.failure import Failure
from experiments._engine.point import Point, run_batch
from experiments._engine.workers.base import Workers
from experiments._results import reals
from experiments._results.record import Counts, add
from experiments._results.tally import Limits, Tally

_POLL_SECONDS = 0.25
_MAX_CANCELLATIONS = 10  # how often one batch may be cancelled before the run gives up


def _schedule(point: Point, tally: Tally, limits: Limits) -> Iterator[tuple[int, int, int]]:
    """Yield the number, the first frame and the size of each batch that is still to run."""
    start = tally.whole.get("frames", 0)
    for batch in itertools.count(tally.batches):
        frames = point.frames_in(batch)
        if limits.frames is not None and (frames := min(frames, limits.frames - start)) <= 0:
            return
        yield batch, start, frames
        start += frames


def _check_same_names(counts: Counts, earlier: Counts) -> None:
    if odd := counts.keys() ^ earlier.keys():
        name = min(odd).partition(".")[0]
        if all(name in one or name in reals.names(one) for one in (counts, earlier)):
            raise ValueError(
                f"the result {name!r} is integers in one batch and floats in another; "
                "give it one type, as with astype(float)"
            )
        raise ValueError(f"the result {name!r} is in some batches only; return the same names every time")


def _extended(point: Point, tally: Tally, counts: Counts | Failure, limits: Limits) -> Tally:
    if isinstance(counts, Failure):
        raise counts.exception()
    limits.check(counts)
    if point.same_names and tally.whole:
        _check_same_names(counts, tally.whole)
    if counts["frames"] < point.frames_in(tally.batches):
        return dataclasses.replace(tally, partial=counts)
    return Tally(tally.batches + 1, add(tally.whole, counts), {}, tally.seconds)


def _cancel(running: collections.deque[Future[Counts | Failure]]) -> None:
    while running:
        running.popleft().cancel()


def collect(
    point: Point, seed: int, tally: Tally, limits: Limits, workers: Workers
) -> Generator[Tally, None, None]:
    """Run more batches of a point, and yield its tally as it grows.

    The workers run several batches at once, but the batches are counted in order, and any beyond a limit are
    discarded. So the counts do not depend on the workers, nor on where an earlier run was stopped. If the
    workers cancel a batch, as a cluster does when it is restarted, every uncounted batch runs again.
    """
    limits.check(tally.counts)
    if tally.partial and not dataclasses.replace(limits, errors=None, precision=None).reached(tally):
        # An earlier frame limit cut the last batch short. A fresh run would not, so run that batch again.
        tally = dataclasses.replace(tally, partial={})
        yield tally
    workers.check(point)
    schedule = _schedule(point, tally, limits)
    running: collections.deque[Future[Counts | Failure]] = collections.deque()
    began = None  # the clock starts after the first batch, which pays for start-up and compilation
    cancellations = 0
    try:
        while not limits.reached(tally):
            for batch in itertools.islice(schedule, max(0, workers.window() - len(running))):
                running.append(workers.submit(run_batch, *point.arguments(seed, *batch)))
            if running[0].done() or wait([running[0]], _POLL_SECONDS).done:
                try:
                    counts = workers.result(running.popleft())
                except CancelledError as error:
                    if (cancellations := cancellations + 1) == _MAX_CANCELLATIONS:
                        raise BrokenExecutor(
                            f"the workers cancelled one batch {cancellations} times"
                        ) from error
                    _cancel(running)
                    schedule = _schedule(point, tally, limits)
                else:
                    tally, cancellations = _extended(point, tally, counts, limits), 0
                    began = began or time.monotonic() - tally.seconds
            if began:
                tally = dataclasses.replace(tally, seconds=time.monotonic() - began)
            yield tally
    finally:
        _cancel(running)
