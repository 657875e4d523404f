"""A matrix as source code writes it: rows in brackets, or a flat list with its shape."""

import math
import re
from fractions import Fraction
from typing import NamedTuple

from lattice._io.text.cells import Row, split
from lattice._io.text.entries import ELIDED, ELISION, Number, number

ASSIGNMENT = r"\s*([\w.$]+)\s*(?::?=|<-)\s*"
_FIRST_BRACKET = re.compile(r"[\[{](?=\s*([\[{(+\-.0-9√]|sqrt|$))")
_CALL = re.compile(
    r"[\w.]+\((.*[(,])?\s*\\?|(Int|UInt|Float|Big|Rational|Real|Complex|Vector|Any|Bool)[\w{}]*"
)
_COMPUTES = re.compile(r"transpose|column|\b(inv|inverse|t|chol|cholesky|diag\w*)\(", re.IGNORECASE)
_PARENTHESES = re.compile(r"(?<![\w*/^√+=-])\(((?:[-+0-9.,/*^eE\s\[\]]|sqrt\([^()]*\))*)\)(?![*/^])")
_KEYWORD = re.compile(r"\b(dtype=[\w.'\"]+|shape=[(\[][0-9, ]*[)\]])")
_MAX_PREFIX = 200


class Opening(NamedTuple):
    """What stands before the first bracket of a matrix, such as ``B = 1/2 * matrix(ZZ,``."""

    length: int
    scale: Number
    call: str


def square_brackets(text: str) -> str:
    """Rows in parentheses, as of Magma or Python's tuples, become rows in brackets."""

    def bracket(match: re.Match[str]) -> str:
        return f"[{match[1]}]" if re.search(r"[^\s,][\s,]+[^\s,]", match[1]) else match[0]

    if "(" not in text or re.search(r"\{\s*\{", text):  # between braces, (2 sqrt(3)) is a product
        return text
    return _PARENTHESES.sub(bracket, _PARENTHESES.sub(bracket, text))


def opening(line: str) -> Opening | None:
    """How this line opens a matrix, if it does."""
    if not (bracket := _FIRST_BRACKET.search(line)) or len(line[: bracket.start()].strip()) > _MAX_PREFIX:
        return None
    prefix = re.sub(rf"^({ASSIGNMENT}|[A-Za-z ]+:)", "", line[: bracket.start()].strip()).strip()
    word = re.search(r"(?<![\w.])(?!sqrt\b|pi\b)[A-Za-z_]", prefix)
    factor, call = (prefix[: word.start()].strip(), prefix[word.start() :]) if word else (prefix, "")
    is_product = factor.endswith(("*", "×", "·")) or bracket[0] == "{" or not factor.isdigit()
    scale = number(factor.removesuffix(".*").rstrip("*×· ")) if factor else Fraction(1)
    if scale is None or not is_product or (call and not _CALL.fullmatch(call)):
        return None
    return Opening(bracket.start(), scale, call)


def _groups(text: str, line: int) -> tuple[list[tuple[int, str]], bool]:
    """The line and the text of each innermost pair of brackets, and whether another pair holds them."""
    groups: list[tuple[int, str]] = []
    depth, nested = 0, False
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
        elif (following or not opened) and (stray := re.search(r"[^\s,;)]+", piece)):
            where = line + piece[: stray.start()].count("\n")
            cause = f"{stray[0]!r:.40} lies outside a closed row; check the brackets"
            raise ValueError(f"line {where}: {ELIDED if ELISION.match(stray[0]) else cause}")
        line += piece.count("\n")
    if depth:
        raise ValueError(f"line {line}: a bracket is still open at the end; the file may be cut short")
    return groups, nested


def reshape(line: int, cells: list[str], shape: tuple[int, int], *, by_columns: bool = False) -> list[Row]:
    """Cut a flat list of cells into the rows of a matrix of this shape."""
    height, width = shape
    if height * width != len(cells) or not cells:
        raise ValueError(f"line {line}: {len(cells)} entries do not fill a {height} by {width} matrix")
    if by_columns:
        return [Row(line, cells[i::height], ",") for i in range(height)]
    return [Row(line, cells[i * width : (i + 1) * width], ",") for i in range(height)]


def triangle(line: int, cells: list[str], size: int) -> list[Row] | None:
    """The rows of a lower triangle of this size, if the flat list is one."""
    if len(cells) != size * (size + 1) // 2:
        return None
    return [Row(line, cells[i * (i + 1) // 2 :][: i + 1], ",") for i in range(size)]


def _shaped(rows: list[Row], call: str) -> list[Row]:
    """The flat list of ``matrix(ZZ, 2, 2, [...])`` in the shape that the call gives it."""
    sizes = [int(size) for size in re.findall(r"(?:(?<=,)|(?<=\())\s*([0-9]{1,9})\s*(?=,)", call)]
    line, cells = rows[0].line, [cell for row in rows for cell in row.cells]
    if len(sizes) == 2:
        return reshape(line, cells, (sizes[0], sizes[1]))
    if len(sizes) == 1 and "Gram" in call and (lower := triangle(line, cells, sizes[0])):
        return lower
    if len(sizes) == 1 and math.isqrt(len(cells)) != sizes[0]:  # Sage counts rows here, and Magma columns
        raise ValueError(f"line {line}: {sizes[0]} may count rows or columns; give both numbers")
    return reshape(line, cells, (sizes[0], sizes[0])) if sizes else rows


def bracketed(text: str, line: int, start: Opening) -> tuple[list[Row], Number]:
    """The rows of the matrix that opens the text, and the factor that stands before or after it."""
    if _COMPUTES.search(start.call):
        raise ValueError(f"line {line}: {start.call!r:.40} is not computed; save its result")
    text, scale = _KEYWORD.sub("", text[start.length :]), start.scale
    end = max(text.rfind("]"), text.rfind("}")) + 1
    after = text[end:].strip("; \t\n").lstrip("), \t\n.")
    if after.startswith(("*", "/")) and (factor := number("1" + after[0] + after[1:].strip())):
        text, scale = text[:end], scale * factor
    groups, nested = _groups(text, line)
    if nested or len(groups) > 1:
        return [split(at, piece.replace("\n", " ").strip()) for at, piece in groups if piece.strip()], scale
    at, piece = groups[0]
    piece = re.sub(r"\.\.\. *\n", " ", piece)  # MATLAB continues the row
    parts = [(at + i, part) for i, part in enumerate(piece.split("\n"))]
    rows = [split(at, row.strip()) for at, part in parts for row in part.split(";") if row.strip(" \t,|")]
    return rows and _shaped(rows, start.call), scale
