"""Nested codes for a complex channel, whose codewords can be multiplied by Gaussian integers.

If both lattices are closed under multiplication by i, each pair of coordinates (x, y) is the complex number x
+ iy. Any other code is used twice: the first half of a codeword is on the real axis, and the second on the
imaginary.
"""

import functools
from typing import Any

import numpy as np

from lattice._codes.labelling import Labelling, doubled
from lattice._codes.messages import Turn
from lattice._codes.nested import NestedCode, code_identity, digit_action, labelling_of
from lattice._codes.rings import GAUSSIAN, Ring
from lattice._codes.signals import halves_times_i
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray


class _Twice:
    """Applies one labelling to each half of a row."""

    def __init__(self, one: Labelling) -> None:
        self._one, self._half = one, len(one.moduli)
        self.moduli = np.tile(one.moduli, 2)

    def lift(self, digits: IntArray) -> FloatArray:
        return self._one.lift(digits.reshape(-1, self._half)).reshape(digits.shape)

    def digits(self, points: FloatArray) -> IntArray:
        return self._one.digits(points.reshape(-1, self._half)).reshape(points.shape)

    def decode(self, y: FloatArray, variance: FloatArray | float) -> tuple[IntArray, BoolArray | None]:
        if np.size(variance) > 1:
            variance = np.repeat(variance, 2)
        digits, stalled = self._one.decode(y.reshape(-1, self._half), variance)
        return digits.reshape(y.shape), None if stalled is None else stalled[::2] | stalled[1::2]

    def dither(self, uniform: FloatArray) -> FloatArray:
        return self._one.dither(uniform.reshape(-1, self._half)).reshape(uniform.shape)


class TwoCopies(NestedCode):
    """A complex code made of the real code ``one`` on the real axis and again on the imaginary axis."""

    def __init__(self, one: NestedCode) -> None:
        self._assemble(doubled(one.fine), doubled(one.coarse), _Twice(labelling_of(one)))
        self.one, self.name = one, f"{one.name} on each axis"

    def __reduce__(self) -> tuple[Any, ...]:
        return TwoCopies, (self.one,)

    @property
    def _identity(self) -> dict[str, Any]:
        return code_identity(self.one) | {"two_copies": True}

    def _digit_action(self, ring: Ring) -> Turn | None:
        return (lambda digits: halves_times_i(digits) % self.moduli) if ring == GAUSSIAN else None


@functools.lru_cache(maxsize=256)
def carried(code: NestedCode, ring: Ring) -> NestedCode:
    """Return the code to send with coefficients from this ring: the code itself, or two copies of it."""
    if not ring.is_complex or digit_action(code, ring):
        return code
    if ring != GAUSSIAN:
        raise ValueError(f"{code.name} is not closed under multiplication by the {ring.elements}")
    return TwoCopies(code)
