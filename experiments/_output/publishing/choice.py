"""Choosing the curves and the panel that show one column against another."""

import functools
from collections.abc import Iterable
from typing import TYPE_CHECKING

from experiments._output import panels
from experiments._output.curves import Curves, is_number
from experiments._output.style import drawing, new_figure
from experiments._output.titles import axis_title
from experiments._output.view import Legend, Panel, View
from experiments._results.record import Rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def check_column(rows: Rows, name: object, axis: str) -> None:
    """Raise an error unless ``name`` is a column that holds only numbers."""
    columns = dict.fromkeys(key for row in rows for key, value in row.items() if is_number(value))
    mixed = {key for row in rows for key, value in row.items() if value is not None and not is_number(value)}
    numeric = [key for key in columns if key not in mixed]
    if name not in numeric:
        offer = ", ".join(str(key) for key in numeric if not str(key).endswith(("_low", "_high")))
        raise ValueError(
            f"{axis} must name a column of numbers, and {name!r:.60} is none; these are: {offer}"
        )


def curve_parameters(view: View, rows: Rows, x: str) -> list[str]:
    """Return the parameters that split the rows into curves when ``x`` is on the horizontal axis.

    If ``x`` is not a parameter, it replaces the parameter that it varies with, as Eb/N0 replaces the SNR.
    """
    usual = view.curves(rows)
    parameters = [usual.x, *usual.apart]
    if x not in parameters:
        for replaced in (None, *parameters):
            apart = [name for name in parameters if name != replaced]
            curves = Curves(rows, x, view.traits, apart).by_label.values()
            if any(curve[0][x] != curve[-1][x] for curve in curves):
                return apart
        return parameters[1:]
    return [name for name in parameters if name != x]


def _any_column(name: str, axes: "Axes", curves: Curves) -> Legend:
    values = panels.column(curves.rows, name)
    # The interval of gap_db ends at gap_low and gap_high.
    ends = {f"{name}_{end}": f"{name.removesuffix('_db')}_{end}" for end in ("low", "high")}
    for label, rows in curves.by_label.items():
        curves.by_label[label] = [
            {new: row.get(old) for new, old in ends.items()} | dict(row) for row in rows
        ]
    has_intervals = all(is_number(row.get(end)) for row in curves.rows for end in ends)
    if name in panels.PROBABILITIES and has_intervals:
        legend = panels.error_rate(axes, curves, name, "")
    else:
        logarithmic = name in panels.PROBABILITIES and bool((values > 0).any())
        # A logarithmic axis would drop a zero. Decibels are logarithms already.
        logarithmic |= panels.spans_decades(values) and bool(values.all()) and not name.endswith("_db")
        axes.set_yscale("log" if logarithmic else "linear")
        legend = panels.measured(axes, curves, name, "", zeros=not logarithmic)
    axes.set_ylabel(axis_title(name, curves.rows[0]), parse_math=True)
    return legend


def offered_overlays(panel: Panel, curves: Curves) -> list[str]:
    """The names of the panel's overlays, which are found by drawing it on spare axes."""
    with drawing():
        panel(new_figure()[1], curves)
    return list(dict.fromkeys(curves.offered))


def choose_overlays(panel: Panel, curves: Curves, names: str | Iterable[str] | None) -> None:
    """Make the panel draw exactly these overlays. None leaves the usual ones."""
    if names is None:
        return
    if not isinstance(names, Iterable):
        raise TypeError(f"overlays is a list of names, which may be empty, not {names!r:.60}")
    chosen, choices = [names] if isinstance(names, str) else list(names), offered_overlays(panel, curves)
    if unknown := [name for name in chosen if name not in (*choices, "all", "none")]:
        offer = ", ".join([*choices, "all", "none"])
        raise ValueError(f"this figure has no overlay {unknown[0]!r:.60}; the choices are: {offer}")
    curves.overlays = choices if "all" in chosen else chosen


def plain_panel(name: str) -> Panel:
    """Make a panel that shows only a column's values and intervals, for a column with no panel of its own."""
    return functools.partial(_any_column, name)
