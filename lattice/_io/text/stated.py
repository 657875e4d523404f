"""Matrices whose file states their layout: Octave's ``save -text``, and the Nebe-Sloane catalogue."""

import re

from lattice._io.text.brackets import reshape, triangle
from lattice._io.text.cells import Row


def _sizes(line: int, cells: list[str], count: int = 2) -> list[int]:
    if len(cells) != count or not all(re.fullmatch("[0-9]{1,9}", cell) for cell in cells):
        raise ValueError(f"line {line}: the header does not give the size of a matrix; save it again")
    return [int(cell) for cell in cells]


def octave_rows(rows: list[Row], facts: dict[str, str]) -> tuple[list[Row], tuple[int, int] | None, bool]:
    """The rows of a variable, its shape, and whether the rows are triplets."""
    kind, line = facts["type"], rows[0].line
    if "ndims" in facts:
        height, width = _sizes(line, rows[0].cells)
        cells = [cell for row in rows[1:] for cell in row.cells]
        return reshape(line, cells, (height, width), by_columns=True), None, False
    if not facts.keys() & {"rows", "size"}:
        return rows, (1, 1) if "scalar" in kind else None, False
    height, width = _sizes(line, [facts.get(key, facts.get("size", "")) for key in ("rows", "columns")])
    if "sparse" in kind:
        count = _sizes(line, [facts.get("nnz", str(len(rows)))], 1)[0]
    elif "diagonal" in kind:
        count = min(height, width)
        rows = [row._replace(cells=[str(i), str(i), *row.cells]) for i, row in enumerate(rows, 1)]
    elif "permutation" in kind:
        count, order = height, -1 if facts.get("orient") == "c" else 1
        rows = [row._replace(cells=[*[str(i), *row.cells][::order], "1"]) for i, row in enumerate(rows, 1)]
    else:
        return rows, (height, width), False
    if len(rows) != count:
        raise ValueError(f"line {line}: {count} entries are announced, but {len(rows)} follow; save it again")
    return rows, (height, width), True


def catalogue_rows(rows: list[Row]) -> list[Row]:
    """Arrange a catalogue field into rows.

    A field starts with ``n m``, or with ``n 0`` for a lower triangle, and one row may take several lines.
    """
    size, line = rows[0].cells, rows[0].line
    if len(size) > 2 or not all(re.fullmatch("[0-9]{1,9}", cell) for cell in size):
        return rows
    height, width = int(size[0]), int(size[-1])
    cells = [cell for row in rows[1:] for cell in row.cells]
    if cells and len(cells) == height * (width or height):
        return reshape(line, cells, (height, width or height))
    return (width in (0, height) and triangle(line, cells, height)) or rows
