"""No relay: the destination decodes from the direct links, with the second slot left empty."""

from relay import Choice, Decoder, Delivery, Heard, Modem, Receiver, Scheme, Setup


class Direct(Scheme):
    """The destination decodes both messages from what it hears in the first slot."""

    name = analytic = "direct"
    planners = ("errors", "rate")
    predictable = True
    decoders = {"destination": Decoder.built_in}

    def plan(self, setup: Setup, choice: Choice) -> None:
        direct = choice.users * setup.links.direct
        usual = [Receiver.for_equation(equation, setup.snr, direct) for equation in (choice.k, choice.t)]
        (self.for_k, self.for_t), self.decoding = setup.plan_decoder("destination", usual, [direct])

    def deliver(self, modem: Modem, heard: Heard) -> Delivery:
        return modem.decode([self.for_k, self.for_t], [heard.at_destination], heard.dithers, self.decoding)
