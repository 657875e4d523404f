"""Coordinate pairs as complex numbers. Multiplying by 1 + i sends (x, y) to (x − y, x + y).

That turns each pair by 45° and scales it by √2. The Leech and Barnes-Wall lattices use it in place of a plain
factor √2, so that their points are exact in floats. A decoder rotates to the textbook coordinates, finds its
point there, and rotates back.
"""

import numpy as np

from lattice._kernel.arrays import FloatArray
from lattice._kernel.jit import inline
from lattice._kernel.simd import Lanes, fma, rint


def unrotated(rows: FloatArray) -> FloatArray:
    """Each pair divided by 1 + i, which halves squared norms."""
    pairs = np.ascontiguousarray(rows, np.float64).view(np.complex128)
    return (pairs * (0.5 - 0.5j)).view(np.float64) + 0.0


def barnes_wall_basis(n: int) -> FloatArray:
    """Minimal vectors, of squared norm n/2, that span BW(n) = {(u, u + (1 + i) v): u, v in BW(n/2)}."""
    basis = np.array([[1], [1j]])
    while len(basis) < n:
        basis = np.kron([[1, 1], [0, 1 + 1j]], basis)
    return basis.view(np.float64) + 0.0


@inline
def rotate_pair(x: Lanes, y: Lanes) -> tuple[Lanes, Lanes]:
    """Multiply the pair by (1 + i)/2, after reducing it modulo 2 so that large values lose no digits."""
    a, b = x * 0.5 - rint(x * 0.5), y * 0.5 - rint(y * 0.5)
    return a - b, a + b


@inline
def restore_pair(x: Lanes, y: Lanes, a: Lanes, b: Lanes) -> tuple[Lanes, Lanes]:
    """Take the point (a, b), found near ``rotate_pair(x, y)``, back to the neighbourhood of (x, y)."""
    return fma(rint(x * 0.5), 2.0, b + a), fma(rint(y * 0.5), 2.0, b - a)
