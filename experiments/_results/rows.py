"""From a point's raw counts to its row of results. This needs only what is stored."""

from collections.abc import Callable, Sequence
from typing import Any

from experiments._engine.point import Counts, Record, digest, without_plan
from experiments._output.tables import Row, Rows
from experiments._results import intervals
from experiments._results.intervals import Estimate

#: Rates are counted in whole steps of 1 / RATE_UNIT bit. The stored format fixes this.
RATE_UNIT = 1 << 32
#: The setting that marks a rough point of the gap's search, which is no result of its own.
SCOUTING = "scouting"
#: In the options of ``rates``, before the name of the code. Stored labels fix these words.
SHAPING_CHARGED = "moduli and shaping loss of"
#: The highest rate of any code (q = 65536), and of one that adaptation chooses (q = 4096).
_LARGEST_RATE, _LARGEST_ADAPTIVE_RATE = 8.0, 6.0
_STEPS = ("relay_errors", "direct_errors", "forward_errors", "link_errors", "overloads", "equation_errors")


def _interval(name: str, values: Estimate) -> Row:
    return dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))


def _frame_errors(counts: Counts) -> Row:
    row = {name: counts[name] for name in ("frames", "frame_errors")}
    return row | _interval("fer", intervals.proportion(counts["frame_errors"], counts["frames"]))


def _burst_errors(counts: Counts, item: str, name: str) -> Row:
    items, errors, frames = counts[f"{item}s"], counts[f"{item}_errors"], counts["frames"]
    rate = intervals.bursts(errors, counts[f"{item}_error_squares"], frames, items // frames)
    return {f"{item}s": items, f"{item}_errors": errors} | _interval(name, rate)


def _average(counts: Counts, name: str) -> float:
    return counts[name] / (counts["frames"] * RATE_UNIT)


def _mean(record: Record, counts: Counts, name: str) -> Estimate:
    """The mean of a rate over varying gains. Unlike fading, a table may hold a rare row unlike all others."""
    method = intervals.smooth_mean if "fading" in record.settings["channel"] else intervals.cautious_mean
    return method(counts[name], counts[f"{name}_squares"], counts["frames"], RATE_UNIT, _LARGEST_RATE)


def _at_most(estimate: Estimate, ceiling: float) -> Estimate:
    value, low, high = estimate
    return intervals.around(value, low, min(high, ceiling))


def _outages(counts: Counts) -> Row:
    outage = intervals.proportion(counts["outages"], counts["frames"])
    return {"outages": counts["outages"]} | _interval("outage", outage)


def _ber(record: Record, counts: Counts) -> Row:
    row = _frame_errors(counts) | _burst_errors(counts, "bit", "ber")
    row |= {name: counts[name] for name in (*_STEPS, "unconverged") if name in counts}
    if "outages" in counts:
        row |= _interval("bound", _mean(record, counts, "bound")) | _outages(counts)
    return row


def _awgn(record: Record, counts: Counts) -> Row:
    return (
        _frame_errors(counts)
        | _burst_errors(counts, "symbol", "ser")
        | {"unconverged": counts["unconverged"]}
    )


def _code_rate(record: Record, counts: Counts) -> float:
    """The rate of a point's one code; the largest of any, if it was never sent and is not stored."""
    if sent_frames := counts["frames"] - counts["outages"]:
        return counts["sent"] / (sent_frames * RATE_UNIT)
    return float(record.labels.get("code_rate", _LARGEST_RATE))


def _mean_of_one_code(record: Record, counts: Counts, name: str) -> Estimate:
    """The mean rate sent or delivered with one code: its rate times a proportion of the frames."""
    lost = counts["outages"] + (counts["frame_errors"] if name == "delivered" else 0)
    _, low, high = intervals.proportion(counts["frames"] - lost, counts["frames"])
    rate = _code_rate(record, counts)
    return intervals.around(_average(counts, name), rate * low, rate * high)


def _throughput_on_fixed_gains(record: Record, counts: Counts) -> Row:
    """Every frame has the same code, or none is sent, so only the decoding is left to chance."""
    throughput = (0.0, 0.0, 0.0) if counts["outages"] else _mean_of_one_code(record, counts, "delivered")
    row = _interval("throughput", throughput) | {name: _average(counts, name) for name in ("bound", "cutset")}
    row |= {"rate": _average(counts, "sent"), "outages": counts["outages"]}
    return row | {"outage": counts["outages"] / counts["frames"]}


def _throughput_on_varying_gains(record: Record, counts: Counts) -> Row:
    cutset = _mean(record, counts, "cutset")
    ceiling = cutset[2]  # no frame is sent above its cut-set bound
    bound = _at_most(_mean(record, counts, "bound"), ceiling)
    if "ladder" in record.settings["code"]:
        mean, ceiling = _mean, min(ceiling, _LARGEST_ADAPTIVE_RATE)
    else:
        mean = _mean_of_one_code
    row = _interval("throughput", _at_most(mean(record, counts, "delivered"), ceiling))
    row |= _interval("bound", bound) | _interval("cutset", cutset)
    return row | _interval("rate", _at_most(mean(record, counts, "sent"), ceiling)) | _outages(counts)


def _throughput(record: Record, counts: Counts) -> Row:
    fixed = "gains" in record.settings["channel"]
    row = (_throughput_on_fixed_gains if fixed else _throughput_on_varying_gains)(record, counts)
    return row | {name: counts[name] for name in ("frames", "frame_errors", "unconverged")}


def _rates(record: Record, counts: Counts) -> Row:
    return _interval("rate", _mean(record, counts, "rate")) | {"draws": counts["frames"]}


_BUILDERS: dict[str, Callable[[Record, Counts], Row]] = {
    "ber": _ber,
    "awgn": _awgn,
    "throughput": _throughput,
    "rates": _rates,
}


def curve_name(kind: str, settings: dict[str, Any]) -> str:
    """The same for exactly those points whose settings differ in the SNR alone."""
    return digest([kind, without_plan(settings) | {"snr_db": None, "vnr_db": None}])[:8]


def charges_shaping(rows: Rows) -> bool:
    """Whether some rows are analytic rates less a code's shaping loss, which look like its throughput."""
    return any(row["kind"] == "rates" and SHAPING_CHARGED in row["options"] for row in rows)


def row_of(record: Record, counts: Counts, seeds: Sequence[int]) -> Row:
    """The point's labels, then what its counts say."""
    if record.kind not in _BUILDERS:
        raise ValueError(f"results of the kind {record.kind!r} come from a newer latticesim; upgrade it")
    row = {"kind": record.kind} | record.labels | _BUILDERS[record.kind](record, counts)
    return row | {"seeds": " ".join(map(str, seeds)), "curve": curve_name(record.kind, record.settings)}
