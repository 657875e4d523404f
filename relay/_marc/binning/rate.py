"""The scheme ``cof-bin``: for each channel, the better of binning and plain compute-and-forward."""

import dataclasses
from collections.abc import Callable

import numpy as np

from lattice._kernel.arrays import BoolArray, FieldArray, FloatArray, IntArray
from lattice._kernel.jit import kernel
from relay._core.norms import norms
from relay._core.rates.optimum import Optimum
from relay._core.rates.problem import Problem
from relay._marc.binning import complex_gains, real_gains
from relay._marc.complex_gains import search as complex_search
from relay._marc.solvers import COMPUTE
from relay._marc.two_user import search as real_search
from relay._marc.two_user.noise import COF
from relay._marc.work_limit import warn_if_cut_short

#: The rate, the fractions of the limits, k and t.
Results = tuple[FieldArray, ...]

_TOLERANCE = 1e-6  # of a noise; the search for cof is closer than this


def _plain(problem: Problem, rows: IntArray, to_beat: FloatArray | None = None) -> Results:
    """The results of ``cof`` on some of the channels."""
    problem = problem._replace(amplitudes=problem.amplitudes.take(rows, axis=0))
    return (
        complex_search.solve(COF, problem) if problem.is_complex else real_search.solve(COF, problem, to_beat)
    )


def _binned(problem: Problem, noises: FloatArray) -> Results:
    """The results of binning alone. ``noises`` holds the noises to beat, and is updated in place."""
    _, fractions, k, _ = problem.blank()
    equations, binning = np.empty((len(k), 4), k.dtype), complex_gains if problem.is_complex else real_gains
    warn_if_cut_short(binning.solve(*problem[:5], noises, fractions, equations))
    rate = np.maximum(-np.log2(noises) / 4, 0) + 0.0
    return rate, fractions, equations[:, :2].copy(), equations[:, 2:].copy()


@kernel
def _overwrite(outputs: Results, rows: IntArray, found: Results, wins: BoolArray) -> None:
    """Copy the winning rows of ``found`` into ``outputs``.

    This is a kernel because NumPy's indexing of short rows would cost a tenth of the search.
    """
    for i in np.flatnonzero(wins):
        outputs[0][rows[i]] = found[0][i]
        for j in range(2):
            outputs[1][rows[i], j] = found[1][i, j]
            outputs[2][rows[i], j], outputs[3][rows[i], j] = found[2][i, j], found[3][i, j]


def _with_real_ratio(problem: Problem) -> Results:
    """The better of binning, with any real m, and plain ``cof``."""
    amplitudes, search, is_complex = problem.amplitudes, problem.search, problem.is_complex
    is_quick = search and not is_complex  # then a search that need only beat a given noise is quick
    noises = np.full(len(amplitudes), np.inf)
    goes_first = real_gains.may_suit_plain_cof(amplitudes) if is_quick else np.zeros(len(noises), np.bool_)
    first = np.flatnonzero(goes_first)
    early = _plain(problem, first)
    noises[first] = to_beat = np.exp2(-4 * early[0])

    outputs = _binned(problem, noises)
    rate = outputs[0]
    _overwrite(outputs, first, early, (noises[first] >= to_beat) | (early[0] > rate[first]))

    # Plain cof needs its link to carry the whole rate. A quick search rules out most other rows.
    rows = np.flatnonzero(~goes_first & (noises * (1 + norms(amplitudes[:, 4])) > 1))
    if is_quick:
        limits = noises[rows] * (1 + _TOLERANCE)
        rough = _plain(problem, rows, limits)[0]
        rows = rows[(rough > 0) & (rough > rate[rows] - _TOLERANCE)]
    late = _plain(problem, rows)
    _overwrite(outputs, rows, late, late[0] > rate[rows])
    return outputs


def _with_integer_ratio(problem: Problem) -> Results:
    """The rate of the simulated receiver: the best of ``cof``, bins of an integer m, and a silent relay.

    The largest m with m² ≤ 1 + L is the best, and it acts as a link with L = m² − 1. With m = 1 the
    destination decodes k by itself, as if it were a relay with the direct gains and no link.
    """
    amplitudes = problem.amplitudes
    m = np.floor(np.sqrt(1 + norms(amplitudes[:, 4])) * (1 + 1e-12))  # rounding must not turn L = 3 into 2.99
    with_bins = np.column_stack([amplitudes[:, :4], np.sqrt(m * m - 1)])
    silent = np.column_stack([amplitudes[:, 2:4], amplitudes[:, 2:4], np.zeros(len(m))])
    best = _plain(problem, np.arange(len(m)))
    for links, is_possible in ((with_bins, m > 1), (silent, m > 0)):
        cut_set = np.log2((1 + norms(links[:, 4])) * (1 + norms(links[:, 2:4]).sum(axis=1))) / 8
        rows = np.flatnonzero(is_possible & (cut_set > best[0]))
        to_beat = np.exp2(-4 * best[0][rows])
        found = _binned(problem._replace(amplitudes=links[rows]), noises := to_beat.copy())
        for output, values in zip(best, found, strict=True):
            output[rows[noises < to_beat]] = values[noises < to_beat]
    return best


@dataclasses.dataclass(frozen=True)
class _Binning:
    """A solver for binning. ``short_pairs`` and ``best_phases`` serve the design ``errors``."""

    search: Callable[[Problem], Results]

    def solve(self, problem: Problem) -> Optimum:
        """A relay that knows neither its link nor the direct ones cannot size its bins, and uses ``cof``."""
        return Optimum(*self.search(problem)) if problem.informed else COMPUTE.solve(problem)

    def short_pairs(self, problem: Problem, level: float) -> tuple[FieldArray, FieldArray, FieldArray]:
        """Return only the best pair of each channel, since short equations are not the best for binning."""
        rate, _, k, t = self.search(problem._replace(search=False))
        rows = np.flatnonzero(16**-rate < level)
        return rows, np.hstack([k, t])[rows], 16 ** -rate[rows]

    def best_phases(self, amplitudes: FieldArray, pairs: FieldArray) -> FieldArray:
        """The phase factor of B that suits the relay's equation."""
        return COMPUTE.best_phases(amplitudes, pairs * [1, 1, 0, 0] + [0, 0, 1, 0])


WITH_REAL_RATIO, WITH_INTEGER_RATIO = _Binning(_with_real_ratio), _Binning(_with_integer_ratio)
