"""What every node can do with a nested code: dither, transmit, and decode an equation."""

import math
from typing import Protocol

import numpy as np

from channel._slots import Slots
from lattice import NestedCode
from lattice._internal import detect_digits, lift, unscaled
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray
from relay._link.receivers import Receiver
from relay._link.rowwise import DIFFERENCE, weighted_sum


class RandomSource(Protocol):
    """What a simulation needs of a generator such as ``numpy.random.Generator``."""

    def random(self, size: tuple[int, ...], /) -> FloatArray: ...

    def standard_normal(self, size: tuple[int, ...], /) -> FloatArray: ...


class Modem:
    """The nodes' tools for one chunk of frames. It holds neither messages nor noise.

    Attributes:
        code: the users' code.
        stalled: the frames in which an iterative decoder did not converge.
    """

    def __init__(self, code: NestedCode, snr: float, slots: Slots, frames: int, rng: RandomSource) -> None:
        self.code, self.frames = code, frames
        self.stalled: BoolArray = np.zeros(frames, np.bool_)
        self.snr, self._slots, self._rng = snr, slots, rng

    def dither(self, code: NestedCode) -> FloatArray:
        """A fresh dither for each frame, known to all nodes."""
        return code.dither(self._rng, self.frames)

    def gaussian(self) -> FloatArray:
        """Fresh unit Gaussian vectors, for an idealised step."""
        return self._rng.standard_normal((self.frames, self.code.dim))

    def transmit(
        self, code: NestedCode, digits: IntArray, dither: FloatArray, beta: FloatArray
    ) -> FloatArray:
        """``beta ([v − u] mod Λ)``, with Λ scaled to the second moment P."""
        shape, scale = unscaled(code.coarse)  # the scale joins the two sums, which saves passes over the data
        point = weighted_sum(DIFFERENCE / scale, lift(code, digits), dither)
        gain = beta[:, None] * (scale * self._amplitude(code))
        return weighted_sum(gain * DIFFERENCE, point, shape.quantize(point))

    def forward(self, xr: FloatArray) -> FloatArray:
        """What the destination hears when the relay sends ``xr`` in the second slot."""
        return self._slots.second(xr, self._rng)

    def compute(
        self,
        code: NestedCode,
        receiver: Receiver,
        heard: tuple[FloatArray, ...],
        dithers: tuple[FloatArray, ...],
    ) -> IntArray:
        """The digits of the fine point nearest to ``alpha·y + a·u``.

        The paper's reduction modulo Λ is left out: it changes the point, but not its digits.
        """
        estimate = weighted_sum(self._weights(code, receiver), *heard, *dithers)
        digits, stalled = detect_digits(code, estimate, receiver.noise * code.power)
        if stalled is not None:
            self.stalled |= stalled
        return digits

    def _weights(self, code: NestedCode, receiver: Receiver) -> FloatArray:
        """Of what was heard and of the dithers, in the lattice's own scale."""
        return np.concatenate([receiver.scaling / self._amplitude(code), receiver.equation], axis=1)

    def _amplitude(self, code: NestedCode) -> float:
        return math.sqrt(self.snr / code.power)
