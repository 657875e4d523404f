"""The single link: one user sends to one destination, in one slot, over a gain of 1."""

import numpy as np

from channel import Links
from channel._internal import Model, Network
from lattice import NestedCode
from relay import Choice, Delivery, Heard, Modem, Receiver, Scheme, Setup
from relay._core.options import MAX_LINK_DB
from relay._core.scenario import Scenario
from relay._simulation import Simulation

SINGLE_LINK = Network(
    users=("a",), relays=(), links=(Network.Link("a", "d"),), slots=(Network.Slot(("a",), ("d",)),)
)


class OneSender(Scheme):
    """The user sends at full power. The destination scales by the MMSE factor, and decodes."""

    planners = ("rate",)

    def choose(self, setup: Setup) -> Choice:
        frames = len(setup.links)
        equation = np.ones((frames, 1, 1), np.int64)
        return Choice(np.ones((frames, 1)), np.ones((frames, 0)), equation[:, :0], equation)

    def plan(self, setup: Setup, choice: Choice) -> None:
        self.receiver = Receiver.for_codeword(setup.snr, setup.links.between(["a"], "d")[:, 0, 0])

    def deliver(self, modem: Modem, heard: Heard) -> Delivery:
        return Delivery((modem.compute(self.receiver, [heard.at_destination], heard.dithers),))


def single_link(code: NestedCode, snr_db: float) -> Simulation:
    """The simulation of this code on the link."""
    if abs(snr_db) > MAX_LINK_DB:
        raise ValueError(f"the SNR must be from {-MAX_LINK_DB:g} to {MAX_LINK_DB:g} dB, not {snr_db:g}")
    channel = Model.fixed_at(Links(np.ones((1, 1)), SINGLE_LINK))
    return Simulation(OneSender(), Scenario(snr_db, (1.0,), channel=channel, code=code), None)
