"""The backend: the private object that does the computations of a ``Lattice``.

Every lattice has one backend. Its methods do not check their arguments, so it is never given to users.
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
MAX_DENSE_DIM = 1 << 13  # the largest dimension for which a dense generator matrix is built
_CHUNK_VALUES = 1 << 14  # input and output of one kernel call stay in the L2 cache
_LONGER_IN_THREADS = 8
_SIGNAL_VALUES = 1 << 15  # numbers in one signal array, for a chunk of frames


class Tuning(NamedTuple):
    """The array sizes and the range of values that a quantizer needs.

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
    """Return a number of rows that fits in the cache and is a multiple of ``multiple``."""
    return max(1, _CHUNK_VALUES // (dim * multiple)) * multiple


class Backend(abc.ABC):
    """The geometry and the unchecked quantizer of ``owner``, a ``Lattice``."""

    #: Whether nested codes on this lattice can come only from its ``codes`` method.
    builds_own_codes = False
    #: Whether the lattice has a decoder of its own, so that ``decode`` differs from ``quantize``.
    has_decoder = False

    def __init__(self, owner: Any) -> None:
        self.owner = owner

    def __reduce__(self) -> tuple[Any, ...]:
        return getattr, (self.owner, "_backend")  # pickle the lattice, which rebuilds its backend

    @abc.abstractmethod
    def basis(self) -> FloatArray:
        """Build the generator matrix."""

    @abc.abstractmethod
    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        """Write the nearest point to each row of ``x`` into ``out``.

        The arrays are separate, contiguous and of one float type, and they meet the limits in ``tuning``.
        """

    @property
    @abc.abstractmethod
    def tuning(self) -> Tuning:
        """The array sizes and the range of values that ``nearest`` needs."""

    @property
    @abc.abstractmethod
    def identity(self) -> dict[str, Any]:
        """JSON data that differs between any two lattices whose points or quantizers differ."""

    @property
    def recipe(self) -> Recipe | None:
        """The call that rebuilds this lattice, to be stored with results; None for a user's class."""
        return None

    def check(self) -> None:  # noqa: B027
        """Refuse a lattice that its author left incomplete."""

    # A family of lattices overrides these hooks if it has something better than the general method.

    def codes(self, shaping: Any) -> Any:
        """Return a custom ``CodeFamily`` for this shaping lattice, or None to use the default."""
        return None

    def rate_variants(self) -> list[Any]:
        """Return lattices of the same design but other rates, which give rate adaptation more choices."""
        return []

    def fitted(self, dim: int) -> Any:
        """Return the lattice to use when this one shapes a fine lattice of dimension ``dim``."""
        return self.owner

    def labelling_in(self, fine: "Backend", scale: int) -> Any:
        """Return a custom ``Labelling``, or None to use the default.

        It labels the cosets of the coarse lattice in ``fine``, where the coarse lattice is ``scale`` times a
        product of copies of this lattice.
        """
        return None

    def known_dual(self) -> Any:
        """Return the dual lattice if a quantizer for it is known, or else None."""
        return None

    @property
    def memo(self) -> dict[str, Any]:
        """A cache of small results that are slow to compute. It is pickled with the lattice."""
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
        """The backend from which this product or copy was derived, or this backend if there is none."""
        return self

    @property
    def finds_nearest(self) -> bool:
        """Whether to treat the quantizer as exact for batch sizes, limits and predicted error rates."""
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
        """The normalized second moment G, measured by Monte Carlo, and its standard error."""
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
        """The first few shells, as pairs of a squared norm and a count, with none skipped.

        Raises ``ValueError`` if they are unknown and the search for them would take too long.
        """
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
        """Return the nonzero vectors up to this squared norm, or no vectors if the search is too large."""
        return vectors_within(self.short_basis, max_norm)

    @cached_property
    def _basis_and_inverse(self) -> tuple[BlockMatrix, BlockMatrix]:
        basis = self.short_basis
        return BlockMatrix(basis, self.owner.dim), BlockMatrix(np.linalg.inv(basis), self.owner.dim)

    def synthesize(self, integers: NDArray[Any]) -> FloatArray:
        """Return the lattice point for each row of integer coordinates. The generator must be square."""
        return self._basis_and_inverse[0].times(integers)

    def coordinates(self, points: FloatArray) -> IntArray:
        """Return the integer coordinates of each lattice point. This is the inverse of ``synthesize``."""
        return np.rint(self._basis_and_inverse[1].times(points)).astype(np.int64)

    def coset(self, points: FloatArray, m: int) -> IntArray:
        """Return the coset of each point modulo m times the lattice, as coordinates from 0 to m − 1."""
        return self.coordinates(points) % m

    def wrong_symbols(self, points: FloatArray, sent: IntArray) -> BoolArray:
        """Flag each symbol in which a decoded point differs from the point with the coordinates ``sent``."""
        return self.coordinates(points) != sent

    def decode(self, y: FloatArray, variance: FloatArray | float) -> Decoded:
        """Decode the rows of ``y``, which are lattice points plus noise.

        ``variance`` is the noise variance: one number, or one for each row.
        """
        return self.owner.quantize(y), None

    def quantize(self, array: NDArray[Any], residual: bool = False, threads: int = 1) -> FloatArray:
        """Return the quantized points Q(x), or with ``residual`` the errors x − Q(x).

        ``array`` holds real numbers of shape ``(..., dim)``, in any memory layout.
        """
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
        """Call ``nearest`` on any number of rows, padding the last ones to the multiple that it needs."""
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
    """The backend of a built-in lattice class, whose methods and constants are trusted without checks."""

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
        """Return an optional attribute of the lattice, or None.

        The attributes are ``_tuning``, ``_log_volume``, ``_definition`` and ``_named_dual``.
        """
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
        """The lattice's ``nearest`` method without the argument checks that ``@checked`` adds."""
        return self.owner.nearest.__wrapped__
