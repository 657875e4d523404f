"""Appending to a folder's stored results, from one process at a time."""

import contextlib
import errno
import io
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from experiments._results import journal
from experiments._results.record import Record
from experiments._results.tally import Tally


def _lock(file: io.FileIO, folder: Path) -> None:
    """The system drops this lock with the process, so a killed run leaves none behind."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(1 << 30)  # past the data: Windows would keep readers from locked bytes
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise ValueError(
                f"{folder} is in use by another run; wait for it, or use another folder"
            ) from None
        raise OSError(
            error.errno, f"cannot lock the file ({error.strerror}); use a local disk", file.name
        ) from None


class Store:
    """A locked results file, and what it holds."""

    def __init__(self, file: io.FileIO, path: Path) -> None:
        self._file, self._path = file, path
        # Through the locked descriptor: an SMB mount refuses any other while the lock is held.
        with open(file.fileno(), "rb", closefd=False) as reader:
            reader.seek(0)
            self.results, self._length = journal.read(reader, path)

    def save(self, record: Record, seed: int, tally: Tally) -> None:
        """Append the tally, unless the file has it already."""
        if self.results.is_news(record.name, seed, tally):
            description = b"" if record.name in self.results.records else journal.record_line(record)
            self._append(description + journal.tally_line(record.name, seed, tally))
            self.results.update(record, seed, tally)

    def _append(self, lines: bytes) -> None:
        try:
            self._file.truncate(self._length)  # drops a line that was cut short
            if not self._length:
                lines = journal.header_line() + lines
            else:
                self._file.seek(self._length - 1)
                lines = lines if self._file.read(1) == b"\n" else b"\n" + lines
            written = 0
            while written < len(lines):
                written += self._file.write(lines[written:])
            os.fsync(self._file.fileno())
        except OSError as error:
            with contextlib.suppress(OSError):
                self._file.truncate(self._length)
            remedy = "what was stored is whole; make room and repeat the command"
            raise OSError(error.errno, f"{error.strerror}; {remedy}", str(self._path)) from None
        self._length += len(lines)


@contextlib.contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """The store in this folder, which is made if need be."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file; results go to a folder")
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / journal.FILE_NAME
    with io.FileIO(path, "a+") as file:
        _lock(file, folder)
        yield Store(file, path)
