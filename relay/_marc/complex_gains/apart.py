"""Branch and bound over z, where one equation is given or each equation has its own receiver.

An equation is good only on a small disc of z. ``search_partner`` cuts that disc into boxes, until few
equations can go with it on each box, and hands those to ``search_pair``. ``search_apart`` does so for every
equation that the weaker receiver might decode, the smallest first.
"""

import math

import numpy as np

from lattice._kernel.arrays import FloatArray
from lattice._kernel.interrupts import allow_interrupt
from lattice._kernel.jit import inline, subroutine
from relay._marc.complex_gains.boxes import (
    Box,
    amplitudes,
    candidates,
    halves,
    is_empty,
    largest_weight,
    middle,
    narrowed,
)
from relay._marc.complex_gains.given_pair import (
    MARGIN,
    DiscOptimum,
    Edge,
    cut_short,
    direction,
    energies,
    search_pair,
)
from relay._marc.complex_gains.integers import (
    NEAR,
    ROWS,
    Vector,
    is_primitive,
    nearest,
    noise_form,
    partner,
    row_may_reach,
    solvable,
)
from relay._marc.two_user.given_equations import floor_at
from relay._marc.two_user.integers import Ellipse, combine, value
from relay._marc.two_user.noise import NoiseModel

WHOLE, _QUADRANT = Box(-1.0, 1.0, -1.0, 1.0), Box(0.0, 1.0, 0.0, 1.0)
#: With more possible partners than about this, halving the box is cheaper than trying each.
_MAX_PARTNERS = 12.0
_DEEPEST = 96  # halvings of a box
_MOST_BOXES = 1 << 16  # for one equation
#: Parallel gains at a high SNR rule out hardly any equation. The search then stops here.
MOST_EQUATIONS, MOST_BOXES_IN_ALL = 1 << 20, 1 << 22
_MOST_STEPS = 1 << 26  # of the loops over k, from one level of noise to the next


def box_stack() -> FloatArray:
    """Allocate the stack of boxes that are still to be searched, with a row for each box."""
    return np.empty((_DEEPEST + 2, 4))


@inline
def _push(stack: FloatArray, count: int, box: Box) -> int:
    stack[count, 0], stack[count, 1], stack[count, 2], stack[count, 3] = box
    return count + 1


@inline
def _count_below(form: Ellipse, level: float) -> float:
    """About how many equations other than u lie below the level."""
    rows = level * form.precision_v
    return math.pi * max(rows - 1, 0.0) * form.precision_u / form.precision_v * max(0.4 * rows, 1.0)


@subroutine
def _try_pair(edge: Edge, a: Vector, b: Vector, box: Box, best: DiscOptimum) -> DiscOptimum:
    """Improve ``best`` with the equations a and b, for z in the box."""
    if not solvable(a, b, edge.modulus):
        return best
    box = narrowed(edge.for_t, b, box, MARGIN * best.noise)
    if is_empty(box) or is_empty(narrowed(edge.for_k, a, box, MARGIN * best.noise)):
        return best
    low, high = amplitudes(box)
    return search_pair(edge, a, b, low, high, best)


@inline
def _try_all(edge: Edge, a: Vector, form: Ellipse, level: float, box: Box, best: DiscOptimum) -> DiscOptimum:
    """Improve ``best`` by pairing a with each equation whose value in ``form`` is below ``level``."""
    if value(form, 1.0, 0.0) < level:
        best = _try_pair(edge, a, form.u, box, best)
    for j in ROWS:
        if not row_may_reach(form, j, 0, level):
            break
        centre = nearest(-form.mu * j)
        for place in range(len(NEAR)):
            if not row_may_reach(form, j, place, level):
                break
            if value(form, centre + NEAR[place], j) < level:
                best = _try_pair(edge, a, combine(form.u, centre + NEAR[place], form.v, j), box, best)
    return best


@subroutine
def search_partner(
    edge: Edge, a: Vector, box: Box, stack: FloatArray, best: DiscOptimum
) -> tuple[DiscOptimum, int]:
    """Lower ``best`` with ``a`` as k, and the best t to go with it, for z in the box; and count the boxes."""
    waiting, boxes = _push(stack, 0, box), 0
    while waiting and boxes < _MOST_BOXES:
        allow_interrupt()
        waiting, boxes = waiting - 1, boxes + 1
        target, row = MARGIN * best.noise, stack[waiting]
        box = narrowed(edge.for_k, a, Box(row[0], row[1], row[2], row[3]), target)
        high = amplitudes(box)[1]
        if is_empty(box) or high < edge.low or floor_at(edge.floor, high) >= target:
            continue
        form, level = candidates(edge.for_t, box, target)
        if _count_below(form, level) <= _MAX_PARTNERS:
            best = _try_all(edge, a, form, level, box, best)
            continue
        # A good plan here lowers the target, and so thins out the candidates.
        z = middle(box)[0]
        b = partner(noise_form(edge.for_t, z if abs(z) < 1 else direction(z)), a, edge.modulus)[1]
        best = _try_pair(edge, a, b, box, best)
        if waiting < _DEEPEST:
            for half in halves(box):
                waiting = _push(stack, waiting, half)
    return (cut_short(best) if waiting else best), boxes


@inline
def search_size(rx: NoiseModel) -> float:
    """A measure of how many equations ``search_apart`` would try for this receiver."""
    first, second, _ = energies(rx, largest_weight(rx, WHOLE))
    return (1 + first) * (1 + second)


@inline
def _largest_norms(edge: Edge, level: float) -> tuple[int, int]:
    """The |a₁|² and |a₂|² beyond which a noise is above the level, even without the other user."""
    first, second, _ = energies(edge.for_k, largest_weight(edge.for_k, WHOLE))
    return int(level * (1 + first)), int(level * (1 + second))


@inline
def _ring(x: int, inner: int, outer: int) -> tuple[int, int]:
    """The range of y ≥ 0 for which x + iy has a norm above ``inner``, and up to ``outer``."""
    start = int(math.sqrt(inner - x * x)) + 1 if x * x <= inner else 0
    return start, int(math.sqrt(outer - x * x)) + 1


@subroutine
def search_apart(
    edge: Edge, low: float, high: float, stack: FloatArray, best: DiscOptimum, boxes: int
) -> tuple[DiscOptimum, int, int]:
    """Lower ``best`` with each k whose size alone puts its noise from ``low`` to ``high``.

    Returns also the number of equations tried, and ``boxes`` increased by the number of boxes examined.
    A unit on either coefficient is a quarter turn of z, so both are taken from the first quadrant.
    """
    (done_first, done_second), (most_first, most_second) = (
        _largest_norms(edge, low),
        _largest_norms(edge, high),
    )
    if done_first < 1 <= most_first:
        best = search_partner(edge, (1 + 0j, 0j), _QUADRANT, stack, best)[0]
    if done_second < 1 <= most_second:
        best = search_partner(edge, (0j, 1 + 0j), _QUADRANT, stack, best)[0]
    count = steps = 0
    for x1 in range(1, int(math.sqrt(most_first)) + 1 if most_second else 0):
        for y1 in range(*_ring(x1, 0, most_first)):
            done = done_second if x1 * x1 + y1 * y1 <= done_first else 0
            for x2 in range(1, int(math.sqrt(most_second)) + 1):
                allow_interrupt()
                if (steps := steps + 1) + count > _MOST_STEPS:
                    return cut_short(best), MOST_EQUATIONS, boxes
                for y2 in range(*_ring(x2, done, most_second)):
                    allow_interrupt()
                    a, count = (complex(x1, y1), complex(x2, y2)), count + 1
                    box = narrowed(edge.for_k, a, WHOLE, MARGIN * best.noise)
                    if not is_empty(box) and is_primitive(a):
                        best, more = search_partner(edge, a, box, stack, best)
                        boxes += more
                        if boxes > MOST_BOXES_IN_ALL:
                            return cut_short(best), count, boxes
    return best, count, boxes
