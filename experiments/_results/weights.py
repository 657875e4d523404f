"""The weights of importance sampling, summed exactly as integers, and the error rates that they give."""

import math
import re
from collections.abc import Iterable

from scipy.special import gammaincinv

from experiments._results.intervals import Estimate, around, proportion
from experiments._results.record import Counts

#: Weights are counted in whole steps of 2⁻²⁵⁶. The stored format fixes this.
_UNIT_BITS = 256
_POWERS = (1, 2, 3, 4)
#: If one frame has more than this fraction of the total weight, frames not yet drawn could have far more.
_LARGEST_SHARE = 0.05
#: The same limit for the frames aimed at one decoding step. A step is checked unless its weight would be
#: below the total even when multiplied by ``_UNSEEN``.
_LARGEST_IN_A_STEP, _UNSEEN = 0.2, 10_000


def sums(name: str, weights: Iterable[float]) -> Counts:
    """The sums of the first four powers of the weights."""
    steps = [int(math.ldexp(weight, _UNIT_BITS)) for weight in weights]
    return {f"{name}_weights_{power}": sum(step**power for step in steps) for power in _POWERS}


def has_sums(counts: Counts, name: str) -> bool:
    """Whether the counts hold ``sums`` of this name."""
    return f"{name}_weights_1" in counts


def _sums_in(counts: Counts, name: str) -> list[int]:
    return [counts[f"{name}_weights_{power}"] for power in _POWERS]


def _one_dominates(counts: Counts, name: str, share: float) -> bool:
    """Whether the largest weight, estimated as Σw⁴ / Σw³, is more than ``share`` of the sum."""
    total, _, cubes, fourths = _sums_in(counts, name)
    return not total or fourths // cubes / total > share


def are_uneven(counts: Counts, name: str) -> bool:
    """Whether a few frames dominate the total weight, or the weight of one decoding step."""
    steps = [key.removesuffix("_weights_1") for key in counts if re.fullmatch(r"step\d+_weights_1", key)]
    mattering = [step for step in steps if _UNSEEN * _sums_in(counts, step)[0] > counts["frame_weights_1"]]
    in_a_step = any(_one_dominates(counts, step, _LARGEST_IN_A_STEP) for step in mattering)
    return in_a_step or _one_dominates(counts, name, _LARGEST_SHARE)


def mean(counts: Counts, name: str, trials: int) -> Estimate:
    """Estimate an error rate as the sum of the weights divided by ``trials``.

    If the weights are uneven, the interval is from 0 to 1.

    Otherwise it is the gamma interval of Fay and Feuer (1997), which allows for one more large weight.
    """
    total, squares, cubes, fourths = _sums_in(counts, name)
    value, frames = total / (trials << _UNIT_BITS), counts["frames"]
    if are_uneven(counts, name):
        return min(value, 1.0), 0.0, 1.0
    variance, large = (squares - total**2 // frames) / total**2, fourths // cubes / total  # over the sum
    variance = max(variance, large**2)
    low = variance * gammaincinv(1 / variance, 0.025)
    spread = (variance + large**2) / (1 + large)
    high = spread * gammaincinv((1 + large) / spread, 0.975)
    return around(min(value, 1.0), min(value * float(low), 1.0), min(value * float(high), 1.0))


def frame_error_rate(counts: Counts) -> Estimate:
    """Estimate the frame error rate, from the counts of either plain or importance sampling."""
    if has_sums(counts, "frame"):
        return mean(counts, "frame", counts["frames"])
    return proportion(counts["frame_errors"], counts["frames"])
