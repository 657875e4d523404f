"""Compress at the relay and compute at the destination (Proposition 2, and its variant St-CoD)."""

import dataclasses
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from lattice import NestedCode
from lattice._kernel.arrays import FloatArray, IntArray
from relay._link.modem import Modem
from relay._link.receivers import Receiver, joint_receiver, noise_form
from relay._link.rowwise import Messages, weighted_sum
from relay._link.scheme import Choice, Delivery, Heard, Operation, Scheme, equations_of
from relay._link.wyner_ziv import design, tuning
from relay._link.wyner_ziv.coding import Compression, SideInformation, convey, side_information

# Starts for s/D: around the usual one, and as shares of the ideal one.
_NEAR_USUAL = (0.4, 2.0)
_ALL_SHARES = 10 ** (-np.arange(1, 21, 0.5) / 10)
# Frames with a larger hazard are chosen again for the s/D that came out; and also from further starts.
_WORTH_SETTLING, _IN_DOUBT = 1e-9, 1e-3
_SETTLED = 1.4  # powers and equations chosen for an s/D within this factor are kept


@dataclasses.dataclass(frozen=True)
class _Compress(Scheme):
    """The destination computes both equations from y_d and a noisy copy of y_r."""

    #: Whether each equation draws on both signals, or k on the copy alone and t on y_d alone.
    joint: ClassVar[bool] = True
    #: Whether the copy's noise is a lattice's quantization error, or Gaussian.
    quantized: ClassVar[bool]

    @classmethod
    def _views(cls, beta: FloatArray, gains: FloatArray) -> list[tuple[FloatArray, FloatArray]]:
        """The gains of y_d and of the copy, as the receivers of k and of t use them."""
        direct, to_relay = beta[:, :2] * gains[:, 2:4], beta[:, :2] * gains[:, :2]
        return [(direct, to_relay)] * 2 if cls.joint else [(0 * direct, to_relay), (direct, 0 * to_relay)]

    @classmethod
    def _receivers(
        cls, beta: FloatArray, k: IntArray, t: IntArray, gains: FloatArray, snr: float, distortion: FloatArray
    ) -> tuple[Receiver, Receiver]:
        (for_k, for_t), weight = cls._views(beta, gains), 1 / (1 + distortion)
        return joint_receiver(k, snr, *for_k, weight, cls.quantized), joint_receiver(
            t, snr, *for_t, weight, cls.quantized
        )


class _Choices(NamedTuple):
    beta: FloatArray
    k: IntArray
    t: IntArray
    m: IntArray
    margin: FloatArray
    hazard: FloatArray

    @property
    def fidelity(self) -> FloatArray:
        """s/D."""
        return self.m**2 / self.margin - 1

    def improve(self, rows: IntArray, others: "_Choices") -> None:
        """Take the others, which are for these frames, where their hazard is no larger."""
        better = others.hazard <= self.hazard[rows]
        for array, values in zip(self, others, strict=True):
            array[rows[better]] = values[better]


def _side_information(beta: FloatArray, gains: FloatArray, snr: float) -> SideInformation:
    return side_information(snr, beta[:, :2] * gains[:, :2], beta[:, :2] * gains[:, 2:4])


def _link_snr(gains: FloatArray, operation: Operation) -> FloatArray:
    return operation.snr * operation.limits[2] * gains[:, 4] ** 2


def _distortion(s: FloatArray, fidelity: FloatArray) -> FloatArray:
    """D, given s/D; infinite if the link carries nothing."""
    with np.errstate(divide="ignore", over="ignore"):
        return s / fidelity


@dataclasses.dataclass(frozen=True)
class CompressAndCompute(_Compress):
    """CoD with real lattice Wyner-Ziv coding."""

    analytic = "cod"
    steps = ("link_errors", "overloads", "equation_errors")
    quantized = True
    link_shares = (0.5, 0.2, 0.05, 0.0)  # a real code pays the lattice's losses

    compression: Compression
    total_hazard: FloatArray

    @classmethod
    def plan(cls, code: NestedCode, gains: FloatArray, operation: Operation) -> Self:
        usual = design.usual_fidelity(code) * _link_snr(gains, operation)
        choices = cls._choose(code, gains, operation, usual)
        found = choices.fidelity
        moved = (found > _SETTLED * usual) | (usual > _SETTLED * found)
        rows = np.flatnonzero(moved & (choices.hazard > _WORTH_SETTLING))
        choices.improve(rows, cls._choose(code, gains[rows], operation, found[rows]))

        rows = np.flatnonzero(choices.hazard > _IN_DOUBT)
        rows = rows[operation.best(cls.analytic, gains[rows], None).rate > code.rate]
        for factor in _NEAR_USUAL:
            choices.improve(rows, cls._choose(code, gains[rows], operation, factor * usual[rows]))
        return cls._of(choices, gains, operation)

    @classmethod
    def shared_plan(cls, code: NestedCode, gains: FloatArray, operation: Operation) -> Self:
        fidelity = np.append(0, _ALL_SHARES * _link_snr(gains, operation))
        choices = cls._choose(code, np.repeat(gains, len(fidelity), axis=0), operation, fidelity)
        best = choices.hazard.argmin(0, keepdims=True)
        return cls._of(_Choices._make(array[best] for array in choices), gains, operation)

    @classmethod
    def _choose(
        cls, code: NestedCode, gains: FloatArray, operation: Operation, fidelity: FloatArray
    ) -> _Choices:
        """Powers and equations for this s/D, and then the Wyner-Ziv code for those."""
        # The paper's s/D is the SNR of the link, so a weaker link stands for a real code.
        effective, relay_power = gains.copy(), operation.snr * operation.limits[2]
        effective[:, 4] = np.sqrt(fidelity / relay_power) if relay_power else 0
        choice = equations_of(operation.best(cls.analytic, effective, code))
        return _Choices(*choice, *design.choose(code, *cls._frames(choice, gains, operation)))

    @classmethod
    def with_choice(cls, code: NestedCode, gains: FloatArray, operation: Operation, choice: Choice) -> Self:
        designed = design.choose(code, *cls._frames(choice, gains, operation))
        return cls._of(_Choices(*choice, *designed), gains, operation)

    @classmethod
    def tuned(cls, code: NestedCode, gains: FloatArray, operation: Operation, choice: Choice) -> Self:
        tuned = tuning.tune(code, cls._frames(choice, gains, operation))
        return cls._of(_Choices(*choice, *tuned), gains, operation)

    @classmethod
    def _frames(cls, choice: Choice, gains: FloatArray, operation: Operation) -> tuning.Frames:
        views = zip((choice.k, choice.t), cls._views(choice.beta, gains), strict=True)
        forms = np.stack([noise_form(a, operation.snr, *view, quantized=True) for a, view in views], axis=1)
        side = _side_information(choice.beta, gains, operation.snr)
        return tuning.Frames(np.ascontiguousarray(forms), side, _link_snr(gains, operation))

    @classmethod
    def _of(cls, choices: _Choices, gains: FloatArray, operation: Operation) -> Self:
        beta, k, t, m, margin, hazard = choices
        side = _side_information(beta, gains, operation.snr)
        distortion = _distortion(side.s, choices.fidelity)
        beta = np.column_stack([beta[:, :2], beta[:, 2] * (m > 1)])
        compression = Compression(m, margin, side.predictor, distortion, beta[:, 2] * gains[:, 4])
        return cls(beta, *cls._receivers(beta, k, t, gains, operation.snr, distortion), compression, hazard)

    @property
    def groups(self) -> IntArray:
        return self.compression.m

    def hazard(self, code: NestedCode) -> FloatArray:
        return self.total_hazard

    def expected_errors(self, code: NestedCode, gains: FloatArray, operation: Operation) -> FloatArray:
        frames = self._frames(Choice(self.beta, self.for_k.equation, self.for_t.equation), gains, operation)
        return tuning.expected_errors(code, frames, self.compression.m, self.compression.margin)

    def summary(self) -> dict[str, Any]:
        m, margin, _, distortion, _ = (field[0].item() for field in self.compression)
        return super().summary() | {"m": m} | ({"margin": margin, "distortion": distortion} if m > 1 else {})

    def deliver(self, modem: Modem, messages: Messages, heard: Heard) -> Delivery:
        y_r, y_d = heard.at_relay, heard.at_destination
        if self.compression.m[0] > 1:
            copy, link_errors, overloads = convey(modem, self.compression, self.beta[:, 2], y_r, y_d)
        else:
            copy, link_errors = np.zeros_like(y_d), np.zeros(len(y_d), np.bool_)
            overloads = link_errors
        solved = self.force_integers(modem, messages, heard, y_d, copy)
        steps = solved.steps | {"link_errors": link_errors, "overloads": overloads}
        return Delivery(solved.messages, steps, excused=link_errors | overloads)


class SeparateCompress(CompressAndCompute):
    """St-CoD with real lattice Wyner-Ziv coding."""

    analytic = "st-cod"
    joint = False


@dataclasses.dataclass(frozen=True)
class IdealCompress(_Compress):
    """CoD with the paper's Gaussian test channel in place of the second slot: the copy is ``y_r + d``."""

    analytic = "cod"
    steps = ("equation_errors",)
    quantized = False

    distortion: FloatArray

    @classmethod
    def with_choice(cls, code: NestedCode, gains: FloatArray, operation: Operation, choice: Choice) -> Self:
        beta, k, t = choice
        distortion = _distortion(_side_information(beta, gains, operation.snr).s, _link_snr(gains, operation))
        return cls(beta, *cls._receivers(beta, k, t, gains, operation.snr, distortion), distortion)

    def deliver(self, modem: Modem, messages: Messages, heard: Heard) -> Delivery:
        alive = np.isfinite(self.distortion)
        weights = np.stack([alive, np.sqrt(np.where(alive, self.distortion, 0))], axis=1)
        copy = weighted_sum(weights, heard.at_relay, modem.gaussian())
        return self.force_integers(modem, messages, heard, heard.at_destination, copy)


class IdealSeparateCompress(IdealCompress):
    """St-CoD with the paper's Gaussian test channel."""

    analytic = "st-cod"
    joint = False
