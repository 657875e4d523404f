"""Sparse matrices as lines of a row, a column and a value."""

import re

from lattice._io.text.cells import Row
from lattice._io.text.entries import number
from lattice._io.text.labels import Reading, option
from lattice._kernel.warn import warn_user

_ROLES = ("rows?|i", "col(umn)?s?|j", "val(ue)?s?|data|v|x")


def _place(row: Row) -> tuple[int, int] | None:
    """MATLAB's ``save -ascii`` writes even an index as ``1.0000000e+00``."""
    if len(row.cells) != 3:
        return None
    i, j = (number(cell, "," if "," in cell else ".") for cell in row.cells[:2])
    if i is None or j is None or not all(0 <= index < 1e9 and index % 1 == 0 for index in (i, j)):
        return None
    return int(i), int(j)


def places(rows: list[Row], first_index: int = 1) -> list[tuple[int, int]]:
    """The row and the column of each entry, from 0. A text that has an index 0 counts from there."""
    found = []
    for row in rows:
        if (place := _place(row)) is None:
            raise ValueError(f"line {row.line} is not a row, a column and a value")
        found.append(place)
    first = min(first_index, *map(min, found))
    return [(i - first, j - first) for i, j in found]


def are_triplets(rows: list[Row], reading: Reading) -> bool:
    """Whether three columns list entries. A matrix of full rank has one in each of its rows and columns."""
    if reading.triplets is not None:
        return reading.triplets
    if reading.tall or reading.index or len(rows) < 2 or not all(map(_place, rows)):
        return False
    found = places(rows)
    size = max(map(max, found)) + 1
    if size < 2 or any(len(set(indices)) < size for indices in zip(*found, strict=True)):
        return False
    what = "the three columns were taken for"
    if len(rows) > 3 or (reading.square and len(rows) < 3):
        if not reading.square:
            warn_user(f"{what} row, column and value; {option('triplets', True)} says so")
        return True
    if len(set(found)) == len(found):
        warn_user(f"{what} a matrix; if they are row, column and value, give {option('triplets', True)}")
    return False


def in_order(header: Row | None, rows: list[Row]) -> list[Row]:
    """Columns that are named as those of triplets, put in the order row, column, value."""
    names = [name.lower() for name in header.cells] if header else []
    order = [j for role in _ROLES for j, name in enumerate(names) if re.fullmatch(role, name)]
    if sorted(order) != [0, 1, 2] or len(names) != 3 or any(len(row.cells) != 3 for row in rows):
        return rows
    return [row._replace(cells=[row.cells[j] for j in order]) for row in rows]


def from_triplets(rows: list[Row]) -> tuple[list[Row], tuple[int, int] | None]:
    """The entries, and the shape if a first line gives it with the number of entries."""
    size = _place(rows[0])
    if size and len(rows) > 1 and rows[0].cells[2] == str(len(rows) - 1):
        found = places(rows[1:])
        if size == (max(i for i, _ in found) + 1, max(j for _, j in found) + 1):
            warn_user(f"line {rows[0].line} was taken for the size; if it is an entry, move it down")
            return rows[1:], size
    return rows, None
