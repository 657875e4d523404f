"""One iteration of belief propagation with a Gaussian on each edge, one frame to a SIMD lane.

The unknown is e = x − y, so only the fractional part of H y enters, and float32 serves at any size of y.
Check i says that ``(H y)ᵢ + Σⱼ Hᵢⱼ eⱼ`` is an integer. It keeps the mean and the variance of that sum, and an
edge keeps its own term in them. Variables update in turn, each seeing the news of those before it.

To a variable, a check is a comb of Gaussians 1/|h| apart. The combs of strong edges are multiplied out, two
teeth each. A weak edge's teeth are far apart, so its comb is replaced by a *site*: the Gaussian factor that
has the same effect on the mean and the variance of the other factors, as in expectation propagation.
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
#: No check claims a smaller variance, so rounding in the running sums cannot make one negative.
_VARIANCE_FLOOR = 1e-4
#: Sites that contradict the channel may widen its Gaussian, down to this share of its precision.
_LEAST_PRECISION = 0.25
#: Nor may they move its mean further than this, five deviations at 0 dB: it would lock onto the next tooth.
_FURTHEST = 1.2
_HALF_LOG2_E = 0.5 / math.log(2)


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
    t = minimum(squares * _HALF_LOG2_E, 40.0)
    whole = rint(t)
    f = t - whole
    power = fma(fma(fma(f, 0.05517167, 0.24261112), f, 0.69326099), f, 0.99992807)
    return reinterpret(reinterpret(power, np.int32) + (convert(whole, np.int32) << 23), np.float32)


@inline
def _teeth(total: Lanes, precision: Lanes) -> tuple[Lanes, Lanes]:
    """Mean and variance of the step from ``total`` to an integer, over the two nearest integers."""
    step = rint(total) - total
    far = 1.0 / (1.0 + _odds(fma(abs(step), -2.0, 1.0) * precision))
    return step - copysign(far, step), fma(-far, far, far)


@inline
def _moments(precision: Lanes, pull: Lanes, least: Lanes) -> tuple[Lanes, Lanes]:
    """Mean and variance of a product of sites, from their sums."""
    variance = 1.0 / maximum(precision, least)
    return minimum(maximum(variance * pull, -_FURTHEST), _FURTHEST), variance


@inline
def _fit_site(scratch: FloatArray, k: int, h: Lanes, mean: Lanes, prior: Lanes) -> tuple[Lanes, Lanes]:
    """Edge k's site, as precision and precision × mean, if all else gives h e this mean and variance."""
    total, rest = pair(scratch, SCRATCH * k + _REST)
    inverse = 1.0 / (prior + rest)
    step, spread = _teeth(total + mean, inverse)
    spread *= inverse
    gain = h / fma(prior, spread, rest)
    kept = fma(-gain, spread, gain)
    site = kept * h, fma(kept, mean, gain * step)
    put(scratch, SCRATCH * k + _SITE, site[0], site[1])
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
    """Mean and variance of a Gaussian times the combs of the strong edges other than ``skip``."""
    mean, variance = prior
    zero, count = splat(mean, 0), 1
    put(mixture, 0, mean, zero)
    best = zero
    for k in range(strong):
        if k != skip:
            h = splat(mean, values[first + k])
            total, rest = pair(scratch, SCRATCH * k + _REST)
            inverse = 1.0 / fma(h * h, variance, rest)
            gain, variance, best = h * variance * inverse, variance * rest * inverse, splat(mean, np.inf)
            for i in range(count):
                mean, cost = pair(mixture, 2 * i)
                here = fma(h, mean, total)
                near = rint(here) - here
                far, near_cost = near - copysign(1.0, near), fma(near * near, inverse, cost)
                put(mixture, 2 * i, fma(gain, near, mean), near_cost)
                put(mixture, 2 * (i + count), fma(gain, far, mean), fma(far * far, inverse, cost))
                best = minimum(best, near_cost)
            count *= 2
    mass = moment = square = zero
    for i in range(count):
        mean, cost = pair(mixture, 2 * i)
        weight = 1.0 / _odds(cost - best)
        mass, moment, square = mass + weight, fma(weight, mean, moment), fma(weight * mean, mean, square)
    mean = moment / mass
    return mean, variance + maximum(square / mass - mean * mean, 0.0)


@inline
def _send(state: tuple[FloatArray, ...], edge: int, row: int, k: int, damping: Lanes, term: Lanes) -> None:
    """Put an edge's new term, a mean and a variance of h e, in place of the old one."""
    checks, edges, scratch = state
    old, rest = pair(scratch, SCRATCH * k + _OLD), pair(scratch, SCRATCH * k + _REST)
    mean, variance = fma(damping, old[0] - term[0], term[0]), fma(damping, old[1] - term[1], term[1])
    put(edges, 2 * edge, mean, variance)
    put(checks, 2 * row, rest[0] + mean, rest[1] + variance)


@kernel
def sweep(graph: Graph, state: tuple[FloatArray, ...], mixture: FloatArray, settings: FloatArray) -> None:
    """Update every variable once.

    ``state`` is the checks, the edges and the scratch. The rows of ``settings`` are each lane's noise
    variance, its damping, and 1 if its frame is new, so that its edges still hold the terms of another.
    """
    starts, strengths, rows, values = graph
    checks, edges, scratch = state
    (noise, damping), fresh = pair(settings, 0), load(settings, 2 * LANES) > 0.0
    channel, zero = 1.0 / noise, splat(noise, 0)
    least = _LEAST_PRECISION * channel
    for column in range(len(strengths)):
        first, strong = starts[column], strengths[column]
        degree = starts[column + 1] - first
        for k in range(degree):
            edge = np.uint64(first + k)
            h, old = splat(noise, values[edge]), pair(edges, 2 * (first + k))
            old = where(fresh, 0.0, old[0]), where(fresh, h * h * noise, old[1])
            total, variance = pair(checks, 2 * rows[edge])
            put(scratch, SCRATCH * k + _REST, total - old[0], maximum(variance - old[1], _VARIANCE_FLOOR))
            put(scratch, SCRATCH * k + _OLD, old[0], old[1])

        # Sites are fitted to the channel alone, and then again to the channel and the other sites.
        rough, rough_pull = channel, zero
        for k in range(strong, degree):
            h = splat(noise, values[np.uint64(first + k)])
            site = _fit_site(scratch, k, h, zero, h * h * noise)
            rough, rough_pull = rough + site[0], rough_pull + site[1]
        precision, pull = channel, zero
        for k in range(strong, degree):
            h, site = splat(noise, values[np.uint64(first + k)]), pair(scratch, SCRATCH * k + _SITE)
            mean, variance = _moments(rough - site[0], rough_pull - site[1], least)
            site = _fit_site(scratch, k, h, h * mean, h * h * variance)
            precision, pull = precision + site[0], pull + site[1]

        top, (total, rest) = splat(noise, values[np.uint64(first)]), pair(scratch, _REST)
        for k in range(degree):
            edge = np.uint64(first + k)
            site = pair(scratch, SCRATCH * k + _SITE) if k >= strong else (zero, zero)
            mean, variance = _moments(precision - site[0], pull - site[1], least)
            if strong > 1:
                mean, variance = _multiply_out(scratch, mixture, values, first, strong, k, (mean, variance))
            elif k:  # the same for one comb, in closed form
                inverse = 1.0 / fma(top * top, variance, rest)
                step, spread = _teeth(fma(top, mean, total), inverse)
                share = variance * inverse
                mean, variance = fma(share * top, step, mean), share * fma(share * top * top, spread, rest)
            h = splat(noise, values[edge])
            _send(state, first + k, rows[edge], k, damping, (h * mean, h * h * variance))
