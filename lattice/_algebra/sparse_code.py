"""A systematic encoder for a code over F_p that is given by a sparse parity-check matrix H.

A check that is the only one left on some column can be met last, by that column's symbol. Taking such checks
away one by one puts H into triangular form. Where there is none, a check is set aside. The few that are set
aside are met by a small dense system (Richardson and Urbanke, 2001). With columns of weight 2 there is one
such check, and encoding takes linear time.
"""

from typing import Any, NamedTuple

import numpy as np

from lattice._algebra.prime_field import inverse, row_reduce
from lattice._kernel.arrays import IntArray
from lattice._kernel.jit import inline, kernel

_MOST_DENSE_ENTRIES = 1 << 25


class Rows(NamedTuple):
    """A sparse matrix: row i has the entries from ``starts[i]`` up to ``starts[i + 1]``."""

    starts: IntArray
    columns: IntArray
    values: IntArray

    @classmethod
    def of(cls, matrix: Any) -> "Rows":
        """Convert a SciPy sparse array."""
        rows = matrix.tocsr()
        return cls(*(np.array(part, np.int64) for part in (rows.indptr, rows.indices, rows.data)))


@inline
def _lightest(weights: IntArray) -> int:
    """Return the column with the smallest nonzero weight, or -1 if all weights are 0."""
    best = -1
    for column in range(len(weights)):
        if weights[column] and (best < 0 or weights[column] < weights[best]):
            best = column
    return best


@kernel
def _triangulate(checks: Rows, transposed: Rows) -> tuple[IntArray, IntArray]:
    """The checks in the order of their removal, and each one's column, which is -1 if it is set aside."""
    count, weights = len(checks.starts) - 1, transposed.starts[1:] - transposed.starts[:-1]
    order, solved = np.empty(count, np.int64), np.empty(count, np.int64)
    is_left, waiting, done = np.ones(count, np.bool_), list(np.flatnonzero(weights == 1)), 0
    while True:
        column = waiting.pop() if waiting else _lightest(weights)
        if column < 0:
            return order[:done], solved[:done]
        for check in transposed.columns[transposed.starts[column] : transposed.starts[column + 1]]:
            if not is_left[check]:
                continue
            order[done], solved[done] = check, column if weights[column] == 1 else -1
            is_left[check], done = False, done + 1
            for other in checks.columns[checks.starts[check] : checks.starts[check + 1]]:
                weights[other] -= 1
                if weights[other] == 1:
                    waiting.append(other)


@kernel
def _scales(steps: Rows, targets: IntArray, p: int) -> IntArray:
    """For each step, find the factor modulo p that makes the coefficient of its target symbol −1."""
    scales = np.empty(len(targets), np.int64)
    for step, target in enumerate(targets):
        for entry in range(steps.starts[step], steps.starts[step + 1]):
            if steps.columns[entry] == target:
                scales[step] = p - inverse(steps.values[entry], p)
    return scales


@kernel
def _substitute(steps: Rows, targets: IntArray, modulus: int, words: IntArray) -> None:
    """Solve the triangular checks in turn, each for its target symbol, whose coefficient is −1."""
    for word in words:
        for step, target in enumerate(targets):
            total = word[target]
            for entry in range(steps.starts[step], steps.starts[step + 1]):
                total += steps.values[entry] * word[steps.columns[entry]]
            word[target] = np.uint64(total) % np.uint64(modulus)


@kernel
def _eliminate(steps: Rows, targets: IntArray, p: int, checks: IntArray) -> None:
    """Rewrite dense checks without the steps' targets."""
    for check in checks:
        for step in range(len(targets) - 1, -1, -1):
            factor = check[targets[step]] % p
            for entry in range(steps.starts[step], steps.starts[step + 1] if factor else 0):
                check[steps.columns[entry]] += factor * steps.values[entry]
    checks %= p


class SparseCode:
    """The words x with H x = 0 modulo p. Checks may be dependent.

    Attributes:
        information: the places, ascending, whose symbols may be chosen freely.
    """

    def __init__(self, h: Any, p: int) -> None:
        self.p, self.length = p, h.shape[1]
        order, solved = _triangulate(Rows.of(h), Rows.of(h.T))
        self._aside = h[order[solved < 0]]
        self._targets = solved[solved >= 0][::-1].copy()
        steps = Rows.of(h[order[solved >= 0][::-1]])
        scales = np.repeat(_scales(steps, self._targets, p), np.diff(steps.starts))
        self._steps = steps._replace(values=steps.values * scales % p)
        self._pivots, self._correction = self._dense_system()
        self.information = np.setdiff1d(np.arange(self.length), np.append(self._targets, self._pivots))

    def _dense_system(self) -> tuple[IntArray, Any]:
        """Return the symbols solved from the set-aside checks, and the matrix that solves for them."""
        count = self._aside.shape[0]
        if count * self.length > 2 * _MOST_DENSE_ENTRIES:
            raise ValueError(
                f"H leaves {count} checks outside its triangular form, too many for an encoder of length "
                f"{self.length}; use a shorter code, or one with more columns of weight 1 or 2"
            )
        checks = np.array(self._aside.toarray(), np.int64, order="C")
        _eliminate(self._steps, self._targets, self.p, checks)
        used = np.flatnonzero(checks.any(axis=0))
        system = np.ascontiguousarray(np.hstack([checks[:, used], np.eye(count, dtype=np.int64)]))
        pivots = row_reduce(system, self.p, len(used))
        return used[pivots], -system[: len(pivots), len(used) :].T.astype(np.float64)

    def encode(self, symbols: IntArray, scale: int = 1) -> IntArray:
        """The codewords with these rows of residues in the places ``information``.

        With a scale, all arithmetic is modulo ``scale * p``. The result is linear in that ring too.
        """
        words, modulus = np.zeros((len(symbols), self.length), np.int64), scale * self.p
        words[:, self.information] = symbols
        _substitute(self._steps, self._targets, modulus, words)
        if len(self._pivots):
            sums = (self._aside @ words.T).T % modulus
            words[:, self._pivots] = np.einsum("ij,jk", sums, self._correction) % modulus
            _substitute(self._steps, self._targets, modulus, words)
        return words
