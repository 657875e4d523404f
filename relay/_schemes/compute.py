"""Compute-and-forward at the relay (Proposition 1)."""

import dataclasses
from typing import Self

from lattice import NestedCode
from lattice._kernel.arrays import FloatArray
from relay._link.modem import Modem
from relay._link.receivers import Receiver, receiver, single_user_receiver
from relay._link.rowwise import Messages, differ
from relay._link.scheme import Choice, Claim, Delivery, Heard, Operation, Scheme


@dataclasses.dataclass(frozen=True)
class ComputeAndForward(Scheme):
    """The relay decodes the equation k and sends it on, right or wrong; the destination decodes t itself."""

    analytic = "cof"
    steps = ("relay_errors", "direct_errors", "forward_errors")

    for_relay: Receiver

    @classmethod
    def with_choice(cls, code: NestedCode, gains: FloatArray, operation: Operation, choice: Choice) -> Self:
        beta, k, t = choice
        return cls(
            beta,
            for_k=receiver(k, operation.snr, beta[:, :2] * gains[:, :2]),
            for_t=receiver(t, operation.snr, beta[:, :2] * gains[:, 2:4]),
            for_relay=single_user_receiver(operation.snr, beta[:, 2] * gains[:, 4]),
        )

    def deliver(self, modem: Modem, messages: Messages, heard: Heard) -> Delivery:
        code, k, t = modem.code, self.for_k.equation, self.for_t.equation

        at_relay = modem.compute(code, self.for_k, (heard.at_relay,), heard.dithers)
        dither = modem.dither(code)
        second_slot = modem.forward(modem.transmit(code, at_relay, dither, self.beta[:, 2]))

        with_k = modem.compute(code, self.for_relay, (second_slot,), (dither,))
        with_t = modem.compute(code, self.for_t, (heard.at_destination,), heard.dithers)
        return Delivery(
            messages.solve(k, t, with_k, with_t),
            {
                "relay_errors": [Claim(k, at_relay)],
                "direct_errors": [Claim(t, with_t)],
                "forward_errors": differ(at_relay, with_k),
            },
        )
