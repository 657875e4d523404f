"""Compress at the relay and compute at the destination (the paper's Proposition 2, St-CoD, and CF)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from relay import Choice, Decoder, Delivery, Heard, Modem, Scheme, Setup, WynerZiv


def _plan_destination(
    setup: Setup, choice: Choice, distortion: NDArray[np.floating], joint: bool, quantized: bool
) -> tuple[Any, Any]:
    """Plan the decoder of y_d and the reconstruction, which holds the relay's noise and the distortion."""
    usual = WynerZiv.receivers(setup, choice, distortion, joint, quantized)
    gains = [choice.users * setup.links.direct, choice.users * setup.links.to_relay]
    return setup.plan_decoder("destination", usual, gains, [1, 1 / (1 + distortion)])


class CompressAndCompute(Scheme):
    """CoD with lattice Wyner-Ziv coding: the destination decodes from y_d and a reconstruction of y_r."""

    name = analytic = "cod"
    planners: tuple[str, ...] = ("errors", "rate")
    decoders = {"destination": Decoder.built_in}
    link_shares = (0.5, 0.2, 0.05, 0.0)  # a real code pays the lattice's losses
    #: Whether each equation uses both signals. Otherwise k uses only the reconstruction, and t only y_d.
    joint = True

    def choose(self, setup: Setup) -> Choice:
        choice, self.wyner_ziv = WynerZiv.with_largest_rate(setup, self.joint)
        return choice

    def plan(self, setup: Setup, choice: Choice) -> None:
        if not hasattr(self, "wyner_ziv"):  # the choice is not from ``choose``
            self.wyner_ziv = WynerZiv.design(setup, choice, self.joint)
        planned = _plan_destination(setup, choice, self.wyner_ziv.distortion, self.joint, quantized=True)
        (self.for_k, self.for_t), self.decoding = planned

    def groups(self) -> NDArray[np.int64]:
        return self.wyner_ziv.m

    def expected_errors(self, setup: Setup) -> NDArray[np.floating]:
        return self.wyner_ziv.expected_errors(setup, self.choice, self.joint)

    def summary(self) -> dict[str, Any]:
        columns, code = super().summary(), self.wyner_ziv
        columns["beta"][2], columns["m"] = code.amplitude[0], code.m[0]
        if code.m[0] > 1:
            columns |= {"margin": code.margin[0], "distortion": code.distortion[0]}
        return columns

    def deliver(self, modem: Modem, heard: Heard) -> Delivery:
        reconstruction, link_errors, overloads = self.wyner_ziv.convey(modem, heard)
        signals = [heard.at_destination, reconstruction]
        solved = modem.decode([self.for_k, self.for_t], signals, heard.dithers, self.decoding)
        steps = {"link_errors": link_errors, "overloads": overloads, **solved.steps}
        return Delivery(solved.messages, steps, excused=link_errors | overloads)


class SeparateCompress(CompressAndCompute):
    """St-CoD with lattice Wyner-Ziv coding."""

    name = analytic = "st-cod"
    planners = ("errors", "rate")
    joint = False


class CompressAndForward(CompressAndCompute):
    """Compress-and-forward: the same lattice Wyner-Ziv coding, and a destination that decodes jointly."""

    name = analytic = "cf"
    equations_from = "cod"
    planners = ("rate",)
    decoders = {"destination": ("joint",)}


class IdealCompress(Scheme):
    """CoD with the paper's Gaussian test channel in place of the second slot: y_r arrives as ``y_r + d``."""

    name, analytic = "cod-ideal", "cod"
    planners = ("errors", "rate")
    predictable = True
    decoders = {"destination": Decoder.built_in}
    joint = True

    def plan(self, setup: Setup, choice: Choice) -> None:
        distortion = WynerZiv.ideal_distortion(setup, choice)
        planned = _plan_destination(setup, choice, distortion, self.joint, quantized=False)
        (self.for_k, self.for_t), self.decoding = planned
        alive = np.isfinite(distortion)
        self.weights = np.stack([alive, np.sqrt(np.where(alive, distortion, 0))], axis=1)

    def deliver(self, modem: Modem, heard: Heard) -> Delivery:
        reconstruction = modem.mix(self.weights, heard.at_relay, modem.gaussian())
        signals = [heard.at_destination, reconstruction]
        return modem.decode([self.for_k, self.for_t], signals, heard.dithers, self.decoding)


class IdealSeparateCompress(IdealCompress):
    """St-CoD with the paper's Gaussian test channel."""

    name, analytic = "st-cod-ideal", "st-cod"
    planners = ("errors", "rate")
    predictable = True
    joint = False
