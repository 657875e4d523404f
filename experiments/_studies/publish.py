"""Results for a paper: a figure of any two columns, and files for other programs."""

from __future__ import annotations

import collections
import json
import math
import os
import re
import statistics
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from experiments._output.curves import Curves, is_number
from experiments._output.publishing.choice import (
    check_column,
    choose_overlays,
    curve_parameters,
    offered_overlays,
    plain_panel,
)
from experiments._output.publishing.exports import as_pgfplots, write_mat
from experiments._output.publishing.names import TypesetCurves
from experiments._output.publishing.tables import curves_of_table
from experiments._output.rows import RowList
from experiments._output.style import drawing, save_figure
from experiments._output.tables import as_json, write_csv, write_text
from experiments._output.view import Panel
from experiments._results.journal import FILE_NAME
from experiments._results.record import Row, Rows
from experiments._studies.catalog import STUDIES, study_of
from experiments._studies.stored import load

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FIGURE_SUFFIXES = (".pdf", ".png", ".svg")
#: Kinds whose own panel has no x axis: it is a bar for each curve.
_BAR_CHARTS = ("gap",)


def _plain_rows(rows: Any) -> list[Row]:
    """Copy the rows with plain Python numbers, dropping the NaN that pandas puts in empty cells."""
    rows = rows.to_dict("records") if hasattr(rows, "to_dict") else rows
    found = list(rows) if isinstance(rows, Iterable) else [rows]
    if not all(isinstance(row, Mapping) for row in found):
        raise TypeError(f"rows are a list of dicts, as a study or load returns them, not {rows!r:.60}")
    if not found:
        raise ValueError("there are no rows")
    plain = [
        {k: v.tolist() if isinstance(v, np.generic | np.ndarray) else v for k, v in row.items()}
        for row in found
    ]
    return [{k: v for k, v in row.items() if not (isinstance(v, float) and math.isnan(v))} for row in plain]


def _by_kind(rows: Rows) -> dict[str, list[Row]]:
    groups = collections.defaultdict(list)
    for row in rows:
        groups[row["kind"]].append(dict(row))
    return {kind: study_of(kind).completed(some) for kind, some in groups.items()}


def _table_means(rows: list[Row], y: str, x: str) -> list[Row]:
    """Average ``y`` over the rows that come from one table of gains at the same parameters."""
    points = collections.defaultdict(list)
    parameters = study_of(rows[0]["kind"]).parameters(rows)
    for index, row in enumerate(rows):
        in_table = "row" in row and x in parameters
        points[(row["curve"], *map(row.get, parameters)) if in_table else index].append(row)
    return [same[0] | {y: statistics.fmean(row[y] for row in same)} for same in points.values()]


def _usual(axis: str, names: dict[str, str]) -> str:
    """Return the default column for this axis, or raise an error if the kinds of row disagree on it."""
    if len(set(names.values())) > 1:
        usual = ", ".join(f"{name} for {kind}" for kind, name in names.items())
        raise ValueError(f"the rows are of several kinds, whose {axis} differs ({usual}); give {axis}")
    return next(iter(names.values()))


def _curves(groups: dict[str, list[Row]], x: str, naming: type[Curves]) -> Curves:
    """Group rows of one or more kinds into curves. With several kinds, the labels include the kind."""
    traits = [name for kind in groups for name in study_of(kind).traits] + ["kind"] * (len(groups) > 1)
    apart = [name for kind, some in groups.items() for name in curve_parameters(study_of(kind), some, x)]
    rows = [row for some in groups.values() for row in some]
    return naming(rows, x, list(dict.fromkeys(traits)), list(dict.fromkeys(apart)))


def _from_table(
    rows: list[Row], y: str | None, x: str | None, naming: type[Curves], by: str | Sequence[str] | None
) -> tuple[Panel, Curves]:
    """The panel and the curves for rows that no study describes."""
    y, x = y or "fer", x or "snr_db"
    check_column(rows, y, "y")
    check_column(rows, x, "x")
    if not (rows := [row for row in rows if is_number(row.get(y)) and is_number(row.get(x))]):
        raise ValueError(f"no row has both {y} and {x}")
    return plain_panel(y), curves_of_table(rows, x, by, naming)


def _chosen(
    rows: list[Row], y: str | None, x: str | None, naming: type[Curves], by: str | Sequence[str] | None = None
) -> tuple[Panel, Curves]:
    """The panel and the curves that show ``y`` against ``x``. Rows that lack either are left out."""
    if by is not None or not all("kind" in row and "curve" in row for row in rows):
        return _from_table(rows, y, x, naming, by)
    rows = [row for some in _by_kind(rows).values() for row in some]
    if y is None:
        y = _usual("y", {k: next(iter(study_of(k).panels(some))) for k, some in _by_kind(rows).items()})
    check_column(rows, y, "y")
    if y == "rate" and len({row["rate"] == row["sum_rate"] for row in rows if row.get("sum_rate")}) > 1:
        raise ValueError("the column rate holds sum rates beside rates of each user; draw sum_rate")
    rows = [row for row in rows if is_number(row.get(y))]
    as_bars = x is None and len({row.get("target_fer") for row in rows}) == 1
    if x is None:
        x = _usual("x", {k: study_of(k).curves(some).x for k, some in _by_kind(rows).items()})
    else:
        check_column(rows, x, "x")
    if not (rows := [row for row in rows if row.get(x) is not None]):
        raise ValueError(f"no row has both {y} and {x}")
    groups = {kind: _table_means(some, y, x) for kind, some in _by_kind(rows).items()}
    kind, *others = groups
    own = {} if others or (kind in _BAR_CHARTS and not as_bars) else study_of(kind).panels(rows)
    return own.get(y) or plain_panel(y), _curves(groups, x, naming)


def figure(
    rows: Rows,
    y: str | None = None,
    x: str | None = None,
    ax: Axes | None = None,
    *,
    overlays: str | Sequence[str] | None = None,
    by: str | Sequence[str] | None = None,
) -> Figure:
    """Draw one panel for a paper: 3.5 inches wide, in 8-point type, and readable in greyscale.

    Args:
        rows: the rows that a study or ``load`` returned, which may have been filtered, joined or read back
            from JSON. Your own list of dicts or pandas table also works.
        y: the column on the vertical axis, by default the study's main result. Its intervals are drawn as
            error bars.
        x: the column on the horizontal axis, by default the swept parameter or the SNR.
        ax: Matplotlib axes to draw on, in place of a new figure.
        overlays: the names of the bounds and predictions to draw, such as ``["threshold", "prediction"]``, or
            ``"all"`` or ``"none"``. By default only a few are drawn. An unknown name raises an error that
            lists the choices.
        by: the columns that split your own rows into curves, by default the text columns.

    Returns:
        The Matplotlib figure, whose ``savefig`` writes PDF, EPS, PNG or SVG.

    >>> import experiments
    >>> rows = experiments.rates(["cof", "af"], [1, 1, 1, 2, 1.5], [10, 20], progress=False)
    >>> [text.get_text() for text in figure(rows).legends[0].get_texts()]
    ['Compute-and-forward', 'Amplify-and-forward']
    """
    from matplotlib.axes import Axes

    from experiments._output.publishing.column import draw

    if ax is not None and not isinstance(ax, Axes):
        raise TypeError(f"ax is one Matplotlib Axes, not {type(ax).__name__}")
    panel, curves = _chosen(_plain_rows(rows), y, x, TypesetCurves, by)
    choose_overlays(panel, curves, overlays)
    return draw(panel, curves, ax)


def _in_series(rows: list[Row]) -> Rows:
    """Sort the rows by curve and along each curve, and number the curves in the column ``series``."""
    kinds = [study.kind for study in STUDIES]
    if not all(row.get("kind") in kinds and "curve" in row and "series" not in row for row in rows):
        return rows
    curves = [c for k, some in _by_kind(rows).items() for c in study_of(k).curves(some).by_label.values()]
    return [{"series": number, **row} for number, curve in enumerate(curves, 1) for row in curve]


def pgfplots_table(rows: Rows) -> str:
    """The text of a .dat file."""
    return as_pgfplots(_in_series([dict(row) for row in rows]))


_EXPORTS: dict[str, Callable[[Path, list[Row]], None]] = {
    ".mat": lambda path, rows: write_mat(path, _in_series(rows)),
    ".dat": lambda path, rows: write_text(path, pgfplots_table(rows)),
    ".csv": write_csv,
    ".json": lambda path, rows: write_text(path, as_json(rows)),
}


def export(rows: Rows, path: str | os.PathLike[str]) -> None:
    """Write rows to a file for another program.

    Args:
        rows: the rows that a study or ``load`` returned, or your own list of dicts or pandas table.
        path: the file to write. Its suffix selects the format: .mat for MATLAB, .dat for pgfplots, .csv or
            .json. In .mat and .dat files, the column ``series`` numbers the curves from 1.

    >>> import experiments, scipy.io, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     export(experiments.rates("af", [1, 1, 1, 2, 1.5], [10, 20], progress=False), f"{folder}/af.mat")
    ...     scipy.io.loadmat(f"{folder}/af.mat")["snr_db"].tolist()
    [[10.0], [20.0]]
    """
    file = Path(os.path.expanduser(path))
    if (write := _EXPORTS.get(file.suffix.lower())) is None:
        raise ValueError(f"{file}: the name must end in one of {', '.join(_EXPORTS)}")
    write(file, _plain_rows(rows))


def _read_rows(path: Path) -> list[Row]:
    try:
        rows = _plain_rows(json.loads(path.read_bytes()))
    except (ValueError, TypeError, RecursionError):
        rows = []
    if not rows or not all(isinstance(row.get("kind"), str) and "curve" in row for row in rows):
        raise ValueError(f"{path} does not hold the rows of a study")
    return rows


def _gathered(paths: Sequence[Path]) -> list[Row]:
    """Load the stored points. Gaps and rates on fixed gains have no counts, so read their JSON files."""
    files = [path for path in paths if path.suffix == ".json" and path.is_file()]
    tables = {
        path: [file for study in STUDIES if (file := path / f"{study.kind}.json").is_file()]
        for path in paths
        if path not in files
    }
    stores = [path for path, found in tables.items() if (path / FILE_NAME).is_file() or not found]
    rows = list(load(stores)) if stores else []
    stored = {row["kind"] for row in rows}
    for path, found in tables.items():
        files += [file for file in found if path not in stores or file.stem not in stored]
    return _plain_rows(rows + [row for file in files for row in _read_rows(file)])


def publish(
    paths: Sequence[Path],
    out: Path | None,
    paper: bool,
    y: str | None,
    x: str | None,
    exports: Sequence[str],
    overlays: Sequence[str] | None = None,
) -> list[Row]:
    """Write the files of ``plot`` for a style, an axis, overlays or an export. A run's own files are kept."""
    from experiments._output.figures import assemble

    paths = [Path(os.path.expanduser(path)) for path in paths]
    folder = Path(os.path.expanduser(out or (paths[0].parent if paths[0].is_file() else paths[0])))
    rows, overlay = _gathered(paths), "-overlay" if len(paths) > 1 and out is None else ""
    groups, axes = _by_kind(rows), [name for name in (y, x) if name]
    # Draw only the kinds of row that have the columns. If none has them, drawing the first raises the error.
    kinds = [kind for kind, some in groups.items() if all(any(name in row for row in some) for name in axes)]
    ending = re.sub(
        r"[^\w-]", "_", "".join(["-paper" * paper, f"-{y}" if y else "", f"-vs-{x}" if x else ""])
    )
    if overlays is not None:
        ending += "" if ending else "-" + re.sub(r"[^\w-]", "_", "-".join(overlays))
        named = set(overlays) - {"all", "none"}
        kinds = [
            k for k in kinds if named <= set(offered_overlays(*_chosen(groups[k], y, x, Curves)))
        ] or kinds
    for kind in (kinds or list(groups)) if ending else ():
        with drawing():
            if paper:
                drawn = figure(groups[kind], y, x, overlays=overlays)
            else:
                panel, curves = _chosen(groups[kind], y, x, Curves)
                choose_overlays(panel, curves, overlays)
                drawn = assemble([panel], curves)
        for suffix in _FIGURE_SUFFIXES:
            save_figure(drawn, folder / f"{kind}{overlay}{ending}{suffix}", cropped=not paper)
    for kind, some in groups.items():
        for suffix in exports:
            export(some, folder / f"{kind}{overlay}.{suffix}")
    return RowList(rows)
