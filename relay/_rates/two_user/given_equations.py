"""The best power on an edge when both equations are given, or one of them.

Every search sweeps y downwards. It drops each stretch that provably holds nothing better than the best so
far, lengthens its stride after a stretch that it settles, and halves it after one that it cannot.
"""

import math

from lattice._kernel.jit import inline, kernel
from relay._rates.two_user.integers import Ellipse, combine, envelope, partner, row, solvable
from relay._rates.two_user.noise import Receiver, Vector, denominator, noise, numerator
from relay._rates.two_user.polynomials import at, excess, excess_beside, lowest, lowest_of_two, negative_part

#: The least noise so far, and its y.
Best = tuple[float, float]
#: Amplitudes of the two users in a further noise term, 1 / (1 + max(g₁², y² g₂²)).
Floor = tuple[float, float]

NO_FLOOR = (math.inf, 0.0)
#: Only a noise below this fraction of the best is looked for: 4e-8 bit.
MARGIN = 1 - 1e-7
#: A stretch this short is one point to float64.
RESOLUTION = 1e-15


@inline
def floor_at(floor: Floor, y: float) -> float:
    return 1 / (1 + max(floor[0], y * floor[1]) ** 2)


@inline
def floor_start(floor: Floor, level: float) -> float:
    """The least y at which the floor is at or below ``level``."""
    if level * (1 + floor[0] * floor[0]) >= 1:
        return 0.0
    return math.sqrt(1 / level - 1) / floor[1]


@inline
def longer(stride: float, seen: float, best: Best) -> float:
    """The stride after a settled stretch. On a slope it must outgrow the halvings, or the sweep creeps."""
    return stride * (8 if best[0] < seen else 2)


@inline
def candidates(rx: Receiver, low: float, high: float, level: float) -> Ellipse:
    """The ``envelope`` of a stretch, cut down to u if nothing else in it can be below ``level``.

    The envelope holds V/U at its largest. Where the noise is flat, that slack alone would keep it crowded.
    """
    form = envelope(rx, low, high)
    if rx.v0 != 0 and level * form.peak > 1:
        y, h = (low + high) / 2, (high - low) / 2
        q = excess_beside(rx, numerator(rx, form.u, form.u, y), y, h, level)
        if at(q, lowest(q, -h, h)) >= 0:
            return Ellipse(form.u, form.v, form.slant, form.wide, form.tall, 0.5 / level)
    return form


@inline
def crowded(form: Ellipse, level: float, limit: float, modulus: int) -> bool:
    """Whether about ``limit`` equations or more are below ``level``.

    Splitting a stretch cannot thin out a run of equations that are all unsolvable. With many primes in the
    modulus such a run can be long (Jacobsthal's function), so the limit grows to stay above it.
    """
    if modulus > 6:
        limit += 1.5 * math.log(modulus)
    return level * form.peak > 1 and (level * form.tall - 1) * level * form.wide > limit * limit


@kernel
def search_pair(
    for_k: Receiver, k: Vector, for_t: Receiver, t: Vector, low: float, high: float, floor: Floor, best: Best
) -> Best:
    """Lower ``best`` to the least larger noise of k and t for y from ``low`` to ``high``."""
    stride, seen = high - low, best[0]
    while True:
        level = MARGIN * best[0]
        low = max(low, floor_start(floor, level))
        if high <= low:
            return best
        start = max(low, high - stride) if stride < high - low else low
        y, h = (start + high) / 2, (high - start) / 2
        p = excess(for_k, k, y, h, level)
        left, right = negative_part(p, -h, h)
        if left <= right:
            q = excess(for_t, t, y, h, level)
            left, right = negative_part(q, left, right)
            if left <= right:
                scale = denominator(for_k, y)[0] / denominator(for_t, y)[0]
                x = min(max(y + lowest_of_two(p, q, scale, left, right), start), high)
                found = max(noise(for_k, k, x), noise(for_t, t, x), floor_at(floor, x))
                if found < best[0]:
                    best = found, x
                if h > RESOLUTION:
                    low, high, stride = (y + left if start == low else low), y + right, h
                    continue
        high, stride, seen = start, longer(stride, seen, best), best[0]


@kernel
def search_partner(
    own: Receiver, a: Vector, other: Receiver, modulus: int, low: float, high: float, floor: Floor, best: Best
) -> Best:
    """As ``search_pair``, with ``a`` decoded by ``own`` and the best equation to go with it by ``other``."""
    stride, seen = high - low, best[0]
    while True:
        level = MARGIN * best[0]
        low = max(low, floor_start(floor, level))
        if high <= low:
            return best
        start = max(low, high - stride) if stride < high - low else low
        y, h = (start + high) / 2, (high - start) / 2
        p = excess(own, a, y, h, level)
        left, right = negative_part(p, -h, h)
        if left <= right:
            first, last = max(y + left, start), min(y + right, high)
            form = candidates(other, first, last, level)
            if crowded(form, level, 3.0, modulus) and h > RESOLUTION:
                for x in (min(max(y + lowest(p, left, right), first), last), (first + last) / 2):
                    found = max(noise(own, a, x), floor_at(floor, x))
                    if found < best[0]:
                        found = max(found, partner(envelope(other, x, x), a, modulus)[0])
                        if found < best[0]:
                            best = found, x
                low, high, stride = (first if start == low else low), last, max(right - left, RESOLUTION) / 2
                continue
            j = 0.0
            while j * j < level * form.peak:
                begin, end = row(form, j, level)
                for i in range(begin, end):
                    b = combine(form.u, float(i), form.v, j)
                    if solvable(a, b, modulus):
                        best = search_pair(other, b, own, a, first, last, floor, best)
                j, level = j + 1, MARGIN * best[0]
        high, stride, seen = start, longer(stride, seen, best), best[0]
