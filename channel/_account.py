"""The account of what the nodes sent: how many slots each frame took, and how much power."""

from collections.abc import Mapping

import numpy as np

from channel._kinds import FloatArray

#: The entry of ``Account.usage`` that holds the slots. Every other entry is a sender's power.
SLOTS = "slots"
_LARGEST_POWER = 1e100  # keeps sums finite


class Account:
    """Adds up the slots and the power that some frames use.

    A channel use in which every sender is silent is not charged, so a scheme may share out a slot among
    several transmissions.

    >>> account = Account()
    >>> account.charge({"the relay": np.array([[2.0, 0.0], [0.0, 0.0]])})
    >>> {name: values.tolist() for name, values in account.usage().items()}
    {'slots': [0.5, 0.0], 'the relay': [2.0, 0.0]}
    """

    def __init__(self) -> None:
        self._slots: FloatArray = np.zeros(1)
        self._energy: dict[str, FloatArray] = {}
        self._on_air: dict[str, FloatArray] = {}

    def charge(self, signals: Mapping[str, FloatArray], whole_slot: bool = False) -> None:
        """Enter one transmission: each sender's signal, of the shape ``(frames, dim)``.

        With ``whole_slot``, the slot is charged even where all are silent.
        """
        used = np.any([signal != 0 for signal in signals.values()], axis=0).mean(axis=1)
        self._slots = self._slots + np.maximum(used, whole_slot)
        for sender, signal in signals.items():
            with np.errstate(over="ignore"):
                energy = np.minimum(np.square(signal).mean(axis=1), _LARGEST_POWER)
            self._energy[sender] = self._energy.get(sender, 0) + energy
            self._on_air[sender] = self._on_air.get(sender, 0) + used

    def usage(self) -> dict[str, FloatArray]:
        """For each frame, the ``SLOTS`` and each sender's mean power. The noise has the power 1."""
        powers = {name: energy / np.maximum(self._on_air[name], 1) for name, energy in self._energy.items()}
        return {SLOTS: self._slots} | powers
