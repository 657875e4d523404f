"""No relay: integer forcing on the direct links, with the second slot left empty."""

from typing import Self

from lattice import NestedCode
from lattice._kernel.arrays import FloatArray
from relay._link.modem import Modem
from relay._link.receivers import receiver
from relay._link.rowwise import Messages
from relay._link.scheme import Choice, Delivery, Heard, Operation, Scheme


class Direct(Scheme):
    """The destination decodes both equations from what it hears in the first slot."""

    analytic = "direct"
    steps = ("equation_errors",)

    @classmethod
    def with_choice(cls, code: NestedCode, gains: FloatArray, operation: Operation, choice: Choice) -> Self:
        beta, k, t = choice
        g = beta[:, :2] * gains[:, 2:4]
        return cls(beta, receiver(k, operation.snr, g), receiver(t, operation.snr, g))

    def deliver(self, modem: Modem, messages: Messages, heard: Heard) -> Delivery:
        return self.force_integers(modem, messages, heard, heard.at_destination)
