"""Matrices and data frames made of R's vectors ``c(...)``, as ``dput`` writes them and people type them."""

import re

from lattice._io.text.brackets import ASSIGNMENT, reshape
from lattice._io.text.cells import Row

_VECTOR = r"c\((?:[^()]|\([^()]*\))*\)|[^\s,()=]+(?=\s*[,)])"
CALL = re.compile(
    rf"(?:{ASSIGNMENT})?\s*(?P<name>structure|matrix|array|rbind|cbind|data\.frame)\(\s*"
    r"(?=(?:[\w.]+ *= *)?(?:c\(|-?[0-9]+:)|list\(|(?<=frame\())"
)
_MAX_RANGE = 10_000


def _cells(vector: str) -> list[str]:
    if span := re.fullmatch(r"(-?[0-9]{1,9}):(-?[0-9]{1,9})", vector):
        first, last = int(span[1]), int(span[2])
        step = 1 if last >= first else -1
        if abs(last - first) < _MAX_RANGE:
            return [str(value) for value in range(first, last + step, step)]
    items = vector[2:-1] if vector.startswith("c(") else vector
    return [item.strip().removesuffix("L").strip('"') for item in items.split(",")]


def _argument(name: str, text: str) -> list[str]:
    match = re.search(rf"(?<![\w.])(?:{name})\s*=\s*({_VECTOR})", text)
    return _cells(match[1]) if match else []


def _shape(line: int, arguments: str, count: int) -> tuple[int, int]:
    unnamed = re.findall(r",\s*([0-9]+)L?(?=\s*[,)])", re.split(r"c\(", arguments)[0])
    sizes = _argument(r"dim|\.Dim", arguments) or _argument("nrow", arguments) or unnamed
    given = sizes or _argument("ncol", arguments)
    if not 1 <= len(given) <= 2 or not all(re.fullmatch("[1-9][0-9]{0,8}", size) for size in given):
        raise ValueError(f"line {line}: the vector needs the two sizes of a matrix; give dim, nrow or ncol")
    first, other = int(given[0]), int(given[1]) if len(given) == 2 else count // int(given[0])
    return (first, other) if sizes else (other, first)


def _side_by_side(line: int, name: str, text: str) -> tuple[list[str], list[Row]]:
    """The vectors of ``rbind``, ``cbind`` or a data frame."""
    argument = re.compile(rf'\s*(?:[`"]?([\w.]+)[`"]?\s*=\s*)?({_VECTOR})\s*([,)])')
    names, vectors, at = [], [], 0
    while match := argument.match(text, at):
        names.append(match[1] or "")
        vectors.append(_cells(match[2]))
        at = match.end()
        if match[3] == ")":
            break
    if not match or len(set(map(len, vectors))) > 1 or (name != "structure" and text[at:].strip("; \n")):
        raise ValueError(f"line {line}: {name} needs plain vectors of one length; or save it with write.csv")
    if name == "rbind":
        return [], [Row(line, vector, ",") for vector in vectors]
    return names if all(names) else [], [Row(line, list(row), ",") for row in zip(*vectors, strict=True)]


def read_call(text: str, line: int, call: re.Match[str]) -> tuple[list[str], list[Row]]:
    """The names of the columns and the rows of the call that opens the text."""
    text = text[call.end() :]
    if call["name"] in ("rbind", "cbind", "data.frame") or text.startswith("list("):
        return _side_by_side(line, call["name"], text.removeprefix("list("))
    vector = re.match(rf"(?:data *= *)?({_VECTOR})", text)
    if not vector or not re.fullmatch(r"\s*,[^*/%]*\)[\s;]*", arguments := text[vector.end() :]):
        raise ValueError(f"line {line}: the call does not end with its matrix; save it with write.csv")
    cells = _cells(vector[1])
    by_rows = re.search(r"(byrow\s*=|,)\s*(TRUE|T)\b", arguments)
    names = re.search(rf"imnames\s*=\s*list\(\s*(?:{_VECTOR})\s*,\s*(c\([^()]*\))", arguments)
    rows = reshape(line, cells, _shape(line, arguments, len(cells)), by_columns=not by_rows)
    return _cells(names[1]) if names else [], rows
