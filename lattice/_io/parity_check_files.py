"""Reading a parity-check matrix from a file. Sizes are checked before anything is unpacked."""

import gzip
import io
import os
import re
from pathlib import Path
from typing import IO, Any

import numpy as np

from lattice._io.files import ArrayFile, Limit, Variable, decode, read_bytes
from lattice._io.matrix_files import read_matrix

FORMATS = "a .npz, .mat, Matrix Market (.mtx), .npy or CSV file"
_LIMIT = Limit(1 << 30, "save H as a sparse matrix")  # room for a dense H of dimension 11000
_TEXT_LIMIT = Limit(1 << 27, "save H as a sparse matrix")
_BANNER = re.compile(r"%%?MatrixMarket\s+matrix\s+(coordinate|array)\s+(\w+)\s+[\w-]+", re.IGNORECASE)
_NUMBER = {"integer": r"-?[0-9]+", "real": r"-?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?"}


def _choose(variables: dict[str, Variable], variable: str | None) -> str:
    """The variable asked for, or else the one named H, or else the only matrix."""
    matrices = [name for name, found in variables.items() if found.is_matrix]
    for name in (variable,) if variable else ("H", "h", *(matrices if len(matrices) == 1 else ())):
        if name in matrices:
            return name
    remedy = f"choose one of {', '.join(matrices):.200} with variable=" if matrices else "save one in it"
    raise ValueError(f"it has no matrix named {variable or 'H'}; {remedy}")


def _read_npz(stream: IO[bytes], variable: str | None) -> Any:
    file = ArrayFile(stream, "npz")
    if (matrix := file.read_sparse(_LIMIT)) is not None:
        return matrix
    arrays = file.read_all(_LIMIT)
    return arrays[_choose({name: Variable(array.shape) for name, array in arrays.items()}, variable)]


def _read_mat(stream: IO[bytes], variable: str | None) -> Any:
    head = stream.read(200)
    if head.startswith(b"#"):
        raise ValueError("it is in Octave's text format; use save('-v7', file, 'H')")
    if head and b"\0" not in head and not head.startswith(b"MATLAB"):
        raise ValueError("it is not in MATLAB's binary format; use save(file, 'H', '-v7')")
    file = ArrayFile(stream, "mat")
    variables = file.variables()
    name = _choose(variables, variable)
    if not variables[name].is_sparse:
        _LIMIT.check(8 * variables[name].entries)
    return file.read(name)


def _read_market(path: Path) -> Any:
    from scipy.io import mminfo, mmread

    with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as stream:
        text = decode(read_bytes(stream, _TEXT_LIMIT)).replace("\N{MINUS SIGN}", "-")
    lines = [
        (number, " ".join(line.split())) for number, line in enumerate(text.splitlines(), 1) if line.strip()
    ]
    if not lines or not (banner := _BANNER.fullmatch(lines[0][1])):
        raise ValueError("it does not start with '%%MatrixMarket matrix'; add that line")
    layout, field = banner[1].lower(), banner[2].lower().replace("double", "real")
    if field not in _NUMBER:
        raise ValueError(f"its entries are of type {field}; H needs real values")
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
    entries = mminfo(io.BytesIO(content))[2]
    if entries > (1 if layout == "coordinate" else 3) * (len(plain) - 2):  # a symmetric array lists half
        raise ValueError(f"it announces {entries} entries but has {len(plain) - 2}; is it cut short?")
    return mmread(io.BytesIO(content))


def read(path: str | os.PathLike[str], variable: str | None = None) -> Any:
    """The matrix in a file, as an array or a sparse matrix."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise ValueError(f"there is no file {str(file)!r}; H is an array, a sparse matrix, or {FORMATS}")
    try:
        with file.open("rb") as stream:
            head = stream.read(256).replace(b"\0", b"").lower()
        _LIMIT.check(file.stat().st_size)
        if b"%matrixmarket" in head or file.suffix.lower() in (".mtx", ".gz"):
            return _read_market(file)
        if reader := {".npz": _read_npz, ".mat": _read_mat}.get(file.suffix.lower()):
            with file.open("rb") as stream:
                return reader(stream, variable)
    except Exception as error:  # a damaged file makes these libraries raise errors of every kind
        cause = " ".join(str(error).split()) or "it is damaged"
        raise ValueError(f"cannot read H from {file.name}: {cause}") from None
    return read_matrix(file).astype(np.float64)
