"""The scheme ``cof-bin``: for each channel, the better of binning and plain compute-and-forward."""

import numpy as np

from lattice._kernel.arrays import BoolArray, FieldArray, FloatArray, IntArray
from lattice._kernel.jit import kernel
from relay._rates.binning import complex_gains, real_gains
from relay._rates.binning.noises import Equation
from relay._rates.complex_gains import search as complex_search
from relay._rates.norms import norms
from relay._rates.two_user import search as real_search
from relay._rates.two_user.noise import COF
from relay._rates.work_limit import warn_if_cut_short

#: The rate, the fractions of the limits, k and t.
Results = tuple[FloatArray, FieldArray, FieldArray, FieldArray]

_TOLERANCE = 1e-6  # of a noise; the search for cof is closer than this


def _plain(
    amplitudes: FieldArray, search: bool, k: Equation, t: Equation, modulus: int, to_beat: FloatArray | None
) -> Results:
    """The results of ``cof``."""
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


def _binned(
    amplitudes: FieldArray, search: bool, k: Equation, t: Equation, modulus: int, noises: FloatArray
) -> Results:
    """The results of binning alone. It need only beat ``noises``, which it lowers where it does."""
    is_complex, fractions = amplitudes.dtype.kind == "c", np.ones((len(noises), 3), amplitudes.dtype)
    equations = np.empty((len(noises), 4), np.complex128 if is_complex else np.int64)
    binning = complex_gains if is_complex else real_gains
    warn_if_cut_short(binning.solve(amplitudes, search, k, t, modulus, noises, fractions, equations))
    rate = np.maximum(-np.log2(noises) / 4, 0) + 0.0
    return rate, fractions, equations[:, :2], equations[:, 2:]


@kernel
def _overwrite(outputs: Results, rows: IntArray, found: Results, wins: BoolArray) -> None:
    """A kernel, since NumPy's indexing of short rows would cost a tenth of the search."""
    for i in np.flatnonzero(wins):
        outputs[0][rows[i]] = found[0][i]
        for j in range(2):
            outputs[1][rows[i], j] = found[1][i, j]
            outputs[2][rows[i], j], outputs[3][rows[i], j] = found[2][i, j], found[3][i, j]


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
    is_complex, outputs = amplitudes.dtype.kind == "c", (rate, fractions, out_k, out_t)
    is_quick = search and not is_complex  # then a search that need only beat a given noise is quick
    noises = np.full(len(rate), np.inf)
    goes_first = real_gains.may_suit_plain_cof(amplitudes) if is_quick else np.zeros(len(rate), np.bool_)
    first = np.flatnonzero(goes_first)
    early = _plain(amplitudes.take(first, axis=0), search, k, t, modulus, None)
    noises[first] = to_beat = np.exp2(-4 * early[0])

    rate[:], fractions[:], out_k[:], out_t[:] = _binned(amplitudes, search, k, t, modulus, noises)
    _overwrite(outputs, first, early, (noises[first] >= to_beat) | (early[0] > rate[first]))

    # Plain cof needs its link to carry the whole rate. Most of the other rows fall to a quick search.
    rows = np.flatnonzero(~goes_first & (noises * (1 + norms(amplitudes[:, 4])) > 1))
    if is_quick:
        limits = noises[rows] * (1 + _TOLERANCE)
        rough = _plain(amplitudes.take(rows, axis=0), search, k, t, modulus, limits)[0]
        rows = rows[(rough > 0) & (rough > rate[rows] - _TOLERANCE)]
    late = _plain(amplitudes.take(rows, axis=0), search, k, t, modulus, None)
    _overwrite(outputs, rows, late, late[0] > rate[rows])


def solve_with_integer_m(
    amplitudes: FieldArray, search: bool, k: Equation, t: Equation, modulus: int
) -> Results:
    """The rate of the simulated receiver: the best of ``cof``, bins of an integer m, and a silent relay.

    The largest m with m² ≤ 1 + L is the best, and it acts as a link with L = m² − 1. With m = 1 the
    destination decodes k by itself, as if it were a relay with the direct gains and no link.
    """
    m = np.floor(np.sqrt(1 + norms(amplitudes[:, 4])) * (1 + 1e-12))  # rounding must not turn L = 3 into 2.99
    with_bins = np.column_stack([amplitudes[:, :4], np.sqrt(m * m - 1)])
    silent = np.column_stack([amplitudes[:, 2:4], amplitudes[:, 2:4], np.zeros(len(m))])
    best = _plain(amplitudes, search, k, t, modulus, None)
    for links, is_possible in ((with_bins, m > 1), (silent, m > 0)):
        cut_set = np.log2((1 + norms(links[:, 4])) * (1 + norms(links[:, 2:4]).sum(axis=1))) / 8
        rows = np.flatnonzero(is_possible & (cut_set > best[0]))
        to_beat = np.exp2(-4 * best[0][rows])
        found = _binned(links[rows], search, k, t, modulus, noises := to_beat.copy())
        for output, values in zip(best, found, strict=True):
            output[rows[noises < to_beat]] = values[noises < to_beat]
    return best
