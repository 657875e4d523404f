"""The numbers of a matrix in text, and how far their digits may have been rounded."""

import collections
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice._io.files import count_entries
from lattice._io.text.cells import Row
from lattice._io.text.entries import GROUPED, PLAIN, Number, complaint, digits, number
from lattice._io.text.tables import Table
from lattice._io.text.triplets import places

MAX_ENTRIES = 1 << 22
_ROUNDED_DIGITS = 4  # if every entry has fewer significant digits, the matrix is taken as exact


def check_entries(shape: tuple[int, ...], name: str = "the matrix") -> None:
    """Refuse a shape that is too large for a dense array."""
    if count_entries(shape) > MAX_ENTRIES:
        raise ValueError(f"{name} has shape {shape}, past the limit of {MAX_ENTRIES} entries")


class Entries(NamedTuple):
    """The value in each place that the text gives, and the cell that it comes from."""

    shape: tuple[int, int]
    places: list[tuple[int, int]]
    values: list[Number]
    cells: list[str]
    scale: Number

    def dense(self) -> NDArray[Any]:
        """An array of ``Fraction`` and ``float`` objects."""
        check_entries(self.shape)
        matrix = np.full(self.shape, Fraction(0), dtype=object)
        for place, value in zip(self.places, self.values, strict=True):
            matrix[place] = value * self.scale
        return matrix

    def sparse(self) -> Any:
        from scipy import sparse

        values = [float(value * self.scale) for value in self.values]
        return sparse.coo_array((values, tuple(zip(*self.places, strict=True))), self.shape)

    def rounding(self) -> NDArray[np.float64]:
        """The largest error of each entry. A fraction, or a decimal such as 3.0 or 0.375, has none."""
        errors = np.zeros(self.shape)
        shown = {
            place: found
            for place, value, cell in zip(self.places, self.values, self.cells, strict=True)
            if (found := digits(cell)) and -1e15 < value < 1e15 and value * 64 % 1
        }
        most = max((count for count, _ in shown.values()), default=0)
        finest = min((last for _, last in shown.values()), default=0)
        for place, (count, last) in shown.items() if most >= _ROUNDED_DIGITS else ():
            # Trailing zeros may be omitted. Allow for both a fixed number of decimals and of significant
            # digits.
            errors[place] = 10.0 ** max(finest, last + count - most) / 2 * abs(float(self.scale))
        return errors


def _decimal_mark(rows: list[Row]) -> str:
    """Determine the decimal mark from the cells, or from the delimiter if the cells are ambiguous."""
    marked: dict[str, list[tuple[Row, str]]] = {".": [], ",": []}
    for row in rows:
        for cell in filter(PLAIN.fullmatch, row.cells):
            for mark in marked:
                if mark in cell:
                    marked[mark].append((row, cell))
    remedy = "remove any thousands separators, or give decimal='.' or decimal=','"
    if marked["."] and marked[","]:
        (a, point), (b, comma) = marked["."][0], marked[","][0]
        raise ValueError(
            f"line {b.line}: {comma!r:.40} has a comma, and {point!r:.40} in line {a.line} a point; {remedy}"
        )
    mark = "," if marked[","] else "."
    if marked[mark] and all(GROUPED[mark].fullmatch(cell) for _, cell in marked[mark]):
        row, cell = marked[mark][0]
        if (row.delimiter == ";") != (mark == ","):
            raise ValueError(f"line {row.line}: {cell!r:.40} may be a decimal or a whole number; {remedy}")
    return mark


def _numbers(row: Row, mark: str, first: bool) -> list[Number]:
    numbers = []
    for column, cell in enumerate(row.cells, 1):
        if (value := number(cell, mark)) is None:
            remedy = "write real numbers such as -3, 0.25, 1/2 or sqrt(3)/2"
            cause = complaint(cell, "write 0 for zero", remedy + ", and put # before a title" * first)
            raise ValueError(f"line {row.line}, column {column}: {cause}")
        numbers.append(value)
    return numbers


def _sparse_entries(table: Table, numbers: list[list[Number]]) -> Entries:
    found = places(table.rows, table.first_index)
    shape = table.shape or (max(i for i, _ in found) + 1, max(j for _, j in found) + 1)
    given: dict[tuple[int, int], tuple[Number, str]] = {}
    for row, values, place in zip(table.rows, numbers, found, strict=True):
        if len(values) != 3:
            raise ValueError(f"line {row.line} is not a row, a column and a value")
        if place[0] >= shape[0] or place[1] >= shape[1]:
            raise ValueError(f"line {row.line}: this entry lies outside the {shape[0]} by {shape[1]} matrix")
        if place in given and values[2] and given[place][0]:
            raise ValueError(f"line {row.line}: this place already has an entry; give each one once")
        if values[2] or place not in given:  # for MATLAB's spconvert, a zero only states the size
            given[place] = values[2], row.cells[2]
    values, cells = [value for value, _ in given.values()], [cell for _, cell in given.values()]
    return Entries(shape, list(given), values, cells, table.scale)


def _width(rows: list[Row]) -> int:
    lengths = [len(row.cells) for row in rows]
    usual = collections.Counter(lengths).most_common(1)[0][0]
    for row, length in zip(rows, lengths, strict=True):
        if length != usual:
            raise ValueError(
                f"line {row.line} has {length} entries, but line {rows[lengths.index(usual)].line} has "
                f"{usual}; every row needs the same number"
            )
    return usual


def parse_entries(table: Table, *, decimal: str | None = None, symmetric: bool = False) -> Entries:
    """Parse a table's cells, keeping exact values. With ``symmetric``, a lower triangle is also accepted."""
    rows = table.rows
    if not any(row.cells for row in rows):
        raise ValueError("there are no rows of numbers; write one row of the matrix on each line")
    mark = decimal or _decimal_mark(rows)
    numbers = [_numbers(row, mark, row is rows[0]) for row in rows]
    if table.sparse:
        return _sparse_entries(table, numbers)
    is_triangle = symmetric and [len(row) for row in numbers] == list(range(1, len(rows) + 1))
    shape = len(rows), len(rows) if is_triangle else _width(rows)
    if table.shape not in (None, shape):
        raise ValueError(f"the text announces shape {table.shape}, but has {shape}; is it cut short?")
    found = [(i, j) for i in range(shape[0]) for j in range(shape[1])]
    sources = [(max(place), min(place)) for place in found] if is_triangle else found
    values, cells = [numbers[i][j] for i, j in sources], [rows[i].cells[j] for i, j in sources]
    return Entries(shape, found, values, cells, table.scale)
