"""Bits delivered in correct frames, with a fixed code or with one chosen for each channel."""

import dataclasses
from typing import Any

import numpy as np

import lattice
from experiments._engine.point import Counts, Point
from experiments._studies.shared import relayed
from experiments._studies.shared.sampling import Channels, batch_frames, count, new_record, rate_sums
from lattice import Lattice, NestedCode
from lattice._internal import full_rank, identity_of
from lattice._kernel.arrays import FloatArray, IntArray
from relay import optimize
from relay._link.adaptation import NO_CODE, Ladder
from relay._link.frames import simulate
from relay._link.scheme import Operation, Scheme
from relay._rates.options import as_equations, as_modulus
from relay._schemes import scheme_named


@dataclasses.dataclass(frozen=True)
class _Sampler:
    scheme: str
    codes: Ladder | NestedCode
    operation: Operation
    fixed_gains: FloatArray
    fixed_plan: Scheme | None = None

    def __call__(self, key: tuple[Any, ...], frames: int, gains: FloatArray | None, /) -> Counts:
        gains = self.fixed_gains if gains is None else gains
        scheme, operation, rng = scheme_named(self.scheme), self.operation, relayed.sources(key)
        repeats = frames // len(gains)
        bounds = relayed.paper_rate(self.scheme, gains, operation)
        cutset = optimize("cutset", gains, operation.snr_db, limits=operation.limits).rate
        rungs = self.choose(gains)

        sent, delivered, unconverged = np.zeros(frames), np.zeros(frames), 0
        for rung in np.unique(rungs[rungs != NO_CODE]):
            code = self.code(rung)
            channels, rows = gains[rungs == rung], np.flatnonzero(np.repeat(rungs == rung, repeats))
            plan = self.fixed_plan or scheme.plan(code, channels, operation)
            errors = simulate(code, plan, channels, operation.snr, len(rows), rng)
            sent[rows], delivered[rows[errors.bits == 0]] = code.rate, code.rate
            unconverged += count(errors.stalled)

        counts = {"frame_errors": count(sent > delivered), "outages": count(sent == 0)}
        counts |= rate_sums("sent", sent) | rate_sums("delivered", delivered) | {"unconverged": unconverged}
        return counts | rate_sums("bound", bounds, repeats) | rate_sums("cutset", cutset, repeats)

    def code(self, rung: int) -> NestedCode:
        """The code on this rung."""
        return self.codes.code(rung) if isinstance(self.codes, Ladder) else self.codes

    def choose(self, gains: FloatArray) -> IntArray:
        """Each channel's rung, or ``NO_CODE``."""
        scheme = scheme_named(self.scheme)
        if isinstance(self.codes, Ladder):
            return self.codes.choose(scheme, gains, self.operation)
        return np.where(self.codes.rate <= self.operation.best(scheme.analytic, gains, None).rate, 0, NO_CODE)


class ThroughputCurve:
    """The points of one scheme and lattice, at any SNR."""

    def __init__(
        self,
        scheme: str,
        fine: Lattice,
        q: float | None,
        shaping: Lattice | None,
        channels: Channels,
        operation: Operation,
        design: str,
    ) -> None:
        self._type, self._design = scheme_named(scheme), design
        self._scheme, self._channels, self._operation = scheme, channels, operation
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
        settings, place = relayed.describe(self._scheme, channels, operation)
        labels = {"scheme": self._scheme, "lattice": fine.name, "snr_db": snr_db, "code": self._name}
        labels |= {"dim": fine.dim, "exact": all(one.exact for one in self._lattices)} | place
        if isinstance(self._codes, NestedCode):
            labels["code_rate"] = self._codes.rate
        sampler = _Sampler(self._scheme, self._codes, operation, gains := channels.table[:1])
        if channels.fixed:
            labels["design"] = self._design
            if (rung := sampler.choose(gains)[0]) != NO_CODE:
                channel = sampler.code(rung), gains, operation
                plan, changes = relayed.designed(self._type.plan(*channel), self._design, *channel)
                sampler, settings = dataclasses.replace(sampler, fixed_plan=plan), settings | changes
        first, largest = batch_frames(self._lattices, not channels.fixed)
        return Point(
            new_record("throughput", settings | {"code": self._identity}, labels),
            sampler,
            (max(first, min(largest, 512)), largest),  # no error count ends the point early
            None if channels.fixed else channels.draw,
        )
