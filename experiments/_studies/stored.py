"""Using stored results without simulating: reading, merging and drawing them."""

from __future__ import annotations

import collections
import itertools
import os
from collections.abc import Iterable
from pathlib import Path

from experiments._output.rows import RowList
from experiments._results.history import copy_commands, read_commands
from experiments._results.journal import Results, read_folders
from experiments._results.record import PLAN, SCOUTING, Counts, Record, Row, add, digest
from experiments._results.store import open_store
from experiments._studies.catalog import study_of
from experiments._studies.shared.run_study import several, write_outputs
from experiments._studies.shared.stops import with_stops
from experiments._studies.shared.sweeps import along, stored_axes
from lattice._kernel.warn import warn_user

_Folder = str | os.PathLike[str]


def _path(folder: _Folder) -> Path:
    return Path(os.path.expanduser(folder))


def _paths(folders: _Folder | Iterable[_Folder]) -> list[Path]:
    return [_path(folder) for folder in several(folders, "folder")]


def _place(row: Row) -> tuple[str, float, float | None]:
    return row["curve"], row["snr_db"], row.get(row.get("sweep", ""))


def _separate_designs(rows: list[Row], replanned: list[bool]) -> None:
    """Where the two designs differ on a curve, give the points of the design ``rate`` a curve of their own.

    A point stored without its design counts as ``rate`` if the design ``errors`` has a point at the same SNR.
    """
    places = {_place(row) for row in itertools.compress(rows, replanned)}
    curves = {curve for curve, *_ in places}
    for row, changed in zip(rows, replanned, strict=True):
        replaced = not changed and row["curve"] in curves and _place(row) in places
        if replaced or (row["curve"] in curves and row.get("design") == "rate"):
            row |= {"design": "rate", "curve": digest([row["curve"], "rate"])[:8]}
            row["options"] = "; ".join(filter(None, [row["options"], "design rate"]))


def _in_order(rows: list[Row]) -> list[Row]:
    """Sort the rows by kind, then by curve in order of first appearance, then along the curve."""
    ordered = []
    for kind in sorted({row["kind"] for row in rows}):
        study = study_of(kind)
        curves = study.curves(study.completed([row for row in rows if row["kind"] == kind]))
        ordered += [dict(row) for curve in curves.by_label.values() for row in curve]
    return ordered


def _over_seeds(record: Record, terms: list[Counts]) -> Counts:
    """Add up a point's counts over its seeds. A result of a trial that some seeds lack is left out."""
    total = add(*terms)
    if record.kind != "simulate":
        return total
    odd = {key for key in total if not all(key in counts for counts in terms)}
    for name in sorted({key.partition(".")[0] for key in odd}):
        warn_user(f"the result {name!r} is left out of a row: some seeds lack it, or give it another type")
    return {key: count for key, count in total.items() if key not in odd}


def _rows(results: Results) -> list[Row]:
    """A row for each point, with its seeds added up."""
    seeds = collections.defaultdict(list)
    for name, seed in results.tallies:
        if SCOUTING not in results.records[name].settings:
            seeds[name].append(seed)
    rows = []
    axes = stored_axes(results.records[name] for name in seeds)
    for (name, used), axis in zip(seeds.items(), axes, strict=True):
        record = results.records[name]
        counts = _over_seeds(record, [results.tallies[name, seed].counts for seed in used])
        rows.append(along(study_of(record.kind).row(record, counts, sorted(used)), record, axis))
    _separate_designs(rows, [PLAN in results.records[name].settings for name in seeds])
    return RowList(_in_order(rows))


def _write(rows: list[Row], folder: Path, suffix: str = "", *, spare_tables: bool = False) -> None:
    """Write the tables and the figure of each kind of row.

    With ``spare_tables``, an existing table that would lose a ``stop`` is kept, and the new one is renamed.
    """
    for kind in dict.fromkeys(row["kind"] for row in rows):
        stem = folder / f"{kind}{suffix}"
        table, keeps_all = with_stops([row for row in rows if row["kind"] == kind], stem)
        write_outputs(study_of(kind), table, stem, ending="-all" if spare_tables and not keeps_all else "")


def _carry_commands(source: Path, target: Path) -> None:
    source = source.parent if source.is_file() else source
    try:
        copy_commands(source, read_commands(source), target)
    except ValueError as error:
        warn_user(f"the counts are merged, but not all that a rerun needs: {error}")


def load(folders: _Folder | Iterable[_Folder]) -> list[Row]:
    """Return the rows of all points that are stored in these folders.

    Runs of one point with different seeds are added up. A batch that is stored twice counts once. Only data
    is read, so none of the code that made the results is needed.

    Args:
        folders: a folder that a study wrote with ``out``, or a list of such folders.

    Returns:
        A row for each point, curve by curve. It is the study's row without ``stop``.

    >>> import experiments, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = experiments.awgn("Z", 3, max_frames=100, out=folder, workers=1, progress=False)
    ...     [(row["lattice"], row["frames"]) for row in load(folder)]
    [('Z', 100)]
    """
    return _rows(read_folders(_paths(folders)))


def merge(folders: _Folder | Iterable[_Folder], out: _Folder) -> list[Row]:
    """Add the results stored in these folders to the folder ``out``, and draw its figures.

    Args:
        folders: a folder that a study wrote with ``out``, or a list of such folders.
        out: the folder that receives the results. It may hold results already.

    Returns:
        All the rows that ``out`` then holds, as ``load`` gives them.

    >>> import experiments, tempfile
    >>> with tempfile.TemporaryDirectory() as a, tempfile.TemporaryDirectory() as b:
    ...     for seed, folder in enumerate([a, b]):
    ...         _ = experiments.awgn("Z", 3, max_frames=100, seed=seed, out=folder, workers=1, progress=False)
    ...     [(row["seeds"], row["frames"]) for row in merge(b, out=a)]
    [('0 1', 200)]
    """
    results = read_folders(paths := _paths(folders))
    with open_store(_path(out)) as store:
        for entry in results.entries():
            store.save(*entry)
        for path in paths:
            _carry_commands(path, _path(out))
        rows = _rows(store.results)
        _write(rows, _path(out))
    return rows


def plot(folders: _Folder | Iterable[_Folder], out: _Folder | None = None) -> list[Row]:
    """Draw stored results. Each kind of study gets one figure, with its data in CSV and JSON files.

    Args:
        folders: a folder that a study wrote with ``out``, or a list of such folders.
        out: the folder for the files, by default the first of ``folders``. In that default folder, a figure
            of several folders is named like ``ber-overlay``, so that the folder's own figure is kept. If
            rewriting a run's table would lose an entry of its column ``stop``, that table is kept too, and
            the new one is named like ``ber-all.csv``.

    Returns:
        The rows that were drawn.

    >>> import experiments, tempfile
    >>> with tempfile.TemporaryDirectory() as run, tempfile.TemporaryDirectory() as figures:
    ...     _ = experiments.awgn("Z", 3, max_frames=100, out=run, workers=1, progress=False)
    ...     _ = plot(run, out=figures)
    ...     sorted(os.listdir(figures))
    ['awgn.csv', 'awgn.json', 'awgn.pdf', 'awgn.png']
    """
    paths = _paths(folders)
    if not (rows := load(paths)):
        raise ValueError(f"{paths[0]} holds no counts yet; let the run finish a batch first")
    if out is not None:
        _write(rows, _path(out), spare_tables=True)
    else:
        folder = paths[0].parent if paths[0].is_file() else paths[0]
        _write(rows, folder, "-overlay" if len(paths) > 1 else "", spare_tables=True)
    return rows
