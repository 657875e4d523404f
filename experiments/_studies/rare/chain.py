"""The simulation as importance sampling sees it, and a linear model of the noise at each decoder.

A *chain* is the whole simulation from messages to errors, run on random numbers that we choose. A *decision*
is one lattice decoding within the chain.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from experiments._engine.stream import Stream
from lattice import Lattice
from lattice._kernel.arrays import FieldArray, FloatArray, IntArray
from lattice._kernel.checks import RandomSource
from relay._internal import Decision

_PROBE_FRAMES, _NUDGE = 8, 1e-5
_LINEAR = 1e-3  # the relative error allowed between a decoder's input and its linear model
_OTHER_STEPS = "the scheme does not take the same steps in every frame; call the modem without conditions"
_OWN_NUMBERS = (
    "the scheme has random numbers of its own, or lets one frame affect another; "
    "draw with modem.dither and modem.gaussian"
)
_NOT_LINEAR = (
    "what the scheme gives its modem to decode is not linear in the noise, as after clipping or after a "
    "decision outside the modem; keep signals linear, and decide with modem.compute, compute_point or unwrap"
)


def refusal(cause: str) -> ValueError:
    """The error for a scheme or lattice that importance sampling cannot follow."""
    return ValueError(f"importance sampling could give a wrong rate: {cause}, or use the sampling 'plain'")


class Chain(Protocol):
    """One point's simulation.

    Attributes:
        dim: the length of a frame.
        is_complex, mix: whether coefficients are complex, and the function that combines signals with them.
        item, items: what is counted in a wrong frame, bits or symbols; and how many of them a frame has.
    """

    item: str

    @property
    def dim(self) -> int: ...

    @property
    def is_complex(self) -> bool: ...

    @property
    def items(self) -> int: ...

    def mix(self, weights: FieldArray, *signals: FloatArray) -> FloatArray: ...

    def listen(self, rng: RandomSource, frames: int) -> tuple[IntArray, list[Decision]]:
        """Simulate the frames.

        Return each frame's number of wrong bits or symbols, and all decisions made.
        """


class Tape:
    """A stand-in for a random generator. Each call returns the next given array of shape ``(frames, dim)``.

    ``results`` and ``shift`` are for the ``ListeningModem``, which explains them.
    """

    def __init__(
        self, uniforms: FloatArray, noise: FloatArray, results: Sequence[Any] = (), shift: float = 0
    ) -> None:
        self._uniforms, self._noise, self.results, self.shift = iter(uniforms), iter(noise), results, shift

    def random(self, size: tuple[int, ...], /) -> FloatArray:
        return _played(next(self._uniforms, None))

    def standard_normal(self, size: tuple[int, ...], /) -> FloatArray:
        return _played(next(self._noise, None))


def _played(numbers: FloatArray | None) -> FloatArray:
    if numbers is None:
        raise refusal(_OTHER_STEPS)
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
    """A decision that noise reaches.

    The decoder's input is a lattice point, plus self-noise, plus ``response`` times the Gaussian noises.
    ``place`` is the decision's index in the chain. A step is ``forgiving`` if the frame may survive its
    error.
    """

    place: int
    lattice: Lattice
    response: FieldArray
    forgiving: bool

    @property
    def deviation(self) -> float:
        """The standard deviation of the Gaussian noise in one coordinate of the decoder's input."""
        return float(np.linalg.norm(self.response))


class ChainModel(NamedTuple):
    """The linear model of a chain.

    ``uniforms`` and ``noises`` are the numbers of uniform and Gaussian arrays that a frame draws. ``steps``
    lists the decisions that noise reaches, with the forgiving ones last. ``responses`` has a row for every
    decision, including any that no noise reaches.
    """

    uniforms: int
    noises: int
    steps: list[Step]
    responses: FieldArray


def inputs_of(decisions: list[Decision], expected: int) -> FloatArray:
    """Return the decoders' inputs, with shape ``(expected, frames, dim)``."""
    if len(decisions) != expected:
        raise refusal(_OTHER_STEPS)
    return np.array([decision.estimate for decision in decisions])


def check_linear(
    chain: Chain, responses: FieldArray, quiet: FloatArray, inputs: FloatArray, noise: FloatArray, size: Any
) -> None:
    """Raise an error unless ``inputs`` equal the noiseless inputs ``quiet`` plus responses times noise.

    ``size`` sums up an array of distances: ``np.max`` allows no exception, and ``np.median`` allows some.
    """
    rounding = 1e-13 * np.abs(quiet).max() * noise.std() / _NUDGE  # a response is only as exact as a nudge
    for response, moved in zip(responses, inputs - quiet, strict=True):
        if size(np.abs(moved - chain.mix(response[None], *noise))) > _LINEAR * size(np.abs(moved)) + rounding:
            raise refusal(_NOT_LINEAR)


def model_of(chain: Chain) -> ChainModel:
    """Measure the chain's linear model by adding a little of each noise in turn.

    This works for any scheme.
    """
    counter, rng = _Counter(), Stream("probe")
    decisions = chain.listen(counter, _PROBE_FRAMES)[1]
    if not decisions:
        raise refusal("the scheme makes no decision with its modem; decide with modem.compute")

    def inputs(uniforms: FloatArray, noise: FloatArray) -> FloatArray:
        return inputs_of(chain.listen(Tape(uniforms, noise), _PROBE_FRAMES)[1], len(decisions))

    uniforms = rng.random((counter.uniforms, _PROBE_FRAMES, chain.dim))
    nudges = _NUDGE * rng.standard_normal((counter.noises, _PROBE_FRAMES, chain.dim))
    quiet, nudged = inputs(uniforms, 0 * nudges), inputs(uniforms, nudges)
    backwards = inputs(uniforms[:, ::-1], nudges[:, ::-1])
    if np.abs(backwards[:, ::-1] - nudged).max() > 1e-9 * np.abs(nudged).max():
        raise refusal(_OWN_NUMBERS)

    responses = np.zeros((len(decisions), counter.noises), complex if chain.is_complex else float)
    for source, nudge in enumerate(nudges):
        alone = nudges * (np.arange(len(nudges)) == source)[:, None, None]
        moved = inputs(uniforms, alone) - quiet
        for unit in (1 + 0j, 1j) if chain.is_complex else (1.0,):
            along = chain.mix(np.array([[unit]]), nudge)
            # The median, since a nudge can tip a decision in a frame.
            responses[:, source] += unit * np.median((moved * along).sum(-1) / (along**2).sum(-1), axis=1)

    check_linear(chain, responses, quiet, nudged, nudges, np.median)
    steps = [
        Step(place, decision.lattice, response, decision.forgiving)
        for place, (decision, response) in enumerate(zip(decisions, responses, strict=True))
        if response.any()
    ]
    return ChainModel(
        counter.uniforms, counter.noises, sorted(steps, key=lambda step: step.forgiving), responses
    )
