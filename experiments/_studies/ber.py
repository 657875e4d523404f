"""Error rates of one scheme and code on the relay channel."""

import dataclasses
from typing import Any

import numpy as np

from experiments._engine.point import Counts, Point
from experiments._studies.shared import relayed
from experiments._studies.shared.sampling import (
    Channels,
    batch_frames,
    count,
    error_counts,
    new_record,
    rate_sums,
)
from lattice import NestedCode
from lattice._internal import identity_of
from lattice._kernel.arrays import FloatArray
from relay._link.frames import messages_of, simulate
from relay._link.least_errors import error_rate
from relay._link.scheme import Operation, Scheme
from relay._rates.options import as_equations, as_modulus
from relay._schemes import scheme_named


@dataclasses.dataclass(frozen=True)
class _Sampler:
    scheme: str
    code: NestedCode
    operation: Operation
    fixed: tuple[FloatArray, Scheme] | None  # the gains and the plan, if all frames share them

    def __call__(self, key: tuple[Any, ...], frames: int, gains: FloatArray | None, /) -> Counts:
        code, operation, counts = self.code, self.operation, {}
        if gains is None:
            assert self.fixed
            gains, plan = self.fixed
        else:
            plan = scheme_named(self.scheme).plan(code, gains, operation)
            bounds = relayed.paper_rate(self.scheme, gains, operation)
            counts = rate_sums("bound", bounds) | {"outages": count(bounds < code.rate)}
        errors = simulate(code, plan, gains, operation.snr, frames, relayed.sources(key))
        flags = errors.steps | {"unconverged": errors.stalled}
        counts |= {name: count(wrong) for name, wrong in flags.items()}
        return error_counts("bit", errors.bits, 2 * messages_of(code).bits) | counts


class BerCurve:
    """The points of one scheme and code, at any SNR.

    Attributes:
        threshold_db: for fixed gains, the SNR at which the paper's rate equals the code's, if there is one.
    """

    def __init__(
        self, scheme: str, code: NestedCode, channels: Channels, operation: Operation, design: str = "errors"
    ) -> None:
        self.design = design
        self._plans: dict[float, tuple[Scheme, dict[str, Any]]] = {}
        self.scheme, self.code, self._channels, self._operation = scheme, code, channels, operation
        self._type = scheme_named(scheme)
        as_equations(operation.k, operation.t, as_modulus(code.moduli))
        self.threshold_db = (
            relayed.threshold_db(scheme, channels.table, operation, code.rate) if channels.fixed else None
        )

    def _plan(self, operation: Operation) -> tuple[Scheme, dict[str, Any]]:
        """For fixed gains, the plan and what it adds to the settings."""
        if operation.snr_db not in self._plans:
            channel = self.code, self._channels.table, operation
            self._plans[operation.snr_db] = relayed.designed(
                self._type.shared_plan(*channel), self.design, *channel
            )
        return self._plans[operation.snr_db]

    def predicted(self, snr_db: float) -> float:
        """For fixed gains, the predicted frame error rate."""
        operation = relayed.at_snr(self._operation, snr_db)
        return error_rate(self._plan(operation)[0], self.code, self._channels.table, operation)

    def at(self, snr_db: float) -> Point:
        """The point at this SNR."""
        code, channels, operation = self.code, self._channels, relayed.at_snr(self._operation, snr_db)
        settings, place = relayed.describe(self.scheme, channels, operation)
        labels = {"scheme": self.scheme, "lattice": code.fine.name, "snr_db": snr_db, "rate": code.rate}
        labels |= {"bound": None, "code": code.name, "dim": code.dim, "exact": code.exact}
        labels |= {"shaping_loss_db": shaping_loss_db(code)} | place
        fixed = None
        if channels.fixed:
            gains, (plan, changes) = channels.table, self._plan(operation)
            fixed, settings = (gains, plan), settings | changes
            labels["bound"] = float(relayed.paper_rate(self.scheme, gains, operation)[0])
            labels["receiver_bound"] = float(operation.best(self._type.analytic, gains, code).rate[0])
            labels |= {"threshold_db": self.threshold_db, "design": self.design} | plan.summary()
        return Point(
            new_record("ber", settings | {"code": identity_of(code)}, labels),
            _Sampler(self.scheme, code, operation, fixed),
            batch_frames((code.fine, code.coarse), not channels.fixed),
            None if channels.fixed else channels.draw,
        )


def shaping_loss_db(code: NestedCode) -> float:
    """The power that the code's shaping region costs over a ball of infinite dimension: 2 pi e G."""
    return float(10 * np.log10(2 * np.pi * np.e * code.coarse.second_moment))
