"""Sending random messages through a scheme, and counting what arrives."""

import functools
from typing import NamedTuple

import numpy as np

from channel._slots import Slots
from lattice import Lattice, NestedCode
from lattice._internal import frames_at_once
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray
from relay._link.e8_modem import E8Modem
from relay._link.modem import Modem, RandomSource
from relay._link.rowwise import Messages, differ, weighted_sum, wrong_bits
from relay._link.scheme import Heard, Scheme

_CHUNK_VALUES = 1 << 15  # a signal of one chunk; a scheme's live signals then stay in cache


class Sources(NamedTuple):
    """Random numbers for the users and slot 1, and for the relay and slot 2.

    They are apart so that schemes can be compared on the same messages and the same first slot.
    """

    users: RandomSource
    relay: RandomSource


class Errors(NamedTuple):
    """For each frame: its wrong bits, whether a decoder did not converge, and whether each step failed."""

    bits: IntArray
    stalled: BoolArray
    steps: dict[str, BoolArray]


@functools.lru_cache(maxsize=256)
def messages_of(code: NestedCode) -> Messages:
    """The message group of a code."""
    return Messages(code.moduli)


def chunk_frames(fine: Lattice) -> int:
    """How many frames to process at once: a power of two."""
    return max(1 << (max(1, _CHUNK_VALUES // fine.dim).bit_length() - 1), frames_at_once(fine))


def _send(code: NestedCode, plan: Scheme, slots: Slots, snr: float, frames: int, rng: Sources) -> Errors:
    modem = (E8Modem if E8Modem.suits(code, frames) else Modem)(code, snr, slots, frames, rng.relay)
    messages = messages_of(code)
    a, b = (messages.from_uniform(rng.users.random((frames, code.dim))) for _ in range(2))
    dithers = code.dither(rng.users, frames), code.dither(rng.users, frames)
    xa = modem.transmit(code, a, dithers[0], plan.beta[:, 0])
    xb = modem.transmit(code, b, dithers[1], plan.beta[:, 1])

    delivery = plan.deliver(modem, messages, Heard(*slots.first(xa, xb, rng.users), dithers))

    steps = {}
    for name, step in delivery.steps.items():
        if isinstance(step, list):
            wrong = [differ(messages.combine(claim.equation, a, b), claim.digits) for claim in step]
            steps[name] = functools.reduce(np.logical_or, wrong)
            if delivery.excused is not None:
                steps[name] &= ~delivery.excused
        else:
            steps[name] = step
    bits = wrong_bits(a, delivery.messages[0]) + wrong_bits(b, delivery.messages[1])
    return Errors(bits, modem.stalled, steps)


def simulate(
    code: NestedCode, plan: Scheme, gains: FloatArray, snr: float, frames: int, rng: Sources
) -> Errors:
    """Send ``frames`` frames. ``gains`` and the plan have one row for each frame, or one for all."""
    steps = {name: np.empty(frames, np.bool_) for name in plan.steps}
    errors = Errors(np.empty(frames, np.int64), np.empty(frames, np.bool_), steps)

    def record(rows: slice | IntArray, chunk: Errors) -> None:
        errors.bits[rows], errors.stalled[rows] = chunk.bits, chunk.stalled
        for name, wrong in steps.items():
            wrong[rows] = chunk.steps[name]

    size = chunk_frames(code.fine)
    if len(gains) == 1:
        slots = Slots(gains, weighted_sum)
        for start in range(0, frames, size):
            record(slice(start, start + size), _send(code, plan, slots, snr, min(size, frames - start), rng))
        return errors
    labels = plan.groups
    for label in np.unique(labels):
        members = np.flatnonzero(labels == label)
        for start in range(0, len(members), size):
            rows = members[start : start + size]
            record(rows, _send(code, plan.take(rows), Slots(gains[rows], weighted_sum), snr, len(rows), rng))
    return errors
