"""Analytic rates against SNR: for fixed gains, for a table of gains, and their means under fading."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from channel import Fading
from channel._internal import LINKS
from experiments._engine.run import RunOptions, check_options, progress_bar
from experiments._output.tables import Row
from experiments._results.rows import SHAPING_CHARGED, curve_name
from experiments._results.tally import Limits
from experiments._studies.shared.conduct import conduct, decibels, several, write_outputs
from experiments._studies.shared.rate_points import rate_point
from experiments._studies.shared.relayed import describe
from experiments._studies.shared.sampling import as_model, new_record
from experiments._studies.shared.simulations import as_codes
from lattice import NestedCode
from lattice._kernel.arrays import FloatArray, as_integer
from lattice._kernel.checks import check_flag
from relay import optimize
from relay._internal import as_operation, decodes_equations

DEFAULT_DRAWS = 1000
MAX_ROWS = 2_000_000


def _rows_for_table(labels: Row, arguments: dict[str, Any], gains: FloatArray, numbered: bool) -> list[Row]:
    best = optimize(gains=gains, **arguments)
    choices = {name: getattr(best, name) for name in ("rate", "beta", "k", "t")}
    columns = {
        name: [None] * len(gains) if values is None else values.tolist() for name, values in choices.items()
    }
    if numbered:
        columns |= {"row": range(1, len(gains) + 1)} | dict(zip(LINKS, gains.T.tolist(), strict=True))
    first = {name: labels[name] for name in ("kind", "scheme", "snr_db")}
    return [
        first | dict(zip(columns, values, strict=True)) | labels
        for values in zip(*columns.values(), strict=True)
    ]


def _choices_for(scheme: str, others: list[str], choices: dict[str, Any]) -> dict[str, Any]:
    """An option goes to the schemes that it suits; ``optimize`` refuses one that suits none of them."""
    chosen, receiver = dict(choices), choices["receiver"]
    if not decodes_equations(scheme, receiver) and any(decodes_equations(name, receiver) for name in others):
        chosen |= {"k": None, "t": None, "moduli": None, "second_moment": None, "receiver": "paper"}
    if scheme not in ("cof", "cod") and {"cof", "cod"} & set(others) and choices["method"] == "paper":
        chosen["method"] = "exact"
    return chosen


def _words(choices: dict[str, Any], code: NestedCode | None) -> list[str]:
    words = {
        "the paper's algorithm": choices["method"] == "paper",
        "sum rate": choices["objective"] == "sum",
        "lattice receiver": choices["receiver"] == "lattice",
        f"{SHAPING_CHARGED} {code and code.name} only": choices["moduli"] is not None,
    }
    return [word for word, applies in words.items() if applies]


def rates(
    schemes: str | Iterable[str],
    channel: Fading | ArrayLike,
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
    draws: int | None = None,
    mean: bool = False,
    **options: Unpack[RunOptions],
) -> list[Row]:
    """``relay.optimize`` for each scheme and SNR, as rows.

    Fixed gains give the chosen powers and equations too. A table gives a row for each of its rows, or with
    ``mean`` their average. Fading gives the mean over ``draws`` channels with its interval, the same draws
    serving every scheme and SNR.

    ``code`` takes that code's shaping loss off the analytic rate, and allows only equations that can be
    solved with its moduli. Its coding loss is not charged, so it delivers less: see ``throughput``.

    >>> round(rates("af", [1.3, -0.9, 0.7, 1.6, 2.0], 20, progress=False)[0]["rate"], 4)
    1.8312
    """
    check_options(options)
    check_flag(mean, "mean")
    code = None if code is None else as_codes([code])[0]
    names, snrs, channels = (
        several(schemes, "scheme"),
        decibels(snr_db, "the SNR"),
        as_model(channel, averaged=False),
    )
    table = channels.table
    if draws is not None and table is not None:
        raise ValueError("draws are for fading; fixed gains and tables are evaluated exactly")
    if options.get("cluster") is not None and table is not None:
        raise ValueError("a cluster is for fading; fixed gains and tables are evaluated in this process")
    if not mean and table is not None and len(names) * len(snrs) * len(table) > MAX_ROWS:
        raise ValueError(f"that is more than {MAX_ROWS} rows; ask for the mean, or use relay.optimize")
    choices: dict[str, Any] = {"method": method, "objective": objective, "receiver": receiver, "k": k, "t": t}
    choices["moduli"] = None if code is None else np.unique(code.moduli).tolist()
    choices["second_moment"] = None if code is None else float(f"{code.coarse.second_moment:.10g}")

    points = []
    for scheme in names:
        chosen = _choices_for(scheme, names, choices)
        for snr in snrs:
            operation = as_operation(snr, limits, power, chosen["k"], chosen["t"])
            settings, place = describe(scheme, channels, operation)
            settings = chosen | settings
            arguments = {name: value for name, value in settings.items() if name != "channel"}
            optimize(gains=np.empty((0, 5)), **arguments)  # refuses bad options before any work
            place["options"] = "; ".join(filter(None, [place["options"], *_words(chosen, code)]))
            points.append(
                (new_record("rates", settings, {"scheme": scheme, "snr_db": snr} | place), arguments)
            )

    if table is None:
        stop = Limits(None, as_integer(DEFAULT_DRAWS if draws is None else draws, "draws", 1, 10**12), None)
        return conduct(
            [(rate_point(record, arguments, channels), stop) for record, arguments in points], options
        )

    rows, means = [], []
    with progress_bar(len(points), options.get("progress", True)) as bar:
        for record, arguments in points:
            labels = {"kind": "rates"} | record.labels | {"curve": curve_name("rates", record.settings)}
            if mean:
                average = float(optimize(gains=table, **arguments).rate.mean())
            else:
                rows += _rows_for_table(labels, arguments, table, numbered=not channels.shared)
                average = float(np.mean([row["rate"] for row in rows[-len(table) :]]))
            means.append(labels | {"rate": average, "draws": len(table)})
            bar.update()
    if (out := options.get("out")) is not None:
        write_outputs(rows or means, Path(out) / "rates", drawn=means)
    return rows or means
