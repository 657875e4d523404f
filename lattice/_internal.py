"""All that ``relay`` and ``experiments`` use of this package beyond its public names and its toolkit."""

import contextlib
import itertools
from typing import Any

import numpy as np

from lattice._algebra.minima import successive_minima
from lattice._algebra.shells import vectors_within
from lattice._algebra.theta import Shells
from lattice._codes.gaussian import TwoCopies, digits_times_i, gaussian, halves_times_i
from lattice._codes.nested import NestedCode, builds_own_codes, labelling_of
from lattice._codes.pairs import ladder, link_code
from lattice._core.base import Lattice, backend_of, factors_of, repeated
from lattice._core.copies import full_rank, unscaled
from lattice._core.registry import as_lattice, as_shaping, hides_file, is_name
from lattice._core.user_names import user_names
from lattice._families.e8 import E8, nearest_e8
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray

__all__ = [
    "E8",
    "TwoCopies",
    "as_lattice",
    "as_shaping",
    "builds_own_codes",
    "cell_side",
    "coset_of",
    "detect",
    "detect_digits",
    "digits_of",
    "digits_times_i",
    "effort_of",
    "factors_of",
    "finds_nearest",
    "frames_at_once",
    "full_rank",
    "gaussian",
    "halves_times_i",
    "hides_file",
    "identity_of",
    "is_name",
    "ladder",
    "lift",
    "link_code",
    "nearest_e8",
    "point_in_coset",
    "repeated",
    "second_moment_error",
    "shells_of",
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


def effort_of(lattice: Lattice) -> float:
    """Rough cost of a coordinate, E8's being 1."""
    return backend_of(lattice).factors[0].effort


def frames_at_once(lattice: Lattice) -> int:
    """The decoder is at its fastest with at least this many rows."""
    return backend_of(lattice).tuning.frames_at_once


def shells_of(lattice: Lattice) -> Shells:
    """The first few shells, as pairs of a squared norm and a count."""
    return backend_of(lattice).shells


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


def lift(code: NestedCode, digits: IntArray) -> FloatArray:
    """A fine point, not yet shaped, for each row of digits."""
    return labelling_of(code).lift(digits)


def digits_of(code: NestedCode, points: FloatArray) -> IntArray:
    """The digits of each row of fine points."""
    return labelling_of(code).digits(points)


def detect_digits(
    code: NestedCode, y: FloatArray, variance: FloatArray | float
) -> tuple[IntArray, BoolArray | None]:
    """As ``detect``, with each point as its digits."""
    return labelling_of(code).decode(y, variance)


def coset_of(code: NestedCode, points: FloatArray, m: int) -> IntArray:
    """Each of a code's fine points modulo m times the fine lattice, as digits from 0 to m − 1."""
    if builds_own_codes(code.fine):
        return backend_of(code.fine).coset(points, m)
    return digits_of(link_code(code, m), points)


def point_in_coset(code: NestedCode, index: IntArray, m: int) -> FloatArray:
    """A fine point with each of these ``coset_of``."""
    return synthesize(code.fine, index) if builds_own_codes(code.fine) else lift(link_code(code, m), index)
