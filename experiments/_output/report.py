"""Rows of results as a table for people to read."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any

from experiments._output.curves import curves, shared_traits
from experiments._output.tables import Rows, aligned
from experiments._results.rows import charges_shaping

_Cell = Callable[[Mapping[str, Any]], str | None]
_MOST_DECIMALS = 8
_SHAPING_NOTE = (
    "A rate with a code's shaping loss is no throughput of that code: its coding loss is not charged.\n"
    "The command throughput measures what the code delivers.\n"
)


def _plain(name: str, style: str = "") -> _Cell:
    def cell(row: Mapping[str, Any]) -> str | None:
        value = row.get(name)
        values = value if isinstance(value, list) else [value]
        return None if value is None else ",".join(format(entry, style) for entry in values)

    return cell


def _telling_apart(low: float, high: float, style: str) -> str:
    """The style, with more decimals if the ends of an interval would look the same."""
    decimals = int(style[1:-1])
    while format(low, style) == format(high, style) and decimals < _MOST_DECIMALS:
        decimals += 1
        style = f".{decimals}{style[-1]}"
    return style


def _estimate(name: str, style: str, stem: str | None = None) -> _Cell:
    def cell(row: Mapping[str, Any]) -> str | None:
        value, low, high = row.get(name), row.get(f"{stem or name}_low"), row.get(f"{stem or name}_high")
        if value is None or low is None or high is None or low == high:
            return _plain(name, style)(row)
        if value == 0 and style.endswith("e"):
            return f"< {high:{style}}"
        shown = _telling_apart(low, high, style)
        return f"{value:{shown}} [{low:{shown}}, {high:{shown}}]"

    return cell


def _lower_or_higher(row: Mapping[str, Any]) -> str | None:
    """The rate of the receivers as simulated, where it is not the paper's."""
    return (
        f"{own:.3f}" if abs((own := row.get("receiver_bound", row["bound"])) - row["bound"]) > 5e-4 else None
    )


def _if_any(name: str) -> _Cell:
    return lambda row: str(row[name]) if row.get(name) else None


_SNR, _FRAMES = {"SNR": _plain("snr_db", "g")}, {"frames": _plain("frames"), "errors": _plain("frame_errors")}
_END = {"unconverged": _if_any("unconverged"), "stop": _plain("stop")}
_COLUMNS: dict[str, dict[str, _Cell]] = {
    "ber": {
        **_SNR,
        "bound": _estimate("bound", ".3f"),
        "receiver": _lower_or_higher,
        **_FRAMES,
        "FER": _estimate("fer", ".2e"),
        "BER": _estimate("ber", ".2e"),
        "outage": _estimate("outage", ".2e"),
        **{step: _plain(f"{step}_errors") for step in ("relay", "direct", "forward", "link")},
        "overload": _plain("overloads"),
        "equation": _plain("equation_errors"),
        **_END,
    },
    "awgn": {
        "VNR": _plain("vnr_db", "g"),
        **_FRAMES,
        "FER": _estimate("fer", ".2e"),
        "SER": _estimate("ser", ".2e"),
        "sphere": _plain("sphere_bound", ".2e"),
        "union": _plain("union_bound", ".2e"),
        **_END,
    },
    "throughput": {
        **_SNR,
        "throughput": _estimate("throughput", ".3f"),
        "bound": _estimate("bound", ".3f"),
        "cut-set": _estimate("cutset", ".3f"),
        "sent": _estimate("rate", ".3f"),
        **_FRAMES,
        "outages": _plain("outages"),
        **_END,
    },
    "rates": {
        "row": _plain("row"),
        **_SNR,
        "rate": _estimate("rate", ".4f"),
        "beta": _plain("beta", ".4f"),
        **{name: _plain(name) for name in ("k", "t", "draws")},
    },
    "gap": {
        "FER": _plain("target_fer", "g"),
        "SNR needed": _estimate("snr_db", ".2f", "snr"),
        "analytic": _plain("threshold_db", ".2f"),
        "gap": _estimate("gap_db", ".2f", "gap"),
        "shaping": _plain("shaping_db", ".2f"),
        "coding": _estimate("coding_db", ".2f", "coding"),
        "rest": _estimate("rest_db", ".2f", "rest"),
    },
}


def _remarks(rows: Rows) -> list[str]:
    first, remarks = rows[0], []
    if first["kind"] in ("ber", "gap"):
        remarks.append(f"rate {first['rate']:.4g}")
    if first["kind"] == "ber":
        remarks.append(f"shaping loss {first['shaping_loss_db']:.2f} dB")
        if first.get("threshold_db") is not None:
            remarks.append(f"the analytic rate reaches the code's at {first['threshold_db']:.2f} dB")
    for row in rows:
        if (crossings := row.get("crossings") or 1) > 1:
            remarks.append(f"the curve crosses the target {crossings} times; this is the last crossing")
    if "exact" in first:
        remarks.append("exact quantizers" if first["exact"] else "quantizer not known to be exact")
    return remarks


def _table(rows: Rows) -> str:
    cells = {title: [cell(row) for row in rows] for title, cell in _COLUMNS[rows[0]["kind"]].items()}
    columns = [[title, *(text or "-" for text in texts)] for title, texts in cells.items() if any(texts)]
    return aligned(list(zip(*columns, strict=True)))


def report(rows: Rows) -> str:
    """A heading and a table for each curve."""
    parts = []
    for _, same_kind in itertools.groupby(rows, lambda row: row["kind"]):
        for curve in curves(list(same_kind)).values():
            heading = [", ".join(shared_traits(curve)), ", ".join(_remarks(curve))]
            parts.append("".join(f"{line}\n" for line in heading if line) + _table(curve))
    text = "\n".join(parts)
    notes = ["SNR, VNR and gaps are in dB; rates are in bits per channel use."]
    if any(key.endswith("_low") for row in rows for key in row):
        notes.append("[a, b] is a 95% interval.")
    if " < " in text:
        notes.append("< is its upper end where no error was seen.")
    return f"{text}\n{' '.join(notes)}\n" + (_SHAPING_NOTE if charges_shaping(rows) else "")
