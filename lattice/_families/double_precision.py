"""Support for quantizer kernels that compute in float64 only."""

import functools
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from lattice._kernel.arrays import FloatArray

#: Input limits for lattices with irrational coordinates. They keep rounding errors near 10⁻⁶ in float64, and
#: below 10⁻³ in a float32 result.
IRRATIONAL_LIMITS = (2.0**32, 2.0**14)

_L = TypeVar("_L")
_Nearest = Callable[[_L, FloatArray, FloatArray], None]


def in_float64(kernel: _Nearest[_L]) -> _Nearest[_L]:
    """Decorate a float64 ``nearest`` method so that it also takes float32, by converting both ways."""

    @functools.wraps(kernel)
    def nearest(self: _L, x: FloatArray, out: FloatArray) -> None:
        if x.dtype == np.float64:
            kernel(self, x, out)
        else:
            points = np.empty(x.shape)
            kernel(self, x.astype(np.float64), points)
            out[...] = points

    return nearest
