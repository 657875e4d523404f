"""Describing a curve's options in a legend.

A row lists only the options that differ from their defaults. When one curve has such an option, the legend
also names the default on the other curves.
"""

from collections.abc import Mapping
from typing import Any

from experiments._results.record import Rows

_UNINFORMED = "only receivers know the gains"
#: Maps the first words of an option in the column ``options`` to a description of its default.
_OF_ALL_SCHEMES = {_UNINFORMED: "all nodes know the gains", "estimation error": "no estimation error"}
#: These options do not apply to every scheme, so their default is named only beside the same scheme.
_OF_SOME_SCHEMES = {
    "full power": "optimal power",
    "decoder ": "default decoder",
    "k=": "best k",
    "t=": "best t",
    "limits ": "equal power limits",
    "the paper's algorithm": "exact optimum",
    "sum rate": "equal rates",
    "lattice receiver": "the paper's receiver",
    "moduli and shaping loss": "no shaping loss",
}
_EMPTY_TRAITS = {"sampling": "plain sampling", "decoder": "default decoder"}


def _options(row: Mapping[str, Any]) -> list[str]:
    return [word for word in str(row.get("options") or "").split("; ") if word]


def shared_options(rows: Rows) -> list[str]:
    """The options that every row has."""
    return [word for word in _options(rows[0]) if all(word in _options(row) for row in rows)]


def _has(row: Mapping[str, Any], start: str) -> bool:
    implied = ["full power"] * (_UNINFORMED in _options(row))
    return any(word.startswith(start) for word in _options(row) + implied)


def _differing_options(row: Mapping[str, Any], rows: Rows) -> str:
    shared = shared_options(rows)
    words = [word for word in _options(row) if word not in shared]
    same_scheme = [other for other in rows if other.get("scheme") == row.get("scheme")]
    if "sum rate" in words:  # the axis already says that these are sum rates
        words.remove("sum rate")
        words += ["any rates"] * any(not _has(other, "sum rate") for other in same_scheme)
    for defaults, others in ((_OF_ALL_SCHEMES, rows), (_OF_SOME_SCHEMES, same_scheme)):
        for start, default in defaults.items():
            departs = any(word.startswith(start) for other in others for word in _options(other))
            if departs and not _has(row, start):
                words.append(default)
    return ", ".join(words)


def with_legend_options(row: Mapping[str, Any], rows: Rows) -> dict[str, Any]:
    """Copy the row for labelling its curve: drop the options that all ``rows`` share, and name defaults."""
    named = {**row, "options": _differing_options(row, rows)}
    for name, default in _EMPTY_TRAITS.items():
        if not row.get(name) and any(o.get(name) and o.get("kind") == row.get("kind") for o in rows):
            named[name] = default
    return named | ({"sampling": "importance sampling"} if row.get("sampling") == "importance" else {})
