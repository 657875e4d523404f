"""Successive integer forcing: decode the equations in turn, and take each one's noise out of the next.

A decoded equation gives the exact sum a·x of the codewords, and with it the noise that was on its estimate.
The equations' noises are correlated, so that noise predicts a part of the next. What is left at step i is
L_ii², where A C Aᴴ = L Lᴴ is the Cholesky decomposition and C = (I + snr Hᴴ H)⁻¹. The best equations are a
Korkine-Zolotarev basis (Ordentlich, Erez and Nazer, "Successive integer-forcing and its sum-rate
optimality", 2013). With a permutation matrix as A, this is ordinary successive cancellation.
"""

from collections.abc import Sequence

import numpy as np

from lattice._internal import Ring, successive_minima
from lattice._kernel.arrays import FieldArray, FloatArray
from relay._core.decoding.signals import Decoding, Signals
from relay._core.modem.general import Modem
from relay._core.norms import norms
from relay._core.receivers import Receiver, mmse_factors, receiver_from
from relay._core.records import Delivery
from relay._decoders.integer_forcing import IntegerForcing, each_user_alone, solved


def _lower(rows: FieldArray) -> tuple[FieldArray, FieldArray]:
    """Return L and Q with ``rows = L Q``, where L is lower triangular and Q has orthonormal rows."""
    q, r = np.linalg.qr(rows.swapaxes(1, 2))
    return r.swapaxes(1, 2), q.swapaxes(1, 2)


def put_first(basis: FieldArray, x: FieldArray, ring: Ring) -> None:
    """Change each basis so that ``x @ basis`` is a multiple of its first row, by Euclid's algorithm on x."""
    x = x.copy()
    for j in reversed(range(1, x.shape[1])):
        while len(rows := np.flatnonzero(np.abs(x[:, j]) > 0.5)):
            quotient = ring.nearest(x[rows, j - 1] / x[rows, j]).astype(x.dtype)
            x[rows, j - 1], x[rows, j] = x[rows, j], x[rows, j - 1] - quotient * x[rows, j]
            upper, lower = basis[rows, j - 1], basis[rows, j]
            basis[rows, j - 1], basis[rows, j] = lower + quotient[:, None] * upper, upper


def korkine_zolotarev(basis: FieldArray, root: FieldArray, ring: Ring) -> FieldArray:
    """Reduce a basis of equations, so that each row has the least noise that the rows before it leave.

    The noise of an equation a is |a root|².
    """
    basis = basis.copy()
    for i in range(basis.shape[1]):
        lower = _lower(basis @ root)[0]
        if i + 1 < basis.shape[1]:
            put_first(basis[:, i:], successive_minima(lower[:, i:, i:], 1, ring.generator, 1)[:, 0], ring)
        for j in reversed(range(i)):  # this leaves the noise as it is, and keeps the coefficients small
            lower = _lower(basis @ root)[0]
            basis[:, i] -= (
                ring.nearest(lower[:, i, j] / lower[:, j, j]).astype(basis.dtype)[:, None] * basis[:, j]
            )
    return basis


def points_in_turn(
    modem: Modem,
    receivers: Sequence[Receiver],
    heard: Sequence[FloatArray],
    dithers: Sequence[FloatArray],
    bins: Sequence[tuple[FieldArray, int] | None],
) -> list[FloatArray]:
    """Decode each equation's fine point, within its bin if it has one. Each sum is a signal for the next."""
    points: list[FloatArray] = []
    signals = list(heard)
    for receiver, in_bin in zip(receivers, bins, strict=True):
        points.append(modem.compute_point(receiver, signals, dithers, in_bin))
        signals.append(modem.real_sum(points[-1], receiver.equation, dithers))
    return points


class Successive(IntegerForcing):
    is_uncorrelated = True

    def noises(self, amplitudes: FieldArray, ring: Ring) -> tuple[FloatArray, FieldArray]:
        root = mmse_factors(amplitudes)[1]
        equations = korkine_zolotarev(each_user_alone(amplitudes, ring), root, ring)
        return norms(np.diagonal(_lower(equations @ root)[0], axis1=1, axis2=2)), equations

    def receivers(self, signals: Signals, equations: FieldArray) -> list[Receiver]:
        for_signals, root = mmse_factors(signals.amplitudes)
        lower, orthonormal = _lower(equations @ root)
        diagonal = np.diagonal(lower, axis1=1, axis2=2)
        errors = diagonal[:, :, None] * orthonormal  # what is left of each equation's noise
        of_sums = -diagonal[:, :, None] * np.linalg.inv(lower)
        scaling = np.concatenate([signals.for_y(errors @ for_signals), of_sums], axis=2)
        receivers = receiver_from(equations, scaling, norms(diagonal), errors @ root.conj().swapaxes(1, 2))
        heard = signals.gains.shape[1]
        return [one._replace(scaling=one.scaling[:, : heard + i].copy()) for i, one in enumerate(receivers)]

    def decode(
        self,
        modem: Modem,
        decoding: Decoding,
        receivers: Sequence[Receiver],
        heard: Sequence[FloatArray],
        dithers: Sequence[FloatArray],
    ) -> Delivery:
        points = points_in_turn(modem, receivers, heard, dithers, [None] * len(receivers))
        return solved(modem, receivers, list(map(modem.digits, points)))


DECODER = Successive()
