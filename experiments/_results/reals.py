"""Real-valued results: their sums, as integers that add up exactly, and their means with intervals.

Every float64 is a whole multiple of 2⁻¹⁰⁷⁴. Counted in that step, the values and their powers are Python
integers. So no sum is ever rounded, and a tiny spread around a large mean does not cancel.
"""

import math
import sys

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from experiments._results.intervals import proportion
from experiments._results.record import Counts

#: Values are counted in whole steps of 2⁻¹⁰⁷⁴. The stored format fixes this.
_UNIT_BITS = 1074
_MANTISSA_BITS = 53
_POWERS = (1, 2, 3, 4)
_FIRST_POWER = ".power1"  # no name of the user's has a dot


def sums(name: str, values: NDArray[np.float64]) -> Counts:
    """The exact sums of the first four powers of finite values."""
    exponents = np.maximum(np.frexp(values)[1] - _MANTISSA_BITS, -_UNIT_BITS)
    mantissas = np.ldexp(values, -exponents).astype(np.int64)
    totals = dict.fromkeys(_POWERS, 0)
    for exponent in np.unique(exponents).tolist():  # values of one exponent add up as short integers
        group = mantissas[exponents == exponent].astype(object)
        terms = group
        for power in _POWERS:
            totals[power] += terms.sum() << power * (exponent + _UNIT_BITS)
            terms = terms * group
    return {f"{name}.power{power}": total for power, total in totals.items()}


def names(counts: Counts) -> list[str]:
    """The names of the real-valued results whose sums are among the counts."""
    return [key.removesuffix(_FIRST_POWER) for key in counts if key.endswith(_FIRST_POWER)]


def _margins(frames: int, skewness: float, kurtosis: float) -> tuple[float, float]:
    """Return how far the interval reaches below and above the mean, in standard deviations of the values.

    Each end is that of Student's interval after one more value has been added on its side. The added value
    lies √kurtosis ± skewness standard deviations from the mean. This is 1.7 for Gaussian values, and twice as
    far as the outliers if there are a few. The interval then still covers the true mean when the sample has
    missed part of a long tail.
    """
    quantile = float(stdtrit(frames - 1, 0.975))

    def margin(extra: float) -> float:
        return extra / (frames + 1) + quantile * math.sqrt((frames + extra**2) / (frames * (frames - 1)))

    return margin(math.sqrt(kurtosis) - skewness), margin(math.sqrt(kurtosis) + skewness)


def mean(counts: Counts, name: str) -> tuple[float, float | None, float | None]:
    """The mean of a result and the ends of its 95% interval.

    The ends are None after one frame, or if every value was 0, since nothing then shows the scale of
    the values still to come.

    >>> [round(end, 2) for end in mean({"frames": 100} | sums("x", np.arange(100.0)), "x")]
    [49.5, 43.31, 55.69]
    """
    n = counts["frames"]
    s1, s2, s3, s4 = (counts[f"{name}.power{power}"] for power in _POWERS)
    centre = s1 / (n << _UNIT_BITS)
    if n == 1 or not s2:
        return centre, None, None
    # The central moments of order k, times n to the power k.
    m2 = n * s2 - s1**2
    m3 = n**2 * s3 - 3 * n * s1 * s2 + 2 * s1**3
    m4 = n**3 * s4 - 4 * n**2 * s1 * s3 + 6 * n * s1**2 * s2 - 3 * s1**4
    if m2:
        deviation = math.isqrt(m2) / (n << _UNIT_BITS)
        skewness = math.sqrt(m3**2 / m2**3) * (1 if m3 > 0 else -1)
        below, above = (deviation * margin for margin in _margins(n, skewness, m4 / m2**2))
    else:  # all values were equal, but a rare frame may give 0, or twice as much
        below = above = abs(centre) * proportion(0, n)[2]
    # The ends are rounded outwards, as the margins may be smaller than the last digit of the mean.
    low, high = math.nextafter(centre - below, -math.inf), math.nextafter(centre + above, math.inf)
    return centre, max(low, -sys.float_info.max), min(high, sys.float_info.max)
