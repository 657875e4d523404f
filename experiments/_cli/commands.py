"""One function for each command, which turns the parsed options into a call of the Python API."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import channel
import experiments
import lattice
from experiments._cli import inputs, recording
from experiments._output.tables import as_csv, as_json
from experiments._results.record import Row, Rows
from experiments._studies.catalog import report
from experiments._studies.info import constants, constants_table
from experiments._studies.publish import pgfplots_table, publish

_PASSED_ON = (
    "limits",
    "power",
    "k",
    "t",
    "design",
    "decoder",
    "knowledge",
    "estimation_db",
    "sampling",
    "precision",
    "max_errors",
    "max_frames",
    "max_seconds",
    "method",
    "objective",
    "receiver",
    "draws",
    "mean",
    "target_fer",
    "seed",
    "workers",
    "cluster",
    "out",
)


def _keywords(options: Namespace) -> dict[str, Any]:
    """The options that the Python API takes under the same name."""
    given = {name: value for name, value in vars(options).items() if name in _PASSED_ON}
    if sweep := getattr(options, "sweep", None):
        if len(sweep) > 1:
            raise ValueError("--sweep is given twice, but only one parameter can be swept besides the SNR")
        given["sweep"] = dict(sweep)
    return given | {"progress": not options.quiet}


def _channel(options: Namespace) -> Any:
    law = getattr(options, "law", None)
    if options.layout:
        return channel.Layout(
            **options.layout, path_loss=3 if options.path_loss is None else options.path_loss, law=law
        )
    if options.path_loss is not None:
        raise ValueError(
            "--path-loss needs --layout, because it turns the distances between nodes into gains"
        )
    if getattr(options, "fading", None):
        return channel.Fading(*options.fading, law="gaussian" if law is None else law)
    if law is not None:
        raise ValueError("--law needs --fading or --layout; the gains of --gains and --channels do not fade")
    return channel.Gains(*options.gains) if options.gains else inputs.gains_table(options.channels)


def _shaping(options: Namespace) -> lattice.Lattice | None:
    return None if options.shaping is None else inputs.one_lattice(options.shaping)


def _codes(options: Namespace) -> list[lattice.NestedCode]:
    fines, shaping = inputs.lattices(options.lattice), _shaping(options)
    return [lattice.nested(fine, q, shaping=shaping) for fine in fines for q in options.q]


def _ber(options: Namespace) -> list[Row]:
    return experiments.ber(
        options.scheme, _codes(options), _channel(options), options.snr, **_keywords(options)
    )


def _gap(options: Namespace) -> list[Row]:
    return experiments.gap(options.scheme, _codes(options), _channel(options), **_keywords(options))


def _throughput(options: Namespace) -> list[Row]:
    fines, keywords = inputs.lattices(options.lattice), _keywords(options)
    keywords |= {"q": options.q, "shaping": _shaping(options)}
    return experiments.throughput(options.scheme, fines, _channel(options), options.snr, **keywords)


def _awgn(options: Namespace) -> list[Row]:
    return experiments.awgn(inputs.lattices(options.lattice), options.vnr, **_keywords(options))


def _link(options: Namespace) -> list[Row]:
    return experiments.link(_codes(options), ebn0_db=options.ebn0, snr_db=options.snr, **_keywords(options))


def _rates(options: Namespace) -> list[Row]:
    code = None
    if options.lattice is not None:
        q = 4 if options.q is None else options.q
        code = lattice.nested(inputs.one_lattice(options.lattice), q, shaping=_shaping(options))
    elif options.q is not None or options.shaping is not None:
        flag = "--shaping" if options.q is None else "--q"
        raise ValueError(f"{flag} needs --lattice, because it describes a nested code of that lattice")
    return experiments.rates(options.scheme, _channel(options), options.snr, code=code, **_keywords(options))


def _outage(options: Namespace) -> list[Row]:
    return experiments.outage(
        options.scheme, _channel(options), options.snr, options.rate, **_keywords(options)
    )


def _paper(options: Namespace) -> list[Row]:
    from experiments._studies.paper import reproduce

    keywords = _keywords(options)
    return reproduce(keywords.pop("out") or Path("results", "paper"), **keywords)


def _claims_table(rows: Rows) -> str:
    from experiments._studies.paper import claims_table

    return claims_table(rows)


def _plot(options: Namespace) -> list[Row]:
    paper, exports = options.style == "paper", options.export.split(",") if options.export else []
    overlays = [name.strip() for name in options.overlays.split(",")] if options.overlays else None
    if paper or options.y or options.x or exports or overlays:
        return publish(options.folders, options.out, paper, options.y, options.x, exports, overlays)
    return experiments.plot(options.folders, options.out)


def _merge(options: Namespace) -> list[Row]:
    return (
        experiments.merge(options.folders, options.out) if options.out else experiments.load(options.folders)
    )


COMMANDS: dict[str, Callable[[Namespace], list[Row]]] = {
    "ber": _ber,
    "throughput": _throughput,
    "gap": _gap,
    "awgn": _awgn,
    "link": _link,
    "rates": _rates,
    "outage": _outage,
    "paper": _paper,
    "info": lambda options: [constants(one) for text in options.lattices for one in inputs.lattices(text)],
    "plot": _plot,
    "merge": _merge,
    "rerun": recording.rerun,
}


def render(rows: Rows, options: Namespace) -> str:
    """Format the rows for standard output."""
    table = {"info": constants_table, "paper": _claims_table}.get(options.command, report)
    return {"table": table, "csv": as_csv, "json": as_json, "pgfplots": pgfplots_table}[options.format](rows)
