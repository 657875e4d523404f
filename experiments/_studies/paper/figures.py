"""The figures and their tables. A figure has one panel for each reading of its caption."""

import functools
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from channel._internal import RELAY_CHANNEL
from experiments._output.saving import Writer, figure_writers
from experiments._output.style import drawing, new_figure, series_style
from experiments._output.tables import write_csv
from experiments._results.record import Row
from experiments._studies.paper.measure import Measurements, mean_and_margin
from experiments._studies.paper.settings import (
    FADING,
    FIGURE_8_SNR_DB,
    FIXED,
    FULL,
    JUDGED_SNR_DB,
    MEAN,
    SNR_DB,
)
from lattice._kernel.arrays import FloatArray

#: A scheme keeps its colour and marker from figure to figure.
_SCHEMES = ("cof", "cod", "af", "df", "cf", "st-cod")
_ITERATIONS = np.arange(13)
_FIGURE_8_STYLES = {
    "Algorithm A": series_style(0),
    "exhaustive integer search": series_style(1) | {"marker": "", "linestyle": "--"},
    "global optimum": series_style(2) | {"marker": ""},
}


class _Series(NamedTuple):
    """``draws`` has shape ``(points, draws)``, and ``fixed`` has shape ``(points, 1)``."""

    name: str
    draws: FloatArray
    fixed: FloatArray
    style: dict[str, Any]


def _table(column: str, points: FloatArray, series: list[_Series]) -> list[Row]:
    rows = []
    for one in series:
        mean, margin = mean_and_margin(one.draws)
        rows += [
            {
                "curve": one.name,
                column: point,
                "rate": float(mean[i]),
                "rate_low": float(mean[i] - margin[i]),
                "rate_high": float(mean[i] + margin[i]),
                "draws": one.draws.shape[1],
                "rate_fixed": one.fixed[i].item(),
            }
            for i, point in enumerate(points.tolist())
        ]
    return rows


def _panels(title: str, label: str, points: FloatArray, series: list[_Series]) -> Figure:
    figure, (left, right) = new_figure(columns=2)
    right.sharey(left)
    for one in series:
        mean, margin = mean_and_margin(one.draws)
        left.plot(points, mean, label=one.name, **one.style)
        left.fill_between(points, mean - margin, mean + margin, color=one.style["color"], alpha=0.15, lw=0)
        right.plot(points, one.fixed[:, 0], **one.style)
    left.set_title(MEAN, fontsize="medium")
    right.set_title(f"{FIXED}, equal to the standard deviations", fontsize="medium")
    left.set_ylabel("symmetric rate (bits per real channel use)")
    for panel in left, right:
        panel.set(xlabel=label, xlim=(points[0], points[-1]))
    left.legend(fontsize="small")
    figure.suptitle(title, fontsize="medium")
    return figure


def _title(number: int) -> str:
    variances = ", ".join(f"{link} {getattr(FADING[number], link):g}" for link in RELAY_CHANNEL.names)
    return f"Figure {number}: variances {variances} dB"


def _curve_style(curve: str, position: int, count: int) -> dict[str, Any]:
    """Return the style of a curve. Markers are staggered, since several curves nearly coincide."""
    style = series_style(_SCHEMES.index(curve.removesuffix(FULL))) | {"markevery": (position, count)}
    return style | ({"linestyle": "--", "markerfacecolor": "white"} if curve.endswith(FULL) else {})


def rate_figure(number: int, mean: Measurements, fixed: Measurements) -> tuple[Figure, list[Row]]:
    """One of Figures 2 to 7, and its table."""
    curves = mean.curves[number]
    series = [
        _Series(name, curves[name], fixed.curves[number][name], _curve_style(name, i, len(curves)))
        for i, name in enumerate(curves)
    ]
    label = f"P/N (dB); claims are judged from {JUDGED_SNR_DB[0]:g} dB up"
    figure = _panels(_title(number), label, SNR_DB, series)
    for panel in figure.axes:
        panel.axvspan(SNR_DB[0], JUDGED_SNR_DB[0], color="0.95", zorder=0)
    return figure, _table("snr_db", SNR_DB, series)


def _by_iteration(data: Measurements) -> list[FloatArray]:
    """The lines of Figure 8, in the order of their styles."""
    trial = data.trials["cof", 8, FIGURE_8_SNR_DB]
    algorithm = np.array([trial.after(int(iteration)) for iteration in _ITERATIONS])
    return [algorithm, *(np.broadcast_to(rate, algorithm.shape) for rate in (data.exhaustive, trial.optimum))]


def convergence_figure(mean: Measurements, fixed: Measurements) -> tuple[Figure, list[Row]]:
    """Figure 8, and its table."""
    lines = zip(_FIGURE_8_STYLES, _by_iteration(mean), _by_iteration(fixed), strict=True)
    series = [_Series(name, draws, one, _FIGURE_8_STYLES[name]) for name, draws, one in lines]
    title = f"{_title(8)}; SNR {FIGURE_8_SNR_DB:g} dB"
    points: Any = _ITERATIONS
    figure = _panels(title, "iteration (0: the best equations at full power)", points, series)
    return figure, _table("iteration", points, series)


def _itself(figure: Figure) -> Figure:
    return figure


def figure_files(out: Path, mean: Measurements, fixed: Measurements) -> list[Writer]:
    """Return writers for ``figure2`` to ``figure8`` as CSV, PNG and PDF. Bands are 95% intervals."""
    with drawing():
        figures = {number: rate_figure(number, mean, fixed) for number in mean.curves}
        figures[8] = convergence_figure(mean, fixed)
    writers: list[Writer] = []
    for number, (figure, rows) in figures.items():
        writers.append(functools.partial(write_csv, out / f"figure{number}.csv", rows))
        writers += figure_writers(functools.partial(_itself, figure), out / f"figure{number}")
    return writers
