"""The search over z for one receiver that decodes both equations.

The best equations at a z are a reduced basis, whose determinant is a unit and suits every modulus. We walk
over rings of z, from the rim inward, in steps on which no noise changes much. Where the basis is nearly as
good as the best so far, ``search_pair`` finds the best z for it. A quarter turn of z changes nothing, so a
quarter of each ring is enough.
"""

import cmath
import math

from lattice._kernel.interrupts import allow_interrupt
from lattice._kernel.jit import inline, subroutine
from relay._marc.complex_gains.given_pair import (
    MARGIN,
    DiscOptimum,
    Edge,
    cut_short,
    energies,
    search_pair,
    steepness,
)
from relay._marc.complex_gains.integers import FREE, Vector, noise_form, normalised
from relay._marc.two_user.given_equations import floor_at
from relay._marc.two_user.integers import value
from relay._marc.two_user.noise import determinant, weight

_STEP = 0.3  # the root of a noise changes by at most this share from one point to the next
_PROMISING = 1.4  # a pair with up to this many times the best noise may win nearby
_MOST_POINTS = 1 << 18


@inline
def _least_noise(edge: Edge, y: float) -> float:
    """A lower bound on the larger noise, for all |z| up to y.

    The product of two noises is at least the determinant. Also, each user occurs in one of the equations, and
    that equation has at least the noise that the user would have alone.
    """
    rx = edge.for_k
    first, second, _ = energies(rx, max(weight(rx, 0.0), weight(rx, y)))
    alone = 1 / (1 + min(first, second * y * y))
    return max(math.sqrt(determinant(rx, y)), alone, floor_at(edge.floor, y))


@inline
def _key(u: Vector, v: Vector) -> tuple[Vector, Vector]:
    return normalised(u), normalised(v)


@subroutine
def search_together(edge: Edge, best: DiscOptimum) -> DiscOptimum:
    """Lower ``best`` to the least larger noise on an edge."""
    rx, y, points = edge.for_k, 1.0, 0
    while y > 0:
        step = _STEP * min(1 / steepness(rx, y), y)
        if y + step < edge.low:
            break
        bound, tried = _least_noise(edge, min(y + step, 1.0)), (FREE, FREE)
        phases = math.ceil(math.pi / 2 * y / step)
        for phase in range(phases):
            allow_interrupt()
            if bound >= MARGIN * best.noise:
                return best
            if max(points, phase) >= _MOST_POINTS:
                return cut_short(best)
            form = noise_form(rx, cmath.rect(y, math.pi / 2 * phase / phases))
            if value(form, 0.0, 1.0) < _PROMISING * best.noise and _key(form.u, form.v) != tried:
                tried = _key(form.u, form.v)
                best = search_pair(edge, form.u, form.v, max(y - step, 0.0), y + step, best)
        y, points = y - step, points + phases
    return best
