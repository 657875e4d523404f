"""No relay, and no interference: each user has one of the two slots."""

from typing import Any

import numpy as np

from relay import Choice, Claim, Delivery, Heard, Modem, Receiver, Scheme, Setup


class TimeDivision(Scheme):
    """A sends in slot 1 and B in slot 2, each at its power limit."""

    name = analytic = "tdma"
    planners = ("rate",)
    predictable = True

    def choose(self, setup: Setup) -> Choice:
        frames, field = len(setup.links), complex if setup.links.is_complex else int
        k, t = (np.tile(unit, (frames, 1)) for unit in np.eye(2, dtype=field))
        return Choice(np.sqrt(setup.limits[0]) * k, np.zeros(frames), k, t)

    def plan(self, setup: Setup, choice: Choice) -> None:
        self.in_second_slot = np.tile([0, np.sqrt(setup.limits[1])], (len(setup.links), 1))
        gains = (choice.users + self.in_second_slot) * setup.links.direct
        self.for_a = Receiver.for_codeword(setup.snr, gains[:, 0])
        self.for_b = Receiver.for_codeword(setup.snr, gains[:, 1])

    def summary(self) -> dict[str, Any]:
        columns = super().summary()
        columns["beta"][1] = self.in_second_slot[0, 1]
        return columns

    def deliver(self, modem: Modem, heard: Heard) -> Delivery:
        a = modem.compute(self.for_a, [heard.at_destination], heard.dithers[:1])
        b = modem.compute(self.for_b, [modem.users_send(self.in_second_slot)], heard.dithers[1:])
        return Delivery((a, b), {"direct_errors": [Claim(self.choice.k, a), Claim(self.choice.t, b)]})
