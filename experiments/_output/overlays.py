"""Overlays: the bounds, predictions and thresholds that are drawn beside measured curves.

An overlay has a broken line and hollow markers, and lies above the measurements. It has a curve's colour
if it belongs to that curve alone, and is grey otherwise. Its markers are those of the curves it belongs to.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from experiments._output.curves import Curves, column
from experiments._output.style import GREY, in_paper, series_style
from experiments._output.view import Legend
from experiments._results.record import Rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

DASHED: dict[str, Any] = {"linestyle": "--", "linewidth": 0.9}
DOTTED: dict[str, Any] = {"linestyle": ":", "linewidth": 1.1}
DASH_DOTTED: dict[str, Any] = {"linestyle": "-.", "linewidth": 0.8}
FAINT: dict[str, Any] = {"linestyle": (0, (1, 3)), "linewidth": 1.1}
# Larger than a measured marker, so that it shows as a ring where the two agree.
_HOLLOW: dict[str, Any] = {"linestyle": "none", "fillstyle": "none", "markersize": 7, "markeredgewidth": 0.5}
_ABOVE = 2.5
_SAME_DB = 0.02  # thresholds this close cannot be told apart on paper

#: For each column: the overlay's name, and the largest number of lines that are drawn by default on screen
#: and in a paper. More lines would crowd the panel.
_OVERLAYS = {
    "threshold_db": ("threshold", 8, 2),
    "outage": ("outage", 4, 2),
    "fer_predicted": ("prediction", 4, 0),
    "fer_sphere": ("sphere-estimate", 2, 0),
    "bound": ("analytic-rate", 4, 0),
    "cutset": ("cut-set", 4, 1),
    "pam_fer": ("uncoded", 4, 1),
    "pam_ber": ("uncoded", 4, 1),
    "shannon_snr_db": ("shannon", 8, 2),
    "shannon_ebn0_db": ("shannon", 8, 2),
    "sphere_bound": ("sphere-bound", 8, 2),
    "union_bound": ("union-bound", 4, 0),
}


def is_wanted(curves: Curves, key: str, lines: int) -> bool:
    """Whether to draw an overlay with this many lines. Its name is also added to ``curves.offered``."""
    name, on_screen, on_paper = _OVERLAYS.get(key, (key, 4, 2))
    curves.offered.append(name)
    if curves.overlays is None:
        return 0 < lines <= (on_paper if in_paper() else on_screen)
    return lines > 0 and name in curves.overlays


def _colour(owners: list[int]) -> str:
    return str(series_style(owners[0])["color"]) if len(owners) == 1 else GREY


def _ring(owner: int, owners: list[int]) -> dict[str, Any]:
    return series_style(owner) | _HOLLOW | {"color": _colour(owners), "zorder": _ABOVE}


def _share_with_earlier(axes: "Axes", line: "Line2D", name: str) -> None:
    """Turn the line grey if an earlier call drew the same overlay, as it now belongs to several curves."""
    line.set_label(f"_{name}")  # the underscore keeps it out of the legend
    for earlier in axes.lines:
        a, b = np.asarray(earlier.get_xydata()), np.asarray(line.get_xydata())
        is_twin = earlier is not line and earlier.get_label() == line.get_label() and a.shape == b.shape
        if is_twin and np.allclose(a, b, rtol=1e-6, atol=0, equal_nan=True):
            earlier.set_color(GREY)
            line.set_color(GREY)


def _band(axes: "Axes", x: NDArray[np.float64], rows: Rows, name: str, colour: str) -> None:
    """Shade the confidence intervals of an overlay, where it has any."""
    from matplotlib.colors import to_rgb

    low, high = column(rows, f"{name}_low"), column(rows, f"{name}_high")
    shown = low > 0 if axes.get_yscale() == "log" else np.isfinite(low)
    # The colour itself is pale, because PostScript has no transparency.
    pale: dict[str, Any] = {"color": tuple(0.75 + np.array(to_rgb(colour)) / 4), "alpha": 0.5, "zorder": 0.4}
    if shown.sum() > 1:
        axes.fill_between(x, low, high, where=shown.tolist(), linewidth=0, **pale)
    elif shown.any():
        axes.vlines(x[shown], low[shown], high[shown], linewidth=6, **pale)


def _distinct_lines(curves: Curves, name: str) -> list[tuple[dict[float, Mapping[str, Any]], list[int]]]:
    """Group the curves whose values in the column ``name`` coincide.

    Each group is returned as its rows by x position, and the indices of its curves.
    """
    lines: list[tuple[dict[float, Mapping[str, Any]], list[int]]] = []
    for index, rows in enumerate(curves.by_label.values()):
        if np.isnan(column(rows, name)).all():
            continue
        own = {curves.place(row): row for row in rows}
        for line, owners in lines:
            a, b = (column([one[x] for x in own if x in line], name) for one in (own, line))
            overlap = 2 * len(a) > min(len(own), len(line)) and np.isfinite(a).any()
            if overlap and np.allclose(a, b, rtol=1e-6, atol=0, equal_nan=True):
                line.update(own | line)
                owners.append(index)
                break
        else:
            lines.append((own, [index]))
    return lines


def reference(axes: "Axes", curves: Curves, name: str, label: str, style: dict[str, Any]) -> Legend:
    """Draw each distinct line of a column once. An estimated line lies in a band, which is its interval."""
    lines = _distinct_lines(curves, name)
    if not is_wanted(curves, name, len(lines)):
        return {}
    for line, owners in lines:
        x, rows = np.array(sorted(line)), [line[place] for place in sorted(line)]
        y = column(rows, name)
        y = np.where(y > 0, y, np.nan) if axes.get_yscale() == "log" else y
        marker = "_" if np.isfinite(y).sum() == 1 else ""
        look: dict[str, Any] = style | {"color": _colour(owners), "marker": marker, "zorder": _ABOVE}
        _share_with_earlier(axes, axes.plot(x, y, **look)[0], name)
        _band(axes, x, rows, name, _colour(owners))
        if len(owners) == 1 or len(owners) < len(curves.by_label):
            step = max(len(owners), len(x) // 8)
            for turn, owner in enumerate(owners):
                axes.plot(x[turn::step], y[turn::step], **_ring(owner, owners))
    return {label: style}


def thresholds(axes: "Axes", curves: Curves, name: str, label: str) -> Legend:
    """Draw a vertical line at each distinct threshold in dB, with the markers of its curves at its foot."""
    lines: dict[float, list[int]] = {}
    for index, rows in enumerate(curves.by_label.values()):
        if (value := rows[0].get(name)) is not None:
            lines.setdefault(next((x for x in lines if abs(x - value) < _SAME_DB), value), []).append(index)
    if not is_wanted(curves, name, len(lines)):
        return {}
    for x, owners in lines.items():
        for turn, owner in enumerate(owners if len(owners) < len(curves.by_label) else []):
            look = _ring(owner, owners)
            look.update(markersize=5, transform=axes.get_xaxis_transform())
            axes.plot([x], [0.04 + 0.045 * turn], **look)
        _share_with_earlier(axes, axes.axvline(x, color=_colour(owners), **DASHED), name)
    return {label: DASHED}
