"""The rates of random codes: amplify, decode and compress-and-forward, no relay, and the cut-set bound.

Each scheme bounds the first user's rate, the second's and their sum, as a multiple-access channel does
(El Soussi, Zaidi and Vandendorpe, arXiv:1209.4483, Section II-C; docs/methods/rates.md has the formulas). The
users' amplitudes over the noise are r1, r2 at the relay and d1, d2 at the destination. They may be complex;
no bound depends on the users' phases.
"""

import math

from lattice._kernel.arrays import FieldArray, FloatArray
from lattice._kernel.interrupts import allow_interrupt
from lattice._kernel.jit import inline, kernel
from relay._core.norms import norm
from relay._marc.two_user.noise import Number

AMPLIFY, COMPRESS, DECODE, NO_RELAY, CUT_SET = range(5)

_MAX_BISECTIONS = 200
_RESOLUTION = 1e-12  # of an amplitude, relative
_LEAST_GAIN = 1e-13  # a smaller relative gain in rate is rounding, and no reason to lower a power


@inline
def _region(r1: Number, r2: Number, d1: Number, d2: Number, weight: float) -> tuple[float, float, float]:
    """Bounds on the first rate, the second and their sum, in nats times 4, from y_d and a weighted y_r."""
    first, second = norm(d1) + weight * norm(r1), norm(d2) + weight * norm(r2)
    both = first + second + weight * norm(r1 * d2 - r2 * d1)
    return math.log1p(first), math.log1p(second), math.log1p(both)


@inline
def _bounds(
    scheme: int, r1: Number, r2: Number, d1: Number, d2: Number, link: float
) -> tuple[float, float, float]:
    """A scheme's bounds on the first rate, the second and their sum, in nats times 4.

    The gains are amplitudes over the noise, and ``link`` is the SNR of the relay's link.
    """
    weight = 0.0
    if scheme in (AMPLIFY, COMPRESS):
        variance = 1 + norm(r1) + norm(r2)  # the variance of y_r; for Wyner-Ziv, given y_d
        if scheme == COMPRESS:
            variance = 1 + (norm(r1) + norm(r2) + norm(r1 * d2 - r2 * d1)) / (1 + norm(d1) + norm(d2))
        weight = link / (link + variance)
    first, second, both = _region(r1, r2, d1, d2, weight)
    if scheme in (DECODE, CUT_SET):
        carried = math.log1p(link)
        if scheme == DECODE:  # the relay's codeword is split evenly between the users
            heard, each = _region(r1, r2, 0.0, 0.0, 1.0), carried / 2
        else:
            heard, each = _region(r1, r2, d1, d2, 1.0), carried
        return min(heard[0], first + each), min(heard[1], second + each), min(heard[2], both + carried)
    return first, second, both


@inline
def _best_symmetric_rate(
    scheme: int, r1: Number, r2: Number, d1: Number, d2: Number, link: float
) -> tuple[float, float]:
    """The best symmetric rate with the second user at y times its limit, and y.

    The first user's bound is monotonic in y and the other two rise, so the best y is 1 or where they cross.
    """
    first, second, both = _bounds(scheme, r1, r2, d1, d2, link)
    best, where = min(first, second, both / 2), 1.0
    low, high = 0.0, 1.0
    if first == best:
        for _ in range(_MAX_BISECTIONS):
            y = (low + high) / 2
            first, second, both = _bounds(scheme, r1, y * r2, d1, y * d2, link)
            rest = min(second, both / 2)
            if min(first, rest) > best * (1 + _LEAST_GAIN):
                best, where = min(first, rest), y
            low, high = (low, y) if first <= rest else (y, high)
            if high - low < _RESOLUTION * high:
                break
    return best, where


@kernel
def solve_classic(
    scheme: int, amplitudes: FieldArray, search: bool, total: bool, rate: FloatArray, fractions: FieldArray
) -> None:
    """For each row of amplitudes: the symmetric or ``total`` rate, and the users' fractions of their limits.

    Less power helps only the symmetric rates of amplify and compress-and-forward, where a strong user takes
    more than its share of the relay's link. Every other bound rises with each power.
    """
    for i in range(len(amplitudes)):
        allow_interrupt()
        r1, r2, d1, d2 = amplitudes[i, 0], amplitudes[i, 1], amplitudes[i, 2], amplitudes[i, 3]
        link = norm(amplitudes[i, 4])
        first, second, both = _bounds(scheme, r1, r2, d1, d2, link)
        best = both if total else min(first, second, both / 2)
        a = b = 1.0
        if search and not total and scheme in (AMPLIFY, COMPRESS):
            if first <= second:
                best, b = _best_symmetric_rate(scheme, r1, r2, d1, d2, link)
            else:
                best, a = _best_symmetric_rate(scheme, r2, r1, d2, d1, link)
        rate[i] = best / (4 * math.log(2))
        fractions[i, 0], fractions[i, 1] = a, b
