"""The best powers, phase and equations on a complex channel, for the schemes that decode two equations."""

import math

from lattice._kernel.arrays import FieldArray, FloatArray
from lattice._kernel.interrupts import allow_interrupt
from lattice._kernel.jit import inline, kernel, subroutine
from relay._core.norms import norm
from relay._core.rates.problem import Problem
from relay._marc.complex_gains.apart import (
    MOST_BOXES_IN_ALL,
    MOST_EQUATIONS,
    WHOLE,
    box_stack,
    search_apart,
    search_partner,
    search_size,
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
from relay._marc.complex_gains.integers import FREE, Vector, best_pair, noise_form, normalised, partner
from relay._marc.complex_gains.together import search_together
from relay._marc.two_user.given_equations import NO_FLOOR, floor_at, floor_start
from relay._marc.two_user.noise import COF, Links, has_one_receiver, noise, noise_models
from relay._marc.two_user.search import floor_of, hears_both, rate_of, row_of, scaled
from relay._marc.work_limit import may_be_beaten, warn_if_cut_short

_OCTAVES = 48  # of |z|, on each of which two given equations have one best amplitude
_LEVEL_STEP = 1.25


@subroutine
def _equations(scheme: int, links: Links, k: Vector, t: Vector, modulus: int) -> tuple[float, Vector, Vector]:
    """The larger noise, k and t at these amplitudes; each ``FREE`` equation is as good as it can be."""
    (for_k, for_t), one = noise_models(scheme, links), 1 + 0j
    if k == FREE and t == FREE:
        form = noise_form(for_k, one)
        k, t = (
            (form.u, form.v) if has_one_receiver(scheme) else best_pair(form, noise_form(for_t, one), modulus)
        )
        k, t = normalised(k), normalised(t)
    elif k == FREE:
        k = normalised(partner(noise_form(for_k, one), t, modulus)[1])
    elif t == FREE:
        t = normalised(partner(noise_form(for_t, one), k, modulus)[1])
    return max(noise(for_k, k, one), noise(for_t, t, one)), k, t


@inline
def _edge(scheme: int, links: Links, swap: bool, modulus: int, ceiling: float) -> Edge:
    """The edge on which A sends at its limit; with ``swap``, the edge on which B does."""
    ar, br, ad, bd, rd = links
    links = (br, ar, bd, ad, rd) if swap else links
    (for_k, for_t), floor = noise_models(scheme, links), floor_of(scheme, links)
    if ceiling > 0:
        return Edge(for_k, for_t, NO_FLOOR, floor_start(floor, ceiling), modulus)
    return Edge(for_k, for_t, floor, 0.0, modulus)


@inline
def _exchanged(edge: Edge) -> Edge:
    return Edge(edge.for_t, edge.for_k, edge.floor, edge.low, edge.modulus)


@inline
def _weaker_first(edge: Edge) -> Edge:
    return _exchanged(edge) if search_size(edge.for_t) < search_size(edge.for_k) else edge


@inline
def _with_given(edge: Edge, k: Vector, t: Vector, stack: FloatArray, best: DiscOptimum) -> DiscOptimum:
    """Search an edge when k, t or both are given."""
    if k == FREE or t == FREE:
        own, given = (_exchanged(edge), t) if k == FREE else (edge, k)
        return search_partner(own, given, WHOLE, stack, best)[0]
    for octave in range(_OCTAVES):
        best = search_pair(edge, k, t, 0.5 ** (octave + 1), 0.5**octave, best)
    return best


@inline
def _both_edges_apart(
    edges: tuple[Edge, Edge], stack: FloatArray, best: DiscOptimum
) -> tuple[DiscOptimum, bool]:
    """Search both edges with a receiver for each equation, and return also whether B's edge won.

    Small equations come first on both edges, since the noise that they reach rules out the large ones.
    """
    edges = _weaker_first(edges[0]), _weaker_first(edges[1])
    first, second, _ = energies(edges[0].for_k, 1.0)
    low, high, swapped = 0.0, 1 / (1 + max(first, second)), False
    count = boxes = 0
    while low < MARGIN * best.noise:
        if count >= MOST_EQUATIONS or boxes >= MOST_BOXES_IN_ALL:
            return cut_short(best), swapped
        high = min(_LEVEL_STEP * high, best.noise)
        for side in range(2):
            found, tried, boxes = search_apart(edges[side], low, high, stack, best, boxes)
            best, swapped = found, side == 1 if found.noise < best.noise else swapped
            count += tried
        low = high
    return best, swapped


@subroutine
def _powers(
    scheme: int,
    links: Links,
    k: Vector,
    t: Vector,
    modulus: int,
    ceiling: float,
    best: DiscOptimum,
    stack: FloatArray,
) -> tuple[DiscOptimum, Vector]:
    """Improve ``best`` over both edges, and return it with the users' amplitudes.

    A ``ceiling`` above 0 takes the noise floor out of the objective, and keeps it at or below that value.
    """
    edges = _edge(scheme, links, False, modulus, ceiling), _edge(scheme, links, True, modulus, ceiling)
    free, swapped = k == FREE and t == FREE, False
    if free and not has_one_receiver(scheme):
        best, swapped = _both_edges_apart(edges, stack, best)
    for side in range(0 if free and not has_one_receiver(scheme) else 2):
        if free:
            found = search_together(edges[side], best)
        else:
            a, b = ((k[1], k[0]), (t[1], t[0])) if side else (k, t)
            found = _with_given(edges[side], a, b, stack, best)
        best, swapped = found, side == 1 if found.noise < best.noise else swapped
    # A common phase changes nothing, so B carries the relative one.
    size, phase = min(math.sqrt(norm(best.z)), 1.0) + 0j, direction(best.z.conjugate() if swapped else best.z)
    while free and not -phase.real < phase.imag <= phase.real:
        phase *= 1j  # this folds into the equations
    return best, ((size, phase) if swapped else (1 + 0j, size * phase))


@kernel
def _search(
    scheme: int,
    amplitudes: FieldArray,
    k: Vector,
    t: Vector,
    modulus: int,
    stack: FloatArray,
    fractions: FieldArray,
) -> int:
    """Write each row's best amplitudes, and count the searches that were cut short at a possible loss."""
    unfinished = 0
    for i in range(len(amplitudes)):
        allow_interrupt()
        links, beta, ceiling = row_of(amplitudes, i), (1 + 0j, 1 + 0j), 0.0
        for _ in range(2 if hears_both(links) else 0):
            sent = scaled(links, beta[0], beta[1])
            larger, floor = _equations(scheme, sent, k, t, modulus)[0], floor_at(floor_of(scheme, sent), 1.0)
            best = larger if ceiling > 0 else max(larger, floor)
            found, better = _powers(
                scheme, links, k, t, modulus, ceiling, DiscOptimum(best, 1 + 0j, False), stack
            )
            if found.is_cut_short and not ceiling and may_be_beaten(links, found.noise, MARGIN):
                unfinished += rate_of(scheme, links, MARGIN * found.noise) > rate_of(
                    scheme, links, found.noise
                )
            if found.noise < best:
                beta = better
            floor = floor_at(floor_of(scheme, scaled(links, beta[0], beta[1])), 1.0)
            if found.noise > floor * (1 + 1e-9):
                break
            ceiling = floor * (1 + 1e-12)  # the floor sets the rate: spend the freedom on the equations
        fractions[i, 0], fractions[i, 1] = beta
    return unfinished


@kernel
def _evaluate(
    scheme: int,
    amplitudes: FieldArray,
    k: Vector,
    t: Vector,
    modulus: int,
    fractions: FieldArray,
    rate: FloatArray,
    out_k: FieldArray,
    out_t: FieldArray,
) -> None:
    for i in range(len(amplitudes)):
        allow_interrupt()
        sent = scaled(row_of(amplitudes, i), fractions[i, 0], fractions[i, 1])
        larger, (out_k[i, 0], out_k[i, 1]), (out_t[i, 0], out_t[i, 1]) = _equations(
            scheme, sent, k, t, modulus
        )
        rate[i] = rate_of(scheme, sent, max(larger, floor_at(floor_of(scheme, sent), 1.0)))


def solve(scheme: int, problem: Problem) -> tuple[FieldArray, ...]:
    """The rates, the complex fractions of the limits, k and t."""
    rate, fractions, k, t = problem.blank()
    given = scheme, problem.amplitudes, problem.k, problem.t, problem.modulus
    if problem.search:
        warn_if_cut_short(_search(*given, box_stack(), fractions))
    _evaluate(*given, fractions, rate, k, t)
    return rate, fractions, k, t


@kernel
def choose_in_turn(
    amplitudes: FieldArray, modulus: int, rate: FloatArray, k: FieldArray, t: FieldArray
) -> None:
    """Compute-and-forward: the relay takes its best equation, and the destination the best partner."""
    for i in range(len(amplitudes)):
        allow_interrupt()
        links = row_of(amplitudes, i)
        first = normalised(noise_form(noise_models(COF, links)[0], 1 + 0j).u)
        larger, (k[i, 0], k[i, 1]), (t[i, 0], t[i, 1]) = _equations(COF, links, first, FREE, modulus)
        rate[i] = rate_of(COF, links, larger)
