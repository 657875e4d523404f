"""Arithmetic on signals. A frame is a row; coefficients have a row for each frame, or one for all."""

import numpy as np

from lattice._kernel.arrays import BoolArray, FloatArray
from lattice._kernel.jit import kernel

#: The weights that subtract one signal from another.
DIFFERENCE = np.array([[1.0, -1.0]])


@kernel
def _weighted_sum(weights: FloatArray, signals: tuple[FloatArray, ...], out: FloatArray) -> None:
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


def weighted_sum(weights: FloatArray, *signals: FloatArray) -> FloatArray:
    """``sum_i weights[:, i] * signals[i]``, for dense signals."""
    assert weights.shape[1] == len(signals)
    if len(signals) > 4:
        return weighted_sum(weights[:, :4], *signals[:4]) + weighted_sum(weights[:, 4:], *signals[4:])
    out, rows = np.empty(signals[0].shape), len(weights)
    _weighted_sum(weights, tuple([signal.reshape(rows, -1) for signal in signals]), out.reshape(rows, -1))
    return out


@kernel
def apart(x: FloatArray, y: FloatArray, tolerance: float) -> BoolArray:
    """The frames in which some coordinates are more than ``tolerance`` apart."""
    wrong = np.empty(len(x), np.bool_)
    for row in range(len(x)):
        count = 0
        for j in range(x.shape[1]):
            count += abs(x[row, j] - y[row, j]) > tolerance
        wrong[row] = count != 0
    return wrong
