"""A random point of a lattice's cell, seen along one direction, and the tail of sums of such points.

A codeword is uniform over a cell, and so is a quantization error. Along one direction it is bounded, so noise
that holds codewords has a far lighter tail than Gaussian noise of the same variance. Densities here have the
variance 1, and are kept as tables of their cumulant generating function K(t) = ln E exp(t x).

The tail of a sum comes from the saddlepoint approximation, in the form r* of Barndorff-Nielsen (1986).
"""

import functools
import math

import numpy as np

from lattice._kernel.arrays import FloatArray
from lattice._kernel.jit import inline, lean_kernel

#: The shares of a noise's variance that are points of a cell. The rest is Gaussian.
Shares = tuple[float, float, float, float]

_NODES_A_ROOT = 64  # K is tabulated at t = (j / 64)², most finely where it bends most
_TILTS = (np.arange(2048) / _NODES_A_ROOT) ** 2
_ANGLES = (np.arange(512) + 0.5) * (math.pi / 512)  # x = edge cos(angle) has most nodes near the edge
_LEAST_GAUSSIAN_SHARE = 1e-6
_ONE_POINT = (1.0, 0.0, 0.0, 0.0)
_NEVER = 40.0  # in standard deviations: a Gaussian tail is 0 in floats


def _cumulants(x: FloatArray, mass: FloatArray) -> FloatArray:
    """K, K' and K'' as the columns of a table, for these masses at the points x, which descend."""
    tilted = mass / mass.sum() * np.exp(np.outer(_TILTS, x - x[0]))
    total = tilted.sum(axis=1)
    mean = (tilted * x).sum(axis=1) / total
    variance = (tilted * np.square(x - mean[:, None])).sum(axis=1) / total
    return np.column_stack([np.log(total) + _TILTS * x[0], mean, variance])


@functools.lru_cache(maxsize=16)
def ball(dim: int) -> FloatArray:
    """The cumulant table of a ball, which approximates a cell seen along a generic direction."""
    return _cumulants(math.sqrt(dim + 2) * np.cos(_ANGLES), np.sin(_ANGLES) ** dim)


@functools.lru_cache(maxsize=16)
def towards_facet(dim: int, facets: int, distance: float) -> FloatArray:
    """The cumulant table of a cell along a facet's normal, for equal facets at the given distance.

    The cones from the centre over the facets fill the cell, so the density at a facet is
    ``dim / (facets distance)``. We take the density exp(−a x² − b x⁴) with that value and the variance 1.
    """
    x = distance * np.cos(_ANGLES)
    width = distance * np.sin(_ANGLES) * (math.pi / len(_ANGLES))
    powers, at_facet = np.array([x**2, x**4]), np.array([distance**2, distance**4])
    wanted = np.array([1.0, math.log(dim / (facets * distance))])
    exponents = np.zeros(2)
    for _ in range(50):  # Newton's method
        mass = width * np.exp(-exponents @ powers)
        means = powers @ mass / mass.sum()
        found = np.array([means[0], -exponents @ at_facet - math.log(mass.sum())])
        slopes = [means[0] * means - (powers * x**2) @ mass / mass.sum(), means - at_facet]
        exponents += np.linalg.solve(slopes, wanted - found) / 2
    return _cumulants(x, mass)


@inline
def _cumulants_of_sum(table: FloatArray, shares: Shares, t: float) -> tuple[float, float, float]:
    """K, K' and K'' of the whole noise."""
    gaussian = max(1 - (shares[0] + shares[1] + shares[2] + shares[3]), _LEAST_GAUSSIAN_SHARE)
    value, slope, bend = gaussian * t * t / 2, gaussian * t, gaussian
    for share in shares:
        if share > 0:
            size = math.sqrt(share)
            place = math.sqrt(size * t) * _NODES_A_ROOT
            row = int(place) if place < len(table) - 2 else len(table) - 2  # NaN too
            past = size * t - _TILTS[row]
            part = min(past / (_TILTS[row + 1] - _TILTS[row]), 1.0)
            own_slope = table[row, 1] + part * (table[row + 1, 1] - table[row, 1])
            value += table[row, 0] + past * (table[row, 1] + own_slope) / 2
            slope += size * own_slope
            bend += share * (table[row, 2] + part * (table[row + 1, 2] - table[row, 2]))
    return value, slope, bend


@inline
def _saddlepoint(table: FloatArray, shares: Shares, distance: float) -> tuple[float, float, float]:
    """Solve K'(t) = distance by Newton's method, and return t, ``t distance − K(t)`` and K''(t)."""
    t = distance
    for _ in range(60):
        value, slope, bend = _cumulants_of_sum(table, shares, t)
        exponent, step = t * distance - value, (distance - slope) / bend
        if exponent > _NEVER**2 / 2 or abs(step) < 1e-3 * t:
            break
        t = max(t + step, t / 2)
    return t, exponent, bend


@lean_kernel
def parts_at(table: FloatArray, shares: Shares, distance: float) -> tuple[float, tuple[float, float, float]]:
    """The tilt t, and the means of the noise's first three parts given that it reaches ``distance``.

    The means are in each part's own standard deviations. A Gaussian part would have t √share.
    """
    t = _saddlepoint(table, shares, distance)[0]
    return t, (
        _cumulants_of_sum(table, _ONE_POINT, t * math.sqrt(shares[0]))[1],
        _cumulants_of_sum(table, _ONE_POINT, t * math.sqrt(shares[1]))[1],
        _cumulants_of_sum(table, _ONE_POINT, t * math.sqrt(shares[2]))[1],
    )


@lean_kernel
def gaussian_distance(table: FloatArray, shares: Shares, distance: float) -> float:
    """The distance that Gaussian noise exceeds with the probability that this noise exceeds ``distance``.

    Both noises have the variance 1.
    """
    if distance < 0.5:  # both pass it about every third time, and the formula below would cancel
        return distance
    t, exponent, bend = _saddlepoint(table, shares, distance)
    if exponent > _NEVER**2 / 2:
        return _NEVER
    root = math.sqrt(2 * max(exponent, 1e-12))
    return root + math.log(t * math.sqrt(bend) / root) / root
