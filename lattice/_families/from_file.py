"""The lattice of a basis or a Gram matrix in a file."""

from __future__ import annotations

import os
from pathlib import Path

from lattice._core.base import Lattice
from lattice._families.from_matrix import from_matrix
from lattice._io.files import naming_the_file
from lattice._io.matrix_files import read_matrix
from lattice._io.text.labels import Reading
from lattice._kernel.checks import check_flag


def load(
    path: str | os.PathLike[str],
    *,
    gram: bool = False,
    transpose: bool = False,
    variable: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    index: bool | None = None,
    triplets: bool | None = None,
    name: str | None = None,
) -> Lattice:
    """Read a lattice from a text, .npy, .npz or .mat file whose rows are the basis vectors.

    The content decides the format, and nothing is unpickled. Text is CSV, columns separated by blanks, or
    a matrix as a program prints it (``docs/reference/files.md``). Its whole numbers and fractions are read
    exactly.

    Args:
        path: a file of at most 64 MB, or 8 MB of text, with a row for each basis vector.
        gram: whether the matrix is a Gram matrix, or in text its lower triangle.
        transpose: whether the basis vectors are the columns.
        variable: the name of the matrix, if the file holds several.
        decimal: ``"."`` or ``","``, for text in which a number such as 1,234 could be read either way.
        header: in text, whether the first line labels the columns; by default the content decides.
        index: in text, whether the first column labels the rows; by default the content decides.
        triplets: in text, whether each line is a row, a column and a value; by default the content decides.
        name: the name in tables and figures; by default that of the file.

    Raises:
        ValueError: the file cannot be read or holds no basis. The message names the file and the cause.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "checkerboard.csv")
    ...     _ = path.write_text("1,1\\n1,-1\\n")
    ...     checkerboard = load(path)
    >>> checkerboard.name, checkerboard.generator.tolist()
    ('checkerboard', [[1.0, 1.0], [1.0, -1.0]])
    """
    check_flag(gram, "gram")
    check_flag(transpose, "transpose")
    reading = Reading(header, index, triplets, square=bool(gram), tall=bool(transpose))
    matrix, is_gram, rounding = read_matrix(path, reading, variable=variable, decimal=decimal, gram=gram)
    if transpose:
        matrix, rounding = matrix.T, None if rounding is None else rounding.T
    with naming_the_file(path):
        return from_matrix(matrix, name or Path(path).stem, rounding, gram=is_gram)
