"""The integer side of the search: the best equations at given powers.

The noise of an equation is a positive quadratic form in its two integers. So the equations below a given
noise are the integer points of an ellipse, and the least noisy one is the shortest vector of a plane lattice.
``envelope`` finds a reduced basis u, v by Lagrange's algorithm, which is Euclid's for vectors. The points
``i u + j v`` then lie in a few *rows*, one for each j. ``row_range`` lists a row, and ``partner`` and
``best_pair`` walk through the rows for equations that can be solved together.
"""

import math
from typing import NamedTuple

import numpy as np

from lattice._kernel.interrupts import allow_interrupt
from lattice._kernel.jit import inline, subroutine
from relay._core.norms import norm
from relay._marc.two_user.noise import NoiseModel, Number, Vector, crosses, weight

#: In place of an equation: the search is to choose it.
FREE = (0.0, 0.0)
_TWO_PRIMES = 2 * 3  # the least modulus with two prime factors


class Ellipse(NamedTuple):
    """A quadratic form in a reduced basis u, v, after Gram-Schmidt. A precision is the inverse of a noise.

    ``i u + j v`` has the value (i + mu j)² / precision_u + j² / precision_v. The noise it bounds is
    also at least j² / precision_bound, which is sharper when u is very short.
    """

    u: tuple[Number, Number]
    v: tuple[Number, Number]
    mu: Number
    precision_u: float
    precision_v: float
    precision_bound: float


@inline
def combine(
    u: tuple[Number, Number], i: Number, v: tuple[Number, Number], j: Number
) -> tuple[Number, Number]:
    """``i u + j v``."""
    return i * u[0] + j * v[0], i * u[1] + j * v[1]


@inline
def solvable(k: Vector, t: Vector, modulus: int) -> bool:
    """Whether det(k, t) is nonzero and coprime to ``modulus``."""
    det = int(k[0] * t[1] - k[1] * t[0])
    if modulus <= 2:
        return det != 0 and (modulus == 1 or det & 1 == 1)
    return math.gcd(det, modulus) == 1


@inline
def _inner(rx: NoiseModel, a: Vector, b: Vector, y: float, relay_weight: float, inflation: float) -> float:
    """The inner product of the form A in ``envelope``, averaged over the two ends of an interval about y."""
    (ad, ar), (bd, br) = crosses(rx, a, y), crosses(rx, b, y)
    own = inflation * a[0] * b[0] + a[1] * b[1] + ad * bd
    return own if rx.v0 == 0 else own + relay_weight * ar * br


@inline
def _slope(rx: NoiseModel, a: Vector, y: float, relay_weight: float) -> float:
    """The slope s in dA/dy = 2 a₁ s, where A is the form of ``envelope`` evaluated at ``a``."""
    d, r = crosses(rx, a, y)
    return d * rx.d2 + relay_weight * r * rx.r2


@inline
def envelope(rx: NoiseModel, low: float, high: float) -> Ellipse:
    """A form that is nowhere above the noise for y from ``low`` to ``high``; at one point, the noise itself.

    The noise is A / det A for A = |a|² + (a × d)² + (V/U) (a × r)², and a larger A gives a smaller noise.
    With V/U at its largest A is convex in y, so it is enough to cover the two ends, mean ± half.
    """
    y, h = (low + high) / 2, (high - low) / 2
    relay_weight = max(weight(rx, low), weight(rx, high))
    inflation = 1 + h * h * (rx.d2 * rx.d2 + relay_weight * rx.r2 * rx.r2)
    u, v = (1.0, 0.0), (0.0, 1.0)
    uu, vv = _inner(rx, u, u, y, relay_weight, inflation), _inner(rx, v, v, y, relay_weight, inflation)
    while True:  # Lagrange reduction of the mean
        if vv < uu:
            u, v, uu, vv = v, u, vv, uu
        multiple = np.rint(_inner(rx, u, v, y, relay_weight, inflation) / uu)
        v = combine(u, -multiple, v, 1.0)
        vv = _inner(rx, v, v, y, relay_weight, inflation)
        if not vv < uu:
            break
    uv = _inner(rx, u, v, y, relay_weight, inflation)
    precision_bound = uu
    if h > 0:  # add the absolute value of half, taken in the metric of the mean
        du, dv = h * _slope(rx, u, y, relay_weight), h * _slope(rx, v, y, relay_weight)
        half_uu, half_uv, half_vv = 2 * du * u[0], du * v[0] + dv * u[0], 2 * dv * v[0]
        precision_bound += abs(half_uu)
        trace = half_uu * vv - 2 * half_uv * uv + half_vv * uu
        gap = 2 * (du * v[0] - dv * u[0]) ** 2  # -2 det(half)
        norm = math.sqrt(trace * trace + 2 * gap * (uu * vv - uv * uv))
        if norm > 0:
            of_mean, of_half = 1 + gap / norm, trace / norm
            uu = of_mean * uu + of_half * half_uu
            uv = of_mean * uv + of_half * half_uv
            vv = of_mean * vv + of_half * half_vv
    mu = uv / uu
    return Ellipse(u, v, mu, vv - mu * uv, uu, precision_bound)


@inline
def value(form: Ellipse, i: Number, j: Number) -> float:
    """The form at ``i u + j v``."""
    return norm(i + form.mu * j) / form.precision_u + norm(j) / form.precision_v


@inline
def row_range(form: Ellipse, j: float, target: float) -> tuple[int, int]:
    """The range of i for which ``i u + j v`` is below ``target``. Row 0 holds u alone, with no multiples."""
    if j == 0:
        return 1, (2 if target * form.precision_u > 1 else 1)
    reach = math.sqrt(max(target - j * j / form.precision_v, 0.0) * form.precision_u)
    return math.ceil(-form.mu * j - reach), math.floor(-form.mu * j + reach) + 1


@subroutine
def partner(form: Ellipse, other: Vector, modulus: int) -> tuple[float, Vector]:
    """The least value of an equation that can be solved together with ``other``, and that equation."""
    if solvable(form.u, other, modulus):
        return 1 / form.precision_u, form.u
    best, found, j = math.inf, form.v, 1.0
    while j * j < best * form.precision_v:
        i = np.rint(-form.mu * j)
        step = math.copysign(1.0, -form.mu * j - i)
        while value(form, i, j) < best:  # outwards from the middle of the row
            allow_interrupt()
            a = combine(form.u, i, form.v, j)
            if solvable(a, other, modulus):
                best, found = value(form, i, j), a
            i += step
            step = -step - math.copysign(1.0, step)
        j += 1
    return best, found


@inline
def rank(first: float, second: float) -> tuple[float, float]:
    """The sort key of a pair of equations: the larger noise, then the smaller."""
    return max(first, second), min(first, second)


@subroutine
def best_pair(for_k: Ellipse, for_t: Ellipse, modulus: int) -> tuple[float, Vector, Vector]:
    """Find the solvable pair whose larger value is least, and return that value, k and t.

    Ties are broken by the smaller value.
    """
    # One receiver takes its best equation, and the other the best that goes with it. Try both ways.
    k, first = for_k.u, 1 / for_k.precision_u
    second, t = partner(for_t, k, modulus)
    best = rank(first, second)
    if t == for_t.u:
        return best[0], k, t
    first, other = partner(for_k, for_t.u, modulus)
    second = 1 / for_t.precision_u
    if rank(first, second) < best:
        best, k, t = rank(first, second), other, for_t.u
    # With two primes in the modulus, it may pay to give up the best equation at both receivers.
    j = 1.0
    while modulus >= _TWO_PRIMES and j * j < best[0] * min(for_k.precision_v, j * j * for_t.precision_v):
        start, stop = row_range(for_k, j, best[0])
        for i in range(start, stop):
            if math.gcd(i, int(j)) == 1:
                a = combine(for_k.u, float(i), for_k.v, j)
                first = value(for_k, float(i), j)
                second, other = partner(for_t, a, modulus)
                if rank(first, second) < best:
                    best, k, t = rank(first, second), a, other
        j += 1
    return best[0], k, t
