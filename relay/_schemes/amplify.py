"""Amplify-and-forward, with an integer-forcing receiver."""

import dataclasses
from typing import Self

import numpy as np

from lattice import NestedCode
from lattice._kernel.arrays import FloatArray
from relay._link.modem import Modem
from relay._link.receivers import joint_receiver
from relay._link.rowwise import Messages, weighted_sum
from relay._link.scheme import Choice, Delivery, Heard, Operation, Scheme


@dataclasses.dataclass(frozen=True)
class AmplifyAndForward(Scheme):
    """The relay sends ``gamma y_r``; the destination decodes two equations from both slots together."""

    analytic = "af"
    steps = ("equation_errors",)

    gamma: FloatArray

    @classmethod
    def with_choice(cls, code: NestedCode, gains: FloatArray, operation: Operation, choice: Choice) -> Self:
        beta, k, t = choice
        snr, to_relay, direct = operation.snr, beta[:, :2] * gains[:, :2], beta[:, :2] * gains[:, 2:4]
        gamma = beta[:, 2:] * np.sqrt(snr / (1 + snr * np.square(to_relay).sum(axis=1, keepdims=True)))
        through = gamma * gains[:, 4:]
        weight = 1 / (1 + through[:, 0] ** 2)  # the relay's noise arrives too
        for_k, for_t = (joint_receiver(a, snr, direct, through * to_relay, weight) for a in (k, t))
        return cls(beta, for_k, for_t, gamma)

    def deliver(self, modem: Modem, messages: Messages, heard: Heard) -> Delivery:
        second_slot = modem.forward(weighted_sum(self.gamma, heard.at_relay))
        return self.force_integers(modem, messages, heard, heard.at_destination, second_slot)
