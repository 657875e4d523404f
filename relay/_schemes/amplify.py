"""Amplify-and-forward, with an integer-forcing receiver."""

import numpy as np

from relay import Choice, Delivery, Heard, Modem, Receiver, Scheme, Setup


class AmplifyAndForward(Scheme):
    """The relay sends ``gamma y_r``; the destination decodes two equations from both slots together."""

    name = analytic = "af"
    planners = ("errors", "rate")
    predictable = True

    def plan(self, setup: Setup, choice: Choice) -> None:
        to_relay, direct = choice.users * setup.links.to_relay, choice.users * setup.links.direct
        power_heard = 1 + setup.snr * np.square(np.abs(to_relay)).sum(axis=1)
        self.gamma = choice.relay * np.sqrt(setup.snr / power_heard)

        through = self.gamma * setup.links.from_relay
        relayed = through[:, None] * to_relay
        weight = 1 / (1 + np.abs(through) ** 2)  # the relay's noise arrives too
        self.for_k = Receiver.for_two_signals(choice.k, setup.snr, direct, relayed, weight)
        self.for_t = Receiver.for_two_signals(choice.t, setup.snr, direct, relayed, weight)

    def deliver(self, modem: Modem, heard: Heard) -> Delivery:
        second_slot = modem.forward(modem.mix(self.gamma[:, None], heard.at_relay))
        return modem.force_integers(
            self.for_k, self.for_t, [heard.at_destination, second_slot], heard.dithers
        )
