"""Appending to a folder's stored results, from one process at a time."""

import contextlib
import io
import os
from collections.abc import Iterator
from pathlib import Path

from experiments._results import journal, reals
from experiments._results.drafts import remove_abandoned_drafts
from experiments._results.locks import try_lock
from experiments._results.record import Record
from experiments._results.tally import Tally


def _lock(file: io.FileIO, folder: Path) -> None:
    try:
        is_ours = try_lock(file)
    except OSError as error:
        raise OSError(
            error.errno, f"cannot lock the file ({error.strerror}); use a local disk", file.name
        ) from None
    if not is_ours:
        raise ValueError(f"{folder} is in use by another run; wait for it, or use another folder")


class Store:
    """A locked results file, and what it holds."""

    def __init__(self, file: io.FileIO, path: Path) -> None:
        self._file, self._path = file, path
        self._is_upgraded = False
        # Through the locked descriptor: an SMB mount refuses any other while the lock is held.
        with open(file.fileno(), "rb", closefd=False) as reader:
            reader.seek(0)
            self.results, self._length = journal.read(reader, path)

    def tally(self, record: Record, seed: int) -> Tally:
        """The stored tally of this point and seed, or an empty one."""
        return self.results.tallies.get((record.name, seed), Tally())

    def save(self, record: Record, seed: int, tally: Tally) -> None:
        """Append the tally, unless the file has it already."""
        if self.results.is_newer(record.name, seed, tally):
            description = b"" if record.name in self.results.records else journal.record_line(record)
            if reals.names(tally.counts):
                self._upgrade()
            self._append(description + journal.tally_line(record.name, seed, tally))
            self.results.update(record, seed, tally)

    def _upgrade(self) -> None:
        """Raise the file's version, so that a release that would overlook real values refuses the file."""
        if self._is_upgraded:
            return
        self._append(b"")  # makes sure of a whole first line
        self._file.seek(0)
        header = journal.upgraded_header(self._file.readline())
        self._file.seek(0)
        self._file.write(header)
        os.fsync(self._file.fileno())
        self._is_upgraded = True

    def _append(self, lines: bytes) -> None:
        try:
            self._file.truncate(self._length)  # drops a line that was cut short
            if not self._length:
                lines = journal.header_line() + lines
            else:
                self._file.seek(self._length - 1)
                lines = lines if self._file.read(1) == b"\n" else b"\n" + lines
            self._file.seek(self._length)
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
    # The mode "a+" would also create the file, but could not rewrite its first line.
    with io.FileIO(path, "r+", opener=lambda name, flags: os.open(name, flags | os.O_CREAT, 0o666)) as file:
        _lock(file, folder)
        remove_abandoned_drafts(folder)
        remove_abandoned_drafts(folder / "inputs")
        yield Store(file, path)
