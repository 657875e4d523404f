"""The MMSE estimate of any number of users' codewords from any number of signals, for each frame."""

import numpy as np

from lattice._kernel.arrays import FieldArray, FloatArray
from lattice._kernel.jit import kernel
from relay._core.norms import norm


@kernel
def orthogonalized(rows: FieldArray) -> tuple[FieldArray, FloatArray, FieldArray]:
    """Take out of each row its part along the rows before it, in each frame (the Gram-Schmidt process).

    Returns the new rows, their squared lengths, and the lower triangular matrix with a diagonal of ones that
    makes them from the old rows. On such small matrices this is many times as fast as NumPy's QR.
    """
    frames, count, size = rows.shape
    new, squares = rows.copy(), np.zeros((frames, count))
    steps = np.zeros((frames, count, count), rows.dtype)
    for f in range(frames):
        for i in range(count):
            steps[f, i, i] = 1
            for _ in range(2):  # the first pass loses digits, if the rows are nearly parallel
                for j in range(i):
                    along = 0 * new[f, i, 0]
                    for c in range(size):
                        along += new[f, i, c] * np.conj(new[f, j, c])
                    along *= 1 / squares[f, j]
                    for c in range(size):
                        new[f, i, c] -= along * new[f, j, c]
                    for c in range(j + 1):
                        steps[f, i, c] -= along * steps[f, j, c]
            for c in range(size):
                squares[f, i] += norm(new[f, i, c])
    return new, squares, steps


@kernel
def product(left: FieldArray, right: FieldArray) -> FieldArray:
    """Return ``left @ right`` for each frame, in the type of ``right``.

    NumPy is slow on such small matrices.
    """
    out = np.zeros((len(right), left.shape[1], right.shape[2]), right.dtype)
    for f in range(len(right)):
        for i in range(left.shape[1]):
            for c in range(right.shape[2]):
                for j in range(left.shape[2]):
                    out[f, i, c] += left[f, i, j] * right[f, j, c]
    return out


def mmse_factors(amplitudes: FieldArray) -> tuple[FieldArray, FieldArray]:
    """Matrices F and B for the gains H over unit noise, with B Bᴴ = (I + Hᴴ H)⁻¹.

    The equation a has the effective noise |a B|², and the MMSE factors a B F. Orthonormal columns that span
    H stacked on I give both, whereas forming I + Hᴴ H would lose half of the digits.
    """
    frames, signals, users = amplitudes.shape
    columns = np.zeros((frames, users, signals + users), np.result_type(amplitudes, 1.0))
    columns[:, :, :signals] = amplitudes.swapaxes(1, 2)
    for user in range(users):
        columns[:, user, signals + user] = 1
    columns, squares, _ = orthogonalized(columns)
    columns /= np.sqrt(squares)[:, :, None]
    return columns[:, :, :signals].conj(), columns[:, :, signals:].swapaxes(1, 2)
