"""Analytic rates against SNR: for fixed gains, for a table of gains, and their means under fading."""

import dataclasses
import itertools
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from channel._internal import LINKS, ChannelLike, Draw, Model, as_data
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
from experiments._studies.shared import sweeps
from experiments._studies.shared.conduct import (
    as_codes,
    conduct,
    decibels,
    for_each_scheme,
    write_outputs,
)
from experiments._studies.shared.relayed import CUT_SET_NOTE, analytic_schemes, check_coverage, describe
from experiments._studies.shared.revisions import REVISED
from experiments._studies.shared.sampling import new_record, rate_sums
from experiments._studies.shared.study import Study
from lattice import NestedCode
from lattice._kernel.arrays import FieldArray, as_integer
from lattice._kernel.checks import check_flag
from relay import optimize
from relay._internal import choice_columns, decodes_equations, is_within_cut_set

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DEFAULT_DRAWS = 1000
MAX_ROWS = 2_000_000
#: In the column ``options``, before the name of the code. Stored labels fix these words.
_SHAPING_CHARGED = "moduli and shaping loss of"


@dataclasses.dataclass(frozen=True)
class _Sampler:
    arguments: dict[str, Any]

    def __call__(self, key: tuple[Any, ...], frames: int, links: Draw | None, /) -> Counts:
        assert links is not None
        return rate_sums("rate", optimize(gains=links.true.table, **self.arguments).rate)


def _fading_point(record: Record, arguments: dict[str, Any], channels: Model) -> Point:
    """The point whose frames are draws of the gains; ``arguments`` go to ``optimize``."""
    size = 8 if arguments["method"] == "paper" else 4096
    return Point(
        record,
        _Sampler(arguments),
        (size, size),
        channels.draw,
        title="{scheme} {snr_db} dB".format(**record.labels),
    )


def _rows_for_table(labels: Row, arguments: dict[str, Any], gains: FieldArray, numbered: bool) -> list[Row]:
    best = optimize(gains=gains, **arguments)
    columns: dict[str, Any] = {"rate": best.rate.tolist()} | choice_columns(best.beta, best.k, best.t)
    if best.selected is not None:
        columns["selected"] = best.selected.tolist()
    if numbered:
        columns |= {"row": range(1, len(gains) + 1)} | dict(zip(LINKS, as_data(gains.T), strict=True))
    first = {name: labels[name] for name in ("kind", "scheme", "snr_db")}
    return [
        first | dict(zip(columns, values, strict=True)) | labels
        for values in zip(*columns.values(), strict=True)
    ]


def _choices_for(scheme: str, others: list[str], choices: dict[str, Any]) -> dict[str, Any]:
    """An option goes to the schemes that it suits; ``optimize`` refuses one that suits none of them."""
    chosen, receiver = dict(choices), choices["receiver"]
    if not decodes_equations(scheme, receiver):
        chosen["receiver"] = "paper"
        if any(decodes_equations(name, receiver) for name in others):
            chosen |= {"k": None, "t": None, "moduli": None, "second_moment": None}
    if all(decodes_equations(name, receiver) for name in scheme.split("+")):
        chosen["objective"] = "symmetric"  # equations give both users one rate, so the sum is twice that
    if scheme not in ("cof", "cod") and {"cof", "cod"} & set(others) and choices["method"] == "paper":
        chosen["method"] = "exact"
    return chosen


def _revision(scheme: str, choices: dict[str, Any]) -> Row:
    """Marks the points whose rates have been corrected; see ``revisions``."""
    if choices["receiver"] == "lattice" and "cof-bin" in scheme.split("+"):
        return {REVISED: "receiver"}
    is_mixed = len({decodes_equations(name, choices["receiver"]) for name in scheme.split("+")}) > 1
    return (
        {REVISED: "selection"}
        if is_mixed and (choices["second_moment"] or choices["objective"] == "sum")
        else {}
    )


def _words(choices: dict[str, Any], code: NestedCode | None) -> list[str]:
    words = {
        "the paper's algorithm": choices["method"] == "paper",
        "sum rate": choices["objective"] == "sum",
        "lattice receiver": choices["receiver"] == "lattice",
        f"{_SHAPING_CHARGED} {code and code.name} only": choices["moduli"] is not None,
    }
    return [word for word, applies in words.items() if applies]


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
    code: NestedCode | None = None,
    objective: str = "symmetric",
    receiver: str = "paper",
    knowledge: str = "all",
    sweep: sweeps.Sweep | None = None,
    draws: int | None = None,
    mean: bool = False,
    **options: Unpack[RunOptions],
) -> list[Row]:
    """``relay.optimize`` for each scheme and SNR, as rows.

    Args:
        schemes: one name or several.
        channel: a ``Gains``, a ``Fading``, a ``Layout``, or a table of shape ``(rows, 5)``.
        snr_db: P/N in dB, one value or a list.
        limits, method, power, k, t, objective, receiver, knowledge: as in ``relay.optimize``. Each goes to
            the schemes that it suits.
        code: takes this code's shaping loss off the analytic rate, and allows only equations that can be
            solved with its moduli. Its coding loss is not charged, so it delivers less: see ``throughput``.
        draws: channels a point under fading, 1000 by default. The same draws serve every scheme and SNR.
        mean: whether to average over a table, in place of a row for each of its rows.
        sweep, options: as in ``ber``.

    Returns:
        A row for each scheme and SNR, with ``rate``. For one channel it has the chosen ``beta``, ``k`` and
        ``t`` too; under fading, ``rate`` is the mean, with its 95% interval. Rates are in bits per real
        channel use. With the objective ``sum``, compare schemes by ``sum_rate``: the ``rate`` of a scheme
        with equations is still that of each user.

    >>> round(rates("af", [1.3, -0.9, 0.7, 1.6, 2.0], 20, progress=False)[0]["rate"], 4)
    1.8312
    """
    check_options(options)
    check_flag(mean, "mean")
    code = None if code is None else as_codes([code])[0]
    names, snrs = analytic_schemes(schemes), decibels(snr_db, "the SNR")
    given: dict[str, Any] = {"limits": limits, "power": power, "k": k, "t": t, "knowledge": knowledge}
    cases = sweeps.cases(channel, snrs, sweep, averaged=False, **given)
    check_coverage(names, cases[0])
    table = cases[0].model.table
    if draws is not None and table is not None:
        raise ValueError("draws are for fading; fixed gains and tables are evaluated exactly")
    if options.get("cluster") is not None and table is not None:
        raise ValueError("a cluster is for fading; fixed gains and tables are evaluated in this process")
    if not mean and table is not None and len(names) * len(cases) * len(snrs) * len(table) > MAX_ROWS:
        raise ValueError(f"that is more than {MAX_ROWS} rows; ask for the mean, or use relay.optimize")
    choices: dict[str, Any] = {"method": method, "objective": objective, "receiver": receiver, "k": k, "t": t}
    choices["moduli"] = None if code is None else np.unique(code.moduli).tolist()
    choices["second_moment"] = None if code is None else float(f"{code.coarse.second_moment:.10g}")

    def points_of(scheme: str) -> list[tuple[Record, dict[str, Any], Model]]:
        chosen, found = _choices_for(scheme, names, choices), []
        for case, snr in itertools.product(cases, snrs):
            fixed = {name: None for name in ("k", "t") if chosen[name] is None}
            operation = dataclasses.replace(case.operation, snr_db=snr, **fixed)  # type: ignore[arg-type]
            settings, place = describe(scheme, case.model, operation)
            settings = chosen | settings
            arguments = {name: value for name, value in settings.items() if name != "channel"}
            arguments |= {"k": operation.k, "t": operation.t}
            no_gains = np.empty((0, 5), complex if case.model.is_complex else float)
            optimize(gains=no_gains, **arguments)  # refuses bad options before any work
            place["options"] = "; ".join(filter(None, [place["options"], *_words(chosen, code)]))
            labels = {"scheme": scheme, "snr_db": snr} | place | case.labels | _revision(scheme, chosen)
            found.append(
                (new_record("rates", settings | _revision(scheme, chosen), labels), arguments, case.model)
            )
        return found

    points = list(itertools.chain(*for_each_scheme(names, str, points_of)))
    study = dataclasses.replace(STUDY, completed=_with_sum_rates) if objective == "sum" else STUDY

    if table is None:
        stop = Limits(None, as_integer(DEFAULT_DRAWS if draws is None else draws, "draws", 1, 10**12), None)
        return conduct(study, [(_fading_point(*point), stop) for point in points], options)

    rows, means = [], []
    with progress_bar(len(points), options.get("progress", True)) as bar:
        for record, arguments, model in points:
            assert model.table is not None
            labels = {"kind": "rates"} | record.labels | {"curve": curve_name("rates", record.settings)}
            labels = sweeps.along(labels, record, record.labels.get("sweep"))
            if mean:
                average = float(optimize(gains=model.table, **arguments).rate.mean())
            else:
                rows += _rows_for_table(labels, arguments, model.table, numbered=not model.fixed)
                average = float(np.mean([row["rate"] for row in rows[-len(table) :]]))
            means.append(labels | {"rate": average, "draws": len(table)})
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
    """The rows with the column ``sum_rate``, which has one unit for all schemes."""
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
    """Whether some rates are less a code's shaping loss, and so look like its throughput."""
    return any(_SHAPING_CHARGED in row["options"] for row in rows)


def _passes_cut_set(rows: Rows) -> bool:
    """Whether the cut-set bound stands beside a scheme that it does not bind."""
    schemes = {row.get("scheme", "") for row in rows}
    return "cutset" in schemes and not all(map(is_within_cut_set, schemes))


def _notes(rows: Rows) -> list[str]:
    notes = [CUT_SET_NOTE] if _passes_cut_set(rows) else []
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


def _panel(axes: "Axes", curves: Curves) -> Legend:
    if _main_column(curves.rows) == "sum_rate":
        legend = panels.measured(axes, curves, "sum_rate", "Sum rate (bits per real channel use)")
    else:
        legend = panels.measured(axes, curves, "rate", "Rate (bits per real channel use and user)")
    warnings = [CUT_SET_NOTE] if _passes_cut_set(curves.rows) else []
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
