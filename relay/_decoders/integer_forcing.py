"""Integer forcing: decode the best independent equations side by side, and solve them.

With C = (I + snr Hᴴ H)⁻¹, the equation a is decoded in the noise a C aᴴ (Zhan, Nazer, Erez and Gastpar,
2014). The worst equation sets the rate. The other decoders are subclasses that change one step or two.
"""

from collections.abc import Sequence

import numpy as np

from lattice._internal import Ring, successive_minima
from lattice._kernel.arrays import FieldArray, FloatArray, IntArray
from relay._core.decoding.mmse import mmse_factors
from relay._core.decoding.signals import Decoding, Signals
from relay._core.modem.general import Modem
from relay._core.norms import norms
from relay._core.receivers import Receiver, receiver_from
from relay._core.records import Claim, Delivery
from relay._core.setup import Setup


class IntegerForcing:
    """A built-in decoder, for any number of users and signals."""

    #: Whether importance sampling can follow its decisions.
    is_tracked = True
    #: Whether the search for few errors may choose its equations.
    takes_any_equations = True

    def noises(self, amplitudes: FieldArray, ring: Ring) -> tuple[FloatArray, FieldArray]:
        """Return the noise of each step relative to P, shape ``(frames, users)``, with the best equations.

        The decoder's rate in one slot is ½ log₂(1 / the largest noise).
        """
        root = mmse_factors(amplitudes)[1]
        equations = successive_minima(root, root.shape[1], ring.generator, 1)
        return norms(equations @ root).sum(axis=2), equations

    def receivers(self, signals: Signals, equations: FieldArray) -> list[Receiver]:
        """Return the receiver of each step, for equations of the shape ``(frames, users, users)``."""
        for_signals, root = mmse_factors(signals.amplitudes)
        errors = equations @ root
        scaling, of_users = signals.for_y(errors @ for_signals), errors @ root.conj().swapaxes(1, 2)
        return receiver_from(equations, scaling, norms(errors).sum(axis=2), of_users)

    def plan(
        self, setup: Setup, node: str, signals: Signals, equations: FieldArray
    ) -> tuple[list[Receiver], Decoding]:
        """Prepare to decode every message."""
        return self.receivers(signals, equations), Decoding(self, node, signals)

    def decode(
        self,
        modem: Modem,
        decoding: Decoding,
        receivers: Sequence[Receiver],
        heard: Sequence[FloatArray],
        dithers: Sequence[FloatArray],
    ) -> Delivery:
        """Decode every message, and count the step ``equation_errors``."""
        return solved(modem, receivers, [modem.compute(receiver, heard, dithers) for receiver in receivers])

    def as_sent(self, modem: Modem, user: int, signal: FloatArray, back: bool) -> FloatArray:
        """Return a codeword as this user sends it. All users have the same codebook."""
        return signal


def solved(modem: Modem, receivers: Sequence[Receiver], digits: Sequence[IntArray]) -> Delivery:
    """Solve the receivers' equations for the messages, given the digits that were decoded for each."""
    equations = np.stack([receiver.equation for receiver in receivers], axis=1)
    claims = [Claim(receiver.equation, one) for receiver, one in zip(receivers, digits, strict=True)]
    return Delivery(tuple(modem._book.solve(equations, digits)[0]), {"equation_errors": claims})  # noqa: SLF001


def each_user_alone(amplitudes: FieldArray, ring: Ring) -> FieldArray:
    """Return the identity matrix for each frame: the equations that are one message each."""
    return np.tile(np.eye(amplitudes.shape[2], dtype=ring.dtype), (len(amplitudes), 1, 1))


DECODER = IntegerForcing()
