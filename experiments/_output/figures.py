"""A whole figure: its panels side by side, a title and one legend."""

import textwrap
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from experiments._output.curves import Curves
from experiments._output.style import GREY, LEGEND_SHARE, new_figure
from experiments._output.view import Legend, Panel, View
from experiments._results.record import Rows

_CHARACTERS_A_PANEL = 60


def _key(**style: Any) -> Line2D:
    style.setdefault("color", GREY)
    return Line2D([], [], **style)


def _add_legend(figure: Figure, legend: Legend, width: int) -> None:
    keys = [_key(**key) if isinstance(key, dict) else key for key in legend.values()]
    labels = [textwrap.fill(label, width) for label in legend]
    columns = max(1, min(len(legend), (width + 10) // (8 + max(map(len, labels)))))
    box = figure.legend(
        keys,
        ["-"] * len(legend),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=columns,
        frameon=False,
        fontsize=9,
    )
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)  # a user's name may hold $, or begin with _
    height = box.get_window_extent().height / figure.dpi  # the legend hangs below the figure
    figure.set_figheight(max(figure.get_figheight(), height / LEGEND_SHARE - height))


def compose(view: View, rows: Rows, x: str | None = None) -> Figure:
    """Draw the figure for rows of one kind, against the column ``x`` or the study's default axis."""
    return assemble(list(view.panels(rows).values()), view.curves(rows, x))


def assemble(panels: list[Panel], curves: Curves) -> Figure:
    """Draw these panels side by side, with a title and one legend."""
    figure, _ = new_figure(columns=len(panels))
    legend: Legend = {}
    for axes, panel in zip(figure.axes, panels, strict=True):
        legend |= panel(axes, curves)
    width = _CHARACTERS_A_PANEL * len(panels)
    figure.suptitle(
        textwrap.fill("; ".join(curves.shared_words(curves.rows)), width), fontsize=9, parse_math=False
    )
    _add_legend(figure, legend, width)
    return figure
