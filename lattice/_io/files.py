"""The one reader of bytes, encodings, and .npy, .npz and .mat files. Nothing is unpickled.

Each caller gives its own limit on size, and decides which array it wants.
"""

import codecs
import contextlib
import csv
import functools
import gzip
import inspect
import io
import math
import os
import re
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, Literal, NamedTuple

import numpy as np

Format = Literal["npy", "npz", "mat"]

_UNNAMED = "the array"  # stands for the name of the one array in a .npy file
_NUMERIC_KIND = re.compile(r"double|single|u?int[0-9]+|logical|sparse|.*(matrix|scalar)")
_UNREAD_FORMATS = {
    rb"Octave-1-[LB]": ("Octave's binary format", "save it again with save -v7"),
    rb"\x89HDF": ("HDF5", "save it again as CSV, or in Octave with save -v7"),
    rb"(RD[XA][23]\n)?X\n\0\0": ("R's binary format", "save it again with write.csv"),
}


class RefusalError(ValueError):
    """Ours, as against the many errors with which NumPy and SciPy meet a damaged file."""


class Limit(NamedTuple):
    """The most bytes that a file may hold, and what to do about a larger one."""

    max_bytes: int
    remedy: str

    def check(self, size: float) -> None:
        if size > self.max_bytes:
            raise RefusalError(f"its content is past the limit of {self.max_bytes >> 20} MB; {self.remedy}")


@contextlib.contextmanager
def naming_the_file(path: str | os.PathLike[str]) -> Iterator[None]:
    """Whatever is wrong with the file becomes a ``ValueError`` that gives its path."""
    try:
        yield
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror or error}") from error
    except OverflowError:
        raise ValueError(f"{path}: a number is too large for a float; scale it down") from None
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None


@contextlib.contextmanager
def naming_the_damage() -> Iterator[None]:
    """The errors of every kind that libraries raise on a bad file become a ``ValueError`` of one line."""
    try:
        yield
    except RefusalError:
        raise
    except Exception as error:
        if "allow_pickle" in str(error):
            raise RefusalError(
                "it is not a plain array, and pickled objects are never loaded; "
                "save plain numbers with numpy.savez or scipy.sparse.save_npz, or use text"
            ) from None
        raise RefusalError(f"the file is damaged or cut short ({error!r:.80}); save it again") from error


def read_bytes(stream: io.BufferedIOBase, limit: Limit) -> bytes:
    """All of a stream. Reading stops at the limit, so an endless one is refused too."""
    data = stream.read(limit.max_bytes + 1)
    limit.check(len(data))
    return data


def read_file(path: Path, limit: Limit) -> bytes:
    """The content of a file, unpacked if it is compressed with gzip."""
    with path.open("rb") as stream:
        data = read_bytes(stream, limit)
    if data.startswith(b"\x1f\x8b"):
        with naming_the_damage(), gzip.GzipFile(fileobj=io.BytesIO(data)) as packed:
            data = read_bytes(packed, limit)
    for signature, (name, remedy) in _UNREAD_FORMATS.items():
        if re.match(signature, data):
            raise RefusalError(f"{name} is not read; {remedy}")
    return data


def decode(data: bytes, *, fallback: str | None = None) -> str:
    """Text in UTF-8, or in UTF-16 or UTF-32, which show in a byte-order mark or a zero byte.

    Anything else is read in the encoding ``fallback``. Without one, its stray bytes become U+FFFD.
    """
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    else:
        encoding = {0: "utf-16-be", 1: "utf-16-le"}.get(data.find(b"\0"), "utf-8-sig")
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return data.decode(fallback or encoding, errors="replace")


def array_format(data: bytes, path: Path) -> Format | None:
    """The binary format of this content, or ``None`` for text."""
    if data.startswith(b"\x93NUMPY"):
        return "npy"
    if data.startswith((b"PK\3\4", b"PK\5\6")):
        return "npz"
    # MATLAB's version 4 has no header to know it by, and Octave also gives text files this suffix.
    if b"\0" in data[:200] and (data.startswith(b"MATLAB") or path.suffix.lower() == ".mat"):
        return "mat"
    return None


def with_sparse_arrays(reader: Callable[..., Any]) -> Callable[..., Any]:
    """A reader of SciPy's, set to give sparse arrays. Version 1.18 warns unless told; 1.13 cannot be told."""
    if "spmatrix" in inspect.signature(reader).parameters:
        return functools.partial(reader, spmatrix=False)
    return reader


class Variable(NamedTuple):
    """What a file says of an array before it is read. ``kind`` is its class in MATLAB or Octave."""

    shape: tuple[int, ...]
    kind: str = "double"

    @property
    def is_numeric(self) -> bool:
        return bool(_NUMERIC_KIND.fullmatch(self.kind))

    def check_numeric(self, name: str) -> None:
        if not self.is_numeric:
            kind = "cell array" if self.kind == "cell" else self.kind
            raise ValueError(f"{name} is a {kind}, not a matrix; save the numbers as a variable of their own")

    @property
    def entries(self) -> int:
        return math.prod(map(int, self.shape))

    @property
    def is_matrix(self) -> bool:
        return len(self.shape) == 2 and min(self.shape) > 1


def _npy_variable(stream: IO[bytes]) -> Variable:
    major, _ = np.lib.format.read_magic(stream)
    header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    return Variable(header(stream)[0])


class ArrayFile:
    """The named arrays in a .npy, .npz or .mat file, whose sizes can be checked before they are unpacked."""

    def __init__(self, stream: IO[bytes], file_format: Format) -> None:
        self._stream, self._format = stream, file_format
        if self._start().read(10) == b"MATLAB 7.3":
            raise RefusalError("MATLAB 7.3 files are not read; save it again with save(..., '-v7')")

    def _start(self) -> IO[bytes]:
        self._stream.seek(0)
        return self._stream

    @naming_the_damage()
    def members(self) -> dict[str, int]:
        """The unpacked size in bytes of each file in a .npz archive. The other formats have none."""
        if self._format != "npz":
            return {}
        with zipfile.ZipFile(self._start()) as archive:
            return {member.filename: member.file_size for member in archive.infolist()}

    @naming_the_damage()
    def variables(self) -> dict[str, Variable]:
        """What the headers say of each array."""
        if self._format == "npy":
            return {_UNNAMED: _npy_variable(self._start())}
        if self._format == "npz":
            with zipfile.ZipFile(self._start()) as archive:
                names = [name for name in archive.namelist() if name.endswith(".npy")]
                return {name.removesuffix(".npy"): _npy_variable(archive.open(name)) for name in names}
        from scipy.io import whosmat

        return {name: Variable(shape, kind) for name, shape, kind in whosmat(self._start())}

    @naming_the_damage()
    def read(self, name: str) -> Any:
        """One array, or sparse matrix. The caller has checked its size in ``variables``."""
        if self._format == "npy":
            return np.load(self._start(), allow_pickle=False)
        if self._format == "npz":
            with np.load(self._start(), allow_pickle=False) as arrays:
                return arrays[name]
        from scipy.io import loadmat

        return with_sparse_arrays(loadmat)(self._start(), variable_names=[name])[name]

    @naming_the_damage()
    def read_all(self, limit: Limit) -> dict[str, Any]:
        """Every array, if together they unpack to no more than the limit."""
        if self._format == "npy":  # it is not packed
            return {_UNNAMED: self.read(_UNNAMED)}
        if self._format == "npz":
            limit.check(sum(self.members().values()))
            with np.load(self._start(), allow_pickle=False) as arrays:
                return dict(arrays)
        from scipy.io import loadmat

        variables = self.variables()
        limit.check(8 * sum(variable.entries for variable in variables.values()))
        arrays = with_sparse_arrays(loadmat)(self._start())
        return {name: value for name, value in arrays.items() if name in variables}

    @naming_the_damage()
    def read_sparse(self, limit: Limit) -> Any:
        """The matrix that ``scipy.sparse.save_npz`` wrote, or ``None`` if this is another kind of file."""
        from scipy import sparse

        members = self.members()
        if not {"format.npy", "shape.npy"} <= members.keys():
            return None
        limit.check(sum(members.values()))
        return sparse.load_npz(self._start())
