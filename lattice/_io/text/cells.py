"""The tokenizer of all text files: lines without comments, in one spelling, cut into cells."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from lattice._io.text.entries import UNSIGNED
from lattice._kernel.warn import warn_user

# A spreadsheet's #REF! or #N/A is a damaged cell, not a comment.
_HASH = r"#(?![A-Z]+(/0)?[!?]|N/A)"
_COMMENT = re.compile(rf"({_HASH}|//|^```|^\s*%|\s%(?=\s*\w)|^\s*\\\\|^\s*\(\*.*\*\)\s*$).*")
_COMMENT_LINE = re.compile(rf"\s*({_HASH}|%|//|```)")
_CHARACTERS = {0x2212: "-", 0x2013: "-", 0xFEFF: None, 0x200B: None, 0x1A: None}

#: Substitutions, applied in order, that turn other programs' notations into the one that the parser reads.
_SPELLINGS = [
    (re.compile(pattern), plain)
    for pattern, plain in [
        # A no-break space inside a number groups its digits; it stays, so that the cell is refused.
        (r"(?<![0-9])[\xa0\u202f]|[\xa0\u202f](?![0-9]{3}\b)", " "),
        (r"^ *(Out\[[0-9]+\](//\w+)?[:=]|In ?\[[0-9]+\]:=?|sage:|julia>|>>>|%[0-9]+ =(?= *\[))", ""),
        (r"(?<=[0-9])//(?=[0-9]+(?![\w.]))", "/"),  # Julia's 3//2
        (r"\b(?:Fraction|Rational)\((-?[0-9]+), ?([0-9]+)\)", r"\1/\2"),
        (r"\bnp\.(?:float|int|complex)[0-9]+\(([^()]*)\)", r"\1"),
        (r"\b(np|numpy|math)\.(?=sqrt|pi)", ""),
        *[(r"\bSqrt\[([^\[\]]*)\]", r"sqrt(\1)")] * 2,  # a root may hold a root
        (r"(?<=[0-9.])``?[0-9.]*(?!`)", ""),  # Mathematica's precision marks
        (r"(?<=[0-9.])\*\^(?=[+-]?[0-9])", "e"),
        (r"(\.[0-9]*)(?: E|f)(?=-?[0-9]+(im)?\b)", r"\1e"),  # PARI's 1.5 E-7, Julia's 1.5f-7
        (r"(?<!\S)⋅(?!\S)(?! *$)|(?<=  )⋅", "0"),  # Julia's structural zero
        # R prints the labels [,1] and [1,] but writes them to files as V1 and "1".
        (r"\[ *, *([0-9]+)\]", r"V\1"),
        (r"^ *\[ *([0-9]+), *\](?=\s+\S)", r'"\1"'),
        (r"(?<=[0-9.]) ?\*? ?I\b", "j"),  # Mathematica's 2 I, Sage's 2*I
        (r"(?<=[0-9)]) ?([*/^]) ?(?=[0-9(√]|sqrt)", r"\1"),
    ]
]
_NEEDS_NO_SPELLING = re.compile(r"[-+0-9.,;eE \t]*")
_SPACED_PARTS = re.compile(rf"(?<=[0-9.]) +([+-]) +(?={UNSIGNED}(?:im|[ij])\b)")
_PADDING = re.compile(rf"(?<=[0-9.]) +(?=[+-]{UNSIGNED}[ij]\b)")
_LONE_REAL = re.compile(r"(?<![\w.+-])[+-]?[0-9.]+(e[+-]?[0-9]+)?(?![\w.+-])")
_PART = r" *([+-]?(?:[0-9.]+(?:[eE][+-]?[0-9]+)?|Inf|NaN?)) *"
PAIR = re.compile(rf"\((?<!\w\(){_PART},{_PART}\)")  # a complex number of Octave, C++ or Fortran
_ROOT = re.compile("sqrt|√", re.IGNORECASE)


class Row(NamedTuple):
    """The cells of a line. ``quoted`` counts those in quotation marks, if the first one is among them."""

    line: int
    cells: list[str]
    delimiter: str = " "
    quoted: int = 0
    indented: bool = False


def plain_characters(text: str) -> str:
    """Replace Unicode minus signs by ASCII ones, and remove invisible characters."""
    return text.translate(_CHARACTERS)


def join_complex_parts(line: str, *, pairs: bool = False) -> str:
    """Join the parts of complex numbers such as ``1 + 2i`` and NumPy's ``1. +2.j`` into one word.

    With ``pairs``, also rewrite ``(1,2)`` as a complex number.
    """
    if pairs:
        line = PAIR.sub(lambda pair: f"{pair[1]}+{pair[2].lstrip('+')}j", line)
    if " +" not in line and " -" not in line:
        return line
    line = _SPACED_PARTS.sub(r"\1", line)
    joined = _PADDING.sub("", line)
    return line if joined == line or _LONE_REAL.search(joined) else joined  # 1 -2j 3 is three numbers


def respell(line: str) -> str:
    """Rewrite the numbers and labels of a line in one standard notation, whichever program wrote them."""
    if _NEEDS_NO_SPELLING.fullmatch(line) and " E" not in line:
        return line
    for pattern, plain in _SPELLINGS:
        line = pattern.sub(plain, line)
    if _ROOT.search(line):
        line = re.sub(r"(?<=[0-9)]) ([+-]) (?=\S)", r"\1", line)
    return join_complex_parts(line)


def clean(line: str, number: int) -> str:
    """The line respelled and without its comment."""
    line = respell(line)
    if re.search(r"[0-9] // ?[0-9]+ *$", line) and not _COMMENT_LINE.match(line):
        warn_user(f"line {number}: what follows // was taken for a comment; write a fraction as 3/2")
    return _COMMENT.sub("", line)


def is_plain_row(line: str) -> bool:
    """Whether the line holds numbers and delimiters alone."""
    return bool(re.fullmatch(r'[-+0-9.,;|eE"\s]*', line) and re.search("[0-9]", line))


def _delimiter(text: str) -> str:
    bare = re.sub(r'"[^"]*"', "x", text)
    if mark := next((mark for mark in ";|" if mark in bare), None):
        return mark
    if "," in bare and not re.search(r"[^ \t,][ \t]+[^ \t,]", bare):
        return ","
    if "\t" in bare.strip() and not re.search(r"\S +(?![0-9]{3}\b)\S", bare):
        return "\t"  # between tabs, "1 000" is one cell
    return "," if "," in bare and _ROOT.search(bare) else " "  # between commas, "2 sqrt(3)" is one cell


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _quoted(text: str) -> int:
    return text.count('"') // 2 if text.lstrip().startswith('"') else 0


def split(line: int, text: str) -> Row:
    """The cells of one row, without the empty ones at its end. The row itself shows its delimiter."""
    text = text.rstrip(" \t;,|")
    delimiter = _delimiter(text)
    if delimiter == " ":
        cells = [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ \t]+', text)]
    else:
        cells = _trimmed(next(csv.reader([text], delimiter=delimiter, skipinitialspace=True)))
    return Row(line, cells, delimiter, _quoted(text), text.startswith(" "))


def delimited(lines: list[str], start: int, delimiter: str) -> Iterator[Row]:
    """Yield the rows from ``lines[start]`` on, for a table with a known delimiter.

    Cells may hold any text.
    """
    source: Iterable[str] = itertools.islice(lines, start, None)
    if delimiter == " ":
        source = (line.replace("\t", " ").strip() for line in source)
    # A comment is emptied first, since it may hold an unmatched quote.
    source = ("" if _COMMENT_LINE.match(line) else line for line in source)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    last = start
    for cells in reader:
        first, last = last + 1, start + reader.line_num
        if last == len(lines) > first and "".join(lines[first - 1 :]).count('"') % 2:
            raise ValueError(f"row {first}: a quotation mark is never closed; remove it")
        if cells := _trimmed(cells):
            text = lines[first - 1]
            yield Row(first, cells, delimiter, _quoted(text) if '"' in text else 0)
