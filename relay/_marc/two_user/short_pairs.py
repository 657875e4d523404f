"""The few least noisy pairs of equations at given powers, where the optimizer gives only the best."""

import numpy as np

from lattice._kernel.arrays import FloatArray, IntArray
from lattice._kernel.interrupts import allow_interrupt
from lattice._kernel.jit import inline, kernel
from relay._marc.two_user.integers import FREE, combine, envelope, solvable
from relay._marc.two_user.noise import NoiseModel, Vector, has_one_receiver, noise, noise_models
from relay._marc.two_user.search import row_of

#: The candidates ``i u + j v`` in a reduced basis. Where u is very short, many are about as noisy as v.
_STEPS = np.array([(1, 0), *((i, 1) for i in range(-5, 6)), (1, 2), (-1, 2)], np.float64)
_NOISE = 2  # the column after the two coefficients of a candidate


@inline
def _fill(rx: NoiseModel, given: Vector, out: FloatArray) -> int:
    """Write the receiver's candidates as rows of two coefficients and the noise; returns their number."""
    if given != FREE:
        out[0, 0], out[0, 1], out[0, _NOISE] = given[0], given[1], noise(rx, given, 1.0)
        return 1
    basis = envelope(rx, 1.0, 1.0)
    for row in range(len(_STEPS)):
        a = combine(basis.u, _STEPS[row, 0], basis.v, _STEPS[row, 1])
        sign = -1.0 if a < FREE else 1.0
        out[row, 0], out[row, 1], out[row, _NOISE] = sign * a[0], sign * a[1], noise(rx, a, 1.0)
    return len(_STEPS)


@kernel
def short_pairs(
    scheme: int, amplitudes: FloatArray, k: Vector, t: Vector, modulus: int, level: float
) -> tuple[IntArray, IntArray, FloatArray]:
    """The solvable pairs whose noises are both below ``level``, for each row of amplitudes.

    Returns for each pair its row of amplitudes, ``(k₁, k₂, t₁, t₂)``, and its larger noise.
    """
    room = len(amplitudes) * len(_STEPS) ** 2
    pairs, noises, count = np.empty((room, 5), np.int64), np.empty(room), 0
    ks, ts = np.empty((len(_STEPS), 3)), np.empty((len(_STEPS), 3))
    order_is_free = has_one_receiver(scheme) and k == FREE and t == FREE  # one receiver decodes both
    for row in range(len(amplitudes)):
        allow_interrupt()
        for_k, for_t = noise_models(scheme, row_of(amplitudes, row))
        k_count, t_count = _fill(for_k, k, ks), _fill(for_t, t, ts)
        for i in range(k_count):
            for j in range(t_count):
                a, b = (ks[i, 0], ks[i, 1]), (ts[j, 0], ts[j, 1])
                larger = max(ks[i, _NOISE], ts[j, _NOISE])
                if larger < level and solvable(a, b, modulus) and not (order_is_free and b < a):
                    pairs[count, 0], noises[count] = row, larger
                    pairs[count, 1], pairs[count, 2] = a
                    pairs[count, 3], pairs[count, 4] = b
                    count += 1
    return pairs[:count, 0], pairs[:count, 1:], noises[:count]
