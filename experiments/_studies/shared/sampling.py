"""What the kinds of point share: batch sizes, sums, and the source of each frame's gains."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from channel import Fading, Gains
from channel._gains import LINKS, as_gains
from channel._kinds import parts
from experiments._engine.point import SAMPLER_REVISION, Counts, Record
from experiments._engine.stream import Stream
from experiments._results.rows import RATE_UNIT
from lattice import Lattice
from lattice._internal import effort_of, frames_at_once
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray
from lattice._kernel.warn import warn_user
from relay._link.frames import chunk_frames
from relay._rates.options import link_amplitudes

_BATCH_VALUES = 1 << 22  # of E8: a batch of about 0.1 s
_MOST_FRAMES = 1 << 19
_MOST_CHANNELS = 1 << 13  # each costs a call of the optimizer
_GROUP_ROOM = 4  # frames with their own gains split into groups by code, and each must still fill the lanes
_GAIN_BLOCK = 1024
_RARE_DEVIATIONS = 8  # no run meets a gain beyond this


def new_record(kind: str, settings: dict[str, Any], labels: dict[str, Any]) -> Record:
    """The record of a point of the present sampler."""
    return Record(kind, {"sampler": SAMPLER_REVISION} | settings, labels)


def batch_frames(lattices: tuple[Lattice, ...], varying: bool) -> tuple[int, int]:
    """The first and the largest batch, from a rough cost that never looks at the clock."""
    effort = max(effort_of(lattice) for lattice in lattices)
    dim, least = lattices[0].dim, frames_at_once(lattices[0])
    frames = min(int(_BATCH_VALUES / (dim * effort)), _MOST_CHANNELS if varying else _MOST_FRAMES)
    largest = max(1 << (max(frames, 1).bit_length() - 1), least * (_GROUP_ROOM if varying else 1))
    return min(largest, max(least, min(chunk_frames(lattices[0]), 256))), largest


def count(flags: BoolArray) -> int:
    """How many frames have the flag."""
    return int(np.count_nonzero(flags))


def error_counts(item: str, wrong: IntArray, per_frame: int) -> Counts:
    """Counts from each frame's number of wrong items, which are bits or symbols."""
    some = wrong[wrong > 0]
    return {
        "frame_errors": len(some),
        f"{item}s": per_frame * len(wrong),
        f"{item}_errors": int(some.sum()),
        f"{item}_error_squares": int(np.square(some).sum()),
    }


def rate_sums(name: str, rates: FloatArray, repeats: int = 1) -> Counts:
    """The sum and the sum of squares of rates, in whole steps."""
    values, counts = np.unique(np.rint(rates * RATE_UNIT).astype(np.int64), return_counts=True)
    pairs = list(zip(values.tolist(), counts.tolist(), strict=True))  # Python's integers cannot overflow
    return {
        name: repeats * sum(value * times for value, times in pairs),
        f"{name}_squares": repeats * sum(value * value * times for value, times in pairs),
    }


def listed(names: tuple[str, ...], values: ArrayLike) -> str:
    """Values as the command line takes them: ``a=1,b=2``."""
    return ",".join(f"{name}={value:.12g}" for name, value in zip(names, np.asarray(values), strict=True))


def _own_law(fading: Fading) -> str | None:
    """A checksum of the draws of a subclass of ``Fading``, if they are not those of its variances."""
    if type(fading).draw is Fading.draw:
        return None
    drawn = fading.draw(Stream("law"), _GAIN_BLOCK)
    gaussian = Fading(*(getattr(fading, link) for link in LINKS)).draw(Stream("law"), _GAIN_BLOCK)
    if np.array_equal(drawn, gaussian):
        return None
    # In float32, which drops the digits in which machines differ.
    return hashlib.sha256(as_gains(drawn).astype("<f4").tobytes()).hexdigest()[:16]


class Channels:
    """Fixed gains, fading, or a table from which each frame draws a row at random.

    The gains of frame i follow from the seed and i alone, so every scheme, code and SNR meets the same.
    ``averaged`` says that a table gives one mean, which a user with a list of ``Gains`` may not expect.
    """

    def __init__(self, channel: Fading | ArrayLike, *, averaged: bool = True) -> None:
        self.fading = channel if isinstance(channel, Fading) else None
        gains = np.zeros(5) if self.fading else as_gains(channel) + 0.0
        if gains.ndim > 2 or not gains.size:
            raise ValueError(f"the channel is five gains, or a table of shape (rows, 5), not {gains.shape}")
        self.table = np.ascontiguousarray(gains.reshape(-1, 5))
        self.fixed = gains.ndim == 1 and not self.fading
        self.settings: dict[str, Any]
        if self.fading:
            self.settings = {"fading": np.asarray(self.fading).tolist()}
            self.label = f"fading {listed(LINKS, self.fading)}"
            if law := _own_law(self.fading):
                self.settings["law"] = law
                self.label = f"{type(self.fading).__name__} {self.label} ({law[:8]})"
        elif self.fixed:
            self.settings, self.label = {"gains": gains.tolist()}, f"gains {listed(LINKS, gains)}"
        else:
            checksum = hashlib.sha256(self.table.astype("<f8").tobytes()).hexdigest()[:16]
            self.settings = {"table": checksum, "rows": len(gains)}
            self.label = f"table of {len(gains)} channels ({checksum[:8]})"
            if averaged and len(gains) > 1 and any(isinstance(part, Gains) for part in parts(channel)):
                warn_user(
                    f"a list of {len(gains)} Gains is one table, and each result is an average over it; "
                    "for a result each, call once for each Gains; for the average, pass numpy.array(gains)"
                )

    def check_range(self, snr_db: float, limits: ArrayLike) -> None:
        """Refuse now what the optimizer would refuse half way through a run."""
        strongest = np.abs(self.table).max(axis=0)
        if self.fading:
            strongest = _RARE_DEVIATIONS * 10 ** (np.asarray(self.fading) / 20)
        link_amplitudes(strongest, snr_db, limits)

    def draw(self, seed: int, start: int, frames: int) -> FloatArray:
        """The gains of ``frames`` frames, from the one with the number ``start`` on."""
        blocks = range(start // _GAIN_BLOCK, (start + frames - 1) // _GAIN_BLOCK + 1)
        gains = np.concatenate([self._block(Stream("gains", seed, block)) for block in blocks])
        return gains[start % _GAIN_BLOCK :][:frames]

    def _block(self, rng: Stream) -> FloatArray:
        if self.fading:
            return self.fading.draw(rng, _GAIN_BLOCK)
        return self.table[(rng.random((_GAIN_BLOCK,)) * len(self.table)).astype(np.int64)]
