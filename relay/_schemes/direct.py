"""No relay: integer forcing on the direct links, with the second slot left empty."""

from relay import Choice, Delivery, Heard, Modem, Receiver, Scheme, Setup


class Direct(Scheme):
    """The destination decodes both equations from what it hears in the first slot."""

    name = analytic = "direct"
    planners = ("errors", "rate")
    predictable = True

    def plan(self, setup: Setup, choice: Choice) -> None:
        direct = choice.users * setup.links.direct
        self.for_k = Receiver.for_equation(choice.k, setup.snr, direct)
        self.for_t = Receiver.for_equation(choice.t, setup.snr, direct)

    def deliver(self, modem: Modem, heard: Heard) -> Delivery:
        return modem.force_integers(self.for_k, self.for_t, [heard.at_destination], heard.dithers)
