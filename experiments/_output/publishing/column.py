"""One panel for a paper: as wide as a column of an IEEE journal, and readable in grey."""

import functools
import io
from collections.abc import Callable
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.container import BarContainer
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from experiments._output.curves import Curves
from experiments._output.publishing import legends
from experiments._output.style import GREY, TRUE_TYPE, drawing, paper_series
from experiments._output.titles import literal
from experiments._output.view import Legend, Panel

WIDTH, _PANEL_HEIGHT = 3.5, 2.6  # inches
DPI = 600
_POINTS = 8
_FONTS = ["STIXGeneral", "DejaVu Sans"]  # the first matches Times; both come with Matplotlib
_SETTINGS: Any = {
    "font.family": _FONTS,
    "mathtext.fontset": "stix",
    **dict.fromkeys(
        ("font.size", "axes.labelsize", "legend.fontsize", "xtick.labelsize", "ytick.labelsize"), _POINTS
    ),
    **dict.fromkeys(("axes.linewidth", "xtick.major.width", "ytick.major.width", "hatch.linewidth"), 0.6),
    "savefig.bbox": "standard",  # "tight" would change the width
    "savefig.dpi": DPI,
}
_HATCHES = ("////", "....", "xxxx")


def _save_with_true_type(save: Callable[..., None], fname: Any, **options: Any) -> None:
    # PdfPages embeds its fonts when it closes, by the settings of that moment, and its pages must agree.
    with matplotlib.rc_context({} if isinstance(fname, PdfPages) else TRUE_TYPE):
        save(fname, **options)


class ColumnFigure(Figure):
    """A figure that keeps its width and fonts however it is saved, and that a notebook can display."""

    def savefig(self, fname: Any, **options: Any) -> None:
        fonts: Any = (
            {"pdf.fonttype": matplotlib.rcParams["pdf.fonttype"]} if isinstance(fname, PdfPages) else {}
        )
        with drawing(), matplotlib.rc_context(_SETTINGS | fonts):
            super().savefig(fname, **options)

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


def _label_artists(axes: Axes, curves: Curves, legend: Legend) -> None:
    """Put the legend's entries on the axes, where ``axes.legend()`` finds them too."""
    users_own = {text for row in curves.rows for text in row.get("marks", {})}
    for index, (label, key) in enumerate(legend.items()):
        if label in curves.by_label and isinstance(key, dict):
            row, quantity = curves.by_label[label][0], axes.get_ylabel().partition("\n")[0]
            quantity = quantity if axes.yaxis.label.get_parse_math() else literal(quantity)
            axes.add_artist(legends.CurveKey(curves, row, quantity, **key)).set_label(label)
            continue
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


def _draw(axes: Axes, panel: Panel, curves: Curves) -> None:
    title = axes.get_title()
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
    _label_artists(axes, curves, legend)
    legends.name_curves(axes)
    if not keys:  # a bar chart, whose curves are named along its axis
        names = [legends.wrapped(label, 22) for label in curves.by_label]
        axes.set_yticks(range(len(names)), names, parse_math=True)
        axes.set_xlabel(legends.wrapped(axes.get_xlabel(), 40))


def draw(panel: Panel, curves: Curves, axes: Axes | None) -> Figure:
    """Draw the panel on a new figure, or on the user's axes, which keep their size and their fonts."""
    is_ours = axes is None or isinstance(axes.figure, ColumnFigure)
    with drawing(), matplotlib.rc_context(_SETTINGS if is_ours else {}):
        axes = axes or _new_axes()
        figure = axes.figure.figure  # the whole figure, also of a subfigure
        _draw(axes, panel, curves)
        if is_ours:
            legends.below(figure, axes, _PANEL_HEIGHT)
        else:
            legends.inside(figure, axes)
            if "savefig" not in vars(figure):  # for this figure alone: Matplotlib's settings are global
                vars(figure)["savefig"] = functools.partial(_save_with_true_type, figure.savefig)
        for text in (axes.xaxis.label, axes.yaxis.label):
            text.set_usetex(False)
    return figure
