"""The Matrix Market format."""

import io
import re
from typing import Any

from lattice._io.files import decode, reporting_damage, with_sparse_arrays

_BANNER = re.compile(r"%%?MatrixMarket\s+matrix\s+(coordinate|array)\s+([\w-]+)\s+([\w-]+)", re.IGNORECASE)
_REAL = r"-?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?"
#: The words of a line that give its value, for each type of entry.
_VALUE = {"integer": ["-?[0-9]+"], "real": [_REAL], "complex": [_REAL, _REAL], "pattern": []}


def is_market(data: bytes) -> bool:
    return b"%matrixmarket" in data[:256].replace(b"\0", b"").lower()


def read_market(data: bytes) -> Any:
    """Read a Matrix Market file, as an array or a sparse matrix according to its layout."""
    from scipy.io import mminfo, mmread

    text = decode(data).replace("\N{MINUS SIGN}", "-")
    lines = [
        (number, " ".join(line.split())) for number, line in enumerate(text.splitlines(), 1) if line.strip()
    ]
    if not lines or not (banner := _BANNER.fullmatch(lines[0][1])):
        raise ValueError("it does not start with '%%MatrixMarket matrix'; add that line")
    layout, field, symmetry = map(str.lower, banner.groups())
    field = field.replace("double", "real").removeprefix("unsigned-")
    if field not in _VALUE:
        raise ValueError(f"its entries are of type {field}, not one of {', '.join(_VALUE)}")
    # SciPy silently reads "0,5" as 0 and "1D-1" as 1, so each line is checked and normalized first.
    words = ["[0-9]+"] * 2 * (layout == "coordinate") + _VALUE[field]
    entry, plain = re.compile(" ".join(words)), [f"%%MatrixMarket matrix {layout} {field} {symmetry}"]
    for number, line in lines:
        if not line.startswith("%"):
            plain.append(line.lower().replace("d", "e").replace(" +", " ").removeprefix("+"))
            if len(plain) > 2 and not entry.fullmatch(plain[-1]):
                form = f"{len(words)} of them ({layout} {field}, with a point for decimals)"
                raise ValueError(f"line {number} is {line[:40]!r}, but an entry has plain numbers, {form}")
    content = "\n".join([*plain, ""]).encode()
    with reporting_damage():
        entries = mminfo(io.BytesIO(content))[2]
    if entries > (1 if layout == "coordinate" else 3) * (len(plain) - 2):  # a symmetric array lists half
        raise ValueError(f"it announces {entries} entries but has {len(plain) - 2}; is it cut short?")
    with reporting_damage():
        matrix = with_sparse_arrays(mmread)(io.BytesIO(content))
    may_add_up = layout == "array" or (symmetry == "general" and field != "pattern")
    if not may_add_up and len(set(zip(matrix.row, matrix.col, strict=True))) < matrix.nnz:
        raise ValueError("it gives the same entry twice; a symmetric matrix lists only one triangle")
    return matrix
