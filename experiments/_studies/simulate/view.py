"""The table and the figure of a user's own experiment."""

import functools
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from experiments._output import cells, panels
from experiments._output.curves import Curves, as_text, is_number
from experiments._output.view import Legend, Panel
from experiments._results.record import Rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS = 3
_MARK_LINES = ("--", ":", "-.")
#: Positive means get a logarithmic axis if the largest is this many times the smallest.
_LOGARITHMIC_SPAN = 100


def parameters_of(rows: Rows) -> list[str]:
    """List the parameters, with the one for the x axis first.

    The axis is a parameter that varies. Numbers are preferred, then values in dB, then the most values.
    """

    def merit(name: str) -> tuple[bool, bool, bool, int]:
        values = [row.get(name) for row in rows]
        distinct = len(set(map(as_text, values)))
        return distinct > 1, all(map(is_number, values)), name.endswith("_db"), distinct

    names = list(dict.fromkeys(name for row in rows for name in row["parameters"].split()))
    axis = max(names, key=merit, default="trial")
    return [axis, *(name for name in names if name != axis)]


def _is_count(row: Mapping[str, Any], name: str) -> bool:
    is_result = name in row and name not in row["parameters"].split()
    return is_result and f"{name}_rate_low" in row and not _has_mean(row, name)


def _has_mean(row: Mapping[str, Any], name: str) -> bool:
    is_result = name not in row["parameters"].split()
    return is_result and isinstance(row[name], float) and f"{name}_low" in row


def _is_real(row: Mapping[str, Any], name: str) -> bool:
    is_rate = name == "fer" or (name.endswith("_rate") and _is_count(row, name.removesuffix("_rate")))
    return _has_mean(row, name) and not is_rate


def _names(rows: Rows, is_wanted: Callable[[Mapping[str, Any], str], bool]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row if is_wanted(row, name)))


def columns_of(rows: Rows) -> cells.Columns:
    """The columns of the printed table."""
    axis = parameters_of(rows)[0]
    columns: cells.Columns = {axis: lambda row: as_text(row[axis]) if axis in row else None}
    columns |= {name: cells.plain(name) for name in ("frames", "frame_errors")}
    columns["fer"] = cells.estimate("fer", ".2e")
    for name in _names(rows, _is_count):
        columns |= {name: cells.plain(name), f"{name}_rate": cells.estimate(f"{name}_rate", ".2e")}
    columns |= {name: cells.estimate(name, ".4g") for name in _names(rows, _is_real)}
    return columns | {"stop": cells.plain("stop")}


def _real_panel(axes: "Axes", curves: Curves, name: str, title: str) -> Legend:
    """The means of a real-valued result. A mean of 0 is drawn like any other."""
    means = [row[name] for row in curves.rows if is_number(row.get(name))]
    if means and 0 < _LOGARITHMIC_SPAN * min(means) <= max(means):
        axes.set_yscale("log")
    return panels.measured(axes, curves, name, title)


def _with_marks(draw: Callable[..., Legend], name: str, title: str, axes: "Axes", curves: Curves) -> Legend:
    legend = draw(axes, curves, name, title)
    marks = dict.fromkeys(
        (text, *place) for row in curves.rows for text, place in row.get("marks", {}).items()
    )
    styles: dict[str, dict[str, Any]] = {}
    for text, parameter, value in marks:
        if parameter == curves.x and not curves.categories:
            styles.setdefault(
                text, panels.DASHED | {"linestyle": _MARK_LINES[len(styles) % len(_MARK_LINES)]}
            )
            axes.axvline(value, color=panels.GREY, **styles[text])
    return legend | styles


def panels_of(rows: Rows) -> dict[str, Panel]:
    """Return up to three panels: the frame error rate, then real-valued results, then the other counts."""
    found: dict[str, tuple[Callable[..., Legend], str]] = {}
    if any("fer" in row for row in rows):
        found["fer"] = panels.error_rate, "Frame error rate"
    found |= {name: (_real_panel, name) for name in _names(rows, _is_real)}
    found |= {f"{name}_rate": (panels.error_rate, f"{name} per frame") for name in _names(rows, _is_count)}
    return {
        name: functools.partial(_with_marks, draw, name, title)
        for name, (draw, title) in list(found.items())[:_MOST_PANELS]
    }
