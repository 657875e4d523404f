"""Nested codes for a complex channel, whose codewords can be multiplied by Gaussian integers.

Where both lattices hold their copy times i, each pair of coordinates (x, y) is the complex number x + iy. Any
other code is used twice: the first half of a codeword is on the real axis, and the second on the imaginary.
"""

import functools
from typing import Any

import numpy as np

from lattice._codes.labelling import Labelling, SmithLabelling, common_blocks, is_integral
from lattice._codes.nested import NestedCode, code_identity, labelling_of
from lattice._core.base import Lattice, backend_of, factors_of, repeated
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray
from lattice._kernel.blocks import BlockMatrix


class _Twice:
    """A labelling for each half of a row."""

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


def _doubled(lattice: Lattice) -> Lattice:
    block, copies = factors_of(lattice)
    return repeated(block, 2 * copies)


class TwoCopies(NestedCode):
    """The code ``one`` on each axis."""

    def __init__(self, one: NestedCode) -> None:
        self._assemble(_doubled(one.fine), _doubled(one.coarse), _Twice(labelling_of(one)))
        self.one, self.name = one, f"{one.name} on each axis"

    def __reduce__(self) -> tuple[Any, ...]:
        return TwoCopies, (self.one,)

    @property
    def _identity(self) -> dict[str, Any]:
        return code_identity(self.one) | {"two_copies": True}


def halves_times_i(x: Any) -> Any:
    """i times each row of signals or digits of ``TwoCopies``."""
    half = x.shape[1] // 2
    return np.concatenate([-x[:, half:], x[:, :half]], axis=1)


def _pairs_times_i(rows: FloatArray) -> FloatArray:
    return (np.ascontiguousarray(rows).view(np.complex128) * 1j).view(np.float64)


def _even_blocks(code: NestedCode) -> list[Lattice]:
    """The shortest powers of the two lattices' blocks that have one even length."""
    return [_doubled(block) if block.dim % 2 else block for block in common_blocks(code.fine, code.coarse)]


def _holds_i(code: NestedCode) -> bool:
    if code.dim % 2 or not isinstance(labelling_of(code), SmithLabelling):
        return False
    bases = [backend_of(block).short_basis for block in _even_blocks(code)]
    return all(is_integral(_pairs_times_i(basis) @ np.linalg.inv(basis)) for basis in bases)


@functools.lru_cache(maxsize=256)
def gaussian(code: NestedCode) -> NestedCode:
    """The code as a complex channel carries it: itself, or two copies."""
    return code if isinstance(code, TwoCopies) or _holds_i(code) else TwoCopies(code)


@functools.lru_cache(maxsize=256)
def _i_on_digits(code: NestedCode) -> BlockMatrix:
    """Row j holds the digits of i times the point whose only digit is a 1 in place j."""
    blocks = _even_blocks(code)
    labelling, size = SmithLabelling(*blocks), blocks[0].dim
    turned = labelling.digits(_pairs_times_i(labelling.lift(np.eye(size, dtype=np.int64))))
    return BlockMatrix(turned.astype(np.float64), code.dim)


def digits_times_i(code: NestedCode, digits: IntArray) -> IntArray:
    """The digits of i times each codeword, for a code from ``gaussian``."""
    if isinstance(code, TwoCopies):
        return halves_times_i(digits) % code.moduli
    return _i_on_digits(code).residues(digits, code.moduli)
