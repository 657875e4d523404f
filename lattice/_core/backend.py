"""What the package computes with, behind the public face of a lattice.

Every lattice has one backend. Its methods trust their arguments, so users never get to hold one.
"""

import abc
import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice._algebra.closest_point import triangular
from lattice._algebra.shells import MAX_SEARCHED_RANK, search_shells, vectors_within
from lattice._algebra.theta import Shells
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray, check_range, dense
from lattice._kernel.blocks import BlockMatrix
from lattice._kernel.threads import for_each

#: Lattice points, and from an iterative decoder the rows on which it did not converge.
Decoded = tuple[FloatArray, BoolArray | None]

#: The name of a function that builds a lattice, and its keywords.
Recipe = tuple[str, dict[str, Any]]

MAX_DIM = 1 << 20
MAX_DENSE_DIM = 1 << 13  # of a generator that is written out
_CHUNK_VALUES = 1 << 14  # input and output of one kernel call stay in the L2 cache
_LONGER_IN_THREADS = 8
_SIGNAL_VALUES = 1 << 15  # in one signal of a chunk of frames


class Tuning(NamedTuple):
    """How to feed a quantizer.

    Attributes:
        row_multiple: the kernel gets a multiple of this many rows.
        limits: the largest magnitudes that it quantizes exactly, in float64 and in float32.
        chunk_rows: rows for one call, few enough to answer Ctrl-C; by default as many as stay in cache.
        frames_at_once: the decoder is at its fastest with at least this many rows.
        effort: rough cost of a coordinate, E8's being 1. It sets the batch sizes, and so a seed's counts.
    """

    row_multiple: int = 1
    limits: tuple[float, float] = (2.0**40, 2.0**16)
    chunk_rows: int | None = None
    frames_at_once: int = 1
    effort: float | None = None


def cached_rows(dim: int, multiple: int = 1) -> int:
    """A multiple of rows that stays in the cache."""
    return max(1, _CHUNK_VALUES // (dim * multiple)) * multiple


class Backend(abc.ABC):
    """The geometry and the unchecked quantizer of ``owner``, a ``Lattice``."""

    #: Whether it can be nested only through its own ``codes``.
    builds_own_codes = False
    #: Whether ``decode`` is more than the quantizer.
    has_decoder = False

    def __init__(self, owner: Any) -> None:
        self.owner = owner

    def __reduce__(self) -> tuple[Any, ...]:
        return getattr, (self.owner, "_backend")  # only the lattice travels

    @abc.abstractmethod
    def basis(self) -> FloatArray:
        """Build the generator matrix."""

    @abc.abstractmethod
    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        """Quantize into ``out``: distinct dense arrays of one float type, that suit the tuning."""

    @property
    @abc.abstractmethod
    def tuning(self) -> Tuning:
        """How to feed ``nearest``."""

    @property
    @abc.abstractmethod
    def identity(self) -> dict[str, Any]:
        """JSON data that differs between any two lattices whose points or quantizers differ."""

    @property
    def recipe(self) -> Recipe | None:
        """The call that builds this lattice again, for a folder's record. A user's class has none."""
        return None

    def check(self) -> None:  # noqa: B027
        """Refuse a lattice that its author left incomplete."""

    # What a family of lattices may know better than the general methods do.

    def codes(self, shaping: Any) -> Any:
        """Return a custom ``CodeFamily`` for this shaping lattice, or None to use the default."""
        return None

    def siblings(self) -> list[Any]:
        """Lattices of the same design, whose codes fill the gaps in its ladder of rates."""
        return []

    def fitted(self, dim: int) -> Any:
        """What it stands for when it shapes a lattice of this dimension."""
        return self.owner

    def labelling_in(self, fine: "Backend", scale: int) -> Any:
        """A ``Labelling`` of the fine lattice modulo copies of this one times the scale, if it has one."""
        return None

    def known_dual(self) -> Any:
        """The dual lattice, if it has a quantizer for it."""
        return None

    @property
    def memo(self) -> dict[str, Any]:
        """Small results that took long to find. They go to the workers with the lattice."""
        return vars(self.owner).setdefault("_memo", {})

    @property
    def rank(self) -> int:
        return self.owner.dim

    @property
    def factors(self) -> tuple["Backend", int]:
        """``(block, copies)`` such that the lattice is ``block^copies``, with the smallest block."""
        return self, 1

    @property
    def origin(self) -> "Backend":
        """The lattice that this one is a power or a copy of; else this one."""
        return self

    @property
    def finds_nearest(self) -> bool:
        """Whether to plan for an exact quantizer. Batch sizes, limits and predicted error rates follow it."""
        return bool(self.owner.exact)

    @property
    def effort(self) -> float:
        return self.tuning.effort or (256 if not self.finds_nearest else 4 if self.owner.dim > 8 else 1)

    @property
    def chunk_rows(self) -> int:
        return self.tuning.chunk_rows or cached_rows(self.owner.dim, self.tuning.row_multiple)

    @cached_property
    def log_volume(self) -> float:
        return self.find_log_volume()

    def find_log_volume(self) -> float:
        return float(np.log(np.abs(np.diag(np.linalg.qr(self.owner.generator.T, mode="r")))).sum())

    @property
    def chunk_frames(self) -> int:
        """How many frames a simulation processes at once: a power of two whose signals stay in cache."""
        fitting = max(1, _SIGNAL_VALUES // self.owner.dim)
        return max(1 << (fitting.bit_length() - 1), self.tuning.frames_at_once)

    @property
    def cell_side(self) -> float:
        """Side of the cube with the lattice's volume."""
        return math.exp(self.log_volume / self.rank)

    @property
    def short_basis(self) -> FloatArray:
        """A well-conditioned basis, for arithmetic; ``generator`` may be the user's skewed one."""
        return self.owner.generator

    @property
    def frame(self) -> FloatArray:
        """Orthonormal rows that span the lattice."""
        return triangular(self.short_basis)[1]

    @property
    def known_second_moment(self) -> float | None:
        return self.owner.known_second_moment

    @property
    def second_moment(self) -> float:
        return self.known_second_moment or self.measured_second_moment[0]

    @property
    def measured_second_moment(self) -> tuple[float, float]:
        """G and its standard error."""
        if "second_moment" not in self.memo:
            self.memo["second_moment"] = self.measure_second_moment()
        return self.memo["second_moment"]

    def measure_second_moment(self) -> tuple[float, float]:
        moments = self.sample_moments()
        return float(moments.mean()), float(moments.std(ddof=1)) / math.sqrt(len(moments))

    def sample_moments(self) -> FloatArray:
        """The normalized squared errors of seeded points that are uniform over a cell."""
        # The spread of one point's squared error falls roughly as 1 / rank.
        count = max(256, (1 << 20) // self.rank**2)
        errors = self.owner.mod(np.random.default_rng(0).random((count, self.rank)) @ self.short_basis)
        return np.square(errors).sum(axis=1) / (self.rank * self.cell_side**2)

    @property
    def known_shells(self) -> Shells | None:
        return self.owner.known_shells

    @property
    def shells(self) -> Shells:
        """The first few shells, with none left out between them; ``ValueError`` if they are out of reach."""
        if "shells" not in self.memo:
            found = self.known_shells
            if not found and self.rank <= MAX_SEARCHED_RANK:
                found = search_shells(self.short_basis)
            if not found:
                raise ValueError(
                    f"the shortest vectors of {self.owner.name} are not known, and finding them in "
                    f"{self.rank} dimensions would take too long; its sphere bound needs none"
                )
            self.memo["shells"] = found
        return self.memo["shells"]

    def vectors_within(self, max_norm: float) -> FloatArray:
        """The nonzero vectors up to this squared norm; none if they are out of reach."""
        return vectors_within(self.short_basis, max_norm)

    @cached_property
    def _basis_and_inverse(self) -> tuple[BlockMatrix, BlockMatrix]:
        basis = self.short_basis
        return BlockMatrix(basis, self.owner.dim), BlockMatrix(np.linalg.inv(basis), self.owner.dim)

    def synthesize(self, integers: NDArray[Any]) -> FloatArray:
        """The points with these rows of coordinates; the generator must be square."""
        return self._basis_and_inverse[0].times(integers)

    def coordinates(self, points: FloatArray) -> IntArray:
        """The inverse of ``synthesize``."""
        return np.rint(self._basis_and_inverse[1].times(points)).astype(np.int64)

    def coset(self, points: FloatArray, m: int) -> IntArray:
        """Coordinates from 0 to m − 1 of a point that is equal to each, modulo m times the lattice."""
        return self.coordinates(points) % m

    def wrong_symbols(self, points: FloatArray, sent: IntArray) -> BoolArray:
        """Flags for the symbols in which decoded points differ from those with the coordinates ``sent``."""
        return self.coordinates(points) != sent

    def decode(self, y: FloatArray, variance: FloatArray | float) -> Decoded:
        """Decode the rows of ``y``, lattice points plus noise of the given variance (one, or one a row)."""
        return self.owner.quantize(y), None

    def quantize(self, array: NDArray[Any], residual: bool = False, threads: int = 1) -> FloatArray:
        """The points, or what is left over, for real numbers in any layout with shape ``(..., dim)``."""
        single = array.dtype.kind == "f" and array.dtype.itemsize == 4
        result = np.empty(array.shape, np.float32 if single else np.float64)
        block = self.factors[0]
        rows, out = array.reshape(-1, block.owner.dim), result.reshape(-1, block.owner.dim)
        step, limit = block.chunk_rows, block.tuning.limits[single]
        if threads > 1 and not block.tuning.chunk_rows:
            step *= _LONGER_IN_THREADS  # so that threads seldom wait for Python

        def quantize_from(start: int) -> None:
            chunk, target = dense(rows[start : start + step], result.dtype), out[start : start + step]
            check_range(chunk, limit, self.owner.name)
            block.nearest_padded(chunk, target)
            if residual:
                np.subtract(chunk, target, out=target)

        for_each(quantize_from, range(0, len(rows), step), threads)
        return result

    def nearest_padded(self, x: FloatArray, out: FloatArray) -> None:
        """``nearest`` for any number of rows."""
        multiple = self.tuning.row_multiple
        spare = len(x) % multiple
        whole = len(x) - spare
        if whole:
            self.nearest(x[:whole], out[:whole])
        if spare:
            tail = np.zeros((2, multiple, x.shape[1]), x.dtype)
            tail[0, :spare] = x[whole:]
            self.nearest(tail[0], tail[1])
            out[whole:] = tail[1, :spare]


class BuiltIn(Backend):
    """The backend of one of our classes, whose methods and constants are believed."""

    @cached_property
    def tuning(self) -> Tuning:
        return self.hint("_tuning")

    @property
    def identity(self) -> dict[str, Any]:
        return self.hint("_definition") or {"name": self.owner.name}

    @property
    def recipe(self) -> Recipe | None:
        return "get", self.identity

    def known_dual(self) -> Any:
        return self.hint("_named_dual")

    def hint(self, name: str) -> Any:
        """What a class tells its backend: ``_tuning``, ``_log_volume``, ``_definition``, ``_named_dual``."""
        return getattr(self.owner, name, None)

    def find_log_volume(self) -> float:
        known = self.hint("_log_volume")
        return super().find_log_volume() if known is None else known

    def basis(self) -> FloatArray:
        return self.owner.basis()

    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        self._unchecked(self.owner, x, out)

    @cached_property
    def _unchecked(self) -> Any:
        """The owner's ``nearest``, past the checks of ``@checked``."""
        return self.owner.nearest.__wrapped__
