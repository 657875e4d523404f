"""Repeating the commands that a folder records, and comparing the counts."""

from __future__ import annotations

import dataclasses
import inspect
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from experiments._engine.replay import REPLAY, EndOfRecordError, Replay
from experiments._engine.run import RunOptions, check_options
from experiments._engine.workers.choice import Place
from experiments._output.rows import RowList
from experiments._results import history, journal
from experiments._results.history import Command
from experiments._results.journal import Results
from experiments._results.record import Row
from experiments._studies.catalog import study_of
from experiments._studies.recording.calls import recorded_names, rows_checksum, setting, versions
from experiments._studies.recording.values import Reader
from experiments._studies.shared.revisions import hint_for, reasons_for
from lattice._kernel.warn import warn_user


def _commands(folder: Path) -> list[Command]:
    if commands := history.read_commands(folder):
        return commands
    if (folder / journal.FILE_NAME).is_file():
        raise ValueError(
            f"{folder} has no record of its commands ({history.FILE_NAME}), as release 0.1.0 wrote none; "
            "repeat the original command with this folder as --out, which adds the record"
        )
    raise ValueError(
        f"{folder} has no record of commands ({history.FILE_NAME}); give a folder written with --out"
    )


def _stored(folder: Path) -> Results:
    return journal.read_folders([folder] if (folder / journal.FILE_NAME).is_file() else [])


def _arguments(command: Command, reader: Reader) -> dict[str, Any]:
    function = study_of(command.study).function
    if unknown := command.arguments.keys() - set(recorded_names(function)):
        raise ValueError(f"the record has the argument {min(unknown)!r:.60}, which rerun never takes from it")
    inspect.signature(function).bind(**command.arguments)
    return reader.named(command.arguments)


def _warn_of_versions(commands: list[Command]) -> None:
    changes = {
        f"{name} is {present}, and was {recorded[name]}"
        for command in commands
        for recorded in command.versions
        for name, present in versions().items()
        if recorded.get(name, present) != present
    }
    if changes:
        warn_user(f"the versions differ from the recorded ones: {'; '.join(sorted(changes))}")


def _warn_of_counts(old: Results, new: Results, measured: set[tuple[str, int]], whole: bool) -> None:
    shared = measured & old.tallies.keys()
    # A later release may store further counts beside the recorded ones.
    if other := sum(not old.tallies[key].counts.items() <= new.tallies[key].counts.items() for key in shared):
        warn_user(f"the counts differ from the recorded ones at {other} of {len(shared)} points")
    if unknown := [new.records[name] for name, _ in measured - shared]:
        reasons = reasons_for(unknown, old.records.values())
        warn_user(
            f"the counts cannot be the recorded ones at {len(unknown)} of {len(measured)} points, which the "
            f"folder does not hold: {'; '.join(reasons) or 'the record, the code or the sampler has changed'}"
        )
    if whole and (left := len(old.tallies.keys() - measured)):
        warn_user(f"no recorded command gives {left} of the {len(old.tallies)} stored points")


def _repeat(command: Command, keywords: dict[str, Any], replay: Replay) -> dict[object, Row]:
    """Repeat one command. Return its rows, keyed by their points, or by their JSON text if they have none."""
    study = inspect.unwrap(study_of(command.study).function)  # the record is copied, not made anew
    try:
        with setting(REPLAY, replay):
            rows = study(**keywords)
    except EndOfRecordError as end:
        rows = vars(end).get("rows", [])
    if command.rows and command.rows != rows_checksum(rows):
        warn_user(f"the rows of {command.study} differ from the recorded ones{hint_for(rows)}")
    points = dict.fromkeys(replay.measured)
    if len(points) == len(rows) and all("stop" in row for row in rows):
        return dict(zip(points, rows, strict=True))
    return {json.dumps(row): row for row in rows}


def rerun(
    folder: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    own: Iterable[Any] = (),
    workers: int | None = None,
    executor: Place | None = None,
    cluster: str | Place | None = None,
    progress: bool = True,
) -> list[Row]:
    """Repeat the commands recorded in a folder, running each point for as many frames as it has there.

    The folder is read as data, and no code in it is run. You get a warning if the counts or the versions of
    the libraries differ from the recorded ones.

    Args:
        folder: a folder that a study wrote with ``out``. It is not changed.
        out: another folder, for the new results.
        own: your own trial functions and other objects that the commands used. Registered lattices and
            schemes need not be listed.
        workers: the number of worker processes, by default one for each core. Where to run is never taken
            from the record.
        executor: a ``concurrent.futures.Executor`` that runs the batches instead of the local workers.
        cluster: the address of a Dask scheduler, or a Dask client or cluster, that runs the batches.
        progress: whether to show a progress bar.

    Returns:
        The rows of the commands, in order. A point that several of them share comes once.

    Raises:
        ValueError: a command cannot be repeated. The others run first, and the error has their ``rows``.

    >>> import experiments, tempfile
    >>> with tempfile.TemporaryDirectory() as old, tempfile.TemporaryDirectory() as new:
    ...     rows = experiments.awgn("Z", 3, max_frames=100, out=old, workers=1, progress=False)
    ...     rerun(old, new, workers=1, progress=False) == rows
    True
    """
    source, target = Path(os.path.expanduser(folder)), Path(os.path.expanduser(out))
    options = RunOptions(out=target, workers=workers, executor=executor, cluster=cluster, progress=progress)
    check_options(options)
    commands, old = _commands(source), _stored(source)
    if target.exists() and target.samefile(source):
        raise ValueError(f"a rerun needs another folder than {source}, whose counts it would only read back")
    _warn_of_versions(commands)

    reader = Reader(source, list(own) if isinstance(own, Iterable) else [own])
    rows: dict[object, Row] = {}
    measured: set[tuple[str, int]] = set()
    refusals = []
    for number, command in enumerate(commands, start=1):
        try:
            keywords = _arguments(command, reader) | options
        except (ValueError, TypeError, AttributeError, RecursionError) as error:
            refusals.append(f"command {number} of {source} ({command.study:.20}) cannot be repeated: {error}")
            continue
        if command.rows:  # it has no batches to send
            keywords["cluster"] = None
        rows |= _repeat(command, keywords, replay := Replay(old, command.finished))
        measured.update(replay.measured)
        history.copy_commands(source, [dataclasses.replace(command, versions=[versions()])], target)
    _warn_of_counts(old, _stored(target), measured, whole=not refusals)
    if refusals:
        refusal = ValueError("; ".join(refusals))
        vars(refusal)["rows"] = RowList(rows.values())
        raise refusal
    return RowList(rows.values())
