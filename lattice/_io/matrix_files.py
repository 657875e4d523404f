"""Lattices from files: text, .npy, .npz and .mat. The content decides the format; nothing is unpickled."""

import codecs
import csv
import io
import os
import re
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice._core.base import Lattice
from lattice._families.from_matrix import from_generator, from_gram
from lattice._io.matrix_text import parse_matrix
from lattice._kernel.checks import check_flag

MAX_BYTES = 64 << 20
MAX_TEXT_BYTES = 8 << 20
MAX_ENTRIES = 1 << 22


class _RefusalError(ValueError):
    """Ours, as against the many errors with which NumPy and SciPy meet a damaged file."""


def _decode(data: bytes) -> str:
    if len(data) > MAX_TEXT_BYTES:
        raise ValueError(f"a matrix in text is limited to {MAX_TEXT_BYTES >> 20} MB; save it as .npy")
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    else:
        encoding = {0: "utf-16-be", 1: "utf-16-le"}.get(data.find(b"\0"), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if re.search("[\0-\x08]", text):
        raise ValueError("this is not text, .npy, .npz or .mat; save the matrix as CSV")
    if len(re.findall("^# name: ", text, re.MULTILINE)) > 1:
        raise ValueError("this Octave text file holds several variables; save one, or use save -v7")
    return re.sub("\r+\n?", "\n", text)


def _choose(shapes: dict[str, tuple[int, ...]], variable: str | None) -> str:
    """The variable asked for, or else the only one that is a matrix."""
    matrices = [name for name, shape in shapes.items() if len(shape) == 2 and min(shape) > 1] or list(shapes)
    if variable is None and len(matrices) == 1:
        variable = matrices[0]
    if variable is None or variable not in shapes:
        if not shapes:
            raise _RefusalError("there is no array of numbers; save the matrix as a plain variable or as CSV")
        problem = "there are several arrays" if variable is None else f"there is no array {variable!r}"
        raise _RefusalError(f"{problem}; choose one of {', '.join(shapes):.200} with variable=")
    if np.prod(shapes[variable], dtype=float) > MAX_ENTRIES:
        raise _RefusalError(
            f"{variable} has shape {shapes[variable]}, past the limit of {MAX_ENTRIES} entries"
        )
    return variable


def _npy_shape(stream: Any) -> tuple[int, ...]:
    major, _ = np.lib.format.read_magic(stream)
    header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    return header(stream)[0]


def _npy(stream: Any) -> NDArray[Any]:
    try:
        return np.lib.format.read_array(stream, allow_pickle=False)
    except ValueError as error:
        if "allow_pickle" not in str(error):
            raise
        raise _RefusalError("pickled objects are never loaded; save plain numbers, or use text") from None


def _binary(data: bytes, variable: str | None) -> NDArray[Any]:
    stream = io.BytesIO(data)
    if data.startswith(b"\x93NUMPY"):
        _choose({"the array": _npy_shape(io.BytesIO(data))}, None)
        return _npy(stream)
    if data.startswith(b"PK"):
        with zipfile.ZipFile(stream) as archive:
            names = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
            chosen = _choose({name: _npy_shape(archive.open(name + ".npy")) for name in names}, variable)
            return _npy(archive.open(chosen + ".npy"))
    if data.startswith(b"MATLAB 7.3"):
        raise _RefusalError("MATLAB 7.3 files are not read; save it again with save(..., '-v7')")
    from scipy.io import loadmat, whosmat

    kinds = ("double", "single", "int", "uint", "logical", "sparse")
    chosen = _choose(
        {name: shape for name, shape, kind in whosmat(stream) if kind.startswith(kinds)}, variable
    )
    matrix = loadmat(stream, variable_names=[chosen])[chosen]
    return matrix.toarray() if hasattr(matrix, "toarray") else matrix


def _read(path: Path, variable: str | None, decimal: str | None, symmetric: bool) -> NDArray[Any]:
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError(f"the file is past the limit of {MAX_BYTES >> 20} MB; save the matrix alone")
    matlab = b"\0" in data[:200] and (path.suffix.lower() == ".mat" or data.startswith(b"MATLAB"))
    if not (matlab or data.startswith((b"\x93NUMPY", b"PK\3\4", b"PK\5\6"))):
        return np.array(parse_matrix(_decode(data), decimal=decimal, symmetric=symmetric), dtype=object)
    try:
        matrix = _binary(data, variable)
    except _RefusalError:
        raise
    except Exception as error:
        raise ValueError(f"the file is damaged or cut short ({error!r:.80}); save it again") from error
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

    ``variable`` and ``decimal`` are as in ``load``. With ``symmetric``, text may hold a lower triangle.
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal is '.' or ',', not {decimal!r}")
    try:
        return _read(Path(path).expanduser(), variable, decimal, symmetric)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None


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

    Args:
        gram: the matrix is a Gram matrix, or in text its lower triangle.
        transpose: the basis vectors are the columns.
        variable: which array of a .npz or .mat file, if it holds several matrices.
        decimal: ``"."`` or ``","``, for text in which a number such as 1,234 could be read either way.
        name: the name in tables and figures; by default that of the file.
    """
    check_flag(gram, "gram")
    check_flag(transpose, "transpose")
    matrix = read_matrix(path, variable=variable, decimal=decimal, symmetric=gram)
    try:
        return (from_gram if gram else from_generator)(
            matrix.T if transpose else matrix, name=name or Path(path).stem
        )
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
