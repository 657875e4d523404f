"""One iteration of belief propagation for an LDLC, with a Gaussian on each edge, one frame to a SIMD lane.

We receive y = x + noise, and know that H x is a vector of integers. Each row of H is a *check*, each
coordinate a *variable*, and each nonzero entry h an *edge* between the two. In belief propagation a variable
tells each of its checks what the channel and its other checks say about it, again and again (Sommer, Feder
and Shalvi, "Low Density Lattice Codes"). Here every such message is cut down to a mean and a variance.

The unknown is e = x − y, so only the fractional part of H y enters, and float32 serves at any size of y.
Check i says that ``(H y)ᵢ + Σⱼ Hᵢⱼ eⱼ`` is an integer. It keeps the mean and the variance of that sum, and an
edge keeps its own term in them. The check does not say which integer. So to a variable it is a periodic
mixture of Gaussians, with *replicas* 1/|h| apart, of which the nearest two are used.

``sweep`` updates the variables in turn, each seeing the news of those before it:

1. Take the variable's old term out of each of its checks.
2. A *weak* edge (small |h|) has its replicas far apart. ``_fit_site`` replaces them by a *site*, as in
   expectation propagation: the one Gaussian factor with the same effect on the mean and the variance.
3. For each edge, multiply the channel's Gaussian by the other edges' sites, and by the replicas of the other
   *strong* edges (``_multiply_out``).
4. ``_send`` puts the mean and the variance of that product into the edge's check.

Gaussians multiply by adding their precisions (1 / variance) and their *information* (precision × mean).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice._kernel.arrays import FloatArray, IntArray
from lattice._kernel.jit import inline, kernel
from lattice._kernel.simd import (
    Lanes,
    convert,
    copysign,
    fma,
    load,
    maximum,
    minimum,
    reinterpret,
    rint,
    splat,
    store,
    where,
)

LANES = 8
MAX_STRONG = 4
#: Registers of scratch for each edge of a column: its check's sum without it, its old term, and its site.
SCRATCH = 6
_REST, _OLD, _SITE = 0, 2, 4
_PRECISION, _INFORMATION = 0, 1  # the two parts of a site
#: The least variance of a check, so that rounding in the running sums cannot make a variance negative.
_VARIANCE_FLOOR = 1e-4
#: Sites that contradict the channel may widen its Gaussian, down to this share of its precision.
_LEAST_PRECISION = 0.25
#: Sites may move the mean by at most this, five standard deviations at 0 dB. A larger move would lock onto
#: the next replica.
_FURTHEST = 1.2
_HALF_LOG2_E = 0.5 / math.log(2)
_MAX_LOG2_ODDS = 40.0
#: 2^f for |f| ≤ 1/2 as a cubic, from the constant term up.
_C0, _C1, _C2, _C3 = 0.99992807, 0.69326099, 0.24261112, 0.05517167
_MANTISSA_BITS = 23
#: Rows of ``settings``: each lane's noise variance, its damping, and 1 if its frame is new, so that its edges
#: still hold the terms of another.
NOISE, DAMPING, NEW_FRAME = range(3)


class Graph(NamedTuple):
    """H by columns, each from its largest magnitude down; ``strong`` counts a column's strong edges."""

    starts: IntArray
    strong: IntArray
    rows: NDArray[np.int32]
    values: FloatArray


@inline
def pair(array: FloatArray, at: int) -> tuple[Lanes, Lanes]:
    """Registers ``at`` and ``at + 1``."""
    return load(array, at * LANES), load(array, (at + 1) * LANES)


@inline
def put(array: FloatArray, at: int, first: Lanes, second: Lanes) -> None:
    store(array, at * LANES, first)
    store(array, (at + 1) * LANES, second)


@inline
def _odds(squares: Lanes) -> Lanes:
    """exp(squares / 2) to four digits, and at most 2⁴⁰."""
    t = minimum(squares * _HALF_LOG2_E, _MAX_LOG2_ODDS)
    whole = rint(t)
    f = t - whole
    power = fma(fma(fma(f, _C3, _C2), f, _C1), f, _C0)
    exponent = convert(whole, np.int32) << _MANTISSA_BITS  # added to the bits, it multiplies by 2^whole
    return reinterpret(reinterpret(power, np.int32) + exponent, np.float32)


@inline
def _step_to_integer(total: Lanes, precision: Lanes) -> tuple[Lanes, Lanes]:
    """Mean and variance of the step from ``total`` to an integer, over the two nearest integers."""
    step = rint(total) - total
    far = 1.0 / (1.0 + _odds(fma(abs(step), -2.0, 1.0) * precision))  # the farther one's probability
    return step - copysign(far, step), fma(-far, far, far)


@inline
def _moments(precision: Lanes, information: Lanes, least: Lanes) -> tuple[Lanes, Lanes]:
    """Mean and variance of a product of sites, from their sums."""
    variance = 1.0 / maximum(precision, least)
    return minimum(maximum(variance * information, -_FURTHEST), _FURTHEST), variance


@inline
def _fit_site(scratch: FloatArray, k: int, h: Lanes, mean: Lanes, prior: Lanes) -> tuple[Lanes, Lanes]:
    """Fit edge k's site, and return its precision and information.

    ``mean`` and ``prior`` are the mean and the variance of h e according to everything except this edge.
    """
    total, rest = pair(scratch, SCRATCH * k + _REST)
    inverse = 1.0 / (prior + rest)
    step, spread = _step_to_integer(total + mean, inverse)
    spread *= inverse
    gain = h / fma(prior, spread, rest)
    kept = fma(-gain, spread, gain)
    site = kept * h, fma(kept, mean, gain * step)
    put(scratch, SCRATCH * k + _SITE, site[_PRECISION], site[_INFORMATION])
    return site


@inline
def _multiply_out(
    scratch: FloatArray,
    mixture: FloatArray,
    values: FloatArray,
    first: int,
    strong: int,
    skip: int,
    prior: Lanes,
) -> tuple[Lanes, Lanes]:
    """Mean and variance of a Gaussian times the replicas of the strong edges other than ``skip``."""
    mean, variance = prior
    zero, count = splat(mean, 0), 1
    put(mixture, 0, mean, zero)
    best = zero
    for k in range(strong):
        if k != skip:
            h = splat(mean, values[first + k])
            total, rest = pair(scratch, SCRATCH * k + _REST)
            inverse = 1.0 / fma(h * h, variance, rest)
            gain = h * variance * inverse
            variance = variance * rest * inverse
            best = splat(mean, np.inf)
            for i in range(count):  # each component, a mean and a cost −2 log(weight), splits in two
                mean, cost = pair(mixture, 2 * i)
                here = fma(h, mean, total)
                near = rint(here) - here
                far = near - copysign(1.0, near)
                near_cost = fma(near * near, inverse, cost)
                put(mixture, 2 * i, fma(gain, near, mean), near_cost)
                put(mixture, 2 * (i + count), fma(gain, far, mean), fma(far * far, inverse, cost))
                best = minimum(best, near_cost)
            count *= 2
    mass = moment = square = zero
    for i in range(count):
        mean, cost = pair(mixture, 2 * i)
        weight = 1.0 / _odds(cost - best)
        mass = mass + weight
        moment = fma(weight, mean, moment)
        square = fma(weight * mean, mean, square)
    mean = moment / mass
    return mean, variance + maximum(square / mass - mean * mean, 0.0)


@inline
def _send(state: tuple[FloatArray, ...], edge: int, row: int, k: int, damping: Lanes, term: Lanes) -> None:
    """Put an edge's new term, a mean and a variance of h e, in place of the old one."""
    checks, edges, scratch = state
    old_mean, old_variance = pair(scratch, SCRATCH * k + _OLD)
    rest_mean, rest_variance = pair(scratch, SCRATCH * k + _REST)
    mean, variance = term
    mean = fma(damping, old_mean - mean, mean)
    variance = fma(damping, old_variance - variance, variance)
    put(edges, 2 * edge, mean, variance)
    put(checks, 2 * row, rest_mean + mean, rest_variance + variance)


@kernel
def sweep(graph: Graph, state: tuple[FloatArray, ...], mixture: FloatArray, settings: FloatArray) -> None:
    """Update every variable once. ``state`` is the checks, the edges and the scratch."""
    starts, strengths, rows, values = graph
    checks, edges, scratch = state
    noise, damping = pair(settings, NOISE)
    fresh = load(settings, NEW_FRAME * LANES) > 0.0
    channel, zero = 1.0 / noise, splat(noise, 0)
    least = _LEAST_PRECISION * channel
    for column in range(len(strengths)):
        first, strong = starts[column], strengths[column]
        degree = starts[column + 1] - first
        for k in range(degree):
            edge = np.uint64(first + k)
            h = splat(noise, values[edge])
            old_mean, old_variance = pair(edges, 2 * (first + k))
            old_mean = where(fresh, 0.0, old_mean)
            old_variance = where(fresh, h * h * noise, old_variance)
            total, variance = pair(checks, 2 * rows[edge])
            rest = maximum(variance - old_variance, _VARIANCE_FLOOR)
            put(scratch, SCRATCH * k + _REST, total - old_mean, rest)
            put(scratch, SCRATCH * k + _OLD, old_mean, old_variance)

        # Sites are fitted to the channel alone, and then again to the channel and the other sites.
        rough_precision, rough_information = channel, zero
        for k in range(strong, degree):
            h = splat(noise, values[np.uint64(first + k)])
            site = _fit_site(scratch, k, h, zero, h * h * noise)
            rough_precision += site[_PRECISION]
            rough_information += site[_INFORMATION]
        precision, information = channel, zero
        for k in range(strong, degree):
            h = splat(noise, values[np.uint64(first + k)])
            site = pair(scratch, SCRATCH * k + _SITE)
            others = rough_precision - site[_PRECISION], rough_information - site[_INFORMATION]
            mean, variance = _moments(*others, least)
            site = _fit_site(scratch, k, h, h * mean, h * h * variance)
            precision += site[_PRECISION]
            information += site[_INFORMATION]

        # Each edge hears from all the others.
        strongest = splat(noise, values[np.uint64(first)])
        total, rest = pair(scratch, _REST)
        for k in range(degree):
            edge = np.uint64(first + k)
            site = pair(scratch, SCRATCH * k + _SITE) if k >= strong else (zero, zero)
            mean, variance = _moments(precision - site[_PRECISION], information - site[_INFORMATION], least)
            if strong > 1:
                mean, variance = _multiply_out(scratch, mixture, values, first, strong, k, (mean, variance))
            elif k:  # the same for one strong edge, in closed form
                inverse = 1.0 / fma(strongest * strongest, variance, rest)
                step, spread = _step_to_integer(fma(strongest, mean, total), inverse)
                share = variance * inverse
                mean = fma(share * strongest, step, mean)
                variance = share * fma(share * strongest * strongest, spread, rest)
            h = splat(noise, values[edge])
            _send(state, first + k, rows[edge], k, damping, (h * mean, h * h * variance))
