"""Sparse matrices as lines of a row, a column and a value."""

import math
import re

from lattice._io.text.cells import Row
from lattice._io.text.entries import number
from lattice._io.text.labels import Reading, option
from lattice._kernel.warn import warn_user

_ROLES = ("rows?|i", "col(umn)?s?|j", "val(ue)?s?|data|v|x")


def _place(row: Row) -> tuple[int, int] | None:
    """Return a triplet's two indices, or None. MATLAB's ``save -ascii`` writes them as ``1.0000000e+00``."""
    if len(row.cells) not in (2, 3):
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


def _size_line(rows: list[Row]) -> tuple[int, int] | None:
    """The shape, if the first line holds one that fits the rest, alone or with the number of entries."""
    first, count = rows[0], str(len(rows) - 1)
    size = _place(first) if len(rows) > 1 and first.cells[2:] in ([], [count]) else None
    ends = [max(indices) + 1 for indices in zip(*places(rows[1:]), strict=True)] if size else []
    shapes = [size, size[::-1]] if size else []  # some give the columns first, as an alist does
    return next((shape for shape in shapes if shape[0] >= ends[0] and shape[1] >= ends[1]), None)


def _are_entries(rows: list[Row], reading: Reading) -> bool:
    """Whether three columns are triplets and not a dense matrix.

    Triplets must give an entry in every row, and also in every column unless the matrix belongs to a code.
    """
    in_rows, in_columns = zip(*(found := places(rows)), strict=True)
    size, what = max(in_rows + in_columns) + 1, "the columns were taken for"
    # Indices from p on cannot be the symbols of a code of length 3.
    is_clear = size > reading.modulus if reading.modulus else reading.square
    if reading.modulus:
        values = {row.cells[2] for row in rows}
        is_covered = len(set(in_rows)) > max(in_rows) and (is_clear or "0" not in values)
        is_covered |= is_clear and values == {"1"}
    else:
        is_covered = len(set(in_rows)) == len(set(in_columns)) == size
    if size < 2 or not is_covered:
        return False
    if len(rows) > 3 or (reading.square and len(rows) < 3):
        if not is_clear:
            warn_user(f"{what} row, column and value; confirm it with {option('triplets', True)}")
        return True
    if len(set(found)) == len(found):
        warn_user(f"{what} a matrix; if they are row, column and value, give {option('triplets', True)}")
    return False


def as_triplets(rows: list[Row], reading: Reading) -> tuple[list[Row], tuple[int, int] | None] | None:
    """If the rows are triplets, return the entries and the stated shape. A code's matrix may omit the 1s."""
    widths = {len(row.cells) for row in rows[1:] or rows}
    is_listing = widths == {3} or (widths == {2} and (reading.triplets or (reading.modulus and rows[3:])))
    may_guess = reading.triplets is None and len(rows) > 1 and not (reading.tall or reading.index)
    if not is_listing or not (reading.triplets or (may_guess and all(map(_place, rows)))):
        return None
    first, shape = rows[0], _size_line(rows)
    entries = [row._replace(cells=[*row.cells, "1"][:3]) for row in rows[bool(shape) :]]
    is_ragged = len(first.cells) not in widths
    if (is_ragged and not shape) or not (reading.triplets or is_ragged or _are_entries(entries, reading)):
        return None
    is_value = len(first.cells) == 2 or len(entries) < (reading.modulus or math.inf)
    if shape and not is_ragged and is_value and _place(first) not in map(_place, entries):
        warn_user(f"line {first.line} was taken for the size; if it is an entry, move it down")
    return entries, shape


def in_order(names: list[str], rows: list[Row]) -> list[Row]:
    """Reorder the columns as row, column, value, if their names say which is which."""
    order = [j for role in _ROLES for j, name in enumerate(names) if re.fullmatch(role, name.lower())]
    is_named = names and sorted(order) == list(range(len(names)))
    if not is_named or any(len(row.cells) != len(names) for row in rows):
        return rows
    return [row._replace(cells=[row.cells[j] for j in order]) for row in rows]
