"""The best power on an edge when the search chooses both equations. The sweeps are those of ``_fixed``."""

import math

from lattice._kernel.jit import inline, kernel
from relay._rates.two_user.given_equations import (
    MARGIN,
    NO_FLOOR,
    RESOLUTION,
    Best,
    Floor,
    candidates,
    crowded,
    floor_at,
    floor_start,
    longer,
    search_pair,
    search_partner,
)
from relay._rates.two_user.integers import best_pair, combine, envelope, row, value
from relay._rates.two_user.noise import Quartic, Receiver, denominator, determinant, numerator, weight
from relay._rates.two_user.polynomials import add, at, excess_beside, lowest, minorant, negative_part


@inline
def _too_parallel(for_k: Receiver, for_t: Receiver, low: float, high: float, level: float) -> bool:
    """Whether all real k and t below ``level`` have |det(k, t)| < 1, for y from ``low`` to ``high``."""
    share = math.sqrt(max(weight(for_k, low), weight(for_k, high)))
    r1, r2 = for_k.d1 + share * for_k.r1, (for_k.d2 + share * for_k.r2) * high
    d1, d2 = for_t.d1, for_t.d2 * high
    square = level * level
    spare_k, spare_t = 1 - square * (1 + r1 * r1 + r2 * r2), 1 - square * (1 + d1 * d1 + d2 * d2)
    return spare_k > 0 and spare_k * spare_t > square * (r1 * d2 - r2 * d1) ** 2


@kernel
def search_apart(for_k: Receiver, for_t: Receiver, modulus: int, best: Best) -> Best:
    """Lower ``best`` to the optimum of an edge, with a receiver for each equation.

    The weaker receiver has few equations that can beat the best, and each can only on a short stretch.
    """
    high, stride, seen = 1.0, 1.0, best[0]
    while high > 0:
        level = MARGIN * best[0]
        start = max(0.0, high - stride)
        if not _too_parallel(for_k, for_t, start, high, level):
            y = (start + high) / 2
            weak, strong = (for_k, for_t) if determinant(for_k, y) > determinant(for_t, y) else (for_t, for_k)
            form = candidates(weak, start, high, level)
            if crowded(form, level, 24.0, modulus) and high - start > RESOLUTION:
                found = best_pair(envelope(for_k, y, y), envelope(for_t, y, y), modulus)[0]
                if found < best[0]:
                    best = found, y
                stride = high - y
                continue
            j = 0.0
            while j * j < level * form.peak:
                begin, end = row(form, j, level)
                for i in range(begin, end):
                    if j <= 1 or math.gcd(i, int(j)) == 1:
                        a = combine(form.u, float(i), form.v, j)
                        best = search_partner(weak, a, strong, modulus, start, high, NO_FLOOR, best)
                j, level = j + 1, MARGIN * best[0]
        high, stride, seen = start, longer(stride, seen, best), best[0]
    return best


@inline
def _dips(p: Quartic, h: float, left: float, right: float) -> bool:
    """Whether ``p`` may be negative on this part of the interval from -h to h."""
    q = minorant(p, h)
    return at(q, lowest(q, left, right)) < 0


@kernel
def search_together(rx: Receiver, low: float, floor: Floor, best: Best) -> Best:
    """Lower ``best`` to the optimum for y from ``low`` to 1, with one receiver for both equations.

    The best equations are a reduced basis, whose determinant ±1 suits every modulus. While a basis has
    |<u, v>| ≤ |u|², |v|², the reduced one is among u, v, u + v and u − v.
    """
    high, stride, seen = 1.0, 1.0, best[0]
    while True:
        level = MARGIN * best[0]
        low = max(low, floor_start(floor, level))
        # The product of two noises is at least the determinant, which only grows from here on.
        if high <= low or determinant(rx, high) >= level * level:
            return best
        start = max(low, high - stride)
        y, h = (start + high) / 2, (high - start) / 2
        form = envelope(rx, y, y)
        found = max(value(form, 0.0, 1.0), floor_at(floor, y))
        if found < level:
            best, level = (found, y), MARGIN * found
        u, v = form.u, form.v
        uu = numerator(rx, u, u, y)
        left, right = negative_part(excess_beside(rx, uu, y, h, level), -h, h)
        if left <= right:
            first, last = max(y + left, start), min(y + right, high)
            uv, vv = numerator(rx, u, v, y), numerator(rx, v, v, y)
            tilted = False
            for sign in (1.0, -1.0):
                tilted |= _dips(add(uu, sign, uv), h, left, right) | _dips(add(vv, sign, uv), h, left, right)
            if tilted and h > RESOLUTION:
                low, high, stride = (first if start == low else low), last, h
                continue
            bottom = denominator(rx, y)
            over_v = add(vv, -level, bottom)
            v_dips = _dips(over_v, h, left, right)
            if v_dips:
                best = search_pair(rx, v, rx, u, first, last, floor, best)
            for sign in (1.0, -1.0):
                if _dips(add(add(over_v, 1.0, uu), 2 * sign, uv), h, left, right):
                    third = combine(u, sign, v, 1.0)
                    best = search_pair(rx, third, rx, u, first, last, floor, best)
                    if v_dips:
                        best = search_pair(rx, third, rx, v, first, last, floor, best)
        high, stride, seen = start, longer(stride, seen, best), best[0]
