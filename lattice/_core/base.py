"""The lattice type, which is the public face of a backend, and the lattices that its methods return."""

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
from lattice._core.methods import UNSAID, inherited_method, is_built_in, required_method
from lattice._core.search import MAX_RANK, Search
from lattice._core.subclasses import Subclass
from lattice._kernel.arrays import FloatArray, as_real, as_vectors, frozen
from lattice._kernel.threads import thread_count


class Lattice(abc.ABC):
    """A lattice with its quantizer. Get one from ``get``, ``from_generator``, ``from_gram`` or ``load``.

    For a quantizer of your own, subclass it: give ``name``, ``dim``, ``basis`` and ``nearest``, and if you
    like ``exact``, ``decode`` and the known constants. Terms follow Conway and Sloane, "Sphere Packings,
    Lattices and Groups".

    Attributes:
        name: the name in tables and figures.
        dim: the number of coordinates of a point.
        exact: whether ``quantize`` always returns a nearest point. It is False for a subclass that
            does not say ``exact = True`` itself.
        known_second_moment: G, if it is known; with None, ``second_moment`` measures it.
        known_shells: ascending pairs of a squared norm and the number of vectors that have it, from the
            shortest nonzero vectors on and with none left out; with None, they are enumerated.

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
    exact: bool = UNSAID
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
        """The backend's small results. As a cached property it is no part of the lattice's fingerprint."""
        return {}

    @property
    def _identity(self) -> dict[str, Any]:
        """What stands for this lattice in the fingerprint of an object that holds it."""
        return self._backend.identity

    def basis(self) -> FloatArray:
        """Build the basis vectors, as the rows of an array of shape ``(rank, dim)``. A subclass gives this.

        >>> import lattice
        >>> lattice.get("D2").basis().tolist()
        [[1.0, 1.0], [-1.0, 1.0]]
        """
        return required_method(self, "basis", released=True)()

    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        """Write the nearest lattice point to each row of ``x`` into ``out``. A subclass gives this.

        A subclass gets finite values in contiguous arrays, a chunk at a time. To use a lattice, ``quantize``
        is handier and faster.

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
        """Estimate the lattice points that were sent; by default with ``quantize``. Receivers call this.

        A subclass with a decoder overrides it. It gets float64 arrays of shapes ``(rows, dim)`` and
        ``(rows,)``, and may return the points alone.

        Args:
            y: lattice points plus noise, of shape ``(..., dim)``.
            noise_variance: of a coordinate; one number, or one for each vector.

        Returns:
            The points, with the shape of ``y``; and booleans of shape ``(...)`` that are True where an
            iterative decoder did not converge, or else None.

        >>> import lattice
        >>> lattice.get("D2").decode([[0.9, 0.6]], 0.1)
        (array([[1., 1.]]), None)
        """
        return checked_decode(self, y, noise_variance, lambda rows, _: (self.quantize(rows), None))

    # The spellings of release 0.1.0, for subclasses that call them on a parent.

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
        """Volume of a fundamental cell; 0 or infinity if a long product leaves the range of floats.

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

        G is the mean squared error of a coordinate, over ``volume^(2/n)`` (Conway and Sloane, chapter 21).

        >>> import lattice
        >>> round(lattice.get("E8").second_moment, 4)
        0.0717
        """
        return self._backend.second_moment

    @property
    def min_norm(self) -> float:
        """Squared length of a shortest nonzero vector; ``ValueError`` if out of reach, as for LDLC.

        >>> import lattice
        >>> lattice.get("E8").min_norm
        2.0
        """
        return self._backend.shells[0][0]

    @property
    def kissing_number(self) -> int:
        """The number of shortest nonzero vectors; ``ValueError`` if that is out of reach.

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

    def scaled(self, factor: float) -> "Lattice":
        """This lattice times ``factor``, a number from 1e-12 to 1e12, with the same quantizer.

        >>> import lattice
        >>> lattice.get("E8").scaled(2).min_norm
        8.0
        """
        return scaled(self, as_real(factor, "the scale factor", 1e-12, 1e12))

    def dual(self) -> "Lattice":
        """All vectors of the lattice's span whose inner products with its points are integers.

        Its quantizer is exact, and this lattice's must be.

        >>> import lattice
        >>> lattice.get("D4").dual().name
        'D4*'
        """
        return _dual(self)

    def quantize(self, x: ArrayLike, *, workers: int = 1) -> FloatArray:
        """The nearest lattice point to each vector in ``x``, of shape ``(..., dim)``.

        float32 stays float32 and other real types give float64. A tie goes to one of the nearest points.
        ``workers`` threads share a large array, with the same result. As in SciPy, -1 takes every core.

        >>> import lattice
        >>> lattice.get("D4").quantize([0.9, 0.2, 2.1, -3.0]).tolist()
        [1.0, 0.0, 2.0, -3.0]
        """
        self._backend.check()
        return self._backend.quantize(as_vectors(x, self.dim, self.name), threads=thread_count(workers))

    def mod(self, x: ArrayLike, *, workers: int = 1) -> FloatArray:
        """``x - quantize(x)``: each vector of ``x``, shape ``(..., dim)``, reduced into the origin's cell.

        ``workers`` is as in ``quantize``.

        >>> import lattice
        >>> lattice.get("Z2").mod([1.25, -0.75]).tolist()
        [0.25, 0.25]
        """
        self._backend.check()
        vectors = as_vectors(x, self.dim, self.name)
        return self._backend.quantize(vectors, residual=True, threads=thread_count(workers))

    def __getstate__(self) -> dict[str, Any]:
        """Without the cached matrices, since a lattice goes to the workers with every batch."""
        state = {key: value for key, value in vars(self).items() if key not in ("generator", "_backend")}
        return state | {"_memo": dict(self._memo)}  # a copy must not share it

    def __repr__(self) -> str:
        return (
            f"<Lattice {self.name}: dimension {self.dim}, {'exact' if self.exact else 'inexact'} quantizer>"
        )


def backend_of(lattice: Lattice) -> Backend:
    """The one way to a lattice's internals."""
    return lattice._backend  # noqa: SLF001


class Backed(Lattice):
    """A lattice that brings its own backend, and leaves all the work to it."""

    def basis(self) -> FloatArray:
        return self._backend.basis()

    @checked
    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        self._backend.nearest(x, out)

    def decode(self, y: ArrayLike, noise_variance: ArrayLike) -> Decoded:
        return checked_decode(self, y, noise_variance, self._backend.decode)


class Derived(Backed):
    """A lattice with the backend ``kind(self, *parts)``. Lattices among the parts become backends."""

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
    """``factor`` times a lattice, or times its copy under R; a product stays a product."""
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
    """The dual, with the fastest exact quantizer that we have for it."""
    backend, (block, copies) = backend_of(lattice), factors_of(lattice)
    backend.check()
    if not lattice.exact:
        raise ValueError(
            f"{lattice.name} has no exact quantizer, so dual() has none to offer; up to dimension "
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
