"""A receiver's signals as a decoder plans for them, and the plan that it makes."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from lattice._kernel.arrays import FieldArray, FloatArray


class Signals(NamedTuple):
    """The signals y = H x + z at one receiver, where every user's x has the power P.

    Attributes:
        snr: P/N as a ratio.
        gains: H, including the users' amplitudes, shape ``(frames, signals, users)``.
        weights: 1 over the variance of z on each signal, shape ``(frames, signals)``. A signal with the
            weight 0 carries nothing.
    """

    snr: float
    gains: FieldArray
    weights: FloatArray

    @property
    def amplitudes(self) -> FieldArray:
        """The matrix A in W y = A x̃ + z̃, where W whitens the noise, and x̃ and z̃ have the variance 1."""
        return math.sqrt(self.snr) * np.sqrt(self.weights)[:, :, None] * self.gains

    def for_y(self, factors: FieldArray) -> FieldArray:
        """Turn rows of factors that estimate x̃ from W y into the factors that estimate x from y."""
        return math.sqrt(self.snr) * factors * np.sqrt(self.weights)[:, None, :]


class Decoding(NamedTuple):
    """A decoder's plan for some frames. A scheme keeps it as ``decoding``, and hands it to the modem.

    Attributes:
        decoder: the object whose ``decode`` the modem calls.
        node: where the decoder works, ``relay`` or ``destination``.
        signals: what the decoder will be given.
        extra: whatever else it has prepared. Every array in it has a row for each frame.
        is_uncorrelated: whether the noises of its steps are known to be uncorrelated.
    """

    decoder: Any
    node: str
    signals: Signals
    extra: Any = None
    is_uncorrelated: bool = False
