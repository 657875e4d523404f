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
from relay._core.decoding.mmse import mmse_factors, orthogonalized, product
from relay._core.decoding.signals import Decoding, Signals
from relay._core.modem.general import Modem
from relay._core.norms import norms
from relay._core.receivers import Receiver, receiver_from
from relay._core.records import Delivery
from relay._core.setup import Setup
from relay._decoders.integer_forcing import IntegerForcing, each_user_alone, solved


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
    basis, users = basis.copy(), basis.shape[1]
    for i in range(users):
        rows = product(basis, root)
        left, squares, _ = orthogonalized(rows)
        if i + 1 < users:
            along = rows @ left.conj().swapaxes(1, 2) / squares[:, None, :]  # each row, in terms of ``left``
            projected = along[:, i:, i:] * np.sqrt(squares[:, None, i:])
            put_first(basis[:, i:], successive_minima(projected, 1, ring.generator, 1)[:, 0], ring)
        for j in reversed(range(i)):  # this leaves the noise as it is, and keeps the coefficients small
            share = (product(basis[:, i : i + 1].copy(), root)[:, 0] * left[:, j].conj()).sum(
                axis=1
            ) / squares[:, j]
            basis[:, i] -= ring.nearest(share).astype(basis.dtype)[:, None] * basis[:, j]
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
    def noises(self, amplitudes: FieldArray, ring: Ring) -> tuple[FloatArray, FieldArray]:
        root = mmse_factors(amplitudes)[1]
        equations = korkine_zolotarev(each_user_alone(amplitudes, ring), root, ring)
        return orthogonalized(product(equations, root))[1], equations

    def receivers(self, signals: Signals, equations: FieldArray) -> list[Receiver]:
        for_signals, root = mmse_factors(signals.amplitudes)
        errors, noises, steps = orthogonalized(product(equations, root))  # what is left of each noise
        scaling = np.concatenate([signals.for_y(product(errors, for_signals)), -steps], axis=2)
        receivers = receiver_from(equations, scaling, noises, product(errors, root.conj().swapaxes(1, 2)))
        heard = signals.gains.shape[1]
        return [one._replace(scaling=one.scaling[:, : heard + i].copy()) for i, one in enumerate(receivers)]

    def plan(
        self, setup: Setup, node: str, signals: Signals, equations: FieldArray
    ) -> tuple[list[Receiver], Decoding]:
        """Prepare to decode every message. Of the first two equations, the less noisy one goes first."""
        receivers, decoding = super().plan(setup, node, signals, equations)
        first, second = receivers[:2]
        is_better = second.noise + norms(second.scaling[:, -1]) * first.noise < (1 - 1e-9) * first.noise
        if is_better.any():
            swapped = equations[:, [1, 0, *range(2, equations.shape[1])]]
            receivers = self.receivers(signals, np.where(is_better[:, None, None], swapped, equations))
        return receivers, decoding._replace(is_uncorrelated=True)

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
