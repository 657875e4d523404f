"""Columns of numbers and of text in MATLAB's "Level 5" file format.

``scipy.io.savemat`` stores text as UTF-8 but gives its length in characters, so Octave cuts off the end
of a name with an accent. MATLAB itself stores such text as UTF-16, and so does this module.
"""

import struct
from collections.abc import Mapping, Sequence

# The format's codes for the types of data, and for the classes of arrays.
_INT8, _INT32, _UINT32, _DOUBLE, _MATRIX, _UTF8, _UTF16, _UTF32 = 1, 5, 6, 9, 14, 16, 17, 18
_CELL_CLASS, _CHAR_CLASS, _DOUBLE_CLASS = 1, 4, 6
#: A description, an unused offset, the version 0x0100, and the mark of little-endian numbers.
_HEADER = b"MATLAB 5.0 MAT-file, written by latticesim".ljust(116) + bytes(8) + b"\x00\x01IM"


def _element(data_type: int, data: bytes) -> bytes:
    """Pack one data element: its type, its length and its data, padded to a multiple of eight bytes."""
    return struct.pack("<II", data_type, len(data)) + data + bytes(-len(data) % 8)


def _array(array_class: int, shape: tuple[int, int], name: str, contents: bytes) -> bytes:
    flags = _element(_UINT32, struct.pack("<II", array_class, 0))
    dimensions = _element(_INT32, struct.pack("<ii", *shape))
    return _element(_MATRIX, flags + dimensions + _element(_INT8, name.encode("ascii")) + contents)


def _characters(text: str) -> bytes:
    """A row of characters, in the narrowest encoding that has one code unit for each of them.

    Readers disagree on whether the length counts characters or code units, so the two must be equal.
    """
    if text.isascii():
        data_type, encoding = _UTF8, "utf-8"
    elif ord(max(text)) <= 0xFFFF:
        data_type, encoding = _UTF16, "utf-16-le"
    else:
        data_type, encoding = _UTF32, "utf-32-le"
    shape = (1, len(text)) if text else (0, 0)
    return _array(_CHAR_CLASS, shape, "", _element(data_type, text.encode(encoding, "replace")))


def _column(name: str, values: Sequence[float | str]) -> bytes:
    shape = len(values), 1
    if any(isinstance(value, str) for value in values):
        return _array(_CELL_CLASS, shape, name, b"".join(_characters(str(value)) for value in values))
    return _array(_DOUBLE_CLASS, shape, name, _element(_DOUBLE, struct.pack(f"<{len(values)}d", *values)))


def mat_file(columns: Mapping[str, Sequence[float | str]]) -> bytes:
    """The bytes of a file with a variable for each column: doubles, or a cell array of text."""
    return _HEADER + b"".join(_column(name, values) for name, values in columns.items())
