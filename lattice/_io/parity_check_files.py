"""Reading the matrix of a code from a file. Sizes are checked before anything is unpacked."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from lattice._io.files import ArrayFile, Limit, naming_the_file, open_file
from lattice._io.matrix_files import array_matrix, check_decimal, choose, choose_table, text_sections
from lattice._io.matrix_market import is_market, read_market
from lattice._io.matrix_text import MAX_ENTRIES, parse_entries
from lattice._io.text.cells import Row
from lattice._io.text.labels import Reading
from lattice._io.text.tables import Table
from lattice._io.text.triplets import as_triplets

FORMATS = "a .npz, .mat, Matrix Market (.mtx), .npy or text file"
_LIMIT = Limit(1 << 30, "save H as a sparse matrix")  # room for a dense H of dimension 11000
_MARKET_LIMIT = Limit(1 << 27, "save H as a sparse matrix")


def _stored_matrix(file: ArrayFile, variable: str | None, usual: str) -> Any:
    if file.is_npy:
        return array_matrix(file, None)
    if (matrix := file.read_sparse(_LIMIT)) is not None:
        return matrix
    variables = file.variables()
    name = choose(variables, variable, (usual, usual.lower()))
    if variables[name].kind not in ("sparse", "logical"):  # SciPy lists a sparse logical matrix as "logical"
        file.check_size(_LIMIT, name)
    return file.read(name)[name]


def _listed(rows: list[Row], reading: Reading) -> Table | None:
    """The sparse matrix, if a saved variable holds its triplets, as MATLAB's ``[i, j, v]`` does."""
    found = as_triplets(rows, reading) if len(rows) > 3 or reading.triplets else None
    return found and Table(found[0], shape=found[1], sparse=True)


def read(
    path: str | os.PathLike[str],
    variable: str | None,
    decimal: str | None,
    reading: Reading,
    usual: str = "H",
) -> Any:
    """The matrix in a file, as an array or a sparse matrix. The content decides the format."""
    check_decimal(decimal)
    file = Path(path).expanduser()
    if not file.is_file():
        raise ValueError(
            f"there is no file {str(file)!r}; {usual} is an array, a sparse matrix, or {FORMATS}"
        )
    with naming_the_file(path):
        _LIMIT.check(file.stat().st_size)
        content = open_file(file, _LIMIT)
        if isinstance(content, bytes) and (is_market(content) or ".mtx" in file.name.lower()):
            _MARKET_LIMIT.check(len(content))
            return read_market(content)
        if isinstance(content, bytes):
            table = choose_table(text_sections(content), variable, reading, usual=(usual, usual.lower()))
            table = (not table.sparse and table.scale == 1 and _listed(table.rows, reading)) or table
            return parse_entries(table, decimal=decimal).sparse()
        matrix = _stored_matrix(content, variable, usual)
        if isinstance(matrix, np.ndarray) and matrix.shape[1:] == (3,) and matrix.size <= MAX_ENTRIES:
            rows = [Row(at, list(map(str, row))) for at, row in enumerate(matrix.tolist(), 1)]
            if listed := _listed(rows, reading):
                return parse_entries(listed).sparse()
        return matrix
