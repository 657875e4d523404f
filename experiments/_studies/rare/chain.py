"""A chain from messages to errors, whose random numbers we choose; and how its decisions meet the noise."""

from typing import NamedTuple, Protocol

import numpy as np

from channel._internal import Mixer, RandomSource
from experiments._engine.stream import Stream
from lattice import Lattice
from lattice._kernel.arrays import FieldArray, FloatArray, IntArray
from relay._internal import Decision

_PROBE_FRAMES, _NUDGE = 8, 1e-5
_LINEAR = 1e-3  # how closely, as a share, a decision must follow its linear model


class Chain(Protocol):
    """One point's simulation.

    Attributes:
        dim: the length of a frame.
        is_complex, mix: whether signals take complex factors, and how.
        item, items: what is counted in a wrong frame, bits or symbols; and how many of them a frame has.
    """

    dim: int
    is_complex: bool
    mix: Mixer
    item: str
    items: int

    def listen(self, rng: RandomSource, frames: int) -> tuple[IntArray, list[Decision]]:
        """Each frame's wrong items, and the decisions on the way."""


class Tape:
    """A generator that plays given numbers: each call takes the next array of the shape ``(frames, dim)``."""

    def __init__(self, uniforms: FloatArray, noise: FloatArray) -> None:
        self._uniforms, self._noise = iter(uniforms), iter(noise)

    def random(self, size: tuple[int, ...], /) -> FloatArray:
        return _played(next(self._uniforms, None))

    def standard_normal(self, size: tuple[int, ...], /) -> FloatArray:
        return _played(next(self._noise, None))


def _played(numbers: FloatArray | None) -> FloatArray:
    if numbers is None:
        raise ValueError("importance sampling needs a scheme that takes the same steps in every frame")
    return numbers.copy()


class _Counter:
    def __init__(self) -> None:
        self._rng, self.uniforms, self.noises = Stream("count"), 0, 0

    def random(self, size: tuple[int, ...], /) -> FloatArray:
        self.uniforms += 1
        return self._rng.random(size)

    def standard_normal(self, size: tuple[int, ...], /) -> FloatArray:
        self.noises += 1
        return self._rng.standard_normal(size)


class Step(NamedTuple):
    """A decision, whose input is a lattice point, plus self-noise, plus ``response`` times the noises.

    ``place`` is its number among the chain's decisions.
    """

    place: int
    lattice: Lattice
    response: FieldArray
    forgiving: bool

    @property
    def deviation(self) -> float:
        """Of the Gaussian part of a coordinate."""
        return float(np.linalg.norm(self.response))


class Anatomy(NamedTuple):
    """How many uniform and Gaussian arrays a frame takes, and its steps; the forgiving ones last."""

    uniforms: int
    noises: int
    steps: list[Step]


def _inputs(chain: Chain, uniforms: FloatArray, noise: FloatArray) -> FloatArray:
    decisions = chain.listen(Tape(uniforms, noise), uniforms.shape[1])[1]
    return np.array([decision.estimate for decision in decisions])


def anatomy_of(chain: Chain) -> Anatomy:
    """Found by nudging each noise in turn, so that it serves any scheme."""
    counter, rng = _Counter(), Stream("probe")
    decisions = chain.listen(counter, _PROBE_FRAMES)[1]
    if not decisions:
        raise ValueError("importance sampling needs a scheme that decodes with its modem")
    uniforms = rng.random((counter.uniforms, _PROBE_FRAMES, chain.dim))
    nudges = _NUDGE * rng.standard_normal((counter.noises, _PROBE_FRAMES, chain.dim))
    quiet = _inputs(chain, uniforms, 0 * nudges)
    responses = np.zeros((len(decisions), counter.noises), complex if chain.is_complex else float)
    for source, nudge in enumerate(nudges):
        alone = nudges * (np.arange(len(nudges)) == source)[:, None, None]
        moved = _inputs(chain, uniforms, alone) - quiet
        for unit in (1 + 0j, 1j) if chain.is_complex else (1.0,):
            along = chain.mix(np.array([[unit]]), nudge)
            # The median, since a nudge can tip a decision in a frame.
            responses[:, source] += unit * np.median((moved * along).sum(-1) / (along**2).sum(-1), axis=1)

    moved = _inputs(chain, uniforms, nudges) - quiet
    rounding = 1e-13 * np.abs(quiet).max()
    for response, found in zip(responses, moved, strict=True):
        miss = np.median(np.abs(found - chain.mix(response[None], *nudges)))
        if miss > _LINEAR * np.median(np.abs(found)) + rounding:
            raise ValueError("importance sampling needs a scheme whose receivers are linear in the noise")
    steps = [
        Step(place, decision.lattice, response, decision.forgiving)
        for place, (decision, response) in enumerate(zip(decisions, responses, strict=True))
        if response.any()
    ]
    return Anatomy(counter.uniforms, counter.noises, sorted(steps, key=lambda step: step.forgiving))
