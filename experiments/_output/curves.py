"""Sorting rows into curves, and naming each by what sets it apart."""

import collections
from collections.abc import Mapping
from typing import Any

from experiments._output.tables import Rows, printable

_TRAITS = ("scheme", "code", "channel", "options")


def abscissa(row: Mapping[str, Any]) -> float:
    """The row's SNR or VNR."""
    return row["vnr_db"] if "vnr_db" in row else row["snr_db"]


def _trait(row: Mapping[str, Any], name: str) -> str:
    return printable(row.get(name, row.get("lattice", "") if name == "code" else ""))


def shared_traits(rows: Rows) -> list[str]:
    """What all the rows have in common, for a title."""
    values = [{_trait(row, name) for row in rows} for name in _TRAITS]
    return [text for (text, *others) in values if text and not others]


def curves(rows: Rows) -> dict[str, Rows]:
    """The rows of each curve in order of SNR, under a label that no other curve has."""
    groups = collections.defaultdict(list)
    for row in rows:
        groups[row["curve"]].append(row)
    varying = [name for name in _TRAITS if len({_trait(row, name) for row in rows}) > 1]
    labels = {
        key: ", ".join(filter(None, (_trait(group[0], name) for name in varying)))
        or _trait(group[0], "scheme")
        or _trait(group[0], "code")
        for key, group in groups.items()
    }
    uses = collections.Counter(labels.values())
    return {
        labels[key] if uses[labels[key]] == 1 else f"{labels[key]} [{key}]": sorted(group, key=abscissa)
        for key, group in groups.items()
    }
