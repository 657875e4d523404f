"""A scheme on a channel: its settings, its analytic bound and its random numbers."""

import dataclasses
import json
from collections.abc import Iterable
from typing import Any

import numpy as np

from channel import Links
from channel._internal import Model, as_data, listed
from experiments._engine.stream import Stream
from experiments._results.record import PLAN, Counts, Record, Row, Rows, digest
from experiments._studies.shared.conduct import several
from experiments._studies.shared.sweeps import Case
from lattice import NestedCode
from lattice._internal import gaussian
from lattice._kernel.warn import warn_user
from relay import Scheme, Setup
from relay._internal import (
    DESIGNS,
    MAX_LINK_DB,
    Operation,
    Plan,
    SchemeLike,
    Sources,
    as_equations,
    as_modulus,
    as_scheme,
    breach_warning,
    breaches,
    check_analytic,
    check_choice,
    fewer_errors,
    is_prediction_checked,
    link_amplitudes,
    paper_rate,
)

_LOWEST_DB = -100.0


def as_schemes(schemes: SchemeLike | Iterable[SchemeLike]) -> list[Scheme]:
    """One scheme or several, checked."""
    return [as_scheme(scheme) for scheme in several(schemes, "scheme")]


def analytic_schemes(schemes: str | Iterable[str]) -> list[str]:
    """One name of ``relay.optimize`` or several, in any letter case."""
    names = [name.lower() if isinstance(name, str) else name for name in several(schemes, "scheme")]
    for name in names:
        check_analytic("scheme", name)
    return several(names, "scheme")


def check_coverage(schemes: list[str], case: Case) -> None:
    """Refuse or point out what the analytic rates do not cover."""
    if "estimation_db" in case.model.settings:
        raise ValueError("there is no analytic rate for gains known with an error; simulate it with ber")
    compressing = [name for name in schemes if name in ("cod", "st-cod", "cf")]
    if case.operation.knowledge == "receivers" and compressing:
        warn_user(
            f"the rate of {', '.join(compressing)} takes the relay to suit its compression to all gains, "
            "so with the knowledge 'receivers' it is an upper bound"
        )


def code_on(case: Case, code: NestedCode) -> NestedCode:
    """The code as this channel carries it; refused if the given equations cannot be solved with it."""
    as_equations(case.operation.k, case.operation.t, as_modulus(code.moduli), case.model.is_complex)
    return gaussian(code) if case.model.is_complex else code


def design_for(case: Case, design: str | None) -> str | None:
    """The checked design; None leaves it to ``design_used``. Only fixed, known gains allow ``errors``."""
    if design is not None:
        check_choice("design", design, DESIGNS)
    if case.model.shared and case.operation.knowledge == "all":
        return design
    if design == "errors":
        warn_user(
            "the design 'errors' is for fixed gains that all nodes know; here the largest rate is taken"
        )
    return "rate"


def design_used(scheme: Scheme, setup: Setup, design: str | None) -> str:
    """The design that is really used: ``errors`` needs a prediction that holds for this scheme and code."""
    if design != "rate" and is_prediction_checked(scheme, setup):
        return "errors"
    if design == "errors":
        warn_user(
            f"the design 'errors' has no checked prediction for {scheme.name} with {setup.code.name}, so the "
            "design 'rate' is used"
        )
    return "rate"


def designed(scheme: Scheme, usual: Plan, design: str) -> tuple[Plan, dict[str, Any]]:
    """The plan of this design, and the settings that set it apart from ``usual``, that of ``rate``."""
    plan = fewer_errors(scheme, usual) if design == "errors" else usual
    if plan is usual:
        return plan, {}
    # Six digits, since machines differ in the last ones.
    rounded = json.loads(json.dumps(plan.summary()), parse_float=lambda text: f"{float(text):.6g}")
    return plan, {PLAN: digest(rounded)}


def describe(scheme: object, channels: Model, operation: Operation) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings and the labels that every point of the relay channel has; ``scheme`` is its identity."""
    link_amplitudes(channels.strongest, operation.snr_db, operation.limits)  # refused now, not half way
    # These name the point. A new setting must be left out while at its default, or stored points are renamed.
    choices: dict[str, Any] = {
        "snr_db": operation.snr_db,
        "limits": list(operation.limits),
        "power": operation.power,
        "k": operation.k and as_data(operation.k),
        "t": operation.t and as_data(operation.t),
    }
    words = [] if operation.power == "optimal" else ["full power"]
    if operation.knowledge != "all":
        choices["knowledge"], words = operation.knowledge, ["only receivers know the gains"]
    if "estimation_db" in channels.settings:
        words.append(f"estimation error {channels.settings['estimation_db']:.12g} dB")
    words += [f"{name}={a[0]},{a[1]}" for name in "kt" if (a := choices[name])]
    if set(operation.limits) != {1.0}:
        words.append(f"limits {listed(('a', 'b', 'r'), operation.limits)}")
    labels = {"channel": channels.label, "options": "; ".join(words)}
    return {"scheme": scheme, "channel": channels.settings} | choices, labels


def threshold_db(scheme: str, links: Links, operation: Operation, rate: float) -> float | None:
    """The SNR at which the paper's rate reaches ``rate``, if it does; rates never fall as the SNR grows."""
    loudest = float(np.abs(links.table).max() ** 2) * max(operation.limits)
    low, high = _LOWEST_DB, min(200.0, MAX_LINK_DB - 10 * np.log10(max(loudest, 1e-30)) - 1e-6)

    def reaches(snr_db: float) -> bool:
        return bool(paper_rate(scheme, links, at_snr(operation, snr_db))[0] >= rate)

    if low >= high or reaches(low):
        return None
    while high - low > 1e-5:
        middle = min((low + high) / 2, low + 20)  # from below, where the optimizer is quickest
        low, high = (low, middle) if reaches(middle) else (middle, high)
    return round(float(high), 4) if reaches(high) else None


def breach_column(record: Record, counts: Counts) -> Row:
    """The column ``breaks_model``, if the counts show that a scheme used too many slots or too much power."""
    found = breaches(counts, record.settings["limits"])
    return {"breaks_model": found} if found else {}


def breach_cautions(rows: Rows) -> list[str]:
    """One sentence for each scheme that breaks the model."""
    found = {row["scheme"]: row["breaks_model"] for row in rows if isinstance(row.get("breaks_model"), str)}
    return [breach_warning(*pair) for pair in found.items()]


def sources(key: tuple[Any, ...]) -> Sources:
    """The random numbers of the batch with this key."""
    return Sources(Stream(*key, "users"), Stream(*key, "relay"))


def at_snr(operation: Operation, snr_db: float) -> Operation:
    """The same choices at another SNR."""
    return dataclasses.replace(operation, snr_db=snr_db)


#: For wherever the cut-set bound stands beside a scheme whose users send in slot 2.
CUT_SET_NOTE = "The cut-set bound is for the paper's slots, and does not bind tdma."
