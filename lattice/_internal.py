"""All that ``relay`` and ``experiments`` use of this package beyond its public names and its toolkit."""

from typing import Any

from lattice._codes.nested import NestedCode
from lattice._codes.pairs import ratios
from lattice._core.base import Lattice
from lattice._core.product import repeated
from lattice._core.registry import _find, as_lattice
from lattice._families.e8 import E8, nearest_e8
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray

__all__ = [
    "E8",
    "as_lattice",
    "builds_own_codes",
    "cell_side",
    "coordinates_of",
    "detect",
    "detect_digits",
    "digits_of",
    "effort_of",
    "equal_moduli_code",
    "factors_of",
    "finds_nearest",
    "frames_at_once",
    "full_rank",
    "identity_of",
    "is_name",
    "lift",
    "nearest_e8",
    "ratios",
    "repeated",
    "second_moment_error",
    "synthesize",
    "unscaled",
]


def is_name(text: str) -> bool:
    """Whether some lattice has this name."""
    try:
        _find(text)
    except ValueError:
        return False
    return True


def cell_side(lattice: Lattice) -> float:
    """Side of the cube with the lattice's volume."""
    return lattice._unit


def factors_of(lattice: Lattice) -> tuple[Lattice, int]:
    """``(block, copies)`` such that the lattice is ``block^copies``, with the smallest block."""
    return lattice._factors


def unscaled(lattice: Lattice) -> tuple[Lattice, float]:
    """``(other, c)`` such that the lattice is c times the other."""
    return lattice._unscaled


def identity_of(subject: Lattice | NestedCode) -> dict[str, Any]:
    """JSON data that names a lattice or code in a stored point."""
    return subject._identity


def finds_nearest(lattice: Lattice) -> bool:
    """Whether to plan for an exact quantizer."""
    return lattice._finds_nearest


def effort_of(lattice: Lattice) -> float:
    """Rough cost of a coordinate, E8's being 1."""
    return lattice._factors[0]._effort


def frames_at_once(lattice: Lattice) -> int:
    """The decoder is at its fastest with at least this many rows."""
    return lattice._frames_at_once


def builds_own_codes(lattice: Lattice) -> bool:
    """Whether the lattice must choose its coarse lattice itself, as an LDLC does."""
    return not lattice._nestable


def full_rank(lattice: Lattice) -> Lattice:
    """The lattice if its generator is square; else an isometric copy with ``dim == rank``."""
    return lattice._full_rank


def synthesize(lattice: Lattice, integers: IntArray) -> FloatArray:
    """The points with these rows of coordinates."""
    return lattice._synthesize(integers)


def coordinates_of(lattice: Lattice, points: FloatArray) -> IntArray:
    """The inverse of ``synthesize``."""
    return lattice._coordinates(points)


def detect(
    lattice: Lattice, y: FloatArray, variance: FloatArray | float
) -> tuple[FloatArray, BoolArray | None]:
    """The decoded points, and for an iterative decoder the rows on which it did not converge."""
    return lattice._detect(y, variance)


def second_moment_error(lattice: Lattice) -> float | None:
    """The standard error of the second moment, if that is measured."""
    block = lattice._factors[0]
    return None if block._published_second_moment else block._measured_second_moment[1]


def lift(code: NestedCode, digits: IntArray) -> FloatArray:
    """A fine point, not yet shaped, for each row of digits."""
    return code._lift(digits)


def digits_of(code: NestedCode, points: FloatArray) -> IntArray:
    """The digits of each row of fine points."""
    return code._digits(points)


def detect_digits(
    code: NestedCode, y: FloatArray, variance: FloatArray | float
) -> tuple[IntArray, BoolArray | None]:
    """As ``detect``, with each point as its digits."""
    return code._detect(y, variance)


def equal_moduli_code(code: NestedCode, m: int) -> NestedCode:
    """A code on the same fine lattice whose moduli are all m."""
    return code._uniform(m)
