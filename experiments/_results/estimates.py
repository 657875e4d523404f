"""Turning raw counts into the estimates that several studies report."""

from experiments._results import intervals
from experiments._results.intervals import Estimate
from experiments._results.record import Counts, Record, Row

#: Rates are counted in whole steps of 1 / RATE_UNIT bit. The stored format fixes this.
RATE_UNIT = 1 << 32
#: The highest rate of any code (q = 65536).
LARGEST_RATE = 8.0


def with_interval(name: str, values: Estimate) -> Row:
    """The columns ``name``, ``name_low`` and ``name_high``."""
    return dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))


def frame_errors(counts: Counts) -> Row:
    """Return the columns ``frames``, ``frame_errors``, and ``fer`` with its interval."""
    row = {name: counts[name] for name in ("frames", "frame_errors")}
    return row | with_interval("fer", intervals.proportion(counts["frame_errors"], counts["frames"]))


def burst_errors(counts: Counts, item: str, name: str) -> Row:
    """Return the columns for bit or symbol errors. ``item`` says which, and ``name`` names their rate."""
    items, errors, frames = counts[f"{item}s"], counts[f"{item}_errors"], counts["frames"]
    rate = intervals.bursts(errors, counts[f"{item}_error_squares"], frames, items // frames)
    return {f"{item}s": items, f"{item}_errors": errors} | with_interval(name, rate)


def outages(counts: Counts) -> Row:
    """Return the number of frames in outage, and the outage probability with its interval."""
    outage = intervals.proportion(counts["outages"], counts["frames"])
    return {"outages": counts["outages"]} | with_interval("outage", outage)


def mean_rate(record: Record, counts: Counts, name: str) -> Estimate:
    """Estimate the mean of a rate over varying gains.

    A table of gains gets the conservative interval, because it may hold a rare row unlike all the others.
    """
    method = intervals.smooth_mean if "fading" in record.settings["channel"] else intervals.conservative_mean
    return method(counts[name], counts[f"{name}_squares"], counts["frames"], RATE_UNIT, LARGEST_RATE)
