"""What a simulated scheme is: a plan made from the gains, and the way from slot 1 to the messages."""

import abc
import dataclasses
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from lattice import NestedCode
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray
from relay._link.error_model.facets import decoding_errors
from relay._link.error_model.sphere import decoding_hazard
from relay._link.modem import Modem
from relay._link.receivers import Receiver
from relay._link.rowwise import Messages
from relay._rates.optimize import optimize
from relay._rates.optimum import Optimum


@dataclasses.dataclass(frozen=True)
class Operation:
    """How the nodes operate: the SNR, their power limits, and the choices that the user fixed."""

    snr_db: float
    limits: tuple[float, ...] = (1.0, 1.0, 1.0)
    power: str = "optimal"
    k: tuple[int, ...] | None = None
    t: tuple[int, ...] | None = None

    @property
    def snr(self) -> float:
        return 10 ** (self.snr_db / 10)

    def best(self, scheme: str, gains: FloatArray, code: NestedCode | None) -> Optimum:
        """Powers and equations for the lattice receivers of a scheme, solvable modulo the code if given."""
        choices: dict[str, Any] = {"limits": self.limits, "power": self.power, "k": self.k, "t": self.t}
        moduli = None if code is None else np.unique(code.moduli)
        return optimize(scheme, gains, self.snr_db, moduli=moduli, receiver="lattice", **choices)


class Choice(NamedTuple):
    """The amplitudes of A, B and the relay, and the two equations; a row for each frame."""

    beta: FloatArray
    k: IntArray
    t: IntArray


def equations_of(best: Optimum) -> Choice:
    """``beta``, ``k`` and ``t`` of an optimum that has equations."""
    assert best.k is not None and best.t is not None
    return Choice(best.beta, best.k, best.t)


class Heard(NamedTuple):
    """The first slot as the receivers know it: what they heard, and the users' dithers."""

    at_relay: FloatArray
    at_destination: FloatArray
    dithers: tuple[FloatArray, FloatArray]


class Claim(NamedTuple):
    """A decoded equation, which the simulation checks against the messages."""

    equation: IntArray
    digits: IntArray


class Delivery(NamedTuple):
    """The destination's estimates of both messages, and how each step went.

    A step is the frames in which it failed, or the claims that it made. Frames in ``excused`` do not count
    against claims, because an earlier step has been blamed for them.
    """

    messages: tuple[IntArray, IntArray]
    steps: dict[str, BoolArray | list[Claim]]
    excused: BoolArray | None = None


@dataclasses.dataclass(frozen=True)
class Scheme(abc.ABC):
    """A scheme's plan for some frames. Every field has one row for each frame, or one row for all."""

    #: The scheme's name in ``optimize``.
    analytic: ClassVar[str]
    #: The names under which its steps' errors are counted.
    steps: ClassVar[tuple[str, ...]]
    #: The search for few errors takes its equations from ``analytic``, with these shares of the link's SNR.
    link_shares: ClassVar[tuple[float, ...]] = (1.0,)

    beta: FloatArray
    for_k: Receiver
    for_t: Receiver

    @classmethod
    @abc.abstractmethod
    def with_choice(cls, code: NestedCode, gains: FloatArray, operation: Operation, choice: Choice) -> Self:
        """The plan with these powers and equations, for gains of shape ``(frames, 5)``."""

    @classmethod
    def tuned(cls, code: NestedCode, gains: FloatArray, operation: Operation, choice: Choice) -> Self:
        """``with_choice``, with a slow search for whatever else the scheme has to choose."""
        return cls.with_choice(code, gains, operation, choice)

    @classmethod
    def plan(cls, code: NestedCode, gains: FloatArray, operation: Operation) -> Self:
        """The plan with the powers and equations of the largest analytic rate."""
        return cls.with_choice(
            code, gains, operation, equations_of(operation.best(cls.analytic, gains, code))
        )

    @classmethod
    def shared_plan(cls, code: NestedCode, gains: FloatArray, operation: Operation) -> Self:
        """``plan`` for gains of shape ``(1, 5)`` that all frames have, which can afford a longer search."""
        return cls.plan(code, gains, operation)

    @abc.abstractmethod
    def deliver(self, modem: Modem, messages: Messages, heard: Heard) -> Delivery:
        """Relay, second slot and destination."""

    @property
    def receivers(self) -> list[Receiver]:
        """Every receiver that decodes the users' code."""
        return [value for value in vars(self).values() if isinstance(value, Receiver)]

    @property
    def groups(self) -> IntArray:
        """A label for each frame; only frames with equal labels go through ``deliver`` together."""
        return np.zeros(len(self.beta), np.int64)

    def hazard(self, code: NestedCode) -> FloatArray:
        """The predicted ``−ln P(frame correct)`` of each frame."""
        return np.sum([decoding_hazard(code, receiver) for receiver in self.receivers], axis=0)

    def expected_errors(self, code: NestedCode, gains: FloatArray, operation: Operation) -> FloatArray:
        """``hazard``, by the closer and slower prediction."""
        return np.sum([decoding_errors(code, receiver) for receiver in self.receivers], axis=0)

    def summary(self) -> dict[str, Any]:
        """The choices for the first frame, as JSON data."""
        arrays = {"beta": self.beta, "k": self.for_k.equation, "t": self.for_t.equation}
        return {name: array[0].tolist() for name, array in arrays.items()}

    def take(self, frames: IntArray) -> Self:
        """The plan for some of the frames."""

        def pick(field: Any) -> Any:
            return field[frames] if isinstance(field, np.ndarray) else type(field)(*map(pick, field))

        return type(self)(**{name: pick(field) for name, field in vars(self).items()})

    def force_integers(
        self, modem: Modem, messages: Messages, heard: Heard, *signals: FloatArray
    ) -> Delivery:
        """Decode both equations from the same signals, and solve them."""
        with_k = modem.compute(modem.code, self.for_k, signals, heard.dithers)
        with_t = modem.compute(modem.code, self.for_t, signals, heard.dithers)
        return self.solve(messages, with_k, with_t)

    def solve(self, messages: Messages, with_k: IntArray, with_t: IntArray) -> Delivery:
        """The messages behind two decoded equations, which count as the step ``equation_errors``."""
        k, t = self.for_k.equation, self.for_t.equation
        claims = [Claim(k, with_k), Claim(t, with_t)]
        return Delivery(messages.solve(k, t, with_k, with_t), {"equation_errors": claims})
