"""``send``: put given messages through a scheme, and record every signal and decoding."""

from __future__ import annotations

import dataclasses
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from channel import Links
from channel._internal import as_gains
from lattice import NestedCode
from lattice._kernel.arrays import BoolArray, FieldArray, FloatArray, IntArray
from lattice._kernel.checks import as_reals
from lattice._kernel.warn import warn_user
from relay._core import user_arrays
from relay._core.audit import audit_counts, breach_warning, breaches
from relay._core.decoding.own import Decoder
from relay._core.frames import delivery_of, errors_of, first_slot, medium_for
from relay._core.modem.checked import CheckedModem
from relay._core.receivers import Receiver
from relay._core.released import decoders_of
from relay._core.rules import settled
from relay._core.scenario import Scenario
from relay._core.setup import setup_for
from relay._planning.planners import PLANNERS, can_search
from relay._registry import SchemeLike, get_scheme

_BYTES = bytes | bytearray | memoryview
_MOST_DIGITS = 1 << 25  # for messages of bytes: each digit needs about 250 bytes of memory


class Decoding(NamedTuple):
    """One decoding on the way: its equation, the noisy point that it began with, and the digits it found."""

    equation: FieldArray
    estimate: FloatArray
    digits: IntArray


@dataclasses.dataclass(frozen=True, eq=False)
class Transmission:
    """What ``send`` returns. Signals and digits have the shape of the messages, ``(..., dim)``.

    If bytes were sent, that shape is ``(frames, dim)``. With complex gains the signals are still real arrays;
    see ``docs/reference/complex.md`` for their layout.

    Attributes:
        a, b: the digits that arrived for each user; or bytes, as many as were sent, if bytes were sent.
        correct: whether both messages arrived rightly, shape ``(...)``. For bytes it is one flag for all.
        beta, k, t: the three amplitudes, and the two equations.
        dithers: those of A and B.
        x_a, x_b, x_r: what A, B and the relay sent. The noise has the variance 1, so P is the SNR.
        y_r, y_d, y_2: what the relay and the destination heard in slot 1, and the destination in slot 2.
            ``x_r`` is None if the relay sent nothing, and ``y_2`` if nobody did.
        decodings: each decoding in turn, with its integer ``equation``, its ``estimate`` of the lattice
            point in the scale of ``code.fine``, and the ``digits`` that it found.
        steps: the scheme's counts by name, each of the shape ``(...)``.

    >>> import lattice
    >>> sent = send("cof", lattice.nested("Z2", 4), [1, 1, 1, 2, 1.5], 30, [1, 2], [3, 3])
    >>> sent.decodings[0].equation.tolist(), sent.decodings[0].digits.tolist()  # the relay finds a + b
    ([1, 1], [0, 1])
    """

    a: Any
    b: Any
    correct: BoolArray
    beta: FieldArray
    k: FieldArray
    t: FieldArray
    dithers: tuple[FloatArray, FloatArray]
    x_a: FloatArray
    x_b: FloatArray
    x_r: FloatArray | None
    y_r: FloatArray
    y_d: FloatArray
    y_2: FloatArray | None
    decodings: list[Decoding]
    steps: dict[str, NDArray[Any]]


class _RecordingModem(CheckedModem):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.decodings: list[Decoding] = []
        self.x_r: FloatArray | None = None
        self.y_2: FloatArray | None = None

    def forward(self, signal: FloatArray, relay: int = 0) -> FloatArray:
        heard = super().forward(signal, relay)
        self.x_r, self.y_2 = np.array(signal, np.float64), heard.copy()
        return heard

    def users_send(self, amplitudes: FieldArray) -> FloatArray:
        self.y_2 = super().users_send(amplitudes)
        return self.y_2.copy()

    def compute_point(self, receiver: Receiver, heard: Any, dithers: Any, in_bin: Any = None) -> FloatArray:
        points = super().compute_point(receiver, heard, dithers, in_bin)
        receiver, heard, dithers = self._decoding("compute_point", receiver, heard, dithers)
        estimate = self._mix(self._weights(self.code, receiver), *heard, *dithers)
        self.decodings.append(Decoding(receiver.equation[0], estimate, self.digits(points)))
        return points

    def _decode(self, code: NestedCode, receiver: Receiver, signals: tuple[FloatArray, ...]) -> IntArray:
        digits = super()._decode(code, receiver, signals)
        estimate = self._mix(self._weights(code, receiver), *signals)
        self.decodings.append(Decoding(receiver.equation[0], estimate, digits.copy()))
        return digits


def _frames_of_bytes(a: Any, b: Any, code: NestedCode) -> list[IntArray]:
    """Both users' bytes as equally many frames of digits; the shorter message is followed by zeros."""
    if not (isinstance(a, _BYTES) and isinstance(b, _BYTES)):
        raise TypeError("the messages a and b are both bytes or both digits; for text, call its encode()")
    size, most = max(memoryview(a).nbytes, memoryview(b).nbytes), int(_MOST_DIGITS * code.bits_per_dim / 8)
    if size > most:
        raise ValueError(
            f"send keeps every signal, so with {code.name} it takes {most} bytes at once; send pieces"
        )
    both = code.to_digits(a), code.to_digits(b)
    return [np.pad(one, ((0, max(map(len, both)) - len(one)), (0, 0))) for one in both]


def _messages(a: Any, b: Any, code: NestedCode) -> tuple[tuple[int, ...], list[IntArray]]:
    """The shape of the frames, and each user's digits as rows."""
    first, second = as_reals(a, "the message a"), as_reals(b, "the message b")
    if first.shape != second.shape or first.shape[-1:] != (code.dim,) or not first.size:
        raise ValueError(
            f"the messages a and b need one shape (..., {code.dim}) for {code.name}, "
            f"not {first.shape} and {second.shape}"
        )
    rows = []
    for name, values in (("a", first), ("b", second)):
        whole = np.rint(values).clip(-1, 2**62).astype(np.int64).reshape(-1, code.dim)
        rows.append(user_arrays.digits(whole, len(whole), code, f"the message {name}"))
        if (whole != values.reshape(whole.shape)).any():
            raise ValueError(f"the message {name} must be whole numbers")
    return first.shape[:-1], rows


def send(
    scheme: SchemeLike,
    code: NestedCode,
    gains: ArrayLike,
    snr_db: float,
    a: ArrayLike | bytes,
    b: ArrayLike | bytes,
    *,
    limits: ArrayLike | None = None,
    power: str = "optimal",
    k: ArrayLike | None = None,
    t: ArrayLike | None = None,
    design: str = "errors",
    decoder: str | Decoder | type[Decoder] | None = None,
    seed: int | np.random.Generator = 0,
) -> Transmission:
    """Put two users' messages through a scheme, as ``experiments.ber`` does with random ones.

    Args:
        scheme: a name such as ``cof``, a subclass of ``Scheme``, or an instance of one.
        code: the users' code.
        gains: ``channel.Gains``, or five numbers in the order ``ar, br, ad, bd, rd``.
        snr_db: P/N in dB.
        a, b: the digits of A and B, of one shape ``(..., code.dim)``; digit i is below ``code.moduli[i]``.
            A code that a complex channel carries as two copies takes twice as many digits. Or two strings
            of bytes, of any lengths, which are sent in as many frames as the longer one needs.
        limits, power, k, t: the power limits, whether to optimise the powers, and any fixed equations, as in
            ``optimize``.
        design: ``errors`` chooses the free powers and equations for the least predicted error rate, and
            ``rate`` for the largest analytic rate.
        decoder: the name of a built-in decoder, or a ``Decoder`` of your own; by default the scheme's.
        seed: for the dithers and the noise; a number or a NumPy generator.

    Returns:
        What arrived, with the signals and the decoded equations on the way.

    >>> import lattice
    >>> sent = send("cof", lattice.nested("D4", 3), [1, 1, 1, 2, 1.5], 25, [0, 1, 2, 2], [1, 1, 0, 2])
    >>> sent.a.tolist(), sent.b.tolist(), bool(sent.correct)
    ([0, 1, 2, 2], [1, 1, 0, 2], True)
    >>> sent = send("cof", lattice.nested("E8", 3), [1, 1, 1, 2, 1.5], 25, b"Hello", b"world!")
    >>> sent.a, sent.b
    (b'Hello', b'world!')
    """
    if not isinstance(code, NestedCode):
        raise TypeError(f"a code is a NestedCode such as lattice.nested('E8', q=4), not {code!r:.60}")
    table, level = as_gains(gains), as_reals(snr_db, "the SNR")
    if table.ndim != 1 or level.ndim:
        raise ValueError("send takes one channel of five gains and one SNR; call it once for each")
    chosen = get_scheme(scheme)
    scenario = Scenario.of(
        table.dtype.kind == "c", float(level), limits=limits, power=power, k=k, t=t, design=design
    )
    scenario = scenario.with_decoder(decoder).for_decoders(*decoders_of(chosen))
    scenario = settled(scenario.but(analytic=chosen.analytic, code=code), "send")
    setup = setup_for(scenario, Links(table[None]), thorough=True)
    is_data = isinstance(a, _BYTES | str) or isinstance(b, _BYTES | str)
    first, second = _frames_of_bytes(a, b, setup.code) if is_data else (a, b)
    shape, messages = _messages(first, second, setup.code)
    plan = PLANNERS[design if can_search(chosen, setup) else "rate"].plan(chosen, setup)

    rng, medium = np.random.default_rng(seed), medium_for(plan)
    medium.open_account()
    modem = _RecordingModem(setup, medium, len(messages[0]), rng)
    codewords, heard = first_slot(plan, modem, messages, rng)

    def like_input(rows: Any) -> Any:
        return None if rows is None else rows.reshape(shape + rows.shape[1:]).copy()

    y_r, y_d, *dithers = map(like_input, (heard.at_relay, heard.at_destination, *heard.dithers))
    delivery = delivery_of(plan, modem, heard)
    errors, choice = errors_of(plan, delivery, modem, messages), plan.scheme.choice
    if found := breaches(audit_counts(medium, setup), setup.limits):
        warn_user(breach_warning(chosen.name, found))
    arrived, correct = list(map(like_input, delivery.messages)), like_input(errors.bits == 0)
    if is_data:
        sent = [bytes(cast(bytes, data)) for data in (a, b)]
        arrived = [setup.code.to_bytes(one, len(data)) for one, data in zip(arrived, sent, strict=True)]
        correct = np.array(arrived == sent)
    return Transmission(
        a=arrived[0],
        b=arrived[1],
        correct=correct,
        beta=np.append(choice.users[0], choice.relay[0]),
        k=choice.k[0],
        t=choice.t[0],
        dithers=(dithers[0], dithers[1]),
        x_a=like_input(codewords[0]),
        x_b=like_input(codewords[1]),
        x_r=like_input(modem.x_r),
        y_r=y_r,
        y_d=y_d,
        y_2=like_input(modem.y_2),
        decodings=[
            Decoding(one.equation, like_input(one.estimate), like_input(one.digits))
            for one in modem.decodings
        ],
        steps={name: like_input(counts) for name, counts in errors.steps.items()},
    )
