"""Algorithms A-2 and B-2: the users' powers for given equations, by successive geometric programs.

``links`` are the five amplitudes over the noise at full power, and ``x`` holds the users' amplitudes as
fractions of their limits. The relay stays at its limit, which is best whatever the users do.
"""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from lattice._kernel.arrays import FloatArray, IntArray
from relay._marc.paper.geometric import RatioProgram

#: The paper's ε₁, on the amplitudes, and ε₂, on the rate in bits. It gives no values.
POWER_TOLERANCE, RATE_TOLERANCE = 1e-4, 1e-5
MAX_PROGRAMS = 1000
_DEAD_LINK = 1e-30  # a weaker link changes no digit of the rate, and D would overflow

#: The amplitudes and the larger noise after each geometric program.
Steps = Iterator[tuple[FloatArray, float]]
#: A function from amplitudes to the point of a program at which its constraints are tight.
Tighten = Callable[[FloatArray], FloatArray]


def _cross(a: IntArray | FloatArray, g: FloatArray) -> float:
    return float(a[0] * g[1] - a[1] * g[0])


def _descend(program: RatioProgram, point: FloatArray, tighten: Tighten) -> Steps:
    """Solve program after program until the amplitudes stop."""
    while True:
        moved = tighten(program.step(point)[:2])
        if not moved[2] <= point[2]:  # only the solver's rounding is left
            moved = point
        yield moved[:2], float(moved[2])
        if math.dist(moved[:2], point[:2]) <= POWER_TOLERANCE:
            return
        point = moved


def program_a(links: FloatArray, k: IntArray, t: IntArray) -> tuple[RatioProgram, Tighten]:
    """The program of Algorithm A-2, and the function from amplitudes to its best point (x, Δ) there."""
    least = 1 / (1 + links[4] ** 2)
    pairs = (k.astype(np.float64), links[:2]), (t.astype(np.float64), links[2:4])
    constraints = np.zeros((2, 3, 3, 2))
    # |a|² + (a × g)² − Δ (1 + |g|²) ≤ 0. Entry [i, j] holds the coefficient of xᵃ^i xᵇ^j, then that times Δ.
    for c, (a, g) in zip(constraints, pairs, strict=True):
        c[0, 0] = a @ a, -1
        c[1, 1, 0] = -2 * a[0] * a[1] * g[0] * g[1]
        c[2, 0] = (a[1] * g[0]) ** 2, -(g[0] ** 2)
        c[0, 2] = (a[0] * g[1]) ** 2, -(g[1] ** 2)

    def tighten(x: FloatArray) -> FloatArray:
        noises = [(a @ a + _cross(a, x * g) ** 2) / (1 + (x * g) @ (x * g)) for a, g in pairs]
        return np.array([*x, max(*noises, least)])

    return RatioProgram(constraints, least), tighten


def power_step_a(links: FloatArray, k: IntArray, t: IntArray, x: FloatArray) -> Steps:
    """Algorithm A-2: solve geometric programs until the amplitudes converge."""
    program, tighten = program_a(links, k, t)
    return itertools.islice(_descend(program, tighten(x), tighten), MAX_PROGRAMS)


def _distortion(links: FloatArray, x: FloatArray) -> float:
    """The Wyner-Ziv distortion D/N."""
    r, d = x * links[:2], x * links[2:4]
    return float((1 + r @ r + d @ d + _cross(r, d) ** 2) / (1 + d @ d) / links[4] ** 2)


def program_b(links: FloatArray, k: IntArray, t: IntArray, x: FloatArray) -> tuple[RatioProgram, Tighten]:
    """The program of Algorithm B-2 with the MMSE factors fixed at ``x``, and its ``Tighten`` function.

    A point is (x, Θ, D/N), or (x, Θ) where the relay's link is dead.
    """
    relay, direct = links[:2], links[2:4]
    alive = abs(links[4]) > _DEAD_LINK
    weight = 1 / (1 + _distortion(links, x)) if alive else 0.0
    r, d = x * relay, x * direct
    area = _cross(d, r)
    det = 1 + d @ d + weight * (r @ r + area**2)
    equations = np.array([k, t], np.float64)
    # The paper's α = (G Gᵀ + N)⁻¹ G a, expanded so that it does not cancel at high SNR.
    alpha_d = np.array([(a @ d + weight * area * _cross(a, r)) / det for a in equations])
    alpha_r = np.array([weight * (a @ r - area * _cross(a, d)) / det for a in equations])
    scaled = np.outer(alpha_d, direct) + np.outer(alpha_r, relay)
    gaussian = alpha_d**2 + alpha_r**2

    # The axes are the constraint, and the exponents of xᵃ, xᵇ, Θ and D.
    constraints = np.zeros((3, 3, 3, 2, 2))
    noises, link = constraints[:2], constraints[2]
    noises[:, 0, 0, 0, 0] = (equations**2).sum(axis=1) + gaussian  # |x ∘ scaled − a|² + α₁² + α₂² (1 + D) − Θ
    noises[:, 1, 0, 0, 0], noises[:, 0, 1, 0, 0] = (-2 * scaled * equations).T
    noises[:, 2, 0, 0, 0], noises[:, 0, 2, 0, 0] = (scaled**2).T
    noises[:, 0, 0, 1, 0], noises[:, 0, 0, 0, 1] = -1, alpha_r**2
    link[0, 0, 0] = 1, -(links[4] ** 2)  # 1 + |r|² + |d|² + (r × d)² − D rd² (1 + |d|²)
    link[2, 0, 0], link[0, 2, 0] = np.stack([relay**2 + direct**2, -((links[4] * direct) ** 2)], axis=1)
    link[2, 2, 0, 0] = _cross(relay, direct) ** 2

    def tighten(x: FloatArray) -> FloatArray:
        distortion = [_distortion(links, x)] if alive else []
        noise = ((x * scaled - equations) ** 2).sum(axis=1) + gaussian + alpha_r**2 * sum(distortion)
        return np.array([*x, noise.max(), *distortion])

    return RatioProgram(constraints if alive else noises[..., 0]), tighten


def power_step_b(links: FloatArray, k: IntArray, t: IntArray, x: FloatArray) -> Steps:
    """Algorithm B-2: alternate geometric programs and MMSE updates until the rate converges."""
    programs, before = 0, math.inf
    while True:
        program, tighten = program_b(links, k, t, x)
        point = tighten(x)
        if math.log2(before / point[2]) / 4 <= RATE_TOLERANCE:
            return
        before = point[2]
        for x, noise in _descend(program, point, tighten):
            yield x, noise
            programs += 1
            if programs == MAX_PROGRAMS:
                return
