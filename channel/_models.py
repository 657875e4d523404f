"""Where each frame's gains come from: fixed gains, a table, or fading."""

import abc
import hashlib
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from channel._fading import Fading
from channel._gains import LINKS, FloatArray, Gains, as_gains
from channel._kinds import parts
from channel._links import Draw, Links
from lattice._kernel.warn import warn_user

_BLOCK = 1024  # frames whose gains come from one stream
_RARE_DEVIATIONS = 8  # no run meets a gain beyond this


class RandomSource(Protocol):
    """What a simulation needs of a generator such as ``numpy.random.Generator``."""

    def random(self, size: tuple[int, ...], /) -> FloatArray: ...

    def standard_normal(self, size: tuple[int, ...], /) -> FloatArray: ...


#: Gives the generator that belongs to a key, such as ``("gains", seed, block)``.
Streams = Callable[..., RandomSource]


def listed(names: tuple[str, ...], values: ArrayLike) -> str:
    """Values as the command line takes them: ``a=1,b=2``."""
    return ",".join(f"{name}={value:.12g}" for name, value in zip(names, np.asarray(values), strict=True))


def _checksum(values: FloatArray, dtype: str) -> str:
    return hashlib.sha256(values.astype(dtype).tobytes()).hexdigest()[:16]


class Model(abc.ABC):
    """A source of gains. Those of frame i follow from the seed and i alone, so every point meets the same.

    Attributes:
        settings: JSON data that names the model in a stored point.
        label: the same for people.
        strongest: the largest size that each of the five gains can have.
        table: every channel that the model can draw, if there are finitely many.
        shared: the links of all frames, if they all have the same.
    """

    settings: dict[str, Any]
    label: str
    strongest: FloatArray
    table: FloatArray | None = None
    shared: Links | None = None

    def __init__(self, streams: Streams) -> None:
        self._streams = streams

    @abc.abstractmethod
    def _gains(self, rng: RandomSource, count: int) -> FloatArray:
        """``count`` channels, shape ``(count, 5)``."""

    def draw(self, seed: int, start: int, frames: int) -> Draw:
        """The links of ``frames`` frames, from the one with the number ``start`` on."""
        blocks = range(start // _BLOCK, (start + frames - 1) // _BLOCK + 1)
        gains = np.concatenate([self._gains(self._streams("gains", seed, block), _BLOCK) for block in blocks])
        links = Links(gains[start % _BLOCK :][:frames])
        return Draw(links, links)


class _Table(Model):
    """Each frame draws a row at random."""

    table: FloatArray

    def __init__(self, table: FloatArray, streams: Streams) -> None:
        super().__init__(streams)
        self.table, self.strongest = np.ascontiguousarray(table), np.abs(table).max(axis=0)
        checksum = _checksum(self.table, "<f8")
        self.settings = {"table": checksum, "rows": len(table)}
        self.label = f"table of {len(table)} channels ({checksum[:8]})"

    def _gains(self, rng: RandomSource, count: int) -> FloatArray:
        return self.table[(rng.random((count,)) * len(self.table)).astype(np.int64)]


class _Fixed(_Table):
    def __init__(self, gains: FloatArray, streams: Streams) -> None:
        super().__init__(gains[None], streams)
        self.shared = Links(self.table)
        self.settings, self.label = {"gains": gains.tolist()}, f"gains {listed(LINKS, gains)}"


class _Faded(Model):
    def __init__(self, fading: Fading, streams: Streams) -> None:
        super().__init__(streams)
        self._fading, variances = fading, np.asarray(fading)
        self.strongest = _RARE_DEVIATIONS * 10 ** (variances / 20)
        self.settings, self.label = {"fading": variances.tolist()}, f"fading {listed(LINKS, variances)}"
        if law := self._own_law():
            self.settings["law"] = law
            self.label = f"{type(fading).__name__} {self.label} ({law[:8]})"

    def _gains(self, rng: RandomSource, count: int) -> FloatArray:
        return self._fading.draw(rng, count)

    def _own_law(self) -> str | None:
        """A checksum of the draws of a subclass of ``Fading``, if they are not those of its variances."""
        if type(self._fading).draw is Fading.draw:
            return None
        drawn = self._gains(self._streams("law"), _BLOCK)
        gaussian = Fading(*(getattr(self._fading, link) for link in LINKS)).draw(self._streams("law"), _BLOCK)
        # In float32, which drops the digits in which machines differ.
        return None if np.array_equal(drawn, gaussian) else _checksum(as_gains(drawn), "<f4")


def model_for(channel: Fading | ArrayLike, streams: Streams, *, averaged: bool = True) -> Model:
    """The model for a user's channel.

    ``averaged`` says that a table gives one mean, which a user with a list of ``Gains`` may not expect.
    """
    if isinstance(channel, Fading):
        return _Faded(channel, streams)
    gains = as_gains(channel) + 0.0
    if gains.ndim > 2 or not gains.size:
        raise ValueError(f"the channel is five gains, or a table of shape (rows, 5), not {gains.shape}")
    if gains.ndim == 1:
        return _Fixed(gains, streams)
    if averaged and len(gains) > 1 and any(isinstance(part, Gains) for part in parts(channel)):
        warn_user(
            f"a list of {len(gains)} Gains is one table, and each result is an average over it; "
            "for a result each, call once for each Gains; for the average, pass numpy.array(gains)"
        )
    return _Table(gains, streams)
