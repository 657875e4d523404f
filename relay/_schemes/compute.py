"""Compute-and-forward at the relay (the paper's Proposition 1)."""

from relay import Choice, Claim, Delivery, Heard, Modem, Receiver, Scheme, Setup


class ComputeAndForward(Scheme):
    """The relay decodes the equation k and sends it on, right or wrong; the destination decodes t itself."""

    name = analytic = "cof"
    planners = ("errors", "rate")
    predictable = True
    decoders = {"relay": ("integer-forcing",), "destination": ("integer-forcing", "successive")}

    def plan(self, setup: Setup, choice: Choice) -> None:
        self.for_k = Receiver.for_equation(choice.k, setup.snr, choice.users * setup.links.to_relay)
        self.for_t = Receiver.for_equation(choice.t, setup.snr, choice.users * setup.links.direct)
        self.for_link = Receiver.for_codeword(setup.snr, choice.relay * setup.links.from_relay)
        self.decoding = setup.plan_equations(choice)  # None, unless the user chose a decoder

    def deliver(self, modem: Modem, heard: Heard) -> Delivery:
        k, t = self.choice.k, self.choice.t

        at_relay = modem.decode_equation("relay", self.for_k, heard, self.decoding)
        dither = modem.dither()
        second_slot = modem.forward(modem.transmit(at_relay, dither, self.choice.relay))

        with_k = modem.compute(self.for_link, [second_slot], [dither])
        with_t = modem.decode_equation("destination", self.for_t, heard, self.decoding, known=with_k)
        return Delivery(
            modem.solve(k, t, with_k, with_t),
            {
                "relay_errors": [Claim(k, at_relay)],
                "direct_errors": [Claim(t, with_t)],
                "forward_errors": modem.differ(at_relay, with_k),
            },
        )
