"""A real matrix from a text, .npy, .npz or .mat file. The content decides the format."""

import os
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice._io.complex_parts import two_parts
from lattice._io.files import (
    ArrayFile,
    Limit,
    Variable,
    check_numeric,
    decode,
    is_numeric,
    naming_the_file,
    open_file,
    reporting_damage,
)
from lattice._io.matrix_market import is_market, read_market
from lattice._io.matrix_text import check_entries, parse_entries
from lattice._io.text.cells import plain_characters
from lattice._io.text.labels import Reading
from lattice._io.text.sections import INNER_PRODUCT, Section, sections
from lattice._io.text.tables import Table, read_table
from lattice._kernel.warn import warn_user

_LIMIT = Limit(64 << 20, "save the matrix alone")
_MAX_TEXT_BYTES = 8 << 20
_MAX_DEGREE = 128  # the most coordinates for a file with an inner product matrix, which is applied exactly


class Matrix(NamedTuple):
    """A matrix, whether it is a Gram matrix, and the largest error of each entry where text shows that."""

    values: NDArray[Any]
    gram: bool
    rounding: NDArray[np.float64] | None = None


def text_sections(data: bytes) -> dict[str, Section]:
    if len(data) > _MAX_TEXT_BYTES:
        raise ValueError(f"a matrix in text is limited to {_MAX_TEXT_BYTES >> 20} MB; save it as .npy")
    text = decode(data, fallback="cp1252")
    if re.search("[\0-\x08]", text):
        raise ValueError("this is not text, .npy, .npz or .mat; save the matrix as CSV")
    return sections(plain_characters(re.sub("\r+\n?", "\n", text)).split("\n"))


def choose(variables: dict[str, Variable], variable: str | None, usual: tuple[str, ...] = ()) -> str:
    """Choose a variable: the requested one, or else one named in ``usual``, or else the only matrix."""
    if not variables:
        raise ValueError("there is no array of numbers; save the matrix as a plain variable or as CSV")
    numeric = [name for name, found in variables.items() if is_numeric(found.kind)] or list(variables)
    matrices = [name for name in numeric if len(shape := variables[name].shape) == 2 and min(shape) > 1]
    matrices = matrices or numeric
    named = [name for name in usual if name in matrices or (name in variables and name.isupper())]
    name = variable or next(iter(named), matrices[0] if len(matrices) == 1 else "")
    if name not in variables:
        if not variable and (pairs := two_parts(matrices)):
            raise ValueError(
                f"{' and '.join(pairs[0])} may be the two parts of a complex matrix, but a real one is "
                "needed; save its real form, or give variable= if each is a whole matrix"
            )
        wanted = variable or next(iter(usual), "")
        problem = f"it has no matrix named {wanted}" if wanted else "there are several arrays"
        raise ValueError(f"{problem}; choose one of {', '.join(numeric):.200} with variable=")
    check_numeric(name, variables[name].kind)
    if usual and not variable and name in {"G", "H"} - {*usual}:
        warn_user(
            f"the file has no {usual[0]}, so its {name} was read as {usual[0]}; confirm it with variable="
        )
    return name


def choose_table(
    parts: dict[str, Section], variable: str | None, reading: Reading, usual: tuple[str, ...] = ()
) -> Table:
    """The part of a text that ``choose`` picks."""
    if "" in parts:
        return read_table(parts[""], reading)
    variables = {name: Variable((), part.kind) for name, part in parts.items()}
    numeric = [name for name, part in parts.items() if is_numeric(part.kind)]
    if variable or len(numeric) < 2 or parts.keys() & usual:
        return read_table(parts[choose(variables, variable, usual)], reading)
    tables = {name: read_table(parts[name], reading) for name in numeric}
    name = choose({name: Variable(table.size) for name, table in tables.items()}, None, usual)
    warn_user(f"of {', '.join(numeric):.200}, only {name} was read; choose one with variable=")
    return tables[name]


def dense(stored: Any) -> NDArray[Any]:
    """Convert an array or a sparse matrix to a dense array, refusing a sparse one that is too large."""
    if not hasattr(stored, "toarray"):
        return np.asarray(stored)
    check_entries(stored.shape)
    with reporting_damage():
        if hasattr(stored, "check_format"):  # indices from a damaged file must not reach compiled code
            stored.check_format(full_check=True)
        return np.asarray(stored.toarray())


def array_matrix(file: ArrayFile, variable: str | None) -> NDArray[Any]:
    """The real matrix in a binary file."""
    stored = file.read_sparse(_LIMIT)
    if stored is None:
        variables = file.variables()
        name = choose(variables, None if file.is_npy else variable)  # the array of a .npy file has no name
        check_entries(variables[name].shape, name)
        stored = file.read(name)[name]
    return _real_matrix(stored)


def _real_matrix(stored: Any) -> NDArray[Any]:
    matrix = dense(stored)
    if matrix.ndim != 2 or matrix.dtype.kind not in "fiub":
        raise ValueError(f"a real matrix is needed, not {matrix.dtype.name} values of shape {matrix.shape}")
    for i, j in np.argwhere(~np.isfinite(matrix))[:1]:
        raise ValueError(f"row {i + 1}, column {j + 1}: {matrix[i, j]} is not a finite number")
    return matrix


def check_decimal(decimal: str | None) -> None:
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal is '.' or ',', not {decimal!r}")


def _text_matrix(
    data: bytes, variable: str | None, decimal: str | None, gram: bool, reading: Reading
) -> Matrix:
    parts = text_sections(data)
    is_catalogue = any("field" in part.facts for part in parts.values())
    table = choose_table(parts, variable, reading, usual=("GRAM", INNER_PRODUCT) if is_catalogue else ())
    entries = parse_entries(table, decimal=decimal, symmetric=gram or table.gram)
    matrix = entries.dense()
    if variable is None and parts.keys() == {INNER_PRODUCT, "basis"}:
        basis = parse_entries(read_table(parts["basis"], reading), decimal=decimal).dense()
        if matrix.shape != (basis.shape[1],) * 2 or max(basis.shape) > _MAX_DEGREE:
            raise ValueError(f"the inner product matrix must fit the basis, in up to {_MAX_DEGREE} columns")
        return Matrix(basis @ matrix @ basis.T, gram=True)
    if not (gram or is_catalogue or table.gram) and re.search(rb"(?im)^[^#%\n]{0,80}\bgram\b", data):
        warn_user("the matrix was taken for a basis; if it is a Gram matrix, give gram=True (FILE:gram)")
    return Matrix(matrix, gram or table.gram, entries.rounding())


def read_matrix(
    path: str | os.PathLike[str],
    reading: Reading,
    *,
    variable: str | None = None,
    decimal: str | None = None,
    gram: bool = False,
) -> Matrix:
    """The real matrix in a file, with the options of ``lattice.load``. Text gives an array of objects."""
    check_decimal(decimal)
    with naming_the_file(path):
        content = open_file(path, _LIMIT)
        if isinstance(content, ArrayFile):
            return Matrix(array_matrix(content, variable), gram)
        if is_market(content):
            return Matrix(_real_matrix(read_market(content)), gram)
        return _text_matrix(content, variable, decimal, gram, reading)
