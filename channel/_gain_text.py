"""A table of gains as spreadsheets and scripts write it."""

import array
import csv
import itertools
import re
from collections.abc import Iterable, Iterator

import numpy as np

from channel._gains import LINKS, MAX_GAIN, FloatArray

_DELIMITERS = (";", "\t", "|", ",", " ")
_MAX_PREAMBLE = 1000  # lines before the first row of gains
_NAME = re.compile(rf"(?:gain|h)?({'|'.join(LINKS)})(?:gain)?")
_REAL = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_NUMBER_LIKE = re.compile(r"[(+-]*([.,]?[0-9]|nan$|inf$)", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_SUMMARY = re.compile(r"(grand |sub)?total|sum|mean|average|median|std", re.IGNORECASE)


def link_of(name: str) -> str | None:
    """The link that a column or variable names: ``AR``, ``h_ar`` and ``$h_{ar}$`` are all ``ar``."""
    if re.search(r"\|.*\||²", name):  # a magnitude or a power is another quantity
        return None
    match = _NAME.fullmatch(re.sub(r"[\W_]", "", name.lower()))
    return match[1] if match else None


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
            f"there is no {what} {', '.join(missing)} among {names!r:.150}; name the five real amplitude "
            f"gains (not in dB) {', '.join(LINKS)}"
        )
    return [links.index(link) for link in LINKS]


def _rows(lines: list[str], start: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each row that is neither blank nor a comment."""
    source: Iterable[str] = itertools.islice(lines, start, None)
    if delimiter == " ":
        source = (line.replace("\t", " ").strip() for line in source)
    # A comment is emptied first, since it may hold an unmatched quote. #N/A and #REF! are damaged cells.
    source = ("" if re.match(r"\s*(#(?![A-Z]+(/0)?[!?]|N/A)|%|//|```)", line) else line for line in source)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    last = 0
    for cells in reader:
        first, last = last + 1, reader.line_num
        if last == len(lines) - start > first and "".join(lines[start + first - 1 :]).count('"') % 2:
            raise ValueError(f"row {start + first}: a quotation mark is never closed; remove it")
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield start + first, cells


def _cells(line: str, delimiter: str) -> list[str]:
    return next(_rows([line], 0, delimiter), (0, []))[1]


def _number_count(cells: list[str]) -> int:
    return sum(bool(_NUMBER_LIKE.match(cell)) for cell in cells)


def _header(lines: list[str]) -> tuple[int, list[str], str] | None:
    """The row number, names and delimiter of the line above the numbers that names the most links."""
    best, found = (0, 0), None
    for number, line in enumerate(lines[:_MAX_PREAMBLE], 1):
        if not _header_may_follow(line):
            break
        for delimiter in reversed(_DELIMITERS):
            names = _cells(line.lstrip("#%/ "), delimiter)  # numpy.savetxt writes the names as a comment
            known = sum(link_of(name) is not None for name in names)
            if known and (score := (known, -len(names))) >= best:
                best, found = score, (number, names, delimiter)
    return found


def _header_may_follow(line: str) -> bool:
    return all(_number_count(_cells(line, delimiter)) < 4 for delimiter in _DELIMITERS)


def _is_sentence(line: str) -> bool:
    """Whether this is a title, whose words could be mistaken for blank-separated names."""
    return bool(re.fullmatch(r"[^\t,;|_]*", line) and re.search(r"\b[a-z]{3,} ", line)) and "dB" not in line


def _layout(lines: list[str]) -> tuple[int, list[str], str]:
    """How many lines precede the gains, the names of the columns, and the delimiter."""
    if header := _header(lines):
        start, names, delimiter = header
        try:
            find_links(names, "column")
        except ValueError as error:
            raise ValueError(f"row {start}: {error}") from None
        for other in (delimiter, *_DELIMITERS):  # the names may be written with another delimiter
            if len(next(_rows(lines, start, other), (0, []))[1]) == len(names):
                return start, names, other
        return header
    above = ""
    for start, line in enumerate(lines[:_MAX_PREAMBLE]):
        splits = {delimiter: _cells(line, delimiter) for delimiter in _DELIMITERS}
        counts = {d: sum(bool(_REAL.fullmatch(cell)) for cell in cells) for d, cells in splits.items()}
        delimiter = max(_DELIMITERS, key=lambda d: (counts[d] == 5, counts[d], len(splits[d])))
        if 2 * _number_count(splits[delimiter]) > sum(map(bool, splits[delimiter])):
            names = _cells(above, delimiter)
            if len(names) == len(splits[delimiter]) > 1 and not _is_sentence(above):
                find_links(names, "column")  # these are names, but not ours
            return start, list(LINKS), delimiter
        above = line.lstrip("#%/ ") if line.strip(" \t\n,;") else above
    raise ValueError(f"there are no rows of gains; give five columns named {', '.join(LINKS)}")


def _complaint(cell: str) -> str:
    if not cell:
        return "the cell is empty; give every gain, with 0 for a dead link"
    if re.fullmatch(r"\(?[-+0-9.,eE ]*[0-9] ?\*?[ijIJ]\)?", cell):
        return f"{cell!r:.40} is complex, but the model has real gains"
    if re.fullmatch(r"[+-]?[0-9]{1,3}([ ,.'][0-9]{3})+([.,][0-9]+)?", cell):
        return f"{cell!r:.40} has a thousands separator; remove it"
    return f"{cell!r:.40} is not a number; write real amplitude gains such as -0.7 or 1.5e-3"


def parse_gains(text: str) -> FloatArray:
    """The gains in a text with ``\\n`` line ends, shape ``(rows, 5)``. Rows are numbered as lines."""
    text = text.translate({0x2212: "-", 0xA0: " ", 0xFEFF: None, 0x200B: None, 0x1A: None})
    lines = [line + "\n" for line in text.rstrip("\n").split("\n")]
    start, names, delimiter = _layout(lines)
    places, values = find_links(names, "column"), array.array("d")
    marks: dict[str, str] = {}  # where each decimal mark was first seen
    comma_proved = delimiter == ";"
    for row, cells in _rows(lines, start, delimiter):
        if cells == names:  # tables joined end to end repeat their names
            continue
        if len(cells) > len(names) or (delimiter == " " and len(cells) < len(names)):
            raise ValueError(
                f"row {row} has {len(cells)} cells for the {len(names)} columns {', '.join(names):.100}; "
                "give each column a name and one value a row"
            )
        if _SUMMARY.fullmatch(cells[0]):
            raise ValueError(f"row {row}: {cells[0]!r} marks a summary, not a channel; delete the row")
        for link, place in zip(LINKS, places, strict=True):
            cell = cells[place] if place < len(cells) else ""
            if not _REAL.fullmatch(cell):
                raise ValueError(f"row {row}, column {link}: {_complaint(cell)}")
            mark = "," if "," in cell else "." if "." in cell else ""
            if mark and mark not in marks:
                marks[mark] = f"row {row}, column {link}: {cell!r:.40}"
            if mark == ",":
                comma_proved = comma_proved or not _THOUSANDS.fullmatch(cell)
            values.append(float(cell.replace(",", ".")))
            if abs(values[-1]) > MAX_GAIN:
                raise ValueError(f"row {row}, column {link}: {cell:.40} is past the limit of {MAX_GAIN:g}")
    if len(marks) == 2:
        raise ValueError(
            f"{marks[',']} has a comma, but {marks['.']} a point; use one decimal mark, and no other"
        )
    if "," in marks and not comma_proved:
        raise ValueError(f"{marks[',']} may be a decimal or a whole number; use a decimal point, or no comma")
    return np.array(values).reshape(-1, len(LINKS))
