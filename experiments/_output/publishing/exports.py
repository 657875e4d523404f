"""Rows as a MATLAB file, and as a plain table for pgfplots."""

import json
import math
import re
from pathlib import Path
from typing import Any

from experiments._output.publishing.mat_format import mat_file
from experiments._output.tables import by_node
from experiments._results.drafts import replacing
from experiments._results.record import Rows

_LONGEST_NAME = 63  # MATLAB's limit
_KEYWORDS = re.compile(
    "break|case|catch|classdef|continue|else|elseif|end|for|function|global|if|otherwise|parfor|persistent"
    "|return|spmd|switch|try|while"
)


def _is_valid(name: str) -> bool:
    return bool(re.fullmatch(r"[A-Za-z]\w{0,62}", name, re.ASCII)) and not _KEYWORDS.fullmatch(name)


def _valid_names(names: list[str]) -> list[str]:
    """Turn the names into distinct ones that are valid in both MATLAB and TeX. Valid names are unchanged."""
    taken, valid = set(filter(_is_valid, names)), []
    for name in names:
        if not _is_valid(name):
            stem = re.sub(r"\W", "_", name, flags=re.ASCII)[: _LONGEST_NAME - 8]
            name = stem = stem if _is_valid(stem) else f"x{stem}"
            number = 1
            while name in taken:
                number += 1
                name = f"{stem}_{number}"
            taken.add(name)
        valid.append(name)
    return valid


def _columns(rows: Rows) -> dict[str, list[Any]]:
    """Each column under a valid name, with None where a row has no value."""
    table = [by_node(row) for row in rows]
    names = list(dict.fromkeys(name for row in table for name in row))
    columns = ([row.get(name) for row in table] for name in names)
    return dict(zip(_valid_names(list(map(str, names))), columns, strict=True))


def _text(value: object) -> str:
    return "" if value is None else value if isinstance(value, str) else json.dumps(value)


def write_mat(path: Path, rows: Rows) -> None:
    """Write a MATLAB file with a variable for each column: a vector of doubles, or a cell array of text."""
    variables: dict[str, Any] = {}
    for name, values in _columns(rows).items():
        if all(value is None or isinstance(value, int | float) for value in values):
            variables[name] = [math.nan if value is None else float(value) for value in values]
        else:
            variables[name] = list(map(_text, values))
    with replacing(path) as draft:
        draft.write_bytes(mat_file(variables))


def _word(value: object) -> str:
    """Format a value without spaces, and without any character that is special in TeX."""
    if isinstance(value, int | float):
        return repr(value + 0)  # True is 1
    text = _text(value).strip().replace("^", "**")
    return re.sub(r"[^A-Za-z0-9.,:;=+*/()-]+", "-", text) or "nan"


def as_pgfplots(rows: Rows) -> str:
    """Format the rows as a pgfplots table. An empty line between two series breaks the plotted line."""
    columns = _columns(rows)
    lines = [" ".join(columns)]
    for index, values in enumerate(zip(*columns.values(), strict=True)):
        if index and rows[index].get("series") != rows[index - 1].get("series"):
            lines.append("")
        lines.append(" ".join(map(_word, values)))
    return "\n".join(lines) + "\n"
