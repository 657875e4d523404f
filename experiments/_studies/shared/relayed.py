"""What the studies of a scheme on a channel share: its scenarios, its stored point and its warnings."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

from experiments._engine.stream import Stream
from experiments._results.record import PLAN, Counts, Record, Row, Rows, digest
from experiments._studies.shared.run_study import for_each_scheme, several
from lattice import NestedCode
from relay import get_scheme
from relay._internal import Analysis, Scenario, SchemeLike, Simulation
from relay._table import entries_of


def simulations(
    schemes: SchemeLike | Iterable[SchemeLike], codes: Sequence[NestedCode], cases: list[Scenario], call: str
) -> list[Simulation]:
    """Each scheme with each code in each scenario. A scheme that the rules refuse is left out."""
    coded = [case.with_code(code) for code in codes for case in cases]
    given = [get_scheme(scheme) for scheme in several(schemes, "scheme")]
    return for_each_scheme(
        given, lambda one: one.name, lambda one: [Simulation(one, case, call) for case in coded]
    )


def analyses(schemes: str | Iterable[str], cases: list[Scenario], call: str) -> list[Analysis]:
    """Each analytic scheme, named in any letter case, in each scenario. A refused one is left out."""
    names = [name.lower() if isinstance(name, str) else name for name in several(schemes, "scheme")]
    for name in names:
        Analysis.check_name(name)
    names = several(names, "scheme")
    return for_each_scheme(names, str, lambda name: [Analysis(name, case, names, call) for case in cases])


def plan_setting(simulation: Simulation) -> dict[str, str]:
    """Return a setting that identifies the powers and equations, unless they are the rate-maximizing ones."""
    if simulation.plan.maximizes_rate:
        return {}
    # Six digits, since machines differ in the last ones.
    rounded = json.loads(json.dumps(simulation.plan.summary()), parse_float=lambda text: f"{float(text):.6g}")
    return {PLAN: digest(rounded)}


def breach_column(record: Record, counts: Counts) -> Row:
    """The column ``breaks_model``, if the counts show that a scheme used too many slots or too much power."""
    found = Simulation.breaches(counts, record.settings.get("limits", ()))
    return {"breaks_model": found} if found else {}


def breach_cautions(rows: Rows) -> list[str]:
    """One sentence for each scheme that breaks the model."""
    found = {row["scheme"]: row["breaks_model"] for row in rows if isinstance(row.get("breaks_model"), str)}
    return [Simulation.breach_warning(*pair) for pair in found.items()]


def sources(key: tuple[Any, ...]) -> tuple[Stream, Stream]:
    """Return a batch's two random streams: one for the users and slot 1, and one for all that follows."""
    return Stream(*key, "users"), Stream(*key, "relay")


def beyond_cut_set(schemes: Iterable[str]) -> str:
    """List the schemes to which the cut-set bound does not apply, because their users send in slot 2."""
    entries = {name: entry for scheme in schemes for name, entry in entries_of(scheme).items()}
    return ", ".join(name for name, entry in entries.items() if not entry.within_cut_set)


def cut_set_note(schemes: str) -> str:
    """Return the note that the cut-set bound does not apply to these schemes."""
    return f"The cut-set bound is for the paper's slots, and does not bind {schemes}."
