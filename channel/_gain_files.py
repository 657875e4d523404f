"""Tables of channel gains from text, .npy, .npz and .mat files. Nothing is unpickled."""

import csv
import io
import math
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel._gain_text import find_links, link_of, parse_gains
from channel._gains import LINKS, MAX_GAIN, FloatArray

MAX_BYTES = 256 << 20  # of the file, and of its arrays when unpacked
_TOO_LARGE = f"the table is past the limit of {MAX_BYTES >> 20} MB; split it"

_Arrays = dict[str, NDArray[Any]]


def _text(data: bytes) -> str:
    """UTF-16 shows in a byte-order mark or a zero byte. In other encodings only titles are not ASCII."""
    if data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        encoding = "utf-32" if data[2:4] == b"\0\0" else "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    text = io.TextIOWrapper(io.BytesIO(data), encoding, errors="replace").read()
    if "\0" in text:
        raise ValueError("this is not text, .npy, .npz or .mat; save the table as CSV")
    if text.count("\n# name: ") > 1:
        raise ValueError("Octave's text format is read for one variable only; use save -v7")
    return text


def _unpack(data: bytes) -> _Arrays | str:
    """The arrays in a binary file, or else the reason for not reading it."""
    stream = io.BytesIO(data)
    if data.startswith(b"\x93NUMPY"):
        return {"the array": np.load(stream, allow_pickle=False)}
    if data.startswith(b"PK"):
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
        if not all(member.filename.endswith(".npy") for member in members):
            return "spreadsheets and archives are not read; save the table as CSV"
        too_large = sum(member.file_size for member in members) > MAX_BYTES
        return _TOO_LARGE if too_large else dict(np.load(stream, allow_pickle=False))
    if data.startswith(b"MATLAB 7.3"):
        return "MATLAB 7.3 files are not read; save the table with the option -v7"
    from scipy import io as matlab

    sizes = {name: math.prod(shape) for name, shape, _ in matlab.whosmat(stream)}
    if 8 * sum(sizes.values()) > MAX_BYTES:
        return _TOO_LARGE
    return {name: value for name, value in matlab.loadmat(stream).items() if name in sizes}


def _is_table(array: Any) -> bool:
    if not isinstance(array, np.ndarray):
        return False
    if array.dtype.names:
        return any(map(link_of, array.dtype.names))
    return array.dtype.kind in "fiuc" and array.ndim in (1, 2) and array.shape[-1] == len(LINKS)


def _columns(arrays: _Arrays, what: str) -> NDArray[Any]:
    """The table whose columns are the arrays named after the links."""
    names, columns = list(arrays), []
    for place in find_links(names, what):
        column = np.asarray(arrays[names[place]])
        if column.dtype == object:  # a field of a MATLAB struct, or of an array of structs
            column = np.concatenate([np.ravel(part) for part in column.flat])
        if column.dtype.kind not in "fiuc" or column.squeeze().ndim > 1:
            raise ValueError(f"{what} {names[place]} must be a vector of numbers, one for each row")
        columns.append(column.ravel())
    if len(set(map(len, columns))) > 1:
        lengths = ", ".join(f"{link} has {len(c)}" for link, c in zip(LINKS, columns, strict=True))
        raise ValueError(f"the gains need equally many rows, but {lengths}")
    return np.stack(columns, axis=1)


def _table(arrays: _Arrays, variable: str | None) -> NDArray[Any]:
    if variable is None:
        tables = [name for name, array in arrays.items() if _is_table(array) and not link_of(name)]
        links = sum(link_of(name) is not None for name in arrays)
        # Beside five named vectors, a single row of five numbers is something else, such as the SNRs.
        if links and not any(links < len(LINKS) or arrays[name].size > len(LINKS) for name in tables):
            return _columns(arrays, "variable")
        candidates = tables or list(arrays)
        if len(candidates) != 1 or links >= len(LINKS):
            raise ValueError(
                f"it is not clear which of {list(arrays)!r:.200} holds the gains; give variable="
            )
        variable = candidates[0]
    if variable not in arrays:
        raise ValueError(f"there is no variable {variable!r} among {list(arrays)!r:.200}")
    array = np.asarray(arrays[variable])
    if array.dtype.names:
        return _columns({name: array[name] for name in array.dtype.names}, "field")
    if not _is_table(array):
        raise ValueError(
            f"{variable} holds {array.dtype.name} values of shape {array.shape}, but the gains need numbers "
            f"in five columns ({', '.join(LINKS)})" + "; transpose it" * (array.shape[:1] == (len(LINKS),))
        )
    return array.reshape(-1, len(LINKS))


def _real(table: NDArray[Any]) -> FloatArray:
    gains = np.array(table.real, np.float64, order="C")
    for row, column in np.argwhere((table.imag != 0) | ~(np.abs(gains) <= MAX_GAIN))[:1]:
        value = table[row, column]
        cause = (
            "is complex, but the model has real gains"
            if value.imag
            else f"is not a number up to {MAX_GAIN:g}"
        )
        raise ValueError(f"row {row + 1}, column {LINKS[column]}: {value} {cause}")
    return gains


def _read(path: Path, variable: str | None) -> FloatArray:
    with open(path, "rb") as stream:
        data = stream.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError(_TOO_LARGE)
    is_mat = (data[:6] == b"MATLAB" or path.suffix.lower() == ".mat") and 0 in data[:200]
    if not is_mat and data[:4] not in (b"\x93NUM", b"PK\3\4"):
        return parse_gains(_text(data))
    try:
        arrays = _unpack(data)
    except Exception as error:  # NumPy, SciPy and zipfile each have their own errors for a damaged file
        pickled = "allow_pickle" in str(error)
        arrays = "pickled objects are never loaded; save plain arrays" if pickled else "the file is damaged"
    if isinstance(arrays, str):
        raise ValueError(arrays)
    return _real(_table(arrays, variable))


def load_gains(path: str | os.PathLike[str], *, variable: str | None = None) -> FloatArray:
    """The real amplitude gains in a file, one realisation a row: shape ``(rows, 5)``, as ar, br, ad, bd, rd.

    Text (CSV, or separated by semicolons, tabs or blanks) names its columns, in any order, or has just these
    five. A .npy, .npz or .mat file holds one array of five columns, or five vectors named after the links;
    ``variable`` picks among several arrays. Bad content raises a ``ValueError`` with its row and column.
    """
    try:
        gains = _read(Path(path).expanduser(), variable)
    except (OSError, ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {getattr(error, 'strerror', None) or error}") from None
    if not len(gains):
        raise ValueError(f"{path}: there are no rows of gains; give one realisation a row")
    return gains
