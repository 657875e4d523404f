"""The building blocks of a figure's panels. Each function draws on the axes that it is given."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from experiments._output.curves import Curves, column
from experiments._output.overlays import DASH_DOTTED, DASHED, DOTTED, FAINT, reference, thresholds
from experiments._output.style import GREY, series_style
from experiments._output.ties import differences, near
from experiments._output.titles import axis_title
from experiments._output.view import Legend
from experiments._results.record import Rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["DASHED", "DASH_DOTTED", "DOTTED", "FAINT", "GREY", "column", "differences", "error_rate"]
__all__ += ["measured", "reference", "thresholds"]

PROBABILITIES: tuple[str, ...] = ("fer", "ber", "ser", "outage", "target_fer", "fer_predicted", "fer_sphere")
PROBABILITIES += ("sphere_bound", "union_bound", "pam_fer", "pam_ber")
_MOST_CURVES_WITH_ALL_ARROWS = 3
_ARROW: dict[str, Any] = {
    "linestyle": "none",
    "marker": r"$\downarrow$",
    "markersize": 9,
    "markeredgewidth": 0.4,
}


def spans_decades(values: NDArray[np.float64]) -> bool:
    """Whether a quantity of unknown meaning needs a logarithmic axis."""
    positive = values[values > 0]
    return bool(positive.size and not (values < 0).any() and positive.max() > 100 * positive.min())


def _places(curves: Curves, rows: Rows) -> NDArray[np.float64]:
    return np.array([curves.place(row) for row in rows], np.float64)


def measured(axes: "Axes", curves: Curves, name: str, title: str, zeros: bool = True) -> Legend:
    """Draw the column ``name`` of each curve with error bars. Values of 0 are drawn only if ``zeros``."""
    legend: Legend = {}
    ties = near(curves, name, 0.02, axes.get_yscale() == "log")
    for index, (label, rows) in enumerate(curves.by_label.items()):
        legend[label] = series_style(index) | ({"linestyle": "none"} if curves.categories else {})
        # A marker that later curves would cover is larger, so that it shows around theirs.
        legend[label]["markersize"] += 1.8 * min(2, sum(other > index for other in ties[index]))
        y = column(rows, name)
        y = y if zeros else np.where(y == 0, np.nan, y)
        bars = np.clip([y - column(rows, f"{name}_low"), column(rows, f"{name}_high") - y], 0, None)
        axes.errorbar(_places(curves, rows), y, bars, capsize=1.5, elinewidth=0.6, **legend[label])
    axes.set_xlabel(axis_title(curves.x, curves.rows[0]), parse_math=True)
    axes.set_ylabel(title, parse_math=False)
    if curves.categories:
        axes.set_xticks(range(len(curves.categories)), curves.categories, parse_math=False)
    return legend


def _upper_bounds(axes: "Axes", curves: Curves, name: str) -> None:
    """Where no event was counted, draw a downward arrow from the upper end of the interval."""
    from matplotlib.markers import MarkerStyle
    from matplotlib.transforms import Affine2D, ScaledTranslation

    arrow = dict(_ARROW)
    arrow["marker"] = MarkerStyle(_ARROW["marker"], transform=Affine2D().translate(0, -0.55))
    taken: list[tuple[float, float]] = []
    for index, rows in enumerate(curves.by_label.values()):
        clean, look = column(rows, name) == 0, series_style(index)
        if not clean.any():
            continue
        x, y = _places(curves, rows), column(rows, f"{name}_high")
        # A curve's first error-free point shows where it ends, so its arrow is drawn on top of later ones.
        first = clean & ~np.r_[False, clean[:-1]]
        for place in zip(x[first], y[first], strict=True):
            # Equal bounds of several curves stand side by side, 3 points apart.
            turn = taken.count(place)
            shift = ScaledTranslation(-3 * turn / 72, 0, axes.figure.dpi_scale_trans)
            lines = axes.plot(*place, color=look["color"], zorder=3, **arrow)
            lines += axes.plot(
                *place, zorder=3, linestyle="none", color=look["color"], marker=look["marker"], ms=2.8
            )
            for line in lines:
                line.set_transform(axes.transData + shift)
            taken.append(place)
        if len(curves.by_label) <= _MOST_CURVES_WITH_ALL_ARROWS:
            axes.plot(x[clean & ~first], y[clean & ~first], color=look["color"], zorder=1, alpha=0.3, **arrow)


def error_rate(axes: "Axes", curves: Curves, name: str, title: str) -> Legend:
    """Draw error rates on a logarithmic axis. A point with no errors is an arrow at its upper bound.

    A count from a user's trial may count something other than errors. Its axis is linear, unless it spans
    several decades.
    """
    values = column(curves.rows, name)
    if name not in PROBABILITIES and "error" not in name and not spans_decades(values):
        return measured(axes, curves, name, title)
    axes.set_yscale("log")
    legend = measured(axes, curves, name, title, zeros=False)
    if (values == 0).any():
        _upper_bounds(axes, curves, name)
        legend[f"{'no errors' if name in PROBABILITIES else 'none counted'}: upper bound"] = _ARROW
    drawn = [row for row in curves.rows if name in row]
    lowest = min(row[f"{name}_low"] or row[name] or row[f"{name}_high"] for row in drawn)
    axes.set_ylim(min(lowest / 2.5, 0.08), 1.5 * max(1, *(row[f"{name}_high"] for row in drawn)))
    return legend
