"""Channel models, which draw each frame's true gains and the nodes' estimates of them.

A model comes from fixed gains, a table of gains, a ``Fading`` or a ``Layout``.
"""

import abc
import functools
import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from channel._core.laws import COMPLEX, GAUSSIAN, draw
from channel._core.links import Draw, Links
from channel._core.network import RELAY_CHANNEL, Network
from channel._fading import Fading
from channel._gains import LINKS, FieldArray, FloatArray, Gains, as_gains
from channel._layout import NODES, Layout
from lattice._kernel.checks import RandomSource, from_db, parts
from lattice._kernel.warn import warn_user

_BLOCK = 1024  # frames whose gains come from one stream
_RARE_DEVIATIONS = 8  # standard deviations; in practice no run draws a larger gain


#: Gives the generator that belongs to a key, such as ``("gains", seed, block)``.
Streams = Callable[..., RandomSource]
_Maker = Callable[[RandomSource, int], FieldArray]
#: A channel as studies take it.
ChannelLike = Fading | Layout | ArrayLike


def _listed(names: tuple[str, ...], values: ArrayLike) -> str:
    """Values as the command line takes them: ``a=1,b=2``."""
    numbers = (value if value.imag else value.real for value in np.asarray(values))
    return ",".join(f"{name}={number:.12g}" for name, number in zip(names, numbers, strict=True))


def _checksum(values: FieldArray, dtype: str) -> str:
    return hashlib.sha256(np.ascontiguousarray(values).view(np.float64).astype(dtype).tobytes()).hexdigest()[
        :16
    ]


class Model(abc.ABC):
    """A source of channel gains.

    The gains of frame i depend only on the seed and i, so all points of a curve see the same channels.

    Attributes:
        network: the network whose links the gains belong to.
        settings: JSON data that names the model in a stored point.
        label: a description of the model for tables and figures.
        is_complex: whether the gains are complex.
        strongest: the largest magnitude that each of the five gains can have.
        table: every channel that the model can draw, if there are finitely many.
        fixed: the true links of all frames, if they all have the same.
        shared: the fixed links, if the nodes know them exactly, so that one plan serves all frames.
    """

    network: Network = RELAY_CHANNEL
    settings: dict[str, Any]
    label: str
    is_complex: bool
    strongest: FloatArray
    table: FieldArray | None = None
    fixed: Links | None = None
    shared: Links | None = None

    def __init__(self, streams: Streams) -> None:
        self._streams, self._error_variance = streams, 0.0

    def __getstate__(self) -> dict[str, Any]:
        """Pickle without the table or the fading, because workers are sent the gains of each batch."""
        return {name: value for name, value in vars(self).items() if name not in ("table", "_fading")}

    @staticmethod
    def of(channel: ChannelLike, streams: Streams, estimation_db: float | None, averaged: bool) -> "Model":
        """Build the model for a user's channel.

        ``estimation_db`` is the variance of the error in the nodes' estimates, or None if they know the
        gains. ``averaged`` says that the study averages over a table. A list of ``Gains`` then gives a
        warning, since the user may expect one result for each.
        """
        model = _model_for(channel, streams, averaged)
        if estimation_db is not None:
            model._estimate_with(estimation_db)  # noqa: SLF001
        return model

    @staticmethod
    def fixed_at(links: Links) -> "Model":
        """Build a model that gives every frame the same links, which have one row, on any network."""
        return _Fixed(links, np.random.default_rng)

    @abc.abstractmethod
    def _gains(self, rng: RandomSource, count: int) -> FieldArray:
        """``count`` channels, shape ``(count, 5)``."""

    def draw(self, seed: int, start: int, frames: int) -> Draw:
        """Draw the links of the frames numbered ``start`` to ``start + frames - 1``."""
        links = Links(self._rows(self._gains, ("gains", seed), start, frames), self.network)
        if not self._error_variance:
            return Draw(links, links)
        unit_errors = functools.partial(
            draw, COMPLEX if self.is_complex else GAUSSIAN, links=len(self.network.links)
        )
        errors = self._rows(unit_errors, ("errors", seed), start, frames)
        return Draw(
            links, Links(links.table + self._error_variance**0.5 * errors, self.network), self._error_variance
        )

    def _rows(self, make: _Maker, key: tuple[str, int], start: int, frames: int) -> FieldArray:
        blocks = range(start // _BLOCK, (start + frames - 1) // _BLOCK + 1)
        rows = np.concatenate([make(self._streams(*key, block), _BLOCK) for block in blocks])
        return rows[start % _BLOCK :][:frames]

    def _estimate_with(self, error_db: float) -> None:
        """Let the nodes know each gain only with a Gaussian error of this variance, new for each frame."""
        variance = from_db(error_db, "the estimation error")
        if variance.ndim:
            raise ValueError("the estimation error is one variance in dB; for several, sweep estimation_db")
        level = round(float(error_db), 9) + 0.0
        self._error_variance, self.shared = 10 ** (level / 10), None
        self.settings["estimation_db"] = level


class _Table(Model):
    """A model in which each frame draws a random row from a table of gains."""

    table: FieldArray

    def __init__(self, table: FieldArray, streams: Streams) -> None:
        super().__init__(streams)
        self.table, self.strongest = np.ascontiguousarray(table), np.abs(table).max(axis=0)
        checksum, self.is_complex = _checksum(self.table, "<f8"), np.iscomplexobj(table)
        self.settings = {"table": checksum, "rows": len(table)}
        self.label = f"table of {len(table)} {'complex ' * self.is_complex}channels ({checksum[:8]})"

    def _gains(self, rng: RandomSource, count: int) -> FieldArray:
        return self.table[(rng.random((count,)) * len(self.table)).astype(np.int64)]


class _Fixed(_Table):
    def __init__(self, links: Links, streams: Streams) -> None:
        super().__init__(links.table, streams)
        self.network, gains = links.network, links.table[0]
        self.fixed = self.shared = links
        self.settings, self.label = (
            {"gains": gains.real.tolist()},
            f"gains {_listed(links.network.names, gains)}",
        )
        if self.is_complex:
            self.settings["imaginary"], self.label = gains.imag.tolist(), f"complex {self.label}"


class _Faded(Model):
    def __init__(self, fading: Fading, streams: Streams) -> None:
        super().__init__(streams)
        self._fading, variances = fading, np.asarray(fading)
        self.strongest = _RARE_DEVIATIONS * 10 ** (variances / 20)
        self.settings, self.label = {"fading": variances.tolist()}, f"fading {_listed(LINKS, variances)}"
        self.is_complex = np.iscomplexobj(self._gains(streams("law"), _BLOCK))
        if fading.law != GAUSSIAN:
            self.settings["law"] = fading.law
            self.label += f", {fading.law}"
        if law := self._own_law():
            self.settings["law"] = law
            self.label = f"{type(fading).__name__} {self.label} ({law[:8]})"

    def _gains(self, rng: RandomSource, count: int) -> FieldArray:
        return self._fading.draw(rng, count)

    def _own_law(self) -> str | None:
        """Return a checksum of a ``Fading`` subclass's draws, or None if the base class draws the same."""
        if type(self._fading).draw is Fading.draw:
            return None
        drawn = self._gains(self._streams("law"), _BLOCK)
        plain = Fading(*(getattr(self._fading, link) for link in LINKS), law=self._fading.law)
        usual = plain.draw(self._streams("law"), _BLOCK)
        # Hash in float32, because machines differ in the last digits of float64.
        return None if np.array_equal(drawn, usual) else _checksum(as_gains(drawn), "<f4")


def _layout_model(layout: Layout, streams: Streams) -> Model:
    """The model of a layout's gains, named after the layout itself."""
    model = _model_for(layout.channel(), streams, False)
    places = {node: list(getattr(layout, node)) for node in NODES}
    model.settings["fading" if layout.law else "gains"] = places | {"path_loss": layout.path_loss}
    text = ",".join(f"{node}={x:.12g}:{y:.12g}" for node, (x, y) in places.items())
    model.label = f"layout {text}, path loss {layout.path_loss:.12g}"
    if layout.law:
        model.label += f", {layout.law}"
    return model


def _model_for(channel: ChannelLike, streams: Streams, averaged: bool) -> Model:
    if isinstance(channel, Layout):
        return _layout_model(channel, streams)
    if isinstance(channel, Fading):
        return _Faded(channel, streams)
    gains = as_gains(channel) + 0.0
    if gains.ndim > 2 or not gains.size:
        raise ValueError(f"the channel is five gains, or a table of shape (rows, 5), not {gains.shape}")
    if gains.ndim == 1:
        return _Fixed(Links(gains[None]), streams)
    if averaged and len(gains) > 1 and any(isinstance(part, Gains) for part in parts(channel)):
        warn_user(
            f"a list of {len(gains)} Gains is one table, and each result is an average over it; "
            "for a result each, call once for each Gains; for the average, pass numpy.array(gains)"
        )
    return _Table(gains, streams)
