"""Arithmetic on signals. A frame is a row; coefficients have a row for each frame, or one for all."""

import numpy as np

from lattice._kernel.arrays import BoolArray, FieldArray, FloatArray
from lattice._kernel.jit import kernel


@kernel
def _weighted_sum(weights: FieldArray, signals: tuple[FieldArray, ...], out: FieldArray) -> None:
    terms = len(signals)  # known to the compiler, which drops the terms that are not there
    for row in range(len(out)):
        w, target = weights[row], out[row]
        a, b, c, d = w[0], w[1 % terms], w[2 % terms], w[3 % terms]
        p, q, r, s = (
            signals[0][row],
            signals[1 % terms][row],
            signals[2 % terms][row],
            signals[3 % terms][row],
        )
        for j in range(len(target)):
            total = a * p[j]
            if terms > 1:
                total += b * q[j]
            if terms > 2:
                total += c * r[j]
            if terms > 3:
                total += d * s[j]
            target[j] = total


def weighted_sum(weights: FieldArray, *signals: FloatArray) -> FloatArray:
    """``sum_i weights[:, i] * signals[i]``, for dense signals. Complex weights act on coordinate pairs."""
    assert weights.shape[1] == len(signals)
    if len(signals) > 4:
        return weighted_sum(weights[:, :4], *signals[:4]) + weighted_sum(weights[:, 4:], *signals[4:])
    out, rows = np.empty(signals[0].shape), len(weights)
    target, *terms = (array.reshape(rows, -1).view(weights.dtype) for array in (out, *signals))
    _weighted_sum(weights, tuple(terms), target)
    return out


def halves_times_i(x: FieldArray) -> FieldArray:
    """Multiply each row by i. A row's first half holds the real parts, and its second the imaginary parts."""
    half = x.shape[1] // 2
    return np.concatenate([-x[:, half:], x[:, :half]], axis=1)


def weighted_sum_of_halves(weights: FieldArray, *signals: FloatArray) -> FloatArray:
    """Return ``sum_i weights[:, i] * signals[i]`` for rows of real parts followed by imaginary parts."""
    total = weighted_sum(weights.real.copy(), *signals)
    if weights.dtype.kind == "c":
        total += halves_times_i(weighted_sum(weights.imag.copy(), *signals))
    return total


@kernel
def apart(x: FloatArray, y: FloatArray, tolerance: float) -> BoolArray:
    """Flag the frames in which ``x`` and ``y`` differ by more than ``tolerance`` in some coordinate."""
    wrong = np.empty(len(x), np.bool_)
    for row in range(len(x)):
        count = 0
        for j in range(x.shape[1]):
            count += abs(x[row, j] - y[row, j]) > tolerance
        wrong[row] = count != 0
    return wrong
