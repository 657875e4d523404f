"""The loop over frames: it sends random messages through a scheme, and counts what arrives.

Only this module knows the messages. It serves any network and any number of users. Frames are sent in
chunks small enough for the processor's cache. If each frame has its own gains, as under fading, the frames
are first sorted by ``Scheme.groups``, so that a chunk holds frames of only one group.
"""

import collections
import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from channel import Links
from channel._internal import Medium
from lattice._internal import backend_of, codebook_of
from lattice._kernel.arrays import BoolArray, FieldArray, FloatArray, IntArray
from lattice._kernel.checks import RandomSource
from relay._core import user_arrays
from relay._core.audit import audit_counts
from relay._core.modem.checked import CheckedModem
from relay._core.modem.e8 import E8Modem
from relay._core.modem.general import Modem
from relay._core.plan import Plan
from relay._core.records import Delivery, Heard
from relay._core.released import is_built_in

#: Two random sources: the first for the messages and slot 1, the second for everything after slot 1. They are
#: separate so that schemes can be compared on the same messages and the same first slot.
Sources = tuple[RandomSource, RandomSource]


class Errors(NamedTuple):
    """For each frame: its wrong bits, whether a decoder did not converge, and the count of each step.

    For a user's scheme, ``audit`` holds the sums of the slots and the power that the frames used.
    """

    bits: IntArray
    unconverged: BoolArray
    steps: dict[str, NDArray[Any]]
    audit: Mapping[str, int] = {}


def medium_for(plan: Plan, links: Links | None = None, noise: FloatArray | None = None) -> Medium:
    """The medium for these links, or by default for the links that the plan was made for."""
    return Medium(links or plan.setup.links, codebook_of(plan.setup.code, plan.setup.ring).mix, noise)


def first_slot(
    plan: Plan, modem: Modem, messages: Sequence[IntArray], rng: RandomSource
) -> tuple[list[FloatArray], Heard]:
    """Run slot 1, and return the users' codewords and what the receivers hear."""
    dithers = tuple(modem.code.dither(rng, modem.frames) for _ in messages)

    # The modem keeps this function, so that the users can send again. The modem is passed as an argument,
    # because capturing it would make a reference cycle that keeps the chunk's arrays in memory.
    def codewords_at(sender: Modem, amplitudes: FieldArray) -> list[FloatArray]:
        by_user = zip(messages, dithers, amplitudes.T, strict=True)
        return [sender.as_sent(user, sender.transmit(*sent)) for user, sent in enumerate(by_user)]

    codewords = codewords_at(modem, plan.scheme.choice.users)
    return codewords, Heard(*modem._first_slot(codewords, codewords_at, rng), dithers)  # noqa: SLF001


def delivery_of(plan: Plan, modem: Modem, heard: Heard) -> Delivery:
    """Run the scheme's ``deliver``, and check the result if the scheme is a user's."""
    delivery = plan.scheme.deliver(modem, heard)
    if isinstance(modem, CheckedModem):
        return user_arrays.delivery(delivery, modem.frames, plan.setup, f"{plan.scheme.name}.deliver")
    return delivery


def errors_of(plan: Plan, delivery: Delivery, modem: Modem, messages: Sequence[IntArray]) -> Errors:
    """Count errors by comparing the delivered messages and the decoded equations with the true messages."""
    book, steps = codebook_of(modem.code, plan.setup.ring), {}
    for name, step in delivery.steps.items():
        if isinstance(step, list):
            wrong = [book.differ(book.combine(claim.equation, messages), claim.digits) for claim in step]
            steps[name] = functools.reduce(np.logical_or, wrong)
            if delivery.excused is not None:
                steps[name] &= ~delivery.excused
        else:
            steps[name] = step
    failed: Any = np.False_
    for name in delivery.in_turn:
        steps[name], failed = (steps[name] > 0) & ~failed, failed | (steps[name] > 0)
    bits = functools.reduce(np.add, map(book.wrong_bits, messages, delivery.messages))
    return Errors(bits, modem.unconverged, steps)


def send_random(plan: Plan, modem: Modem, rng: RandomSource) -> Errors:
    """Send a random message from each user, in each of the modem's frames."""
    book, shape = codebook_of(modem.code, plan.setup.ring), (modem.frames, modem.code.dim)
    messages = [book.from_uniform(rng.random(shape)) for _ in plan.setup.links.network.users]
    _, heard = first_slot(plan, modem, messages, rng)
    return errors_of(plan, delivery_of(plan, modem, heard), modem, messages)


def _send_chunk(plan: Plan, medium: Medium, frames: int, rng: Sources) -> Errors:
    """Send one chunk of frames.

    A user's scheme has its arrays checked and its power and slots audited. Built-in schemes skip both,
    because the tests cover them.
    """
    if is_built_in(plan.scheme):
        modem_type = E8Modem if E8Modem.suits(plan.setup.code, frames) else Modem
    else:
        modem_type = CheckedModem
        medium.open_account()
    errors = send_random(plan, modem_type(plan.setup, medium, frames, rng[1]), rng[0])
    return errors._replace(audit=audit_counts(medium, plan.setup))


def _gather(chunks: Iterator[tuple[slice | IntArray, Errors]], frames: int) -> Errors:
    bits, unconverged = np.empty(frames, np.int64), np.empty(frames, np.bool_)
    steps: dict[str, NDArray[Any]] = {}
    audit: collections.Counter[str] = collections.Counter()
    for rows, chunk in chunks:
        bits[rows], unconverged[rows] = chunk.bits, chunk.unconverged
        audit.update(chunk.audit)
        for name, counts in chunk.steps.items():
            dtype = np.bool_ if counts.dtype == bool else np.int64
            if name not in steps:
                steps[name] = np.zeros(frames, dtype)
            elif steps[name].dtype != dtype:  # flags in one chunk, and numbers in another
                steps[name] = steps[name].astype(np.int64, copy=False)
            steps[name][rows] = counts
    return Errors(bits, unconverged, steps, dict(audit))


def simulate_shared(plan: Plan, frames: int, rng: Sources) -> Errors:
    """Send frames over fixed gains. The plan has a single row, which all frames share."""
    size, medium = backend_of(plan.setup.code.fine).chunk_frames, medium_for(plan)
    chunks = (
        (slice(start, start + size), _send_chunk(plan, medium, min(size, frames - start), rng))
        for start in range(0, frames, size)
    )
    return _gather(chunks, frames)


def simulate_each(plan: Plan, links: Links, rng: Sources, noise: FloatArray | None = None) -> Errors:
    """Send frames that each have their own gains: frame i uses row i of the plan and row i of ``links``.

    ``noise`` is the standard deviation of the noise for each frame and slot. The default is 1.
    """
    size, labels = backend_of(plan.setup.code.fine).chunk_frames, plan.groups()

    def chunks() -> Iterator[tuple[IntArray, Errors]]:
        for label in np.unique(labels):
            members = np.flatnonzero(labels == label)
            for start in range(0, len(members), size):
                rows = members[start : start + size]
                medium = medium_for(plan, links[rows], None if noise is None else noise[rows])
                yield rows, _send_chunk(plan.take(rows), medium, len(rows), rng)

    return _gather(chunks(), len(links))
