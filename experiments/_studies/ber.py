"""Error rates of one scheme and code on the relay channel."""

import dataclasses
from typing import Any

import numpy as np

from channel._internal import Draw, Model
from experiments._engine.point import Counts, Point
from experiments._studies.shared import relayed
from experiments._studies.shared.sampling import batch_frames, count, error_counts, new_record, rate_sums
from lattice import NestedCode
from lattice._internal import identity_of
from relay import Scheme
from relay._internal import (
    Operation,
    Plan,
    as_equations,
    as_modulus,
    error_rate,
    messages_of,
    paper_rate,
    plan_for,
    receiver_rate,
    scheme_identity,
    setup_for,
    simulate_each,
    simulate_shared,
)


@dataclasses.dataclass(frozen=True)
class _Sampler:
    scheme: Scheme
    code: NestedCode
    operation: Operation
    shared_plan: Plan | None  # on fixed gains

    def __call__(self, key: tuple[Any, ...], frames: int, links: Draw | None, /) -> Counts:
        code, operation, rng, counts = self.code, self.operation, relayed.sources(key), {}
        if links is None:
            assert self.shared_plan
            errors = simulate_shared(self.shared_plan, frames, rng)
        else:
            errors = simulate_each(
                plan_for(self.scheme, setup_for(operation, code, links.known)), links.true, rng
            )
            bounds = paper_rate(self.scheme.analytic, links.true, operation)
            counts = rate_sums("bound", bounds) | {"outages": count(bounds < code.rate)}
        counts |= {name: int(step.sum(dtype=np.int64)) for name, step in errors.steps.items()}
        counts["unconverged"] = count(errors.unconverged)
        return error_counts("bit", errors.bits, 2 * messages_of(code).bits) | counts


class BerCurve:
    """The points of one scheme and code, at any SNR.

    Attributes:
        threshold_db: for fixed gains, the SNR at which the paper's rate equals the code's, if there is one.
    """

    def __init__(
        self, scheme: Scheme, code: NestedCode, channels: Model, operation: Operation, design: str = "errors"
    ) -> None:
        as_equations(operation.k, operation.t, as_modulus(code.moduli))
        self.scheme, self.code, self.design = scheme, code, design
        self._channels, self._operation, self._identity = channels, operation, scheme_identity(scheme)
        self._plans: dict[float, tuple[Plan, dict[str, Any]]] = {}
        self.threshold_db = None
        if channels.shared:
            self.threshold_db = relayed.threshold_db(scheme.analytic, channels.shared, operation, code.rate)

    def _plan(self, snr_db: float) -> tuple[Plan, dict[str, Any]]:
        """For fixed gains, the plan and what it adds to the settings."""
        if snr_db not in self._plans:
            assert self._channels.shared
            operation = relayed.at_snr(self._operation, snr_db)
            setup = setup_for(operation, self.code, self._channels.shared, thorough=True)
            self._plans[snr_db] = relayed.designed(self.scheme, plan_for(self.scheme, setup), self.design)
        return self._plans[snr_db]

    def predicted(self, snr_db: float) -> float:
        """For fixed gains, the predicted frame error rate."""
        return error_rate(self._plan(snr_db)[0])

    def at(self, snr_db: float) -> Point:
        """The point at this SNR."""
        scheme, code, channels = self.scheme, self.code, self._channels
        operation = relayed.at_snr(self._operation, snr_db)
        settings, place = relayed.describe(self._identity, channels, operation)
        labels = {"scheme": scheme.name, "lattice": code.fine.name, "snr_db": snr_db, "rate": code.rate}
        labels |= {"bound": None, "code": code.name, "dim": code.dim, "exact": code.exact}
        labels |= {"shaping_loss_db": shaping_loss_db(code)} | place
        plan = None
        if links := channels.shared:
            plan, changes = self._plan(snr_db)
            settings |= changes
            labels["bound"] = float(paper_rate(scheme.analytic, links, operation)[0])
            labels["receiver_bound"] = float(receiver_rate(scheme.analytic, links, operation, code)[0])
            labels |= {"threshold_db": self.threshold_db, "design": self.design}
            labels |= {name: value for name, value in plan.summary().items() if name not in labels}
        return Point(
            new_record("ber", settings | {"code": identity_of(code)}, labels),
            _Sampler(scheme, code, operation, plan),
            batch_frames((code.fine, code.coarse), varying=not channels.shared),
            None if channels.shared else channels.draw,
        )


def shaping_loss_db(code: NestedCode) -> float:
    """The power that the code's shaping region costs over a ball of infinite dimension: 2 pi e G."""
    return float(10 * np.log10(2 * np.pi * np.e * code.coarse.second_moment))
