"""Decode-and-forward with lattice receivers."""

import dataclasses
from typing import Self

import numpy as np

from lattice import NestedCode
from lattice._kernel.arrays import FloatArray, IntArray
from relay._link.error_model.facets import decoding_errors
from relay._link.modem import Modem
from relay._link.receivers import Receiver, receiver, single_user_receiver
from relay._link.rowwise import DIFFERENCE, Messages, differ, weighted_sum
from relay._link.scheme import Choice, Claim, Delivery, Heard, Operation, Scheme


@dataclasses.dataclass(frozen=True)
class DecodeAndForward(Scheme):
    """The relay decodes both messages, and sends that of the user whom the destination hears less well.

    No equation helps more. The destination cancels that user and decodes the other with the noise
    ``1 / (1 + snr max g²)``, and no equation decoded from y_d has less noise than that.
    """

    analytic = "df"
    steps = ("relay_errors", "direct_errors", "forward_errors")

    for_relay: Receiver
    for_stronger: Receiver
    weaker: IntArray
    weaker_gain: FloatArray

    @classmethod
    def with_choice(cls, code: NestedCode, gains: FloatArray, operation: Operation, choice: Choice) -> Self:
        beta, k, t = choice
        snr, to_relay, direct = operation.snr, beta[:, :2] * gains[:, :2], beta[:, :2] * gains[:, 2:4]
        frames, weaker = np.arange(len(gains)), np.abs(direct).argmin(axis=1)
        return cls(
            beta,
            for_k=receiver(k, snr, to_relay),
            for_t=receiver(t, snr, to_relay),
            for_relay=single_user_receiver(snr, beta[:, 2] * gains[:, 4]),
            for_stronger=single_user_receiver(snr, direct[frames, 1 - weaker]),
            weaker=weaker,
            weaker_gain=direct[frames, weaker],
        )

    @property
    def groups(self) -> IntArray:
        return self.weaker

    def expected_errors(self, code: NestedCode, gains: FloatArray, operation: Operation) -> FloatArray:
        """The relay solves for the weaker user alone, so it may not need one of its equations."""
        errors = decoding_errors(code, self.for_relay) + decoding_errors(code, self.for_stronger)
        frames, moduli = np.arange(len(self.weaker)), np.unique(code.moduli)
        for own, other in ((self.for_k, self.for_t), (self.for_t, self.for_k)):
            factor = other.equation[frames, 1 - self.weaker]  # of this equation, in Cramer's rule
            errors += decoding_errors(code, own) * (factor[:, None] % moduli).any(axis=1)
        return errors

    def deliver(self, modem: Modem, messages: Messages, heard: Heard) -> Delivery:
        code, weaker = modem.code, int(self.weaker[0])

        at_relay = self.force_integers(modem, messages, heard, heard.at_relay)
        dither = modem.dither(code)
        second_slot = modem.forward(modem.transmit(code, at_relay.messages[weaker], dither, self.beta[:, 2]))

        relayed = modem.compute(code, self.for_relay, (second_slot,), (dither,))
        echo = modem.transmit(code, relayed, heard.dithers[weaker], self.weaker_gain)
        alone = weighted_sum(DIFFERENCE, heard.at_destination, echo)
        stronger = modem.compute(code, self.for_stronger, (alone,), (heard.dithers[1 - weaker],))
        return Delivery(
            (stronger, relayed) if weaker else (relayed, stronger),
            {
                "relay_errors": at_relay.steps["equation_errors"],
                "direct_errors": [Claim(np.array([[weaker, 1 - weaker]]), stronger)],
                "forward_errors": differ(at_relay.messages[weaker], relayed),
            },
        )
