"""Keeping the column ``stop`` of a folder's tables, which the stored counts do not hold."""

import json
from pathlib import Path

from experiments._results.record import Row

_REDRAWN = ("stop", "curve", "options", "design")  # may differ between a study's row and the loaded one


def _key(row: Row) -> str:
    return json.dumps({name: value for name, value in row.items() if name not in _REDRAWN}, sort_keys=True)


def _written_stops(stem: Path) -> dict[str, str]:
    try:
        rows = json.loads(stem.with_suffix(".json").read_bytes())
        return {_key(row): row["stop"] for row in rows if isinstance(row.get("stop"), str)}
    except (OSError, ValueError, TypeError, AttributeError, RecursionError):
        return {}


def _csv_has_stops(stem: Path) -> bool:
    try:
        with stem.with_suffix(".csv").open(encoding="utf-8", errors="replace") as file:
            return "stop" in file.readline().strip().split(",")
    except OSError:
        return False


def with_stops(rows: list[Row], stem: Path) -> tuple[list[Row], bool]:
    """Copy the column ``stop`` from the tables at ``stem`` to the rows that have the same counts.

    Return the rows, and whether every ``stop`` of those tables was kept.
    """
    if not (stops := _written_stops(stem)):
        return rows, not _csv_has_stops(stem)
    return [row | {"stop": stops.get(_key(row))} for row in rows], stops.keys() <= set(map(_key, rows))
