"""Solving H x = b, and the determinant of H.

Encoding needs it: the point with the integers b is x = H⁻¹ b. A Gauss-Seidel sweep (``_relax``) solves each
equation in turn for one unknown, its pivot, with the latest values of the others.

An LU factorisation of such a matrix fills in. A Gauss-Seidel sweep stays sparse, and in a good order it reads
about half of the unknowns, the *core*, before it writes them. So it is a map x → M x + c of the core alone.
A small core is solved with the inverse of I − M, and a large one by repeating the sweep, in linear memory.
"""

import heapq
import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice._families.ldlc.propagation import aligned
from lattice._kernel.arrays import FloatArray, IntArray
from lattice._kernel.jit import kernel
from lattice._kernel.simd import fma, load, splat, store

_WIDTH = 8  # right-hand sides at once: two registers
_TOLERANCE = 2.0**-46
_MAX_SWEEPS = 1000
_MAX_DIRECT_CORE = 2048
_MAX_CORE = 14000  # the determinant needs a dense matrix of this size, once
_PANEL = 512  # columns of a large core that are factored at once; Python sees Ctrl-C between them
_DIVERGED = 1e6  # an error that has grown by this factor
_MIN_RECIPROCAL_CONDITION = 1e-10


class _Rows(NamedTuple):
    """x[i] = b[i] + Σ values · x[columns], over the entries from ``starts[i]`` to ``starts[i + 1]``."""

    starts: NDArray[np.uint32]
    columns: NDArray[np.uint32]
    values: FloatArray


@kernel
def _relax(rows: _Rows, b: FloatArray, x: FloatArray, sweeps: int) -> None:
    """Gauss-Seidel sweeps on ``x``, in place, for ``_WIDTH`` right-hand sides."""
    starts, columns, values = rows
    for _ in range(sweeps):
        for i in range(len(x)):
            low, high = load(b, _WIDTH * i), load(b, _WIDTH * i + 4)
            for entry in range(starts[i], starts[i + 1]):
                value, at = splat(low, values[entry]), _WIDTH * np.int64(columns[entry])
                low, high = fma(value, load(x, at), low), fma(value, load(x, at + 4), high)
            store(x, _WIDTH * i, low)
            store(x, _WIDTH * i + 4, high)


@kernel
def _multiply(matrix: FloatArray, x: FloatArray) -> FloatArray:
    """Compute ``matrix @ x`` without BLAS, which starts threads and whose rounding depends on the batch."""
    out = np.empty((len(matrix), _WIDTH))
    for i in range(0, len(matrix), 4):
        a0 = a1 = b0 = b1 = c0 = c1 = d0 = d1 = splat(x, 0)
        a, b, c, d = matrix[i], matrix[i + 1], matrix[i + 2], matrix[i + 3]
        for j in range(len(x)):
            low, high = load(x, _WIDTH * j), load(x, _WIDTH * j + 4)
            a0, a1, b0, b1 = fma(a[j], low, a0), fma(a[j], high, a1), fma(b[j], low, b0), fma(b[j], high, b1)
            c0, c1, d0, d1 = fma(c[j], low, c0), fma(c[j], high, c1), fma(d[j], low, d0), fma(d[j], high, d1)
        for k, register in enumerate((a0, a1, b0, b1, c0, c1, d0, d1)):
            store(out, _WIDTH * i + 4 * k, register)
    return out


def _elimination_order(links: Any) -> IntArray:
    """An order in which few unknowns are needed before their turn; those few come last.

    Row i of ``links`` holds the unknowns that unknown i depends on. The rule is greedy: take the unknown
    with the fewest open dependencies, and put those off.
    """
    needs, serves = links.tolil().rows, links.T.tolil().rows
    missing = [len(row) for row in needs]
    heap = sorted((count, i) for i, count in enumerate(missing))
    closed = [False] * len(needs)
    early: list[int] = []
    late: list[int] = []
    while heap:
        i = heapq.heappop(heap)[1]
        if closed[i]:
            continue
        put_off = [j for j in needs[i] if not closed[j]]
        early.append(i)
        late += put_off
        for j in (i, *put_off):
            closed[j] = True
            for k in serves[j]:
                missing[k] -= 1
                heapq.heappush(heap, (missing[k], k))
    return np.array(early + late[::-1])


def _lu_in_place(a: FloatArray) -> tuple[FloatArray, Any, int]:
    """Factor a Fortran-ordered matrix in place, and return what LAPACK's ``dgetrf`` does.

    A large matrix is factored in panels, so that Ctrl-C is seen between them.
    """
    from scipy.linalg import blas, lapack

    if len(a) <= _MAX_DIRECT_CORE:
        return tuple(lapack.dgetrf(a, overwrite_a=True))
    swaps = np.zeros(len(a), np.int32)
    for start in range(0, len(a), _PANEL):
        here, below = slice(start, start + _PANEL), slice(start + _PANEL, None)
        panel, own_swaps, zero_pivot = lapack.dgetrf(a[start:, here])
        if zero_pivot:
            return a, swaps, zero_pivot
        swaps[here] = start + own_swaps
        lapack.dlaswp(a, swaps, k1=start, k2=start + len(own_swaps) - 1, overwrite_a=True)
        a[start:, here] = panel
        for first in range(start + _PANEL, len(a), _PANEL):
            columns = slice(first, first + _PANEL)
            a[here, columns] = blas.dtrsm(1.0, panel[:_PANEL], a[here, columns], lower=True, diag=True)
            a[below, columns] -= (a[here, columns].T @ panel[_PANEL:].T).T
    return a, swaps, 0


def _reciprocal_condition(factors: FloatArray, swaps: Any, norm: float) -> float:
    """Estimate the reciprocal condition number, with LAPACK's ``dgecon`` or for a large matrix with SciPy."""
    from scipy.linalg import lapack
    from scipy.sparse.linalg import LinearOperator, onenormest

    if len(factors) <= _MAX_DIRECT_CORE:
        return float(lapack.dgecon(factors, norm)[0])
    inverse = LinearOperator(
        factors.shape,
        matvec=lambda b: lapack.dgetrs(factors, swaps, b)[0],
        rmatvec=lambda b: lapack.dgetrs(factors, swaps, b, trans=1)[0],
        dtype=np.float64,
    )
    with np.errstate(all="ignore"):
        return float(1 / (norm * onenormest(inverse, t=1)))


class Solver:
    """Solves with a matrix whose pivot in column j lies in row ``pivot_rows[j]``.

    Attributes:
        links: the off-diagonal entries over their rows' pivots, negated, in the order of a sweep.
    """

    def __init__(self, h: Any, pivot_rows: IntArray) -> None:
        from scipy import sparse

        self.dim, self._h, self._pivot_rows = len(pivot_rows), h, pivot_rows
        square = h[pivot_rows]
        pivots = square.diagonal()
        links = sparse.csr_array(sparse.diags_array(-1 / pivots) @ (square - sparse.diags_array(pivots)))
        links.eliminate_zeros()
        self._order = _elimination_order(links)
        self._checks, self._pivots = pivot_rows[self._order], pivots[self._order]
        self.links = links[self._order][:, self._order].sorted_indices()
        self._rows = _Rows(
            self.links.indptr.astype(np.uint32), self.links.indices.astype(np.uint32), self.links.data
        )
        self._core = np.unique(sparse.triu(self.links, format="csr").indices)
        if len(self._core) > _MAX_CORE:
            raise ValueError("H is too dense for its size; use fewer entries a row, or a smaller n")

    def transposed(self) -> "Solver":
        """The solver for Hᵀ."""
        return Solver(self._h.T.tocsr(), np.argsort(self._pivot_rows))

    @property
    def is_direct(self) -> bool:
        """Whether ``solve`` works even if the sweeps diverge."""
        return len(self._core) <= _MAX_DIRECT_CORE

    def _blank(self) -> FloatArray:
        return aligned((self.dim, _WIDTH), np.float64)

    @cached_property
    def sweeps(self) -> int | None:
        """The sweeps that reach rounding accuracy, or None if they do not converge.

        Every right-hand side gets this many, so that a solution does not depend on the others in its batch.
        """
        zero, error = self._blank(), self._blank()
        error[:] = np.random.PCG64(0).random_raw(error.shape) / 2.0**63 - 1
        for count in range(4, _MAX_SWEEPS, 4):
            _relax(self._rows, zero, error, 4)
            size = np.abs(error).max()
            if size < _TOLERANCE:
                return count
            if not size < _DIVERGED:
                break
        return None

    def _factor_core(self) -> tuple[FloatArray, Any]:
        """The LU factors of I − M."""
        from scipy.linalg import lapack

        core, zero, x = self._core, self._blank(), self._blank()
        # The diagonal is filled in the loop: touching all the pages of a large matrix at once takes seconds.
        matrix = np.zeros((len(core), len(core))) if len(core) else np.eye(1)
        for start in range(0, len(core), _WIDTH):
            units = core[start : start + _WIDTH]
            x[:] = 0
            x[units, np.arange(len(units))] = 1
            _relax(self._rows, zero, x, 1)
            np.fill_diagonal(matrix[start : start + _WIDTH, start:], 1)
            matrix[start : start + _WIDTH] -= x[core, : len(units)].T
        norm = max(1.0, lapack.dlange("1", matrix.T))
        factors, swaps, zero_pivot = _lu_in_place(matrix.T)
        if (
            zero_pivot
            or not math.isfinite(norm)
            or not _reciprocal_condition(factors, swaps, norm) > _MIN_RECIPROCAL_CONDITION
        ):
            raise ValueError("H is singular, or too nearly so; a lattice needs linearly independent rows")
        return factors, swaps

    @cached_property
    def log_determinant(self) -> float:
        """log |det H| = log |(product of the pivots) det(I − M)|; ``ValueError`` if H is singular."""
        return math.fsum(np.log(np.abs(np.append(self._pivots, self._factor_core()[0].diagonal()))))

    @cached_property
    def _inverse(self) -> FloatArray:
        """(I − M)⁻¹, with rows of zeros up to a multiple of four."""
        from scipy.linalg import lapack

        size = len(self._core)
        inverse = np.zeros((size + -size % 4, size))
        inverse[:size] = lapack.dgetri(*self._factor_core())[0][:size, :size]
        return inverse

    def solve(self, b: NDArray[Any], rough: bool = False) -> FloatArray:
        """The x with H x = b, for each row of ``b``; to four digits or better if ``rough``."""
        out, side, x = np.empty(b.shape), self._blank(), self._blank()
        for start in range(0, len(b), _WIDTH):
            rows = b[start : start + _WIDTH]
            side[:, : len(rows)] = (rows[:, self._checks] / self._pivots).T
            x[:] = 0
            if self.is_direct:  # a sweep from 0 gives c; the core is (I − M)⁻¹ c; a sweep gives the rest
                _relax(self._rows, side, x, 1)
                x[self._core] = _multiply(self._inverse, x[self._core])[: len(self._core)]
                _relax(self._rows, side, x, 1)
            else:
                _relax(self._rows, side, x, -(-(self.sweeps or 0) // (3 if rough else 1)))
            out[start : start + _WIDTH, self._order] = x.T[: len(rows)]
        return out
