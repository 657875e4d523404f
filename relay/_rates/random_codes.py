"""The rates of random codes: amplify, decode and compress-and-forward, no relay, and the cut-set bound."""

import math

from lattice._kernel.arrays import FloatArray
from lattice._kernel.jit import inline, kernel

AMPLIFY, COMPRESS, DECODE, NO_RELAY, CUT_SET = range(5)


@inline
def _region(r1: float, r2: float, d1: float, d2: float, share: float) -> tuple[float, float, float]:
    """Bounds on the first rate, the second and their sum, in nats times 4, from y_d and ``share`` of y_r."""
    first, second = d1 * d1 + share * r1 * r1, d2 * d2 + share * r2 * r2
    both = first + second + share * (r1 * d2 - r2 * d1) ** 2
    return math.log1p(first), math.log1p(second), math.log1p(both)


@inline
def _bounds(
    scheme: int, r1: float, r2: float, d1: float, d2: float, link: float
) -> tuple[float, float, float]:
    """As ``_region``, for a scheme. Gains are amplitudes over the noise, and ``link`` is the relay's SNR."""
    share = 0.0
    if scheme in (AMPLIFY, COMPRESS):
        spread = 1 + r1 * r1 + r2 * r2  # the variance of y_r; for Wyner-Ziv, given y_d
        if scheme == COMPRESS:
            spread = 1 + (r1 * r1 + r2 * r2 + (r1 * d2 - r2 * d1) ** 2) / (1 + d1 * d1 + d2 * d2)
        share = link / (link + spread)
    first, second, both = _region(r1, r2, d1, d2, share)
    if scheme in (DECODE, CUT_SET):
        carried = math.log1p(link)
        if scheme == DECODE:  # the relay's codeword is split evenly between the users
            heard, each = _region(r1, r2, 0.0, 0.0, 1.0), carried / 2
        else:
            heard, each = _region(r1, r2, d1, d2, 1.0), carried
        return min(heard[0], first + each), min(heard[1], second + each), min(heard[2], both + carried)
    return first, second, both


@inline
def _balance(scheme: int, r1: float, r2: float, d1: float, d2: float, link: float) -> tuple[float, float]:
    """The best symmetric rate with the second user at y times its limit, and y.

    The first user's bound is monotonic in y and the other two rise, so the best y is 1 or where they cross.
    """
    first, second, both = _bounds(scheme, r1, r2, d1, d2, link)
    best, where = min(first, second, both / 2), 1.0
    low, high = 0.0, 1.0
    if first == best:
        for _ in range(200):
            y = (low + high) / 2
            first, second, both = _bounds(scheme, r1, y * r2, d1, y * d2, link)
            rest = min(second, both / 2)
            if min(first, rest) > best * (1 + 1e-13):
                best, where = min(first, rest), y
            low, high = (low, y) if first <= rest else (y, high)
            if high - low < 1e-12 * high:
                break
    return best, where


@kernel
def solve_classic(
    scheme: int, amplitudes: FloatArray, search: bool, total: bool, rate: FloatArray, fractions: FloatArray
) -> None:
    """For each row of amplitudes: the symmetric or ``total`` rate, and the users' fractions of their limits.

    Less power helps only the symmetric rates of amplify and compress-and-forward, where a strong user takes
    more than its share of the relay's link. Every other bound rises with each power.
    """
    for i in range(len(amplitudes)):
        r1, r2, d1, d2 = amplitudes[i, 0], amplitudes[i, 1], amplitudes[i, 2], amplitudes[i, 3]
        link = amplitudes[i, 4] ** 2
        first, second, both = _bounds(scheme, r1, r2, d1, d2, link)
        best, a, b = both if total else min(first, second, both / 2), 1.0, 1.0
        if search and not total and scheme in (AMPLIFY, COMPRESS):
            if first <= second:
                best, b = _balance(scheme, r1, r2, d1, d2, link)
            else:
                best, a = _balance(scheme, r2, r1, d2, d1, link)
        rate[i], fractions[i, 0], fractions[i, 1] = best / (4 * math.log(2)), a, b
