"""Keeping curves that nearly coincide readable."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from experiments._output.curves import Curves, column
from experiments._output.overlays import is_wanted
from experiments._output.publishing.names import abbreviated
from experiments._output.style import series_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INSET = (0.13, 0.6, 0.38, 0.28)  # left, bottom, width and height, as fractions of the panel


def near(curves: Curves, name: str, share: float, logarithmic: bool = False) -> list[list[int]]:
    """For each curve, list the curves that stay close to it: within ``share`` of the panel's height."""
    lines = [
        {
            curves.place(row): np.log(y) if logarithmic else y
            for row, y in zip(rows, column(rows, name), strict=True)
            if (y > 0 if logarithmic else np.isfinite(y))
        }
        for rows in curves.by_label.values()
    ]
    reach = share * np.ptp([y for line in lines for y in line.values()] or [0])

    def close(a: dict[float, float], b: dict[float, float]) -> bool:
        return a.keys() == b.keys() and all(abs(a[x] - b[x]) <= reach for x in a)

    return [[index for index, other in enumerate(lines) if close(line, other)] for line in lines]


def _clear_corner(axes: "Axes") -> None:
    """Raise the top of the panel until all lines pass below the inset."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    edge = left + (_INSET[0] + _INSET[2]) * (right - left)
    for line in axes.lines:
        x, y = np.asarray(line.get_xydata(), float).T
        if (known := np.isfinite(y)).any():
            x, y = x[known], y[known]
            highest = max([np.interp(edge, x, y), *y[x <= edge]])
            top = max(top, bottom + (highest - bottom) / (_INSET[1] - 0.09))
    axes.set_ylim(bottom, top)


def differences(axes: "Axes", curves: Curves, name: str) -> None:
    """Draw an inset for the largest group of nearly equal curves, showing each curve minus the first."""
    groups = list(curves.by_label.items())
    tied = max(near(curves, name, 0.05), key=len)
    (label, base), asked = groups[tied[0]], "differences" in (curves.overlays or ())
    if asked and len(tied) == 1:
        tied = max(near(curves, name, 1), key=len)
        label, base = groups[tied[0]]
    # By default, the inset is drawn only if three curves tie, or most of them.
    suits = len(tied) > 1 and len(base) > 1 and (asked or len(tied) > 2 or 2 * len(tied) > len(groups))
    if not is_wanted(curves, "differences", int(suits and not curves.categories and not axes.child_axes)):
        return
    _clear_corner(axes)
    inset, size = axes.inset_axes(_INSET), 0.85 * float(axes.xaxis.label.get_fontsize())
    for index in tied:
        rows = groups[index][1]
        y, look = column(rows, name), dict[str, Any](series_style(index), markersize=3, linewidth=0.8)
        bars = np.clip([y - column(rows, f"{name}_low"), column(rows, f"{name}_high") - y], 0, None)
        inset.errorbar(list(map(curves.place, rows)), y - column(base, name), bars, elinewidth=0.4, **look)
    title = textwrap.fill(
        f"Difference from {abbreviated(label)}", 28, break_long_words=False, break_on_hyphens=False
    )
    inset.set_title(title, fontsize=size, pad=2, parse_math=curves.is_math)
    inset.tick_params(direction="in", labelsize=size, length=2, pad=2)
