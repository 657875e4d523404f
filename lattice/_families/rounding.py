"""Rounding with a parity check: the two steps of every decoder built on D_n.

D_n holds the integer vectors with an even sum. To find the nearest, round each coordinate. If the sum is odd,
*reround* one coordinate: take its second nearest integer. The cheapest is the one with the largest error
(Conway and Sloane, Sphere Packings, Lattices and Groups, chapter 20; in coding this is Wagner's rule).

Each SIMD lane holds another vector, so the code cannot branch. ``split`` rounds, and ``summarize_four`` and
``merge`` collect the parity and the extreme errors. The caller then names the coordinate to reround by its
error, and ``place`` builds each coordinate of the point, and rerounds the first whose error matches.
"""

from typing import Any, NamedTuple

from lattice._kernel.jit import inline
from lattice._kernel.registers import bits, flip, raise_bit
from lattice._kernel.simd import Lanes, maximum, minimum, primitive, where

#: Halves of integers, and the sums of a few, are exact up to here, in float64 and in float32.
HALF_INTEGER_LIMITS = (2.0**48, 2.0**20)
#: The value of ``error_to_reround`` that rerounds nothing. Its bits are a NaN, so it matches no error.
PARITY_OK = -1


@primitive
def _rounding_shift(typing: Any, like: Any) -> Any:
    """The middle of the range in which consecutive floats are consecutive integers."""
    value = 1.5 * 2.0 ** {32: 23, 64: 52}[like.dtype.bitwidth]
    return like(like), lambda context, builder, sig, args: args[0].type([value] * like.width)


@inline
def split(x: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The nearest integer (never −0), the error, and integers whose lowest bit is its parity."""
    moved = x + _rounding_shift(x)  # the addition itself rounds
    whole = moved - _rounding_shift(x)
    return whole, x - whole, bits(moved)


@inline
def odd_sign(parities: Lanes) -> Lanes:
    """Turn the xor of parities from ``split`` into integers that are negative where the sum is odd."""
    return raise_bit(parities, 0)


@inline
def place(
    whole: Lanes, error: Lanes, size: Lanes, error_to_reround: Lanes, step: Lanes, parity_step: Lanes
) -> Lanes:
    """Build one coordinate of the lattice point, and return it with the updated ``error_to_reround``.

    The coordinate is ``whole`` moved in the direction of the error by ``step``. If ``error_to_reround`` holds
    the bits of ``size``, this coordinate is rerounded, and moves by ``parity_step`` instead.
    ``error_to_reround`` then becomes ``PARITY_OK``, so that in a tie only the first coordinate is rerounded.
    """
    reround = bits(size) == error_to_reround
    coordinate = whole + flip(where(reround, parity_step, step), error)
    return coordinate, where(reround, PARITY_OK, error_to_reround)


class Summary(NamedTuple):
    """What a decoder needs to know of some rounded coordinates, whose errors are e."""

    parities: Lanes  #: the lowest bit is the parity of the sum of the integers
    signs: Lanes  #: the sign bit is the parity of the number of negative e
    total: Lanes  #: Σ |e|
    largest: Lanes  #: max |e|
    smallest: Lanes  #: min |e|


@inline
def merge(a: Summary, b: Summary) -> Summary:
    """The summary of two sets of coordinates together."""
    return Summary(
        a.parities ^ b.parities,
        a.signs ^ b.signs,
        a.total + b.total,
        maximum(a.largest, b.largest),
        minimum(a.smallest, b.smallest),
    )


@inline
def _summary(x: Lanes) -> Summary:
    _, error, parity = split(x)
    return Summary(parity, bits(error), abs(error), abs(error), abs(error))


@inline
def summarize_four(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Summary:
    """The summary of four coordinates."""
    return merge(merge(_summary(a), _summary(b)), merge(_summary(c), _summary(d)))


@inline
def place_by_error(x: Lanes, error_to_reround: Lanes, step: Lanes, parity_step: Lanes) -> tuple[Lanes, Lanes]:
    """Round x and call ``place``, with the magnitude of the rounding error as the ``size``."""
    whole, error, _ = split(x)
    return place(whole, error, abs(error), error_to_reround, step, parity_step)
