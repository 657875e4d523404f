"""Nested LDLC codes."""

from typing import Any, cast

import numpy as np

from lattice._codes.nested import NestedCode
from lattice._core.base import Lattice, backend_of
from lattice._families.ldlc.matrix import MAX_SHAPED_DIM
from lattice._families.ldlc.shaping import Levels, shaping
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray, check_range


class LevelLabelling:
    """Labels the fine point b G with the digits ``b U⁻¹ mod m``. The module ``shaping`` defines U and m."""

    def __init__(self, levels: Levels, name: str) -> None:
        self._levels, self._fine, self._name = levels, levels.fine, name
        self.moduli = levels.moduli

    def lift(self, digits: IntArray) -> FloatArray:
        return self._levels.point(digits)

    def digits(self, points: FloatArray) -> IntArray:
        check_range(points, self._fine.tuning.limits[0], self._name)
        return self._label(self._fine.coordinates(points))

    def decode(self, y: FloatArray, variance: FloatArray | float) -> tuple[IntArray, BoolArray]:
        coordinates, stalled = self._fine.decode_coordinates(y, variance)
        return self._label(coordinates.astype(np.int64)), stalled

    def dither(self, uniform: FloatArray) -> FloatArray:
        return self._levels.point(uniform * self.moduli)

    def _label(self, coordinates: IntArray) -> IntArray:
        return self._levels.to_levels(coordinates) % self.moduli


class ShapedCode(NestedCode):
    """An LDLC modulo a coarse lattice with a nesting ratio near q, or with all moduli q if ``equal``."""

    def __init__(self, fine: Lattice, q: float, equal: bool) -> None:
        if fine.dim > MAX_SHAPED_DIM:
            raise ValueError(
                f"{fine.name} is too long to shape: nested LDLC codes go up to dimension {MAX_SHAPED_DIM}; "
                "a longer LDLC runs on the plain Gaussian channel (awgn) only"
            )
        self._settings = fine, q, equal
        coarse = shaping(fine, q, equal)
        levels = cast(Levels, backend_of(coarse))
        self._assemble(fine, coarse, LevelLabelling(levels, f"{fine.name}/{coarse.name}"))

    def __reduce__(self) -> tuple[Any, ...]:
        return ShapedCode, self._settings


class ShapedCodes:
    """The code family of an LDLC."""

    def __init__(self, fine: Lattice) -> None:
        self._fine = fine

    def ratios(self, up_to: float) -> list[float]:
        return [2 ** (k / 4) for k in range(1, 65)]  # any ratio would do, but each code takes memory

    def code(self, q: float) -> NestedCode:
        return ShapedCode(self._fine, q, False)

    def equal_moduli_code(self, m: int) -> NestedCode:
        return ShapedCode(self._fine, m, True)
