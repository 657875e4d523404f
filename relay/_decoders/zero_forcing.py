"""Zero forcing: the pseudo-inverse of H removes the other users, and each user is decoded alone.

User i is left in the Gaussian noise [(snr Hᴴ H)⁻¹]_ii. That needs at least as many signals as users.
"""

import numpy as np

from lattice._internal import Ring
from lattice._kernel.arrays import FieldArray, FloatArray
from relay._core.decoding.signals import Signals
from relay._core.norms import norms
from relay._core.receivers import Receiver, receiver_from
from relay._decoders.integer_forcing import IntegerForcing, each_user_alone

_SINGULAR = 1e-13  # of the largest singular value
_HOPELESS = 1e4  # in more noise than this the decoder guesses, which keeps its estimates within range


def _filters(amplitudes: FieldArray) -> tuple[FieldArray, FieldArray]:
    """Return the pseudo-inverse, and the weights that it leaves on the codewords where H is singular."""
    inverse = np.linalg.pinv(amplitudes, _SINGULAR)
    return inverse, np.eye(amplitudes.shape[2]) - inverse @ amplitudes


class ZeroForcing(IntegerForcing):
    takes_any_equations = False

    def noises(self, amplitudes: FieldArray, ring: Ring) -> tuple[FloatArray, FieldArray]:
        inverse, left = _filters(amplitudes)
        is_separated = norms(left).sum(axis=2) < 1e-12
        return np.where(is_separated, norms(inverse).sum(axis=2), np.inf), each_user_alone(amplitudes, ring)

    def receivers(self, signals: Signals, equations: FieldArray) -> list[Receiver]:
        factors = equations @ _filters(signals.amplitudes)[0]
        factors *= norms(factors).sum(axis=2, keepdims=True) < _HOPELESS
        of_users = equations - factors @ signals.amplitudes
        noise = norms(factors).sum(axis=2) + norms(of_users).sum(axis=2)
        return receiver_from(equations, signals.for_y(factors), noise, of_users)


DECODER = ZeroForcing()
