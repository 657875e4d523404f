"""The gains of many frames, under the names of their links."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from channel._core.kinds import FieldArray
from channel._core.network import RELAY_CHANNEL, Network


@dataclasses.dataclass(frozen=True, eq=False)
class Links:
    """The gains of a batch of frames, as a scheme reads them.

    Args:
        table: shape ``(frames, 5)``, with the columns ``ar, br, ad, bd, rd``; real or complex.
        network: the network whose links the columns are; by default the relay channel.

    >>> links = Links(np.array([[1.0, 1.0, 1.0, 2.0, 1.5]]))
    >>> links.direct.tolist(), links.from_relay.tolist()
    ([[1.0, 2.0]], [1.5])
    """

    table: FieldArray
    network: Network = dataclasses.field(default=RELAY_CHANNEL, repr=False)

    def between(self, senders: Sequence[str], receiver: str) -> FieldArray:
        """Return the gains from some nodes to one receiver.

        Args:
            senders: the names of the sending nodes. The relay channel has ``a``, ``b``, ``r`` and ``d``.
            receiver: the name of the receiving node.

        Returns:
            An array of shape ``(frames, antennas, senders)``, as ``relay.Receiver.for_signals`` takes it.
        """
        return self.table[:, self.network.columns(senders, receiver)]

    @property
    def to_relay(self) -> FieldArray:
        """The gains from A and B to the relay, shape ``(frames, 2)``."""
        return self.table[:, 0:2]

    @property
    def direct(self) -> FieldArray:
        """The gains from A and B to the destination, shape ``(frames, 2)``."""
        return self.table[:, 2:4]

    @property
    def from_relay(self) -> FieldArray:
        """The gain from the relay to the destination, shape ``(frames,)``."""
        return self.table[:, 4]

    @property
    def is_complex(self) -> bool:
        """Whether the channel is complex."""
        return self.table.dtype.kind == "c"

    def with_relay_link(self, gain: FieldArray | float) -> Self:
        """Return a copy of these links with another gain from the relay to the destination.

        Args:
            gain: the new ``from_relay``; one number, or one for each frame.
        """
        table = self.table.copy()
        table[:, 4] = gain
        return type(self)(table, self.network)

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, frames: slice | NDArray[np.int64] | NDArray[np.bool_]) -> Self:
        return type(self)(self.table[frames], self.network)


class Draw(NamedTuple):
    """The true gains of some frames, and the estimates of them that the nodes know.

    ``error_variance`` is the variance of the estimation error in each gain.
    """

    true: Links
    known: Links
    error_variance: float = 0.0

    def take(self, frames: slice | NDArray[np.int64] | NDArray[np.bool_]) -> Draw:
        """The links of some of the frames."""
        return Draw(self.true[frames], self.known[frames], self.error_variance)
