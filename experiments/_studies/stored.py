"""Using stored results without simulating: reading, merging and drawing them."""

import collections
import itertools
import os
from collections.abc import Iterable
from pathlib import Path

from experiments._engine.point import PLAN, add, digest
from experiments._output.curves import abscissa
from experiments._output.tables import Row
from experiments._results.journal import Results, read_folders
from experiments._results.rows import SCOUTING, row_of
from experiments._results.store import open_store
from experiments._studies.shared.conduct import several, write_outputs

_Folder = str | os.PathLike[str]


def _paths(folders: _Folder | Iterable[_Folder]) -> list[Path]:
    return [Path(folder) for folder in several(folders, "folder")]


def _part_designs(rows: list[Row], replanned: list[bool]) -> None:
    """Where the two designs differ on a curve, give the points of the design ``rate`` a curve of their own.

    A point that was stored without its design is of that design if the other has a point at its SNR.
    """
    places = {(row["curve"], abscissa(row)) for row in itertools.compress(rows, replanned)}
    curves = {curve for curve, _ in places}
    for row, changed in zip(rows, replanned, strict=True):
        replaced = not changed and (row["curve"], abscissa(row)) in places
        if replaced or (row["curve"] in curves and row.get("design") == "rate"):
            row |= {"design": "rate", "curve": digest([row["curve"], "rate"])[:8]}
            row["options"] = "; ".join(filter(None, [row["options"], "design rate"]))


def _rows(results: Results) -> list[Row]:
    """A row for each point, with its seeds added up; by kind, then by curve in order of first appearance."""
    seeds = collections.defaultdict(list)
    for name, seed in results.tallies:
        if SCOUTING not in results.records[name].settings:
            seeds[name].append(seed)
    rows = [
        row_of(
            results.records[name], add(*(results.tallies[name, seed].counts for seed in used)), sorted(used)
        )
        for name, used in seeds.items()
    ]
    _part_designs(rows, [PLAN in results.records[name].settings for name in seeds])
    order = {curve: place for place, curve in enumerate(dict.fromkeys(row["curve"] for row in rows))}
    return sorted(rows, key=lambda row: (row["kind"], order[row["curve"]], abscissa(row)))


def _write(rows: list[Row], folder: Path, suffix: str = "") -> None:
    for kind in dict.fromkeys(row["kind"] for row in rows):
        write_outputs([row for row in rows if row["kind"] == kind], folder / f"{kind}{suffix}")


def load(folders: _Folder | Iterable[_Folder]) -> list[Row]:
    """The rows of all points stored in these folders.

    Runs of one point with different seeds are added up. A batch that is met twice counts once.
    """
    return _rows(read_folders(_paths(folders)))


def merge(folders: _Folder | Iterable[_Folder], out: _Folder) -> list[Row]:
    """Add what is stored in these folders to the folder ``out``; returns all the rows that it then holds."""
    results = read_folders(_paths(folders))
    with open_store(Path(out)) as store:
        for entry in results.entries():
            store.save(*entry)
        rows = _rows(store.results)
        _write(rows, Path(out))
    return rows


def plot(folders: _Folder | Iterable[_Folder], out: _Folder | None = None) -> list[Row]:
    """Draw the rows of ``load``, one figure for each kind, with its data beside it; returns the rows.

    The files go to ``out``, or else to the first folder. There, an overlay of several folders is named
    ``ber-overlay`` and so on, which leaves that folder's own figure alone.
    """
    paths = _paths(folders)
    if not (rows := load(paths)):
        raise ValueError(f"{paths[0]} holds no counts yet; let the run finish a batch first")
    if out is not None:
        _write(rows, Path(out))
    else:
        _write(
            rows, paths[0].parent if paths[0].is_file() else paths[0], "-overlay" if len(paths) > 1 else ""
        )
    return rows
