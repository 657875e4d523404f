"""The lattice type: input checks and chunking around each lattice's kernel."""

import abc
import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lattice._core import subclasses as _subclasses
from lattice._kernel.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    as_real,
    as_vectors,
    check_range,
    dense,
    frozen,
)
from lattice._kernel.blocks import BlockMatrix

if TYPE_CHECKING:
    from lattice._codes.nested import NestedCode

#: Pairs of a squared norm and the number of lattice vectors that have it, ascending.
Shells = tuple[tuple[float, int], ...]

_CHUNK_VALUES = 1 << 14  # input and output of one kernel call stay in the L2 cache


class Lattice(abc.ABC):
    """A lattice with its quantizer. Get one from ``get``, ``from_generator``, ``from_gram`` or ``load``.

    Attributes:
        name: the name in tables and figures.
        dim: the number of coordinates of a point.
        exact: whether ``quantize`` always returns a nearest point. It is False for a subclass that
            does not say ``exact = True`` itself.
    """

    name: str
    dim: int
    exact: bool = _subclasses.UNSAID

    #: ``_nearest`` gets a multiple of this many rows.
    _row_multiple: int = 1
    #: ``_detect`` is at its fastest with at least this many rows.
    _frames_at_once: int = 1
    #: Largest magnitudes that the kernel quantizes exactly, in float64 and in float32.
    _limits: tuple[float, float] = (2.0**40, 2.0**16)
    #: Published constants. What is None is measured or enumerated on demand.
    _known_second_moment: float | None = None
    _known_shells: Shells | None = None

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if cls.exact is True and _subclasses.inherits(cls, "exact"):
            cls.exact = _subclasses.UNSAID  # a built-in lattice vouches for its own quantizer only

    @abc.abstractmethod
    def _basis(self) -> FloatArray:
        """Build the generator matrix."""

    @abc.abstractmethod
    def _nearest(self, x: FloatArray, out: FloatArray) -> None:
        """Quantize the rows of ``x`` into ``out``: distinct dense arrays, both float32 or both float64."""

    @cached_property
    def generator(self) -> FloatArray:
        """Basis vectors as rows, shape ``(rank, dim)``; read-only."""
        return frozen(np.ascontiguousarray(self._basis(), dtype=np.float64))

    @property
    def rank(self) -> int:
        """The number of basis vectors: ``dim``, unless the generator is not square."""
        return self.dim

    @cached_property
    def _log_volume(self) -> float:
        return float(np.log(np.abs(np.diag(np.linalg.qr(self.generator.T, mode="r")))).sum())

    @property
    def volume(self) -> float:
        """Volume of a fundamental cell; 0 or infinity if a long product leaves the range of floats."""
        with np.errstate(over="ignore"):
            volume = float(np.exp(self._log_volume))
        return float(f"{volume:.14g}")  # drop the rounding noise of the logarithms

    @property
    def second_moment(self) -> float:
        """Normalized second moment G of the quantizer's cell: published, or else measured to about 0.1%."""
        block = self._factors[0]
        if block is not self:
            return block.second_moment
        return self._published_second_moment or self._measured_second_moment[0]

    @property
    def _published_second_moment(self) -> float | None:
        return self._known_second_moment if _subclasses.keeps_cell(self) else None

    @cached_property
    def _measured_second_moment(self) -> tuple[float, float]:
        """G and its standard error, from seeded points that are uniform over a cell."""
        rng = np.random.default_rng(0)
        # The spread of one point's squared error falls roughly as 1 / rank.
        count = max(256, (1 << 20) // self.rank**2)
        errors = self.mod(rng.random((count, self.rank)) @ self._short_basis)
        moments = np.square(errors).sum(axis=1) / (self.rank * self._unit**2)
        return float(moments.mean()), float(moments.std(ddof=1)) / math.sqrt(count)

    @property
    def min_norm(self) -> float:
        """Squared length of a shortest nonzero vector; ``ValueError`` if out of reach, as for LDLC."""
        return self._first_shells[0][0]

    @property
    def kissing_number(self) -> int:
        """The number of shortest nonzero vectors; ``ValueError`` if that is out of reach."""
        return self._first_shells[0][1]

    @property
    def coding_gain_db(self) -> float:
        """Nominal coding gain over Z^n: ``min_norm / volume^(2/n)``, in dB.

        >>> import lattice
        >>> round(lattice.get("E8").coding_gain_db, 2)
        3.01
        """
        return round(10 * math.log10(self.min_norm / self._unit**2), 10) + 0.0

    @property
    def shaping_gain_db(self) -> float:
        """Power saved by shaping with this quantizer's cell instead of a cube: ``1 / (12 G)``, in dB."""
        return 0.0 - 10 * math.log10(12 * self.second_moment)

    # The next methods import late, since the modules that they need build on this one.

    def scaled(self, factor: float) -> "Lattice":
        """This lattice times a positive factor, with the same quantizer."""
        from lattice._core.similar import scaled

        return scaled(self, as_real(factor, "the scale factor", 1e-12, 1e12))

    @cached_property
    def _first_shells(self) -> Shells:
        from lattice._algebra.shells import search_shells

        known = None if _subclasses.changes_basis(type(self)) else self._known_shells
        return known or search_shells(self)

    @property
    def _full_rank(self) -> "Lattice":
        """This lattice if its generator is square; else an isometric copy with ``dim == rank``."""
        from lattice._core.product import repeated
        from lattice._core.similar import Framed

        block, copies = self._factors
        return self if self.rank == self.dim else repeated(Framed(block, block._frame), copies, self.name)

    @property
    def _frame(self) -> FloatArray:
        """Orthonormal rows that span the lattice: the axes of ``_full_rank``."""
        from lattice._algebra.closest_point import triangular

        return triangular(self._short_basis)[1]

    def _own_code(self, q: float) -> "NestedCode | None":
        """The code of nesting ratio about q, from a lattice that must choose its coarse lattice itself."""
        return None

    @property
    def _nestable(self) -> bool:
        """Whether this lattice can be paired freely; not so if it builds its own codes."""
        return type(self)._own_code is Lattice._own_code

    @property
    def _short_basis(self) -> FloatArray:
        """A well-conditioned basis, for arithmetic; ``generator`` may be the user's skewed one."""
        return self.generator

    @property
    def _unit(self) -> float:
        """Side of the cube with this lattice's volume."""
        return math.exp(self._log_volume / self.rank)

    @property
    def _factors(self) -> tuple["Lattice", int]:
        """``(block, copies)`` such that this lattice is ``block^copies``, with the smallest block."""
        return self, 1

    @property
    def _unscaled(self) -> tuple["Lattice", float]:
        """``(lattice, c)`` such that this is c times that lattice; a caller can fold c into its sums."""
        return self, 1.0

    @property
    def _identity(self) -> dict[str, Any]:
        """JSON data that differs between any two lattices whose points or quantizers differ."""
        return self._definition if _subclasses.is_built_in(type(self)) else _subclasses.identity(self)

    @property
    def _definition(self) -> dict[str, Any]:
        """The identity of a built-in lattice, whose class is known."""
        return {"name": self.name}

    @property
    def _finds_nearest(self) -> bool:
        """Whether to plan for an exact quantizer: ``exact``, but True for a class that does not say.

        Batch sizes, default limits and predicted error rates follow this. What is reported follows ``exact``.
        """
        return _subclasses.is_unsaid(self) or bool(self.exact)

    @property
    def _chunk_rows(self) -> int:
        """Rows for one kernel call: few enough to stay in cache and to answer Ctrl-C."""
        return max(1, _CHUNK_VALUES // (self.dim * self._row_multiple)) * self._row_multiple

    @property
    def _effort(self) -> float:
        """Rough cost of a coordinate, E8's being 1. It sets the batch sizes, and so a seed's counts."""
        return 256 if not self._finds_nearest else 4 if self.dim > 8 else 1

    @cached_property
    def _basis_and_inverse(self) -> tuple[BlockMatrix, BlockMatrix]:
        basis = self._short_basis
        return BlockMatrix(basis, self.dim), BlockMatrix(np.linalg.inv(basis), self.dim)

    def _synthesize(self, integers: IntArray) -> FloatArray:
        """The points with these rows of coordinates; the generator must be square."""
        return self._basis_and_inverse[0].times(integers)

    def _coordinates(self, points: FloatArray) -> IntArray:
        """The inverse of ``_synthesize``."""
        return np.rint(self._basis_and_inverse[1].times(points)).astype(np.int64)

    def quantize(self, x: ArrayLike) -> FloatArray:
        """The nearest lattice point to each vector in ``x``, of shape ``(..., dim)``.

        float32 stays float32 and other real types give float64. A tie goes to one of the nearest points.

        >>> import lattice
        >>> lattice.get("D4").quantize([0.9, 0.2, 2.1, -3.0]).tolist()
        [1.0, 0.0, 2.0, -3.0]
        """
        return self._apply(x, residual=False)

    def mod(self, x: ArrayLike) -> FloatArray:
        """``x - quantize(x)``: each vector reduced into the Voronoi cell of the origin."""
        return self._apply(x, residual=True)

    def _detect(self, y: FloatArray, variance: FloatArray | float) -> tuple[FloatArray, BoolArray | None]:
        """Decode the rows of ``y``, lattice points plus noise of the given variance (one, or one a row).

        Returns the points, and for an iterative decoder the rows on which it did not converge.
        """
        return self.quantize(y), None

    def _apply(self, x: ArrayLike, residual: bool) -> FloatArray:
        array = as_vectors(x, self.dim, self.name)
        single = array.dtype.kind == "f" and array.dtype.itemsize == 4
        result = np.empty(array.shape, np.float32 if single else np.float64)
        block = self._factors[0]
        rows, out = array.reshape(-1, block.dim), result.reshape(-1, block.dim)
        step, limit = block._chunk_rows, block._limits[single]
        for start in range(0, len(rows), step):
            chunk, target = dense(rows[start : start + step], result.dtype), out[start : start + step]
            check_range(chunk, limit, self.name)
            block._nearest_padded(chunk, target)
            if residual:
                np.subtract(chunk, target, out=target)
        return result

    def _nearest_padded(self, x: FloatArray, out: FloatArray) -> None:
        spare = len(x) % self._row_multiple
        whole = len(x) - spare
        if whole:
            self._nearest(x[:whole], out[:whole])
        if spare:
            tail = np.zeros((2, self._row_multiple, self.dim), x.dtype)
            tail[0, :spare] = x[whole:]
            self._nearest(tail[0], tail[1])
            out[whole:] = tail[1, :spare]

    def __getstate__(self) -> dict[str, Any]:
        """Without the cached matrices, since a lattice goes to the workers with every batch."""
        return {
            key: value for key, value in vars(self).items() if key not in ("generator", "_basis_and_inverse")
        }

    def __repr__(self) -> str:
        return (
            f"<Lattice {self.name}: dimension {self.dim}, {'exact' if self.exact else 'inexact'} quantizer>"
        )
