"""Bits delivered in correct frames, with a fixed code or with one chosen for each channel."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

import lattice
from channel import Links
from channel._internal import Draw, Model
from experiments._engine.point import Counts, Point
from experiments._studies.shared import relayed
from experiments._studies.shared.sampling import batch_frames, count, new_record, rate_sums
from lattice import Lattice, NestedCode
from lattice._internal import full_rank, identity_of
from lattice._kernel.arrays import IntArray
from relay import Scheme, optimize
from relay._internal import (
    NO_CODE,
    Errors,
    Ladder,
    Operation,
    Plan,
    as_equations,
    as_modulus,
    paper_rate,
    plan_for,
    receiver_rate,
    scheme_identity,
    setup_for,
    simulate_each,
    simulate_shared,
)

#: Some of a batch's frames, the rate of their code, and how they fared.
_Sent = tuple[IntArray, float, Errors]


@dataclasses.dataclass(frozen=True)
class _Sampler:
    scheme: Scheme
    codes: Ladder | NestedCode
    operation: Operation
    shared_links: Links | None = None  # on fixed gains
    shared_plan: Plan | None = None  # if a code fits them

    def __call__(self, key: tuple[Any, ...], frames: int, draw: Draw | None, /) -> Counts:
        sent, delivered, unconverged = np.zeros(frames), np.zeros(frames), 0
        for rows, rate, errors in self._send(key, frames, draw):
            sent[rows], delivered[rows[errors.bits == 0]] = rate, rate
            unconverged += count(errors.unconverged)
        counts = {"frame_errors": count(sent > delivered), "outages": count(sent == 0)}
        counts |= rate_sums("sent", sent) | rate_sums("delivered", delivered) | {"unconverged": unconverged}

        links, operation = self.shared_links if draw is None else draw.true, self.operation
        assert links
        bounds, repeats = paper_rate(self.scheme.analytic, links, operation), frames // len(links)
        cutset = optimize("cutset", links.table, operation.snr_db, limits=operation.limits).rate
        return counts | rate_sums("bound", bounds, repeats) | rate_sums("cutset", cutset, repeats)

    def _send(self, key: tuple[Any, ...], frames: int, draw: Draw | None) -> Iterator[_Sent]:
        """Send the frames for which a code fits, one code at a time."""
        rng = relayed.sources(key)
        if plan := self.shared_plan:
            yield np.arange(frames), plan.setup.code.rate, simulate_shared(plan, frames, rng)
        elif draw is not None:
            rungs = self.choose(draw.known)
            for rung in np.unique(rungs[rungs != NO_CODE]):
                code, rows = self.code(rung), np.flatnonzero(rungs == rung)
                plan = plan_for(self.scheme, setup_for(self.operation, code, draw.known[rows]))
                yield rows, code.rate, simulate_each(plan, draw.true[rows], rng)

    def code(self, rung: int) -> NestedCode:
        """The code on this rung."""
        return self.codes.code(rung) if isinstance(self.codes, Ladder) else self.codes

    def choose(self, links: Links) -> IntArray:
        """Each channel's rung, or ``NO_CODE``."""
        if isinstance(self.codes, Ladder):
            return self.codes.choose(self.scheme, links, self.operation)
        return np.where(
            self.codes.rate <= receiver_rate(self.scheme.analytic, links, self.operation), 0, NO_CODE
        )


class ThroughputCurve:
    """The points of one scheme and lattice, at any SNR."""

    def __init__(
        self,
        scheme: Scheme,
        fine: Lattice,
        q: float | None,
        shaping: Lattice | None,
        channels: Model,
        operation: Operation,
        design: str,
    ) -> None:
        self._scheme, self._scheme_identity, self._design = scheme, scheme_identity(scheme), design
        self._channels, self._operation = channels, operation
        self._codes: Ladder | NestedCode
        if q is None:
            self._codes = Ladder(fine, shaping)
            self._lattices = (full_rank(fine),) if shaping is None else (full_rank(fine), shaping)
            self._identity: dict[str, Any] = {"ladder": [identity_of(one) for one in self._lattices]}
            self._name = fine.name + ("" if shaping is None else f" shaped by {shaping.name}") + ", adaptive"
        else:
            self._codes = code = lattice.nested(fine, q, shaping=shaping)
            as_equations(operation.k, operation.t, as_modulus(code.moduli))
            self._lattices, self._identity, self._name = (
                (code.fine, code.coarse),
                identity_of(code),
                code.name,
            )

    def at(self, snr_db: float) -> Point:
        """The point at this SNR."""
        channels, operation, fine = self._channels, relayed.at_snr(self._operation, snr_db), self._lattices[0]
        settings, place = relayed.describe(self._scheme_identity, channels, operation)
        labels = {"scheme": self._scheme.name, "lattice": fine.name, "snr_db": snr_db, "code": self._name}
        labels |= {"dim": fine.dim, "exact": all(one.exact for one in self._lattices)} | place
        if isinstance(self._codes, NestedCode):
            labels["code_rate"] = self._codes.rate
        sampler = _Sampler(self._scheme, self._codes, operation, channels.shared)
        if links := channels.shared:
            labels["design"] = self._design
            if (rung := sampler.choose(links)[0]) != NO_CODE:
                usual = plan_for(self._scheme, setup_for(operation, sampler.code(rung), links))
                plan, changes = relayed.designed(self._scheme, usual, self._design)
                sampler, settings = dataclasses.replace(sampler, shared_plan=plan), settings | changes
        first, largest = batch_frames(self._lattices, varying=not channels.shared)
        return Point(
            new_record("throughput", settings | {"code": self._identity}, labels),
            sampler,
            (max(first, min(largest, 512)), largest),  # no error count ends the point early
            None if channels.shared else channels.draw,
        )
