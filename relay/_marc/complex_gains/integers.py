"""The best equations over the Gaussian integers, at given powers.

The noise is a Hermitian form in an equation's two coefficients. Gauss's algorithm reduces it as Lagrange's
does a real form, with the quotient rounded to the nearest Gaussian integer. The points ``i u + j v`` again
lie in *rows*, one for each j, but a row is now a square grid of i. An equation times a unit (1, i, −1 or −i)
is as good as itself, so j is taken from the first quadrant.
"""

import math

import numpy as np

from lattice._kernel.interrupts import allow_interrupt
from lattice._kernel.jit import inline, kernel, subroutine
from relay._core.norms import norm, norms
from relay._marc.two_user.integers import Ellipse, combine, rank, value
from relay._marc.two_user.noise import NoiseModel, crosses, weight

Vector = tuple[complex, complex]
#: In place of an equation: the search is to choose it.
FREE = (0j, 0j)

_SQUARE = np.add.outer(np.arange(-8, 9), 1j * np.arange(-8, 9)).ravel()
#: The Gaussian integers near 0, nearest first. No modulus below 2³¹ forbids a whole disc of this size.
NEAR = _SQUARE[np.argsort(norms(_SQUARE), kind="stable")][:197]
ROWS = NEAR[(NEAR.real > 0) & (NEAR.imag >= 0)]
#: The least squared distance of each of ``NEAR`` from any point that rounds to 0.
CLEARANCE = np.maximum(np.abs(NEAR) - math.sqrt(0.5), 0) ** 2


@inline
def nearest(x: complex) -> complex:
    """The nearest Gaussian integer."""
    return complex(np.rint(x.real), np.rint(x.imag))


@kernel
def common_factor(a: Vector) -> complex:
    """The greatest common divisor of the two coefficients, by Euclid's algorithm."""
    x, y = a
    while y != 0:
        x, y = y, x - nearest(x * y.conjugate() * (1 / norm(y))) * y
    return x


@inline
def is_primitive(a: Vector) -> bool:
    """Whether the equation is no multiple of a smaller one."""
    return norm(common_factor(a)) == 1


@inline
def solvable(k: Vector, t: Vector, modulus: int) -> bool:
    """Whether |det(k, t)|² is nonzero and coprime to ``modulus``."""
    det = k[0] * t[1] - k[1] * t[0]
    x, y = int(det.real), int(det.imag)
    if modulus <= 2:
        return det != 0 and (modulus == 1 or (x + y) & 1 == 1)
    return math.gcd((x % modulus) ** 2 + (y % modulus) ** 2, modulus) == 1


@inline
def _inner(rx: NoiseModel, a: Vector, b: Vector, z: complex, weights: tuple[float, float]) -> complex:
    (ad, ar), (bd, br) = crosses(rx, a, z), crosses(rx, b, z)
    own = a[0] * b[0].conjugate() + a[1] * b[1].conjugate() + weights[0] * (ad * bd.conjugate())
    return own if rx.v0 == 0 else own + weights[1] * (ar * br.conjugate())


@subroutine
def reduce(rx: NoiseModel, z: complex, weights: tuple[float, float]) -> Ellipse:
    """The form |a|² + w₀ |a × d|² + w₁ |a × r|² over its determinant, in a reduced basis."""
    u, v = (1 + 0j, 0j), (0j, 1 + 0j)
    uu, vv = _inner(rx, u, u, z, weights).real, _inner(rx, v, v, z, weights).real
    while True:
        if vv < uu:
            u, v, uu, vv = v, u, vv, uu
        mu = _inner(rx, v, u, z, weights) * (1 / uu)
        multiple = nearest(mu)
        v = combine(u, -multiple, v, 1.0)
        vv = _inner(rx, v, v, z, weights).real
        if not vv < uu:
            break
    mu = _inner(rx, v, u, z, weights) * (1 / uu)
    return Ellipse(u, v, mu, vv - norm(mu) * uu, uu, uu)


@inline
def noise_form(rx: NoiseModel, z: complex) -> Ellipse:
    """The noise at z, in a reduced basis."""
    return reduce(rx, z, (1.0, weight(rx, z)))


@inline
def row_may_reach(form: Ellipse, j: complex, place: int, target: float) -> bool:
    """Whether row j may have a value below ``target``, from this place in ``NEAR`` on around its middle."""
    return CLEARANCE[place] / form.precision_u + norm(j) / form.precision_v < target


@subroutine
def partner(form: Ellipse, other: Vector, modulus: int) -> tuple[float, Vector]:
    """The least value of an equation that can be solved together with ``other``, and that equation."""
    if solvable(form.u, other, modulus):
        return 1 / form.precision_u, form.u
    if solvable(form.v, other, modulus):  # in a reduced basis, only multiples of u are shorter
        return value(form, 0.0, 1.0), form.v
    best, found = math.inf, form.v
    for j in ROWS:
        if not row_may_reach(form, j, 0, best):
            break
        middle = nearest(-form.mu * j)
        for place in range(len(NEAR)):
            if not row_may_reach(form, j, place, best):
                break
            allow_interrupt()
            i = middle + NEAR[place]
            a = combine(form.u, i, form.v, j)
            if value(form, i, j) < best and solvable(a, other, modulus):
                best, found = value(form, i, j), a
    return best, found


@subroutine
def best_pair(for_k: Ellipse, for_t: Ellipse, modulus: int) -> tuple[Vector, Vector]:
    """The solvable pair whose larger value is least. Ties are broken by the smaller value."""
    # One receiver takes its best equation, and the other the best that goes with it. Try both ways.
    second, t = partner(for_t, for_k.u, modulus)
    best, k = rank(1 / for_k.precision_u, second), for_k.u
    if t == for_t.u:
        return k, t
    ceiling, other = partner(for_k, for_t.u, modulus)
    if rank(ceiling, 1 / for_t.precision_u) < best:
        best, k, t = rank(ceiling, 1 / for_t.precision_u), other, for_t.u
    if modulus <= 3:
        return k, t
    # With two Gaussian primes in the modulus, as in 5 = (2 + i)(2 − i), both may give up their best.
    for j in ROWS:
        middle = nearest(-for_k.mu * j)
        for place in range(len(NEAR)):
            if not row_may_reach(for_k, j, place, min(best[0], ceiling)):
                break
            i = middle + NEAR[place]
            if is_primitive((i, j)):  # a multiple is only noisier
                a = combine(for_k.u, i, for_k.v, j)
                second, other = partner(for_t, a, modulus)
                if rank(value(for_k, i, j), second) < best:
                    best, k, t = rank(value(for_k, i, j), second), a, other
    return k, t


@inline
def normalised(a: Vector) -> Vector:
    """The equation times the unit that puts its first nonzero coefficient into the first quadrant."""
    for _ in range(3):
        lead = a[0] if a[0] != 0 else a[1]
        if not (lead.real > 0 and lead.imag >= 0):
            a = a[0] * 1j, a[1] * 1j
    return a[0] + 0j, a[1] + 0j  # no negative zero
