"""The exhaustive search for the equations of compute-and-forward, from Section V of the paper."""

import math

import numpy as np

from lattice._kernel.arrays import FloatArray, IntArray
from relay._marc.paper.alternating import alternate
from relay._marc.two_user.noise import COF


def _two_best(g: FloatArray) -> list[tuple[float, IntArray]]:
    """The least noisy equation with |a|² ≤ 1 + |g|², and the least noisy one independent of it."""
    bound = 1 + g @ g
    reach = math.isqrt(int(bound))
    first, second = np.arange(reach + 1)[:, None], np.arange(-reach, reach + 1)
    norms = first**2 + second**2
    noise = np.where(
        (norms > 0) & (norms <= bound), (norms + (first * g[1] - second * g[0]) ** 2) / bound, np.inf
    )
    found = []
    for _ in range(2):
        i, j = np.unravel_index(noise.argmin(), noise.shape)
        a = np.array([i, j - reach])
        found.append((float(noise[i, j]), a))
        noise[first * a[1] == second * a[0]] = np.inf
    return found


def exhaustive_step(links: FloatArray) -> tuple[float, IntArray, IntArray]:
    """The best rate at these amplitudes, with its k and t. Time and memory grow as the SNR of the links."""
    for_k, for_t = _two_best(links[:2]), _two_best(links[2:4])
    pairs = [
        (max(first, second), min(first, second), k, t)
        for first, k in for_k
        for second, t in for_t
        if k[0] * t[1] != k[1] * t[0]
    ]
    noise, _, k, t = min(pairs, key=lambda pair: pair[:2])
    return max(-math.log2(max(noise, 1 / (1 + links[4] ** 2))) / 4, 0.0), k, t


def rate_by_exhaustion(links: FloatArray) -> float:
    """The rate that Algorithm A reaches on one channel, with ``exhaustive_step`` as its integer step."""
    return alternate(COF, links, exhaustive_step).trace[-1]
