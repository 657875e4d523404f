"""Checking that a user's matrix is a matrix over F_p, and that a long code can be decoded."""

from typing import Any

import numpy as np

from lattice._algebra.prime_field import null_space
from lattice._algebra.rational import as_rows
from lattice._core.search import MAX_RANK
from lattice._families.construction_a.recipes import MAX_DIM, MAX_SPARSE_PRIME
from lattice._io.text.labels import option
from lattice._kernel.checks import check_indices, check_kind
from lattice._kernel.warn import warn_user

_MOST_CHECK_ENTRIES, _MOST_COLUMN_ENTRIES, _MEAN_COLUMN_ENTRIES = 512, 64, 10
_LONGEST_GENERATOR = 4096
_EXACT_IN_FLOATS = 2**53
_INSTEAD = (
    f"the exact search takes any code up to length {MAX_RANK}, and LDA<n> is a sparse one of any length"
)


def _as_array(given: Any, what: str, p: int) -> Any:
    rows = as_rows(given)
    for kind in map(type, rows if isinstance(rows, list | tuple) else [rows]):
        if hasattr(kind, "characteristic") and (order := getattr(kind, "order", p)) != p:  # as in galois
            raise ValueError(
                f"{what} is over GF({order}), but p = {p} asks for GF({p}); "
                "Construction A needs a code over the prime field of p"
            )
    check_kind(rows, what, bits=True)
    try:
        array = np.asarray(rows)
    except ValueError:
        raise ValueError(f"the rows of {what} differ in length") from None
    if array.dtype.kind in "fO" and isinstance(rows, list | tuple):  # NumPy would round large integers
        exact = np.array(rows, dtype=object)
        if all(isinstance(entry, int | np.integer) for entry in exact.flat):
            return (exact % p).astype(np.int64)
    return array


def _warn_of_base_matrix(values: Any, what: str, p: int, from_file: bool) -> None:
    """Warn if the matrix looks like the base matrix of a quasi-cyclic code.

    Such a matrix lists shifts, with -1 for a zero block. Reducing it modulo p would give a different code.
    """
    low, high = values.min(initial=0), values.max(initial=0)
    are_signs = p > 2 and low == -1 and high <= 1
    if ((low < 0 or high >= p) and not are_signs) if from_file else (low == -1 and high >= p):
        warn_user(
            f"{what} has entries from {low:g} to {high:g}, outside 0 to {p - 1}, which were reduced modulo "
            f"{p}; if it is the base matrix of a quasi-cyclic code, expand its shifts into blocks first"
        )


def as_residues(given: Any, what: str, p: int, *, from_file: bool = False) -> Any:
    """Reduce a matrix modulo p, to a canonical SciPy sparse array with entries from 1 to p − 1."""
    from scipy import sparse

    matrix = given if sparse.issparse(given) else _as_array(given, what, p)
    if matrix.dtype.kind not in "fiub":
        raise TypeError(
            f"{what} must be a matrix of whole numbers, or a file's path, not of dtype {matrix.dtype}"
        )
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise ValueError(
            f"{what} must be a matrix with a column for each symbol, but its shape is {matrix.shape}"
        )
    if max(matrix.shape) > MAX_DIM:
        raise ValueError(f"{what} is {matrix.shape[0]} by {matrix.shape[1]}, and the limit is {MAX_DIM}")
    check_indices(matrix, what)
    wide = {"f": np.float64, "u": np.uint64}.get(matrix.dtype.kind, np.int64)
    entries = sparse.coo_array(matrix.astype(wide))
    if wide is np.float64:
        is_whole = (np.abs(entries.data) < _EXACT_IN_FLOATS) & (entries.data == np.rint(entries.data))
        for i in np.flatnonzero(~is_whole)[:1]:
            raise ValueError(
                f"{what} must have whole numbers, read modulo {p}, but row {entries.row[i] + 1}, column "
                f"{entries.col[i] + 1} is {entries.data[i]:g}; from_generator takes a real basis, and "
                "from_parity_check a real H"
            )
    _warn_of_base_matrix(entries.data, what, p, from_file)
    residues = sparse.csr_array(
        ((entries.data % p).astype(np.int64), (entries.row, entries.col)), entries.shape
    )
    residues.sum_duplicates()
    residues.data %= p
    residues.eliminate_zeros()
    return residues


def oriented(residues: Any, what: str, transpose: bool | None, *, from_file: bool) -> Any:
    """The matrix with a column for each symbol. Programs disagree on which size a file gives first."""
    rows, columns = residues.shape
    if from_file and transpose is None and rows > columns > 1:
        warn_user(
            f"{what} has {rows} rows for only {columns} symbols; if the file holds its transpose, as an "
            f"alist with the rows first does, give {option('transpose', True)}"
        )
    matrix = residues.T.tocsr() if transpose else residues
    if matrix.shape[1] == 1:
        raise ValueError(f"{what} has one column only; a row such as 1101 needs blanks between its symbols")
    return matrix


def checks_of(generator: Any, p: int) -> Any:
    """A systematic H for a long generator. It is sparse if the generator is sparse and systematic."""
    from scipy import sparse

    if max(generator.shape) > _LONGEST_GENERATOR:
        raise ValueError(
            f"the generator is {generator.shape[0]} by {generator.shape[1]}, and the limit is "
            f"{_LONGEST_GENERATOR}; give the code's sparse parity-check matrix"
        )
    return sparse.csr_array(null_space(generator.toarray(), p))


def check_decodable(h: Any, p: int, what: str) -> None:
    """Refuse an H that is too dense, or a p that is too large, for belief propagation."""
    count, length = np.count_nonzero(np.diff(h.indptr)), h.shape[1]
    if not count:
        raise ValueError(f"the code has every word modulo {p}, so its lattice is Z{length}; use that")
    mean, allowed = h.nnz / length, max(1, min(_MEAN_COLUMN_ENTRIES, count / 3))
    if mean > allowed:
        raise ValueError(
            f"the code is too long for the exact search, and {what} is too dense for belief propagation: "
            f"it has {mean:.3g} entries a column, and the limit is {allowed:.3g}; {_INSTEAD}"
        )
    in_check, in_column = np.diff(h.indptr).max(), np.bincount(h.indices).max()
    if in_check > _MOST_CHECK_ENTRIES or in_column > _MOST_COLUMN_ENTRIES:
        raise ValueError(
            f"{what} has up to {in_check} entries in a row and {in_column} in a column, and belief "
            f"propagation takes {_MOST_CHECK_ENTRIES} and {_MOST_COLUMN_ENTRIES}; {_INSTEAD}"
        )
    if p > MAX_SPARSE_PRIME:
        raise ValueError(
            f"the work of belief propagation grows as p², so p goes up to {MAX_SPARSE_PRIME}, not {p}; "
            + _INSTEAD
        )
