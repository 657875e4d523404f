"""The few least noisy pairs of equations at given powers, and the best phase for each pair."""

import numpy as np

from lattice._kernel.arrays import FieldArray, FloatArray, IntArray
from lattice._kernel.interrupts import allow_interrupt
from lattice._kernel.jit import inline, kernel
from relay._marc.complex_gains.given_pair import best_phase
from relay._marc.complex_gains.integers import FREE, NEAR, Vector, noise_form, normalised, solvable
from relay._marc.two_user.integers import combine
from relay._marc.two_user.noise import NoiseModel, noise, noise_models
from relay._marc.two_user.search import row_of

#: The candidates ``i u + j v`` in a reduced basis.
_STEPS = np.array([(1, 0), *((i, 1) for i in NEAR[:9])], np.complex128)
_MOST_A_ROW = 8


@inline
def _fill(rx: NoiseModel, given: Vector, equations: FieldArray, noises: FloatArray) -> int:
    """Write the receiver's candidates and their noises; returns their number."""
    basis, count = noise_form(rx, 1 + 0j), len(_STEPS) if given == FREE else 1
    for row in range(count):
        a = normalised(combine(basis.u, _STEPS[row, 0], basis.v, _STEPS[row, 1])) if given == FREE else given
        equations[row, 0], equations[row, 1], noises[row] = a[0], a[1], noise(rx, a, 1 + 0j)
    return count


@kernel
def short_pairs(
    scheme: int, amplitudes: FieldArray, k: Vector, t: Vector, modulus: int, level: float
) -> tuple[IntArray, FieldArray, FloatArray]:
    """The few least noisy solvable pairs with both noises below ``level``, for each row of amplitudes.

    Returns for each pair its row of amplitudes, ``(k₁, k₂, t₁, t₂)``, and its larger noise.
    """
    room = len(amplitudes) * _MOST_A_ROW
    rows, pairs, noises, count = (
        np.empty(room, np.int64),
        np.empty((room, 4), np.complex128),
        np.empty(room),
        0,
    )
    ks, ts = np.empty((len(_STEPS), 2), np.complex128), np.empty((len(_STEPS), 2), np.complex128)
    of_k, of_t, larger = np.empty(len(_STEPS)), np.empty(len(_STEPS)), np.empty((len(_STEPS), len(_STEPS)))
    for row in range(len(amplitudes)):
        allow_interrupt()
        for_k, for_t = noise_models(scheme, row_of(amplitudes, row))
        k_count, t_count = _fill(for_k, k, ks, of_k), _fill(for_t, t, ts, of_t)
        larger[:] = level
        for i in range(k_count):
            for j in range(t_count):
                if solvable((ks[i, 0], ks[i, 1]), (ts[j, 0], ts[j, 1]), modulus):
                    larger[i, j] = max(of_k[i], of_t[j])
        for _ in range(_MOST_A_ROW):
            i, j = divmod(int(larger.argmin()), len(_STEPS))
            if larger[i, j] >= level:
                break
            rows[count], noises[count], larger[i, j] = row, larger[i, j], level
            pairs[count, 0], pairs[count, 1] = ks[i, 0], ks[i, 1]
            pairs[count, 2], pairs[count, 3] = ts[j, 0], ts[j, 1]
            count += 1
    return rows[:count], pairs[:count], noises[:count]


@kernel
def best_phases(scheme: int, amplitudes: FieldArray, pairs: FieldArray) -> FieldArray:
    """For each row of amplitudes and its pair ``(k₁, k₂, t₁, t₂)``, B's phase factor with the least noise."""
    phases = np.empty(len(pairs), np.complex128)
    for i in range(len(pairs)):
        for_k, for_t = noise_models(scheme, row_of(amplitudes, i))
        phases[i] = best_phase(for_k, (pairs[i, 0], pairs[i, 1]), for_t, (pairs[i, 2], pairs[i, 3]), 1.0)
    return phases
