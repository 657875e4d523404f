"""Tables of channel gains from text, JSON, .npy, .npz and .mat files. Nothing is unpickled."""

from __future__ import annotations

import os
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel._gain_json import is_json, json_arrays
from channel._gain_text import link_of, named_header, parse_gains
from channel._gains import GAIN_COLUMNS, LINKS, MAX_GAIN, FieldArray
from lattice._io.complex_parts import two_parts
from lattice._io.files import ArrayFile, Limit, check_numeric, decode, is_numeric, naming_the_file, open_file
from lattice._io.matrix_files import dense
from lattice._io.matrix_market import is_market, read_market
from lattice._io.text.cells import PAIR, join_complex_parts, plain_characters
from lattice._io.text.labels import Reading
from lattice._io.text.sections import Section, sections
from lattice._kernel.warn import warn_user

_LIMIT = Limit(256 << 20, "split the table")  # applies to the file, and to its unpacked arrays
_SCALAR = re.compile(r"(?m)^((?:h_?)?[abr][rd]\w*) *= *([-+(0-9][^;#%\n]*);?")  # a vector of one entry

_Arrays = dict[str, NDArray[Any]]


def _text_arrays(data: bytes, variable: str | None, reading: Reading) -> _Arrays:
    text = decode(data).replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise ValueError("this is not text, .npy, .npz or .mat; save the table as CSV")
    if is_json(text):
        return json_arrays(text)
    text = _SCALAR.sub(r"\1 = [\2]", plain_characters(text).replace("\xa0", " "))
    lines = text.rstrip("\n").split("\n")
    if re.search(" [+-]( |[0-9.]+[ij])", text) or ("," in text and PAIR.search(text)):
        lines = [join_complex_parts(line, pairs=len(PAIR.findall(line)) == len(LINKS)) for line in lines]
    parts = {"": Section(1, lines, {})} if named_header(lines) else sections(lines)
    wanted = [variable] if variable in parts else list(parts)
    numeric = [name for name in wanted if is_numeric(parts[name].kind)]
    for name in filter(link_of, wanted) if numeric else wanted:
        check_numeric(name, parts[name].kind)
    if len(numeric) > 1 and not all(map(link_of, numeric)):
        warn_user(f"not all of {', '.join(numeric):.200} are read; choose one with variable=")
    return {
        name or variable or "the text": (
            parse_gains(part, reading, is_variable=bool(name)) if name in numeric else np.array(part.kind)
        )
        for name, part in parts.items()
    }


def _arrays(content: ArrayFile | bytes, variable: str | None, reading: Reading) -> _Arrays:
    """The arrays in a file of any format, by name."""
    if isinstance(content, ArrayFile):
        if not all(name.endswith(".npy") for name in content.members):
            raise ValueError("spreadsheets and archives are not read; save the table as CSV")
        content.check_size(_LIMIT)
        return content.read()
    if is_market(content):
        return {variable or "the matrix": dense(read_market(content))}
    return _text_arrays(content, variable, reading)


def _is_table(array: Any) -> bool:
    if not isinstance(array, np.ndarray):
        return False
    if array.dtype.names:
        return any(map(link_of, array.dtype.names))
    return array.dtype.kind in "fiuc" and array.ndim in (1, 2) and array.shape[-1] == len(LINKS)


def _vector(arrays: _Arrays, name: str, what: str) -> NDArray[Any]:
    column = np.asarray(arrays[name])
    if column.dtype == object:  # a field of a MATLAB struct, or of an array of structs
        column = np.concatenate([np.ravel(part) for part in column.flat])
    if column.dtype.kind not in "fiuc" or column.squeeze().ndim > 1:
        raise ValueError(f"{what} {name} must be a vector of numbers, one for each row")
    return column.ravel()


def _columns(arrays: _Arrays, what: str) -> NDArray[Any]:
    """The table whose columns are the arrays named after the links."""
    names = list(arrays)
    return np.asarray(GAIN_COLUMNS.gather(names, lambda place: _vector(arrays, names[place], what), what))


def _table(arrays: _Arrays, variable: str | None) -> NDArray[Any]:
    if not arrays:
        raise ValueError("there are no arrays in it; save the table again, or as CSV")
    if variable is None:
        tables = [name for name, array in arrays.items() if _is_table(array) and not link_of(name)]
        links = sum(link_of(name) is not None for name in arrays)
        # If the file has five named vectors, a single row of five numbers is other data, such as the SNRs.
        has_table = any(links < len(LINKS) or arrays[name].size > len(LINKS) for name in tables)
        if (links or len(arrays) >= len(LINKS)) and not has_table:
            return _columns(arrays, "variable")
        candidates = tables or list(arrays)
        if pairs := two_parts(candidates):
            raise ValueError(
                f"{' and '.join(pairs[0])} may be two parts of one complex table; save the gains as one "
                "complex array, such as H_re + 1j * H_im. Give variable= only if each is a whole table"
            )
        if len(candidates) != 1 or links >= len(LINKS):
            raise ValueError(
                f"it is not clear which of {list(arrays)!r:.200} holds the gains; give variable="
            )
        table = _table(arrays, candidates[0])
        GAIN_COLUMNS.check_unread([name for name in arrays if name != candidates[0]], table)
        return table
    if variable not in arrays:
        raise ValueError(f"there is no variable {variable!r} among {list(arrays)!r:.200}")
    array = dense(arrays[variable])
    if array.dtype.names:
        return _columns({name: array[name] for name in array.dtype.names}, "field")
    check_numeric(variable, "cell" if array.dtype == object else "double")
    if not _is_table(array):
        raise ValueError(
            f"{variable} holds {array.dtype.name} values of shape {array.shape}, but the gains need numbers "
            f"in five columns ({', '.join(LINKS)})" + "; transpose it" * (array.shape[:1] == (len(LINKS),))
        )
    for pair in two_parts(list(arrays), letters=False):
        if variable in pair and not array.imag.any():
            warn_user(f"only {variable} was read, but {' and '.join(pair)} may be parts of one complex table")
    return array.reshape(-1, len(LINKS))


def _checked(table: NDArray[Any]) -> FieldArray:
    """Check the size of the gains, and return a real array if all their imaginary parts are 0."""
    if table.imag.any():
        gains = np.array(table, np.complex128, order="C")
    else:
        gains = np.array(table.real, np.float64, order="C")
    for row, column in np.argwhere(~(np.abs(gains) <= MAX_GAIN))[:1]:
        raise ValueError(
            f"row {row + 1}, column {LINKS[column]}: {table[row, column]} is not a number up to {MAX_GAIN:g}"
        )
    return gains


def load_gains(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    header: bool | None = None,
    index: bool | None = None,
) -> FieldArray:
    """Read a table of amplitude gains from a file, with one realisation in each row.

    The array has the shape ``(rows, 5)`` and the columns ``ar, br, ad, bd, rd``. It is complex if some gain
    has an imaginary part.

    Args:
        path: text (CSV, or separated by semicolons, tabs or blanks) that names its columns, in any order, or
            has just these five. Or a JSON, .npy, .npz or .mat file with one array of five columns, or five
            vectors named after the links.
        variable: the name of the array to read, if the file has several.
        header: in text, whether the first line labels the columns; by default the content decides.
        index: in text, whether the first column labels the rows; by default the content decides.

    Raises:
        ValueError: for bad content, with its row and column.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "h.csv").write_text("rd,ar,br,ad,bd\\n1.5,1,1,1,2\\n")
    ...     load_gains(pathlib.Path(folder, "h.csv")).tolist()
    [[1.0, 1.0, 1.0, 2.0, 1.5]]
    """
    reading = Reading(header, index, columns=len(LINKS), tall=True)
    with naming_the_file(path):
        gains = _checked(_table(_arrays(open_file(path, _LIMIT), variable, reading), variable))
        if not len(gains):
            raise ValueError("there are no rows of gains; give one realisation a row")
    return gains
