"""Making rotated and re-expressed copies of a lattice, and taking a scaled copy apart."""

from lattice._core.base import Derived, Lattice, backend_of, factors_of, repeated
from lattice._core.similar import Framed, Rotated, Scaled, prefixed
from lattice._kernel.arrays import FloatArray


def rotated(lattice: Lattice, factor: float = 1.0) -> Lattice:
    """``factor`` times R times a lattice of even dimension; R alone scales it by sqrt 2."""
    block, copies = factors_of(lattice)
    if block.dim % 2:
        block, copies = repeated(block, 2), copies // 2
    copy = Derived(prefixed(block.name, factor, "R"), block.dim, Rotated, block, float(factor))
    return repeated(copy, copies, prefixed(lattice.name, factor, "R"))


def framed(lattice: Lattice, frame: FloatArray) -> Lattice:
    """The lattice in the coordinates of ``frame``, whose rows are an orthonormal basis of its span."""
    return Derived(lattice.name, len(frame), Framed, lattice, frame)


def full_rank(lattice: Lattice) -> Lattice:
    """The lattice if its generator is square; else an isometric copy with ``dim == rank``."""
    if lattice.rank == lattice.dim:
        return lattice
    block, copies = factors_of(lattice)
    return repeated(framed(block, backend_of(block).frame), copies, lattice.name)


def unscaled(lattice: Lattice) -> tuple[Lattice, float]:
    """``(other, c)`` such that the lattice is c times the other; a caller can fold c into its sums."""
    backend = backend_of(lattice)
    block, copies = backend.factors
    if not isinstance(block, Scaled):
        return lattice, 1.0
    if "unscaled" not in backend.memo:
        backend.memo["unscaled"] = repeated(block.base.owner, copies), block.ratio
    return backend.memo["unscaled"]
