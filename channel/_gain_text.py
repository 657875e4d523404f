"""A table of gains as spreadsheets and scripts write it."""

import array
import dataclasses
import itertools
import re
from collections.abc import Iterable

import numpy as np

from channel._gains import GAIN_COLUMNS, LINKS, MAX_GAIN, FieldArray
from lattice._io.matrix_text import parse_entries
from lattice._io.text.cells import Row, delimited, respell, split
from lattice._io.text.entries import NUMBER_LIKE, UNSIGNED, complaint, complex_parts, number
from lattice._io.text.labels import Reading, counts, skip_titles
from lattice._io.text.sections import HEAD, Section
from lattice._io.text.tables import Table, read_table

_DELIMITERS = (";", "\t", "|", ",", " ")
_MAX_LINE = 100_000  # characters searched for column names; a whole printed array may be on one line
_REAL = re.compile(f"[+-]?{UNSIGNED}")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_SUMMARY = re.compile(r"(grand |sub)?total|sum|mean|average|median|std", re.IGNORECASE)
# Below the names, a printout has brackets, a common factor, a ruled line, or the name of its index.
_PRINTED = re.compile(r"(\w+ ?= ?)?\[.*|.* \*|[\W_]*|[A-Za-z_]+")
_SENTENCE = re.compile(r"(?!.*dB)(?=.*\b[a-z]{3,} )[^\t,;|_]*")

link_of = GAIN_COLUMNS.name_of


def _cells(line: str, delimiter: str) -> list[str]:
    return next(delimited([line[:_MAX_LINE]], 0, delimiter), Row(0, [])).cells


def _number_count(cells: list[str]) -> int:
    return sum(bool(NUMBER_LIKE.match(cell)) for cell in cells)


def named_header(lines: list[str]) -> Row | None:
    """The last line above the numbers that names all five links. ``numpy.savetxt`` makes it a comment."""
    found = []
    for at, line in enumerate(lines[:HEAD], 1):
        if any(_number_count(_cells(line, delimiter)) >= 4 for delimiter in _DELIMITERS):
            break
        rows = [Row(at, _cells(line.lstrip("#%/ "), delimiter), delimiter) for delimiter in _DELIMITERS]
        found += [row for row in rows if row.cells[4:] and set(map(link_of, row.cells)) >= set(LINKS)]
    return min(found, key=lambda row: (-row.line, len(row.cells)), default=None)


def _are_default_names(names: list[str]) -> bool:
    """Whether a program has only numbered the columns: ``0``, ``V1``, ``Var1``, ``x1`` or ``gains_1``."""
    stem = re.fullmatch(r"(|V|X|x|Var|Column|col|\w+_)([01])", names[0]) if names else None
    return not names or bool(stem and names == [f"{stem[1]}{int(stem[2]) + i}" for i in range(len(names))])


def _named_rows(lines: list[str], header: Row) -> tuple[list[str], Iterable[Row]] | None:
    """The names and the rows of a delimited table, whose other columns may hold any text."""
    start, names = header.line, header.cells
    # The names may be written with another delimiter than the numbers.
    firsts = [next(delimited(lines, start, d), Row(0, [])) for d in (header.delimiter, *_DELIMITERS)]
    first = next((row for row in firsts if len(row.cells) == len(names)), firsts[0])
    # R writes no header over its row names, which are quoted or are 1, 2, 3, ....
    if len(first.cells) == len(names) + 1:
        rows = list(itertools.islice(delimited(lines, start, first.delimiter), HEAD))
        if not (all(row.quoted for row in rows) or counts([row.cells[0] for row in rows])):
            return None
        names = ["", *names]
    if _PRINTED.fullmatch(" ".join(first.cells)) or any(line.endswith("\\\n") for line in lines[:start]):
        return None
    skip_titles([Row(at, _cells(line, "\t")) for at, line in enumerate(lines[: start - 1], 1)])
    return names, delimited(lines, start, first.delimiter)


def _read_table(section: Section, reading: Reading) -> tuple[Table, Iterable[Row]]:
    """Return the table and its rows. In a long plain table, only the first lines are searched for labels."""
    lines = section.lines
    middle, last = (split(0, line[:_MAX_LINE]) for line in (lines[:HEAD][-1], lines[-1]))
    is_plain = not section.facts and _number_count(middle.cells) == _number_count(last.cells) >= len(LINKS)
    if len(lines) <= HEAD or not is_plain or re.search(r"[\]}]", lines[-1]):
        table = read_table(section, reading)
        return table, table.rows
    table = read_table(section._replace(lines=lines[:HEAD]), reading)
    labels = len(last.cells) - table.size[1]
    rest = (row._replace(cells=row.cells[labels:]) for row in delimited(lines, HEAD, last.delimiter))
    return table, itertools.chain(table.rows, rest)


def _column_names(table: Table, lines: list[str], reading: Reading) -> list[str]:
    """Return the column names, or an empty list if the columns are taken in the order of ``LINKS``.

    Unknown names are returned too, so that they cause an error instead of being ignored.
    """
    if any(map(link_of, table.names)) or not (table.rows and lines):
        return [] if _are_default_names(table.names) else table.names
    if {link_of(re.split(r"[\s,;|]", line.strip())[0]) for line in lines[:HEAD][-10:]} >= set(LINKS):
        raise ValueError("the links label its rows, but each needs a column; transpose it")
    first = table.rows[0]
    above = [line.lstrip("#%/ ") for line in lines[: first.line - 1] if line.strip(" \t,;")] or [""]
    for names in (_cells(line, first.delimiter) for line in above):
        if len({link_of(name) for name in names} - {None}) > 2:  # a header with a link missing
            return names
    names = table.names or _cells(above[-1], first.delimiter)
    is_title = _SENTENCE.fullmatch(above[-1]) or len(names) != len(first.cells) or _number_count(names)
    return [] if reading.header or is_title or _are_default_names(names) else names


def _parse_expression(cell: str, place: str) -> float:
    """Parse a cell that holds a fraction, a root, or a decimal in the notation of another program."""
    if (value := number(respell(cell))) is not None and "," not in cell:
        return float(value)
    if re.fullmatch(r"[+-]?[0-9]{1,3}([ ,.'][0-9]{3})+([.,][0-9]+)?", cell):
        raise ValueError(f"{place}: {cell!r:.40} has a thousands separator; remove it")
    remedy = "write amplitude gains such as -0.7, 1.5e-3 or 1+0.5j"
    raise ValueError(f"{place}: {complaint(cell, 'give every gain, with 0 for a dead link', remedy)}")


class _Numbers:
    """Parses cells as numbers, and checks that they all use the same decimal mark."""

    def __init__(self) -> None:
        self._marks: dict[str, str] = {}  # where each mark was first seen
        self._comma_proved = False

    def read(self, cell: str, row: Row, column: str) -> complex:
        if _REAL.fullmatch(cell):
            value: complex = self._decimal(cell, row, column)
        elif parts := complex_parts(cell):
            value = complex(self._decimal(parts[0], row, column), self._decimal(parts[1], row, column))
        else:
            value = _parse_expression(cell, f"row {row.line}, column {column}")
        if abs(value) > MAX_GAIN:
            raise ValueError(f"row {row.line}, column {column}: {cell:.40} is past the limit of {MAX_GAIN:g}")
        return value

    def _decimal(self, text: str, row: Row, column: str) -> float:
        mark = "," if "," in text else "." if "." in text else ""
        if mark and mark not in self._marks:
            self._marks[mark] = f"row {row.line}, column {column}: {text!r:.40}"
        if mark == "," and not self._comma_proved:
            self._comma_proved = row.delimiter == ";" or not _THOUSANDS.fullmatch(text)
        return float(text.replace(",", "."))

    def check_marks(self) -> None:
        marks = self._marks
        if len(marks) == 2:
            raise ValueError(
                f"{marks[',']} has a comma, but {marks['.']} a point; use one decimal mark, and no other"
            )
        if "," in marks and not self._comma_proved:
            raise ValueError(
                f"{marks[',']} may be a decimal or a whole number; use a decimal point, or no comma"
            )


def _gains(names: list[str], rows: Iterable[Row]) -> FieldArray:
    places = [place for parts in GAIN_COLUMNS.places(names, "column") for place in parts]
    numbers, parts = _Numbers(), array.array("d")
    for row in rows:
        cells = row.cells
        if cells == names:  # tables joined end to end repeat their names
            continue
        if len(cells) > len(names) or (row.delimiter == " " and len(cells) < len(names)):
            raise ValueError(
                f"row {row.line} has {len(cells)} cells for the {len(names)} columns "
                f"{', '.join(names):.100}; give each column a name and one value a row"
            )
        if _SUMMARY.fullmatch(cells[0]):
            raise ValueError(f"row {row.line}: {cells[0]!r} marks a summary, not a channel; delete the row")
        cells = cells + [""] * (len(names) - len(cells))
        for place in places:
            value = numbers.read(cells[place], row, names[place])
            parts.extend((value.real, value.imag))
    numbers.check_marks()
    columns = np.array(parts).view(np.complex128).reshape(-1, len(places))
    return np.asarray(GAIN_COLUMNS.gather(names, lambda place: columns[:, places.index(place)], "column"))


def _matrix(table: Table) -> FieldArray:
    """All the numbers of a table of any shape. The real and the imaginary parts are parsed as two tables."""

    def part(which: int) -> FieldArray:
        rows = []
        for row in table.rows:
            indices = row.cells[: 2 * table.sparse]
            values = [(complex_parts(cell) or (cell, "0"))[which] for cell in row.cells[len(indices) :]]
            rows.append(row._replace(cells=indices + values))
        return parse_entries(dataclasses.replace(table, rows=rows)).dense().astype(np.float64)

    return part(0) + 1j * part(1)


def parse_gains(section: Section, reading: Reading, *, is_variable: bool) -> FieldArray:
    """Parse the gains in one section of a text. Error messages give line numbers as row numbers.

    A delimited table may be long and hold other columns, so it is read a row at a time.
    """
    header = None if is_variable else named_header(section.lines)
    if header and (named := _named_rows([line + "\n" for line in section.lines], header)):
        return _gains(*named)
    table, rows = _read_table(section, reading)
    names = _column_names(table, [] if is_variable else section.lines, reading)
    if header and not names:
        names = header.cells
    cells = [cell for row in table.rows[:HEAD] for cell in row.cells]
    if len(cells) == len(LINKS) > len(table.rows) > 1 and "]" in section.lines[-1]:  # one row, wrapped
        rows = [table.rows[0]._replace(cells=cells)]
    elif not names and (table.sparse or (is_variable and table.size[1] != len(LINKS))):
        return _matrix(table)
    gains = _gains(names or list(LINKS), rows) * float(table.scale)
    if table.shape and table.shape[0] != len(gains):
        raise ValueError(
            f"the text announces shape {table.shape}, but has {len(gains)} rows; is it cut short?"
        )
    return gains
