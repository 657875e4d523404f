"""All that ``relay`` and ``experiments`` use of this package beyond its public names and its toolkit."""

import contextlib
import itertools
from typing import Any

import numpy as np

from lattice._algebra.minima import successive_minima
from lattice._algebra.shells import vectors_within
from lattice._codes.codebook import codebook_of
from lattice._codes.nested import NestedCode
from lattice._codes.pairs import ladder
from lattice._codes.rings import Ring
from lattice._core.base import Lattice, backend_of, factors_of, repeated
from lattice._core.copies import full_rank, unscaled
from lattice._core.registry import as_lattice, as_shaping, hides_file, is_name
from lattice._core.user_names import user_names
from lattice._families.e8 import nearest_e8
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray

__all__ = [
    "Ring",
    "as_lattice",
    "as_shaping",
    "backend_of",
    "cell_side",
    "codebook_of",
    "detect",
    "factors_of",
    "finds_nearest",
    "full_rank",
    "hides_file",
    "identity_of",
    "is_name",
    "ladder",
    "nearest_e8",
    "repeated",
    "second_moment_error",
    "short_vectors",
    "successive_minima",
    "synthesize",
    "unscaled",
    "user_names",
    "wrong_symbols",
]


def cell_side(lattice: Lattice) -> float:
    """Side of the cube with the lattice's volume."""
    return backend_of(lattice).cell_side


def identity_of(subject: Lattice | NestedCode) -> dict[str, Any]:
    """JSON data that names a lattice or code in a stored point."""
    if isinstance(subject, NestedCode):
        return subject._identity  # noqa: SLF001
    return backend_of(subject).identity


def finds_nearest(lattice: Lattice) -> bool:
    """Whether to plan for an exact quantizer."""
    return backend_of(lattice).finds_nearest


def short_vectors(lattice: Lattice, reach: float, most: int) -> FloatArray:
    """Whole shells, up to ``reach`` times the least norm and ``most`` vectors; none if they are not known."""
    norms: list[float] = []
    with contextlib.suppress(ValueError):
        shells = backend_of(lattice).shells
        totals = itertools.accumulate(count for _, count in shells)
        norms = [norm for (norm, _), total in zip(shells, totals, strict=True) if total <= most]
        norms = [norm for norm in norms if norm <= reach * shells[0][0]]
    return vectors_within(backend_of(lattice).short_basis, norms[-1]) if norms else np.empty((0, lattice.dim))


def synthesize(lattice: Lattice, integers: IntArray) -> FloatArray:
    """The points with these rows of coordinates."""
    return backend_of(lattice).synthesize(integers)


def wrong_symbols(lattice: Lattice, points: FloatArray, sent: IntArray) -> BoolArray:
    """Flags for the symbols in which decoded points differ from ``synthesize(lattice, sent)``."""
    return backend_of(lattice).wrong_symbols(points, sent)


def detect(
    lattice: Lattice, y: FloatArray, variance: FloatArray | float
) -> tuple[FloatArray, BoolArray | None]:
    """The decoded points, and for an iterative decoder the rows on which it did not converge."""
    return backend_of(lattice).decode(y, variance)


def second_moment_error(lattice: Lattice) -> float | None:
    """The standard error of the second moment, if that is measured."""
    block = backend_of(lattice).factors[0]
    return None if block.known_second_moment else block.measured_second_moment[1]
