"""A code whose digits all have one modulus m, for a relay that sends an index.

No coarse lattice of a Construction A lattice gives that for every m. But one sender needs no linearity. So
the index is rewritten in the moduli of a *host*: an LDA code of the same length that just holds it.
"""

import math
from typing import Any

import numpy as np

from lattice._codes.nested import NestedCode, labelling_of
from lattice._families.construction_a.recipes import Designed
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray
from lattice._kernel.jit import kernel

#: Digits are converted through an accumulator. It is kept at this many possible values or more while input
#: digits remain, so that rounding wastes almost no rate.
_FULL = 1 << 40
_P, _SPARE_BITS = 11, 1


def host_for(dim: int, m: int) -> tuple[Designed, str, int]:
    """Return the host code's fine lattice, its shaping lattice, and the scale of the shaping lattice."""
    scale = max(m // 4, 1)
    scale -= scale % _P == 0
    # At m = 2, errors of p in one coordinate are many, and only a cube forgives them.
    shaping, inner_bits = ("Z", 0.0) if m == 2 else ("Trellis", dim * math.log2(scale) + dim // 2)
    k = math.ceil((dim * math.log2(m) + _SPARE_BITS - inner_bits) / math.log2(_P))
    return Designed(dim, _P, k, seed=0), shaping, scale


@kernel
def _schedule(m: int, moduli: IntArray) -> IntArray:
    """For each host digit, count the input digits that enter the accumulator before it is taken out."""
    taken, count, values = np.empty(len(moduli), np.int64), 0, 1
    for place in range(len(moduli)):
        while values < _FULL and count < len(moduli):
            count, values = count + 1, values * m
        taken[place], values = count, -(-values // moduli[place])
    return taken


@kernel
def _pack(digits: IntArray, m: int, moduli: IntArray, taken: IntArray) -> IntArray:
    out = np.empty_like(digits)
    for row in range(len(digits)):
        number = 0
        for place in range(len(moduli)):
            for i in range(taken[place - 1] if place else 0, taken[place]):
                number = number * m + digits[row, i]
            number, out[row, place] = divmod(number, moduli[place])
    return out


@kernel
def _unpack(packed: IntArray, m: int, moduli: IntArray, taken: IntArray) -> IntArray:
    """Convert the host's digits back to digits modulo m. This is the inverse of ``_pack``."""
    out = np.empty_like(packed)
    for row in range(len(packed)):
        number = 0
        for place in range(len(moduli) - 1, -1, -1):
            number = number * moduli[place] + packed[row, place]
            for i in range(taken[place] - 1, (taken[place - 1] if place else 0) - 1, -1):
                number, out[row, i] = divmod(number, m)
    return out


class _Repacked:
    """The host's labelling with its digits converted to base m. It is one to one, but not linear."""

    def __init__(self, host: NestedCode, m: int) -> None:
        self._host, self.moduli = labelling_of(host), np.full(host.dim, m)
        self._plan = m, self._host.moduli, _schedule(m, self._host.moduli)

    def lift(self, digits: IntArray) -> FloatArray:
        return self._host.lift(_pack(digits, *self._plan))

    def digits(self, points: FloatArray) -> IntArray:
        return _unpack(self._host.digits(points), *self._plan)

    def decode(self, y: FloatArray, variance: FloatArray | float) -> tuple[IntArray, BoolArray | None]:
        packed, stalled = self._host.decode(y, variance)
        return _unpack(packed, *self._plan), stalled

    def dither(self, uniform: FloatArray) -> FloatArray:
        return self._host.dither(uniform)


class LinkCode(NestedCode):
    """The host's codewords, labelled by digits modulo m."""

    def __init__(self, host: NestedCode, m: int) -> None:
        self._settings = host, m
        self._assemble(host.fine, host.coarse, _Repacked(host, m))

    def __reduce__(self) -> tuple[Any, ...]:
        return LinkCode, self._settings
