"""The global optimum of binning on a real channel, with a sweep for each k that may win."""

import math

import numpy as np

from lattice._kernel.arrays import BoolArray, FloatArray, IntArray
from lattice._kernel.interrupts import allow_interrupt
from lattice._kernel.jit import inline, kernel, subroutine
from relay._marc.binning.bounds import Window, first_range, ideal_first, ideal_sizes, window_for
from relay._marc.binning.noises import (
    FEW_EQUATIONS,
    Edge,
    edge_of,
    energy,
    largest_noise,
    link_is_stricter,
    sum_of_noises,
)
from relay._marc.two_user.given_equations import MARGIN, RESOLUTION
from relay._marc.two_user.integers import FREE, Ellipse, combine, envelope, solvable, value
from relay._marc.two_user.noise import Vector, numerator
from relay._marc.two_user.polynomials import (
    Quadratic,
    add,
    at,
    excess,
    lowest_of_two,
    minorant,
    negative_part,
)
from relay._marc.two_user.search import hears_both, row_of, scaled
from relay._marc.work_limit import may_be_beaten

#: The largest noise, the amplitude y and the equation k.
RealCandidate = tuple[float, float, Vector]

#: The work limits, in equations: at full power, and on each edge. Each is worth about a second.
_MOST_AT_ONE_POWER, _MOST_ON_AN_EDGE = 1 << 26, 1 << 24


@inline
def _det_squared(edge: Edge, k: Vector) -> float:
    """det(k, t)² for the given t, or for the best t if it is free; infinite if they cannot be solved."""
    if edge.t == FREE:
        return float(math.gcd(int(k[0]), int(k[1]))) ** 2
    return (k[0] * edge.t[1] - k[1] * edge.t[0]) ** 2 if solvable(k, edge.t, edge.modulus) else math.inf


@subroutine
def _enumerate(
    edge: Edge, y: float, form: Ellipse, scale: float, most: int, best: RealCandidate
) -> tuple[RealCandidate, bool]:
    """Try up to ``most`` equations k whose form is below ``scale`` times the best noise.

    Returns the best candidate, and whether the search was complete.
    """
    j = 0.0
    while j * j < scale * best[0] * form.precision_v:
        i = np.rint(-form.mu * j) if j else 1.0
        step = math.copysign(1.0, -form.mu * j - i)
        while value(form, i, j) < scale * best[0]:  # outwards from the middle of the row
            allow_interrupt()
            if (most := most - 1) < 0:
                return best, False
            k = combine(form.u, i, form.v, j)
            if largest_noise(edge, k, 1.0, y) < best[0] and math.gcd(int(i), int(j)) == 1:
                found = largest_noise(edge, k, _det_squared(edge, k), y)
                best = (found, y, k) if found < best[0] else best
            if not j:  # row 0 holds u alone
                break
            i += step
            step = -step - math.copysign(1.0, step)
        j += 1
    return best, True


@subroutine
def _best_at(edge: Edge, y: float, best: RealCandidate) -> tuple[RealCandidate, bool]:
    """Lower ``best`` with the best k at one amplitude; and say whether the search was complete.

    The stricter of the first two noises usually leaves few k. On a weak link each leaves very many, but few
    k suit both. The ellipse of their sum holds those.
    """
    by_link = link_is_stricter(edge, y)
    form, scale = envelope(edge.direct if by_link else edge.relay, y, y), edge.link if by_link else 1.0
    best, is_complete = _enumerate(edge, y, form, scale, FEW_EQUATIONS, best)
    if is_complete:
        return best, True
    both, factor = sum_of_noises(edge, y)
    form = envelope(both, y, y)
    return _enumerate(
        edge, y, form, 2 / (factor * form.precision_u * form.precision_v), _MOST_AT_ONE_POWER, best
    )


@inline
def _times(q: Quadratic, factor: float) -> Quadratic:
    return q[0] * factor, q[1] * factor, q[2] * factor


@inline
def _most_promising(a: Quadratic, b: Quadratic, c: Quadratic, left: float, right: float) -> float:
    """The point that minimises the largest of three quadratics.

    It is the point that minimises the larger of two of them, if the third is below them there.
    """
    x, least = right, math.inf
    for p, q, third in ((a, c, b), (a, b, c), (b, c, a)):
        tried = lowest_of_two(p, q, 1.0, left, right)
        height = max(at(p, tried), at(q, tried))
        if at(third, tried) <= height:
            return tried
        if at(third, tried) < least:
            x, least = tried, at(third, tried)
    return x


@subroutine
def _search_equation(edge: Edge, k: Vector, low: float, high: float, best: RealCandidate) -> RealCandidate:
    """Lower ``best`` to the optimum of one k, for y from ``low`` to ``high``."""
    width, det_squared = high - low, 0.0
    while high > low:
        allow_interrupt()
        target = MARGIN * best[0]
        start = max(low, high - width)
        y, radius = (start + high) / 2, (high - start) / 2
        at_relay = excess(edge.relay, k, y, radius, target)
        left, right = negative_part(at_relay, -radius, radius)
        if left <= right:
            det_squared = det_squared or _det_squared(edge, k)
            if det_squared == math.inf:
                return best
            wanted = det_squared / target, 0.0, 0.0, 0.0, 0.0  # the least spread
            second = minorant(add(wanted, -1.0, numerator(edge.direct, k, k, y)), radius)
            left, right = negative_part(second, left, right)
        if left <= right:
            unwrapping = excess(edge.direct, k, y, radius, target * edge.link)
            left, right = negative_part(unwrapping, left, right)
        if left <= right:
            x = y + _most_promising(  # each scaled to a noise less the target
                _times(at_relay, 1 / energy(edge.relay, y)),
                _times(unwrapping, 1 / (edge.link * energy(edge.direct, y))),
                _times(second, target * target / det_squared),
                left,
                right,
            )
            x = min(max(x, start), high)
            found = largest_noise(edge, k, det_squared, x)
            best = (found, x, k) if found < best[0] else best
            if radius > RESOLUTION:
                low = y + left if start == low else low
                high, width = y + right, radius
                continue
        high, width = start, 4 * width
    return best


@subroutine
def _search_row(
    edge: Edge, second: float, spread: float, window: Window, best: RealCandidate, work: int
) -> tuple[Window, RealCandidate, int]:
    """Try each k₁ that can go with ±k₂, outwards from the likeliest. ``work`` counts the equations."""
    low, high = first_range(edge, window, second)
    if low > high:
        return window, best, work + 1
    aligned = math.copysign(second, edge.relay.d1 * edge.relay.d2)  # the sign with which k × r can be 0
    middle = np.rint(min(max(ideal_first(edge, spread, second), math.sqrt(low)), math.sqrt(high)))
    for step in (1.0, -1.0):
        first = middle if step > 0 else middle - 1
        while first * first <= high if step > 0 else (first >= 0 and first * first >= low):
            allow_interrupt()
            if (work := work + 1) > _MOST_ON_AN_EDGE:
                break
            if low <= first * first <= high and math.gcd(int(first), int(second)) == 1:
                before = best[0]
                for sign in range(
                    2 if 0 < (second * edge.relay.d1) ** 2 < window.at_relay or not edge.relay.d1 else 1
                ):
                    k = first, -aligned if sign else aligned
                    best = _search_equation(edge, k, window.least_amplitude, 1.0, best)
                if best[0] < before:
                    window = window_for(edge, MARGIN * best[0])
                    low, high = first_range(edge, window, second)
            first += step
    return window, best, work


@subroutine
def _search_edge(edge: Edge, best: RealCandidate) -> tuple[RealCandidate, bool]:
    """Lower ``best`` to the optimum of an edge; and say whether the search was complete.

    |k₂| goes up and down from the ideal one in turns.
    """
    window, (spread, second) = window_for(edge, MARGIN * best[0]), ideal_sizes(edge)
    down = np.floor(second)
    up, work = down + 1, 0
    while work <= _MOST_ON_AN_EDGE:
        allow_interrupt()
        may_rise = up * up <= window.second[1]
        may_fall = down >= 0 and window.second[0] <= min(down * down, window.second[1])
        if not (may_rise or may_fall):
            return best, True
        if may_fall and (second - down < up - second or not may_rise):
            window, best, work = _search_row(edge, down, spread, window, best, work)
            down = min(down - 1, np.floor(math.sqrt(max(window.second[1], 0.0))))
        else:
            window, best, work = _search_row(edge, up, spread, window, best, work)
            up = max(up + 1, np.floor(math.sqrt(window.second[0])))
    return best, False


@inline
def _second_equation(edge: Edge, k: Vector) -> Vector:
    """The given t; or, among the t with the least |det(k, t)|, the one with the least noise from y_d."""
    if edge.t != FREE:
        return edge.t
    a, b, u, v = k[0], k[1], (0.0, 1.0), (-1.0, 0.0)  # Euclid's algorithm, with det(k, u) = a, det(k, v) = b
    while b:
        quotient = np.rint(a / b)
        a, b, u, v = b, a - quotient * b, v, combine(u, 1.0, v, -quotient)
    multiple = np.rint(numerator(edge.direct, u, k, 1.0)[0] / numerator(edge.direct, k, k, 1.0)[0])
    return combine(u, 1.0, k, -multiple)


@kernel
def solve(
    amplitudes: FloatArray,
    search: bool,
    k: Vector,
    t: Vector,
    modulus: int,
    noises: FloatArray,
    fractions: FloatArray,
    equations: IntArray,
) -> int:
    """For each row: the largest noise, the users' fractions of their limits, and k and t side by side.

    On entry, ``noises`` holds the noise to beat. A row that cannot beat it keeps that value, and its other
    outputs have no meaning.
    Returns the number of rows whose search was cut short at a possible loss.
    """
    unfinished = 0
    for row in range(len(amplitudes)):
        allow_interrupt()
        links, beta, best = row_of(amplitudes, row), (1.0, 1.0), (math.inf, 1.0, k)
        edge, is_complete = edge_of(links, t, modulus, False), True
        if k == FREE:
            best, is_complete = _best_at(edge, 1.0, best)
        else:
            best = largest_noise(edge, k, _det_squared(edge, k), 1.0), 1.0, k
        best = min(best[0], noises[row]), best[1], best[2]
        is_worthwhile = search and hears_both(links)
        # The sign of a power folds into the equations, unless one of them is given.
        for side in range(0 if not is_worthwhile else 2 if k == FREE and t == FREE else 4):
            sign, swap = 1.0 if side < 2 else -1.0, side % 2 == 1
            edge = edge_of(scaled(links, 1.0, sign), t, modulus, swap)
            if k == FREE:
                (noise, y, found), is_done = _search_edge(edge, best)
                is_complete &= is_done
            else:
                noise, y, found = _search_equation(edge, (k[1], k[0]) if swap else k, 0.0, 1.0, best)
            if noise < best[0]:
                best = noise, y, ((found[1], found[0]) if swap else found)
                beta = (y, sign) if swap else (1.0, sign * y)
        second = _second_equation(edge_of(scaled(links, beta[0], beta[1]), t, modulus, False), best[2])
        unfinished += not is_complete and may_be_beaten(links, best[0], MARGIN)
        noises[row], fractions[row, 0], fractions[row, 1] = best[0], beta[0], beta[1]
        for column, a, is_chosen in ((0, best[2], k == FREE), (2, second, t == FREE)):
            sign = -1.0 if is_chosen and a < FREE else 1.0
            equations[row, column], equations[row, column + 1] = int(sign * a[0]), int(sign * a[1])
    return unfinished


@kernel
def may_suit_plain_cof(amplitudes: FloatArray) -> BoolArray:
    """The rows in which the relay is likely to limit both schemes. This only orders the two searches."""
    flags = np.empty(len(amplitudes), np.bool_)
    for row in range(len(amplitudes)):
        ar, br, ad, bd, rd = row_of(amplitudes, row)
        at_relay = 1 + min(ar * ar, br * br)
        flags[row] = 4 * (1 + rd * rd) > at_relay and 16 * (1 + max(ad * ad, bd * bd)) > at_relay
    return flags
