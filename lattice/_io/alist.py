"""MacKay's alist format for sparse matrices, binary or over GF(q).

    columns rows [q]
    the largest weight of a column, and of a row
    the weight of each column
    the weight of each row
    for each column, the rows of its entries, counted from 1
    for each row, the columns of its entries

Over GF(q) each place is followed by its value. Lists may be padded with zeros.
"""

import contextlib
import math
import os
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice._io.files import Limit, decode, naming_the_file, read_file

_LIMIT = Limit(1 << 26, "use a shorter code")
_HEAD = 1 << 21  # bytes that hold the weights of the longest code
_NUMBER = re.compile("[0-9]{1,9}")
_Integers = NDArray[np.int64]


def is_alist(path: str | os.PathLike[str]) -> bool:
    """Whether a file is an alist: its name has ``.alist``, or it starts with sizes and matching weights."""
    file = Path(path).expanduser()
    with contextlib.suppress(OSError, ValueError):
        if ".alist" not in file.name.lower() and file.is_file():
            (columns, rows, *field), *lines = _lines(decode(read_file(file, _LIMIT)[:_HEAD]))
            if len(field) > 1 or len(set(map(len, lines))) < 2:
                return False
            # Some files over GF(q) leave out the line with the largest weights.
            for below in [lines[1:]] * (len(lines[0]) == 2) + [lines] * len(field):
                numbers = [number for line in below for number in line]
                if 0 < sum(numbers[:columns]) == sum(numbers[columns : columns + rows]):
                    return True
    return ".alist" in file.name.lower()


def _lines(text: str) -> list[list[int]]:
    lines = [re.split("[#%]", line)[0].split() for line in text.splitlines()]
    for number, words in enumerate(lines, 1):
        for word in words:
            if not _NUMBER.fullmatch(word):
                raise ValueError(
                    f"line {number} has {word[:20]!r}, but an alist has only whole numbers from 0"
                )
    return [list(map(int, words)) for words in lines if words]


def _entries(weights: _Integers, listed: _Integers, limit: int, what: str) -> _Integers:
    """Return a row (list number, index, value) for each entry. List numbers and indices count from 0."""
    if listed[:, 0].max(initial=0) > limit:
        raise ValueError(f"a list has the {what} {listed[:, 0].max()}, but there are only {limit}")
    values = listed[:, 1] if listed.shape[1] == 2 else np.ones(len(listed), np.int64)
    return np.column_stack([np.repeat(np.arange(len(weights)), weights), listed[:, 0] - 1, values])


def _parse(text: str) -> tuple[Any, int]:
    from scipy import sparse

    lines = _lines(text)
    if not lines or len(lines[0]) not in (2, 3):
        raise ValueError(
            "an alist starts with the numbers of columns and of rows, and then q unless it is binary"
        )
    (columns, rows, *field), width = lines[0], len(lines[0]) - 1
    q = field[0] if field else 2
    if any(q % divisor == 0 for divisor in range(2, math.isqrt(q) + 1)):
        raise ValueError(f"its matrix is over GF({q}), which is not a prime field; Construction A needs one")
    numbers = np.array([word for words in lines[1:] for word in words][2:], np.int64)
    in_column, in_row, rest = np.split(numbers, [columns, columns + rows])
    if len(numbers) < columns + rows:
        raise ValueError(f"it ends before the weights of its {columns} columns and {rows} rows do")
    listed = rest[: len(rest) // width * width].reshape(-1, width)
    listed, count = listed[listed[:, 0] > 0], int(in_column.sum())
    if in_row.sum() != count or len(listed) != 2 * count or len(rest) % width:
        raise ValueError(
            f"its weights announce {count} entries by column and {in_row.sum()} by row, but its lists have "
            f"{len(listed)} together; is it cut short, counted from 0, or without its lists of columns?"
        )
    by_column = _entries(in_column, listed[:count], rows, "row")[:, [1, 0, 2]]
    by_row = _entries(in_row, listed[count:], columns, "column")
    if len(np.unique(by_row[:, :2], axis=0)) < count:
        raise ValueError("a list gives the same entry twice")
    if not np.array_equal(np.unique(by_column, axis=0), np.unique(by_row, axis=0)):
        raise ValueError("its lists of columns and its lists of rows describe different matrices")
    if not ((by_row[:, 2] > 0) & (by_row[:, 2] < q)).all():
        raise ValueError(f"its values must be from 1 to {q - 1}; exponents of a generator are not read")
    return sparse.csr_array((by_row[:, 2], (by_row[:, 0], by_row[:, 1])), (rows, columns)), q


def read(path: str | os.PathLike[str], p: int | None) -> tuple[Any, int]:
    """Read an alist file, and return its sparse matrix and field size.

    A binary matrix is read modulo any p.
    """
    file = Path(path).expanduser()
    if not file.is_file():
        raise ValueError(f"there is no file {str(file)!r}")
    with naming_the_file(path):
        matrix, q = _parse(decode(read_file(file, _LIMIT)))
        if q != 2 and p not in (None, q):
            raise ValueError(f"its matrix is over GF({q}), not modulo {p}")
    return matrix, p or q
