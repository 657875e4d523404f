"""Bounds on the noise over a rectangle of z.

With the relay's weight held at its largest, which only lowers the noise, "the noise of a is below the target"
is a quadratic inequality in z. Its solutions are a disc, or all that lies outside one.
"""

import math
from typing import NamedTuple

from lattice._kernel.jit import inline, subroutine
from relay._core.norms import norm
from relay._marc.complex_gains.given_pair import direction, energies
from relay._marc.complex_gains.integers import Vector, reduce
from relay._marc.two_user.integers import Ellipse
from relay._marc.two_user.noise import NoiseModel, crosses, weight


class Box(NamedTuple):
    """The z with a real part from ``left`` to ``right``, and an imaginary one from ``bottom`` to ``top``."""

    left: float
    right: float
    bottom: float
    top: float


@inline
def middle(box: Box) -> tuple[complex, float]:
    """The centre, and its distance from the corners."""
    half = complex(box.right - box.left, box.top - box.bottom) * 0.5
    return complex(box.left, box.bottom) + half, math.sqrt(norm(half))


@inline
def amplitudes(box: Box) -> tuple[float, float]:
    """The least and the largest |z| in the box. The largest is capped at 1."""
    near = complex(max(box.left, -box.right, 0.0), max(box.bottom, -box.top, 0.0))
    far = complex(max(-box.left, box.right), max(-box.bottom, box.top))
    return math.sqrt(norm(near)), min(math.sqrt(norm(far)), 1.0)


@inline
def is_empty(box: Box) -> bool:
    """Whether the box contains no point of the unit disc."""
    return box.left > box.right or box.bottom > box.top or amplitudes(box)[0] > 1


@inline
def halves(box: Box) -> tuple[Box, Box]:
    """The box cut across its longer side."""
    left, right, bottom, top = box
    if right - left > top - bottom:
        return Box(left, (left + right) / 2, bottom, top), Box((left + right) / 2, right, bottom, top)
    return Box(left, right, bottom, (bottom + top) / 2), Box(left, right, (bottom + top) / 2, top)


@inline
def largest_weight(rx: NoiseModel, box: Box) -> float:
    """The largest weight that the receiver gives to the relay's signal, for z in the box."""
    if rx.v0 == 0:
        return 0.0
    low, high = amplitudes(box)
    return max(weight(rx, low), weight(rx, high))


@inline
def _excess(rx: NoiseModel, a: Vector, z: complex, w: float, target: float) -> tuple[float, complex, float]:
    """``(e, g, c)``: the noise at z + x is below the target where e + 2 Re(x conj(g)) + c |x|² < 0."""
    first, second, slope = energies(rx, w)
    d, r = crosses(rx, a, z)
    excess = norm(a[0]) + norm(a[1]) + norm(d) + w * norm(r) - target * (1 + first + slope * norm(z))
    gradient = a[0].conjugate() * (rx.d2.conjugate() * d + w * (rx.r2.conjugate() * r)) - target * slope * z
    return excess, gradient, norm(a[0]) * second - target * slope


@subroutine
def narrowed(rx: NoiseModel, a: Vector, box: Box, target: float) -> Box:
    """A part of the box that holds all its z at which the noise of ``a`` is below the target."""
    (z, radius), w = middle(box), largest_weight(rx, box)
    nowhere = Box(1.0, 0.0, 1.0, 0.0)
    excess, gradient, bend = _excess(rx, a, z, w, target)
    if bend <= 0:  # the least excess is on the rim
        if _excess(rx, a, z - radius * direction(gradient), w, target)[0] >= 0:
            return nowhere
        # Outside the unit disc the noise may be lower than anywhere in it.
        at_origin, gradient, _ = _excess(rx, a, 0j, w, target)
        return nowhere if at_origin - 2 * math.sqrt(norm(gradient)) + bend >= 0 else box
    centre = z - gradient * (1 / bend)
    excess = _excess(rx, a, centre, w, target)[0]  # anew, since the quadratic would cancel
    if excess >= 0:
        return nowhere
    reach = math.sqrt(-excess / bend)
    if norm(centre - z) > (reach + radius) ** 2 or norm(centre) > (1 + reach) ** 2:
        return nowhere
    return Box(
        max(box.left, centre.real - reach),
        min(box.right, centre.real + reach),
        max(box.bottom, centre.imag - reach),
        min(box.top, centre.imag + reach),
    )


@inline
def candidates(rx: NoiseModel, box: Box, target: float) -> tuple[Ellipse, float]:
    """A form and a level, below which lies every equation that beats the target somewhere in the box.

    Over the box, a × g moves by up to s |a₁|. The form allows for that with gains that are √(1 + s²) times
    weaker.
    """
    (z, radius), w = middle(box), largest_weight(rx, box)
    first, second, slope = energies(rx, w)
    blur = 1 / (1 + second * radius**2)
    form = reduce(rx, z, (blur, blur * w))
    level = (1 + math.sqrt(1 - blur)) * target * (1 + first + slope * amplitudes(box)[1] ** 2)
    return form, level / (form.precision_u * form.precision_v)
