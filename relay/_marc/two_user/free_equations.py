"""The sweeps that choose both equations. Their loops are laid out as in ``given_equations``.

``search_apart`` is for a receiver for each equation. It lists the weaker receiver's candidates on an
interval, and hands each to ``search_partner``. ``search_together`` is for one receiver that decodes both.
It follows the reduced basis as y changes, and hands the few pairs that can be that basis to ``search_pair``.
"""

import math

from lattice._kernel.interrupts import allow_interrupt
from lattice._kernel.jit import inline, subroutine
from relay._marc.two_user.given_equations import (
    MARGIN,
    NO_FLOOR,
    RESOLUTION,
    EdgeOptimum,
    Floor,
    candidates,
    floor_at,
    floor_start,
    next_width,
    search_pair,
    search_partner,
    too_many_candidates,
)
from relay._marc.two_user.integers import best_pair, combine, envelope, row_range, value
from relay._marc.two_user.noise import NoiseModel, Quartic, denominator, determinant, numerator, weight
from relay._marc.two_user.polynomials import add, at, excess_of_others, lowest, minorant, negative_part

#: With more candidates than about this, halving the interval is cheaper than trying each.
_MAX_CANDIDATES = 24.0


@inline
def _too_parallel(for_k: NoiseModel, for_t: NoiseModel, low: float, high: float, target: float) -> bool:
    """Whether all real k and t below ``target`` have |det(k, t)| < 1, for y from ``low`` to ``high``."""
    relay_amplitude = math.sqrt(max(weight(for_k, low), weight(for_k, high)))
    r1, r2 = for_k.d1 + relay_amplitude * for_k.r1, (for_k.d2 + relay_amplitude * for_k.r2) * high
    d1, d2 = for_t.d1, for_t.d2 * high
    square = target * target
    spare_k = 1 - square * (1 + r1 * r1 + r2 * r2)
    spare_t = 1 - square * (1 + d1 * d1 + d2 * d2)
    return spare_k > 0 and spare_k * spare_t > square * (r1 * d2 - r2 * d1) ** 2


@subroutine
def search_apart(for_k: NoiseModel, for_t: NoiseModel, modulus: int, best: EdgeOptimum) -> EdgeOptimum:
    """Lower ``best`` to the optimum of an edge, with a receiver for each equation.

    The weaker receiver has few equations that can beat the best, and each can only on a short interval.
    """
    high, width, previous = 1.0, 1.0, best.noise
    while high > 0:
        allow_interrupt()
        target = MARGIN * best.noise
        start = max(0.0, high - width)
        if not _too_parallel(for_k, for_t, start, high, target):
            y = (start + high) / 2
            weak, strong = (for_k, for_t) if determinant(for_k, y) > determinant(for_t, y) else (for_t, for_k)
            ellipse = candidates(weak, start, high, target)
            if too_many_candidates(ellipse, target, _MAX_CANDIDATES, modulus) and high - start > RESOLUTION:
                found, _, _ = best_pair(envelope(for_k, y, y), envelope(for_t, y, y), modulus)
                if found < best.noise:
                    best = EdgeOptimum(found, y)
                width = high - y
                continue
            j = 0.0
            while j * j < target * ellipse.precision_bound:
                begin, end = row_range(ellipse, j, target)
                for i in range(begin, end):
                    if j <= 1 or math.gcd(i, int(j)) == 1:  # a multiple is only noisier
                        a = combine(ellipse.u, float(i), ellipse.v, j)
                        best = search_partner(weak, a, strong, modulus, start, high, NO_FLOOR, best)
                j += 1
                target = MARGIN * best.noise
        high = start
        width = next_width(width, previous, best)
        previous = best.noise
    return best


@inline
def _may_be_negative(p: Quartic, radius: float, left: float, right: float) -> bool:
    """Whether ``p`` may be negative on this part of the interval from -radius to radius."""
    q = minorant(p, radius)
    return at(q, lowest(q, left, right)) < 0


@subroutine
def search_together(rx: NoiseModel, low: float, floor: Floor, best: EdgeOptimum) -> EdgeOptimum:
    """Lower ``best`` to the optimum for y from ``low`` to 1, with one receiver for both equations.

    The best equations are a reduced basis, whose determinant ±1 suits every modulus. While a basis has
    |<u, v>| ≤ |u|², |v|², the reduced one is among u, v, u + v and u − v.
    """
    high, width, previous = 1.0, 1.0, best.noise
    while True:
        allow_interrupt()
        target = MARGIN * best.noise
        low = max(low, floor_start(floor, target))
        # The product of two noises is at least the determinant, which only grows from here on.
        if high <= low or determinant(rx, high) >= target * target:
            return best
        start = max(low, high - width)
        y, radius = (start + high) / 2, (high - start) / 2
        ellipse = envelope(rx, y, y)
        found = max(value(ellipse, 0.0, 1.0), floor_at(floor, y))
        if found < target:
            best = EdgeOptimum(found, y)
            target = MARGIN * found
        u, v = ellipse.u, ellipse.v
        uu = numerator(rx, u, u, y)
        left, right = negative_part(excess_of_others(rx, uu, y, radius, target), -radius, radius)
        if left <= right:
            first, last = max(y + left, start), min(y + right, high)
            uv, vv = numerator(rx, u, v, y), numerator(rx, v, v, y)
            unreduced = False  # whether |<u, v>| may pass |u|² or |v|² somewhere in the interval
            for sign in (1.0, -1.0):
                unreduced |= _may_be_negative(add(uu, sign, uv), radius, left, right)
                unreduced |= _may_be_negative(add(vv, sign, uv), radius, left, right)
            if unreduced and radius > RESOLUTION:
                if start == low:
                    low = first
                high, width = last, radius
                continue
            w = denominator(rx, y)
            excess_v = add(vv, -target, w)
            v_may_win = _may_be_negative(excess_v, radius, left, right)
            if v_may_win:
                best = search_pair(rx, v, rx, u, first, last, floor, best)
            for sign in (1.0, -1.0):
                excess_third = add(add(excess_v, 1.0, uu), 2 * sign, uv)  # of v ± u
                if _may_be_negative(excess_third, radius, left, right):
                    third = combine(u, sign, v, 1.0)
                    best = search_pair(rx, third, rx, u, first, last, floor, best)
                    if v_may_win:
                        best = search_pair(rx, third, rx, v, first, last, floor, best)
        high = start
        width = next_width(width, previous, best)
        previous = best.noise
