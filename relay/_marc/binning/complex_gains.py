"""The best powers, phase and k for binning on a complex channel.

The second user sends with the complex amplitude z, |z| ≤ 1. For one k, each noise passes a level on a circle
of z. If some z is below the level in all three, then so is a crossing of two circles or any point of one.
Bisection on the level finds the best z. The phase of z absorbs the phases of k, so only the magnitudes of k's
coefficients are searched.
"""

import math

import numpy as np

from lattice._kernel.arrays import FieldArray, FloatArray
from lattice._kernel.interrupts import allow_interrupt
from lattice._kernel.jit import inline, kernel, subroutine
from relay._core.norms import norm
from relay._marc.binning.bounds import Window, first_range, ideal_sizes, window_for
from relay._marc.binning.noises import (
    FEW_EQUATIONS,
    Edge,
    edge_of,
    energy,
    largest_noise,
    link_is_stricter,
    sum_of_noises,
)
from relay._marc.complex_gains.given_pair import MARGIN, direction
from relay._marc.complex_gains.integers import (
    FREE,
    Vector,
    common_factor,
    nearest,
    noise_form,
    normalised,
    solvable,
)
from relay._marc.two_user.integers import Ellipse, combine
from relay._marc.two_user.noise import NoiseModel, crosses
from relay._marc.two_user.search import hears_both, row_of, scaled
from relay._marc.work_limit import may_be_beaten

#: The largest noise, the amplitude z and the equation k.
ComplexCandidate = tuple[float, complex, Vector]
#: The centre and the radius, which is NaN if there is no circle; and whether the inside is what is wanted.
Circle = tuple[complex, float, bool]

#: The work limits, in equations: at full power, and on each edge. Each is worth about a second.
_MOST_AT_ONE_POWER, _MOST_ON_AN_EDGE = 1 << 24, 1_000_000
_CLOSE = 1 + 1e-6
_UNITS = np.array([1, 1j, -1, -1j])


@inline
def _det_squared(edge: Edge, k: Vector) -> float:
    """|det(k, t)|² for the given t, or for the best t if it is free; infinite if they cannot be solved."""
    if edge.t == FREE:
        return norm(common_factor(k))
    return norm(k[0] * edge.t[1] - k[1] * edge.t[0]) if solvable(k, edge.t, edge.modulus) else math.inf


@inline
def _inner(rx: NoiseModel, a: Vector, b: Vector, z: complex) -> complex:
    """The inner product of a and b that belongs to the form |a|² + |a × g|²."""
    across = crosses(rx, a, z)[0] * crosses(rx, b, z)[0].conjugate()
    return a[0] * b[0].conjugate() + a[1] * b[1].conjugate() + across


@inline
def _on_ring(ring: int, place: int) -> complex:
    """One of the 8 ``ring`` Gaussian integers on a square around 0; the first quarter are in one quadrant."""
    side, along = divmod(place, max(2 * ring, 1))
    return complex(ring, along - ring + 1 if ring else 0) * _UNITS[side]


@subroutine
def _enumerate(
    edge: Edge, z: complex, form: Ellipse, scale: float, most: int, best: ComplexCandidate
) -> tuple[ComplexCandidate, bool]:
    """Try up to ``most`` equations k whose form is below ``scale`` times the best noise.

    Each row is searched outwards from its middle, in square rings. Returns the best candidate, and whether
    the search was complete.
    """
    found = largest_noise(edge, form.u, _det_squared(edge, form.u), z)
    best, row = (found, z, form.u) if found < best[0] else best, 1
    while row * row < scale * best[0] * form.precision_v:
        for j in range(2 * row):
            factor, ring = _on_ring(row, j), 0
            height = norm(factor) / form.precision_v
            while max(ring - 0.5, 0.0) ** 2 / form.precision_u + height < scale * best[0]:
                if (most := most - max(8 * ring, 1)) < 0:
                    return best, False
                for i in range(max(8 * ring, 1)):
                    allow_interrupt()
                    k = combine(form.u, nearest(-form.mu * factor) + _on_ring(ring, i), form.v, factor)
                    if largest_noise(edge, k, 1.0, z) < best[0]:
                        found = largest_noise(edge, k, _det_squared(edge, k), z)
                        best = (found, z, k) if found < best[0] else best
                ring += 1
        row += 1
    return best, True


@inline
def _reduced(rx: NoiseModel, z: complex) -> Ellipse:
    """The noise of a receiver of one signal, in a reduced basis."""
    u, v = (1 + 0j, 0j), (0j, 1 + 0j)
    while True:
        v = combine(u, -nearest(_inner(rx, v, u, z) / _inner(rx, u, u, z).real), v, 1.0)
        if _inner(rx, v, v, z).real >= _inner(rx, u, u, z).real:
            break
        u, v = v, u
    uu = _inner(rx, u, u, z).real
    return Ellipse(u, v, _inner(rx, v, u, z) / uu, energy(rx, z) / uu, uu, uu)


@subroutine
def _best_at(edge: Edge, z: complex, best: ComplexCandidate) -> tuple[ComplexCandidate, bool]:
    """Improve ``best`` with the best k at one z, and return also whether the search was complete.

    ``real_gains._best_at`` explains the two stages.
    """
    by_link = link_is_stricter(edge, z)
    form, scale = _reduced(edge.direct if by_link else edge.relay, z), edge.link if by_link else 1.0
    best, is_complete = _enumerate(edge, z, form, scale, FEW_EQUATIONS, best)
    if is_complete:
        return best, True
    both, factor = sum_of_noises(edge, z)
    form = noise_form(both, z)
    return _enumerate(
        edge, z, form, 2 / (factor * form.precision_u * form.precision_v), _MOST_AT_ONE_POWER, best
    )


@inline
def _circle(rx: NoiseModel, k: Vector, constant: float, slope: float) -> Circle:
    """The circle of z on which ``|k|² + |k × g|²`` equals ``constant + slope |z|²``.

    The circle's flag is True if the first expression is the smaller one inside the circle.
    """
    a, b = k[0] * rx.d2, k[1] * rx.d1
    lead = norm(a) - slope
    if lead == 0:
        return 0j, math.nan, False
    square = (norm(b) * slope / lead + constant - norm(k[0]) - norm(k[1])) / lead
    return a.conjugate() * b * (1 / lead), math.sqrt(square) if square >= 0 else math.nan, lead > 0


@inline
def _crossing(first: Circle, second: Circle, side: float) -> complex:
    """One of the two crossings; if there are none, a point of the smaller circle."""
    small, large = (second, first) if second[1] < first[1] else (first, second)
    apart = math.sqrt(norm(large[0] - small[0]))
    along = ((apart - large[1]) * (apart + large[1]) + small[1] ** 2) / (2 * apart)
    along = along if abs(along) <= small[1] else side * small[1]
    across = side * math.sqrt(small[1] ** 2 - along**2)
    return small[0] + direction(large[0] - small[0]) * complex(along, across)


@subroutine
def _try_level(edge: Edge, k: Vector, det_squared: float, level: float) -> tuple[float, complex]:
    """Return a noise and the z that gives it. The noise reaches ``level`` if that is possible for any z."""
    relay, direct, best = edge.relay, edge.direct, (math.inf, 0j)
    decodable = _circle(relay, k, level * relay.w0, level * relay.w1)
    too_narrow = _circle(direct, k, det_squared / level, 0.0)
    if decodable[2] and not (
        math.sqrt(norm(decodable[0])) < 1 + decodable[1]
        and not math.sqrt(norm(decodable[0] - too_narrow[0])) + decodable[1] < too_narrow[1]
    ):
        return best
    unwrappable = _circle(direct, k, level * edge.link * direct.w0, level * edge.link * direct.w1)
    circles = (0j, 1.0, True), decodable, too_narrow, unwrappable
    for i in range(4):
        for j in range(i, 4):
            for side in (1.0, -1.0):
                z = _crossing(circles[i], circles[j], side)
                z = z if norm(z) <= 1 else direction(z)
                found = largest_noise(edge, k, det_squared, z)
                best = (found, z) if found < best[0] and z == z else best
    return best


@subroutine
def _search_equation(edge: Edge, k: Vector, best: ComplexCandidate) -> ComplexCandidate:
    """Lower ``best`` to the optimum of one k, if that is better by the margin."""
    level, low, det_squared = MARGIN * best[0], 0.0, _det_squared(edge, k)
    while det_squared < math.inf and low < 0.999 * best[0]:
        allow_interrupt()
        found, z = _try_level(edge, k, det_squared, level)
        if found > _CLOSE * level and not low and level == MARGIN * best[0]:
            break
        low = level if found > _CLOSE * level else low
        best = (found, z, k) if found < best[0] else best
        level = math.sqrt(low * best[0]) if low else best[0] / 2
    return best


@inline
def _with_best_phases(edge: Edge, a: complex, b: complex) -> Vector:
    """Among the unit multiples and conjugates of a and b, find the k with the least |det(k, t)|."""
    k, least = (a, b), math.inf
    for image in range(16):
        first, second = (a.conjugate() if image & 8 else a), (b.conjugate() if image & 4 else b)
        tried = first, second * _UNITS[image & 3]
        found = _det_squared(edge, tried)
        if found < least:
            k, least = tried, found
        if least == 1:
            break
    return k


@inline
def _row_of_sizes(x: int, low: float, high: float) -> range:
    """The y from 0 to x for which |x + iy|² is within the bounds."""
    if high < x * x:
        return range(0)
    return range(math.ceil(math.sqrt(max(low - x * x, 0.0))), min(x, int(math.sqrt(high - x * x))) + 1)


@subroutine
def _search_row(
    edge: Edge, b: complex, window: Window, best: ComplexCandidate, tried: int
) -> tuple[ComplexCandidate, int]:
    """Try each size of k₁ that can go with k₂ = b. ``tried`` counts the equations."""
    (low, high), tried = first_range(edge, window, abs(b)), tried + 1
    x = int(math.sqrt(low / 2)) if low <= high else 1 << 30
    while x * x <= high and tried < _MOST_ON_AN_EDGE:
        allow_interrupt()
        for y in _row_of_sizes(x, low, high):
            allow_interrupt()
            a, level, tried = complex(x, y), MARGIN * best[0], tried + 1
            if (x or b != 0) and _try_level(edge, (a, b), 1.0, level)[0] <= _CLOSE * level:
                k = _with_best_phases(edge, a, b)
                if edge.t != FREE or _det_squared(edge, k) == 1:
                    best = _search_equation(edge, k, best)
                    low, high = first_range(edge, window_for(edge, MARGIN * best[0]), abs(b))
        x += 1
    return best, tried


@subroutine
def _search_edge(edge: Edge, best: ComplexCandidate) -> tuple[ComplexCandidate, bool]:
    """Improve ``best`` to the optimum of an edge, and return also whether the search was complete.

    Only magnitudes matter, so each coefficient runs over an eighth of the complex plane.
    """
    window, ideal = window_for(edge, MARGIN * best[0]), ideal_sizes(edge)[1]
    best, tried = _search_row(edge, complex(np.rint(ideal), 0.0), window, best, 0)  # for a good start
    window = window_for(edge, MARGIN * best[0])
    x = int(math.sqrt(window.second[0] / 2))
    while x * x <= window.second[1]:
        for y in _row_of_sizes(x, window.second[0], window.second[1]):
            allow_interrupt()
            found, tried = _search_row(edge, complex(x, y), window, best, tried)
            window = window_for(edge, MARGIN * found[0]) if found[0] < best[0] else window
            best = found
            if tried >= _MOST_ON_AN_EDGE:
                return best, False
        x += 1
    return best, tried < _MOST_ON_AN_EDGE


@inline
def _second_equation(edge: Edge, k: Vector) -> Vector:
    """The given t; or, among the t with the least |det(k, t)|, the one with the least noise from y_d."""
    if edge.t != FREE:
        return edge.t
    a, b, u, v = k[0], k[1], (0j, 1 + 0j), (-1 + 0j, 0j)
    while b != 0:
        quotient = nearest(a * b.conjugate() * (1 / norm(b)))
        a, b, u, v = b, a - quotient * b, v, combine(u, 1.0, v, -quotient)
    multiple = nearest(_inner(edge.direct, u, k, 1 + 0j) / _inner(edge.direct, k, k, 1 + 0j).real)
    return normalised(combine(u, 1.0, k, -multiple))


@kernel
def solve(
    amplitudes: FieldArray,
    search: bool,
    k: Vector,
    t: Vector,
    modulus: int,
    noises: FloatArray,
    fractions: FieldArray,
    equations: FieldArray,
) -> int:
    """For each row, write the largest noise, the users' fractions of their limits, and k and t.

    The arguments and the result are those of ``real_gains.solve``, with complex gains and equations.
    """
    one, unfinished = 1 + 0j, 0
    for row in range(len(amplitudes)):
        allow_interrupt()
        links, beta, best = row_of(amplitudes, row), (one, one), (np.inf, one, k)
        edge, is_complete = edge_of(links, t, modulus, False), True
        if k == FREE:
            best, is_complete = _best_at(edge, one, best)
        else:
            best = largest_noise(edge, k, _det_squared(edge, k), one), one, k
        best = min(best[0], noises[row]), best[1], best[2]
        for side in range(2 if search and hears_both(links) else 0):
            edge = edge_of(links, t, modulus, side == 1)
            if k == FREE:
                (noise, z, found), is_done = _search_edge(edge, best)
                is_complete &= is_done
            else:
                noise, z, found = _search_equation(edge, (k[1], k[0]) if side else k, best)
            if noise < best[0]:
                best, size = (noise, z, (found[1], found[0]) if side else found), min(abs(z), 1.0) + 0j
                # A common phase changes nothing, so B carries the relative one.
                beta = (size, direction(z).conjugate()) if side else (one, size * direction(z))
        first = normalised(best[2]) if k == FREE else k
        second = _second_equation(edge_of(scaled(links, beta[0], beta[1]), t, modulus, False), first)
        unfinished += not is_complete and may_be_beaten(links, best[0], MARGIN)
        noises[row], fractions[row, 0], fractions[row, 1] = best[0], beta[0], beta[1]
        equations[row, 0], equations[row, 1] = first
        equations[row, 2], equations[row, 3] = second
    return unfinished
