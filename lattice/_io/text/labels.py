"""Finding a table's titles and its row and column labels. Skipping a number gives a warning if in doubt."""

import itertools
import re
from dataclasses import dataclass

from lattice._io.text.cells import Row
from lattice._io.text.entries import ELIDED, ELISION, NUMBER_LIKE, PLAIN
from lattice._kernel.checks import check_flag
from lattice._kernel.warn import warn_user

_LONE_NUMBER = re.compile(r"(?<![\w.])[0-9][0-9./]*")
_COLUMN_NAME = re.compile(r"[A-Za-z]{1,2}|[A-Za-z_.]*[0-9]+|\w+_\w+")
_NO_NAME = ("", "Unnamed: 0")
_MAX_TITLES = 8  # the most title lines above a table that is printed in blocks


@dataclass(frozen=True)
class Reading:
    """What the caller knows about a table. An option that is ``None`` is inferred from the content.

    Attributes:
        header: whether the first line labels the columns.
        index: whether the first column labels the rows.
        triplets: whether each line is a row, a column and a value.
        columns: the number of columns that the table must have.
        square: whether the table must be square.
        tall: whether the table may have more rows than columns.
        modulus: the prime p, if the table is the matrix of a code modulo p.
    """

    header: bool | None = None
    index: bool | None = None
    triplets: bool | None = None
    columns: int | None = None
    square: bool = False
    tall: bool = False
    modulus: int | None = None

    def __post_init__(self) -> None:
        for name in ("header", "index", "triplets"):
            check_flag(getattr(self, name), name)


def option(name: str, value: bool) -> str:
    """Spell an option for an error message, both for Python and for the command line."""
    return f"{name}={value} (FILE:{name}{'' if value else '=no'})"


def skip_titles(titles: list[Row]) -> None:
    """Warn if the lines that are skipped as titles contain a number."""
    if found := [row for row in titles if _LONE_NUMBER.search(" ".join(row.cells))]:
        more = f" (and {len(found) - 1} more with numbers)" * (len(found) > 1)
        warn_user(
            f"line {found[0].line}, {' '.join(filter(None, found[0].cells))!r:.60}{more}, was skipped as a "
            "title; put # before a title, and end a common factor with *"
        )


def counts(cells: list[str], bases: tuple[int, ...] = (0, 1)) -> bool:
    """Whether the cells count up from 0 or 1."""
    return any(all(cell == str(i) for i, cell in enumerate(cells, base)) for base in bases)


def _joined(blocks: list[list[Row]]) -> list[Row] | None:
    """One table from blocks of a header and rows, if all of them have the same row labels."""
    labels = [row.cells[0] for row in blocks[0][1:]]
    for header, *rows in blocks:
        fits = all(len(row.cells) == len(header.cells) + 1 for row in rows)
        if not fits or not header.indented or [row.cells[0] for row in rows] != labels:
            return None
    joined = [blocks[0][0]._replace(cells=[name for block in blocks for name in block[0].cells])]
    for parts in zip(*(block[1:] for block in blocks), strict=True):
        joined.append(parts[0]._replace(cells=parts[0].cells[:1] + [c for p in parts for c in p.cells[1:]]))
    return joined


def without_index_name(rows: list[Row]) -> list[Row]:
    """Drop the line on which pandas prints the name of its index, between the header and the rows."""
    names = {
        row.line
        for header, row, below in zip(rows, rows[1:], rows[2:], strict=False)
        if header.indented and len(below.cells) == len(header.cells) + 1
        if len(row.cells) == 1 and row.cells[0].isidentifier()
    }
    return [row for row in rows if row.line not in names]


def unwrapped(rows: list[Row]) -> list[Row]:
    """Rejoin a wide table that R or pandas printed in blocks of columns, each with its own labels."""
    rows = without_index_name(rows)
    for start in range(min(_MAX_TITLES, len(rows) - 3)):
        count = len(rows) - start
        for height in (h for h in range(2, count // 2 + 1) if rows[start].indented and count % h == 0):
            if joined := _joined([rows[i : i + height] for i in range(start, len(rows), height)]):
                return rows[:start] + joined
    return rows


def _first_numbers(rows: list[Row], reading: Reading) -> int:
    """Return the index of the first row of numbers. A damaged row of numbers is never skipped as a title."""
    width = len(rows[-1].cells)

    def is_data(cells: list[str]) -> bool:
        if cells[0] == _NO_NAME[1]:
            return False
        is_sentence = width == reading.columns and sum(cell[1:].isalpha() for cell in cells) > width / 2
        if len(cells) == width and any(map(NUMBER_LIKE.match, cells)) and not is_sentence:
            return True
        return 2 * sum(bool(PLAIN.fullmatch(cell)) for cell in cells) > sum(map(bool, cells))

    start = next((i for i, row in enumerate(rows) if is_data(row.cells)), len(rows))
    # If a square matrix lacks rows, a title line with about a row's worth of numbers may be a damaged row.
    for row in rows[:start] if 0 < len(rows) - start < width - bool(rows[-1].quoted) else []:
        if len(_LONE_NUMBER.findall(" ".join(row.cells))) >= max(width - 1, 1):
            raise ValueError(f"line {row.line} mixes words and numbers; fix the row, or put # before a title")
    return start


def _is_size(rows: list[Row]) -> bool:
    """Whether the first row gives the size of the rest."""
    size = [str(len(rows) - 1), str(len(rows[-1].cells))]
    shorter = len(rows[0].cells) < len(rows[-1].cells) or len(rows) == 3 == len(rows[0].cells) + 1
    return shorter and (rows[0].cells == size or rows[0].cells == size[:1] == size[1:])


def _is_numeric_header(rows: list[Row], reading: Reading) -> bool:
    """Whether the first row numbers the columns, as pandas does by default."""
    first, below = rows[0], rows[1:]
    width = len(below[-1].cells)
    if first.quoted >= len(first.cells) and below[0].quoted <= 1 < width and counts(first.cells):
        return True
    if not first.cells[0] and below[0].cells[0] and counts(first.cells[1:]):
        return counts(first.cells[1:], (0,)) or counts([row.cells[0] for row in below])
    if first.cells[0].isidentifier() and len(first.cells) == width > 2 and counts(first.cells[1:], (0,)):
        return counts([row.cells[0] for row in below])  # the index has a name
    if all(len(row.cells) == len(first.cells) + 1 for row in below):
        return counts(first.cells, (0, 1) if len(first.cells) > 1 else (0,))
    if len(first.cells) != width or width < 2 or not counts(first.cells):
        return False
    if reading.columns:
        has_decimals = any(re.search("[.,]", cell) for row in below for cell in row.cells)
        is_header = first.cells[0] == "0" and has_decimals
    else:
        is_header = len(below) == width and not reading.tall
    what = f"line {first.line}, {' '.join(first.cells)!r:.40}, was taken for"
    if is_header:
        warn_user(f"{what} column numbers; if it is a row of numbers, give {option('header', False)}")
    elif first.cells[0] == "0" or width > 2:
        warn_user(f"{what} a row of numbers; if it numbers the columns, give {option('header', True)}")
    return is_header


def split_header(rows: list[Row], reading: Reading) -> tuple[Row | None, list[Row]]:
    """The line above the numbers, if it may name the columns, and the rows below it."""
    start = _first_numbers(rows, reading)
    titles, rows = rows[:start], rows[start:]
    if not rows:
        return None, []
    width = len(rows[-1].cells)
    header = titles.pop() if titles and width - 1 <= len(titles[-1].cells) <= width else None
    skip_titles([*titles, header] if header and header.cells[0] != _NO_NAME[1] else titles)
    if reading.header and not (header and len(header.cells) == width):
        return (header, rows) if header and header.indented else (rows[0], rows[1:])
    if reading.header is None and len(rows) > 1:
        if _is_size(rows) and not (reading.tall and len(rows[0].cells) == width):
            warn_user(f"line {rows[0].line} was taken for the size of the matrix; put # before it")
            return header, rows[1:]
        if _is_numeric_header(rows, reading):
            return rows[0], rows[1:]
    return header, rows


def _is_header_without_index(header: Row, labels: list[str], width: int, reading: Reading) -> bool:
    """Whether a line that is one cell short is a header over all but the row labels, and not a title."""
    names = header.cells
    if not 1 < len(names) == width - 1 or width == reading.columns:
        return False
    if header.quoted or all(map(str.isdigit, names)):
        return True
    if not all(map(_COLUMN_NAME.fullmatch, names)) or (len(labels) >= width and not reading.tall):
        return False
    is_rising = all(map(str.isdigit, labels)) and all(
        (len(a), a) < (len(b), b) for a, b in itertools.pairwise(labels)
    )
    return counts(labels) or (is_rising and header.indented) or not any(map(NUMBER_LIKE.match, labels))


def _is_index(header: Row | None, rows: list[Row], reading: Reading) -> bool:
    """Whether the first column labels the rows."""
    labels, width = [row.cells[0] for row in rows], len(rows[-1].cells)
    names = header.cells if header else []
    if width < 2 or not all(labels) or any(len(row.cells) < 2 for row in rows):
        return False
    if len(set(labels)) == len(rows) > 1 and not any(map(NUMBER_LIKE.match, labels)):
        return True
    if header and _is_header_without_index(header, labels, width, reading):
        return True
    if all(row.quoted == 1 for row in rows) and not re.search("[.,]", "".join(labels)):
        return True  # a spreadsheet quotes 0,5 for its comma
    counted = counts(labels)
    if len(names) == width > 2 and names[0].isidentifier() and counts(names[1:], (0,)):
        return True
    if len(names) == width and names[0] in _NO_NAME and (counted or (width > 2 and all(names[1:]))):
        return True
    if not counted or len(rows) < 2:
        return False
    what = f"the first column, {labels[0]} to {labels[-1]}, was taken for"
    if width - 1 == (reading.columns or (reading.square and len(rows))):
        warn_user(f"{what} row numbers; confirm it with {option('index', True)}")
        return True
    if len(names) == width > len(rows) and not reading.columns:
        raise ValueError(
            f"line {rows[0].line}: column {names[0]!r:.40} may be row numbers or coordinates; "
            f"give {option('index', True)} or {option('index', False)}"
        )
    if len(rows) > 2 if reading.columns else width > len(rows) or (reading.tall and width > 2):
        warn_user(f"{what} numbers; if it labels the rows, give {option('index', True)}")
    return False


def without_index(header: Row | None, rows: list[Row], reading: Reading) -> tuple[list[str], list[Row]]:
    """The names of the columns, if each has one, and the rows without their labels."""
    while rows and not any(row.cells[0] for row in rows):  # the table starts further right
        header = header and header._replace(cells=header.cells[1:])
        rows = [row._replace(cells=row.cells[1:]) for row in rows]
    if not rows:
        return [], []
    for row in rows:
        if any(map(ELISION.fullmatch, row.cells)) or "..." in row.cells:
            raise ValueError(f"line {row.line}: {ELIDED}")
    names = header.cells if header else []
    if _is_index(header, rows, reading) if reading.index is None else reading.index:
        names = names[1:] if len(names) == len(rows[-1].cells) else names
        rows = [row._replace(cells=row.cells[1:]) for row in rows]
    return names if len(names) == len(rows[-1].cells) else [], rows
