"""A disk cache for kernels that is safe to edit under and to share. It rests on private names of Numba.

Numba's own cache misses edits to a callee in another file, can hand out the code of another signature when
two processes fill it at once, and raises when no folder is writable. This one names each entry after all
that it depends on, so an entry is either right or absent.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

_ROOT = Path(__file__).resolve().parents[2]
_OURS = r"(?:lattice|channel|relay|experiments)\b[\w.]*"
_IMPORT = re.compile(rf"^ *(?:import ({_OURS})|from ({_OURS}) import (\([^)]*\)|.*))", re.MULTILINE)


@functools.cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """Return a source file's bytes, and the latticesim files that it imports."""
    source, modules = path.read_bytes(), []
    for whole, parent, names in _IMPORT.findall(source.decode(errors="replace")):
        modules += [whole] if whole else [parent, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))]
    stems = [_ROOT.joinpath(*module.split(".")) for module in modules]
    files = [file for stem in stems for file in (stem.with_suffix(".py"), stem / "__init__.py")]
    return source, [file for file in files if file.name in _listing(file.parent)]


@functools.cache
def _listing(folder: Path) -> frozenset[str]:
    """The names in a folder, in their own letter case even where the file system ignores case."""
    return frozenset(os.listdir(folder)) if folder.is_dir() else frozenset()


@functools.cache
def _source_digest(path: Path) -> str:
    """Hash a source file together with all the latticesim files that it imports, directly or indirectly."""
    sources: dict[Path, bytes] = {}
    pending = [path] if path.is_file() else []
    while pending:
        if (file := pending.pop()) not in sources:
            sources[file], imported = _read(file)
            pending += imported
    return hashlib.sha256(b"".join([numba.__version__.encode(), *sources.values()])).hexdigest()[:12]


class _Entries:
    """One file for each compiled signature, with no index that could disagree with it."""

    def __init__(self, folder: str, stem: str, source: Path) -> None:
        self._folder, self._stem, self._source = Path(folder), stem, _source_digest(source)

    def _path(self, key: object) -> Path:
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:16]
        return self._folder / f"{self._stem}.{self._source}.{digest}.nbc"

    def load(self, key: object) -> object:
        try:
            return pickle.loads(self._path(key).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    def save(self, key: object, data: object) -> None:
        draft = self._folder / f"{uuid.uuid4().hex}.tmp"
        try:
            draft.write_bytes(dumps(data))
            os.replace(draft, self._path(key))
        finally:
            draft.unlink(missing_ok=True)
        for entry in self._folder.glob(f"{self._stem}.*.nbc"):
            if self._source not in entry.name:
                entry.unlink(missing_ok=True)


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        if not hasattr(self, "_cache_file"):  # or Numba would go on with its own, unsafe entries
            raise AttributeError("FunctionCache has no _cache_file")
        stem = re.sub(r"-\d+\.", ".", self._impl.filename_base)  # without the line number
        self._cache_file = _Entries(self._cache_path, stem, Path(function.__code__.co_filename))

    def save_overload(self, sig: object, data: object) -> None:
        # If the disk is full, or Ctrl-C interrupts LLVM, skip saving: the kernel is compiled again next time.
        with contextlib.suppress(OSError, RuntimeError):
            super().save_overload(sig, data)


def attach(compiled: Any, function: Callable[..., Any]) -> None:
    """Make the Numba dispatcher ``compiled`` of this function use the cache of this module."""
    if not hasattr(compiled, "_cache"):
        raise AttributeError("a dispatcher has no _cache")
    with contextlib.suppress(RuntimeError):  # no writable folder: compile in each process
        compiled._cache = _Cache(function)  # noqa: SLF001 (Numba has no public way)
