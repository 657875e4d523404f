"""Decode-and-forward with lattice receivers."""

import numpy as np
from numpy.typing import NDArray

from relay import Choice, Claim, Delivery, Heard, Modem, Receiver, Scheme, Setup


class DecodeAndForward(Scheme):
    """The relay decodes both messages, and sends that of the user whom the destination hears less well.

    No equation helps more. The destination cancels that user and decodes the other with the noise
    ``1 / (1 + snr max g²)``, and no equation decoded from y_d has less noise than that.
    """

    name = analytic = "df"

    def plan(self, setup: Setup, choice: Choice) -> None:
        to_relay, direct = choice.users * setup.links.to_relay, choice.users * setup.links.direct
        frames = np.arange(len(direct))
        self.weaker = np.abs(direct).argmin(axis=1)  # 0 for A, and 1 for B
        self.weaker_gain = direct[frames, self.weaker]
        self.for_k = Receiver.for_equation(choice.k, setup.snr, to_relay)
        self.for_t = Receiver.for_equation(choice.t, setup.snr, to_relay)
        self.for_link = Receiver.for_codeword(setup.snr, choice.relay * setup.links.from_relay)
        self.for_stronger = Receiver.for_codeword(setup.snr, direct[frames, 1 - self.weaker])

    def groups(self) -> NDArray[np.int64]:
        return self.weaker

    def expected_errors(self, setup: Setup) -> NDArray[np.floating]:
        if not setup.thorough:
            return super().expected_errors(setup)
        # The relay solves for the weaker user alone, so it may not need one of its equations.
        errors = setup.expected_errors(self.for_link) + setup.expected_errors(self.for_stronger)
        frames, moduli = np.arange(len(self.weaker)), np.unique(setup.code.moduli)
        for own, other in ((self.for_k, self.for_t), (self.for_t, self.for_k)):
            factor = other.equation[frames, 1 - self.weaker]  # of this equation, in Cramer's rule
            errors += setup.expected_errors(own) * (factor[:, None] % moduli).any(axis=1)
        return errors

    def deliver(self, modem: Modem, heard: Heard) -> Delivery:
        weaker = int(self.weaker[0])

        at_relay = modem.force_integers(self.for_k, self.for_t, [heard.at_relay], heard.dithers)
        dither = modem.dither()
        second_slot = modem.forward(modem.transmit(at_relay.messages[weaker], dither, self.choice.relay))

        relayed = modem.compute(self.for_link, [second_slot], [dither])
        echo = modem.transmit(relayed, heard.dithers[weaker], self.weaker_gain)
        alone = modem.mix(np.array([[1.0, -1.0]]), heard.at_destination, echo)
        stronger = modem.compute(self.for_stronger, [alone], [heard.dithers[1 - weaker]])
        return Delivery(
            (stronger, relayed) if weaker else (relayed, stronger),
            {
                "relay_errors": at_relay.steps["equation_errors"],
                "direct_errors": [Claim(np.array([[weaker, 1 - weaker]]), stronger)],
                "forward_errors": modem.differ(at_relay.messages[weaker], relayed),
            },
        )
