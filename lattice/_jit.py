"""Numba decorators with a disk cache that is safe to edit under, to share and to do without.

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
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

_Function = TypeVar("_Function", bound=Callable[..., Any])
_ROOT = Path(__file__).resolve().parent.parent
_IMPORT = re.compile(rb"^from ((?:lattice|channel|relay|experiments)\.[\w.]+) import", re.MULTILINE)


@functools.cache
def _source_digest(path: Path) -> str:
    """Hash of a source file and of each module of ours that it imports by ``from a.b import``."""
    sources: dict[Path, bytes] = {}
    pending = [path]
    while pending:
        file = pending.pop()
        if file not in sources and file.is_file():
            sources[file] = file.read_bytes()
            names = _IMPORT.findall(sources[file])
            pending += [_ROOT / (name.decode().replace(".", "/") + ".py") for name in names]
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
        stem = re.sub(r"-\d+\.", ".", self._impl.filename_base)  # without the line number
        self._cache_file = _Entries(self._cache_path, stem, Path(function.__code__.co_filename))

    def save_overload(self, sig: object, data: object) -> None:
        # A full disk costs a compilation, not the run; so does Ctrl-C while LLVM hands over the code.
        with contextlib.suppress(OSError, RuntimeError):
            super().save_overload(sig, data)


def _cached(function: _Function, **options: bool) -> _Function:
    compiled = numba.njit(function, nogil=True, error_model="numpy", **options)
    with contextlib.suppress(RuntimeError):  # no writable folder: compile in each process
        compiled._cache = _Cache(function)
    return cast(_Function, compiled)


def kernel(function: _Function) -> _Function:
    """Compile a module-level function at first use and cache it. Arithmetic is strict IEEE 754."""
    return _cached(function)


def lean_kernel(function: _Function) -> _Function:
    """A ``kernel`` that allocates nothing and returns no array, and so need not count references."""
    return _cached(function, _nrt=False)


def inline(function: _Function) -> _Function:
    """A piece of a kernel: callable from kernels only, and always inlined by LLVM."""
    options = {"forceinline": True, "error_model": "numpy", "no_cpython_wrapper": True}
    return cast(_Function, numba.njit(function, no_cfunc_wrapper=True, **options))
