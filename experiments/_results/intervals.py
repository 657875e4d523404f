"""Two-sided 95% confidence intervals from raw counts.

Throughout, ``total`` is the sum Σx of some whole numbers x, ``squares`` is Σx², and ``count`` is how many
numbers there are. A real value is counted in steps of ``1 / unit``, so that it equals ``x / unit``.
"""

import math

from scipy.special import betaincinv, stdtrit

#: A value, then the lower and the upper end of its interval.
Estimate = tuple[float, float, float]

_TAIL = 0.025
_ROUNDING = 1e-9
#: With at least this many effective values, the sample variance is used as the true variance.
_ENOUGH_VALUES = 40
#: Student's interval is used only if Σ(x − mean)² ≥ _ENOUGH_SPREAD mean². If the values vary less, a rare
#: value of 0 that the sample missed could put the true mean outside that interval.
_ENOUGH_SPREAD = 10


def around(value: float, low: float, high: float) -> Estimate:
    """Return the estimate, moving an end back to the value if rounding error has carried it past."""
    low = value if value < low <= value * (1 + _ROUNDING) else low
    high = value if value > high >= value * (1 - _ROUNDING) else high
    return value, low, high


def proportion(events: float, trials: float) -> Estimate:
    """The estimate and its Clopper-Pearson interval.

    >>> [round(value, 4) for value in proportion(0, 100)]
    [0.0, 0.0, 0.0362]
    """
    low = betaincinv(events, trials - events + 1, _TAIL) if events > 0 else 0.0
    high = betaincinv(events + 1, trials - events, 1 - _TAIL) if events < trials else 1.0
    return around(events / trials, float(low), float(high))


def _effective_values(total: int, squares: int) -> float:
    """Return the effective number of values, (Σx)² / Σx². It is small if a few values dominate the sum."""
    return total**2 / squares if squares else 0.0


def _large_value(total: int, squares: int) -> int:
    """Return 2 Σx² / Σx, which estimates the upper end of the values seen."""
    return 2 * squares // total if total else 0


def _weighted_mean_quantile(total: int, squares: int, count: int, top: int, level: float) -> float:
    """A quantile of the mean of values from 0 to ``top``, with random weights (Bayesian bootstrap).

    The weights are uniform over all that are ≥ 0 and sum to 1.
    The mean's distribution is taken to be the beta distribution with the same mean and variance.
    """
    spread = count * squares - total**2
    if not spread:
        return total / count
    share = total / (count * top)
    trials = (count + 1) * total * (count * top - total) / spread - 1
    return top * float(betaincinv(share * trials, (1 - share) * trials, level))


def _conservative_ends(total: int, squares: int, count: int, top: int) -> tuple[float, float]:
    """Return a conservative interval for the mean of values from 0 to ``top``.

    The lower end assumes one more value of 0 than was seen, and the upper end one more value of ``top``.

    If every value is 0 or ``top``, this is the Clopper-Pearson interval.
    """
    return (
        _weighted_mean_quantile(total, squares, count + 1, top, _TAIL),
        _weighted_mean_quantile(total + top, squares + top**2, count + 1, top, 1 - _TAIL),
    )


def bursts(total: int, squares: int, frames: int, per_frame: int) -> Estimate:
    """A bit or symbol error rate and its interval, from the sum of the frames' counts and of their squares.

    Errors in one frame are not independent. The interval is Clopper-Pearson's for the number of independent
    trials that would give the variance seen between frames (the effective sample size of Korn and Graubard).
    A *burst* is the errors of one frame. A sample with few bursts tends to understate the variance, so the
    interval then allows for a larger burst than was seen.
    With no errors, the interval of the frame error rate is used, since that rate is an upper bound.
    """
    items = frames * per_frame
    rate, spread = total / items, frames * squares - total**2
    if not total:
        return proportion(0, frames)
    if (bad_frames := _effective_values(total, squares)) < _ENOUGH_VALUES or not spread:
        # In long frames, many small bursts can hide a rare one that spoils much of a frame.
        burst = min(per_frame, max(_large_value(total, squares), math.ceil(per_frame / bad_frames)))
        low, high = _conservative_ends(total, squares, frames, burst)
        return around(rate, low / per_frame, high / per_frame)
    trials = min(items, frames * total * (items - total) / spread)
    return around(rate, *proportion(rate * trials, trials)[1:])


def mean(total: int, squares: int, count: int, unit: int) -> Estimate:
    """The mean of many values ≥ 0 that were counted in steps of ``1 / unit``, with Student's interval."""
    centre = total / (count * unit)
    error = math.sqrt((count * squares - total**2) / (count**2 * (count - 1))) / unit
    half = float(stdtrit(count - 1, 1 - _TAIL)) * error
    return centre, max(0.0, centre - half), centre + half


def conservative_mean(total: int, squares: int, count: int, unit: int, largest: float) -> Estimate:
    """Estimate a mean, allowing in its interval for rare values from 0 to ``largest`` that were not drawn.

    >>> [round(value, 4) for value in conservative_mean(0, 0, 100, unit=1, largest=2)]
    [0.0, 0.0, 0.0724]
    """
    top = max(math.ceil(largest * unit), _large_value(total, squares))
    low, high = _conservative_ends(total, squares, count, top)
    return around(total / (count * unit), low / unit, high / unit)


def smooth_mean(total: int, squares: int, count: int, unit: int, largest: float) -> Estimate:
    """Estimate the mean of values that have no outliers far above the rest, such as rates under fading.

    A large sample gets Student's interval. A small sample gets the conservative interval, whose allowance for
    unseen values shrinks as more values above 0 are seen.
    """
    values = _effective_values(total, squares)
    spread = count * squares - total**2
    if values >= _ENOUGH_VALUES and count * spread >= _ENOUGH_SPREAD * total**2:
        return mean(total, squares, count, unit)
    return conservative_mean(total, squares, count, unit, largest / max(1.0, values) ** 2)
