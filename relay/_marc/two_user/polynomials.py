"""Lower bounds that let a sweep drop an interval of y.

An equation's noise is below the target where its *excess*, numerator − target × denominator, is negative.
That is a quartic in the distance from the interval's middle. ``minorant`` puts a quadratic below it, and
``negative_part`` solves the quadratic: outside the result, the equation cannot reach the target.
"""

import math

from lattice._kernel.jit import inline
from relay._marc.two_user.noise import NoiseModel, Quartic, Vector, denominator, numerator

Quadratic = tuple[float, float, float]

_ROUNDING = 2e-14  # a bound on the relative error of a coefficient


@inline
def add(p: Quartic, factor: float, q: Quartic) -> Quartic:
    """``p + factor q``, lowered by more than its rounding error.

    Across a long interval the terms shrink by many orders; at its far end the error would hide their sign.
    """
    return (
        p[0] + factor * q[0] - _ROUNDING * (abs(p[0]) + abs(factor * q[0])),
        p[1] + factor * q[1],
        p[2] + factor * q[2] - _ROUNDING * (abs(p[2]) + abs(factor * q[2])),
        p[3] + factor * q[3],
        p[4] + factor * q[4],
    )


@inline
def minorant(p: Quartic, h: float) -> Quadratic:
    """A quadratic that touches ``p`` at 0 and is not above it from -h to h."""
    return p[0], p[1], p[2] - h * (abs(p[3]) - h * min(p[4], 0.0)) + 0.0


@inline
def excess(rx: NoiseModel, a: Vector, y: float, h: float, target: float) -> Quadratic:
    """A quadratic in the distance from y that, within h, is negative wherever ``a`` is below ``target``."""
    return minorant(add(numerator(rx, a, a, y), -target, denominator(rx, y)), h)


@inline
def excess_of_others(rx: NoiseModel, own: Quartic, y: float, h: float, target: float) -> Quadratic:
    """A quadratic that is negative wherever a second, independent equation can be below ``target``.

    ``own`` is the ``numerator`` of the first equation. The bound holds within h of y.

    The product of two independent equations' noises is at least the determinant U / W.
    """
    return minorant(add((rx.u0 + rx.u1 * y * y, 2 * rx.u1 * y, rx.u1, 0.0, 0.0), -target, own), h)


@inline
def at(q: Quadratic, x: float) -> float:
    """``q(x)``."""
    return q[0] + x * (q[1] + x * q[2])


@inline
def _roots(q: Quadratic, discriminant: float) -> tuple[float, float]:
    """Where ``q`` falls through zero and where it rises. For a line one of them is infinite."""
    s = -0.5 * (q[1] + math.copysign(math.sqrt(discriminant), q[1]))
    return (s / q[2], q[0] / s) if s < 0 else (q[0] / s, s / q[2])


@inline
def negative_part(q: Quadratic, left: float, right: float) -> tuple[float, float]:
    """The least interval that holds all points of this one where ``q < 0``. If none, left > right."""
    discriminant = q[1] * q[1] - 4 * q[0] * q[2]
    if discriminant <= 0:
        return (left, right) if q[0] < 0 or q[2] < 0 else (1.0, -1.0)
    fall, rise = _roots(q, discriminant)
    if q[2] >= 0:
        return max(left, fall), min(right, rise)
    return (left if left < rise else max(left, fall)), (right if right > fall else min(right, rise))


@inline
def lowest(q: Quadratic, left: float, right: float) -> float:
    """Where ``q`` is least on an interval."""
    if q[2] > 0:
        return min(max(-0.5 * q[1] / q[2], left), right)
    return left if at(q, left) < at(q, right) else right


@inline
def lowest_of_two(p: Quadratic, q: Quadratic, scale: float, left: float, right: float) -> float:
    """Where the larger of ``p`` and ``scale q`` is least on an interval."""
    gap = p[0] - scale * q[0], p[1] - scale * q[1], p[2] - scale * q[2]
    fall, rise = _roots(gap, max(gap[1] * gap[1] - 4 * gap[0] * gap[2], 0.0))
    best, where = math.inf, right
    for x in (lowest(p, left, right), lowest(q, left, right), fall, rise, left, right):
        height = max(at(p, x), scale * at(q, x))
        if left <= x <= right and height < best:
            best, where = height, x
    return where
