"""The labelling of a nested pair: which digits belong to which coset."""

import math
from typing import NamedTuple

import numpy as np

from lattice._algebra.smith import common_denominator, smith_form
from lattice._core.base import Lattice
from lattice._core.product import repeated
from lattice._core.similar import Framed
from lattice._kernel.arrays import FloatArray, IntArray

MAX_MODULUS = 1 << 20
MAX_COMMON_BLOCK = 512


class Labelling(NamedTuple):
    """Square matrices for one block of the pair; a product repeats them.

    ``digits @ points`` is a fine point, ``rint(point @ labels) % moduli`` gives its digits back, and the
    rows of ``cell`` are a basis of the coarse lattice.
    """

    moduli: IntArray
    points: FloatArray
    labels: FloatArray
    cell: FloatArray


def common_blocks(first: Lattice, second: Lattice) -> tuple[Lattice, Lattice]:
    """The shortest equally long powers of the two lattices' blocks."""
    a, b = first._factors[0], second._factors[0]
    size = math.lcm(a.dim, b.dim)
    if size > MAX_COMMON_BLOCK and a.dim != b.dim:
        raise ValueError(
            f"{a.name} and {b.name} share a block only in {size} dimensions, and the limit is "
            f"{MAX_COMMON_BLOCK}; choose blocks whose lengths have a smaller common multiple"
        )
    return repeated(a, size // a.dim), repeated(b, size // b.dim)


def in_one_frame(fine: Lattice, coarse: Lattice) -> tuple[Lattice, Lattice]:
    """Square copies of two lattices in one space, both in the coordinates of ``fine._full_rank``."""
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
    block, copies = inner._factors
    frame, basis = np.kron(np.eye(copies), block._frame), outer._short_basis
    if np.abs(basis - basis @ frame.T @ frame).max() > 1e-9 * np.abs(basis).max():
        raise ValueError(f"{coarse.name} is not nested in {fine.name}: they span different subspaces")
    return fine._full_rank, repeated(Framed(outer, frame), coarse.dim // outer.dim, coarse.name)


def is_integral(coordinates: FloatArray) -> bool:
    """Whether these coordinates in a reduced basis are whole numbers, to within rounding."""
    return bool(np.abs(coordinates - np.rint(coordinates)).max() <= 1e-7)


def label(fine: Lattice, coarse: Lattice) -> Labelling:
    """Label the cosets of ``coarse`` in ``fine`` so that sums of points are sums of digits."""
    basis, cell = (block._short_basis for block in common_blocks(fine, coarse))
    inverse = np.linalg.inv(basis)
    coordinates, pair = cell @ inverse, f"{fine.name}/{coarse.name}"
    too_large = ValueError(
        f"{pair} needs a digit modulus above {MAX_MODULUS}; choose a denser coarse lattice"
    )
    if np.abs(coordinates).max() > 2.0**40:
        raise too_large
    if not is_integral(coordinates):
        if coarse._unit < fine._unit * (1 - 1e-9):
            cause = "it is the denser of the two; the fine lattice comes first"
        else:
            row = np.abs(coordinates - np.rint(coordinates)).max(axis=1).argmax()
            shown = ", ".join(f"{v + 0.0:.6g}" for v in cell[row, :8]) + ", ..." * (len(cell) > 8)
            cause = (
                f"its vector ({shown}) is no fine point; nested(fine, q, shaping=...) finds a scale that fits"
            )
        raise ValueError(f"{coarse.name} is not nested in {fine.name}: {cause}")
    relations = np.rint(coordinates).astype(np.int64)
    q = int(relations[0, 0])
    if 1 < q <= MAX_MODULUS and np.array_equal(relations, np.diag(np.full(len(cell), q))):
        return Labelling(np.full(len(cell), q), basis, inverse, cell)
    back = np.linalg.inv(relations)
    exponent = common_denominator(back, MAX_MODULUS)
    if exponent is None or not _annihilates(exponent, back, relations):
        raise too_large
    if exponent == 1:
        raise ValueError(f"{pair} has one codeword only, as the two lattices are equal; scale the coarse one")
    moduli, labels, points = smith_form(relations, exponent)
    points = points - np.rint(points @ back).astype(np.int64) @ relations  # into the coarse cell
    return Labelling(moduli, points @ basis, inverse @ labels, cell)


def _annihilates(exponent: int, back: FloatArray, relations: IntArray) -> bool:
    """Proof, in integers, that ``exponent`` times each fine basis vector is a coarse point."""
    product = np.rint(exponent * back).astype(np.int64) @ relations
    return np.array_equal(product, exponent * np.eye(len(back), dtype=np.int64))
