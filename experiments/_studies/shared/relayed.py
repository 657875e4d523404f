"""What the studies of a scheme on a channel share: its scenarios, its stored point and its warnings."""

import json
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

from experiments._engine.stream import Stream
from experiments._results.record import PLAN, Counts, Record, Row, Rows, digest
from experiments._studies.shared.run_study import for_each_scheme, several
from lattice import NestedCode
from relay import Decoder, Scheme, get_scheme
from relay._internal import Analysis, Scenario, Simulation
from relay._table import entries_of

#: A scheme as studies take it; and one decoder or several.
SchemeLike = str | Scheme | type[Scheme]
DecoderLike = str | Decoder | type[Decoder]
Decoders = DecoderLike | Iterable[DecoderLike] | None
_S = TypeVar("_S")
_T = TypeVar("_T")


def with_each_decoder(
    schemes: Sequence[_S],
    has_choice: Callable[[_S], bool],
    decoders: Decoders,
    make: Callable[[_S, Any], list[_T]],
) -> list[_T]:
    """Return all that ``make`` gives for each scheme with each decoder. A refused pair is left out.

    Beside a scheme that takes a decoder, one that has no choice of decoder runs once, as it is.
    """
    asked = [None] if decoders is None else several(decoders, "decoder")
    for decoder in asked:
        Scenario(0).with_decoder(decoder)  # a wrong name is an error, and no reason to leave a scheme out
    is_for_others = any(map(has_choice, schemes))
    pairs = [
        (one, decoder)
        for one in schemes
        for decoder in (asked if has_choice(one) or not is_for_others else [None])
    ]

    def title(pair: tuple[Any, Any]) -> str:
        names = (getattr(part, "name", part) for part in pair if part is not None)
        return " with the decoder ".join(names)

    return for_each_scheme(pairs, title, lambda pair: make(*pair))


def simulations(
    schemes: SchemeLike | Iterable[SchemeLike],
    codes: Sequence[NestedCode],
    cases: list[Scenario],
    call: str,
    decoders: Decoders = None,
) -> list[Simulation]:
    """Each scheme with each decoder and code in each scenario. A scheme that the rules refuse is left out."""
    coded = [case.with_code(code) for code in codes for case in cases]
    return with_each_decoder(
        [get_scheme(scheme) for scheme in several(schemes, "scheme")],
        Simulation.has_choice_of_decoder,
        decoders,
        lambda scheme, decoder: [Simulation(scheme, case.with_decoder(decoder), call) for case in coded],
    )


def analyses(
    schemes: str | Iterable[str], cases: list[Scenario], call: str, decoders: Decoders
) -> list[Analysis]:
    """Each analytic scheme, named in any letter case, with each decoder in each scenario."""
    names = [name.lower() if isinstance(name, str) else name for name in several(schemes, "scheme")]
    for name in names:
        Analysis.check_name(name)
    names = several(names, "scheme")
    return with_each_decoder(
        names,
        lambda name: all(entry.decoders for entry in entries_of(name).values()),
        decoders,
        lambda name, decoder: [Analysis(name, case.with_decoder(decoder), names, call) for case in cases],
    )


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
