"""What the named lattices share."""

import abc

import numpy as np

from lattice._core.base import Lattice
from lattice._kernel.arrays import FloatArray

#: For irrational coordinates: rounding stays near 10⁻⁶ in float64, and below 10⁻³ in a float32 result.
IRRATIONAL_LIMITS = (2.0**32, 2.0**14)


class DoublePrecision(Lattice):
    """The kernel computes in float64: float32 input is widened, and its point is rounded back."""

    @abc.abstractmethod
    def _nearest_double(self, x: FloatArray, out: FloatArray) -> None:
        """``_nearest`` for float64 arrays."""

    def _nearest(self, x: FloatArray, out: FloatArray) -> None:
        if x.dtype == np.float64:
            self._nearest_double(x, out)
        else:
            points = np.empty(x.shape)
            self._nearest_double(x.astype(np.float64), points)
            out[...] = points
