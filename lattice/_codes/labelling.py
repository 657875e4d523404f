"""The labelling of a nested pair: which digits belong to which coset."""

import math
from typing import Protocol

import numpy as np

from lattice._algebra.smith import common_denominator, smith_form
from lattice._codes.rings import Ring
from lattice._core.backend import Backend
from lattice._core.base import Lattice, backend_of, factors_of, repeated
from lattice._core.copies import framed, full_rank, unscaled
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray, check_range
from lattice._kernel.blocks import BlockMatrix

MAX_MODULUS = 1 << 20
MAX_COMMON_BLOCK = 512
_EXACT_LABEL = 2.0**46  # a label this large still rounds to the right integer


class Labelling(Protocol):
    """A linear map between digits and the cosets of the coarse lattice. All arrays are dense rows."""

    #: Digit i runs from 0 to ``moduli[i] - 1``.
    moduli: IntArray

    def lift(self, digits: IntArray) -> FloatArray:
        """Return a fine point with each row of digits, before reduction modulo the coarse lattice."""

    def digits(self, points: FloatArray) -> IntArray:
        """The digits of each row of fine points."""

    def decode(self, y: FloatArray, variance: FloatArray | float) -> tuple[IntArray, BoolArray | None]:
        """The digits of the decoded fine points, and the rows on which the decoder did not converge."""

    def dither(self, uniform: FloatArray) -> FloatArray:
        """Maps the unit cube onto a cell of the coarse lattice."""


class PointLabelling(Labelling):
    """A labelling that decodes a point of the fine lattice, and then reads its digits."""

    _fine: Backend

    def decode(self, y: FloatArray, variance: FloatArray | float) -> tuple[IntArray, BoolArray | None]:
        points, stalled = self._fine.decode(y, variance)
        return self.digits(points), stalled


class SmithLabelling(PointLabelling):
    """The labelling of any nested pair, from the Smith form of the coarse basis written in the fine one."""

    def __init__(self, fine: Lattice, coarse: Lattice) -> None:
        moduli, points, labels, cell = _label_block(fine, coarse)
        self._fine, self._name = backend_of(fine), f"{fine.name}/{coarse.name}"
        self.moduli = np.tile(moduli, fine.dim // len(moduli))
        self._points, self._labels, self._cell = (BlockMatrix(m, fine.dim) for m in (points, labels, cell))
        self._limit = _EXACT_LABEL / np.abs(labels).sum(axis=0).max()

    def lift(self, digits: IntArray) -> FloatArray:
        return self._points.times(digits)

    def digits(self, points: FloatArray) -> IntArray:
        check_range(points, self._limit, self._name)
        return self._labels.residues(points, self.moduli)

    def dither(self, uniform: FloatArray) -> FloatArray:
        return self._cell.times(uniform)


def labelling_for(fine: Lattice, coarse: Lattice) -> Labelling:
    """The coarse lattice's own labelling if it has one, and else the general one."""
    shape, scale = unscaled(coarse)
    is_proper = backend_of(coarse).cell_side > backend_of(fine).cell_side * (1 + 1e-9)
    own = None
    if is_proper and scale.is_integer() and 2 * scale <= MAX_MODULUS:
        own = backend_of(shape).factors[0].labelling_in(backend_of(fine), int(scale))
    return own or SmithLabelling(fine, coarse)


def common_blocks(first: Lattice, second: Lattice) -> tuple[Lattice, Lattice]:
    """Repeat each lattice's block until both have the same dimension, the least common multiple."""
    a, b = factors_of(first)[0], factors_of(second)[0]
    size = math.lcm(a.dim, b.dim)
    if size > MAX_COMMON_BLOCK and a.dim != b.dim:
        raise ValueError(
            f"{a.name} and {b.name} share a block only in {size} dimensions, and the limit is "
            f"{MAX_COMMON_BLOCK}; choose blocks whose lengths have a smaller common multiple"
        )
    return repeated(a, size // a.dim), repeated(b, size // b.dim)


def doubled(lattice: Lattice) -> Lattice:
    """Two copies of the lattice, side by side."""
    block, copies = factors_of(lattice)
    return repeated(block, 2 * copies)


def turned_digits(fine: Lattice, coarse: Lattice, ring: Ring) -> BlockMatrix | None:
    """Return the matrix that multiplies a codeword by the ring's generator (i or ω), acting on digits.

    Returns None unless both lattices are closed under that multiplication.

    Row j holds the digits of the generator times the point whose only digit is a 1 in place j.
    """
    blocks = [doubled(block) if block.dim % 2 else block for block in common_blocks(fine, coarse)]
    bases = [backend_of(block).short_basis for block in blocks]
    if not all(is_integral(ring.turn(basis) @ np.linalg.inv(basis)) for basis in bases):
        return None
    labelling = SmithLabelling(*blocks)
    turned = labelling.digits(ring.turn(labelling.lift(np.eye(blocks[0].dim, dtype=np.int64))))
    return BlockMatrix(turned.astype(np.float64), fine.dim)


def in_one_frame(fine: Lattice, coarse: Lattice) -> tuple[Lattice, Lattice]:
    """Return copies of both lattices with square generators, in the coordinates of ``full_rank(fine)``."""
    if fine.dim != coarse.dim or fine.rank != coarse.rank:
        sizes = [
            f"dimension {x.rank}" + f" in {x.dim} coordinates" * (x.rank < x.dim) for x in (fine, coarse)
        ]
        raise ValueError(
            f"{fine.name} has {sizes[0]} and {coarse.name} has {sizes[1]}, but a nested pair needs equal "
            "dimensions; repeat the shorter one, as in E8^3"
        )
    if fine.rank == fine.dim:
        return fine, coarse
    inner, outer = common_blocks(fine, coarse)
    block, copies = factors_of(inner)
    frame, basis = np.kron(np.eye(copies), backend_of(block).frame), backend_of(outer).short_basis
    if np.abs(basis - basis @ frame.T @ frame).max() > 1e-9 * np.abs(basis).max():
        raise ValueError(f"{coarse.name} is not nested in {fine.name}: they span different subspaces")
    return full_rank(fine), repeated(framed(outer, frame), coarse.dim // outer.dim, coarse.name)


def is_integral(coordinates: FloatArray) -> bool:
    """Whether these coordinates in a reduced basis are whole numbers, to within rounding."""
    return bool(np.abs(coordinates - np.rint(coordinates)).max() <= 1e-7)


def _label_block(fine: Lattice, coarse: Lattice) -> tuple[IntArray, FloatArray, FloatArray, FloatArray]:
    """``(moduli, points, labels, cell)`` for one block of the pair; a product repeats them.

    ``digits @ points`` is a fine point, ``rint(point @ labels) % moduli`` gives its digits back, and the
    rows of ``cell`` are a basis of the coarse lattice.
    """
    basis, cell = (backend_of(block).short_basis for block in common_blocks(fine, coarse))
    inverse = np.linalg.inv(basis)
    coordinates, pair = cell @ inverse, f"{fine.name}/{coarse.name}"
    too_large = ValueError(
        f"{pair} needs a digit modulus above {MAX_MODULUS}; choose a denser coarse lattice"
    )
    if np.abs(coordinates).max() > 2.0**40:
        raise too_large
    if not is_integral(coordinates):
        if backend_of(coarse).cell_side < backend_of(fine).cell_side * (1 - 1e-9):
            cause = "it is the denser of the two; the fine lattice comes first"
        else:
            row = np.abs(coordinates - np.rint(coordinates)).max(axis=1).argmax()
            shown = ", ".join(f"{v + 0.0:.6g}" for v in cell[row, :8]) + ", ..." * (len(cell) > 8)
            cause = (
                f"its vector ({shown}) is not in the fine lattice; "
                "nested(fine, q, shaping=...) finds a scale that fits"
            )
        raise ValueError(f"{coarse.name} is not nested in {fine.name}: {cause}")
    relations = np.rint(coordinates).astype(np.int64)
    q = int(relations[0, 0])
    if 1 < q <= MAX_MODULUS and np.array_equal(relations, np.diag(np.full(len(cell), q))):
        return np.full(len(cell), q), basis, inverse, cell
    back = np.linalg.inv(relations)
    exponent = common_denominator(back, MAX_MODULUS)
    if exponent is None or not _is_exponent(exponent, back, relations):
        raise too_large
    if exponent == 1:
        raise ValueError(f"{pair} has one codeword only, as the two lattices are equal; scale the coarse one")
    moduli, labels, points = smith_form(relations, exponent)
    points = points - np.rint(points @ back).astype(np.int64) @ relations  # into the coarse cell
    return moduli, points @ basis, inverse @ labels, cell


def _is_exponent(exponent: int, back: FloatArray, relations: IntArray) -> bool:
    """Check in integer arithmetic that ``exponent`` times each fine basis vector is a coarse point."""
    product = np.rint(exponent * back).astype(np.int64) @ relations
    return np.array_equal(product, exponent * np.eye(len(back), dtype=np.int64))
