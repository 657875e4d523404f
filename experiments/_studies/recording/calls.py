"""Recording each call of a study in the folder that it writes to."""

import contextlib
import functools
import importlib.metadata
import inspect
import itertools
import json
import os
import platform
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from experiments._engine.replay import ON_START, REPLAY
from experiments._results.history import Command, add_commands
from experiments._results.record import Row, Rows, digest
from experiments._studies.recording.values import Writer
from experiments._studies.shared.first_run import announcing
from experiments._studies.shared.grid import MAX_POINTS
from experiments._version import VERSION
from lattice._kernel.warn import warn_user

_P = ParamSpec("_P")
_T = TypeVar("_T")
#: Columns that follow from the others. Version 1 of the record has checksums without them.
_DERIVED = ("sum_rate", "revised", "decoder")
_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite")

#: The command line that is running.
TYPED: ContextVar[str] = ContextVar("typed", default="")


@contextlib.contextmanager
def setting(variable: ContextVar[_T], value: _T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


@functools.cache
def versions() -> dict[str, str]:
    """Versions of the libraries that can affect the counts."""
    found = {"latticesim": VERSION, "python": platform.python_version()}
    for name in _LIBRARIES:
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            found[name] = importlib.metadata.version(name)
    return found


def rows_checksum(rows: Rows) -> str:
    """Checksum of the rows, rounded to six digits because machines differ in the last ones."""
    kept = [{name: value for name, value in row.items() if name not in _DERIVED} for row in rows]
    return digest(json.loads(json.dumps(kept), parse_float=lambda text: f"{float(text):.6g}"))


def recorded_names(study: Callable[..., Any]) -> list[str]:
    """List the arguments that affect the results. Options such as ``workers`` and ``out`` are left out."""
    parameters = inspect.signature(study).parameters.values()
    return [*(one.name for one in parameters if one.kind is not one.VAR_KEYWORD), "seed"]


def _duplicate(value: Any) -> tuple[Any, Any]:
    """Return the value once for the study and once for the record, as an iterator can be read only once."""
    if isinstance(value, Iterator):
        first = list(itertools.islice(value, MAX_POINTS + 1))
        return itertools.chain(first, value), first
    if isinstance(value, dict) and any(isinstance(entry, Iterator) for entry in value.values()):
        given, kept = zip(*map(_duplicate, value.values()), strict=True)
        return dict(zip(value, given, strict=True)), dict(zip(value, kept, strict=True))
    return value, value


class _Recorder:
    """Writes one call into its folder's record. If that fails, it warns and the run continues."""

    def __init__(self, study: str, arguments: dict[str, Any], folder: Path) -> None:
        self._study, self._arguments, self._folder = study, arguments, folder
        self._command: Command | None = None
        self._failed = False

    def start(self) -> None:
        self._save(self._described())

    def finish(self, rows: Rows) -> None:
        stores_counts, command = self._command is not None, self._described()
        command.finished, command.rows = True, "" if stores_counts else rows_checksum(rows)
        self._save(command)

    def _described(self) -> Command:
        if self._command is None:
            line, writer = TYPED.get(), Writer(self._folder)
            data = {name: writer.argument(name, value) for name, value in self._arguments.items()}
            self._command = Command(self._study, data, [versions()], typed=line, inputs=writer.inputs)
        return self._command

    def _save(self, command: Command) -> None:
        try:
            add_commands(self._folder, [command])
        except (OSError, ValueError) as error:
            if not self._failed:
                warn_user(f"this command is not recorded, so rerun will lack it: {error}")
            self._failed = True


def recorded(study: Callable[_P, list[Row]]) -> Callable[_P, list[Row]]:
    """Decorate a study so that it records its calls in the folder ``out``.

    The function's name must be the study's ``kind``.
    """
    names, signature = recorded_names(study), inspect.signature(study)

    def announced(*args: Any, **keywords: Any) -> list[Row]:
        with announcing(keywords.get("progress", True)):
            return study(*args, **keywords)

    @functools.wraps(study)
    def call(*args: Any, **keywords: Any) -> list[Row]:
        if not isinstance(out := keywords.get("out"), str | os.PathLike):
            return announced(*args, **keywords)
        ordered, named = (
            list(map(_duplicate, args)),
            {name: _duplicate(value) for name, value in keywords.items()},
        )
        given = {name: one.default for name, one in signature.parameters.items()} | {"seed": 0}
        given |= {name: pair[1] for name, pair in (*zip(names, ordered, strict=False), *named.items())}
        arguments = {name: given[name] for name in names if given[name] is not None}
        recorder = _Recorder(study.__name__, arguments, Path(os.path.expanduser(out)))
        with setting(ON_START, recorder.start), setting(REPLAY, None):
            rows = announced(
                *(pair[0] for pair in ordered), **{name: pair[0] for name, pair in named.items()}
            )
        recorder.finish(rows)
        return rows

    return call
