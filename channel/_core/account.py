"""Accounting for what the nodes send: the number of slots and the power that each frame uses."""

from collections.abc import Mapping

import numpy as np

from channel._core.kinds import FloatArray

_LARGEST_POWER = 1e100  # keeps sums finite


class Account:
    """Adds up the slots and the power that some frames use.

    The first slot always counts in full. In later slots, a channel use counts only if some node sends in it,
    so a scheme may divide a slot among several transmissions.

    Attributes:
        slots: the number of slots that each frame has taken.

    >>> account = Account()
    >>> account.charge(1, {"r": np.array([[2.0, 0.0], [0.0, 0.0]])})
    >>> account.slots.tolist(), account.powers()["r", 1].tolist()
    ([0.5, 0.0], [2.0, 0.0])
    """

    def __init__(self) -> None:
        self.slots: FloatArray = np.zeros(1)
        self._energy: dict[tuple[str, int], FloatArray] = {}
        self._on_air: dict[tuple[str, int], FloatArray] = {}

    def charge(self, slot: int, signals: Mapping[str, FloatArray]) -> None:
        """Record one transmission. ``signals`` maps each sender to its signal, of shape ``(frames, dim)``."""
        used = np.any([signal != 0 for signal in signals.values()], axis=0).mean(axis=1)
        self.slots = self.slots + np.maximum(used, slot == 0)
        for sender, signal in signals.items():
            with np.errstate(over="ignore"):
                energy = np.minimum(np.square(signal).mean(axis=1), _LARGEST_POWER)
            self._energy[sender, slot] = self._energy.get((sender, slot), 0) + energy
            self._on_air[sender, slot] = self._on_air.get((sender, slot), 0) + used

    def powers(self) -> dict[tuple[str, int], FloatArray]:
        """Each frame's mean power, for each sender and slot. The noise has the power 1."""
        return {key: energy / np.maximum(self._on_air[key], 1) for key, energy in self._energy.items()}
