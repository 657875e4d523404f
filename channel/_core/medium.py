"""The medium: one batch of frames on a network. The noise has the variance N = 1, so P is the SNR."""

from collections.abc import Callable, Mapping

import numpy as np

from channel._core.account import Account
from channel._core.kinds import FieldArray, FloatArray
from channel._core.laws import NoiseSource
from channel._core.links import Links


def _mix(weights: FieldArray, *signals: FloatArray) -> FloatArray:
    """The sum of ``weights[..., i] * signals[i]``. Complex weights act on pairs of coordinates."""
    terms = [weights[..., i, None] * signal.view(weights.dtype) for i, signal in enumerate(signals)]
    return np.sum(terms, axis=0).view(np.float64)


class Medium:
    """Adds up the signals and the noise that each receiver hears.

    Args:
        links: the gains, with a row for each frame or one row for all.
        mix: a faster way to form weighted sums of signals, if the caller has one.
        noise: the noise's standard deviation, for receivers that scale their input. It has the shape
            ``(frames, slots)``. A transmission uses the column of its sender's first slot.

    Attributes:
        account: None, or after ``open_account`` the slots and the power that have been used.
    """

    def __init__(
        self, links: Links, mix: Callable[..., FloatArray] = _mix, noise: FloatArray | None = None
    ) -> None:
        self.network, self._mix, gains = links.network, mix, links.table
        deviations = np.ones((*gains.shape[:-1], len(self.network.slots))) if noise is None else noise
        self._table = np.concatenate([gains, deviations], axis=-1)
        self._weights: dict[tuple[tuple[str, ...], str], list[FieldArray]] = {}
        self.account: Account | None = None

    def open_account(self) -> Account:
        """Start counting the slots and the power of all later transmissions. This costs a pass per signal."""
        self.account = Account()
        return self.account

    def send(
        self, slot: int, signals: Mapping[str, FloatArray], rng: NoiseSource
    ) -> dict[str, list[FloatArray]]:
        """Send these nodes' signals in a slot, and return each receiver's signals, one for each antenna."""
        if self.account:
            self.account.charge(slot, signals)
        sent = list(signals.values())
        return {
            receiver: [
                self._mix(weights, *sent, rng.standard_normal(sent[0].shape))
                for weights in self._weights_for(tuple(signals), receiver)
            ]
            for receiver in self.network.slots[slot].receivers
        }

    def _weights_for(self, senders: tuple[str, ...], receiver: str) -> list[FieldArray]:
        """For each antenna, the weights of the senders' signals and of the noise."""
        if (senders, receiver) not in self._weights:
            noise = len(self.network.links) + self.network.slot_of(senders[0])
            antennas = self.network.columns(senders, receiver)
            self._weights[senders, receiver] = [self._table.take([*one, noise], axis=-1) for one in antennas]
        return self._weights[senders, receiver]
