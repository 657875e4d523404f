"""Rows of results as a table for people to read."""

from collections.abc import Sequence

from experiments._output.cells import Columns, plain
from experiments._output.curves import Curves, is_number
from experiments._output.tables import aligned
from experiments._output.view import View
from experiments._results.record import Rows


def _table(rows: Rows, columns: Columns) -> str:
    cells = {title: [cell(row) for row in rows] for title, cell in columns.items()}
    shown = [[title, *(text or "-" for text in texts)] for title, texts in cells.items() if any(texts)]
    return aligned(list(zip(*shown, strict=True)))


def _with_axis(columns: Columns, curves: Curves) -> Columns:
    """Put a column for the curves' x first in the table, unless some column already shows x."""
    x, row = curves.x, curves.rows[0]
    if x in columns or not is_number(row.get(x)):
        return columns
    moved = {**row, x: 2 * abs(row[x]) + 1}
    if any(cell(row) != cell(moved) for cell in columns.values()):
        return columns
    return {x: plain(x, "g")} | columns


def tables(groups: Sequence[tuple[View, Rows]]) -> str:
    """Format a heading and a table for each curve, followed by the notes for all the tables."""
    parts = []
    for view, rows in groups:
        curves = view.curves(rows)
        columns = _with_axis(view.columns(rows), curves)
        for curve in curves.by_label.values():
            heading = [", ".join(curves.shared_words(curve)), ", ".join(view.remarks(curve))]
            parts.append("".join(f"{line}\n" for line in heading if line) + _table(curve, columns))
    text = "\n".join(parts)
    key = list(dict.fromkeys(view.units for view, _ in groups))
    if any(name.endswith("_low") for _, rows in groups for row in rows for name in row):
        key.append("[a, b] is a 95% interval.")
    if " < " in text:
        key.append("< is its upper end where no error was seen.")
    if any("complex" in str(row.get("channel")) for _, rows in groups for row in rows):
        key.append("A complex channel use is two real ones, so double a rate for bits per complex use.")
    cautions = [f"Warning: {caution}." for view, rows in groups for caution in view.cautions(rows)]
    notes = dict.fromkeys([*(note for view, rows in groups for note in view.notes(rows)), *cautions])
    return f"{text}\n" + "".join(f"{line}\n" for line in (" ".join(key), *notes))
