"""The linear MMSE decoder: each user is decoded alone, and the others count as noise.

This is integer forcing with the identity matrix as its equations. User i is left in the noise C_ii, where
C = (I + snr Hᴴ H)⁻¹.
"""

from lattice._internal import Ring
from lattice._kernel.arrays import FieldArray, FloatArray
from relay._core.decoding.mmse import mmse_factors
from relay._core.norms import norms
from relay._decoders.integer_forcing import IntegerForcing, each_user_alone


class Mmse(IntegerForcing):
    takes_any_equations = False

    def noises(self, amplitudes: FieldArray, ring: Ring) -> tuple[FloatArray, FieldArray]:
        return norms(mmse_factors(amplitudes)[1]).sum(axis=2), each_user_alone(amplitudes, ring)


DECODER = Mmse()
