"""A real matrix from a text, .npy, .npz or .mat file. The content decides the format."""

import io
import os
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice._io.files import (
    ArrayFile,
    Limit,
    Variable,
    array_format,
    decode,
    naming_the_damage,
    naming_the_file,
    read_bytes,
)
from lattice._io.matrix_text import parse_matrix

_LIMIT = Limit(64 << 20, "save the matrix alone")
_MAX_TEXT_BYTES = 8 << 20
_MAX_ENTRIES = 1 << 22


def _text(data: bytes) -> str:
    if len(data) > _MAX_TEXT_BYTES:
        raise ValueError(f"a matrix in text is limited to {_MAX_TEXT_BYTES >> 20} MB; save it as .npy")
    text = decode(data, fallback="cp1252")
    if re.search("[\0-\x08]", text):
        raise ValueError("this is not text, .npy, .npz or .mat; save the matrix as CSV")
    if len(re.findall("^# name: ", text, re.MULTILINE)) > 1:
        raise ValueError("this Octave text file holds several variables; save one, or use save -v7")
    return re.sub("\r+\n?", "\n", text)


def _choose(variables: dict[str, Variable], variable: str | None) -> str:
    """The variable asked for, or else the only one that is a matrix."""
    if not variables:
        raise ValueError("there is no array of numbers; save the matrix as a plain variable or as CSV")
    matrices = [name for name, found in variables.items() if found.is_matrix] or list(variables)
    if variable is None and len(matrices) == 1:
        return matrices[0]
    if variable is None or variable not in variables:
        problem = "there are several arrays" if variable is None else f"there is no array {variable!r}"
        raise ValueError(f"{problem}; choose one of {', '.join(variables):.200} with variable=")
    return variable


def _matrix(file: ArrayFile, variable: str | None) -> NDArray[Any]:
    variables = {name: found for name, found in file.variables().items() if found.is_numeric}
    name = _choose(variables, variable)
    chosen = variables[name]
    if chosen.entries > _MAX_ENTRIES:
        raise ValueError(f"{name} has shape {chosen.shape}, past the limit of {_MAX_ENTRIES} entries")
    stored = file.read(name)
    with naming_the_damage():
        matrix: NDArray[Any] = stored.toarray() if hasattr(stored, "toarray") else np.asarray(stored)
    if matrix.ndim != 2 or matrix.dtype.kind not in "fiub":
        raise ValueError(f"a real matrix is needed, not {matrix.dtype.name} values of shape {matrix.shape}")
    for i, j in np.argwhere(~np.isfinite(matrix))[:1]:
        raise ValueError(f"row {i + 1}, column {j + 1}: {matrix[i, j]} is not a finite number")
    return matrix


def read_matrix(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    decimal: str | None = None,
    symmetric: bool = False,
) -> NDArray[Any]:
    """The real matrix in a file. Text gives an array of ``Fraction`` and ``float`` objects.

    ``variable`` and ``decimal`` are as in ``lattice.load``.
    With ``symmetric``, text may hold a lower triangle.
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal is '.' or ',', not {decimal!r}")
    file = Path(path).expanduser()
    with naming_the_file(path), file.open("rb") as stream:
        data = read_bytes(stream, _LIMIT)
        if file_format := array_format(data, file):
            wanted = None if file_format == "npy" else variable  # the array of a .npy file has no name
            return _matrix(ArrayFile(io.BytesIO(data), file_format), wanted)
        return np.array(parse_matrix(_text(data), decimal=decimal, symmetric=symmetric), dtype=object)
