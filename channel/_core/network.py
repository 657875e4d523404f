"""A network: its nodes, their antennas, its slots, and who hears whom."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from channel._core.kinds import FieldArray
from channel._core.laws import NoiseSource, draw
from lattice._kernel.checks import from_db


class _Link(NamedTuple):
    sender: str
    receiver: str
    antenna: int = 0


class _Slot(NamedTuple):
    senders: tuple[str, ...]
    receivers: tuple[str, ...]


@dataclasses.dataclass(frozen=True)
class Network:
    """The shape of a channel, without its gains.

    Attributes:
        users: the nodes that have a message. They all send in the first slot.
        relays: the other nodes that send. Power limits are listed for the users, and then for the relays.
        links: ``Link(sender, receiver, antenna)`` for each column of a table of gains. A sender has one
            antenna, and a receiver may have several.
        slots: ``Slot(senders, receivers)`` for each slot of a frame, with the nodes that may send in it.

    >>> RELAY_CHANNEL.names, RELAY_CHANNEL.columns(("a", "b"), "d")
    (('ar', 'br', 'ad', 'bd', 'rd'), [[2, 3]])
    """

    Link = _Link
    Slot = _Slot

    users: tuple[str, ...]
    relays: tuple[str, ...]
    links: tuple[_Link, ...] = dataclasses.field(repr=False)  # they would swamp the signature of Links
    slots: tuple[_Slot, ...] = dataclasses.field(repr=False)

    @property
    def senders(self) -> tuple[str, ...]:
        return self.users + self.relays

    @functools.cached_property
    def names(self) -> tuple[str, ...]:
        """The name of each link, such as ``ar``. Further antennas are numbered from 2."""
        return tuple(f"{s}{r}{antenna + 1 if antenna else ''}" for s, r, antenna in self.links)

    @functools.cached_property
    def sender_of_link(self) -> list[int]:
        """For each link, the index of its sender in ``senders``."""
        return [self.senders.index(link.sender) for link in self.links]

    def slot_of(self, sender: str) -> int:
        """The first slot in which this node may send, counted from 0."""
        return next(number for number, slot in enumerate(self.slots) if sender in slot.senders)

    def title_of(self, sender: str) -> str:
        """Return the node's name for error messages, such as "A" or "the relay"."""
        if sender in self.users:
            return sender.upper()
        return "the relay" if len(self.relays) == 1 else f"the relay {sender}"

    def columns(self, senders: Sequence[str], receiver: str) -> list[list[int]]:
        """For each antenna of the receiver, the columns that hold its gains from these senders."""
        antennas = sorted({link.antenna for link in self.links if link.receiver == receiver})
        return [[self.links.index(_Link(sender, receiver, i)) for sender in senders] for i in antennas]

    def draw(self, law: str, variances_db: ArrayLike, rng: NoiseSource, count: int) -> FieldArray:
        """``count`` rows of independent gains, with this fading law and these mean powers in dB."""
        return draw(law, rng, count, len(self.links)) * np.sqrt(from_db(variances_db))


#: The paper's channel. In slot 2 the users may send in the relay's place.
RELAY_CHANNEL = Network(
    users=("a", "b"),
    relays=("r",),
    links=(_Link("a", "r"), _Link("b", "r"), _Link("a", "d"), _Link("b", "d"), _Link("r", "d")),
    slots=(_Slot(("a", "b"), ("r", "d")), _Slot(("r", "a", "b"), ("d",))),
)
