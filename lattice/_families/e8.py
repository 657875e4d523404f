"""E8 as the union of D8 and D8 + (1/2, ..., 1/2), one vector to a SIMD lane.

Find the nearest point of each coset by rounding with a parity check, and keep the nearer of the two (Conway
and Sloane, Sphere Packings, Lattices and Groups, chapter 20).
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from lattice._algebra.theta import modular_shells
from lattice._core.arguments import checked
from lattice._core.backend import Tuning
from lattice._core.base import Lattice
from lattice._core.methods import EXACT
from lattice._families.rounding import (
    HALF_INTEGER_LIMITS,
    PARITY_OK,
    merge,
    odd_sign,
    place_by_error,
    summarize_four,
)
from lattice._kernel.arrays import FloatArray
from lattice._kernel.jit import inline, kernel
from lattice._kernel.registers import bits
from lattice._kernel.simd import Lanes, fma, lanes, primitive, splat, where
from lattice._kernel.tiles import load_eight, store_eight


@inline
def nearest_e8(x: Lanes) -> Lanes:
    """The nearest point of E8 for a tuple of eight registers.

    With e = x − rint(x), the nearest half-integer is rint(x) + sign(e)/2, at distance 1/2 − |e|. So both
    cosets follow from the sum, the largest and the smallest of the |e|, and only the winner is built.
    """
    parities, signs, total, largest, smallest = merge(
        summarize_four(x[0], x[1], x[2], x[3]), summarize_four(x[4], x[5], x[6], x[7])
    )
    whole_odd = odd_sign(parities) < 0
    half_odd = odd_sign(parities) ^ signs < 0

    # Squared distances, less the Σ e² that they share. Rerounding adds 1 − 2 max |e|, or 2 min |e|.
    half_distance = where(half_odd, fma(smallest, 2.0, 2.0), 2.0) - total
    whole_distance = where(whole_odd, fma(largest, -2.0, 1.0), 0.0)
    half = half_distance < whole_distance

    in_half = where(half_odd, bits(smallest), PARITY_OK)
    in_whole = where(whole_odd, bits(largest), PARITY_OK)
    error_to_reround = where(half, in_half, in_whole)
    step = where(half, splat(total, 0.5), 0.0)
    parity_step = where(half, splat(total, -0.5), 1.0)
    p0, error_to_reround = place_by_error(x[0], error_to_reround, step, parity_step)
    p1, error_to_reround = place_by_error(x[1], error_to_reround, step, parity_step)
    p2, error_to_reround = place_by_error(x[2], error_to_reround, step, parity_step)
    p3, error_to_reround = place_by_error(x[3], error_to_reround, step, parity_step)
    p4, error_to_reround = place_by_error(x[4], error_to_reround, step, parity_step)
    p5, error_to_reround = place_by_error(x[5], error_to_reround, step, parity_step)
    p6, error_to_reround = place_by_error(x[6], error_to_reround, step, parity_step)
    p7, error_to_reround = place_by_error(x[7], error_to_reround, step, parity_step)
    return p0, p1, p2, p3, p4, p5, p6, p7


@primitive
def _prefetch(typing: Any, array: Any, offset: Any) -> Any:
    """Hint that ``array.flat[offset]`` will be read. It may lie past the end: a hint never faults."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> None:
        data, word = context.make_array(array)(context, builder, args[0]).data, ir.IntType(32)
        address = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, word(0), word(2), word(1)])  # read, keep in L2, data

    return types.void(array, types.intp), emit


@kernel
def _nearest(x: FloatArray, out: FloatArray) -> None:
    for row in range(0, len(x), lanes(x)):
        for line in range(4):  # a long array comes in chunks: fetch the next one meanwhile
            _prefetch(x, x.size + 8 * row + 2 * lanes(x) * line)
        store_eight(out, row, 0, nearest_e8(load_eight(x, row, 0)))


class E8(Lattice):
    """The Gosset lattice in even coordinates: volume 1, minimum squared norm 2."""

    name = "E8"
    dim = 8
    exact = EXACT
    _log_volume = 0.0
    _tuning = Tuning(row_multiple=8, limits=HALF_INTEGER_LIMITS)
    known_second_moment = 929 / 12960
    known_shells = modular_shells(8, 1)

    def basis(self) -> FloatArray:
        basis = np.eye(8) - np.eye(8, k=-1)
        basis[0, 0], basis[7] = 2, 0.5
        return basis

    @checked
    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        _nearest(x, out)
