"""The public class ``Lattice``, and the functions that build products, scaled copies and duals."""

from __future__ import annotations

import abc
import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lattice._algebra.given_basis import basis_of_generator, basis_of_gram
from lattice._algebra.theta import Shells
from lattice._core.arguments import checked, checked_decode
from lattice._core.backend import MAX_DIM, Backend, BuiltIn, Decoded, Tuning
from lattice._core.derived import Product, Rotated, Scaled, dual_as_copy, prefixed, starred
from lattice._core.methods import NOT_DECLARED, inherited_method, is_built_in, required_method
from lattice._core.search import MAX_RANK, Search
from lattice._core.subclasses import Subclass
from lattice._kernel.arrays import FloatArray, as_real, as_vectors, frozen
from lattice._kernel.threads import thread_count


class Lattice(abc.ABC):
    """A lattice with its quantizer. Get one from ``get``, ``from_generator``, ``from_gram`` or ``load``.

    For a quantizer of your own, subclass it: define ``name``, ``dim``, ``basis`` and ``nearest``, and
    optionally ``exact``, ``decode`` and the known constants. Terms follow Conway and Sloane, "Sphere
    Packings, Lattices and Groups".

    Attributes:
        name: the name in tables and figures.
        dim: the number of coordinates of a point.
        exact: whether ``quantize`` always returns a nearest point. It is False for a subclass that does not
            set ``exact = True`` itself.
        known_second_moment: the normalized second moment G. If it is None, ``second_moment`` measures it.
        known_shells: ascending pairs of a squared norm and the number of vectors that have it, starting at
            the shortest nonzero vectors and skipping no norm. If it is None, a search finds them.

    >>> class Even(Lattice):
    ...     name, dim, exact = "Even", 2, True
    ...     def basis(self):
    ...         return 2 * np.eye(2)
    ...     def nearest(self, x, out):
    ...         out[:] = 2 * np.rint(x / 2)
    >>> Even().quantize([1.2, 4.9]).tolist()
    [2.0, 4.0]
    """

    name: str
    dim: int
    exact: bool = NOT_DECLARED
    known_second_moment: float | None = None
    known_shells: Shells | None = None

    _tuning = Tuning()

    def __new__(cls, *args: Any, **options: Any) -> Self:
        self = super().__new__(cls)
        if not is_built_in(cls) or cls is Lattice:
            for name in ("basis", "nearest"):
                required_method(self, name)
        if (args or options) and cls.__init__ is object.__init__:
            raise TypeError(f"{cls.__name__}() takes no arguments")
        return self

    @cached_property
    def _backend(self) -> Backend:
        return BuiltIn(self) if is_built_in(type(self)) else Subclass(self)

    @cached_property
    def _memo(self) -> dict[str, Any]:
        """The backend's cache. It is a cached property, so the lattice's fingerprint leaves it out."""
        return {}

    @property
    def _identity(self) -> dict[str, Any]:
        """The data that represents this lattice in the fingerprint of an object that holds it."""
        return self._backend.identity

    def basis(self) -> FloatArray:
        """Build the basis vectors, as the rows of an array of shape ``(rank, dim)``.

        Subclasses define this.

        >>> import lattice
        >>> lattice.get("D2").basis().tolist()
        [[1.0, 1.0], [-1.0, 1.0]]
        """
        return required_method(self, "basis", released=True)()

    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        """Write the nearest lattice point to each row of ``x`` into ``out``. Subclasses define this.

        The method receives finite values in contiguous arrays, one chunk of rows at a time. To quantize your
        own data, call ``quantize``, which is simpler and faster.

        Args:
            x: float32 or float64, of shape ``(rows, dim)``.
            out: a separate, writable array of the same shape and type.

        >>> import lattice
        >>> out = np.empty((1, 2))
        >>> lattice.get("D2").nearest(np.array([[0.9, 0.6]]), out)
        >>> out.tolist()
        [[1.0, 1.0]]
        """
        required_method(self, "nearest", released=True)(x, out)

    def decode(self, y: ArrayLike, noise_variance: ArrayLike) -> Decoded:
        """Estimate the lattice points that were sent.

        Receivers call this, and by default it calls ``quantize``.

        A subclass with a decoder overrides this method. The override receives float64 arrays of shapes
        ``(rows, dim)`` and ``(rows,)``, and may return the points alone.

        Args:
            y: lattice points plus noise, of shape ``(..., dim)``.
            noise_variance: the variance per coordinate; one number, or one for each vector.

        Returns:
            ``(points, stalled)``. The points have the shape of ``y``. For an iterative decoder, ``stalled``
            has the shape ``(...)`` and is True where it did not converge. For other decoders it is None.

        >>> import lattice
        >>> lattice.get("D2").decode([[0.9, 0.6]], 0.1)
        (array([[1., 1.]]), None)
        """
        return checked_decode(self, y, noise_variance, lambda rows, _: (self.quantize(rows), None))

    # Release 0.1.0 used these method names, and a subclass may still call them through ``super()``.

    def _basis(self) -> FloatArray:
        return inherited_method(self, "basis")()

    def _nearest(self, x: FloatArray, out: FloatArray) -> None:
        inherited_method(self, "nearest")(x, out)

    @cached_property
    def generator(self) -> FloatArray:
        """Basis vectors as rows, shape ``(rank, dim)``; read-only.

        >>> import lattice
        >>> lattice.get("E8").generator.shape
        (8, 8)
        """
        return frozen(np.ascontiguousarray(self._backend.basis(), dtype=np.float64))

    @property
    def rank(self) -> int:
        """The number of basis vectors: ``dim``, unless the generator is not square.

        >>> import lattice
        >>> lattice.from_generator([[1, -1, 0], [0, 1, -1]]).rank
        2
        """
        return self._backend.rank

    @property
    def volume(self) -> float:
        """Volume of a fundamental cell. It is 0 or infinity if it is outside the range of floats.

        >>> import lattice
        >>> lattice.get("D4").volume
        2.0
        """
        with np.errstate(over="ignore"):
            volume = float(np.exp(self._backend.log_volume))
        return float(f"{volume:.14g}")  # drop the rounding noise of the logarithms

    @property
    def second_moment(self) -> float:
        """Normalized second moment G of the quantizer's cell: known, or else measured to about 0.1%.

        G is the mean squared error per coordinate, divided by ``volume^(2/n)`` (Conway and Sloane, chapter
        21).

        >>> import lattice
        >>> round(lattice.get("E8").second_moment, 4)
        0.0717
        """
        return self._backend.second_moment

    @property
    def min_norm(self) -> float:
        """Squared length of a shortest nonzero vector.

        Raises ``ValueError`` if the length is unknown and the search would take too long, as for LDLC.

        >>> import lattice
        >>> lattice.get("E8").min_norm
        2.0
        """
        return self._backend.shells[0][0]

    @property
    def kissing_number(self) -> int:
        """The number of shortest nonzero vectors.

        Raises ``ValueError`` if the number is unknown and the search would take too long.

        >>> import lattice
        >>> lattice.get("E8").kissing_number
        240
        """
        return self._backend.shells[0][1]

    @property
    def coding_gain_db(self) -> float:
        """Nominal coding gain over Z^n: ``min_norm / volume^(2/n)``, in dB.

        >>> import lattice
        >>> round(lattice.get("E8").coding_gain_db, 2)
        3.01
        """
        return round(10 * math.log10(self.min_norm / self._backend.cell_side**2), 10) + 0.0

    @property
    def shaping_gain_db(self) -> float:
        """Power saved by shaping with this quantizer's cell instead of a cube: ``1 / (12 G)``, in dB.

        >>> import lattice
        >>> round(lattice.get("E8").shaping_gain_db, 2)
        0.65
        """
        return 0.0 - 10 * math.log10(12 * self.second_moment)

    def scaled(self, factor: float) -> Lattice:
        """Return this lattice times a factor, with the same quantizer.

        Args:
            factor: a number from 1e-12 to 1e12.

        >>> import lattice
        >>> lattice.get("E8").scaled(2).min_norm
        8.0
        """
        return scaled(self, as_real(factor, "the scale factor", 1e-12, 1e12))

    def dual(self) -> Lattice:
        """Return the dual: all vectors in the span whose inner products with the lattice points are integers.

        This lattice must have an exact quantizer. The quantizer of the dual is exact too.

        >>> import lattice
        >>> lattice.get("D4").dual().name
        'D4*'
        """
        return _dual(self)

    def quantize(self, x: ArrayLike, *, workers: int = 1) -> FloatArray:
        """Return the nearest lattice point to each vector in ``x``.

        A tie goes to one of the nearest points.

        Args:
            x: real vectors of shape ``(..., dim)``. float32 gives float32, and other types give float64.
            workers: the number of threads, which does not change the result. -1 uses every core.

        >>> import lattice
        >>> lattice.get("D4").quantize([0.9, 0.2, 2.1, -3.0]).tolist()
        [1.0, 0.0, 2.0, -3.0]
        """
        self._backend.check()
        return self._backend.quantize(as_vectors(x, self.dim, self.name), threads=thread_count(workers))

    def mod(self, x: ArrayLike, *, workers: int = 1) -> FloatArray:
        """Return ``x - quantize(x)``, which is each vector reduced into the cell around the origin.

        Args:
            x: real vectors of shape ``(..., dim)``.
            workers: the number of threads, which does not change the result. -1 uses every core.

        >>> import lattice
        >>> lattice.get("Z2").mod([1.25, -0.75]).tolist()
        [0.25, 0.25]
        """
        self._backend.check()
        vectors = as_vectors(x, self.dim, self.name)
        return self._backend.quantize(vectors, residual=True, threads=thread_count(workers))

    def __getstate__(self) -> dict[str, Any]:
        """Pickle without the cached matrices, because a lattice is sent to the workers with every batch."""
        state = {key: value for key, value in vars(self).items() if key not in ("generator", "_backend")}
        return state | {"_memo": dict(self._memo)}  # a copy of the lattice must not share the cache

    def __repr__(self) -> str:
        return (
            f"<Lattice {self.name}: dimension {self.dim}, {'exact' if self.exact else 'inexact'} quantizer>"
        )


def backend_of(lattice: Lattice) -> Backend:
    """Return the lattice's backend. Other modules reach it only through this function."""
    return lattice._backend  # noqa: SLF001


class Backed(Lattice):
    """A lattice whose methods all delegate to a custom backend."""

    def basis(self) -> FloatArray:
        return self._backend.basis()

    @checked
    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        self._backend.nearest(x, out)

    def decode(self, y: ArrayLike, noise_variance: ArrayLike) -> Decoded:
        return checked_decode(self, y, noise_variance, self._backend.decode)


class Derived(Backed):
    """A lattice whose backend is ``kind(self, *parts)``, with lattices in ``parts`` passed as backends."""

    def __init__(self, name: str, dim: int, kind: Callable[..., Backend], *parts: Any) -> None:
        self.name, self.dim, self._kind, self._parts = name, dim, kind, parts
        self.exact = all(part.exact for part in parts if isinstance(part, Lattice))

    @cached_property
    def _backend(self) -> Backend:
        return self._kind(self, *(backend_of(x) if isinstance(x, Lattice) else x for x in self._parts))


def factors_of(lattice: Lattice) -> tuple[Lattice, int]:
    """``(block, copies)`` such that the lattice is ``block^copies``, with the smallest block."""
    block, copies = backend_of(lattice).factors
    return block.owner, copies


def repeated(block: Lattice, copies: int, name: str | None = None) -> Lattice:
    """``block^copies``, which for one copy is the block itself."""
    if not 1 <= block.dim * copies <= MAX_DIM:
        raise ValueError(f"{block.name}^{copies} must have from 1 to {MAX_DIM} dimensions")
    if copies == 1:
        return block
    if isinstance(block, Backed):
        backend_of(block).check()
    return Derived(name or f"{block.name}^{copies}", block.dim * copies, Product, block, copies)


def scaled(lattice: Lattice, factor: float, rotate: bool = False) -> Lattice:
    """Return ``factor`` times a lattice, and with ``rotate`` also apply R: (x, y) → (x − y, x + y).

    A product of blocks stays a product, so that each block is still quantized separately.
    """
    backend_of(lattice).check()
    block, copies = factors_of(lattice)
    if rotate and block.dim % 2:
        block, copies = repeated(block, 2), copies // 2
    kind, mark = (Rotated, "R") if rotate else (Scaled, "")
    copy = Derived(prefixed(block.name, factor, mark), block.dim, kind, block, float(factor))
    return repeated(copy, copies, prefixed(lattice.name, factor, mark))


def searched(matrix: NDArray[Any], name: str | None, errors: FloatArray | None, *, gram: bool) -> Lattice:
    """The lattice of a generator or a Gram matrix whose entries may have been rounded by up to ``errors``."""
    basis = (basis_of_gram if gram else basis_of_generator)(matrix, errors)
    name = name or f"L{len(matrix)}-{basis.digest[:6]}"
    return Derived(name, matrix.shape[1], Search, basis, matrix.copy(), gram)


def _dual(lattice: Lattice) -> Lattice:
    """Return the dual lattice, with the fastest exact quantizer that is available for it."""
    backend, (block, copies) = backend_of(lattice), factors_of(lattice)
    backend.check()
    if not lattice.exact:
        raise ValueError(
            f"{lattice.name} has no exact quantizer, which dual() needs; up to dimension "
            f"{MAX_RANK}, from_generator(lattice.generator).dual() uses the general search"
        )
    if copies > 1:
        return lattice if (dual := _dual(block)) is block else repeated(dual, copies)
    if known := backend.known_dual():
        return known
    if isinstance(backend, Scaled):
        return scaled(_dual(backend.base.owner), 1 / backend.ratio)
    if isinstance(backend, Rotated):
        return scaled(_dual(backend.base.owner), 1 / (2 * backend.factor), rotate=True)
    if similar := dual_as_copy(backend):
        return lattice if similar == (1, False) else scaled(lattice, *similar)
    if lattice.rank > MAX_RANK:
        raise ValueError(
            f"no quantizer is known for the dual of {lattice.name}, and the exact search ends at dimension "
            f"{MAX_RANK}; its basis is numpy.linalg.pinv(generator).T"
        )
    return searched(np.linalg.pinv(backend.short_basis).T, starred(lattice.name), None, gram=False)
