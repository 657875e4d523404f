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
from relay._core.decoding.signals import Decoding
from relay._core.receivers import Receiver
from relay._core.records import Claim, Delivery, Heard
from relay._core.setup import Setup
from relay._table import DECODERS, load

#: The weights that subtract one signal from another.
DIFFERENCE = np.array([[1.0, -1.0]])


def _one_or_all(signals: list[FloatArray]) -> Any:
    """Return the signal itself for one antenna, and a tuple of signals for none or several."""
    return signals[0] if len(signals) == 1 else tuple(signals)


class Modem:
    """The operations that nodes can perform, such as encoding, sending and decoding.

    ``Scheme.deliver`` is given a modem. The modem holds neither the messages nor the noise.

    Signals, dithers and digits have the shape ``(frames, dim)``. Coefficients have a row for each frame, or
    one for all. Where a method takes ``code``, the default is the users' code.
    On a complex channel signals stay real, and weights, amplitudes and equations may be complex: ``mix``
    knows which coordinates make up a complex number.

    Attributes:
        code: the users' code.
        frames: how many frames there are.
        snr: P/N as a ratio.
        is_complex: whether the channel is complex.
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
        """Draw a new dither for each frame. All nodes know it.

        Args:
            code: the code whose coarse cell the dither fills; by default the users' code.
        """
        return (code or self.code).dither(self._rng, self.frames)

    def gaussian(self) -> FloatArray:
        """Fresh Gaussian vectors of variance 1, for an idealised step."""
        return self._rng.standard_normal((self.frames, self.code.dim))

    def transmit(
        self, digits: IntArray, dither: FloatArray, amplitude: FieldArray, code: NestedCode | None = None
    ) -> FloatArray:
        """Encode digits as the codewords ``amplitude ([v − dither] mod Λ)``, with Λ scaled to the power P.

        This method only encodes. Use ``forward`` to send the result.

        Args:
            digits: the message of each frame, which selects the fine point v.
            dither: the dither of each frame.
            amplitude: the sender's amplitude, shape ``(frames,)``.
            code: the code to use; by default the users' code.
        """
        return self._encode(code or self.code, digits, dither, amplitude)

    def forward(self, signal: FloatArray, relay: int = 0) -> FloatArray:
        """Send a signal from the relay in its slot (slot 2), and return what the destination hears.

        Args:
            signal: what the relay sends, shape ``(frames, dim)``.
            relay: the index of the relay that sends, on a network with several relays.
        """
        node = self._network.relays[relay]
        return self._send(self._network.slot_of(node), {node: signal})

    def users_send(self, amplitudes: FieldArray) -> FloatArray:
        """Let A and B send their codewords again in slot 2, and return what the destination hears.

        The users take the relay's place, so the cut-set bound does not hold for such a scheme.

        Args:
            amplitudes: the amplitudes of A and B, shape ``(frames, 2)``.
        """
        return self._send(
            1, dict(zip(self._network.users, self._codewords_at(self, amplitudes), strict=True))
        )

    def mix(self, weights: FieldArray, *signals: FloatArray) -> FloatArray:
        """Return the sum of ``weights[:, i] * signals[i]``.

        For real weights, NumPy gives the same result more slowly.

        Args:
            weights: real or complex factors, shape ``(frames, signals)``.
            *signals: arrays of the shape ``(frames, dim)``.
        """
        return self._mix(weights, *signals)

    def compute(
        self,
        receiver: Receiver,
        heard: Sequence[FloatArray],
        dithers: Sequence[FloatArray],
        code: NestedCode | None = None,
    ) -> IntArray:
        """Decode the equation a, and return the digits of the fine point nearest to ``alpha·y + a·u``.

        The reduction modulo Λ of Nazer and Gastpar (2011) is left out: it changes the point, but not its
        digits.

        Args:
            receiver: supplies the equation a and the MMSE factors alpha.
            heard: the signals y.
            dithers: the dither u of each sender in the equation.
            code: the senders' code; by default the users' code.
        """
        return self._decode(code or self.code, receiver, (*heard, *dithers))

    def compute_point(
        self,
        receiver: Receiver,
        heard: Sequence[FloatArray],
        dithers: Sequence[FloatArray],
        in_bin: tuple[IntArray, int] | None = None,
    ) -> FloatArray:
        """Decode an equation, and return the fine point itself instead of its digits.

        Args:
            receiver, heard, dithers: the receiver, its signals and the senders' dithers, as in ``compute``.
            in_bin: ``(index, m)`` restricts the search to the points for which ``bin_of`` gives that index.
        """
        estimate = self._mix(self._weights(self.code, receiver), *heard, *dithers)
        if in_bin is None:
            return self._nearest(estimate, receiver.noise)
        index, m = in_bin
        member = self._book.point_in_bin(index, m)
        multiple = self._nearest(self._mix(DIFFERENCE / m, estimate, member), receiver.noise / m**2)
        return self._mix(np.array([[1.0, m]]), member, multiple)

    def digits(self, points: FloatArray) -> IntArray:
        """Return the digits that the users' code assigns to fine points.

        Args:
            points: points of the fine lattice, shape ``(frames, dim)``.
        """
        return self._book.digits(points)

    def link_code(self, m: int) -> NestedCode:
        """Return a code for the relay's link, with the same dimension as the users' code.

        Args:
            m: the nesting ratio. Every digit runs from 0 to m − 1.
        """
        return self._book.link_code(m)

    def bin_of(self, points: FloatArray, m: int) -> IntArray:
        """Return the index of each fine point modulo m times the fine lattice, as digits of ``link_code(m)``.

        Args:
            points: points of the fine lattice, shape ``(frames, dim)``.
            m: the nesting ratio of the bins.
        """
        return self._book.bin_of(points, m)

    def real_sum(self, points: FloatArray, equation: FieldArray, dithers: Sequence[FloatArray]) -> FloatArray:
        """Recover the sum ``a·x`` of the codewords at the power P, without reduction modulo Λ.

        Args:
            points: the result of ``compute_point``.
            equation: the coefficients a that were decoded.
            dithers: the dithers of all users.
        """
        weights = np.column_stack([np.ones(len(equation)), -equation]) * self._amplitude(self.code)
        return self._mix(weights, points, *dithers)

    def quantize(
        self, weight: FieldArray, signal: FloatArray, code: NestedCode
    ) -> tuple[FloatArray, FloatArray]:
        """Quantize ``weight * signal + dither`` with a new dither, and return the point and the dither.

        Args:
            weight: the factor that scales the signal, shape ``(frames,)``.
            signal: what to quantize, shape ``(frames, dim)``.
            code: the code whose fine lattice is the quantizer.
        """
        dither = self.dither(code)
        scaled = self.mix(np.column_stack([weight, np.ones(len(weight))]), signal, dither)
        return code.fine.quantize(scaled), dither

    def unwrap(self, digits: IntArray, guess: FloatArray, code: NestedCode) -> FloatArray:
        """Return the point nearest to a guess, among the points of ``code.fine`` that have the given digits.

        Args:
            digits: the digits of the wanted point, which determine it modulo the coarse lattice.
            guess: an estimate of the point, shape ``(frames, dim)``.
            code: the code that the digits belong to.
        """
        return guess + code.coarse.mod(codebook_of(code).lift(digits) - guess)

    def solve(
        self, k: FieldArray, t: FieldArray, with_k: IntArray, with_t: IntArray
    ) -> tuple[IntArray, IntArray]:
        """Solve two decoded equations for the messages of A and B.

        Args:
            k, t: the coefficients of the equations, each of the shape ``(frames, 2)``.
            with_k, with_t: the digits that were decoded for k and for t.
        """
        a, b = self._book.solve(np.stack([k, t], axis=1), [with_k, with_t])[0]
        return a, b

    def force_integers(
        self, for_k: Receiver, for_t: Receiver, heard: Sequence[FloatArray], dithers: Sequence[FloatArray]
    ) -> Delivery:
        """Decode two equations from the same signals and solve them, as the step ``equation_errors``.

        This is the integer-forcing receiver of Zhan, Nazer, Erez and Gastpar (2014).

        Args:
            for_k, for_t: the receivers of the two equations.
            heard: the signals that both receivers use.
            dithers: the dithers of the users.
        """
        with_k, with_t = self.compute(for_k, heard, dithers), self.compute(for_t, heard, dithers)
        messages = self.solve(for_k.equation, for_t.equation, with_k, with_t)
        claims = [Claim(for_k.equation, with_k), Claim(for_t.equation, with_t)]
        return Delivery(messages, {"equation_errors": claims})

    def decode(
        self,
        receivers: Sequence[Receiver],
        heard: Sequence[FloatArray],
        dithers: Sequence[FloatArray],
        decoding: Decoding | None,
    ) -> Delivery:
        """Decode every message with the chosen decoder, as the step ``equation_errors``.

        Args:
            receivers, decoding: the results of ``Setup.plan_decoder``.
            heard: the signals, in the order in which they were planned.
            dithers: the dithers of the users.
        """
        if decoding is None and len(receivers) == 2:
            return self.force_integers(receivers[0], receivers[1], heard, dithers)
        decoder = decoding.decoder if decoding else load(DECODERS["integer-forcing"])
        return decoder.decode(self, decoding, receivers, heard, dithers)

    def decode_equation(
        self,
        node: str,
        receiver: Receiver,
        heard: Heard,
        decoding: Decoding | None,
        known: IntArray | None = None,
    ) -> IntArray:
        """Decode one equation from a node's first slot: by ``compute``, or by a decoder chosen for that node.

        Args:
            node: ``relay`` or ``destination``.
            receiver: the equation, with its MMSE factor.
            heard: the first slot.
            decoding: the result of ``Setup.plan_equations``.
            known: at the destination, the digits of the relay's equation.
        """
        signals = [heard.at_relay if node == "relay" else heard.at_destination]
        if decoding is None or decoding.node != node:
            return self.compute(receiver, signals, heard.dithers)
        return decoding.decoder.decode_equation(self, decoding, receiver, signals, heard.dithers, known)

    def as_sent(self, user: int, signal: FloatArray, back: bool = False) -> FloatArray:
        """Return a codeword as this user sends it. Under the decoder ``joint`` that is a rotation of it.

        Args:
            user: 0 for A, and 1 for B.
            signal: the codewords from ``transmit``, or with ``back`` a signal that holds this user alone.
            back: whether to undo the rotation instead.
        """
        name = self._setup.built_in_decoder
        return load(DECODERS[name]).as_sent(self, user, signal, back) if name else signal

    def differ(self, first: FieldArray, second: FieldArray) -> BoolArray:
        """Return a flag for each frame, which is True where the two arrays differ.

        Args:
            first, second: two arrays of digits, or two arrays of fine points.
        """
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
        """The weights of the received signals and of the dithers, in the lattice's own scale."""
        return np.concatenate([receiver.scaling / self._amplitude(code), receiver.equation], axis=1)

    def _amplitude(self, code: NestedCode) -> float:
        if code not in self._amplitudes:
            self._amplitudes[code] = math.sqrt(self.snr / code.power)
        return self._amplitudes[code]
