"""Any lattice, from a generator or a Gram matrix."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lattice._algebra.rational import as_rows
from lattice._core.base import Lattice, searched
from lattice._core.search import MAX_RANK
from lattice._kernel.arrays import FloatArray
from lattice._kernel.checks import check_kind

MAX_COLUMNS = 1024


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


def from_generator(rows: ArrayLike, *, name: str | None = None) -> Lattice:
    """Build the lattice spanned by these rows, which are at most 64 independent vectors.

    The matrix need not be square. Integers of any size, ``Fraction`` and floats are all taken at their exact
    values. The quantizer is the exact search of Schnorr and Euchner (1994). It uses a reduced basis, but the
    lattice's ``generator`` stays as given.

    Args:
        rows: the basis vectors, of shape ``(rank, dim)``.
        name: the name in tables and figures; by default one made from the entries.

    >>> from_generator([[1, 0], [1000, 2]]).quantize([0.2, 2.9]).tolist()
    [0.0, 2.0]
    """
    return from_matrix(rows, name, gram=False)


def from_gram(gram: ArrayLike, *, name: str | None = None) -> Lattice:
    """Build the lattice with this Gram matrix. Its ``generator`` is the lower Cholesky factor.

    Args:
        gram: symmetric and positive definite, of shape ``(n, n)`` with n up to 64. Integers, fractions and
            floats are taken at their exact values.
        name: the name in tables and figures; by default one made from the entries.

    >>> from_gram([[2, 1], [1, 2]]).kissing_number
    6
    """
    return from_matrix(gram, name, gram=True)


def from_matrix(
    values: ArrayLike, name: str | None, errors: FloatArray | None = None, *, gram: bool
) -> Lattice:
    """``from_generator`` or ``from_gram``, for entries that may have been rounded by up to ``errors``."""
    matrix = _as_matrix(values, "the Gram matrix" if gram else "the generator", name)
    return searched(matrix, name, errors, gram=gram)
