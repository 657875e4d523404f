"""Reading the matrix of a code from a file. Sizes are checked before anything is unpacked."""

import io
import os
from pathlib import Path
from typing import Any

from lattice._io.files import ArrayFile, Limit, array_format, naming_the_file, read_file
from lattice._io.matrix_files import array_matrix, check_decimal, choose, choose_table, text_sections
from lattice._io.matrix_market import is_market, read_market
from lattice._io.matrix_text import parse_entries
from lattice._io.text.labels import Reading

FORMATS = "a .npz, .mat, Matrix Market (.mtx), .npy or text file"
_LIMIT = Limit(1 << 30, "save H as a sparse matrix")  # room for a dense H of dimension 11000
_MARKET_LIMIT = Limit(1 << 27, "save H as a sparse matrix")


def _stored_matrix(file: ArrayFile, variable: str | None, usual: tuple[str, ...]) -> Any:
    if (matrix := file.read_sparse(_LIMIT)) is not None:
        return matrix
    variables = file.variables()
    name = choose(variables, variable, usual)
    if variables[name].kind not in ("sparse", "logical"):  # a logical matrix is listed so even if sparse
        _LIMIT.check(sum(file.members().values()) or 8 * variables[name].entries)
    return file.read(name)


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
        data = read_file(file, _LIMIT)
        file_format = array_format(data, file)
        if file_format == "npy":
            return array_matrix(ArrayFile(io.BytesIO(data), "npy"), None)
        if file_format:
            return _stored_matrix(ArrayFile(io.BytesIO(data), file_format), variable, (usual, usual.lower()))
        if is_market(data) or ".mtx" in file.name.lower():
            _MARKET_LIMIT.check(len(data))
            return read_market(data)
        table = choose_table(text_sections(data), variable, reading, usual=(usual, usual.lower()))
        return parse_entries(table, decimal=decimal).sparse()
