"""One panel for a paper: as wide as a column of an IEEE journal, and readable in grey."""

import io
import textwrap
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.container import BarContainer
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from experiments._output.curves import Curves
from experiments._output.panels import GREY
from experiments._output.style import drawing, paper_series
from experiments._output.titles import literal
from experiments._output.view import Legend, Panel

WIDTH, _PANEL_HEIGHT = 3.5, 2.6  # inches
DPI = 600
_POINTS = 8
_FONTS = ["STIXGeneral", "DejaVu Sans"]  # the first matches Times; both come with Matplotlib
_SETTINGS: Any = {
    "font.family": _FONTS,
    "mathtext.fontset": "stix",
    **dict.fromkeys(("font.size", "axes.labelsize", "xtick.labelsize", "ytick.labelsize"), _POINTS),
    **dict.fromkeys(("axes.linewidth", "xtick.major.width", "ytick.major.width", "hatch.linewidth"), 0.6),
    "savefig.bbox": "standard",  # "tight" would change the width
    "savefig.dpi": DPI,
}
_HOLLOW: dict[str, Any] = {"linestyle": "none", "fillstyle": "none", "markeredgewidth": 0.6}
_HATCHES = ("////", "....", "xxxx")
_CHARACTERS_A_LINE = 64


class ColumnFigure(Figure):
    """A figure that keeps its width and its fonts whoever saves it, and that a notebook shows."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with drawing(), matplotlib.rc_context(_SETTINGS):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=150)
        return image.getvalue()


def _new_axes() -> Axes:
    figure = ColumnFigure(figsize=(WIDTH, _PANEL_HEIGHT), dpi=150, layout="constrained")
    FigureCanvasAgg(figure)
    axes = figure.add_subplot()
    axes.grid(which="major", color="0.88", linewidth=0.4)
    axes.tick_params(which="both", direction="in", top=True, right=True, labelfontfamily=_FONTS)
    axes.set_axisbelow(True)
    return axes


def _mark_owners(axes: Axes, lines: list[Line2D], keys: list[dict[str, Any]]) -> None:
    """Give a curve's marker to its thresholds and its first arrow, which only their colour ties to it."""
    for line in lines:
        owners = [key for key in keys if key["color"] == line.get_color()]
        is_threshold = line.get_transform() == axes.get_xaxis_transform()
        is_arrow = line.get_marker() == r"$\downarrow$" and line.get_alpha() is None
        if len(owners) == 1 and (is_threshold or is_arrow):
            look: dict[str, Any] = owners[0] | _HOLLOW
            x, y = np.asarray(line.get_xydata())[0]
            if is_threshold:
                axes.add_artist(Line2D([x], [0.04], transform=line.get_transform(), **look))
            else:
                above = line.get_transform() + ScaledTranslation(0, 7 / 72, axes.figure.dpi_scale_trans)
                axes.add_artist(Line2D([x], [y], transform=above, **look))


def _label_artists(axes: Axes, curves: Curves, legend: Legend) -> None:
    """Put the legend's entries on the axes, where ``axes.legend()`` finds them too."""
    users_own = {text for row in curves.rows for text in row.get("marks", {})}
    for index, (label, key) in enumerate(legend.items()):
        text = label
        if label not in curves.by_label:
            text = literal(label if label in users_own else label[:1].upper() + label[1:])
            if text in axes.get_legend_handles_labels()[1]:
                continue
        text = f" {text}" if text.startswith("_") else text  # Matplotlib would hide it
        if isinstance(key, dict):
            look: dict[str, Any] = {"color": GREY, **key}
            axes.add_artist(Line2D([], [], label=text, **look))
            continue
        key.set_label(text)
        for bar in key if isinstance(key, BarContainer) else ():
            bar.set(hatch=_HATCHES[index % len(_HATCHES)], edgecolor="black", linewidth=0.4, alpha=0.6)


def _wrapped(label: str, width: int) -> str:
    """A formula has no blanks, so it stays on one line."""
    return textwrap.fill(label, width, break_long_words=False, break_on_hyphens=False)


def _legend_below(figure: Figure, axes: Axes) -> None:
    """In as many columns as fit. The figure grows by the legend's height, so the panel keeps its own."""
    keys, labels = axes.get_legend_handles_labels()
    labels = [_wrapped(label, _CHARACTERS_A_LINE) for label in labels]
    spacing: dict[str, Any] = {"handlelength": 3.2, "handletextpad": 0.5, "columnspacing": 1, "borderpad": 0}
    for columns in range(min(4, len(keys)), 0, -1):
        figure.legends.clear()
        box = figure.legend(
            keys,
            labels,
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=_POINTS,
            **spacing,
        )
        width, height = (pixels / figure.dpi for pixels in box.get_window_extent().size)
        if width <= WIDTH - 0.1:
            break
    figure.set_size_inches(WIDTH, round(_PANEL_HEIGHT + height, 2))


def _draw(axes: Axes, panel: Panel, curves: Curves) -> None:
    title, old_lines = axes.get_title(), set(axes.lines)
    old_limits = axes.get_ylim() if axes.has_data() else None
    if old_limits:
        axes.autoscale(axis="y")
    with paper_series(first=len(axes.containers)):
        legend = panel(axes, curves)
    axes.set_title(title)
    if old_limits and not axes.yaxis_inverted():
        limits = [y for y in (*old_limits, *axes.get_ylim()) if y > 0 or axes.get_yscale() != "log"]
        axes.set_ylim(min(limits), max(limits))
    keys = [key for label, key in legend.items() if label in curves.by_label and isinstance(key, dict)]
    _mark_owners(axes, [line for line in axes.lines if line not in old_lines], keys)
    _label_artists(axes, curves, legend)
    if not keys:  # a bar chart, whose curves are named along its axis
        names = [_wrapped(label, 22) for label in curves.by_label]
        axes.set_yticks(range(len(names)), names, parse_math=True)
        axes.set_xlabel(_wrapped(axes.get_xlabel(), 40))


def draw(panel: Panel, curves: Curves, axes: Axes | None) -> Figure:
    """The panel on a new figure, or on the user's axes, which keep their size and their fonts."""
    is_ours = axes is None or isinstance(axes.figure, ColumnFigure)
    with drawing(), matplotlib.rc_context(_SETTINGS if is_ours else {}):
        axes = axes or _new_axes()
        figure = axes.figure.figure  # the whole figure, also of a subfigure
        _draw(axes, panel, curves)
        if is_ours:
            _legend_below(figure, axes)
        else:
            axes.legend(loc="best", handlelength=3.2)
        for text in (axes.xaxis.label, axes.yaxis.label):
            text.set_usetex(False)
    return figure
