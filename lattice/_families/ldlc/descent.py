"""The decoder's last step: change single integers where that brings the point nearer.

Near its threshold, belief propagation now and then settles with one integer wrong, although the point sent
is far nearer to y. Such frames make an error floor that grows with n. With e = y − x and the basis vectors
gᵢ, adding ±1 to integer i shortens e if 2 |gᵢ · e| > |gᵢ|², and one solve with Hᵀ gives every gᵢ · e.
"""

import numpy as np

from lattice._families.ldlc.latin import random_integers
from lattice._families.ldlc.solve import Solver
from lattice._kernel.arrays import FloatArray

_PROBES = 128  # random vectors that estimate each |gᵢ|² to about 12%, enough to pick a candidate
_TRIAL_THRESHOLD = 0.3  # a fraction of the estimated |gᵢ|²; a change helps above 0.5 of the true value
_MAX_CHANGES = 3


class Descent:
    """Corrects single wrong integers, for the matrix H of this solver at any scale."""

    def __init__(self, solver: Solver) -> None:
        self._solver, self._adjoint = solver, solver.transposed()
        signs = 1 - 2 * (random_integers(np.random.PCG64(0), _PROBES, solver.dim) & 1)
        self._norms = np.square(self._adjoint.solve(signs, rough=True)).mean(axis=0) + np.finfo(float).tiny

    def improve(self, sums: FloatArray, integers: FloatArray) -> None:
        """Change the rows of ``integers`` in place where that brings the point nearer to y.

        ``sums`` is H y.
        """
        rows = np.arange(len(sums))
        errors = self._solver.solve(sums - integers, rough=True)
        for _ in range(_MAX_CHANGES):
            overlaps = self._adjoint.solve(errors, rough=True)
            places = np.argmax(np.square(overlaps) / self._norms, axis=1)
            overlap = overlaps[np.arange(len(rows)), places]
            candidate = np.abs(overlap) > _TRIAL_THRESHOLD * self._norms[places]
            trial = integers[rows[candidate]]
            trial[np.arange(len(trial)), places[candidate]] += np.sign(overlap[candidate])
            moved = self._solver.solve(sums[rows[candidate]] - trial, rough=True)
            nearer = np.square(moved).sum(axis=1) < np.square(errors[candidate]).sum(axis=1)
            rows, errors = rows[candidate][nearer], moved[nearer]
            integers[rows] = trial[nearer]
            if not len(rows):
                return
