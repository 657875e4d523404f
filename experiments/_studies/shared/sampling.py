"""What the samplers of all studies share: the sizes of batches, and the sums that they count."""

from typing import Any

import numpy as np

from experiments._engine.point import SAMPLER_REVISION
from experiments._results.estimates import RATE_UNIT
from experiments._results.record import Counts, Record
from lattice import Lattice
from lattice._internal import backend_of
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray

_BATCH_VALUES = 1 << 22  # coordinates in a batch, which takes about 0.1 s with E8
_MOST_FRAMES = 1 << 19
_HALF_BITS = 19
_MOST_CHANNELS = 1 << 13  # each costs a call of the optimizer
_GROUP_ROOM = 4  # frames with their own gains split into groups by code, and each must still fill the lanes


def new_record(kind: str, settings: dict[str, Any], labels: dict[str, Any]) -> Record:
    """The record of a point of the present sampler."""
    return Record(kind, {"sampler": SAMPLER_REVISION} | settings, labels)


def batch_frames(lattices: tuple[Lattice, ...], varying: bool) -> tuple[int, int]:
    """Return the sizes of the first and the largest batch, from an estimated cost and never from timings."""
    effort = max(backend_of(lattice).factors[0].effort for lattice in lattices)
    dim, least = lattices[0].dim, backend_of(lattices[0]).tuning.frames_at_once
    frames = min(int(_BATCH_VALUES / (dim * effort)), _MOST_CHANNELS if varying else _MOST_FRAMES)
    largest = max(1 << (max(frames, 1).bit_length() - 1), least * (_GROUP_ROOM if varying else 1))
    return min(largest, max(least, min(backend_of(lattices[0]).chunk_frames, 256))), largest


def count(flags: BoolArray) -> int:
    """How many frames have the flag."""
    return int(np.count_nonzero(flags))


def error_counts(item: str, wrong: IntArray, per_frame: int) -> Counts:
    """Counts from each frame's number of wrong items, which are bits or symbols."""
    some = wrong[wrong > 0]
    return {
        "frame_errors": len(some),
        f"{item}s": per_frame * len(wrong),
        f"{item}_errors": some.sum().item(),
        f"{item}_error_squares": np.square(some).sum().item(),
    }


def rate_sums(name: str, rates: FloatArray, repeats: int = 1) -> Counts:
    """Return the sum of the rates and the sum of their squares, in integer units of 1 / RATE_UNIT bit."""
    if not np.isfinite(rates).all():
        raise ValueError(f"the rate {name!r} is not finite, so it cannot be counted")
    steps = np.rint(rates * RATE_UNIT).astype(np.int64)
    # Split each value in two, so that the sums of products fit in 64 bits. Rates are below 2⁶, and a batch
    # has at most 2¹⁹ frames.
    high, low = steps >> _HALF_BITS, steps & ((1 << _HALF_BITS) - 1)
    squares = (int(high @ high) << 2 * _HALF_BITS) + (int(high @ low) << _HALF_BITS + 1) + int(low @ low)
    return {name: repeats * int(steps.sum()), f"{name}_squares": repeats * squares}
