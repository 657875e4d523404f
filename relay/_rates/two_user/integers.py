"""The integer side of the search: reduced bases, and the best equations at given powers."""

import math
from typing import NamedTuple

import numpy as np

from lattice._kernel.jit import inline, kernel
from relay._rates.two_user.noise import Receiver, Vector, crosses, weight

#: In place of an equation: the search is to choose it.
FREE = (0.0, 0.0)


class Ellipse(NamedTuple):
    """A quadratic form in a reduced basis: ``i u + j v`` has the value (i + slant j)² / wide + j² / tall.

    The noise that the form bounds is also at least j² / peak, which is sharper when u is very short.
    """

    u: Vector
    v: Vector
    slant: float
    wide: float
    tall: float
    peak: float


@inline
def combine(u: Vector, i: float, v: Vector, j: float) -> Vector:
    return i * u[0] + j * v[0], i * u[1] + j * v[1]


@inline
def solvable(k: Vector, t: Vector, modulus: int) -> bool:
    """Whether det(k, t) is nonzero and coprime to ``modulus``."""
    det = int(k[0] * t[1] - k[1] * t[0])
    if modulus <= 2:
        return det != 0 and (modulus == 1 or det & 1 == 1)
    return math.gcd(det, modulus) == 1


@inline
def _inner(rx: Receiver, a: Vector, b: Vector, y: float, share: float, stretch: float) -> float:
    (ad, ar), (bd, br) = crosses(rx, a, y), crosses(rx, b, y)
    own = stretch * a[0] * b[0] + a[1] * b[1] + ad * bd
    return own if rx.v0 == 0 else own + share * ar * br


@inline
def _drift(rx: Receiver, a: Vector, y: float, share: float) -> float:
    d, r = crosses(rx, a, y)
    return d * rx.d2 + share * r * rx.r2


@inline
def envelope(rx: Receiver, low: float, high: float) -> Ellipse:
    """A form that is nowhere above the noise for y from ``low`` to ``high``; at one point, the noise itself.

    The noise is A / det A for A = |a|² + (a × d)² + (V/U) (a × r)², and a larger A gives a smaller noise.
    With V/U at its largest A is convex in y, so it is enough to cover the two ends, mean ± half.
    """
    y, h = (low + high) / 2, (high - low) / 2
    share = max(weight(rx, low), weight(rx, high))
    stretch = 1 + h * h * (rx.d2 * rx.d2 + share * rx.r2 * rx.r2)
    u, v = (1.0, 0.0), (0.0, 1.0)
    uu, vv = _inner(rx, u, u, y, share, stretch), _inner(rx, v, v, y, share, stretch)
    while True:  # Lagrange reduction of the mean
        if vv < uu:
            u, v, uu, vv = v, u, vv, uu
        v = combine(u, -np.rint(_inner(rx, u, v, y, share, stretch) / uu), v, 1.0)
        vv = _inner(rx, v, v, y, share, stretch)
        if not vv < uu:
            break
    uv, peak = _inner(rx, u, v, y, share, stretch), uu
    if h > 0:  # add the absolute value of half, taken in the metric of the mean
        du, dv = h * _drift(rx, u, y, share), h * _drift(rx, v, y, share)
        half_uu, half_uv, half_vv = 2 * du * u[0], du * v[0] + dv * u[0], 2 * dv * v[0]
        peak += abs(half_uu)
        trace = half_uu * vv - 2 * half_uv * uv + half_vv * uu
        gap = 2 * (du * v[0] - dv * u[0]) ** 2  # -2 det(half)
        norm = math.sqrt(trace * trace + 2 * gap * (uu * vv - uv * uv))
        if norm > 0:
            grow, turn = 1 + gap / norm, trace / norm
            uu, uv, vv = grow * uu + turn * half_uu, grow * uv + turn * half_uv, grow * vv + turn * half_vv
    slant = uv / uu
    return Ellipse(u, v, slant, vv - slant * uv, uu, peak)


@inline
def value(form: Ellipse, i: float, j: float) -> float:
    return (i + form.slant * j) ** 2 / form.wide + j * j / form.tall


@inline
def row(form: Ellipse, j: float, level: float) -> tuple[int, int]:
    """The range of i for which ``i u + j v`` is below ``level``. Row 0 holds u alone, with no multiples."""
    if j == 0:
        return 1, (2 if level * form.wide > 1 else 1)
    reach = math.sqrt(max(level - j * j / form.tall, 0.0) * form.wide)
    return math.ceil(-form.slant * j - reach), math.floor(-form.slant * j + reach) + 1


@kernel
def partner(form: Ellipse, other: Vector, modulus: int) -> tuple[float, Vector]:
    """The least value of an equation that can be solved together with ``other``, and that equation."""
    if solvable(form.u, other, modulus):
        return 1 / form.wide, form.u
    best, found, j = math.inf, form.v, 1.0
    while j * j < best * form.tall:
        i = np.rint(-form.slant * j)
        step = math.copysign(1.0, -form.slant * j - i)
        while value(form, i, j) < best:  # outwards from the middle of the row
            a = combine(form.u, i, form.v, j)
            if solvable(a, other, modulus):
                best, found = value(form, i, j), a
            i, step = i + step, -step - math.copysign(1.0, step)
        j += 1
    return best, found


@kernel
def best_pair(for_k: Ellipse, for_t: Ellipse, modulus: int) -> tuple[float, Vector, Vector]:
    """The least larger value of a solvable pair, and its k and t. Ties go to the least smaller value."""
    k, first = for_k.u, 1 / for_k.wide
    second, t = partner(for_t, k, modulus)
    best = max(first, second), min(first, second)
    if t == for_t.u:
        return best[0], k, t
    first, other = partner(for_k, for_t.u, modulus)
    second = 1 / for_t.wide
    if (max(first, second), min(first, second)) < best:
        best, k, t = (max(first, second), min(first, second)), other, for_t.u
    # With two primes in the modulus, it may pay to give up the best equation at both receivers.
    j = 1.0
    while modulus > 5 and j * j < best[0] * min(for_k.tall, j * j * for_t.tall):
        start, stop = row(for_k, j, best[0])
        for i in range(start, stop):
            if math.gcd(i, int(j)) == 1:
                a, first = combine(for_k.u, float(i), for_k.v, j), value(for_k, float(i), j)
                second, other = partner(for_t, a, modulus)
                if (max(first, second), min(first, second)) < best:
                    best, k, t = (max(first, second), min(first, second)), a, other
        j += 1
    return best[0], k, t
