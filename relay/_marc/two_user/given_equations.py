"""The sweeps for given equations: ``search_pair`` for two, and ``search_partner`` for one.

A sweep moves down from y = ``high`` to ``low``. Each turn of its loop looks at the interval from ``start`` to
``high``, with middle y and half-width ``radius``. Bounds cut it down to the part, from ``y + left`` to
``y + right``, where the noise may be below the target. If the sweep can settle that part, it goes on with a
wider interval. If it cannot, it tries a point there to lower the target, and looks again at half the width.
"""

import math
from typing import NamedTuple

from lattice._kernel.interrupts import allow_interrupt
from lattice._kernel.jit import inline, subroutine
from relay._marc.two_user.integers import Ellipse, combine, envelope, partner, row_range, solvable
from relay._marc.two_user.noise import NoiseModel, Vector, denominator, noise, numerator
from relay._marc.two_user.polynomials import (
    at,
    excess,
    excess_of_others,
    lowest,
    lowest_of_two,
    negative_part,
)

#: Amplitudes (g₁, g₂) in a noise floor 1 / (1 + max(g₁², y² g₂²)), which no choice of equations lowers.
Floor = tuple[float, float]

NO_FLOOR = (math.inf, 0.0)
#: Only a noise below this fraction of the best is looked for: 4e-8 bit.
MARGIN = 1 - 1e-7
#: An interval this short is one point to float64.
RESOLUTION = 1e-15
#: With more possible partners than about this, halving the interval is cheaper than trying each.
_MAX_PARTNERS = 3.0
#: The width grows by these factors after a settled interval that did, or did not, lower the best noise.
_GROWTH_ON_SLOPE, _GROWTH = 8, 2


class EdgeOptimum(NamedTuple):
    """The least noise so far on an edge, and the amplitude y that gives it."""

    noise: float
    y: float


@inline
def floor_at(floor: Floor, y: float) -> float:
    """The noise floor at y."""
    return 1 / (1 + max(floor[0], y * floor[1]) ** 2)


@inline
def floor_start(floor: Floor, target: float) -> float:
    """The least y at which the floor is at or below ``target``."""
    if target * (1 + floor[0] * floor[0]) >= 1:
        return 0.0
    return math.sqrt(1 / target - 1) / floor[1]


@inline
def next_width(width: float, previous: float, best: EdgeOptimum) -> float:
    """The width of the next interval, after one has been settled.

    While the noise keeps falling, the width must grow faster than the halvings shrink it, or the sweep is
    slow.
    """
    return width * (_GROWTH_ON_SLOPE if best.noise < previous else _GROWTH)


@inline
def candidates(rx: NoiseModel, low: float, high: float, target: float) -> Ellipse:
    """The ``envelope`` of an interval, cut down to u if nothing else in it can be below ``target``.

    The envelope holds V/U at its largest. Where the noise is flat, that slack alone would leave too many.
    """
    ellipse = envelope(rx, low, high)
    if rx.v0 != 0 and target * ellipse.precision_bound > 1:
        y, radius = (low + high) / 2, (high - low) / 2
        q = excess_of_others(rx, numerator(rx, ellipse.u, ellipse.u, y), y, radius, target)
        if at(q, lowest(q, -radius, radius)) >= 0:
            return Ellipse(
                ellipse.u, ellipse.v, ellipse.mu, ellipse.precision_u, ellipse.precision_v, 0.5 / target
            )
    return ellipse


@inline
def too_many_candidates(ellipse: Ellipse, target: float, limit: float, modulus: int) -> bool:
    """Whether about ``limit`` equations or more are below ``target``.

    Splitting an interval cannot thin out a run of equations that are all unsolvable. With many primes in the
    modulus such a run can be long (Jacobsthal's function), so the limit grows to stay above it.
    """
    if modulus > 6:
        limit += 1.5 * math.log(modulus)
    count_squared = (target * ellipse.precision_v - 1) * target * ellipse.precision_u
    return target * ellipse.precision_bound > 1 and count_squared > limit * limit


@subroutine
def search_pair(
    for_k: NoiseModel,
    k: Vector,
    for_t: NoiseModel,
    t: Vector,
    low: float,
    high: float,
    floor: Floor,
    best: EdgeOptimum,
) -> EdgeOptimum:
    """Improve ``best`` by minimising the larger noise of k and t, for y from ``low`` to ``high``."""
    width, previous = high - low, best.noise
    while True:
        allow_interrupt()
        target = MARGIN * best.noise
        low = max(low, floor_start(floor, target))
        if high <= low:
            return best
        start = max(low, high - width) if width < high - low else low
        y, radius = (start + high) / 2, (high - start) / 2
        excess_k = excess(for_k, k, y, radius, target)
        left, right = negative_part(excess_k, -radius, radius)
        if left <= right:
            excess_t = excess(for_t, t, y, radius, target)
            left, right = negative_part(excess_t, left, right)
            if left <= right:
                scale = denominator(for_k, y)[0] / denominator(for_t, y)[0]
                x = y + lowest_of_two(
                    excess_k, excess_t, scale, left, right
                )  # where the bounds expect the least noise
                x = min(max(x, start), high)
                found = max(noise(for_k, k, x), noise(for_t, t, x), floor_at(floor, x))
                if found < best.noise:
                    best = EdgeOptimum(found, x)
                if radius > RESOLUTION:
                    if start == low:
                        low = y + left
                    high, width = y + right, radius
                    continue
        high = start
        width = next_width(width, previous, best)
        previous = best.noise


@subroutine
def search_partner(
    own: NoiseModel,
    a: Vector,
    other: NoiseModel,
    modulus: int,
    low: float,
    high: float,
    floor: Floor,
    best: EdgeOptimum,
) -> EdgeOptimum:
    """Improve ``best`` with the given equation ``a`` and its best partner, for y from ``low`` to ``high``.

    The receiver ``own`` decodes ``a``, and the receiver ``other`` decodes the partner.
    """
    width, previous = high - low, best.noise
    while True:
        allow_interrupt()
        target = MARGIN * best.noise
        low = max(low, floor_start(floor, target))
        if high <= low:
            return best
        start = max(low, high - width) if width < high - low else low
        y, radius = (start + high) / 2, (high - start) / 2
        excess_a = excess(own, a, y, radius, target)
        left, right = negative_part(excess_a, -radius, radius)
        if left <= right:
            first, last = max(y + left, start), min(y + right, high)
            ellipse = candidates(other, first, last, target)
            if too_many_candidates(ellipse, target, _MAX_PARTNERS, modulus) and radius > RESOLUTION:
                best_for_a = min(max(y + lowest(excess_a, left, right), first), last)
                for x in (best_for_a, (first + last) / 2):
                    found = max(noise(own, a, x), floor_at(floor, x))
                    if found < best.noise:
                        of_b, b = partner(envelope(other, x, x), a, modulus)
                        if of_b < best.noise:
                            best = EdgeOptimum(max(found, of_b), x)
                if start == low:
                    low = first
                high, width = last, max(right - left, RESOLUTION) / 2
                continue
            j = 0.0
            while j * j < target * ellipse.precision_bound:
                begin, end = row_range(ellipse, j, target)
                for i in range(begin, end):
                    b = combine(ellipse.u, float(i), ellipse.v, j)
                    if solvable(a, b, modulus):
                        best = search_pair(other, b, own, a, first, last, floor, best)
                j += 1
                target = MARGIN * best.noise
        high = start
        width = next_width(width, previous, best)
        previous = best.noise
