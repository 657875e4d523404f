"""Vectorised NumPy quantizers, as baselines (Conway and Sloane, chapter 20). Vectors are rows."""

import numpy as np

from lattice._kernel.arrays import FloatArray


def nearest_checkerboard(x: FloatArray) -> FloatArray:
    """D_n: round, and where the sum is odd round the worst coordinate the other way."""
    points = np.rint(x)
    error = x - points
    rows, worst = np.arange(len(x)), np.abs(error).argmax(axis=1)
    points[rows, worst] += np.copysign(points.sum(axis=1) % 2, error[rows, worst])
    return points


def _nearer(x: FloatArray, first: FloatArray, second: FloatArray) -> FloatArray:
    a, b = x - first, x - second
    return np.where((np.einsum("ij,ij->i", a, a) <= np.einsum("ij,ij->i", b, b))[:, None], first, second)


def nearest_checkerboard_dual(x: FloatArray) -> FloatArray:
    """D_n*: the nearer of an integer and a half-integer vector."""
    return _nearer(x, np.rint(x), np.floor(x) + 0.5)


def nearest_e8(x: FloatArray) -> FloatArray:
    """E8: the nearer of a point of D8 and a point of D8 + 1/2. ``x`` has shape ``(..., 8)``."""
    rows = x.reshape(-1, 8)
    return _nearer(rows, nearest_checkerboard(rows), nearest_checkerboard(rows - 0.5) + 0.5).reshape(x.shape)


def nearest_simplex(x: FloatArray) -> FloatArray:
    """A_n, in n + 1 coordinates with sum 0: round, and move back the worst until the sum is 0."""
    points = np.rint(x)
    excess = points.sum(axis=1, keepdims=True)
    ranks = np.argsort(np.argsort((x - points) * np.sign(excess), axis=1), axis=1)
    return points - np.sign(excess) * (ranks < np.abs(excess))


_REED_MULLER = np.array([[((j & k).bit_count() + (k >> 4)) % 2 for j in range(16)] for k in range(32)])


def nearest_bw16(x: FloatArray) -> FloatArray:
    """BW16 with minimum squared norm 2: the nearest of the 32 cosets D16 + c/2, c in RM(1, 4)."""
    best = nearest_checkerboard(x)
    for offset in _REED_MULLER[1:] / 2:
        best = _nearer(x, best, nearest_checkerboard(x - offset) + offset)
    return best
