"""Nested LDLC codes."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lattice._codes.nested import NestedCode
from lattice._families.ldlc.matrix import MAX_SHAPED_DIM
from lattice._families.ldlc.shaping import Shaping, shaping
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray, check_range, frozen

if TYPE_CHECKING:
    from lattice._families.ldlc.low_density import LDLC


class ShapedCode(NestedCode):
    """An LDLC modulo a coarse lattice with a nesting ratio near q, or with all moduli q if ``equal``."""

    fine: "LDLC"
    coarse: Shaping

    def __init__(self, fine: "LDLC", q: float, equal: bool) -> None:
        if fine.dim > MAX_SHAPED_DIM:
            raise ValueError(
                f"{fine.name} is too long to shape: nested LDLC codes go up to dimension {MAX_SHAPED_DIM}; "
                "a longer LDLC runs on the plain Gaussian channel (awgn) only"
            )
        self._settings = fine, q, equal
        self.fine, self.coarse = fine, shaping(fine, q, equal)
        self.name, self.dim = f"{fine.name}/{self.coarse.name}", fine.dim
        self.moduli = frozen(self.coarse.moduli)

    def __reduce__(self) -> tuple[Any, ...]:
        return ShapedCode, self._settings

    def _uniform(self, m: int) -> NestedCode:
        return ShapedCode(self.fine, m, True)

    def _detect(self, y: FloatArray, variance: FloatArray | float) -> tuple[IntArray, BoolArray]:
        coordinates, stalled = self.fine._decode(y, variance)
        return self._label(coordinates.astype(np.int64)), stalled

    def _dither(self, uniform: FloatArray) -> FloatArray:
        return self.coarse.point(uniform * self.moduli)

    def _lift(self, digits: IntArray) -> FloatArray:
        return self.coarse.point(digits)

    def _digits(self, points: FloatArray) -> IntArray:
        check_range(points, self.fine._limits[0], self.name)
        return self._label(self.fine._coordinates(points))

    def _label(self, coordinates: IntArray) -> IntArray:
        return self.coarse.to_levels(coordinates) % self.moduli
