"""The Matrix Market format."""

import io
import re
from typing import Any

from lattice._io.files import decode, naming_the_damage, with_sparse_arrays

_BANNER = re.compile(r"%%?MatrixMarket\s+matrix\s+(coordinate|array)\s+(\w+)\s+[\w-]+", re.IGNORECASE)
_NUMBER = {"integer": r"-?[0-9]+", "real": r"-?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?"}


def is_market(data: bytes) -> bool:
    return b"%matrixmarket" in data[:256].replace(b"\0", b"").lower()


def read_market(data: bytes) -> Any:
    """An array, or a sparse matrix."""
    from scipy.io import mminfo, mmread

    text = decode(data).replace("\N{MINUS SIGN}", "-")
    lines = [
        (number, " ".join(line.split())) for number, line in enumerate(text.splitlines(), 1) if line.strip()
    ]
    if not lines or not (banner := _BANNER.fullmatch(lines[0][1])):
        raise ValueError("it does not start with '%%MatrixMarket matrix'; add that line")
    layout, field = banner[1].lower(), banner[2].lower().replace("double", "real")
    if field not in _NUMBER:
        raise ValueError(f"its entries are of type {field}; a matrix needs real values")
    # SciPy reads "0,5" as 0 and "1D-1" as 1 without a word, so it only gets lines that are plainly numbers.
    entry = re.compile(("[0-9]+ [0-9]+ " if layout == "coordinate" else "") + _NUMBER[field])
    plain = ["%%" + lines[0][1].lstrip("%").lower().replace("matrixmarket", "MatrixMarket")]
    for number, line in lines:
        if not line.startswith("%"):
            plain.append(line.lower().replace("d", "e").replace(" +", " ").removeprefix("+"))
            if len(plain) > 2 and not entry.fullmatch(plain[-1]):
                form = "row, column and value" if layout == "coordinate" else "one value"
                raise ValueError(
                    f"line {number} is {line[:40]!r}, not {form} ({field}, with a point for decimals)"
                )
    content = "\n".join([*plain, ""]).encode()
    with naming_the_damage():
        entries = mminfo(io.BytesIO(content))[2]
    if entries > (1 if layout == "coordinate" else 3) * (len(plain) - 2):  # a symmetric array lists half
        raise ValueError(f"it announces {entries} entries but has {len(plain) - 2}; is it cut short?")
    with naming_the_damage():
        return with_sparse_arrays(mmread)(io.BytesIO(content))
