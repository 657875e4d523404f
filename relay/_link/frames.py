"""Sending random messages through a scheme, and counting what arrives.

Only this module knows the messages. Frames go through in chunks that stay in cache. Frames with gains of
their own are first sorted into the groups that the scheme asks for.
"""

import collections
import functools
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from channel import Links
from channel._internal import Account, RandomSource, Slots
from lattice import Lattice
from lattice._internal import frames_at_once
from lattice._kernel.arrays import BoolArray, FieldArray, FloatArray, IntArray
from relay._link import user_arrays
from relay._link.digits import differ, messages_of, wrong_bits
from relay._link.modem.checked import CheckedModem
from relay._link.modem.e8 import E8Modem
from relay._link.modem.general import Modem
from relay._link.modem.listening import Decision, ListeningModem
from relay._link.plan import Plan
from relay._link.records import Delivery, Heard
from relay._link.rowwise import mixer_of

_CHUNK_VALUES = 1 << 15  # a signal of one chunk; a scheme's live signals then stay in cache

_Messages = tuple[IntArray, IntArray]


class Sources(NamedTuple):
    """Random numbers for the users and slot 1, and for the relay and slot 2.

    They are apart so that schemes can be compared on the same messages and the same first slot.
    """

    users: RandomSource
    relay: RandomSource


class Errors(NamedTuple):
    """For each frame: its wrong bits, whether a decoder did not converge, and the count of each step.

    For a user's scheme, ``usage`` holds the slots and the powers that each frame used.
    """

    bits: IntArray
    unconverged: BoolArray
    steps: dict[str, NDArray[Any]]
    usage: Mapping[str, FloatArray] = {}


def chunk_frames(fine: Lattice) -> int:
    """How many frames to process at once: a power of two."""
    return max(1 << (max(1, _CHUNK_VALUES // fine.dim).bit_length() - 1), frames_at_once(fine))


def first_slot(
    plan: Plan, modem: Modem, slots: Slots, messages: _Messages, rng: RandomSource
) -> tuple[list[FloatArray], Heard]:
    """The users' codewords, and what the receivers know of them."""
    code = modem.code
    dithers = code.dither(rng, modem.frames), code.dither(rng, modem.frames)

    def codewords_at(amplitudes: FieldArray) -> list[FloatArray]:
        return [modem.transmit(messages[user], dithers[user], amplitudes[:, user]) for user in range(2)]

    codewords, slots.users = codewords_at(plan.scheme.choice.users), codewords_at
    return codewords, Heard(*slots.first(codewords[0], codewords[1], rng), dithers)


def delivery_of(plan: Plan, modem: Modem, heard: Heard) -> Delivery:
    """What the scheme makes of the first slot."""
    delivery = plan.scheme.deliver(modem, heard)
    if isinstance(modem, CheckedModem):
        return user_arrays.delivery(
            delivery, modem.frames, modem.code, modem.is_complex, f"{plan.scheme.name}.deliver"
        )
    return delivery


def errors_of(delivery: Delivery, modem: Modem, messages: _Messages) -> Errors:
    """Check a delivery and its claims against the messages."""
    (a, b), group, steps = messages, messages_of(modem.code), {}
    for name, step in delivery.steps.items():
        if isinstance(step, list):
            wrong = [differ(group.combine(claim.equation, a, b), claim.digits) for claim in step]
            steps[name] = functools.reduce(np.logical_or, wrong)
            if delivery.excused is not None:
                steps[name] &= ~delivery.excused
        else:
            steps[name] = step
    failed: Any = np.False_
    for name in delivery.in_turn:
        steps[name], failed = (steps[name] > 0) & ~failed, failed | (steps[name] > 0)
    bits = wrong_bits(a, delivery.messages[0]) + wrong_bits(b, delivery.messages[1])
    return Errors(bits, modem.unconverged, steps)


def _modem_type(plan: Plan, frames: int) -> type[Modem]:
    if not user_arrays.is_built_in(plan.scheme):
        return CheckedModem
    return E8Modem if E8Modem.suits(plan.setup.code, frames) else Modem


def _send_with(modem: Modem, plan: Plan, slots: Slots, rng: RandomSource) -> Errors:
    code = modem.code
    a, b = (messages_of(code).from_uniform(rng.random((modem.frames, code.dim))) for _ in range(2))
    _, heard = first_slot(plan, modem, slots, (a, b), rng)
    return errors_of(delivery_of(plan, modem, heard), modem, (a, b))


def _send_chunk(plan: Plan, slots: Slots, frames: int, rng: Sources) -> Errors:
    modem = _modem_type(plan, frames)(plan.setup.code, plan.setup.snr, slots, frames, rng.relay)
    slots.account = Account() if isinstance(modem, CheckedModem) else None
    errors = _send_with(modem, plan, slots, rng.users)
    return errors._replace(usage=slots.account.usage()) if slots.account else errors


def listen(plan: Plan, rng: RandomSource, frames: int) -> tuple[IntArray, list[Decision]]:
    """Each frame's wrong bits on the gains of the plan's one row, and the decisions on the way."""
    slots = Slots(plan.setup.links.table, mixer_of(plan.setup.code))
    modem = ListeningModem(plan.setup.code, plan.setup.snr, slots, frames, rng)
    return _send_with(modem, plan, slots, rng).bits, modem.decisions


def _gather(chunks: Iterator[tuple[slice | IntArray, Errors]], frames: int) -> Errors:
    bits, unconverged = np.empty(frames, np.int64), np.empty(frames, np.bool_)
    steps: dict[str, NDArray[Any]] = {}
    usage: dict[str, FloatArray] = collections.defaultdict(lambda: np.zeros(frames))
    for rows, chunk in chunks:
        bits[rows], unconverged[rows] = chunk.bits, chunk.unconverged
        for name, counts in chunk.steps.items():
            dtype = np.bool_ if counts.dtype == bool else np.int64
            if name not in steps:
                steps[name] = np.zeros(frames, dtype)
            elif steps[name].dtype != dtype:  # flags in one chunk, and numbers in another
                steps[name] = steps[name].astype(np.int64, copy=False)
            steps[name][rows] = counts
        for name, amounts in chunk.usage.items():
            usage[name][rows] = amounts
    return Errors(bits, unconverged, steps, dict(usage))


def simulate_shared(plan: Plan, frames: int, rng: Sources) -> Errors:
    """Send frames that all have the gains of the plan's one row."""
    code = plan.setup.code
    size, slots = chunk_frames(code.fine), Slots(plan.setup.links.table, mixer_of(code))
    chunks = (
        (slice(start, start + size), _send_chunk(plan, slots, min(size, frames - start), rng))
        for start in range(0, frames, size)
    )
    return _gather(chunks, frames)


def simulate_each(plan: Plan, links: Links, rng: Sources, noise: FloatArray | None = None) -> Errors:
    """Send a frame for each row of the plan, over that row of these links; ``noise`` is as in ``Slots``."""
    size, labels, mix = chunk_frames(plan.setup.code.fine), plan.groups(), mixer_of(plan.setup.code)

    def chunks() -> Iterator[tuple[IntArray, Errors]]:
        for label in np.unique(labels):
            members = np.flatnonzero(labels == label)
            for start in range(0, len(members), size):
                rows = members[start : start + size]
                slots = Slots(links.table[rows], mix, None if noise is None else noise[rows])
                yield rows, _send_chunk(plan.take(rows), slots, len(rows), rng)

    return _gather(chunks(), len(links))
