"""The best z for two given equations.

At one amplitude y = |z|, each noise is a constant minus a cosine of the phase, so the best phase has a closed
form. The z at which both noises are below a level lie in two discs. So the larger noise at the best phase has
one minimum in y, which a golden-section search finds. (With a relay's weight that changes with y, the discs
are slightly bent.)
"""

import math
from typing import NamedTuple

from lattice._kernel.interrupts import allow_interrupt
from lattice._kernel.jit import inline, subroutine
from relay._core.norms import norm
from relay._marc.complex_gains.integers import Vector
from relay._marc.two_user.given_equations import Floor, floor_at
from relay._marc.two_user.noise import NoiseModel, determinant, noise, weight

#: Only a noise below this fraction of the best is looked for: 0.002 bit.
MARGIN = 0.994
_PRECISION = 5e-4  # of the root of a noise
_GOLDEN = (3 - math.sqrt(5)) / 2


class DiscOptimum(NamedTuple):
    """The least noise so far on the unit disc, its z, and whether a work limit has stopped any search."""

    noise: float
    z: complex
    is_cut_short: bool


class Edge(NamedTuple):
    """What is searched: the two receivers, a noise floor, the least amplitude, and the code's modulus."""

    for_k: NoiseModel
    for_t: NoiseModel
    floor: Floor
    low: float
    modulus: int


@inline
def cut_short(best: DiscOptimum) -> DiscOptimum:
    """Mark ``best`` as the result of a search that stopped at a work limit."""
    return DiscOptimum(best.noise, best.z, True)


@inline
def energies(rx: NoiseModel, relay_weight: float) -> tuple[float, float, float]:
    """The received energy of each user at full power, and the factor of |z|² in the determinant."""
    first, second = norm(rx.d1) + relay_weight * norm(rx.r1), norm(rx.d2) + relay_weight * norm(rx.r2)
    return first, second, second + relay_weight * norm(rx.r1 * rx.d2 - rx.r2 * rx.d1)


@inline
def steepness(rx: NoiseModel, y: float) -> float:
    """An upper bound on the slope of ln √noise against z, for any equation."""
    first, second, slope = energies(rx, weight(rx, y))
    return math.sqrt(second * (1 + first) / (1 + first + slope * y * y))


@inline
def _noise_against_phase(rx: NoiseModel, a: Vector, y: float) -> tuple[float, complex]:
    """``(mean, swing)``: at z = y e, with |e| = 1, the noise is ``mean − Re(e conj(swing))``."""
    relay_weight, scale = weight(rx, y), determinant(rx, y)
    first, second, _ = energies(rx, relay_weight)
    mean = norm(a[0]) * (1 + y * y * second) + norm(a[1]) * (1 + first)
    overlap = rx.d1 * rx.d2.conjugate() + relay_weight * (rx.r1 * rx.r2.conjugate())
    return scale * mean, (2 * scale * y) * (a[0].conjugate() * a[1] * overlap)


@inline
def _along(x: complex, y: complex) -> float:
    return x.real * y.real + x.imag * y.imag


@inline
def direction(x: complex) -> complex:
    """x / |x|, or 1 for 0."""
    size = math.sqrt(norm(x))
    return x * (1 / size) if size else 1 + 0j


@subroutine
def best_phase(for_k: NoiseModel, k: Vector, for_t: NoiseModel, t: Vector, y: float) -> complex:
    """The e with |e| = 1 for which the larger of the two noises at z = y e is least."""
    (mean_k, swing_k), (mean_t, swing_t) = (
        _noise_against_phase(for_k, k, y),
        _noise_against_phase(for_t, t, y),
    )
    lead, gap = mean_k - mean_t, swing_k - swing_t  # k's noise less t's is lead − e·gap
    for_k_alone = direction(swing_k if swing_k != 0 else swing_t)
    if lead >= _along(for_k_alone, gap):
        return for_k_alone
    for_t_alone = direction(swing_t if swing_t != 0 else swing_k)
    if lead <= _along(for_t_alone, gap):
        return for_t_alone
    cos = min(max(lead / math.sqrt(norm(gap)), -1.0), 1.0)  # the two noises are equal
    sin = math.copysign(math.sqrt(1 - cos * cos), _along(1j * gap, swing_k))
    return direction(gap) * complex(cos, sin)


@subroutine
def _at(edge: Edge, k: Vector, t: Vector, y: float) -> DiscOptimum:
    z = y * best_phase(edge.for_k, k, edge.for_t, t, y)
    return DiscOptimum(
        max(noise(edge.for_k, k, z), noise(edge.for_t, t, z), floor_at(edge.floor, y)), z, False
    )


@subroutine
def search_pair(edge: Edge, k: Vector, t: Vector, low: float, high: float, best: DiscOptimum) -> DiscOptimum:
    """Lower ``best`` to the least larger noise of k and t, for |z| from ``low`` to ``high``."""
    low, high = max(low, edge.low), min(high, 1.0)
    if low > high:
        return best
    slope = max(steepness(edge.for_k, low), steepness(edge.for_t, low), 1.0)
    y = low + _GOLDEN * (high - low)
    found = _at(edge, k, t, y)
    while slope * (high - low) > _PRECISION:
        allow_interrupt()
        if found.noise > best.noise * (1 + slope * (high - low)) ** 2:
            return best
        far_end = high if high - y > y - low else low
        other = y + _GOLDEN * (far_end - y)
        tried = _at(edge, k, t, other)
        if tried.noise < found.noise:
            y, other, found = other, y, tried
        low, high = (low, other) if y < other else (other, high)
    if high == 1:
        at_limit = _at(edge, k, t, high)
        found = at_limit if at_limit.noise <= found.noise else found
    return DiscOptimum(found.noise, found.z, best.is_cut_short) if found.noise < best.noise else best
