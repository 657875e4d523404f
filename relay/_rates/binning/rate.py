"""The scheme ``cof-bin``: for each channel, the better of binning and plain compute-and-forward."""

import numpy as np

from lattice._kernel.arrays import FieldArray, FloatArray
from relay._rates.binning import complex_gains, real_gains
from relay._rates.binning.noises import Equation
from relay._rates.complex_gains import search as complex_search
from relay._rates.norms import norms
from relay._rates.two_user import search as real_search
from relay._rates.two_user.noise import COF

_TOLERANCE = 1e-6  # of a noise; the search for cof is closer than this


def _plain(
    amplitudes: FieldArray, search: bool, k: Equation, t: Equation, modulus: int, to_beat: FloatArray | None
) -> tuple[FloatArray, FieldArray, FieldArray, FieldArray]:
    """The rate of ``cof``, its fractions of the limits, k and t."""
    rate, fractions = np.empty(len(amplitudes)), np.ones((len(amplitudes), 3), amplitudes.dtype)
    if amplitudes.dtype.kind == "c":
        found = np.empty((2, len(amplitudes), 2), np.complex128)
        complex_search.solve(COF, amplitudes, search, k, t, modulus, rate, fractions, found[0], found[1])
    else:
        found = np.empty((2, len(amplitudes), 2), np.int64)
        real_search.solve(
            COF, amplitudes, search, k, t, modulus, rate, fractions, found[0], found[1], to_beat
        )
    return rate, fractions, found[0], found[1]


def solve(
    amplitudes: FieldArray,
    search: bool,
    k: Equation,
    t: Equation,
    modulus: int,
    rate: FloatArray,
    fractions: FieldArray,
    out_k: FieldArray,
    out_t: FieldArray,
) -> None:
    """As ``two_user.search.solve``."""
    is_complex = amplitudes.dtype.kind == "c"
    noises, equations = np.empty(len(rate)), np.empty((len(rate), 4), out_k.dtype)
    (complex_gains if is_complex else real_gains).solve(
        amplitudes, search, k, t, modulus, noises, fractions, equations
    )
    rate[:], out_k[:], out_t[:] = (
        np.maximum(-np.log2(noises) / 4, 0) + 0.0,
        equations[:, :2],
        equations[:, 2:],
    )

    # Plain cof needs its link to carry the whole rate. Most of the other rows fall to a quick first search.
    rows = np.flatnonzero(noises * (1 + norms(amplitudes[:, 4])) > 1)
    if search and not is_complex:
        rough = _plain(amplitudes[rows], search, k, t, modulus, noises[rows] * (1 + _TOLERANCE))[0]
        rows = rows[(rough > 0) & (rough > rate[rows] - _TOLERANCE)]
    plain = _plain(amplitudes[rows], search, k, t, modulus, None)
    better = plain[0] > rate[rows]
    for array, values in zip((rate, fractions, out_k, out_t), plain, strict=True):
        array[rows[better]] = values[better]
