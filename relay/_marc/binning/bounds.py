"""Bounds on the k whose three noises can all be below a target on an edge. Only magnitudes matter here.

The relay needs k × r = k₁r₂y − k₂r₁ to be within a *slack* s of 0. That ties y to k₂/k₁, and leaves

    k × d = k₂ (r₁d₂/r₂ − d₁), give or take s d₂/r₂.

So k₂ nearly fixes the spread N, which must lie between 1 / target and target (1 + L)(1 + |d|²). Few k₂ do
that, and for each of them few k₁ give a y that is large enough.
"""

import math
from typing import NamedTuple

from lattice._kernel.jit import inline, subroutine
from relay._core.norms import norm
from relay._marc.binning.noises import Edge, energy
from relay._marc.two_user.noise import NoiseModel, Number

_SAFETY = 1e-9  # against rounding, as a share
_LONG_ROW = 256.0  # from this |k₁|² on, it pays to shorten a row before it is searched


class Window(NamedTuple):
    """The ranges within which a choice can reach the target noise.

    Attributes:
        target: the noise to reach.
        least_amplitude: the lower bound on y.
        spread: the lower and upper bounds on N.
        at_relay: the upper bound on |k|² + s².
        first: the upper bound on |k₁|².
        second: the lower and upper bounds on |k₂|².
    """

    target: float
    least_amplitude: float
    spread: tuple[float, float]
    at_relay: float
    first: float
    second: tuple[float, float]


@inline
def _area(edge: Edge) -> float:
    """|r × d|² at full power."""
    return norm(edge.relay.d1 * edge.direct.d2 - edge.relay.d2 * edge.direct.d1)


@inline
def _cross_terms(edge: Edge) -> tuple[float, float]:
    """The magnitudes of the factors of k₂ and of the slack in k × d.

    If the relay does not hear B, the values returned give no bound.
    """
    if edge.relay.w1 == 0:
        return 0.0, 1e100
    return math.sqrt(_area(edge) / edge.relay.w1), math.sqrt(edge.direct.w1 / edge.relay.w1)


@inline
def _least_amplitude(edge: Edge, target: float) -> float:
    """The amplitude y below which no k reaches the target, even with non-integer coefficients.

    The last two noises multiply to at least 1 / ((1 + L)(1 + |d|²)), which is the cut-set bound. And N must
    pass 1 / target somewhere in the ellipse of the k that the relay can decode.
    """
    relay, direct, square = edge.relay, edge.direct, target * target
    lacking = 1 / (square * edge.link) - direct.w0
    least = lacking / direct.w1 if lacking > 0 else 0.0
    a, b, c, d = 1 - square * relay.w0, square * relay.w1, 1 - square * direct.w0, square * direct.w1
    if a > 0 and c > 0:  # the smaller root of (a − b y²)(c − d y²) = target² |r × d|² y²
        middle = a * d + b * c + square * _area(edge)
        least = max(least, 2 * a * c / (middle + math.sqrt(max(middle * middle - 4 * a * b * c * d, 0.0))))
    return math.sqrt(least) * (1 - _SAFETY)


@subroutine
def window_for(edge: Edge, target: float) -> Window:
    """The ``Window`` for a target noise. Its range of |k₂|² is empty if the target cannot be reached."""
    relay, direct, (of_second, of_slack) = edge.relay, edge.direct, _cross_terms(edge)
    target *= 1 + _SAFETY
    spread, at_relay = (1 / target, target * edge.link * energy(direct, 1.0)), target * energy(relay, 1.0)
    first = target * min(relay.w0, edge.link * direct.w0)  # by the Cauchy-Schwarz inequality
    play = of_slack * math.sqrt(at_relay)
    most = min(
        target * min(1 + relay.w1, edge.link * (1 + direct.w1)),
        ((math.sqrt(spread[1]) + play) / of_second) ** 2,
    )
    least = max(math.sqrt(max(spread[0] - first, 0.0)) - play, 0.0) ** 2 / (1 + of_second**2)
    amplitude = _least_amplitude(edge, target)
    return Window(target, amplitude, spread, at_relay, first, (least, most if amplitude <= 1 else -1.0))


@inline
def _disc(rx: NoiseModel, first: float, second: float, level: float) -> tuple[Number, float]:
    """The centre and the squared radius of the y at which a k with these |k₁|² and |k₂|² is below a level."""
    spare = first - level
    centre = math.sqrt(first * second) / spare * rx.d1 * rx.d2.conjugate() * (1 / rx.w1)
    return centre, (level * (rx.w0 + second * norm(rx.d1) / spare) - first - second) / (spare * rx.w1)


@subroutine
def _is_too_large(edge: Edge, first: float, second: float, target: float) -> bool:
    """Whether no y at all lets k be both decoded and unwrapped, for this |k₁|² and for every larger one.

    Hold k₁y fixed while k₁ grows. Then k × r and k × d stay, |k| rises and the energies fall. So both noises
    only rise.
    """
    if first < 2 * target * edge.link or edge.relay.w1 == 0 or edge.direct.w1 == 0:
        return False
    a, square_a = _disc(edge.relay, first, second, target)
    b, square_b = _disc(edge.direct, first, second, target * edge.link)
    if min(square_a, square_b) < 0:
        return True
    return abs(a - b) > math.sqrt(square_a) + math.sqrt(square_b) + 1e-14 * abs(a)


@inline
def first_range(edge: Edge, window: Window, second: float) -> tuple[float, float]:
    """The least and the largest |k₁|² that can go with this |k₂|."""
    if not window.second[0] <= second * second <= window.second[1]:
        return 1.0, 0.0
    from_a, from_b = math.sqrt(norm(edge.relay.d1)), math.sqrt(edge.relay.w1)
    (of_second, of_slack), room = _cross_terms(edge), window.at_relay - second * second
    slack = math.sqrt(max(room, 0.0))
    low = ((second * from_a - slack) / from_b) ** 2 if second * from_a > slack else 0.0
    slack = math.sqrt(max(room - low, 0.0))
    low = max(low, window.spread[0] - second * second - (of_second * second + of_slack * slack) ** 2)
    high = window.spread[1] - second * second - max(of_second * second - of_slack * slack, 0.0) ** 2
    if from_b * window.least_amplitude > 0:
        high = min(high, ((second * from_a + slack) / (from_b * window.least_amplitude)) ** 2)
    high = min(high, room, window.first, window.first if second else 1.0)
    while high > max(low, _LONG_ROW) and _is_too_large(edge, high / 2, second * second, window.target):
        high /= 2
    return low, high


@inline
def ideal_sizes(edge: Edge) -> tuple[float, float]:
    """The spread and the |k₂| that would be best at full power, if k did not have to be integer."""
    relay, direct = energy(edge.relay, 1.0), energy(edge.direct, 1.0)
    middle = relay + direct + _area(edge)
    by_relay = (middle + math.sqrt(max(middle * middle - 4 * relay * direct, 0.0))) / 2
    spread = math.sqrt(min(by_relay, edge.link * direct))
    return spread, math.sqrt(spread * edge.relay.w1 / (relay + _area(edge)))


@inline
def ideal_first(edge: Edge, spread: float, second: float) -> float:
    """The |k₁| that gives this spread beside this |k₂|."""
    return math.sqrt(max(spread - second * second * (1 + _cross_terms(edge)[0] ** 2), 0.0))
