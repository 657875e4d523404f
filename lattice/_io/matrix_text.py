"""A matrix as people type or export it: brackets, CSV or blank-separated columns."""

import csv
import re
from fractions import Fraction
from typing import NamedTuple

Number = Fraction | float

# A spreadsheet's #REF! or #N/A is a damaged cell, not a comment.
_COMMENT = re.compile(r"(#(?![A-Z]+(/0)?[!?]|N/A)|//|^```|^\s*%|\s%(?=\s*\w)).*")
_OPENING = re.compile(r"\s*(\w+\s*:?=\s*)?([\w.]+\(\s*)?(?=[\[{]\s*([\[{+\-.0-9]|$))")
_DECIMAL = re.compile(r"[+-]?(?P<digits>[0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][+-]?0*[0-9]{1,3})?")
_FRACTION = re.compile(r"[+-]?[0-9]+/0*[1-9][0-9]*")
_PLAIN = re.compile(r"[+-]?[.,]?[0-9][0-9.,/]*([eEdD][+-]?[0-9]+)?")
_NUMBER_LIKE = re.compile(r"[(+-]*([.,]?[0-9]|#|sqrt|√|(nan|inf|pi)\b)", re.IGNORECASE)
_LONE_NUMBER = re.compile(r"(?<![\w.])[0-9][0-9./]*")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}([{mark}][0-9]{{3}})+") for mark in ".,"}
_MAX_DIGITS = 700
_TYPED_DIGITS = 12  # a decimal with more digits is a rounded float, not an exact value


class _Row(NamedTuple):
    line: int
    cells: list[str]
    semicolons: bool = False


def _split(line: int, text: str) -> _Row:
    """The cells of one row, without the empty ones at its end."""
    text = text.rstrip(" \t;,|")
    bare = re.sub(r'"[^"]*"', "x", text)
    delimiter = next((mark for mark in ";|" if mark in bare), None)
    if delimiter is None and "," in bare and not re.search(r"[^ \t,][ \t]+[^ \t,]", bare):
        delimiter = ","
    elif delimiter is None and "\t" in bare.strip() and not re.search(r"\S +(?![0-9]{3}\b)\S", bare):
        delimiter = "\t"  # between tabs, "1 000" is one cell
    if delimiter is None:
        return _Row(line, [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ \t]+', text)])
    cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return _Row(line, cells, delimiter == ";")


def _bracketed(lines: list[str], first: int) -> list[_Row]:
    """Rows in inner brackets, as in fplll, Python or Mathematica, or in one pair, as in MATLAB or PARI."""
    text = "\n".join([_OPENING.sub("", lines[first], count=1), *lines[first + 1 :]])
    groups: list[tuple[int, str]] = []
    depth, line, nested = 0, first + 1, False
    pieces = re.split(r"([\[\]{}])", text)
    for bracket, piece, following in zip(pieces[1::2], pieces[2::2], [*pieces[3::2], ""], strict=True):
        opened = bracket in "[{"
        depth += 1 if opened else -1
        if not 0 <= depth <= 2 or (nested and opened and depth == 1):
            raise ValueError(
                f"line {line}: this bracket lies outside the matrix; keep one matrix in the file"
            )
        nested |= depth == 2
        if opened and following in ("]", "}"):
            groups.append((line, piece))
        elif stray := re.search(r"[^\s,;)]+", re.sub(r"dtype=[\w.]+", "", piece)):
            where = line + piece[: max(piece.find(stray[0]), 0)].count("\n")
            raise ValueError(f"line {where}: {stray[0]!r:.40} lies outside a closed row; check the brackets")
        line += piece.count("\n")
    if depth:
        raise ValueError(f"line {len(lines)}: a bracket is still open at the end; the file may be cut short")
    if nested or len(groups) > 1:
        return [_split(at, piece.replace("\n", " ").strip()) for at, piece in groups if piece.strip()]
    parts = [(at + i, part) for at, piece in groups for i, part in enumerate(piece.split("\n"))]
    return [_split(at, row.strip()) for at, part in parts for row in part.split(";") if row.strip()]


def _numeric(cells: list[str]) -> bool:
    return all(_PLAIN.fullmatch(cell) for cell in cells if cell)


def _without_headings(rows: list[_Row]) -> list[_Row]:
    """Drop titles, column names and row names, but nothing that could be a damaged row of numbers."""
    width = len(rows[-1].cells)

    def is_data(cells: list[str]) -> bool:
        if len(cells) == width and any(map(_NUMBER_LIKE.match, cells)):
            return True
        return 2 * sum(bool(_PLAIN.fullmatch(cell)) for cell in cells) > sum(map(bool, cells))

    start = next((i for i, row in enumerate(rows) if is_data(row.cells)), len(rows))
    # Above too few rows for a square, a line with about a row's worth of numbers may be the missing one.
    for row in rows[:start] if 0 < len(rows) - start < width else []:
        if len(_LONE_NUMBER.findall(" ".join(row.cells))) >= width - 1:
            raise ValueError(
                f"line {row.line} mixes words and numbers; mend the row, or put # before a title"
            )
    header, rows = rows[start - 1].cells if start else [], rows[start:]
    numbering = [str(j) for j in range(width)]
    if len(rows) > 1 and rows[0].cells == ["", *numbering[:-1]] and rows[1].cells[0]:
        header, rows = rows[0].cells, rows[1:]  # pandas numbers the columns
    while rows and not any(row.cells[0] for row in rows):
        header, rows = header[1:], [row._replace(cells=row.cells[1:]) for row in rows]
        width -= 1
    labels = [row.cells[0] for row in rows]
    counted = labels in ([str(i + base) for i in range(len(rows))] for base in (0, 1))
    named = len(set(labels)) == len(rows) > 1 and not any(map(_NUMBER_LIKE.match, labels))
    if (named and all(labels) and width > 1) or (counted and len(header) == width and not header[0]):
        return [row._replace(cells=row.cells[1:]) for row in rows]
    if counted and len(header) == width > len(rows) > 1:
        raise ValueError(
            f"line {rows[0].line}: column {header[0]!r:.40} may be row numbers or coordinates; "
            "delete the column, or else the line of column names"
        )
    if len(rows) > 1 and len(rows[0].cells) < width:  # a line that gives the size
        size = [str(len(rows) - 1), str(width)]
        if rows[0].cells == size or (rows[0].cells == size[:1] == size[1:]):
            return rows[1:]
    return rows


def _decimal_mark(rows: list[_Row]) -> str:
    """The mark that the file proves, or that its delimiter implies."""
    marked: dict[str, list[tuple[_Row, str]]] = {".": [], ",": []}
    for row in rows:
        for cell in filter(_PLAIN.fullmatch, row.cells):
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
    if marked[mark] and all(_GROUPED[mark].fullmatch(cell) for _, cell in marked[mark]):
        row, cell = marked[mark][0]
        if row.semicolons != (mark == ","):
            raise ValueError(f"line {row.line}: {cell!r:.40} may be a decimal or a whole number; {remedy}")
    return mark


def _number(cell: str, mark: str) -> Number | None:
    other = "," if mark == "." else "."
    whole, point, rest = cell.partition(mark)
    if _GROUPED[other].fullmatch(whole):
        whole = whole.replace(other, "")
    if other in whole + rest or len(cell) > _MAX_DIGITS:
        return None
    text = whole + "." * len(point) + rest
    if _FRACTION.fullmatch(text):
        return Fraction(text)
    if not (match := _DECIMAL.fullmatch(text)):
        return None
    text = text.lower().replace("d", "e")
    rounded = point and len(match["digits"].replace(".", "").strip("0")) > _TYPED_DIGITS
    return float(text) if rounded and rest.strip("0") else Fraction(text)


def _numbers(row: _Row, mark: str, first: bool) -> list[Number]:
    numbers = []
    for column, cell in enumerate(row.cells, 1):
        if (number := _number(cell, mark)) is None:
            remedy = "write real numbers such as -3, 0.25 or 1/2" + ", and put # before a title" * first
            cause = (
                f"{cell!r:.40} is not a number; {remedy}" if cell else "the cell is empty; write 0 for zero"
            )
            raise ValueError(f"line {row.line}, column {column}: {cause}")
        numbers.append(number)
    return numbers


def parse_matrix(text: str, *, decimal: str | None = None, symmetric: bool = False) -> list[list[Number]]:
    """Rows of equal length, exact where the text is. With ``symmetric``, a lower triangle will do."""
    text = text.translate({0x2212: "-", 0x2013: "-", 0xFEFF: None, 0x200B: None, 0x1A: None})
    # A no-break space inside a number groups its digits; it stays, so that the cell is refused.
    text = re.sub(r"(?<![0-9])[\xa0\u202f]|[\xa0\u202f](?![0-9]{3}\b)", " ", text)
    lines = [_COMMENT.sub("", line) for line in text.split("\n")]
    rows: list[_Row] = []
    for number, line in enumerate(lines):
        if _OPENING.match(line) and not any(_numeric(row.cells) for row in rows[-1:]):
            rows = _bracketed(lines, number)
            break
        if (row := _split(number + 1, line)).cells:
            rows.append(row)
    else:
        rows = rows and _without_headings(rows)
    if not rows:
        raise ValueError("there are no rows of numbers; write one basis vector on each line")
    mark = decimal or _decimal_mark(rows)
    matrix = [_numbers(row, mark, row is rows[0]) for row in rows]
    lengths = [len(row) for row in matrix]
    if symmetric and lengths == list(range(1, len(rows) + 1)):
        return [row + [below[i] for below in matrix[i + 1 :]] for i, row in enumerate(matrix)]
    usual = max(dict.fromkeys(lengths), key=lengths.count)
    for row, length in zip(rows, lengths, strict=True):
        if length != usual:
            raise ValueError(
                f"line {row.line} has {length} entries, but line {rows[lengths.index(usual)].line} has "
                f"{usual}; every row needs the same number"
            )
    return matrix
