"""Extracting the cells of one matrix from its lines, whatever a program has printed around them."""

import math
import re
from dataclasses import dataclass, field
from fractions import Fraction

from lattice._io.text import brackets, r_vectors, stated
from lattice._io.text.cells import Row, clean, is_plain_row, join_complex_parts, split
from lattice._io.text.entries import ELIDED, PLAIN, Number, number
from lattice._io.text.labels import Reading, skip_titles, split_header, unwrapped, without_index
from lattice._io.text.sections import Section
from lattice._io.text.triplets import as_triplets, in_order

_SIZE = "([0-9]{1,9})"
_SHAPES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?:\w+ = )?{_SIZE} ?[×x] ?{_SIZE} (?:[\w.]+\{{.*|(?:\w+ ){{0,2}}(?:matrix|array|table)\b.*)",
        rf"\[{_SIZE} rows x {_SIZE} columns\]",
        rf"(?:\w+ = )?Compressed Column Sparse \(rows = {_SIZE}, cols = {_SIZE},.*",
        rf"with [0-9]+ stored elements.* shape \({_SIZE}, {_SIZE}\)>",
        rf"(?:standard )?lattice of rank {_SIZE} and degree {_SIZE}",
        rf"[a-z ]+ of degree (?P<width>[0-9]{{1,9}}) and (?:rank|dimension) {_SIZE} over .*",
    )
]
_FACTOR = re.compile(rf"(?:{brackets.ASSIGNMENT})?(?P<factor>.*?) ?(?:\.?\*|[×·]| x| times)")
_DENOMINATOR = re.compile(r"(basis|inner product) denominator: *([1-9][0-9]{0,99})", re.IGNORECASE)
_COLUMNS = re.compile(rf"Columns? {_SIZE}(?: (?:through|and|to) {_SIZE})?:?")
_ENTRY = re.compile(r"[(\[] *([0-9]+), *([0-9]+)[)\]]\s+(?:(?:->|=)\s+)?([^\s(\[,;\]]\S*)")
_DECORATION = re.compile(r"[-_ ]*_{2,}[_ ]*|\|?( *:?-{3,}:? *\|)+( *:?-{3,}:?)?")
_CUT_SHORT = re.compile(r"\[ reached .*max\.print.*|:\s+:")  # R, SciPy
_DAMAGED_TRIPLET = re.compile(r"[0-9]+\W+[0-9]+\W+[^\W0-9]|[a-z]+ [0-9]+\W[0-9]+\W[0-9-]")
_MAX_NOTE = 200  # characters in a line that says something about the matrix


@dataclass
class Table:
    """The cells of a matrix, still as text.

    Attributes:
        names: the names of the columns, if every column has one.
        scale: a factor of all entries.
        shape: the shape that the text states, if any.
        sparse: whether the rows are triplets of a row, a column and a value.
        first_index: the number of the first row and column in triplets, 0 or 1.
        gram: whether the text says that it is a Gram matrix.
    """

    rows: list[Row] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    scale: Number = Fraction(1)
    shape: tuple[int, int] | None = None
    sparse: bool = False
    first_index: int = 1
    gram: bool = False

    @property
    def size(self) -> tuple[int, int]:
        return self.shape or (len(self.rows), len(self.rows[-1].cells) if self.rows else 0)


def _stated_shape(line: str) -> tuple[int, int] | None:
    for pattern in _SHAPES:
        if match := pattern.fullmatch(line):
            sizes = int(match[1]), int(match[2])
            return (sizes[1], sizes[0]) if match.groupdict() else sizes
    return None


def _factor(line: str) -> Number | None:
    match = _FACTOR.fullmatch(line)
    return match and (number(match["factor"]) or number(match["factor"], ","))


def _take_notes(lines: list[str], first: int, table: Table) -> dict[int, range]:
    """Record notes such as a shape or a common factor in ``table``, and blank their lines.

    Returns the range of columns for each heading such as ``Columns 1 through 8``, by line number.
    """
    blocks, above_numbers = {}, True
    for i, line in enumerate(lines):
        note = line.strip().rstrip(",;\t").strip('"')
        if len(note) > _MAX_NOTE or not note:
            above_numbers &= not note
            continue
        if _CUT_SHORT.fullmatch(note):
            raise ValueError(f"line {first + i}: {ELIDED}")
        if shape := _stated_shape(note):
            table.shape, table.first_index = shape, 0 if "stored elements" in note else 1
        elif above_numbers and (factor := _factor(note)):
            table.scale *= factor
        elif match := _DENOMINATOR.fullmatch(note):
            of_norms = match[1].lower() != "basis" and not table.gram
            table.scale /= math.sqrt(int(match[2])) if of_norms else int(match[2])
        elif match := _COLUMNS.fullmatch(note):
            blocks[first + i] = range(int(match[1]), int(match[2] or match[1]) + 1)
        elif not _DECORATION.fullmatch(note):
            above_numbers &= not PLAIN.fullmatch(note.split()[-1] if note.split() else "")
            lines[i] = line.removesuffix("\\")  # pandas marks a block that goes on
            continue
        lines[i] = ""
    return blocks


def _side_by_side(rows: list[Row], blocks: dict[int, range]) -> list[Row]:
    """The rows of a matrix that is printed as ``Columns 1 through 8``, and so on."""
    skip_titles([row for row in rows if row.line < min(blocks)])
    joined: list[Row] = []
    for (line, columns), end in zip(blocks.items(), [*list(blocks)[1:], math.inf], strict=True):
        block = [row for row in rows if line < row.line < end]
        follows = columns.start == (len(joined[0].cells) if joined else 0) + 1
        fits = block and all(len(row.cells) == len(columns) for row in block)
        if not (follows and fits) or len(block) != len(joined or block):
            raise ValueError(f"line {line}: these columns do not fit the others; copy the whole printout")
        joined = [a._replace(cells=a.cells + b.cells) for a, b in zip(joined, block, strict=False)] or block
    return joined


def _read_entries(lines: list[str], first: int, table: Table) -> bool:
    """Fill the table from lines ``(i,j) value``, if the text has them."""
    titles = []
    for at, line in enumerate(lines, first):
        if entry := _ENTRY.fullmatch(line.strip()):
            table.rows.append(Row(at, list(entry.groups())))
        elif table.rows and line.strip():
            raise ValueError(f"line {at} is not of the form (row,column) value; copy the whole matrix alone")
        else:
            titles.append(Row(at, line.split()))
    if table.rows:
        skip_titles(titles)
        table.sparse = True
    return table.sparse


def _read_code(lines: list[str], first: int, table: Table) -> bool:
    """Fill the table from brackets or a call, if no row of numbers stands above them."""
    titles: list[Row] = []
    for i, line in enumerate(lines):
        if call := r_vectors.CALL.match(line):
            table.names, table.rows = r_vectors.read_call("\n".join(lines[i:]), first + i, call)
            break
        if start := brackets.opening(line):
            table.rows, factor = brackets.bracketed("\n".join(lines[i:]), first + i, start)
            table.scale *= factor
            table.gram |= "WithGram" in start.call
            break
        if (row := split(first + i, line)).cells:
            if len(row.cells) > 1 and all(PLAIN.fullmatch(cell) for cell in row.cells if cell):
                return False
            titles.append(row)
    else:
        return False
    if titles and (is_open := "".join(titles[-1].cells)).count("(") > is_open.count(")"):
        raise ValueError(f"line {titles[-1].line}: put the first bracket on the line of the call")
    skip_titles(titles)
    return True


def _read_columns(header: Row | None, rows: list[Row], reading: Reading, table: Table) -> None:
    """Fill the table from plain columns, which may have labels and may be triplets."""
    names = header.cells if header else []
    is_named = reading.triplets or not header or (len(names) == 3 and all(names))
    # Try triplets first, since their row indices could be mistaken for row labels.
    found = is_named and rows and rows[0].quoted != 1 and as_triplets(in_order(names, rows), reading)
    if not found:
        table.names, table.rows = without_index(header, rows, reading)
        if len(rows) > 3 or reading.triplets:
            found = as_triplets(in_order(table.names, table.rows), reading)
    if not found:
        return
    if header and _DAMAGED_TRIPLET.match(" ".join(names)):
        raise ValueError(f"line {header.line} mixes words and numbers; fix the row, or put # before a title")
    table.rows, table.shape = found
    table.sparse = True


def read_table(section: Section, reading: Reading) -> Table:
    """The cells of the one matrix in a section."""
    first, facts = section.first, section.facts
    table = Table(gram=facts.get("field") == "GRAM")
    lines = [clean(line, at) for at, line in enumerate(section.lines, first)]
    if "complex" in section.kind:
        lines = [join_complex_parts(line, pairs=True) for line in lines]
    blocks = _take_notes(lines, first, table)
    if _read_entries(lines, first, table):
        return table
    # Above a plain table of known width, brackets belong to a title.
    is_plain = reading.columns and is_plain_row(next(filter(str.strip, reversed(lines)), ""))
    if not is_plain and _read_code(brackets.square_brackets("\n".join(lines)).split("\n"), first, table):
        return table
    rows = [row for at, line in enumerate(lines, first) if (row := split(at, line)).cells]
    if not rows:
        return table
    if "type" in facts:
        table.rows, table.shape, table.sparse = stated.octave_rows(rows, facts)
    elif "field" in facts:
        table.rows = stated.catalogue_rows(rows)
    elif blocks:
        table.rows = _side_by_side(rows, blocks)
    else:
        if table.shape and rows[-1].quoted:  # R's sparse matrices show a dot for zero
            rows = [row._replace(cells=["0" if cell == "." else cell for cell in row.cells]) for row in rows]
        header, rows = split_header(unwrapped(rows), reading)
        _read_columns(header, rows, reading, table)
    return table
