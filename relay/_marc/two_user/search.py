"""The global optimum over powers and equations, for the schemes that decode two equations.

Raising both users' powers by one factor lowers the noise of every equation at every receiver, the distortion
of the relay's signal included. So one user is at its limit, and two edges of the limits remain to search.
"""

import math

import numpy as np

from lattice._kernel.arrays import FieldArray, FloatArray, IntArray
from lattice._kernel.interrupts import allow_interrupt
from lattice._kernel.jit import inline, kernel, subroutine
from relay._core.norms import norm
from relay._core.rates.problem import Problem
from relay._marc.two_user.free_equations import search_apart, search_together
from relay._marc.two_user.given_equations import (
    NO_FLOOR,
    EdgeOptimum,
    Floor,
    floor_at,
    floor_start,
    search_pair,
    search_partner,
)
from relay._marc.two_user.integers import FREE, best_pair, envelope, partner
from relay._marc.two_user.noise import (
    COF,
    DF,
    Links,
    Number,
    Vector,
    has_one_receiver,
    noise,
    noise_models,
)


@inline
def row_of(amplitudes: FieldArray, i: int) -> Links:
    """One channel of a table."""
    return amplitudes[i, 0], amplitudes[i, 1], amplitudes[i, 2], amplitudes[i, 3], amplitudes[i, 4]


@inline
def hears_both(links: Links) -> bool:
    """Whether each user reaches some receiver. If not, the rate is 0, and a search would have no bound."""
    return (links[0] != 0 or links[2] != 0) and (links[1] != 0 or links[3] != 0)


@inline
def rate_of(scheme: int, links: Links, larger: float) -> float:
    """The rate for the larger noise of two equations. If the relay decodes, its link also caps the rate."""
    if scheme in (COF, DF):
        larger = max(larger, 1 / (1 + norm(links[4])))
    return -0.25 * math.log2(larger) if larger < 1 else 0.0


@inline
def scaled(links: Links, a: Number, b: Number) -> Links:
    """The links when the users send with these amplitudes."""
    ar, br, ad, bd, rd = links
    return a * ar, b * br, a * ad, b * bd, rd


@inline
def floor_of(scheme: int, links: Links) -> Floor:
    """The scheme's noise floor.

    Only decode-and-forward has one: its destination must decode the stronger user after it has cancelled the
    other.
    """
    _, _, ad, bd, _ = links
    return (abs(ad), abs(bd)) if scheme == DF else NO_FLOOR


@subroutine
def _equations(scheme: int, links: Links, k: Vector, t: Vector, modulus: int) -> tuple[float, Vector, Vector]:
    """The larger noise, k and t at these amplitudes; each ``FREE`` equation is as good as it can be."""
    for_k, for_t = noise_models(scheme, links)
    if k == FREE and t == FREE:
        form = envelope(for_k, 1.0, 1.0)
        if has_one_receiver(scheme):
            k, t = form.u, form.v
        else:
            _, k, t = best_pair(form, envelope(for_t, 1.0, 1.0), modulus)
    elif k == FREE:
        k = partner(envelope(for_k, 1.0, 1.0), t, modulus)[1]
    elif t == FREE:
        t = partner(envelope(for_t, 1.0, 1.0), k, modulus)[1]
    return max(noise(for_k, k, 1.0), noise(for_t, t, 1.0)), k, t


@subroutine
def _powers(
    scheme: int, links: Links, k: Vector, t: Vector, modulus: int, ceiling: float, best: float, beta: Vector
) -> tuple[float, Vector]:
    """Improve on the noise ``best`` at the powers ``beta``.

    A ``ceiling`` above 0 takes the floor out of the objective, and keeps it at or below that value.
    """
    # The sign of a power folds into the equations, unless one of them is given.
    for edge in range(2 if k == FREE and t == FREE else 4):
        sign = 1.0 if edge < 2 else -1.0
        swap = edge % 2 == 1  # B is at its limit, so the users change places
        g, a, b = scaled(links, 1.0, sign), k, t
        if swap:
            ar, br, ad, bd, rd = g
            g = br, ar, bd, ad, rd
            a, b = (k[1], k[0]), (t[1], t[0])
        for_k, for_t = noise_models(scheme, g)
        low = 0.0
        floor = floor_of(scheme, g)
        found = EdgeOptimum(best, 1.0)
        if ceiling > 0:
            low, floor = floor_start(floor, ceiling), NO_FLOOR
        if a != FREE and b != FREE:
            found = search_pair(for_k, a, for_t, b, low, 1.0, floor, found)
        elif a != FREE:
            found = search_partner(for_k, a, for_t, modulus, low, 1.0, floor, found)
        elif b != FREE:
            found = search_partner(for_t, b, for_k, modulus, low, 1.0, floor, found)
        elif has_one_receiver(scheme):
            found = search_together(for_k, low, floor, found)
        else:
            found = search_apart(for_k, for_t, modulus, found)
        if found.noise < best:
            best, y = found.noise, max(found.y, 0.0)
            beta = (y, sign) if swap else (1.0, sign * y)
    return best, beta


@inline
def _store(out: IntArray, i: int, a: Vector, chosen: bool) -> None:
    """Write an equation; one that the search chose gets a positive first nonzero coefficient."""
    sign = -1 if chosen and (a[0] < 0 or (a[0] == 0 and a[1] < 0)) else 1
    out[i, 0], out[i, 1] = sign * int(a[0]), sign * int(a[1])


@kernel
def _solve(
    scheme: int,
    amplitudes: FloatArray,
    search: bool,
    k: Vector,
    t: Vector,
    modulus: int,
    rate: FloatArray,
    fractions: FloatArray,
    out_k: IntArray,
    out_t: IntArray,
    to_beat: FloatArray,
) -> None:
    """For each row of amplitudes: the rate, the users' amplitudes as fractions of their limits, k and t.

    If ``to_beat`` is not empty, a row whose optimum is above that noise may keep full power instead.
    """
    for i in range(len(amplitudes)):
        allow_interrupt()
        links = row_of(amplitudes, i)
        beta, ceiling = (1.0, 1.0), 0.0
        larger, best_k, best_t = _equations(scheme, links, k, t, modulus)
        floor = floor_at(floor_of(scheme, links), 1.0)
        for _ in range(2 if search else 0):
            best = larger if ceiling > 0 else max(larger, floor)
            best = min(best, to_beat[i]) if len(to_beat) else best
            found, beta = _powers(scheme, links, k, t, modulus, ceiling, best, beta)
            if found < best:
                sent = scaled(links, beta[0], beta[1])
                larger, best_k, best_t = _equations(scheme, sent, k, t, modulus)
                floor = floor_at(floor_of(scheme, sent), 1.0)
            if larger >= floor:
                break
            ceiling = floor * (1 + 1e-12)  # the floor sets the rate: spend the freedom on the equations
        rate[i] = rate_of(scheme, links, max(larger, floor))
        fractions[i, 0], fractions[i, 1] = beta
        _store(out_k, i, best_k, k == FREE)
        _store(out_t, i, best_t, t == FREE)


def solve(scheme: int, problem: Problem, to_beat: FloatArray | None = None) -> tuple[FieldArray, ...]:
    """The rates, the fractions of the limits, k and t. ``_solve`` explains ``to_beat``."""
    found = problem.blank()
    _solve(scheme, *problem[:5], *found, np.empty(0) if to_beat is None else to_beat)
    return found
