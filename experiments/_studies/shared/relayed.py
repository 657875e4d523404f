"""A scheme on a channel: its settings, its analytic bound and its random numbers."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from channel._gains import as_limits
from experiments._engine.point import PLAN, digest
from experiments._engine.stream import Stream
from experiments._studies.shared.sampling import Channels, listed
from lattice import NestedCode
from lattice._kernel.arrays import FloatArray
from lattice._kernel.warn import warn_user
from relay import optimize
from relay._link.frames import Sources
from relay._link.least_errors import DESIGNS, fewer_errors
from relay._link.scheme import Operation, Scheme
from relay._rates.optimize import decodes_equations
from relay._rates.options import MAX_LINK_DB, as_equations, check_choice
from relay._schemes import scheme_named

_LOWEST_DB = -100.0


def operation_at(
    snr_db: float, limits: ArrayLike | None, power: str, k: ArrayLike | None, t: ArrayLike | None
) -> Operation:
    """The checked choices, in the one spelling under which they are stored."""
    check_choice("power", power, ("optimal", "full"))
    as_equations(k, t, 1)
    if (checked := as_limits(limits) + 0.0).ndim != 1:
        raise ValueError("the power limits are three numbers: a, b and r")
    fixed = [None if a is None else tuple(np.asarray(a).astype(int).tolist()) for a in (k, t)]
    return Operation(snr_db, tuple(checked.tolist()), power, *fixed)


def design_for(channels: Channels, design: str | None) -> str:
    """The checked design. Only fixed gains can afford ``errors``, and there it is the default."""
    if design is not None:
        check_choice("design", design, DESIGNS)
    if channels.fixed:
        return design or "errors"
    if design == "errors":
        warn_user(
            "the design 'errors' is for fixed gains; on varying gains each frame takes the largest rate"
        )
    return "rate"


def designed(
    usual: Scheme, design: str, code: NestedCode, gains: FloatArray, operation: Operation
) -> tuple[Scheme, dict[str, Any]]:
    """The plan of this design, and the settings that set it apart from ``usual``, that of ``rate``."""
    plan = fewer_errors(usual, code, gains, operation) if design == "errors" else usual
    if plan is usual:
        return plan, {}
    # Six digits, since machines differ in the last ones.
    choices = {name: np.vectorize("{:.6g}".format)(value).tolist() for name, value in plan.summary().items()}
    return plan, {PLAN: digest(choices)}


def describe(scheme: str, channels: Channels, operation: Operation) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings and the labels that every point of the relay channel has."""
    channels.check_range(operation.snr_db, operation.limits)
    # These name the point. A new setting must be left out while at its default, or stored points are renamed.
    choices = {
        "snr_db": operation.snr_db,
        "limits": list(operation.limits),
        "power": operation.power,
        "k": operation.k and list(operation.k),
        "t": operation.t and list(operation.t),
    }
    words = [] if operation.power == "optimal" else ["full power"]
    words += [f"{name}={a[0]},{a[1]}" for name, a in (("k", operation.k), ("t", operation.t)) if a]
    if set(operation.limits) != {1.0}:
        words.append(f"limits {listed(('a', 'b', 'r'), operation.limits)}")
    labels = {"channel": channels.label, "options": "; ".join(words)}
    return {"scheme": scheme, "channel": channels.settings} | choices, labels


def paper_rate(scheme: str, gains: FloatArray, operation: Operation) -> FloatArray:
    """The paper's rate under the user's choices: no condition on the determinant, and joint decoders."""
    name = scheme_named(scheme).analytic
    choices: dict[str, Any] = {"limits": operation.limits, "power": operation.power}
    if decodes_equations(name):
        choices |= {"k": operation.k, "t": operation.t}
    return optimize(name, gains, operation.snr_db, **choices).rate


def threshold_db(scheme: str, gains: FloatArray, operation: Operation, rate: float) -> float | None:
    """The SNR at which the paper's rate reaches ``rate``, if it does; rates never fall as the SNR grows."""
    loudest = float(np.square(gains).max()) * max(operation.limits)
    low, high = _LOWEST_DB, min(200.0, MAX_LINK_DB - 10 * np.log10(max(loudest, 1e-30)) - 1e-6)

    def reaches(snr_db: float) -> bool:
        return bool(paper_rate(scheme, gains, at_snr(operation, snr_db))[0] >= rate)

    if low >= high or reaches(low):
        return None
    while high - low > 1e-5:
        middle = min((low + high) / 2, low + 20)  # from below, where the optimizer is quickest
        low, high = (low, middle) if reaches(middle) else (middle, high)
    return round(float(high), 4) if reaches(high) else None


def sources(key: tuple[Any, ...]) -> Sources:
    """The random numbers of the batch with this key."""
    return Sources(Stream(*key, "users"), Stream(*key, "relay"))


def at_snr(operation: Operation, snr_db: float) -> Operation:
    """The same choices at another SNR."""
    return dataclasses.replace(operation, snr_db=snr_db)
