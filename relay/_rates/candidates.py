"""Good equations at given powers, from which the search for few errors starts."""

import numpy as np

from lattice._kernel.arrays import FieldArray
from relay._rates.binning import rate as binning
from relay._rates.binning.noises import Equation
from relay._rates.complex_gains import short_pairs as complex_pairs
from relay._rates.optimize import LATTICE_RECEIVERS
from relay._rates.two_user import short_pairs as real_pairs
from relay._rates.two_user.noise import COF


def short_pairs(
    scheme: str, amplitudes: FieldArray, k: Equation, t: Equation, modulus: int, level: float
) -> tuple[FieldArray, FieldArray, FieldArray]:
    """As ``two_user.short_pairs``. Binning does not want short equations, and has just its best."""
    is_complex = amplitudes.dtype.kind == "c"
    if scheme in LATTICE_RECEIVERS:
        find = complex_pairs.short_pairs if is_complex else real_pairs.short_pairs
        return find(LATTICE_RECEIVERS[scheme], amplitudes, k, t, modulus, level)
    rate, found = np.empty(len(amplitudes)), np.empty((2, len(amplitudes), 2), complex if is_complex else int)
    binning.solve(
        amplitudes, False, k, t, modulus, rate, np.ones((len(rate), 3), amplitudes.dtype), found[0], found[1]
    )
    rows = np.flatnonzero(16**-rate < level)
    return rows, np.hstack(list(found))[rows], 16 ** -rate[rows]


def best_phases(scheme: str, amplitudes: FieldArray, pairs: FieldArray) -> FieldArray:
    """For each row, the phase factor of B that suits its pair; in binning, that suits the relay."""
    if scheme in LATTICE_RECEIVERS:
        return complex_pairs.best_phases(LATTICE_RECEIVERS[scheme], amplitudes, pairs.copy())
    return complex_pairs.best_phases(COF, amplitudes, pairs * [1, 1, 0, 0] + [0, 0, 1, 0])
