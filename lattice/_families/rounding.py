"""Rounding a register, and then mending the parity of a sum: the two steps of every decoder built on D_n."""

from typing import Any

from lattice._kernel.jit import inline
from lattice._kernel.registers import bits, flip, raise_bit
from lattice._kernel.simd import Lanes, maximum, minimum, primitive, where

#: Halves of integers, and the sums of a few, are exact up to here, in float64 and in float32.
HALF_INTEGER_LIMITS = (2.0**48, 2.0**20)
#: As a victim, this equals the bits of no number.
NOBODY = -1


@primitive
def _pivot(typing: Any, like: Any) -> Any:
    """The middle of the range in which consecutive floats are consecutive integers."""
    value = 1.5 * 2.0 ** {32: 23, 64: 52}[like.dtype.bitwidth]
    return like(like), lambda context, builder, sig, args: args[0].type([value] * like.width)


@inline
def split(x: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The nearest integer (never −0), the error, and a mark: integers whose lowest bit is its parity."""
    moved = x + _pivot(x)
    whole = moved - _pivot(x)
    return whole, x - whole, bits(moved)


@inline
def odd_sign(marks: Lanes) -> Lanes:
    """For the exclusive or of some marks, integers that are negative where the sum is odd."""
    return raise_bit(marks, 0)


@inline
def place(whole: Lanes, error: Lanes, size: Lanes, victim: Lanes, step: Lanes, mend: Lanes) -> Lanes:
    """Go from ``whole`` along the error by ``step``, or by ``mend`` if ``size`` is the victim's.

    ``victim`` holds the bits of a size. It is returned too, as ``NOBODY`` once found, so that of equal
    coordinates only the first mends.
    """
    move = bits(size) == victim
    return whole + flip(where(move, mend, step), error), where(move, NOBODY, victim)


@inline
def merge(a: Lanes, b: Lanes) -> Lanes:
    """The summary of two sets of coordinates together."""
    return a[0] ^ b[0], a[1] ^ b[1], a[2] + b[2], maximum(a[3], b[3]), minimum(a[4], b[4])


@inline
def _summary(x: Lanes) -> Lanes:
    _, error, mark = split(x)
    return mark, bits(error), abs(error), abs(error), abs(error)


@inline
def summarize_four(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Lanes:
    """The xor of the marks, the xor of the errors e, and the sum, the largest and the smallest of the |e|."""
    return merge(merge(_summary(a), _summary(b)), merge(_summary(c), _summary(d)))


@inline
def place_by_error(x: Lanes, victim: Lanes, step: Lanes, mend: Lanes) -> tuple[Lanes, Lanes]:
    """``place`` for a coordinate whose size is that of its error."""
    whole, error, _ = split(x)
    return place(whole, error, abs(error), victim, step, mend)
