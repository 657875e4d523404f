"""The lattice of a basis or a Gram matrix in a file."""

import os
from pathlib import Path

from lattice._core.base import Lattice
from lattice._families.from_matrix import from_generator, from_gram
from lattice._io.files import naming_the_file
from lattice._io.matrix_files import read_matrix
from lattice._kernel.checks import check_flag


def load(
    path: str | os.PathLike[str],
    *,
    gram: bool = False,
    transpose: bool = False,
    variable: str | None = None,
    decimal: str | None = None,
    name: str | None = None,
) -> Lattice:
    """The lattice whose basis vectors are the rows of the matrix in a text, .npy, .npz or .mat file.

    The content decides the format, and nothing is unpickled. Text is CSV, columns separated by blanks, or
    rows in brackets as fplll, Python and MATLAB print them. Its whole numbers and fractions are read exactly.

    Args:
        path: a file of at most 64 MB, or 8 MB of text, with a row for each basis vector.
        gram: the matrix is a Gram matrix, or in text its lower triangle.
        transpose: the basis vectors are the columns.
        variable: which array of a .npz or .mat file, if it holds several matrices.
        decimal: ``"."`` or ``","``, for text in which a number such as 1,234 could be read either way.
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
    matrix = read_matrix(path, variable=variable, decimal=decimal, symmetric=gram)
    build = from_gram if gram else from_generator
    with naming_the_file(path):
        return build(matrix.T if transpose else matrix, name=name or Path(path).stem)
