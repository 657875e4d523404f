"""Decode-and-forward with lattice receivers."""

import numpy as np
from numpy.typing import NDArray

from relay import Choice, Claim, Decoder, Delivery, Heard, Modem, Receiver, Scheme, Setup


class DecodeAndForward(Scheme):
    """The relay decodes both messages, and forwards the message of the user with the weaker direct link.

    Forwarding an equation could not do better. The destination cancels that user and decodes the other with
    the noise ``1 / (1 + snr max g²)``, and no equation decoded from y_d has less noise than that. A relay
    that does not know the direct links sends the user whom it hears better itself.
    """

    name = analytic = "df"
    planners = ("errors", "rate")
    predictable = True
    decoders = {"relay": Decoder.built_in}

    def plan(self, setup: Setup, choice: Choice) -> None:
        to_relay, direct = choice.users * setup.links.to_relay, choice.users * setup.links.direct
        frames = np.arange(len(direct))
        if setup.knowledge == "all":
            self.relayed = np.abs(direct).argmin(axis=1)  # 0 for A, and 1 for B
        else:
            self.relayed = np.abs(to_relay).argmax(axis=1)
        self.relayed_gain = direct[frames, self.relayed]
        usual = [Receiver.for_equation(equation, setup.snr, to_relay) for equation in (choice.k, choice.t)]
        (self.for_k, self.for_t), self.decoding = setup.plan_decoder("relay", usual, [to_relay])
        self.for_link = Receiver.for_codeword(setup.snr, choice.relay * setup.links.from_relay)
        self.for_other = Receiver.for_codeword(setup.snr, direct[frames, 1 - self.relayed])

    def groups(self) -> NDArray[np.int64]:
        return self.relayed

    def expected_errors(self, setup: Setup) -> NDArray[np.floating]:
        in_turn = setup.decoder == "successive"
        if not in_turn and (self.decoding or not setup.thorough):
            return super().expected_errors(setup)
        # The relay solves for the relayed user alone, so it may not need one of its equations.
        errors = setup.expected_errors(self.for_link) + setup.expected_errors(self.for_other)
        frames, moduli = np.arange(len(self.relayed)), np.unique(setup.code.moduli)
        for own, second in ((self.for_k, self.for_t), (self.for_t, self.for_k)):
            factor = second.equation[frames, 1 - self.relayed]  # of this equation, in Cramer's rule
            matters = (factor.real[:, None] % moduli + factor.imag[:, None] % moduli).any(axis=1)
            errors += setup.expected_errors(own) * (matters | (in_turn and own is self.for_k))  # t needs k
        return errors

    def deliver(self, modem: Modem, heard: Heard) -> Delivery:
        relayed = int(self.relayed[0])

        at_relay = modem.decode([self.for_k, self.for_t], [heard.at_relay], heard.dithers, self.decoding)
        dither = modem.dither()
        second_slot = modem.forward(modem.transmit(at_relay.messages[relayed], dither, self.choice.relay))

        arrived = modem.compute(self.for_link, [second_slot], [dither])
        echo = modem.as_sent(relayed, modem.transmit(arrived, heard.dithers[relayed], self.relayed_gain))
        alone = modem.mix(np.array([[1.0, -1.0]]), heard.at_destination, echo)
        alone = modem.as_sent(1 - relayed, alone, back=True)
        other = modem.compute(self.for_other, [alone], [heard.dithers[1 - relayed]])
        return Delivery(
            (other, arrived) if relayed else (arrived, other),
            {
                "relay_errors": at_relay.steps["equation_errors"],
                "direct_errors": [Claim(np.array([[relayed, 1 - relayed]]), other)],
                "forward_errors": modem.differ(at_relay.messages[relayed], arrived),
            },
        )
