"""Rows of results as CSV, as JSON and as aligned text."""

import csv
import io
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from experiments._results.drafts import replacing
from experiments._results.record import Row, Rows

#: Columns with a value for each node, and the endings of their cells' names.
_BY_NODE, _NODES = ("beta", "k", "t"), "abr"


def by_node(row: Mapping[str, Any]) -> Row:
    """Split the lists ``beta``, ``k`` and ``t`` into a column for each node, such as ``k_a`` and ``k_b``."""
    cells: Row = {}
    for key, value in row.items():
        if isinstance(value, list) and key in _BY_NODE and 0 < len(value) <= len(_NODES):
            cells |= {f"{key}_{node}": entry for node, entry in zip(_NODES, value, strict=False)}
        elif value is not None or key not in _BY_NODE:
            cells[key] = value
    return cells


def _cells(row: Mapping[str, Any]) -> Row:
    """Flatten the row to one value per cell. Any other list than ``beta``, ``k`` and ``t`` becomes JSON."""
    cells = by_node(row)
    for key, value in cells.items():
        if isinstance(value, list | dict):
            cells[key] = json.dumps(value)
        elif isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
            cells[key] = "'" + value  # or a spreadsheet would run it as a formula
    return cells


def as_csv(rows: Rows) -> str:
    """Format the rows as CSV. A cell is empty where a row lacks the column."""
    table = [_cells(row) for row in rows]
    text = io.StringIO()
    writer = csv.DictWriter(
        text, list(dict.fromkeys(key for row in table for key in row)), lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows(table)
    return text.getvalue()


def as_json(rows: Rows) -> str:
    """Format the rows as a list in strict JSON, with one row per line."""
    return "[\n" + ",\n".join(json.dumps(row, allow_nan=False) for row in rows) + "\n]\n"


def printable(text: str) -> str:
    """The text on one line, with no control characters."""
    return "".join(character if character.isprintable() else " " for character in text)


def aligned(lines: Sequence[Sequence[str]]) -> str:
    """Format lines of cells as text in aligned columns."""
    lines = [[printable(cell) for cell in line] for line in lines]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "".join("  ".join(map(str.ljust, line, widths)).rstrip() + "\n" for line in lines)


def write_text(path: Path, text: str) -> None:
    """Replace the file with this text."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")


def write_csv(path: Path, rows: Rows) -> None:
    """Replace the file with these rows."""
    write_text(path, as_csv(rows))
