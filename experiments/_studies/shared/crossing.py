"""Finding the SNR at which an error curve crosses a target, with few frames.

Near its crossing, a smooth curve is a straight line on the *probit* scale z, where the error rate is Q(z).
Frames tell most about the crossing if they are simulated close to it. So a few rough measurements first find
the steep part of the curve. A better measurement there, the *anchor*, gives the slope. Then ever longer
measurements are made just before and just after the SNR at which the fitted line meets the target.

A point is *before* the crossing if its error rate is above the target, and *past* it if the rate is below.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from experiments._results.intervals import Estimate, proportion
from experiments._results.tally import Limits

#: SNRs lie on a grid, so that a repeated search finds its points stored. A *step* is an index on this grid.
STEPS_PER_DB = 1000
#: A function of a step, the limits, and whether the measurement is rough. It returns errors and frames.
Measure = Callable[[int, Limits, bool], tuple[int, int]]

_FARTHEST_DB, _SCOUTED_DB, _FIRST_STRIDE = 60, 16, STEPS_PER_DB // 2
_ROUGH_ERRORS, _MOST_ROUNDS = 10, 24
#: Values of z relative to the target: where the first point of the line is sought, where the anchor is
#: sought, and the largest distance that counts as near.
_FIRST_LEVEL, _ANCHOR, _NEAR = -1.3, -0.7, 0.35
_ASIDE = 0.15  # the long measurements aim this far in z to either side of the target
_BEND = 0.3  # a real curve may deviate from the straight line by about _BEND z²
_SURE_SLOPE, _CONFIDENCE = 4.0, 1.96  # in standard errors


class NoCrossingError(ValueError):
    """The curve does not meet the target."""


class _Measurement(NamedTuple):
    """A measured point on the probit scale, with the target at 0."""

    step: int
    z: float
    variance: float
    rate: Estimate
    frames: int

    @property
    def is_far_before(self) -> bool:
        return self.z < -_NEAR - 2 * math.sqrt(self.variance)

    @property
    def is_far_past(self) -> bool:
        return self.z > _NEAR + 2 * math.sqrt(self.variance)


class _Line:
    """The weighted least-squares line through some measurements."""

    def __init__(self, points: list[_Measurement]) -> None:
        steps, z, variances = np.array([point[:3] for point in points]).T
        variances += (_BEND * z**2) ** 2
        self._weight = float((1 / variances).sum())
        self._centre, self._height = (float((x / variances).sum()) / self._weight for x in (steps, z))
        self._spread = float(((steps - self._centre) ** 2 / variances).sum())
        self.slope = float(((steps - self._centre) * z / variances).sum()) / (self._spread or math.inf)
        self.is_sure = self.slope * math.sqrt(self._spread) > _SURE_SLOPE

    @property
    def zero(self) -> float:
        return self._centre - self._height / self.slope

    def interval(self) -> Estimate:
        """Return the step at which the line crosses 0, with its confidence interval (Fieller's interval)."""
        a = self.slope**2 - _CONFIDENCE**2 / self._spread
        b, c = self._height * self.slope, self._height**2 - _CONFIDENCE**2 / self._weight
        root = math.sqrt(b * b - a * c)
        return self.zero, self._centre - (b + root) / a, self._centre - (b - root) / a


class Search:
    """The search on one curve. It spends about ``errors`` errors near a crossing."""

    def __init__(self, measure: Measure, target: float, errors: int, start: int) -> None:
        self._measure, self._target, self._errors, self._start = measure, target, errors, start
        self._level = float(-ndtri(target))
        self._points: dict[tuple[int, bool], _Measurement] = {}

    def _no_crossing(self) -> NoCrossingError:
        return NoCrossingError(
            f"the frame error rate does not cross {self._target:g} within {_FARTHEST_DB} dB of the "
            "analytic threshold; choose another target, or other equations"
        )

    def _measure_at(self, step: int, errors: int, z: float = 0.0, rough: bool = False) -> _Measurement:
        """Measure the error rate at this step.

        The measurement stops after ``errors`` errors, or after the number of frames that would give that many
        errors on average at the level z. No point is measured twice. Otherwise a resumed search would find
        more stored frames than a fresh search has at that stage, and would take another path.
        """
        if abs(step - self._start) > _FARTHEST_DB * STEPS_PER_DB:
            raise self._no_crossing()
        if (step, rough) not in self._points:
            limits = Limits(errors, math.ceil(errors / ndtr(-self._level - z)), None)
            wrong, frames = self._measure(step, limits, rough)
            rate = (wrong + 0.5) / (frames + 1)
            probit = float(-ndtri(rate))
            variance = rate * (1 - rate) / frames * 2 * math.pi * math.exp(probit**2)
            self._points[step, rough] = _Measurement(
                step, probit - self._level, variance, proportion(wrong, frames), frames
            )
        return self._points[step, rough]

    def rate_at(self, step: int) -> Estimate:
        """Measure the error rate just precisely enough to tell on which side of the target it is."""
        rate = self._measure_at(step, 2 * _ROUGH_ERRORS, rough=True).rate
        is_clear = rate[1] > 1.5 * self._target or 1.5 * rate[2] < self._target
        return rate if is_clear else self._measure_at(step, self._errors).rate

    def _scout(self, z: float, start: int, first: float, last: float) -> _Measurement:
        """Find a rough measurement near the level z, by doubling the stride and then bisecting."""
        # Scouting goes only so far back, since a curve may never rise to the rate z.
        first = min(max(first, self._start - _SCOUTED_DB * STEPS_PER_DB), last)
        low, high, step, stride = -math.inf, math.inf, int(np.clip(start, first, last)), _FIRST_STRIDE
        while (
            abs((point := self._measure_at(step, _ROUGH_ERRORS, z, rough=True)).z - z) > _NEAR
            or not point.rate[0]
        ):
            low, high = (step, high) if point.z < z and point.rate[0] else (low, step)
            if high - low <= 1 or low >= last or high <= first:
                break
            wanted = step + stride if high == math.inf else step - stride if low == -math.inf else None
            step = int((low + high) // 2 if wanted is None else np.clip(wanted, first, last))
            stride *= 2
        return point

    def roughly(self) -> int:
        """Return a step that lies a little before a crossing."""
        return self._scout(_ANCHOR, self._start, -math.inf, math.inf).step

    def _around_target(self, first: float, last: float) -> list[_Measurement]:
        """Return the measurements near the target, and the nearest far one on each side."""
        points = sorted(
            point for (step, rough), point in self._points.items() if first <= step <= last and not rough
        )
        begin = max((i for i, point in enumerate(points) if point.is_far_before), default=0)
        end = next((i for i in range(begin, len(points)) if points[i].is_far_past), len(points))
        return points[begin : end + 1]

    def _unused(self, wanted: float, first: float, last: float) -> int:
        step = round(float(np.clip(wanted, first, last)))
        outwards = (step + sign * distance for distance in itertools.count() for sign in (1, -1))
        return next(one for one in outwards if first <= one <= last and (one, False) not in self._points)

    def crossing(self, first: float = -math.inf, last: float = math.inf) -> Estimate:
        """Find the step of the crossing and its 95% interval. The curve must be smooth from first to last."""
        anchor = self._scout(_ANCHOR, self._start, first, last)
        earlier = self._scout(_FIRST_LEVEL, anchor.step, first, last)
        anchor = self._measure_at(anchor.step, max(self._errors // 5, 3 * _ROUGH_ERRORS), _ANCHOR)
        points, reach = [earlier, anchor], float(np.clip(anchor.step - earlier.step, 8, _FIRST_STRIDE))
        for _ in range(_MOST_ROUNDS):
            line = _Line(points)
            near = [
                point for point in points if point is not earlier and point.rate[0] and abs(point.z) < _NEAR
            ]
            spent = self._target * sum(point.frames for point in near)
            if line.is_sure and spent >= 0.95 * self._errors:
                value, low, high = np.clip(line.interval(), first, last).tolist()
                return value, low, high
            if line.slope > 0 and (line.is_sure or spent < self._errors / 2):
                # Measure on the side that has had fewer frames, so that the slope is known near the target.
                balance = sum(point.frames * (point.step - line.zero) for point in near)
                wanted = line.zero + (_ASIDE if balance < 0 else -_ASIDE) / line.slope
            else:
                wanted = self._for_the_slope(points, first)
            if points[-1].is_far_past and wanted >= points[-1].step:
                wanted = self._for_the_slope(points, first)
            reached = min(max(wanted, points[0].step - reach), points[-1].step + 2 * reach)
            if abs(reached - self._start) > (_FARTHEST_DB - 1) * STEPS_PER_DB:
                break
            reach *= 1 if reached == wanted else 2
            errors = max(
                min(2 * spent, self._errors - spent, self._errors / 3), self._errors / 10, _ROUGH_ERRORS
            )
            self._measure_at(self._unused(reached, first, last), math.ceil(errors))
            points = self._around_target(first, last)
        return self._bracket(points, first, last)

    def _for_the_slope(self, points: list[_Measurement], first: float) -> float:
        """Choose the step that would best show the slope.

        It lies further out if one side of the target has no measurement yet, and otherwise in the widest gap.
        """
        if points[0].rate[1] <= self._target and points[0].step > first:
            return -math.inf
        if not points[-1].is_far_past or len(points) == 1:
            return math.inf
        before, after = max(itertools.pairwise(points), key=lambda pair: pair[1].z - pair[0].z)
        return (before.step + after.step) / 2

    def _bracket(self, points: list[_Measurement], first: float, last: float) -> Estimate:
        """Bracket the crossing between points that are surely above and surely below the target.

        This is the fallback where no line fits, such as at a sudden drop.
        """
        low = max((point.step for point in points if point.rate[1] > self._target), default=first)
        high = min(
            (point.step for point in points if point.rate[2] < self._target and point.step > low),
            default=last,
        )
        if math.isinf(high - low):
            raise self._no_crossing()
        return (low + high) / 2, low, high
