"""The digits of Z^n, or of a trellis lattice Γ, modulo sΓ, in linear time."""

import numpy as np

from lattice._codes.labelling import PointLabelling
from lattice._core.backend import Backend
from lattice._families.construction_a.backend import whole
from lattice._families.trellis.convolutional import ConvolutionalCode
from lattice._kernel.arrays import FloatArray, IntArray, check_range

_LARGEST = 2.0**46


class SyndromeLabelling(PointLabelling):
    """Labels a point by its stream a modulo s and its syndrome modulo 2s. Both are 0 exactly in sΓ.

    ``step`` is the spacing of the syndromes in the fine lattice: 1 in Z^n, and 2 in Γ. The fine lattice may
    be as long as several copies of Γ.
    """

    def __init__(self, fine: Backend, code: ConvolutionalCode, scale: int, step: int) -> None:
        self._fine, self._code, self._period = fine, code, 2 * scale
        is_syndrome, copies = np.arange(code.length) % 2 == 1, fine.owner.dim // code.length
        self._steps = np.where(is_syndrome, step, 1)
        self._sides = np.tile(np.where(is_syndrome, 2 * scale, scale), copies)
        self.moduli = self._sides // np.tile(self._steps, copies)

    def lift(self, digits: IntArray) -> FloatArray:
        given = digits.reshape(-1, self._code.length) * self._steps
        return self._code.from_syndromes(given, self._period).reshape(digits.shape).astype(np.float64)

    def digits(self, points: FloatArray) -> IntArray:
        check_range(points, _LARGEST, self._fine.owner.name)
        found = self._code.with_syndromes(whole(points).reshape(-1, self._code.length))
        return (found // self._steps).reshape(points.shape) % self.moduli

    def dither(self, uniform: FloatArray) -> FloatArray:
        return uniform * self._sides  # a box is a cell, since the basis is triangular
