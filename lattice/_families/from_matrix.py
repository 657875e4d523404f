"""Any lattice, from a generator or a Gram matrix."""

import hashlib
import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lattice._algebra.closest_point import Tree, triangular
from lattice._algebra.rational import BigArray, as_rational, as_rows, exact_lll, orthogonalise
from lattice._algebra.reduction import block_reduce, lll
from lattice._algebra.shells import TOLERANCE, search_shells
from lattice._algebra.theta import Shells
from lattice._core.arguments import checked
from lattice._core.backend import Backend, BuiltIn, Tuning
from lattice._core.base import Lattice
from lattice._core.methods import EXACT
from lattice._kernel.arrays import FloatArray, dense, frozen
from lattice._kernel.checks import check_kind

MAX_RANK = 64
MAX_COLUMNS = 1024
_FLOAT_CONDITION = 1e9  # past this condition number, reduction starts in exact integers
_MAX_SPREAD = 1e9  # between the Gram-Schmidt lengths of a reduced basis
_MAX_SCALE = 1e100
_FAR = 2.0**10  # Gram-Schmidt lengths from the origin, past which a point is first moved close to it
_MAX_TOLERANCE = 2e-3  # norms further apart are told apart, however few digits a basis has


class _Rounding(NamedTuple):
    """The largest error of each entry of a generator, or of a Gram matrix."""

    errors: FloatArray
    of_gram: bool

    def tolerance(self, transform: BigArray, reduced: FloatArray) -> float:
        """By how much, relatively, it may part the equal norms of short vectors. Errors add as variances."""
        if not self.errors.any() or np.abs(transform).max() > 1e30:
            return 0.0
        weights, shortest = transform.astype(np.float64) ** 2, np.square(reduced).sum(axis=1).min()
        variances = weights @ np.square(self.errors / (shortest if self.of_gram else math.sqrt(shortest)))
        spread = math.sqrt((variances * weights if self.of_gram else variances).sum(axis=1).max())
        return min((6 if self.of_gram else 3.5) * spread, _MAX_TOLERANCE)


class _Reduced(BuiltIn):
    """Computes with a reduced basis, whatever the generator is."""

    def __init__(self, owner: Lattice, reduced: FloatArray, tolerance: float) -> None:
        super().__init__(owner)
        self._reduced, self._tolerance = reduced, tolerance

    @property
    def known_shells(self) -> Shells | None:
        return search_shells(self._reduced, self._tolerance) if self._tolerance > TOLERANCE else None

    @property
    def rank(self) -> int:
        return len(self._reduced)

    @property
    def short_basis(self) -> FloatArray:
        return self._reduced


class Searched(Lattice):
    """The lattice of the rows of ``numerators / divisors``, quantized by exact search."""

    exact = EXACT

    def __init__(
        self,
        numerators: BigArray,
        divisors: BigArray,
        start: BigArray | None,
        name: str | None,
        rounding: _Rounding,
    ):
        """``start`` is a transform that makes the basis fit for floats, if it is not so already."""
        text = " ".join(map(hex, [*numerators.shape, *numerators.flat, *divisors]))
        self._digest = hashlib.sha256(text.encode()).hexdigest()[:32]
        self.name = name or f"L{len(numerators)}-{self._digest[:6]}"
        self.dim = numerators.shape[1]
        self._given = (numerators / divisors).astype(np.float64)
        transform = np.eye(len(numerators), dtype=object) if start is None else start
        rows = numerators if start is None else start @ numerators
        for reduction in (lll, block_reduce):
            basis = (rows / divisors).astype(np.float64)
            _check_lengths(basis, spread=np.inf if reduction is lll and start is None else _MAX_SPREAD)
            step = reduction(basis).astype(object)
            rows, transform = step @ rows, step @ transform
        self._reduced = (rows / divisors).astype(np.float64)
        self._tolerance = rounding.tolerance(transform, self._reduced)
        self._inverse = np.linalg.pinv(self._reduced)
        self._tree = Tree(self._reduced)
        self._log_volume = float(np.log(self._tree.lengths).sum())
        shortest = float(self._tree.lengths.min())
        limits = 2.0**40 * shortest, min(2.0**18 * shortest, 1e37)
        self._tuning = Tuning(limits=limits, effort=2 ** (2 + len(self._reduced) / 3))

    @cached_property
    def _backend(self) -> Backend:
        return _Reduced(self, frozen(self._reduced), self._tolerance)

    @property
    def _definition(self) -> dict[str, Any]:
        return {"digest": self._digest}

    def basis(self) -> FloatArray:
        return self._given.copy()

    @checked
    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        rows, points = dense(x, np.float64), np.empty(x.shape)
        far = np.abs(rows) > _FAR * self._tree.lengths.min()
        if far.any():  # the search then keeps all its digits for the part that decides
            steps = np.rint(np.einsum("ij,jk", rows, self._inverse)) * far.any(axis=1, keepdims=True)
            shift = np.einsum("ij,jk", steps, self._reduced)
            self._tree.closest(dense(rows - shift, np.float64), points)
            points += shift
        else:
            self._tree.closest(rows, points)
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


def _as_matrix(values: ArrayLike, what: str, name: str | None) -> NDArray[Any]:
    if name is not None and not isinstance(name, str):
        raise TypeError(f"the name of a lattice is text, not {type(name).__name__}")
    if isinstance(values, str):
        raise TypeError(f"{what} is a matrix, not text; lattice.get takes names and lattice.load files")
    if isinstance(values, Lattice):
        raise TypeError(f"{what} is a matrix, not a Lattice; its basis is its attribute generator")
    if hasattr(values, "toarray"):  # a SciPy sparse matrix
        _check_shape(np.shape(values), what)
        values = values.toarray()
    values = as_rows(values)
    check_kind(values, what, bits=True)
    # Left to itself, NumPy would round a list of large integers to floats.
    matrix = np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)
    _check_shape(matrix.shape, what)
    return matrix


def _check_shape(shape: tuple[int, ...], what: str) -> None:
    if len(shape) != 2 or 0 in shape:
        raise ValueError(f"{what} must be a matrix with rows of equal length, but its shape is {shape}")
    if shape[0] > MAX_RANK or shape[1] > MAX_COLUMNS:
        raise ValueError(
            f"{what} is {shape[0]} by {shape[1]}, but the exact search is limited to dimension "
            f"{MAX_RANK} (and {MAX_COLUMNS} columns); use a named lattice or a product of smaller ones"
        )


def _errors(floats: FloatArray, precision: float, stated: FloatArray | None) -> FloatArray:
    """The errors that a file's digits state, or else those of floats with less than double precision."""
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


def _lost_in_rounding(matrix: FloatArray, precision: float) -> bool:
    """Whether the rounding of the entries may be all that keeps the matrix from being singular."""
    return precision > 0 and _condition(matrix, balance=True) * precision > 0.02


def from_generator(rows: ArrayLike, *, name: str | None = None) -> Lattice:
    """The lattice spanned by these rows: at most 64 independent vectors; the matrix need not be square.

    Integers of any size, ``Fraction`` and floats are all taken at their exact values. The basis is reduced
    for the search, which is exact; ``generator`` stays as given. The search is that of Schnorr and Euchner
    (1994).

    Args:
        rows: the basis vectors, of shape ``(rank, dim)``.
        name: the name in tables and figures; by default one made from the entries.

    >>> from_generator([[1, 0], [1000, 2]]).quantize([0.2, 2.9]).tolist()
    [0.0, 2.0]
    """
    return of_generator(rows, name)


def of_generator(rows: ArrayLike, name: str | None, errors: FloatArray | None = None) -> Lattice:
    """``from_generator``, for entries that may have been rounded by up to ``errors``."""
    matrix = _as_matrix(rows, "the generator", name)
    if len(matrix) > matrix.shape[1]:
        raise ValueError(
            f"the generator is singular: {len(matrix)} rows of length {matrix.shape[1]} cannot be "
            "independent; transpose it if its columns are the basis vectors"
        )
    numerators, denominator, precision = as_rational(matrix, "the generator")
    basis, start = (numerators / denominator).astype(np.float64), None
    if _lost_in_rounding(basis, precision):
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
    return Searched(numerators, np.full(basis.shape[1], denominator, dtype=object), start, name, rounding)


def from_gram(gram: ArrayLike, *, name: str | None = None) -> Lattice:
    """The lattice whose basis has these inner products; ``generator`` is the lower Cholesky factor.

    Args:
        gram: symmetric and positive definite, of shape ``(n, n)`` with n up to 64. Entries are taken at
            their exact values, as by ``from_generator``.
        name: the name in tables and figures; by default one made from the entries.

    >>> from_gram([[2, 1], [1, 2]]).kissing_number
    6
    """
    return of_gram(gram, name)


def of_gram(gram: ArrayLike, name: str | None, errors: FloatArray | None = None) -> Lattice:
    """``from_gram``, for entries that may have been rounded by up to ``errors``."""
    matrix = _as_matrix(gram, "the Gram matrix", name)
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
    if _lost_in_rounding(floats, precision):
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
    return Searched(lower, divisors, exact_lll(rows) if skewed else None, name, rounding)
