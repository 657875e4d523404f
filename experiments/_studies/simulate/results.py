"""What a trial returns: its checks, its sums over a batch, and the columns that the sums give."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from experiments._results import estimates, intervals, reals
from experiments._results.record import Counts, Record, Row

_SQUARES = ".squares"  # no name of the user's has a dot
_COUNT_ENDINGS = ("", "_rate", "_rate_low", "_rate_high")
_REAL_ENDINGS = ("", "_low", "_high")
OWN_COLUMNS = (
    *("kind", "trial", "parameters", "marks", "seeds", "curve", "stop"),
    *("frames", "frame_errors", "fer", "fer_low", "fer_high"),
)


def _as_array(subject: str, values: ArrayLike, frames: int) -> NDArray[Any]:
    if np.ma.is_masked(values):
        raise ValueError(f"{subject} has masked entries; give a value for every frame")
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{subject} is ragged; it must have one entry for each frame") from None
    if array.shape != (frames,):
        raise ValueError(f"{subject} must have shape ({frames},), an entry for each frame, not {array.shape}")
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{subject} must be booleans, integers or floats, not {array.dtype}")
    return array


def _count_sums(subject: str, name: str, array: NDArray[Any]) -> Counts:
    """The sum of a count over the frames, and the sum of its squares."""
    if array.min() < 0:
        raise ValueError(f"{subject} has the negative count {array.min()}; return floats for a signed result")
    if name == "frame_errors" and array.max() > 1:
        raise ValueError(f"{subject} must be 0 or 1 for each frame, not {array.max()}; compare it with 0")
    distinct, times = np.unique(array, return_counts=True)
    pairs = list(zip(map(int, distinct), times.tolist(), strict=True))  # Python's integers cannot overflow
    return {
        name: sum(value * number for value, number in pairs),
        name + _SQUARES: sum(value * value * number for value, number in pairs),
    }


def _real_sums(subject: str, name: str, array: NDArray[Any]) -> Counts:
    if name == "frame_errors":
        raise TypeError(
            f"{subject} must be booleans or integers, not {array.dtype}; a count is never rounded"
        )
    with np.errstate(over="ignore"):
        values = array.astype(np.float64)
    if (bad := values[~np.isfinite(values)]).size:
        raise ValueError(f"{subject} is {bad[0]} in a frame, so it has no mean; every value must be finite")
    return reals.sums(name, values)


def batch_sums(trial: str, returned: object, frames: int, parameters: Collection[str]) -> Counts:
    """The sums of all that the trial of this name returned for one batch."""
    if not isinstance(returned, Mapping):
        raise TypeError(f"{trial} must return a dict of arrays, not {type(returned).__name__}")
    if not returned:
        raise ValueError(f"{trial} returned an empty dict; return at least one result")
    counts: Counts = {}
    taken = {*OWN_COLUMNS, *parameters}
    for name, values in returned.items():
        if not isinstance(name, str) or not name.isidentifier():
            raise ValueError(f"{trial} returned the name {name!r}; name a result with letters, digits and _")
        subject = f"{name!r} from {trial}"
        array = _as_array(subject, values, frames)
        is_real = array.dtype.kind == "f"
        columns = {name + ending for ending in (_REAL_ENDINGS if is_real else _COUNT_ENDINGS)}
        if name != "frame_errors":
            if clash := columns & taken:
                raise ValueError(
                    f"{trial} returned {name!r}, but {min(clash)!r} is a column already; rename it"
                )
            taken |= columns
        counts |= (_real_sums if is_real else _count_sums)(subject, name, array)
    return counts


def estimates_of(record: Record, counts: Counts) -> Row:
    """The columns that a point's sums give."""
    frames = counts["frames"]
    row = estimates.frame_errors(counts) if "frame_errors" in counts else {"frames": frames}
    for name, total in counts.items():
        if name + _SQUARES in counts and name != "frame_errors":
            squares = counts[name + _SQUARES]
            if total == squares:  # no frame counted more than 1
                rate = intervals.proportion(total, frames)
            else:
                rate = intervals.conservative_mean(total, squares, frames, unit=1, largest=1)
            row |= {name: total} | estimates.with_interval(f"{name}_rate", rate)
    for name in reals.names(counts):
        row |= {name + end: value for end, value in zip(_REAL_ENDINGS, reals.mean(counts, name), strict=True)}
    return row
