"""Joint decoding: find the closest point of all users' lattices together.

The decoder minimises |y − H x|² + |x|²/snr over all users' lattice points at once. That is the distance from
the MMSE estimate in the metric C⁻¹ = I + snr Hᴴ H. The search is exact. A product of blocks is searched block
by block. At infinite dimension the rate is the symmetric capacity.

With one lattice for all users, users with nearly commensurate gains could trade a lattice vector unnoticed,
and little would be gained over successive decoding. So each user after the first sends a fixed, seeded
rotation of every block. No equation can then be decoded.
"""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lattice import NestedCode
from lattice._internal import Ring, closest_in_each, codebook_of, factors_of
from lattice._kernel.arrays import FieldArray, FloatArray, IntArray
from relay._core.decoding.mmse import mmse_factors
from relay._core.decoding.signals import Decoding, Signals
from relay._core.modem.general import Modem
from relay._core.norms import norms
from relay._core.receivers import Receiver, receiver_from
from relay._core.records import Delivery
from relay._decoders.integer_forcing import IntegerForcing, each_user_alone, solved

MOST_DIMENSIONS = 32  # of a block, for all users together


def _columns(code: NestedCode, ring: Ring) -> IntArray:
    """Return the coordinates of each group that is searched at once, shape ``(groups, size)``.

    A group is one block of the fine lattice, or two if a complex gain mixes them.
    """
    blocks = np.arange(code.dim).reshape(-1, factors_of(code.fine)[0].dim)
    if not ring.is_complex:
        return blocks
    partner = np.abs(codebook_of(code, ring).mix(np.array([[1j]]), np.eye(1, code.dim))).argmax()
    if partner > 1:  # the real parts of a codeword come first, and then the imaginary parts
        return np.hstack(np.split(blocks, 2))
    return blocks.reshape(-1, blocks.shape[1] * (1 + blocks.shape[1] % 2))


class _Groups(NamedTuple):
    """The groups of coordinates, the lattice's basis in one group, and the matrix that multiplies it by i."""

    columns: IntArray
    basis: FloatArray
    times_i: FloatArray


@functools.lru_cache(maxsize=64)
def _groups(code: NestedCode, ring: Ring) -> _Groups:
    columns, block = _columns(code, ring), factors_of(code.fine)[0]
    size = columns.shape[1]
    units = np.zeros((size, code.dim))
    units[np.arange(size), columns[0]] = 1
    turned = codebook_of(code, ring).mix(np.array([[1j]]), units) if ring.is_complex else 0 * units
    return _Groups(columns, np.kron(np.eye(size // block.dim), block.generator), turned[:, columns[0]])


@functools.lru_cache(maxsize=64)
def _rotation(code: NestedCode, ring: Ring, user: int) -> FloatArray:
    """Return the orthogonal matrix of this user. It commutes with complex gains."""
    times_i = _groups(code, ring).times_i
    # NumPy keeps the legacy generator's stream fixed, so the codebooks never change under a stored run.
    matrix = np.random.RandomState(user).standard_normal(times_i.shape) if user else np.eye(len(times_i))
    left, _, right = np.linalg.svd(matrix + times_i.T @ matrix @ times_i)
    return left @ right


class Joint(IntegerForcing):
    is_tracked = takes_any_equations = False

    def fits(self, code: NestedCode, ring: Ring, users: int) -> bool:
        """Whether the search is small enough."""
        return users * _columns(code, ring).shape[1] <= MOST_DIMENSIONS

    def noises(self, amplitudes: FieldArray, ring: Ring) -> tuple[FloatArray, FieldArray]:
        """A set of n users can be confused as if in the noise det(I + snr Hᴴ H)^(−1/n) of their own gains."""
        users = amplitudes.shape[2]
        noises = []
        for size in range(1, users + 1):
            for some in itertools.combinations(range(users), size):
                root = mmse_factors(amplitudes[:, :, some])[1]
                noises.append(norms(np.diagonal(root, axis1=1, axis2=2)).prod(axis=1) ** (1 / size))
        return np.sort(np.transpose(noises), axis=1)[:, -users:], each_user_alone(amplitudes, ring)

    def receivers(self, signals: Signals, equations: FieldArray) -> list[Receiver]:
        """These receivers decode nothing. Their noises are the largest of ``noises``, for choosing codes."""
        noises = self.noises(signals.amplitudes, Ring.named(None, False))[0]
        return receiver_from(equations, 0.0 * equations, noises, 0.0 * equations)

    def as_sent(self, modem: Modem, user: int, signal: FloatArray, back: bool) -> FloatArray:
        if not user:
            return signal
        ring = Ring.named(None, modem.is_complex)
        columns, rotation = _groups(modem.code, ring).columns, _rotation(modem.code, ring, user)
        rotated = np.empty_like(signal)
        rotated[:, columns] = signal[:, columns] @ (rotation.T if back else rotation)
        return rotated

    def decode(
        self,
        modem: Modem,
        decoding: Decoding,
        receivers: Sequence[Receiver],
        heard: Sequence[FloatArray],
        dithers: Sequence[FloatArray],
    ) -> Delivery:
        code, signals, users = modem.code, decoding.signals, len(dithers)
        ring = Ring.named(None, modem.is_complex)
        columns, basis, times_i = _groups(code, ring)
        # With T = B⁻¹, the metric is |F W y − T x̃|² plus a constant, and x̃ = (v − u) / √power, rotated.
        for_signals, root = mmse_factors(signals.amplitudes)
        metric = np.linalg.inv(root)
        weights = np.concatenate(
            [signals.for_y(for_signals) * np.sqrt(code.power / signals.snr), metric], axis=2
        )
        terms = [*heard, *(self.as_sent(modem, user, dither, False) for user, dither in enumerate(dithers))]
        targets = np.concatenate(
            [modem.mix(weights[:, i].copy(), *terms)[:, columns] for i in range(users)], axis=2
        )

        rotated = np.array([basis @ _rotation(code, ring, user) for user in range(users)])
        bases = np.einsum("fji,iab->fiajb", metric.real, rotated)
        if ring.is_complex:
            bases += np.einsum("fji,iab->fiajb", metric.imag, rotated @ times_i)
        size = targets.shape[2]
        integers = closest_in_each(bases.reshape(-1, size, size), targets.reshape(len(bases), -1, size))

        points = np.empty((users, modem.frames, code.dim))
        points[:, :, columns] = np.moveaxis(
            integers.reshape(modem.frames, len(columns), users, -1) @ basis, 2, 0
        )
        return solved(modem, receivers, list(map(modem.digits, points)))


DECODER = Joint()
