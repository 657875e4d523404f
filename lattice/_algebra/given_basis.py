"""Turning a user's generator or Gram matrix into a reduced basis for the exact search."""

import hashlib
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice._algebra.closest_point import Tree, triangular
from lattice._algebra.rational import BigArray, as_rational, exact_lll, orthogonalise
from lattice._algebra.reduction import block_reduce, lll
from lattice._algebra.shells import TOLERANCE
from lattice._kernel.arrays import FloatArray, dense, frozen

_FLOAT_CONDITION = 1e9  # past this condition number, reduction starts in exact integers
_MAX_SPREAD = 1e9  # the largest ratio between the Gram-Schmidt lengths of a reduced basis
_MAX_SCALE = 1e100
_FAR = 2.0**10  # Gram-Schmidt lengths from the origin, past which a point is first moved close to it
_MAX_TOLERANCE = 2e-3  # norms that differ by more are always distinct, however few digits a basis has


class _Rounding(NamedTuple):
    """The largest error of each entry of a generator, or of a Gram matrix."""

    errors: FloatArray
    of_gram: bool

    def tolerance(self, transform: BigArray, reduced: FloatArray) -> float:
        """Return the relative difference that rounding may cause between equal norms of short vectors.

        The errors of the entries are treated as independent, so their variances add.
        """
        if not self.errors.any() or np.abs(transform).max() > 1e30:
            return 0.0
        weights, shortest = transform.astype(np.float64) ** 2, np.square(reduced).sum(axis=1).min()
        variances = weights @ np.square(self.errors / (shortest if self.of_gram else math.sqrt(shortest)))
        spread = math.sqrt((variances * weights if self.of_gram else variances).sum(axis=1).max())
        return min((6 if self.of_gram else 3.5) * spread, _MAX_TOLERANCE)


class GivenBasis:
    """The rows of ``numerators / divisors``, ready for the exact search.

    Attributes:
        digest: a checksum of the exact entries.
        given, reduced: the rows as floats, and a reduced basis of the same lattice.
        tolerance: the relative difference between equal norms that the rounding of the entries may cause.
        tree: the search in the reduced basis.
    """

    def __init__(
        self, numerators: BigArray, divisors: BigArray, start: BigArray | None, rounding: _Rounding
    ) -> None:
        """``start`` is a unimodular transform to a basis that floats can handle, or None if not needed."""
        text = " ".join(map(hex, [*numerators.shape, *numerators.flat, *divisors]))
        self.digest = hashlib.sha256(text.encode()).hexdigest()[:32]
        self.given = (numerators / divisors).astype(np.float64)
        transform = np.eye(len(numerators), dtype=object) if start is None else start
        rows = numerators if start is None else start @ numerators
        for reduction in (lll, block_reduce):
            basis = (rows / divisors).astype(np.float64)
            _check_lengths(basis, spread=np.inf if reduction is lll and start is None else _MAX_SPREAD)
            step = reduction(basis).astype(object)
            rows, transform = step @ rows, step @ transform
        self.reduced = frozen((rows / divisors).astype(np.float64))
        self.tolerance = rounding.tolerance(transform, self.reduced)
        self._inverse = np.linalg.pinv(self.reduced)
        self.tree = Tree(self.reduced)

    def closest(self, x: FloatArray, out: FloatArray) -> None:
        """Write the nearest lattice point to each row of ``x`` into ``out``."""
        rows, points = dense(x, np.float64), np.empty(x.shape)
        far = np.abs(rows) > _FAR * self.tree.lengths.min()
        if far.any():  # subtract a nearby lattice point first, so that the search loses no digits
            steps = np.rint(np.einsum("ij,jk", rows, self._inverse)) * far.any(axis=1, keepdims=True)
            shift = np.einsum("ij,jk", steps, self.reduced)
            self.tree.closest(dense(rows - shift, np.float64), points)
            points += shift
        else:
            self.tree.closest(rows, points)
        out[:] = points


def _check_lengths(basis: FloatArray, spread: float) -> None:
    if not 1 / _MAX_SCALE <= np.abs(basis).max() <= _MAX_SCALE:
        raise ValueError("the basis vectors must have lengths from 1e-100 to 1e100; scale the lattice")
    lengths = np.diag(triangular(basis)[0])
    if lengths.max() / spread > lengths.min():
        raise ValueError(
            "the lengths of the basis spread too far: even when reduced, it has heights from "
            f"{lengths.min():.3g} to {lengths.max():.3g}, and the limit is a ratio of {spread:g}; "
            "rescale the coordinates, or look for a row that almost depends on the others"
        )


def _errors(floats: FloatArray, precision: float, stated: FloatArray | None) -> FloatArray:
    """Return each entry's rounding error: ``stated`` if given, or else that of float32 or float16 input."""
    if stated is not None:
        return stated
    return np.abs(floats) * (precision / 2 if precision > TOLERANCE else 0.0)


def _condition(matrix: FloatArray, *, balance: bool = False) -> float:
    """The condition number; with ``balance``, that of the matrix with its rows and columns scaled to 1."""
    for axis in (1, 0) if balance else (None,):
        largest = np.abs(matrix).max(axis=axis, keepdims=True)
        matrix = matrix / np.where(largest > 0, largest, 1.0)
    values = np.linalg.svd(matrix, compute_uv=False)
    return float(values[0] / values[-1]) if values[-1] > 1e-300 else math.inf


def _is_singular_within_rounding(matrix: FloatArray, precision: float) -> bool:
    """Whether the rounding of the entries may be all that keeps the matrix from being singular."""
    return precision > 0 and _condition(matrix, balance=True) * precision > 0.02


def basis_of_generator(matrix: NDArray[Any], errors: FloatArray | None = None) -> GivenBasis:
    """The basis with these rows, whose entries may have been rounded by up to ``errors``."""
    if len(matrix) > matrix.shape[1]:
        raise ValueError(
            f"the generator is singular: {len(matrix)} rows of length {matrix.shape[1]} cannot be "
            "independent; transpose it if its columns are the basis vectors"
        )
    numerators, denominator, precision = as_rational(matrix, "the generator")
    basis, start = (numerators / denominator).astype(np.float64), None
    if _is_singular_within_rounding(basis, precision):
        raise ValueError(
            "the generator is singular to within the rounding of its floats; remove the dependent row, "
            "or give a very skewed basis exactly, as integers or fractions"
        )
    if _condition(basis) > _FLOAT_CONDITION:
        independent = orthogonalise(numerators @ numerators.T)
        if len(independent) < len(basis):
            raise ValueError(
                f"the generator is singular: row {len(independent) + 1} is zero or a combination of the "
                "rows above it; give independent rows"
            )
        start = exact_lll(independent)
    rounding = _Rounding(_errors(basis, precision, errors), of_gram=False)
    return GivenBasis(numerators, np.full(basis.shape[1], denominator, dtype=object), start, rounding)


def basis_of_gram(matrix: NDArray[Any], errors: FloatArray | None = None) -> GivenBasis:
    """The Cholesky factor of a Gram matrix, whose entries may have been rounded by up to ``errors``."""
    n = len(matrix)
    if matrix.shape != (n, n):
        raise ValueError(f"a Gram matrix is square, not {n} by {matrix.shape[1]}; is this a generator?")
    numerators, denominator, precision = as_rational(matrix, "the Gram matrix")
    floats = (numerators / denominator).astype(np.float64)
    scales = np.sqrt(np.abs(np.diag(floats)))
    gaps = np.abs((numerators - numerators.T) / denominator).astype(np.float64)
    for i, j in np.argwhere(gaps > math.sqrt(precision) / 16 * np.outer(scales, scales))[:1]:
        raise ValueError(
            f"the Gram matrix is not symmetric: row {i + 1}, column {j + 1} is {matrix[i, j]}, "
            f"but row {j + 1}, column {i + 1} is {matrix[j, i]}; is this a generator?"
        )
    if _is_singular_within_rounding(floats, precision):
        raise ValueError(
            "the Gram matrix is not positive definite to within the rounding of its floats; remove the "
            "dependent vector, or give the entries exactly, as integers or fractions"
        )
    rows = orthogonalise(numerators + numerators.T)
    if len(rows) < n:
        raise ValueError(
            f"the Gram matrix is not positive definite: its leading minor of size {len(rows) + 1} is not "
            "positive; give the inner products of independent vectors"
        )
    # Cholesky: entry (i, j) is rows[i][j] / sqrt(d[j - 1] d[j]). The roots get 80 more bits than they need.
    minors = [1] + [row[-1] for row in rows]
    roots = [math.isqrt(2 * denominator * minors[j] * minors[j + 1] << 160) for j in range(n)]
    lower = np.array([row + [0] * (n - len(row)) for row in rows], dtype=object) << 80
    divisors = np.array(roots, dtype=object)
    skewed = _condition((lower / divisors).astype(np.float64)) > _FLOAT_CONDITION
    rounding = _Rounding(_errors(floats, precision, errors), of_gram=True)
    return GivenBasis(lower, divisors, exact_lll(rows) if skewed else None, rounding)
