"""The checks that a user's parity-check matrix makes a lattice which can be decoded."""

from typing import Any

import numpy as np

from lattice._algebra.rational import as_rows
from lattice._families.ldlc.matrix import MAX_DIM
from lattice._io.parity_check_files import FORMATS
from lattice._kernel.arrays import IntArray
from lattice._kernel.checks import check_indices, check_kind

_MAX_DEGREE = 64


def as_sparse(h: Any) -> Any:
    """Check that H is square, finite and sparse, and return it in canonical CSR form."""
    from scipy import sparse

    if not sparse.issparse(h):
        h = as_rows(h)
        check_kind(h, "H", bits=True)
    try:
        given = h if sparse.issparse(h) else np.asarray(h)
    except ValueError:
        raise ValueError("H must be a square matrix, but its rows differ in length") from None
    if given.dtype.kind == "c":
        raise TypeError("H must be real; write a complex H as the real matrix [[Re, -Im], [Im, Re]]")
    if given.dtype.kind not in "fiub":
        raise TypeError(f"H must be a matrix of real numbers or {FORMATS}, not of dtype {given.dtype}")
    if given.ndim != 2 or given.shape[0] != given.shape[1]:
        raise ValueError(f"H must be a square matrix, with one check for each coordinate, not {given.shape}")
    if not 2 <= given.shape[0] <= MAX_DIM:
        raise ValueError(f"H must have from 2 to {MAX_DIM} rows, not {given.shape[0]}")
    check_indices(given, "the sparse matrix H")
    matrix = sparse.csr_array(given.astype(np.float64))
    matrix.sum_duplicates()
    sizes = np.abs(matrix.data)
    if not np.isfinite(sizes).all():
        raise ValueError("H has NaN or infinite entries; replace them")
    if sizes.any() and not 1e-50 <= sizes.max() <= 1e50:
        raise ValueError(f"the largest entry of H is {sizes.max():.3g}; scale H to bring it near 1")
    # Inverting a generator leaves tiny values in place of zeros.
    matrix.data[sizes <= 1e-12 * sizes.max(initial=0)] = 0
    matrix.eliminate_zeros()
    if (
        degree := max(np.diff(matrix.indptr).max(), np.bincount(matrix.indices, minlength=1).max())
    ) > _MAX_DEGREE:
        raise ValueError(
            f"H has a row or column with {degree} entries, and the limit is {_MAX_DEGREE}; "
            "give the sparse parity-check matrix, not its inverse"
        )
    return matrix


def pivot_rows(h: Any) -> IntArray:
    """Match each column to a different pivot row, maximizing the product of the pivots' magnitudes."""
    from scipy import sparse
    from scipy.sparse import csgraph

    # In SciPy 1.13 and 1.14, csgraph takes only 32-bit indices.
    h = sparse.csr_array((h.data, h.indices.astype(np.int32), h.indptr.astype(np.int32)), h.shape)
    if csgraph.structural_rank(h) < h.shape[0]:
        raise ValueError("H is singular: some of its rows or columns are empty or share too few places")
    logs = np.log(np.abs(h.data))
    # The costs are whole numbers, because rounding errors can make the matching loop for ever.
    costs = sparse.csr_array((1 + np.rint(1e6 * (logs.max() - logs)), h.indices, h.indptr), h.shape)
    rows, columns = csgraph.min_weight_full_bipartite_matching(costs)
    return rows[np.argsort(columns)].astype(np.int64)


def variance_growth(links: Any) -> float:
    """Return the factor by which the decoder's variances shrink in each iteration.

    It is the spectral radius of ``Solver.links`` with each entry squared.

    For a Latin square it is alpha = (h₂² + ... + h_d²) / h₁².
    """
    squares, vector, growth = links.power(2), np.ones(links.shape[0]), []
    for _ in range(400):
        vector = vector + squares @ vector  # the shift keeps a periodic graph from oscillating
        growth.append(vector.max())
        vector /= growth[-1]
    return float(np.exp(np.log(growth[300:]).mean())) - 1
