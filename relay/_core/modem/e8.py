"""The modem for E8/qE8, which encodes or decodes in one pass with a block to a SIMD lane.

The results equal those of ``Modem``, which makes five passes over the data. The E8 quantizer is so cheap that
those passes would take most of a frame's time.

E8's generator has the rows 2e₀, e_j − e_{j−1} for j = 1 to 6, and (½, ..., ½).
"""

import numpy as np

import lattice
from lattice import NestedCode
from lattice._internal import factors_of, nearest_e8, unscaled
from lattice._kernel.arrays import FieldArray, FloatArray, IntArray
from lattice._kernel.jit import inline, kernel
from lattice._kernel.registers import load_tile, registers, store_tile
from lattice._kernel.simd import Lanes, floor, fma, interleave, load, reinterpret, splat, store
from lattice._kernel.tiles import load_eight, store_eight
from relay._core.modem.general import Modem
from relay._core.receivers import Receiver

_E8 = type(lattice.get("E8"))
_LANES = 4
_SHIFT, _SHIFT_BITS = 2.0**52, 0x433 << 52  # in 2⁵² + i, the low bits are the integer i
#: i (x, y) = (−y, x) is x times the first four of these, plus y times the others.
_TIMES_I = np.array([0.0, 1.0, 0.0, 1.0, -1.0, 0.0, -1.0, 0.0])


@kernel
def _encode(
    digits: IntArray,
    dither: FloatArray,
    q: float,
    gains: FloatArray,
    imaginary: FloatArray | None,
    out: FloatArray,
) -> None:
    d, v, shared = registers(out, 8), registers(out, 8), gains.size == 1
    for row in range(0, len(out), _LANES):
        integers = load_eight(digits, row, 0)
        for j in range(8):
            d[j] = reinterpret(integers[j] | _SHIFT_BITS, np.float64) - _SHIFT
        load_tile(dither, row, v, 8)
        half, d[0], d[7] = 0.5 * d[7], d[0] + d[0], splat(out, 0)
        for j in range(8):
            v[j] = (half + (d[j] - d[min(j + 1, 7)]) - v[j]) * (1 / q)
        nearest = nearest_e8((v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7]))
        gain = splat(out, gains[0, 0]) if shared else load(gains, row)
        if imaginary is None:
            for j in range(8):
                v[j] = gain * (v[j] - nearest[j])
        else:
            across = splat(out, imaginary[0, 0]) if shared else load(imaginary, row)
            for j in range(0, 8, 2):
                x, y = v[j] - nearest[j], v[j + 1] - nearest[j + 1]
                v[j], v[j + 1] = gain * x - across * y, gain * y + across * x
        store_tile(out, row, v, 8)


@inline
def _digit(coordinate: Lanes, q: float) -> Lanes:
    return (
        reinterpret(fma(floor((coordinate + 0.5) * (1 / q)), -q, coordinate) + _SHIFT, np.int64) ^ _SHIFT_BITS
    )


@inline
def _sum(weights: FloatArray, block: np.uint64, signals: tuple[FloatArray, ...], at: int) -> Lanes:
    terms = len(signals)  # known to the compiler, which drops the terms that are not there
    total = fma(load(signals[0], at), weights[0, block], load(signals[1], at) * weights[1, block])
    if terms > 2:
        total = fma(load(signals[2 % terms], at), weights[2, block], total)
    if terms > 3:
        total = fma(load(signals[3 % terms], at), weights[3, block], total)
    return total


@kernel
def _decode(
    weights: FloatArray,
    imaginary: FloatArray | None,
    signals: tuple[FloatArray, ...],
    q: float,
    out: IntArray,
) -> None:
    """Write the digits of the E8 point nearest to the weighted sum of the signals.

    No range check is needed: the limits on equations and cells keep the sum below 2⁴⁵.
    """
    tile, step = np.empty((_LANES, 8)), int(weights.shape[1] > 1)
    for row in range(0, len(out), _LANES):
        for i in range(2 * _LANES):
            at, block = 8 * row + 4 * i, np.uint64(step * (row + i // 2))
            total = _sum(weights, block, signals, at)
            if imaginary is not None:
                across = _sum(imaginary, block, signals, at)
                x, y = interleave(across, across)
                total = fma(x, load(_TIMES_I, 0), fma(y, load(_TIMES_I, 4), total))
            store(tile, 4 * i, total)
        p = nearest_e8(load_eight(tile, 0, 0))
        c6 = p[6] - p[7]
        c5 = c6 + (p[5] - p[7])
        c4 = c5 + (p[4] - p[7])
        c3 = c4 + (p[3] - p[7])
        c2 = c3 + (p[2] - p[7])
        c1 = c2 + (p[1] - p[7])
        low = _digit(0.5 * (c1 + (p[0] - p[7])), q), _digit(c1, q), _digit(c2, q), _digit(c3, q)
        store_eight(out, row, 0, (*low, _digit(c4, q), _digit(c5, q), _digit(c6, q), _digit(p[7] + p[7], q)))


def _by_block(weights: FieldArray, dim: int) -> tuple[FloatArray, FloatArray | None]:
    """Split weights into real and imaginary parts (None if real), with a column for each block.

    Weights that all frames share keep a single column.
    """
    table = weights.reshape(-1, 1) if len(weights) == 1 else weights.T.repeat(dim // 8, axis=1)
    return (table.real.copy(), table.imag.copy()) if table.dtype.kind == "c" else (table, None)


class E8Modem(Modem):
    """A faster ``Modem`` for the chunks that ``suits`` accepts. It also handles the link code E8/mE8."""

    @staticmethod
    def suits(code: NestedCode, frames: int) -> bool:
        """Whether the code is a power of E8/qE8, and the blocks fill whole registers."""
        blocks = factors_of(code.fine)[0], unscaled(factors_of(code.coarse)[0])[0]
        return all(type(block) is _E8 for block in blocks) and frames * code.dim % (8 * _LANES) == 0

    def _encode(self, code: NestedCode, digits: IntArray, dither: FloatArray, beta: FieldArray) -> FloatArray:
        q, out = float(code.moduli[0]), np.empty(digits.shape)
        gains = _by_block(beta[:, None] * (q * self._amplitude(code)), code.dim)
        _encode(digits.reshape(-1, 8), dither.reshape(-1, 8), q, *gains, out.reshape(-1, 8))
        return out

    def _decode(self, code: NestedCode, receiver: Receiver, signals: tuple[FloatArray, ...]) -> IntArray:
        if len(signals) > 4:  # more than the kernel has terms for
            return super()._decode(code, receiver, signals)
        out, weights = (
            np.empty(signals[0].shape, np.int64),
            _by_block(self._weights(code, receiver), code.dim),
        )
        _decode(*weights, signals, float(code.moduli[0]), out.reshape(-1, 8))
        return out
