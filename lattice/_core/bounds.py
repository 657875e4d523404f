"""Bounds on the frame error probability of nearest-point decoding on the Gaussian channel.

VNR = volume^(2/n) / (2 pi e sigma²), so 0 dB is the Poltyrev limit.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from lattice._core.backend import MAX_DIM
from lattice._core.base import Lattice, backend_of
from lattice._core.registry import as_lattice
from lattice._kernel.arrays import FloatArray, as_integer
from lattice._kernel.checks import check_kind


def _from_db(vnr_db: ArrayLike) -> FloatArray:
    check_kind(vnr_db, "vnr_db")
    array = np.asarray(vnr_db)
    if array.dtype.kind not in "fiu":
        raise TypeError(f"vnr_db must be real numbers, not {vnr_db!r:.60}")
    if np.isnan(array).any():
        raise ValueError("vnr_db must be numbers, not NaN")
    # At ±1000 dB both bounds are already 0 or 1.
    return 10 ** (np.clip(array.astype(np.float64), -1000, 1000) / 10)


def sphere_bound(dim: int, vnr_db: ArrayLike) -> FloatArray:
    """Return a lower bound on the frame error probability of every lattice of this dimension.

    The result has the shape of ``vnr_db``. It is the probability that Gaussian noise leaves a ball with the
    volume of a cell: ``Q(n/2, e VNR Γ(n/2 + 1)^(2/n))``, where Q is the regularized upper incomplete gamma
    function (Tarokh, Vardy and Zeger, "Universal bound on the performance of lattice codes", 1999).

    Args:
        dim: the dimension n.
        vnr_db: the volume-to-noise ratio ``volume^(2/n) / (2 pi e sigma²)`` in dB; a number or any array.

    >>> f"{sphere_bound(8, 4.917):.1e}"
    '1.0e-05'
    """
    from scipy.special import gammaincc

    half = as_integer(dim, "the dimension", 1, MAX_DIM) / 2
    return gammaincc(half, _from_db(vnr_db) * math.exp(1 + math.lgamma(half + 1) / half))


def union_bound(lattice: str | Lattice, vnr_db: ArrayLike) -> FloatArray:
    """Return the union bound on the frame error probability, truncated to the first few shells.

    The result has the shape of ``vnr_db``. It is ``p = min(1, sum of count Q(sqrt(norm) / (2
    sigma)))`` for one block, and ``1 − (1 − p)^k`` for a product of k blocks. It is a strict upper bound only
    if those shells hold every facet of the Voronoi cell, as for Z^n, A_n, D_n, E8 and Leech; otherwise it is
    an estimate that tightens as the VNR grows. Raises ``ValueError`` if the shortest vectors are unknown and
    too slow to find, as for LDLC. See Conway and Sloane, "Sphere Packings, Lattices and Groups", chapter 3.

    Args:
        lattice: a lattice or its name.
        vnr_db: the volume-to-noise ratio ``volume^(2/n) / (2 pi e sigma²)`` in dB; a number or any array.

    >>> f"{union_bound('E8', 5.268):.1e}"
    '1.0e-05'
    """
    from scipy.special import erfc

    block, copies = backend_of(as_lattice(lattice)).factors
    vnr = _from_db(vnr_db)
    total = np.zeros_like(vnr)
    for norm, count in block.shells:
        total = total + count / 2 * erfc(np.sqrt(vnr * (math.pi * math.e / 4 * norm / block.cell_side**2)))
    with np.errstate(divide="ignore"):
        return 0.0 - np.expm1(copies * np.log1p(-np.minimum(total, 1.0)))
