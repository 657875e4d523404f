"""The figure of each kind of result."""

import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from experiments._output.curves import abscissa, curves, shared_traits
from experiments._output.style import new_figure, save_figure, series_style
from experiments._output.tables import Rows
from experiments._results.rows import charges_shaping
from lattice._kernel.arrays import FloatArray

_Legend = dict[str, Any]
_RATE_AXIS = "bits per channel use and user"
_DASHED: dict[str, Any] = {"linestyle": "--", "linewidth": 1.0}
_DOTTED: dict[str, Any] = {"linestyle": ":", "linewidth": 1.2}


def _column(rows: Rows, name: str) -> FloatArray:
    return np.array([np.nan if row.get(name) is None else row[name] for row in rows], np.float64)


def _key(**style: Any) -> Line2D:
    style.setdefault("color", "0.3")
    return Line2D([], [], **style)


def _measured(axes: Axes, rows: Rows, name: str, style: dict[str, Any], hidden: Any = False) -> None:
    x, y = [abscissa(row) for row in rows], np.where(hidden, np.nan, _column(rows, name))
    bars = np.clip([y - _column(rows, f"{name}_low"), _column(rows, f"{name}_high") - y], 0, None)
    axes.errorbar(x, y, bars, capsize=2, elinewidth=0.8, **style)


def _error_rates(rows: Rows, second: str, x_label: str) -> tuple[Figure, Any, _Legend]:
    """Frame errors on the left, and bit or symbol errors on the right."""
    figure, panels = new_figure(columns=2)
    legend = {label: _key(**series_style(i)) for i, label in enumerate(curves(rows))}
    titles = {"fer": "Frame error rate", "ber": "Bit error rate", "ser": "Symbol error rate"}
    for axes, name in zip(panels, ("fer", second), strict=True):
        axes.set(yscale="log", xlabel=x_label, ylabel=titles[name])
        for index, curve in enumerate(curves(rows).values()):
            style, clean = series_style(index), _column(curve, "frame_errors") == 0
            _measured(axes, curve, name, style, hidden=clean)
            if clean.any():
                limit = {
                    "linestyle": "none",
                    "marker": r"$\downarrow$",
                    "markersize": 9,
                    "markeredgewidth": 0.4,
                }
                x, y = np.array(list(map(abscissa, curve)))[clean], _column(curve, f"{name}_high")[clean]
                # The first says where the curve ends, so the later ones of other curves must not hide it.
                axes.plot(x[:1], y[:1], color=style["color"], zorder=3, **limit)
                axes.plot(x[1:], y[1:], color=style["color"], zorder=1, alpha=0.3, **limit)
                legend["no errors: upper bound"] = _key(**limit)
        lowest = min(row[f"{name}_low"] or row[f"{name}_high"] for row in rows)
        axes.set_ylim(min(lowest / 2.5, 0.08), 1.5)
    return figure, panels, legend


def _band(axes: Axes, rows: Rows, name: str, colour: str) -> None:
    """Shade the intervals of a column, where it has them and its line is drawn."""
    x, low, high = list(map(abscissa, rows)), _column(rows, f"{name}_low"), _column(rows, f"{name}_high")
    shown = low > 0 if axes.get_yscale() == "log" else np.isfinite(low)
    if shown.sum() > 1:
        axes.fill_between(x, low, high, where=shown.tolist(), color=colour, alpha=0.12, linewidth=0)
    elif shown.any():
        axes.vlines(np.array(x)[shown], low[shown], high[shown], color=colour, alpha=0.2, linewidth=6)


def _reference(axes: Axes, rows: Rows, name: str, style: dict[str, Any]) -> bool:
    """Draw each distinct line of a column once: in grey if all curves share it, else as its first curve.

    A line that is an estimate lies in a band, which is its interval.
    """
    groups = list(curves(rows).values())
    lines = [np.array([list(map(abscissa, curve)), _column(curve, name)]) for curve in groups]
    firsts = {line.tobytes(): index for index, line in reversed(list(enumerate(lines)))}.values()
    for index in firsts:
        x, y = lines[index]
        look: dict[str, Any] = series_style(index) | style | {"fillstyle": "none", "markeredgewidth": 0.6}
        if len(firsts) == 1 < len(lines):
            look |= {"color": "0.3", "marker": "_" if len(x) == 1 else ""}
        axes.plot(x, np.where(y > 0, y, np.nan) if axes.get_yscale() == "log" else y, **look)
        _band(axes, groups[index], name, look["color"])
    return any(np.isfinite(y).any() for _, y in lines)


def _ber(rows: Rows) -> tuple[Figure, _Legend]:
    figure, panels, legend = _error_rates(rows, "ber", "SNR (dB)")
    thresholds = [curve[0].get("threshold_db") for curve in curves(rows).values()]
    for index, threshold in enumerate(thresholds):
        if threshold is not None:
            colour = "0.3" if len(set(thresholds)) == 1 else series_style(index)["color"]
            for axes in figure.axes:
                axes.axvline(threshold, color=colour, **_DASHED)
            legend["analytic rate = code's rate"] = _key(**_DASHED)
    if _reference(panels[0], rows, "outage", _DOTTED):
        legend["analytic outage probability"] = _key(**_DOTTED)
        lowest = min([row["outage"] for row in rows if row.get("outage")], default=1)
        panels[0].set_ylim(bottom=min(panels[0].get_ylim()[0], lowest / 2))
    return figure, legend


def _awgn(rows: Rows) -> tuple[Figure, _Legend]:
    figure, panels, legend = _error_rates(rows, "ser", "VNR (dB)")
    for name, label, style in (
        ("sphere_bound", "sphere bound", _DASHED),
        ("union_bound", "union bound", _DOTTED),
    ):
        if _reference(panels[0], rows, name, style):
            legend[label + (" (truncated)" if name == "union_bound" else "")] = _key(**style)
    return figure, legend


def _means(rows: Rows, name: str, y_label: str) -> tuple[Figure, Axes, _Legend]:
    figure, axes = new_figure()
    for index, curve in enumerate(curves(rows).values()):
        _measured(axes, curve, name, series_style(index))
    axes.set(xlabel="SNR (dB)", ylabel=y_label)
    return figure, axes, {label: _key(**series_style(i)) for i, label in enumerate(curves(rows))}


def _throughput(rows: Rows) -> tuple[Figure, _Legend]:
    figure, axes, legend = _means(rows, "throughput", f"Throughput ({_RATE_AXIS})")
    for name, label, style in (("bound", "analytic rate", _DASHED), ("cutset", "cut-set bound", _DOTTED)):
        _reference(axes, rows, name, style)
        legend[label] = _key(**style)
    axes.set_ylim(bottom=0)
    return figure, legend


def _rates(rows: Rows) -> tuple[Figure, _Legend]:
    sums = {"sum rate" in row["options"] for row in rows}
    figure, axes, legend = _means(
        rows, "rate", "Rate (bits per channel use" + (")" if True in sums else " and user)")
    )
    if charges_shaping(rows):
        axes.set_title("A rate with a code's shaping loss is not that code's throughput", fontsize=9)
    axes.set_ylim(bottom=0)
    return figure, legend


def _gap(rows: Rows) -> tuple[Figure, _Legend]:
    figure, axes = new_figure()
    bars = {label: curve[0] for label, curve in curves(rows).items()}
    rows, places, legend = list(bars.values()), np.arange(len(bars)), {}
    above = np.zeros(len(rows))
    for index, (name, label) in enumerate(
        [("shaping_db", "shaping"), ("coding_db", "coding"), ("rest_db", "rest")]
    ):
        part = _column(rows, name)
        legend[label] = axes.barh(
            places, part, 0.6, np.where(part < 0, 0, above), color=series_style(index)["color"]
        )
        above += np.maximum(part, 0)
    gap = _column(rows, "gap_db")
    spread = [gap - _column(rows, "gap_low"), _column(rows, "gap_high") - gap]
    legend["gap"] = axes.errorbar(gap, places, xerr=spread, fmt="o", color="black", markersize=3, capsize=3)
    axes.set_yticks(places, list(bars), parse_math=False)
    axes.invert_yaxis()
    axes.set_xlabel(f"Gap to the analytic rate at a frame error rate of {rows[0]['target_fer']:g} (dB)")
    return figure, legend


_FIGURES: dict[str, Callable[[Rows], tuple[Figure, _Legend]]] = {
    "ber": _ber,
    "awgn": _awgn,
    "throughput": _throughput,
    "rates": _rates,
    "gap": _gap,
}


def draw(rows: Rows, stem: Path) -> None:
    """Write the figure of rows of one kind as PNG and PDF."""
    figure, legend = _FIGURES[rows[0]["kind"]](rows)
    width = 60 * len(figure.axes)
    figure.suptitle(textwrap.fill("; ".join(shared_traits(rows)), width), fontsize=9, parse_math=False)
    columns = max(1, min(len(legend), (width + 10) // (8 + max(map(len, legend)))))
    box = figure.legend(
        legend.values(),
        ["-"] * len(legend),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=columns,
        frameon=False,
        fontsize=9,
    )
    for text, label in zip(box.get_texts(), legend, strict=True):
        text.set(text=label, parse_math=False)  # a user's name may hold $, or begin with _
    save_figure(figure, stem)
