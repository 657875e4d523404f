"""A parity-check matrix with what is derived from it, rebuilt in any process from a small recipe."""

import functools
import hashlib
import zlib
from typing import Any, NamedTuple

import numpy as np

from lattice._families.ldlc.descent import Descent
from lattice._families.ldlc.latin import pattern, signed
from lattice._families.ldlc.solve import Solver
from lattice._kernel.arrays import FloatArray, IntArray
from lattice._kernel.jit import kernel

MAX_DIM = 20_000
MAX_SHAPED_DIM = 4096
_SIGN_DRAWS = 64


class LatinSquare(NamedTuple):
    """The recipe for a random matrix."""

    n: int
    sequence: tuple[float, ...]
    seed: int

    @property
    def identity(self) -> dict[str, Any]:
        return {"n": self.n, "sequence": list(self.sequence), "seed": self.seed}

    def build(self) -> tuple[Any, Solver]:
        source = np.random.PCG64(self.seed)
        rows = pattern(self.n, len(self.sequence), source)
        # Some signs give the off-diagonal part an eigenvalue outside the unit circle, and the means diverge.
        for _ in range(_SIGN_DRAWS):
            h = signed(rows, self.sequence, source)
            if (solver := Solver(h, np.arange(self.n))).sweeps:
                return h, solver
        raise ValueError(
            f"the decoder cannot converge for this sequence: its means diverge with all {_SIGN_DRAWS} sets "
            "of signs tried; reduce all values except the largest"
        )


class Given(NamedTuple):
    """The recipe for a user's matrix: its entries and its pivots, compressed."""

    n: int
    packed: bytes

    @classmethod
    def of(cls, h: Any, pivot_rows: IntArray) -> "Given":
        parts = pivot_rows, np.diff(h.indptr), h.indices, h.data
        return cls(h.shape[0], zlib.compress(np.concatenate(parts).astype("<f8").tobytes(), 1))

    @property
    def identity(self) -> dict[str, Any]:
        return {"n": self.n, "sha256": hashlib.sha256(zlib.decompress(self.packed)[8 * self.n :]).hexdigest()}

    def build(self) -> tuple[Any, Solver]:
        from scipy import sparse

        numbers = np.frombuffer(zlib.decompress(self.packed), "<f8").astype(np.float64)
        pivot_rows, counts = numbers[: 2 * self.n].astype(np.int64).reshape(2, -1)
        columns, values = numbers[2 * self.n :].reshape(2, -1)
        h = sparse.csr_array((values, columns.astype(np.int64), np.append(0, counts.cumsum())), (self.n,) * 2)
        return h, Solver(h, pivot_rows)


@kernel
def _eliminate(gram: FloatArray, left: FloatArray, order: IntArray, start: int, stop: int) -> None:
    """Steps of Cholesky's method, smallest pivot first; row i of ``gram`` becomes column i of the factor.

    The loops use no fused or reordered sums. Many pivots tie, so different rounding would change their order,
    and with it the code.
    """
    for i in range(start, stop):
        j = i + np.argmin(left[i:])
        left[i], left[j], order[i], order[j] = left[j], left[i], order[j], order[i]
        for k in range(len(gram)):
            gram[i, k], gram[j, k] = gram[j, k], gram[i, k]
        for k in range(len(gram)):
            gram[k, i], gram[k, j] = gram[k, j], gram[k, i]
        row = gram[i, i:]
        for k in range(i):
            weight, earlier = gram[k, i], gram[k, i:]
            if weight:
                for m in range(len(row)):
                    row[m] -= weight * earlier[m]
        root = np.sqrt(row[0])
        for m in range(len(row)):
            row[m] /= root
            left[i + m] -= row[m] * row[m]


class Matrix:
    """H, before any scaling, and its solver."""

    def __init__(self, recipe: LatinSquare | Given) -> None:
        self.h, self.solver = recipe.build()

    @functools.cached_property
    def descent(self) -> Descent:
        return Descent(self.solver)

    @functools.cached_property
    def triangle(self) -> tuple[IntArray, FloatArray]:
        """An order of the rows, and the lower triangular T with ``H[order] = T Q`` for an orthogonal Q.

        Nearest-plane rounding in this order has steps 1 / Tᵢᵢ, and the order keeps them nearly equal.
        """
        n = self.h.shape[0]
        rows, gram = self.h.tocsc(), np.zeros((n, n))
        for start, stop in zip(
            rows.indptr[:-1], rows.indptr[1:], strict=True
        ):  # H Hᵀ, summed in a fixed order
            at, values = rows.indices[start:stop], rows.data[start:stop]
            gram[at[:, None], at] += values[:, None] * values
        left, order = gram.diagonal().copy(), np.arange(n)
        for start in range(0, n, 32):
            _eliminate(gram, left, order, start, min(n, start + 32))
        return order, np.tril(gram.T)


@functools.lru_cache(maxsize=8)
def matrix(recipe: LatinSquare | Given) -> Matrix:
    """The matrix of a recipe, shared by all lattices and codes on it."""
    return Matrix(recipe)
