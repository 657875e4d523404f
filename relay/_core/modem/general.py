"""What every node can do with a nested code: dither, transmit, decode an equation, and solve two."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from channel._internal import Medium
from lattice import NestedCode
from lattice._internal import backend_of, codebook_of, unscaled
from lattice._kernel.arrays import BoolArray, FieldArray, FloatArray, IntArray
from lattice._kernel.checks import RandomSource
from relay._core.receivers import Receiver
from relay._core.records import Claim, Delivery
from relay._core.setup import Setup

#: The weights that subtract one signal from another.
DIFFERENCE = np.array([[1.0, -1.0]])


def _one_or_all(signals: list[FloatArray]) -> Any:
    """What one antenna hears is a signal. For no antenna or several, it is a tuple of signals."""
    return signals[0] if len(signals) == 1 else tuple(signals)


class Modem:
    """The nodes' tools, which ``Scheme.deliver`` is given. It holds neither the messages nor the noise.

    Signals, dithers and digits have the shape ``(frames, dim)``. Coefficients have a row for each frame, or
    one for all. Where a method takes ``code``, that is the users' code unless the relay has another.
    On a complex channel signals stay real, and weights, amplitudes and equations may be complex: ``mix``
    knows which coordinates make up a complex number.

    Attributes:
        code: the users' code.
        frames: how many frames there are.
        snr: P/N as a ratio.
        is_complex: whether the channel is.
        unconverged: flags for the frames in which an iterative decoder gave up.

    A relay that decodes A's message alone and passes it on, which works if it does not hear B:

    >>> import lattice, relay
    >>> class OnlyA(relay.Scheme):
    ...     def plan(self, setup, choice):
    ...         self.for_a = Receiver.for_equation([1, 0], setup.snr, choice.users * setup.links.to_relay)
    ...         self.for_link = Receiver.for_codeword(setup.snr, choice.relay * setup.links.from_relay)
    ...
    ...     def deliver(self, modem, heard):
    ...         digits, dither = modem.compute(self.for_a, [heard.at_relay], heard.dithers), modem.dither()
    ...         second_slot = modem.forward(modem.transmit(digits, dither, self.choice.relay))
    ...         a = modem.compute(self.for_link, [second_slot], [dither])
    ...         return Delivery((a, 0 * a))
    >>> relay.send(OnlyA, lattice.nested("Z2", 4), [1, 0, 0, 1, 1], 40, [3, 1], [2, 2]).a.tolist()
    [3, 1]
    """

    def __init__(self, setup: Setup, medium: Medium, frames: int, rng: RandomSource) -> None:
        self.code, self.frames, self.snr, self.is_complex = (
            setup.code,
            frames,
            setup.snr,
            setup.ring.is_complex,
        )
        self.unconverged: BoolArray = np.zeros(frames, np.bool_)
        self._setup, self._medium, self._network, self._rng = setup, medium, medium.network, rng
        self._book = codebook_of(setup.code, setup.ring)
        self._mix = self._book.mix
        self._amplitudes: dict[NestedCode, float] = {}

    def dither(self, code: NestedCode | None = None) -> FloatArray:
        """A fresh dither for each frame, known to all nodes."""
        return (code or self.code).dither(self._rng, self.frames)

    def gaussian(self) -> FloatArray:
        """Fresh Gaussian vectors of variance 1, for an idealised step."""
        return self._rng.standard_normal((self.frames, self.code.dim))

    def transmit(
        self, digits: IntArray, dither: FloatArray, amplitude: FieldArray, code: NestedCode | None = None
    ) -> FloatArray:
        """The codewords ``amplitude ([v − dither] mod Λ)``, with Λ scaled to the power P.

        ``amplitude`` has the shape ``(frames,)``. This only encodes: ``forward`` sends.
        """
        return self._encode(code or self.code, digits, dither, amplitude)

    def forward(self, signal: FloatArray, relay: int = 0) -> FloatArray:
        """What the destination hears when the relay sends this signal in its slot, which is slot 2.

        On a network with several relays, ``relay`` is the number of the one that sends.
        """
        node = self._network.relays[relay]
        return self._send(self._network.slot_of(node), {node: signal})

    def users_send(self, amplitudes: FieldArray) -> FloatArray:
        """What the destination hears when, in place of the relay, A and B send their codewords in slot 2.

        ``amplitudes`` has the shape ``(frames, 2)``. The cut-set bound does not hold for such a scheme.
        """
        return self._send(
            1, dict(zip(self._network.users, self._codewords_at(self, amplitudes), strict=True))
        )

    def mix(self, weights: FieldArray, *signals: FloatArray) -> FloatArray:
        """The sum of ``weights[:, i] * signals[i]``. For real weights NumPy does as well, but more slowly."""
        return self._mix(weights, *signals)

    def compute(
        self,
        receiver: Receiver,
        heard: Sequence[FloatArray],
        dithers: Sequence[FloatArray],
        code: NestedCode | None = None,
    ) -> IntArray:
        """The digits of the receiver's equation a: those of the fine point nearest to ``alpha·y + a·u``.

        ``heard`` holds the signals y, and ``dithers`` the u of each sender in the equation. The reduction
        modulo Λ of Nazer and Gastpar (2011) is left out: it changes the point, but not its digits.
        """
        return self._decode(code or self.code, receiver, (*heard, *dithers))

    def compute_point(
        self,
        receiver: Receiver,
        heard: Sequence[FloatArray],
        dithers: Sequence[FloatArray],
        in_bin: tuple[IntArray, int] | None = None,
    ) -> FloatArray:
        """As ``compute``, but the fine point itself. ``in_bin=(index, m)`` keeps to the points of one bin."""
        estimate = self._mix(self._weights(self.code, receiver), *heard, *dithers)
        if in_bin is None:
            return self._nearest(estimate, receiver.noise)
        index, m = in_bin
        member = self._book.point_in_bin(index, m)
        multiple = self._nearest(self._mix(DIFFERENCE / m, estimate, member), receiver.noise / m**2)
        return self._mix(np.array([[1.0, m]]), member, multiple)

    def digits(self, points: FloatArray) -> IntArray:
        """The digits that the users' code gives to these fine points."""
        return self._book.digits(points)

    def link_code(self, m: int) -> NestedCode:
        """A code for the relay's link, as long as the users', whose digits all run from 0 to m − 1."""
        return self._book.link_code(m)

    def bin_of(self, points: FloatArray, m: int) -> IntArray:
        """The index of each fine point modulo m times the fine lattice, as digits of ``link_code(m)``."""
        return self._book.bin_of(points, m)

    def real_sum(self, points: FloatArray, equation: FieldArray, dithers: Sequence[FloatArray]) -> FloatArray:
        """The sum ``a·x`` of the codewords at the power P, given the point of ``compute_point``."""
        weights = np.column_stack([np.ones(len(equation)), -equation]) * self._amplitude(self.code)
        return self._mix(weights, points, *dithers)

    def quantize(
        self, weight: FieldArray, signal: FloatArray, code: NestedCode
    ) -> tuple[FloatArray, FloatArray]:
        """The point of ``code.fine`` nearest to ``weight signal`` plus a fresh dither; and that dither."""
        dither = self.dither(code)
        scaled = self.mix(np.column_stack([weight, np.ones(len(weight))]), signal, dither)
        return code.fine.quantize(scaled), dither

    def unwrap(self, digits: IntArray, guess: FloatArray, code: NestedCode) -> FloatArray:
        """Of the points of ``code.fine`` with these digits, the one nearest to the guess."""
        return guess + code.coarse.mod(codebook_of(code).lift(digits) - guess)

    def solve(
        self, k: FieldArray, t: FieldArray, with_k: IntArray, with_t: IntArray
    ) -> tuple[IntArray, IntArray]:
        """The messages of A and B, given the digits of two equations of the shape ``(frames, 2)``."""
        a, b = self._book.solve(np.stack([k, t], axis=1), [with_k, with_t])[0]
        return a, b

    def force_integers(
        self, for_k: Receiver, for_t: Receiver, heard: Sequence[FloatArray], dithers: Sequence[FloatArray]
    ) -> Delivery:
        """Decode two equations from the same signals and solve them, as the step ``equation_errors``.

        This is the integer-forcing receiver of Zhan, Nazer, Erez and Gastpar (2014).
        """
        with_k, with_t = self.compute(for_k, heard, dithers), self.compute(for_t, heard, dithers)
        messages = self.solve(for_k.equation, for_t.equation, with_k, with_t)
        claims = [Claim(for_k.equation, with_k), Claim(for_t.equation, with_t)]
        return Delivery(messages, {"equation_errors": claims})

    def differ(self, first: FieldArray, second: FieldArray) -> BoolArray:
        """Flags for the frames in which two arrays of digits, or two of fine points, differ."""
        return self._book.differ(first, second)

    def _first_slot(
        self, codewords: list[FloatArray], codewords_at: Callable[..., list[FloatArray]], rng: RandomSource
    ) -> tuple[Any, Any]:
        """What the relays and the destination hear of the users.

        ``codewords_at`` lets the users send again.
        """
        self._codewords_at, relays = codewords_at, self._network.relays
        heard = self._medium.send(0, dict(zip(self._network.users, codewords, strict=True)), rng)
        at_relays = [signal for node in heard if node in relays for signal in heard[node]]
        return _one_or_all(at_relays), _one_or_all(
            [y for node in heard if node not in relays for y in heard[node]]
        )

    def _send(self, slot: int, signals: dict[str, FloatArray]) -> FloatArray:
        return _one_or_all(
            [y for heard in self._medium.send(slot, signals, self._rng).values() for y in heard]
        )

    def _encode(self, code: NestedCode, digits: IntArray, dither: FloatArray, beta: FieldArray) -> FloatArray:
        shape, scale = unscaled(code.coarse)  # the scale joins the two sums, which saves passes over the data
        point = self._mix(DIFFERENCE / scale, codebook_of(code).lift(digits), dither)
        gain = beta[:, None] * (scale * self._amplitude(code))
        return self._mix(gain * DIFFERENCE, point, shape.quantize(point))

    def _decode(self, code: NestedCode, receiver: Receiver, signals: tuple[FloatArray, ...]) -> IntArray:
        return self._detect(code, self._mix(self._weights(code, receiver), *signals), receiver.noise)

    def _detect(self, code: NestedCode, estimate: FloatArray, noise: FloatArray) -> IntArray:
        digits, unconverged = codebook_of(code).decode(estimate, noise * code.power)
        if unconverged is not None:
            self.unconverged |= unconverged
        return digits

    def _nearest(self, estimate: FloatArray, noise: FloatArray) -> FloatArray:
        points, unconverged = backend_of(self.code.fine).decode(estimate, noise * self.code.power)
        if unconverged is not None:
            self.unconverged |= unconverged
        return points

    def _weights(self, code: NestedCode, receiver: Receiver) -> FieldArray:
        """Of what was heard and of the dithers, in the lattice's own scale."""
        return np.concatenate([receiver.scaling / self._amplitude(code), receiver.equation], axis=1)

    def _amplitude(self, code: NestedCode) -> float:
        if code not in self._amplitudes:
            self._amplitudes[code] = math.sqrt(self.snr / code.power)
        return self._amplitudes[code]
