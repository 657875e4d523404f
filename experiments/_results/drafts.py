"""Drafts of the files that are being written, and the removal of drafts that a killed run left behind.

A writer holds a lock for as long as its draft exists, so a draft whose lock is free is abandoned. Unlike
a process number, a lock also means something on another machine that shares the folder. The lock is on
a second, empty file, because Windows and SMB mounts restrict what can be done with a locked file.
"""

import contextlib
import io
import os
import re
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path

from experiments._results.locks import try_lock

_LOCK_NAME = re.compile(r"\.latticesim-[0-9a-f]{32}\.lock")
#: Earlier releases named a draft after its file and its process. A user's file could have a name of that
#: form, so only the files that latticesim itself names are matched.
_NUMBERED_DRAFT = re.compile(
    r"\.(?:(?:ber|awgn|link|throughput|rates|simulate|gap)(?:-all|-overlay|-paper)*"
    r"\.(?:csv|json|png|pdf|svg|mat|dat)"
    r"|commands\.json|[0-9a-f]{32}(?:\.\w{1,9})?)\.(?P<process>[1-9][0-9]{0,8})\.tmp"
)


def _remove(lock: Path) -> None:
    """Remove a draft and then its lock file, so that a draft is never left without one."""
    with contextlib.suppress(OSError):
        lock.with_suffix(".tmp").unlink(missing_ok=True)
        lock.unlink()


@contextlib.contextmanager
def new_draft(folder: Path) -> Iterator[Path]:
    """Yield an unused path in the folder. Whatever is still at that path afterwards is removed."""
    while True:
        lock = folder / f".latticesim-{uuid.uuid4().hex}.lock"
        try:
            with io.FileIO(lock, "x") as file:
                try:
                    # Another run may have taken the new file for an abandoned one before we locked it.
                    is_ours = try_lock(file) and lock.exists()
                except OSError:  # without locks, no other run removes the draft either
                    is_ours = True
                if is_ours:
                    yield lock.with_suffix(".tmp")
                    return
        finally:
            _remove(lock)


def _has_ended(process: int) -> bool:
    """Whether it is certain that this machine has no process of this number."""
    if sys.platform != "win32":  # there, signal 0 is Ctrl-C
        try:
            os.kill(process, 0)
        except ProcessLookupError:
            return True
    return False


def _remove_if_abandoned(path: Path) -> None:
    if numbered := _NUMBERED_DRAFT.fullmatch(path.name):
        if _has_ended(int(numbered["process"])):
            path.unlink()
    elif _LOCK_NAME.fullmatch(path.name):
        with io.FileIO(path, "r+") as file:
            if not try_lock(file):
                return
            _remove(path)
        _remove(path)  # Windows removes a file only once it is closed


def remove_abandoned_drafts(folder: Path) -> None:
    """Remove the drafts in this folder whose writers have ended. A draft that cannot be removed stays."""
    with contextlib.suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            with contextlib.suppress(OSError):
                if entry.name.startswith(".") and entry.is_file(follow_symlinks=False):
                    _remove_if_abandoned(Path(entry))


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft's path; on success the draft takes the place of ``path``."""
    path.parent.mkdir(parents=True, exist_ok=True)
    remove_abandoned_drafts(path.parent)
    try:
        with new_draft(path.parent) as draft:
            yield draft
            os.replace(draft, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
