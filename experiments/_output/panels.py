"""What the panels of figures are made of. Each function draws on the axes that it is given."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from experiments._output.curves import Curves
from experiments._output.style import series_style
from experiments._output.titles import axis_title
from experiments._output.view import Legend
from experiments._results.record import Rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GREY = "0.3"
DASHED: dict[str, Any] = {"linestyle": "--", "linewidth": 1.0}
DOTTED: dict[str, Any] = {"linestyle": ":", "linewidth": 1.2}
DASH_DOTTED: dict[str, Any] = {"linestyle": "-.", "linewidth": 1.0, "marker": ""}
FAINT: dict[str, Any] = {"linestyle": ":", "linewidth": 1.2, "marker": "", "alpha": 0.6}
_ARROW: dict[str, Any] = {
    "linestyle": "none",
    "marker": r"$\downarrow$",
    "markersize": 9,
    "markeredgewidth": 0.4,
}


def column(rows: Rows, name: str) -> NDArray[np.float64]:
    """A column of numbers, with NaN where a row has none."""
    return np.array([np.nan if row.get(name) is None else row[name] for row in rows], np.float64)


def _places(curves: Curves, rows: Rows) -> NDArray[np.float64]:
    return np.array([curves.place(row) for row in rows], np.float64)


def measured(axes: "Axes", curves: Curves, name: str, title: str, zeros: bool = True) -> Legend:
    """Each curve of a column, with its intervals as bars. ``zeros`` says whether to draw values of 0."""
    legend: Legend = {}
    for index, (label, rows) in enumerate(curves.by_label.items()):
        legend[label] = series_style(index) | ({"linestyle": "none"} if curves.categories else {})
        y = column(rows, name)
        y = y if zeros else np.where(y == 0, np.nan, y)
        bars = np.clip([y - column(rows, f"{name}_low"), column(rows, f"{name}_high") - y], 0, None)
        axes.errorbar(_places(curves, rows), y, bars, capsize=2, elinewidth=0.8, **legend[label])
    axes.set_xlabel(axis_title(curves.x, curves.rows[0]), parse_math=True)
    axes.set_ylabel(title, parse_math=False)
    if curves.categories:
        axes.set_xticks(range(len(curves.categories)), curves.categories, parse_math=False)
    return legend


def error_rate(axes: "Axes", curves: Curves, name: str, title: str) -> Legend:
    """As ``measured``, on a logarithmic axis. A point with no errors is an arrow at its upper bound."""
    axes.set_yscale("log")
    legend = measured(axes, curves, name, title, zeros=False)
    for index, rows in enumerate(curves.by_label.values()):
        if (clean := column(rows, name) == 0).any():
            x, y = _places(curves, rows)[clean], column(rows, f"{name}_high")[clean]
            colour = series_style(index)["color"]
            # The first says where the curve ends, so the later ones of other curves must not hide it.
            axes.plot(x[:1], y[:1], color=colour, zorder=3, **_ARROW)
            axes.plot(x[1:], y[1:], color=colour, zorder=1, alpha=0.3, **_ARROW)
            legend["no errors: upper bound"] = _ARROW
    drawn = [row for row in curves.rows if name in row]
    lowest = min(row[f"{name}_low"] or row[name] or row[f"{name}_high"] for row in drawn)
    axes.set_ylim(min(lowest / 2.5, 0.08), 1.5 * max(1, *(row[f"{name}_high"] for row in drawn)))
    return legend


def _band(axes: "Axes", x: NDArray[np.float64], rows: Rows, name: str, colour: str) -> None:
    """Shade the intervals of a column, where it has them and its line is drawn."""
    low, high = column(rows, f"{name}_low"), column(rows, f"{name}_high")
    shown = low > 0 if axes.get_yscale() == "log" else np.isfinite(low)
    if shown.sum() > 1:
        axes.fill_between(x, low, high, where=shown.tolist(), color=colour, alpha=0.12, linewidth=0)
    elif shown.any():
        axes.vlines(x[shown], low[shown], high[shown], color=colour, alpha=0.2, linewidth=6)


def reference(axes: "Axes", curves: Curves, name: str, label: str, style: dict[str, Any]) -> Legend:
    """Draw each distinct line of a column once: in grey if all curves share it, else as its first curve.

    A line that is an estimate lies in a band, which is its interval.
    """
    groups = list(curves.by_label.values())
    lines = [np.array([_places(curves, rows), column(rows, name)]) for rows in groups]
    firsts = {line.tobytes(): index for index, line in reversed(list(enumerate(lines)))}.values()
    for index in firsts:
        x, y = lines[index]
        if np.isnan(y).all():
            continue
        look: dict[str, Any] = series_style(index) | style | {"fillstyle": "none", "markeredgewidth": 0.6}
        if len(firsts) == 1 < len(lines):
            look |= {"color": GREY, "marker": "_" if len(x) == 1 else ""}
        if np.isfinite(y).sum() == 1 and not look["marker"]:
            look["marker"] = "_"
        axes.plot(x, np.where(y > 0, y, np.nan) if axes.get_yscale() == "log" else y, **look)
        _band(axes, x, groups[index], name, look["color"])
    return {label: style} if any(np.isfinite(y).any() for _, y in lines) else {}
