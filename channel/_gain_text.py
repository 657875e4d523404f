"""A table of gains as spreadsheets and scripts write it."""

import array
import itertools
import re
from collections.abc import Iterable

import numpy as np

from channel._gains import GAIN_COLUMNS, LINKS, MAX_GAIN, FieldArray
from lattice._io.matrix_text import parse_entries
from lattice._io.text.cells import Row, delimited, respell, split
from lattice._io.text.entries import ELIDED, ELISION, number
from lattice._io.text.labels import Reading, skip_titles, split_header, without_index, without_index_name
from lattice._io.text.sections import Section
from lattice._io.text.tables import Table, is_printout, read_table

_DELIMITERS = (";", "\t", "|", ",", " ")
_MAX_PREAMBLE = 1000  # lines before the first row of gains
_REAL = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_SIZE = r"(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?"
# 1+2j, (1+2j), 1+2i, 2im, 1+i, 1+2*I, and 1+-2j from old NumPy
_COMPLEX = re.compile(rf"\(?(?:([+-]?{_SIZE}) ?(?=[+-]))?(\+-|[+-]?) ?({_SIZE})? ?\*?(?:im|[ijIJ])\)?")
_SPACED_PARTS = re.compile(rf"(?<=[0-9.]) ([+-]) +(?={_SIZE}(?:im|[ij])\b)")
_NUMBER_LIKE = re.compile(r"[(+-]*([.,]?[0-9]|nan$|inf$)", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_SUMMARY = re.compile(r"(grand |sub)?total|sum|mean|average|median|std", re.IGNORECASE)


link_of = GAIN_COLUMNS.name_of


def join_complex_parts(text: str) -> str:
    """With ``1 + 2i``, as MATLAB and Julia print it, in one word."""
    return _SPACED_PARTS.sub(r"\1", text) if " + " in text or " - " in text else text


def _is_number(cell: str) -> bool:
    return bool(_REAL.fullmatch(cell) or _COMPLEX.fullmatch(cell))


def find_links(names: Iterable[str], what: str) -> list[int]:
    """The place of each link among these names, in the order of ``LINKS``."""
    names = list(names)
    links = [link_of(name) for name in names]
    for link in LINKS:
        if links.count(link) > 1:
            twins = " and ".join(repr(name) for name in names if link_of(name) == link)
            raise ValueError(f"{what}s {twins:.100} both give the gain {link}; keep one")
    if missing := [link for link in LINKS if link not in links]:
        raise ValueError(
            f"there is no {what} {', '.join(missing)} among {names!r:.150}; name the five amplitude "
            f"gains (not in dB) {', '.join(LINKS)}"
        )
    return [links.index(link) for link in LINKS]


def _cells(line: str, delimiter: str) -> list[str]:
    return next(delimited([line], 0, delimiter), Row(0, [])).cells


def _number_count(cells: list[str]) -> int:
    return sum(bool(_NUMBER_LIKE.match(cell)) for cell in cells)


def _header(lines: list[str]) -> tuple[int, list[str], str] | None:
    """The row number, names and delimiter of the line above the numbers that names the most links."""
    best, found = (0, 0), None
    for row, line in enumerate(lines[:_MAX_PREAMBLE], 1):
        if not _header_may_follow(line):
            break
        for delimiter in reversed(_DELIMITERS):
            names = _cells(line.lstrip("#%/ "), delimiter)  # numpy.savetxt writes the names as a comment
            known = sum(link_of(name) is not None for name in names)
            if known and (score := (known, -len(names))) >= best:
                best, found = score, (row, names, delimiter)
    return found


def _header_may_follow(line: str) -> bool:
    return all(_number_count(_cells(line, delimiter)) < 4 for delimiter in _DELIMITERS)


def _is_sentence(line: str) -> bool:
    """Whether this is a title, whose words could be mistaken for blank-separated names."""
    return bool(re.fullmatch(r"[^\t,;|_]*", line) and re.search(r"\b[a-z]{3,} ", line)) and "dB" not in line


def _are_default_names(names: list[str]) -> bool:
    """Whether a program has only numbered the columns: ``0``, ``V1``, ``Var1``, ``x1`` or ``gains_1``."""
    stem = re.fullmatch(r"(|V|X|x|Var|Column|col|\w+_)([01])", names[0]) if names else None
    return not names or bool(stem and names == [f"{stem[1]}{int(stem[2]) + i}" for i in range(len(names))])


def _link_names(names: list[str]) -> list[str]:
    return list(LINKS) if _are_default_names(names) else names


def _skip_titles(lines: list[str]) -> None:
    skip_titles([Row(at, _cells(line, "\t")) for at, line in enumerate(lines, 1)])


def names_the_links(lines: list[str]) -> bool:
    """Whether a line above the numbers names all five links."""
    header = _header(lines)
    return header is not None and set(map(link_of, header[1])) >= set(LINKS)


def _has_row_names(lines: list[str], start: int, delimiter: str) -> bool:
    """R names no column for its row names. They are quoted, or else they count the rows."""
    rows = list(itertools.islice(delimited(lines, start, delimiter), _MAX_PREAMBLE))
    counts = any(all(row.cells[0] == str(i) for i, row in enumerate(rows, base)) for base in (0, 1))
    return counts or all(row.quoted for row in rows)


def _named_rows(lines: list[str]) -> tuple[list[str], Iterable[Row]] | None:
    """The names and the rows of a delimited table that names links."""
    if not (header := _header(lines)):
        return None
    start, names, delimiter = header
    is_printed = is_printout(lines)
    if is_printed and not names_the_links(lines):
        return None
    # The names may be written with another delimiter than the numbers.
    widths = {d: len(next(delimited(lines, start, d), Row(0, [])).cells) for d in (delimiter, *_DELIMITERS)}
    fitting = [d for d, width in widths.items() if width == len(names)]
    if widths[delimiter] and (
        (is_printed and not fitting and delimiter == " ") or _is_frame(lines[start - 1 : start + 2])
    ):
        return None
    try:
        find_links(names, "column")
    except ValueError as error:
        raise ValueError(f"row {start}: {error}") from None
    if not fitting and widths[delimiter] == len(names) + 1 and _has_row_names(lines, start, delimiter):
        names = ["", *names]
    _skip_titles(lines[: start - 1])
    return names, delimited(lines, start, fitting[0] if fitting else delimiter)


def _is_frame(lines: list[str]) -> bool:
    """Whether R or pandas has printed these lines, with a header that leaves room for the row labels."""
    rows = [split(at, respell(line.rstrip("\\\n"))) for at, line in enumerate(lines[:3])]
    header, *below = without_index_name(rows)[:2]
    return header.indented and any(len(row.cells) == len(header.cells) + 1 for row in below)


def _delimiter(lines: list[str]) -> tuple[int, str]:
    """Where the numbers of a table without our names start, and what separates them."""
    for start, line in enumerate(lines[:_MAX_PREAMBLE]):
        splits = {delimiter: _cells(line, delimiter) for delimiter in _DELIMITERS}
        counts = {d: sum(map(_is_number, cells)) for d, cells in splits.items()}
        delimiter = max(_DELIMITERS, key=lambda d: (counts[d] == 5, counts[d], len(splits[d])))
        if 2 * _number_count(splits[delimiter]) > sum(map(bool, splits[delimiter])):
            return start, delimiter
    raise ValueError(f"there are no rows of gains; give five columns named {', '.join(LINKS)}")


def _unnamed_rows(lines: list[str], reading: Reading) -> tuple[list[str], Iterable[Row]]:
    """The same for a table in the order of ``LINKS``. Its first rows show which cells are labels."""
    start, delimiter = _delimiter(lines)
    rows = delimited(lines, start, delimiter)
    head = list(itertools.islice(rows, _MAX_PREAMBLE))
    titles = [(at, line) for at, line in enumerate(lines[:start], 1) if line.strip(" \t\n,;")]
    at, above = titles[-1] if titles else (0, "")
    names, width = _cells(above.lstrip("#%/ "), delimiter), len(head[0].cells)
    is_header = 1 < len(names) in (width - 1, width) and not _is_sentence(above)
    if (
        is_header
        and len(names) == width
        and not (reading.header or _are_default_names(names[not names[0] :]))
    ):
        find_links(names, "column")  # these are names, but not ours
    if is_header and _cells(above, delimiter):
        start, head = at - 1, [split(at, above.rstrip())._replace(cells=names), *head]
    _skip_titles(lines[:start])
    header, below = split_header(head, reading)
    names, kept = without_index(header, below, reading)
    labels = len(below[-1].cells) - len(kept[-1].cells) if kept else 0
    rest = (row._replace(cells=row.cells[labels:]) for row in rows) if labels else rows
    return _link_names(names) if labels and not reading.header else list(LINKS), itertools.chain(kept, rest)


def _complaint(cell: str) -> str:
    if not cell:
        return "the cell is empty; give every gain, with 0 for a dead link"
    if ELISION.match(cell):
        return ELIDED
    if re.fullmatch(r"[+-]?[0-9]{1,3}([ ,.'][0-9]{3})+([.,][0-9]+)?", cell):
        return f"{cell!r:.40} has a thousands separator; remove it"
    return f"{cell!r:.40} is not a number; write amplitude gains such as -0.7, 1.5e-3 or 1+0.5j"


def _spelled_out(cell: str, place: str) -> float:
    """A fraction, a root, or a decimal in a program's own spelling."""
    if (value := number(respell(cell))) is None or "," in cell:
        raise ValueError(f"{place}: {_complaint(cell)}")
    return float(value)


class _Numbers:
    """Reads cells, and sees to it that all have one decimal mark."""

    def __init__(self) -> None:
        self._marks: dict[str, str] = {}  # where each mark was first seen
        self._comma_proved = False

    def read(self, cell: str, row: Row, column: str) -> complex:
        if _REAL.fullmatch(cell):
            value: complex = self._decimal(cell, row, column)
        elif parts := _COMPLEX.fullmatch(cell):
            real, imaginary = parts[1] or "0", parts[2][-1:] + (parts[3] or "1")
            value = complex(self._decimal(real, row, column), self._decimal(imaginary, row, column))
        else:
            value = _spelled_out(cell, f"row {row.line}, column {column}")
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
    places = list(zip(LINKS, find_links(names, "column"), GAIN_COLUMNS.imaginary_places(names), strict=True))
    numbers, parts = _Numbers(), array.array("d")
    for one in rows:
        row, cells, delimiter = one.line, one.cells, one.delimiter
        if cells == names:  # tables joined end to end repeat their names
            continue
        if len(cells) > len(names) or (delimiter == " " and len(cells) < len(names)):
            raise ValueError(
                f"row {row} has {len(cells)} cells for the {len(names)} columns {', '.join(names):.100}; "
                "give each column a name and one value a row"
            )
        if _SUMMARY.fullmatch(cells[0]):
            raise ValueError(f"row {row}: {cells[0]!r} marks a summary, not a channel; delete the row")
        cells = cells + [""] * (len(names) - len(cells))
        for link, place, imaginary_place in places:
            value = numbers.read(cells[place], one, link)
            if imaginary_place is not None:
                value += 1j * numbers.read(cells[imaginary_place], one, names[imaginary_place])
            parts.append(value.real)
            parts.append(value.imag)
    numbers.check_marks()
    return np.array(parts).view(np.complex128).reshape(-1, len(LINKS))


def _printed(table: Table) -> FieldArray:
    """The numbers of a printed table: its gains if it names its columns, or else all of them."""
    if not _are_default_names(table.names):
        return _gains(table.names, table.rows) * float(table.scale)
    if table.sparse or table.size != (len(table.rows), len(LINKS)):
        return parse_entries(table).dense().astype(np.float64)
    return _gains(list(LINKS), table.rows) * float(table.scale)


def parse_gains(section: Section, reading: Reading, *, is_variable: bool) -> FieldArray:
    """The numbers in one part of a text. Rows are numbered as lines.

    A delimited table may be long and hold other columns, so it is read a row at a time.
    """
    if is_variable:
        return _printed(read_table(section, reading))
    lines = [line + "\n" for line in section.lines]
    if named := _named_rows(lines):
        return _gains(*named)
    if _header(lines) or is_printout(lines) or _is_frame(lines):
        return _printed(read_table(section, reading))
    return _gains(*_unnamed_rows(lines, reading))
