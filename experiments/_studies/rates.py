"""Analytic rates against SNR: for fixed gains, for a table of gains, and their means under fading."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from channel._internal import ChannelLike, Draw
from experiments._engine.point import Point
from experiments._engine.run import RunOptions, check_options, progress_bar
from experiments._output import cells, panels
from experiments._output.curves import Curves
from experiments._output.rows import RowList
from experiments._output.view import Legend
from experiments._results import estimates
from experiments._results.record import Counts, Record, Row, Rows, curve_name
from experiments._results.tally import Limits
from experiments._studies.recording.calls import recorded
from experiments._studies.shared import relayed, sweeps
from experiments._studies.shared.revisions import revised
from experiments._studies.shared.run_study import (
    as_codes,
    decibels,
    run_study,
    write_outputs,
)
from experiments._studies.shared.sampling import new_record, rate_sums
from experiments._studies.shared.study import Study
from lattice import NestedCode
from lattice._kernel.arrays import FieldArray, as_integer
from lattice._kernel.checks import as_data, check_flag
from relay._internal import Analysis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DEFAULT_DRAWS = 1000
MAX_ROWS = 2_000_000
#: In the column ``options``, before the name of the code. Stored labels fix these words.
_SHAPING_CHARGED = "moduli and shaping loss of"


@dataclasses.dataclass(frozen=True)
class _Sampler:
    analysis: Analysis

    def __call__(self, key: tuple[Any, ...], frames: int, links: Draw, /) -> Counts:
        return rate_sums("rate", self.analysis.optimum(links.true.table).rate)


def _record(analysis: Analysis, code: NestedCode | None) -> Record:
    scenario, revision = analysis.scenario, revised(analysis.revision)
    own = ("method", "objective", "receiver", "moduli", "second_moment")
    settings = {name: getattr(scenario, name) for name in own} | scenario.settings(scenario.analytic)
    words = {
        "the paper's algorithm": scenario.method == "paper",
        "sum rate": scenario.objective == "sum",
        "lattice receiver": scenario.receiver == "lattice" and scenario.receiver_is_named,
        f"{_SHAPING_CHARGED} {code and code.name} only": scenario.moduli is not None,
    }
    labels = {"scheme": scenario.analytic, "snr_db": scenario.snr_db}
    labels |= scenario.labels(after="; ".join(word for word, applies in words.items() if applies))
    return new_record("rates", settings | revision, labels | revision)


def _fading_point(record: Record, analysis: Analysis) -> Point:
    """The point whose frames are draws of the gains."""
    size, title = (
        8 if analysis.scenario.method == "paper" else 4096,
        "{scheme} {snr_db} dB".format(**record.labels),
    )
    return Point(record, _Sampler(analysis), (size, size), analysis.scenario.model.draw, title=title)


def _rows_for_table(labels: Row, analysis: Analysis, gains: FieldArray) -> list[Row]:
    model, columns = analysis.scenario.model, analysis.columns(gains)
    if not model.fixed:
        columns["row"] = list(range(1, len(gains) + 1))
        columns |= dict(zip(model.network.names, as_data(gains.T), strict=True))
    first = {name: labels[name] for name in ("kind", "scheme", "snr_db")}
    return [
        first | dict(zip(columns, values, strict=True)) | labels
        for values in zip(*columns.values(), strict=True)
    ]


@recorded
def rates(
    schemes: str | Iterable[str],
    channel: ChannelLike,
    snr_db: ArrayLike,
    *,
    limits: ArrayLike | None = None,
    method: str = "exact",
    power: str = "optimal",
    k: ArrayLike | None = None,
    t: ArrayLike | None = None,
    decoder: str | Iterable[str] | None = None,
    code: NestedCode | None = None,
    objective: str = "symmetric",
    receiver: str = "paper",
    knowledge: str = "all",
    sweep: sweeps.Sweep | None = None,
    draws: int | None = None,
    mean: bool = False,
    **options: Unpack[RunOptions],
) -> list[Row]:
    """Compute the analytic rate of each scheme at each SNR, with ``relay.optimize``.

    An option such as ``k`` or ``method`` is passed only to the schemes to which it applies.

    Args:
        schemes: one name of a scheme of ``relay.optimize``, such as ``"cof"``, or a list of names.
        channel: a ``Gains``, a ``Fading``, a ``Layout``, or a table of gains of shape ``(rows, 5)``.
        snr_db: the SNR P/N in dB, as one value or a list.
        limits: the power limits of user a, user b and the relay, as multiples of P. By default all are 1.
        method: ``"exact"`` finds the global optimum, and ``"paper"`` runs the paper's iterative algorithms.
        power: ``"optimal"`` optimizes the transmit powers, and ``"full"`` makes every node send at its limit.
        k: fixes the two integer coefficients of the equation that the relay forwards. By default they are
            optimized.
        t: fixes the two integer coefficients of the equation that the destination decodes from the users'
            signals. By default they are optimized.
        code: a nested code. Its shaping loss is taken off the analytic rate, and only equations that can be
            solved with its moduli are allowed. Its coding loss is not counted, so the code delivers less than
            this rate. ``throughput`` measures what it delivers.
        objective: ``"symmetric"`` maximizes the rate that both users share, and ``"sum"`` maximizes the sum
            rate.
        receiver: ``"paper"`` gives the paper's rates, and ``"lattice"`` gives the rates of the receivers that
            are simulated.
        decoder: one decoder or several: ``"integer-forcing"``, ``"successive"``, ``"zf"``, ``"mmse"`` or
            ``"joint"``. It serves the receiver that wants both messages in ``af``, ``direct``, ``cod`` and
            ``df``. By default the rates are the paper's.
        knowledge: which nodes know the gains: ``"all"``, or only the ``"receivers"``. With ``"receivers"``,
            every node sends at full power.
        sweep: a parameter to vary besides the SNR, as ``{name: values}``. The rows get a column of that name.
            The name is a link (``ar``, ``br``, ``ad``, ``bd``, ``rd``), a power limit (``limit_a``,
            ``limit_b``, ``limit_r``) or a coordinate of the relay (``relay_x``, ``relay_y``).
        draws: the number of channels drawn for each point under fading, 1000 by default. Every scheme and SNR
            uses the same draws.
        mean: for a table of gains, whether to return the mean rate instead of a row for each channel.
        options: ``seed`` (0 by default) fixes the random numbers. ``workers``, ``executor`` or ``cluster``
            says where the batches run, which does not affect the counts. ``out`` is a folder in which the run
            is stored, resumed and drawn. ``progress=False`` hides the progress bar.

    Returns:
        A row for each scheme and SNR, with ``rate`` in bits per real channel use. For one channel, the row
        also has the chosen ``beta``, ``k`` and ``t``. Under fading, ``rate`` is the mean, with its 95%
        interval. With the objective ``"sum"``, compare schemes by ``sum_rate``, because the ``rate`` of a
        scheme that decodes equations is still the rate of each user.

    >>> round(rates("af", [1.3, -0.9, 0.7, 1.6, 2.0], 20, progress=False)[0]["rate"], 4)
    1.8312
    """
    check_options(options)
    check_flag(mean, "mean")
    code = None if code is None else as_codes([code])[0]
    choices: dict[str, Any] = {"power": power, "k": k, "t": t, "knowledge": knowledge}
    choices |= {"method": method, "objective": objective, "receiver": receiver}
    if code is not None:
        choices["moduli"] = np.unique(code.moduli).tolist()
        choices["second_moment"] = float(f"{code.coarse.second_moment:.10g}")
    snrs = decibels(snr_db, "the SNR")
    curves = relayed.analyses(
        schemes,
        sweeps.scenarios(channel, snrs, sweep, limits=limits, averaged=False, **choices),
        "rates",
        decoder,
    )
    table = curves[0].scenario.model.table
    if draws is not None and table is not None:
        raise ValueError("draws are for fading; fixed gains and tables are evaluated exactly")
    if options.get("cluster") is not None and table is not None:
        raise ValueError("a cluster is for fading; fixed gains and tables are evaluated in this process")
    if not mean and table is not None and len(curves) * len(snrs) * len(table) > MAX_ROWS:
        raise ValueError(f"that is more than {MAX_ROWS} rows; ask for the mean, or use relay.optimize")
    points = [
        (_record(analysis, code), analysis) for analysis in (one.at(snr) for one in curves for snr in snrs)
    ]
    study = dataclasses.replace(STUDY, completed=_with_sum_rates) if objective == "sum" else STUDY

    if table is None:
        stop = Limits(None, as_integer(DEFAULT_DRAWS if draws is None else draws, "draws", 1, 10**12), None)
        return run_study(study, [(_fading_point(*point), stop) for point in points], options)

    rows, means = [], []
    with progress_bar(len(points), options.get("progress", True)) as bar:
        for record, analysis in points:
            gains = analysis.scenario.model.table
            assert gains is not None
            labels = {"kind": "rates"} | record.labels | {"curve": curve_name("rates", record.settings)}
            labels = sweeps.along(labels, record, record.labels.get("sweep"))
            if mean:
                average = float(analysis.optimum(gains).rate.mean())
            else:
                rows += _rows_for_table(labels, analysis, gains)
                average = float(np.mean([row["rate"] for row in rows[-len(gains) :]]))
            means.append(labels | {"rate": average, "draws": len(gains)})
            bar.update()
    rows, means = study.completed(rows), study.completed(means)
    if (out := options.get("out")) is not None:
        write_outputs(STUDY, rows or means, Path(os.path.expanduser(out), "rates"), drawn=means)
    return RowList(rows or means)


def _estimates(record: Record, counts: Counts) -> Row:
    rate = estimates.mean_rate(record, counts, "rate")
    return estimates.with_interval("rate", rate) | {"draws": counts["frames"]}


def _is_sum(row: Mapping[str, Any]) -> bool:
    """Whether the row's ``rate`` is that of both users together."""
    return "sum rate" in row.get("options", "")


def _with_sum_rates(rows: list[Row]) -> list[Row]:
    """Add the column ``sum_rate``. A scheme that gives both users the same rate gets twice that rate."""
    names = ("rate", "rate_low", "rate_high")
    return [
        row | {f"sum_{name}": row[name] * (1 if _is_sum(row) else 2) for name in names if name in row}
        for row in rows
    ]


def _completed(rows: list[Row]) -> list[Row]:
    return _with_sum_rates(rows) if any(_is_sum(row) or "sum_rate" in row for row in rows) else rows


def _main_column(rows: Rows) -> str:
    return "sum_rate" if all("sum_rate" in row for row in rows) else "rate"


def _columns(rows: Rows) -> cells.Columns:
    return {
        "row": cells.plain("row"),
        "SNR": cells.plain("snr_db", "g"),
        _main_column(rows).replace("_", " "): cells.estimate(_main_column(rows), ".4f"),
        "beta": cells.plain("beta", ".4f"),
        "phase": cells.plain("phase", ".4f"),
        **{name: cells.plain(name) for name in ("k", "t", "selected", "draws")},
    }


def _charges_shaping(rows: Rows) -> bool:
    """Whether some rates include a code's shaping loss, and so could be mistaken for its throughput."""
    return any(_SHAPING_CHARGED in row.get("options", "") for row in rows)


def _cut_set_notes(rows: Rows) -> list[str]:
    """Return a note if the cut-set bound is shown beside a scheme to which it does not apply."""
    schemes = dict.fromkeys(row.get("scheme", "") for row in rows)
    names = relayed.beyond_cut_set(schemes)
    return [relayed.cut_set_note(names)] if names and "cutset" in schemes else []


def _notes(rows: Rows) -> list[str]:
    notes = _cut_set_notes(rows)
    if _main_column(rows) == "sum_rate" and not all(map(_is_sum, rows)):
        notes.append(
            'A scheme not marked "sum rate" gives both users the same rate, so its sum is twice that.'
        )
    if not _charges_shaping(rows):
        return notes
    return [
        *notes,
        "A rate with a code's shaping loss is no throughput of that code: its coding loss is not charged.",
        "The command throughput measures what the code delivers.",
    ]


def _panel(axes: Axes, curves: Curves) -> Legend:
    if _main_column(curves.rows) == "sum_rate":
        legend = panels.measured(axes, curves, "sum_rate", "Sum rate (bits per real channel use)")
    else:
        legend = panels.measured(axes, curves, "rate", "Rate (bits per real channel use and user)")
    warnings = _cut_set_notes(curves.rows)
    if _charges_shaping(curves.rows):
        warnings.append("A rate with a code's shaping loss is not that code's throughput")
    if warnings:
        axes.set_title("\n".join(warnings), fontsize=9)
    axes.set_ylim(bottom=0)
    return legend


STUDY = Study(
    kind="rates",
    function=rates,
    estimates=_estimates,
    parameters=sweeps.parameters,
    columns=_columns,
    completed=_completed,
    notes=_notes,
    panels=lambda rows: {_main_column(rows): _panel},
)
