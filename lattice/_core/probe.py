"""Identifying a user's quantizer by its output on seeded test points.

A name and a basis are not enough, because one lattice can have many different quantizers.
"""

import hashlib
import math
from typing import NamedTuple

import numpy as np

from lattice._algebra.closest_point import Tree
from lattice._algebra.reduction import block_reduce, lll
from lattice._core.backend import Backend
from lattice._kernel.arrays import FloatArray

# Changing any of the next four constants changes the names under which results are stored.
_VNRS_DB = (-6.0, 0.0, 3.0)  # from nearly uniform over a cell to the noise that a decoder meets
_VALUES = 1 << 14  # coordinates tested at each VNR, in 16 to 1024 points
_LARGEST_SEARCHED_RANK = 40  # above it the exact search takes too long
_LARGEST_CONDITION = 1e9  # above it, floats are too coarse for the exact search

_SAME_POINT = 1e-3  # a tolerance, in cell sides, that allows for a float32 quantizer


class Verdict(NamedTuple):
    """What the probes showed.

    Attributes:
        nearest: whether every answer was the nearest point; None if the search is not feasible.
        digest: a checksum of the answers.
    """

    nearest: bool | None
    digest: str


def probe(backend: Backend) -> Verdict:
    """Quantize and decode lattice points in noise, and compare with the exact search."""
    lattice, side = backend.owner, backend.cell_side
    basis, count = lattice.generator, min(max(16, _VALUES // lattice.dim), 1024)
    inverse, search = np.linalg.pinv(basis), _exact_search(basis)
    rng = np.random.RandomState(0)  # NumPy keeps the legacy generator's stream fixed
    nearest, digest = True, hashlib.sha256()
    for vnr_db in _VNRS_DB:
        variance = side**2 / (2 * math.pi * math.e * 10 ** (vnr_db / 10))
        noise = math.sqrt(variance) * rng.standard_normal((count, lattice.dim))
        heard = (rng.randint(-8, 8, (count, backend.rank), np.int64) + noise @ inverse) @ basis
        quantized = heard - lattice.mod(heard.copy())
        decoded, stalled = backend.decode(heard.copy(), variance)
        for points in (quantized, decoded):
            digest.update(_rounded(points @ inverse))
        if stalled is not None and stalled.any():
            digest.update(stalled.tobytes())
            nearest = False
        if search is not None:
            closest = np.empty_like(heard)
            search.closest(heard, closest)
            misses = np.abs(np.stack([quantized, decoded]) - closest)
            nearest = nearest and bool(misses.max() <= _SAME_POINT * side)
    return Verdict(None if search is None else nearest, digest.hexdigest()[:32])


def _rounded(coordinates: FloatArray) -> bytes:
    """Return bytes to hash, rounded because machines differ in the last digits, and with −0 turned into 0."""
    return (np.rint(64 * coordinates) + 0.0).astype("<f8").tobytes()


def _exact_search(basis: FloatArray) -> Tree | None:
    if len(basis) > _LARGEST_SEARCHED_RANK or np.linalg.cond(basis) > _LARGEST_CONDITION:
        return None
    for reduction in (lll, block_reduce):
        basis = reduction(np.array(basis)) @ basis
    return Tree(basis)
