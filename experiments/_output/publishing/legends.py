"""The legend of a figure for a paper: distinct entries, in less than a third of the figure's height."""

import collections
import textwrap
from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from experiments._output.curves import Curves
from experiments._output.publishing.names import TypesetCurves, abbreviated
from experiments._output.style import LEGEND_SHARE

_CHARACTERS_A_LINE = 64
_SPACING: dict[str, Any] = {"handlelength": 2, "handletextpad": 0.5, "columnspacing": 1, "labelspacing": 0.3}
_TIGHT: dict[str, Any] = {**_SPACING, "labelspacing": 0.1, "borderpad": 0.25}


class CurveKey(Line2D):
    """A curve's entry in the legend. It keeps the curve's data, since a later call may need to rename it."""

    def __init__(self, curves: Curves, row: Mapping[str, Any], quantity: str, **look: Any) -> None:
        super().__init__([], [], **look)
        self.curves, self.row, self.quantity = curves, row, quantity


def name_curves(axes: Axes) -> None:
    """Label all curves on these axes, including those of earlier calls, by how they differ."""
    keys = [line for line in axes.lines if isinstance(line, CurveKey)]
    if len({id(key.curves) for key in keys}) > 1:
        traits = list(dict.fromkeys(name for key in keys for name in key.curves.traits))
        apart = list(dict.fromkeys(name for key in keys for name in key.curves.apart))
        joint = TypesetCurves([key.row for key in keys], keys[0].curves.x, traits, apart)
        names = {id(row): label for label, rows in joint.by_label.items() for row in rows}
        quantities = list(dict.fromkeys(key.quantity for key in keys))
        uses: collections.Counter[str] = collections.Counter()
        for key in keys:
            name = names[id(key.row)]
            if len(quantities) > 1:
                name = ": ".join(filter(None, [key.quantity.partition(" (")[0], name]))
            uses[name] += 1
            key.set_label(name + f" ({uses[name]})" * (uses[name] > 1))
        axes.set_ylabel(wrapped(", ".join(quantities), 48), parse_math=True)
    for key in keys:
        label = str(key.get_label()) or key.quantity
        key.set_label(f" {label}" if label.startswith("_") else label)  # Matplotlib would hide it


def wrapped(label: str, width: int) -> str:
    """Wrap a label at spaces only. A formula has no spaces, so it stays on one line."""
    return textwrap.fill(label, width, break_long_words=False, break_on_hyphens=False)


def _entries(axes: Axes) -> tuple[list[Any], list[str]]:
    """Return the handles and labels of the legend, with the curves before the overlays."""
    keys = sorted(axes.get_legend_handles_labels()[0], key=lambda key: not isinstance(key, CurveKey))
    return keys, [str(key.get_label()) for key in keys]


def _inches(box: Legend, figure: Figure) -> tuple[float, float]:
    extent = box.get_window_extent()
    return extent.width / figure.dpi, extent.height / figure.dpi


def below(figure: Figure, axes: Axes, panel_height: float) -> None:
    """Put the legend below the panel, in as many columns as fit. The figure grows to make room for it."""
    keys, labels = _entries(axes)
    for names in (labels, list(map(abbreviated, labels))):
        texts = [wrapped(name, _CHARACTERS_A_LINE) for name in names]
        for columns in range(min(4, len(keys)), 0, -1):
            figure.legends.clear()
            box = figure.legend(
                keys, texts, loc="outside lower center", ncols=columns, frameon=False, borderpad=0, **_SPACING
            )
            width, height = _inches(box, figure)
            if width <= figure.get_figwidth() - 0.1:
                break
        if height < LEGEND_SHARE * panel_height:
            break
    figure.set_figheight(round(max(panel_height + height, height / LEGEND_SHARE), 2))


def inside(figure: Figure, axes: Axes) -> None:
    """Put the legend inside a user's axes, which cannot grow.

    To make it fit, try shorter names, more columns and then smaller type.
    """
    keys, labels = _entries(axes)
    short, room = list(map(abbreviated, labels)), axes.get_window_extent().width / figure.dpi
    tries: list[tuple[list[str], int, int | None]] = [(labels, 1, None), (labels, 1, 8)]
    tries += [(short, columns, size) for size in (8, 7, 6) for columns in (1, 2, 3, 4)]
    place: Any = "lower right" if axes.child_axes else "best"

    def excess(names: list[str], columns: int, size: int | None) -> float:
        box = axes.legend(keys, names, loc="center", ncols=columns, fontsize=size, **_TIGHT)
        width, height = _inches(box, figure)
        return max(1, width / room, height / (LEGEND_SHARE * figure.get_figheight()))

    names, columns, size = next((one for one in tries if excess(*one) == 1), None) or min(
        tries, key=lambda one: excess(*one)
    )
    axes.legend(keys, names, loc=place, ncols=columns, fontsize=size, **_TIGHT)
