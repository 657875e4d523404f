"""Amplify-and-forward."""

import numpy as np

from relay import Choice, Decoder, Delivery, Heard, Modem, Receiver, Scheme, Setup


class AmplifyAndForward(Scheme):
    """The relay sends ``gamma y_r``; the destination decodes both messages from both slots together."""

    name = analytic = "af"
    planners = ("errors", "rate")
    predictable = True
    decoders = {"destination": Decoder.built_in}

    def plan(self, setup: Setup, choice: Choice) -> None:
        to_relay, direct = choice.users * setup.links.to_relay, choice.users * setup.links.direct
        power_heard = 1 + setup.snr * np.square(np.abs(to_relay)).sum(axis=1)
        self.gamma = choice.relay * np.sqrt(setup.snr / power_heard)

        through = self.gamma * setup.links.from_relay
        relayed = through[:, None] * to_relay
        weight = 1 / (1 + np.abs(through) ** 2)  # the relay's noise arrives too
        usual = [
            Receiver.for_two_signals(a, setup.snr, direct, relayed, weight) for a in (choice.k, choice.t)
        ]
        (self.for_k, self.for_t), self.decoding = setup.plan_decoder(
            "destination", usual, [direct, relayed], [1, weight]
        )

    def deliver(self, modem: Modem, heard: Heard) -> Delivery:
        second_slot = modem.forward(modem.mix(self.gamma[:, None], heard.at_relay))
        signals = [heard.at_destination, second_slot]
        return modem.decode([self.for_k, self.for_t], signals, heard.dithers, self.decoding)
