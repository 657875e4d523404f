"""Making rotated and re-expressed copies of a lattice, and taking a scaled copy apart."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from lattice._core.base import Derived, Lattice, backend_of, factors_of, repeated, scaled
from lattice._core.derived import Framed, Scaled


def rotated(lattice: Lattice, factor: float = 1.0) -> Lattice:
    """Return ``factor`` R L for a lattice L of even dimension, where R is (x, y) → (x − y, x + y)."""
    return scaled(lattice, factor, rotate=True)


def framed(lattice: Lattice, frame: ArrayLike) -> Lattice:
    """The lattice in the coordinates of ``frame``, whose rows are an orthonormal basis of its span."""
    axes = np.asarray(frame, np.float64)
    return Derived(lattice.name, len(axes), Framed, lattice, axes)


def full_rank(lattice: Lattice) -> Lattice:
    """The lattice if its generator is square; else an isometric copy with ``dim == rank``."""
    if lattice.rank == lattice.dim:
        return lattice
    block, copies = factors_of(lattice)
    return repeated(framed(block, backend_of(block).frame), copies, lattice.name)


def unscaled(lattice: Lattice) -> tuple[Lattice, float]:
    """Return ``(other, c)`` with lattice = c × other, so that a caller can merge c into its own weights."""
    backend = backend_of(lattice)
    block, copies = backend.factors
    if not isinstance(block, Scaled):
        return lattice, 1.0
    if "unscaled" not in backend.memo:
        backend.memo["unscaled"] = repeated(block.base.owner, copies), block.ratio
    return backend.memo["unscaled"]


#: The functions that make one lattice from another, under their names in a backend's ``recipe``.
COPIES: dict[str, Callable[..., Lattice]] = {
    "dual": lambda lattice: lattice.dual(),
    "scaled": lambda lattice, factor: lattice.scaled(factor),
    "rotated": rotated,
    "repeated": repeated,
    "framed": framed,
    "full_rank": full_rank,
}
