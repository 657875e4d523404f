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
from typing import IO, Any, NamedTuple

import numpy as np

_NPY, _ZIP = b"\x93NUMPY", (b"PK\3\4", b"PK\5\6")  # the first bytes of a .npy and of a .npz file
_UNNAMED = "the array"  # stands for the name of the one array in a .npy file
_NUMERIC_KIND = re.compile(r"double|single|u?int[0-9]+|logical|sparse|.*(matrix|scalar)")
_UNREAD_FORMATS = {
    rb"Octave-1-[LB]": ("Octave's binary format", "save it again with save -v7"),
    rb"\x89HDF": ("HDF5", "save it again as CSV, or in Octave with save -v7"),
    rb"(RD[XA][23]\n)?X\n\0\0": ("R's binary format", "save it again with write.csv"),
}


class RefusalError(ValueError):
    """An error whose message already gives the cause, so ``reporting_damage`` does not replace it."""


class Limit(NamedTuple):
    """The most bytes that a file may hold, and what to do about a larger one."""

    max_bytes: int
    remedy: str

    def check(self, size: float) -> None:
        if size > self.max_bytes:
            raise RefusalError(f"its content is past the limit of {self.max_bytes >> 20} MB; {self.remedy}")


@contextlib.contextmanager
def naming_the_file(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn any error from reading the file into a ``ValueError`` that includes the file's path."""
    try:
        yield
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror or error}") from error
    except OverflowError:
        raise ValueError(f"{path}: a number is too large for a float; scale it down") from None
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None


@contextlib.contextmanager
def reporting_damage() -> Iterator[None]:
    """Turn any error that a library raises on a damaged file into a one-line ``ValueError``."""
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


def read_file(path: str | os.PathLike[str], limit: Limit) -> bytes:
    """The content of a file, unpacked if it is compressed with gzip."""
    with Path(path).expanduser().open("rb") as stream:
        data = read_bytes(stream, limit)
    if data.startswith(b"\x1f\x8b"):
        with reporting_damage(), gzip.GzipFile(fileobj=io.BytesIO(data)) as packed:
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


def with_sparse_arrays(reader: Callable[..., Any]) -> Callable[..., Any]:
    """Make a SciPy reader return sparse arrays. SciPy 1.18 warns without the option, and 1.13 lacks it."""
    if "spmatrix" in inspect.signature(reader).parameters:
        return functools.partial(reader, spmatrix=False)
    return reader


def is_numeric(kind: str) -> bool:
    """Whether a variable of this class in MATLAB or Octave holds numbers."""
    return bool(_NUMERIC_KIND.fullmatch(kind))


def check_numeric(name: str, kind: str) -> None:
    if not is_numeric(kind):
        kind = "cell array" if kind == "cell" else kind
        raise ValueError(f"{name} is a {kind}, not a matrix; save the numbers as a variable of their own")


class Variable(NamedTuple):
    """What a file says of an array before it is read. ``kind`` is its class in MATLAB or Octave."""

    shape: tuple[int, ...]
    kind: str = "double"


def count_entries(shape: tuple[int, ...]) -> int:
    """The size of an array, in Python's integers, which do not overflow."""
    return math.prod(map(int, shape))


def _npy_variable(stream: IO[bytes]) -> Variable:
    major, _ = np.lib.format.read_magic(stream)
    header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    return Variable(header(stream)[0])


class ArrayFile:
    """The named arrays in a .npy, .npz or .mat file, whose sizes can be checked before they are unpacked.

    Attributes:
        members: the unpacked size in bytes of each file in a .npz archive. The other formats have none.
    """

    @reporting_damage()
    def __init__(self, data: bytes) -> None:
        if data.startswith(b"MATLAB 7.3"):
            raise RefusalError("MATLAB 7.3 files are not read; save it again with save(..., '-v7')")
        self._data, self.is_npy = data, data.startswith(_NPY)
        self._archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(_ZIP) else None
        self.members = {m.filename: m.file_size for m in self._archive.infolist()} if self._archive else {}

    def _npy_streams(self) -> Iterator[tuple[str, IO[bytes]]]:
        if self._archive is None:
            yield _UNNAMED, io.BytesIO(self._data)
        else:
            yield from (
                (name[:-4], self._archive.open(name)) for name in self.members if name.endswith(".npy")
            )

    @reporting_damage()
    def variables(self) -> dict[str, Variable]:
        """What the headers say of each array."""
        if self.is_npy or self._archive:
            return {name: _npy_variable(stream) for name, stream in self._npy_streams()}
        from scipy.io import whosmat

        return {name: Variable(shape, kind) for name, shape, kind in whosmat(io.BytesIO(self._data))}

    @reporting_damage()
    def read(self, only: str | None = None) -> dict[str, Any]:
        """Every array and sparse matrix, or only the one of this name. The caller has checked the size."""
        if self.is_npy or self._archive:
            wanted = ((name, stream) for name, stream in self._npy_streams() if only in (None, name))
            return {name: np.lib.format.read_array(stream, allow_pickle=False) for name, stream in wanted}
        from scipy.io import loadmat

        arrays = with_sparse_arrays(loadmat)(io.BytesIO(self._data), variable_names=only)
        return {name: arrays[name] for name in self.variables() if name in arrays}

    def check_size(self, limit: Limit, only: str | None = None) -> None:
        """Refuse an archive, or the variables of a .mat file, that would unpack to more than the limit."""
        if not self.is_npy:  # a .npy file is not packed
            found = {} if self._archive else self.variables()
            entries = sum(count_entries(found[name].shape) for name in found if only in (None, name))
            limit.check(sum(self.members.values()) + 8 * entries)

    @reporting_damage()
    def read_sparse(self, limit: Limit) -> Any:
        """The matrix that ``scipy.sparse.save_npz`` wrote, or ``None`` if this is another kind of file."""
        from scipy import sparse

        if not {"format.npy", "shape.npy"} <= self.members.keys():
            return None
        self.check_size(limit)
        return sparse.load_npz(io.BytesIO(self._data))


def open_file(path: str | os.PathLike[str], limit: Limit) -> ArrayFile | bytes:
    """The arrays in a binary file, or the bytes of a text. The content decides which it is."""
    data = read_file(path, limit)
    # MATLAB's version 4 has no header to know it by, and Octave also gives text files this suffix.
    is_mat = b"\0" in data[:200] and (data.startswith(b"MATLAB") or Path(path).suffix.lower() == ".mat")
    return ArrayFile(data) if is_mat or data.startswith((_NPY, *_ZIP)) else data
