"""The SIMD primitives against NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from lattice._families.rounding import odd_sign, split
from lattice._kernel.jit import kernel
from lattice._kernel.registers import (
    bits,
    dynamic_registers,
    exchange,
    flip,
    lane_numbers,
    load_tile,
    lowest_bit,
    ones_count,
    raise_bit,
    registers,
    saturating_add,
    store_tile,
)
from lattice._kernel.simd import (
    convert,
    copysign,
    floor,
    fma,
    halves,
    join,
    lane,
    lanes,
    load,
    mask_bits,
    maximum,
    minimum,
    reinterpret,
    rint,
    splat,
    store,
    where,
)
from lattice._kernel.tiles import load_column, store_column

both_floats = pytest.mark.parametrize("dtype", [np.float64, np.float32])


@kernel
def _float_operations(x, y, out):
    for i in range(0, len(x), lanes(x)):
        a, b, one = load(x, i), load(y, i), splat(x, 1)
        whole, error, mark = split(a)
        results = (
            *(a + b, a - b, a * b, a / b, 2 - a, -a, abs(a), rint(a), floor(a), fma(a, b, 0.5)),
            *(minimum(a, b), maximum(a, b), copysign(a, b), flip(a, b), whole, error),
            *(where(a < b, one, 0), where(a <= b, one, 0), where(a == b, one, 0), where(a != b, one, 0)),
            *(
                where(~(a > b) & (a >= 0), one, 0),
                where(odd_sign(mark) < 0, one, 0),
                where(bits(a) < 0, one, 0),
            ),
        )
        for k, result in enumerate(results):
            store(out, k * len(x) + i, result)


@both_floats
def test_float_operations(dtype):
    a, b = (np.random.default_rng(0).integers(-14, 15, (2, 256)) / 4).astype(dtype)
    a[:2], b[b == 0] = (-0.0, 0.0), 1
    expected = [a + b, a - b, a * b, a / b, 2 - a, -a, abs(a), np.rint(a), np.floor(a), a * b + 0.5]
    expected += [
        np.minimum(a, b),
        np.maximum(a, b),
        np.copysign(a, b),
        a * np.sign(b),
        np.rint(a),
        a - np.rint(a),
    ]
    expected += [a < b, a <= b, a == b, a != b, ~(a > b) & (a >= 0), np.rint(a) % 2, np.signbit(a)]
    out = np.empty((len(expected), len(a)), dtype)
    _float_operations(a, b, out)
    assert_array_equal(out, expected)


@kernel
def _integer_operations(x, y, out):
    a, b = load(x, 0), load(y, 0)
    results = (a + b, a - b, a * b, a & b, a | b, a ^ b, ~a, a << 3, a >> 3, minimum(a, b), raise_bit(a, 5))
    for k, result in enumerate((*results, exchange(a, 1), exchange(a, 2), lane_numbers(a))):
        store(out, k * len(x), result)
    return mask_bits(a < b), lane(a, 2)


@pytest.mark.parametrize("dtype", [np.int64, np.int32, np.uint16])
def test_integer_operations(dtype):
    info = np.iinfo(dtype)
    a, b = np.random.default_rng(1).integers(info.min, info.max, (2, 256 // info.bits), dtype)
    numbers = np.arange(len(a), dtype=dtype)
    expected = [a + b, a - b, a * b, a & b, a | b, a ^ b, ~a, a << 3, a >> 3, np.minimum(a, b)]
    expected += [a << info.bits - 6, a[numbers ^ 1], a[numbers ^ 2], numbers]
    out = np.empty((len(expected), len(a)), dtype)
    assert _integer_operations(a, b, out) == (sum(1 << i for i in np.flatnonzero(a < b)), a[2])
    assert_array_equal(out, expected)


@kernel
def _casts(x, shorts, number):
    singles, words, doubles = np.empty(8, np.float32), np.empty(16, np.uint16), np.empty(8)
    both = convert(join(load(x, 0), load(x, 4)), np.float32)
    store(singles, 0, both)
    store(words, 0, saturating_add(reinterpret(both, np.uint16), load(shorts, 0)))
    low, high = halves(convert(convert(both, np.int32), np.float64))
    for k, value in enumerate((low, high)):
        store(doubles, 4 * k, value)
    return singles, words, doubles, lowest_bit(number), ones_count(number)


def test_casts_and_bit_counts():
    rng = np.random.default_rng(2)
    x = rng.normal(size=8) * 100
    shorts = rng.integers(0, 65535, 16, np.uint16)
    singles, words, doubles, lowest, ones = _casts(x, shorts, 0b1011000)
    assert_array_equal(singles, x.astype(np.float32))
    assert_array_equal(words, np.minimum(singles.view(np.uint16).astype(int) + shorts, 65535))
    assert_array_equal(doubles, np.trunc(x))
    assert (lowest, ones) == (3, 3) and words.max() == 65535


@kernel
def _through_lanes(x, by_tile, by_column):
    """Reverse the first 16 columns twice over, each time loading one way and storing the other."""
    short, long = registers(x, 16), dynamic_registers(x, x.shape[1])
    for row in range(0, len(x), lanes(x)):
        load_tile(x, row, short, 16)
        for j in range(16):
            store_column(by_column, row, 15 - j, short[j])
            long[15 - j] = load_column(x, row, j)
        store_tile(by_tile, row, long, 16)


@both_floats
def test_tiles_hold_one_row_in_each_lane(dtype):
    x = np.arange(16 * 19, dtype=dtype).reshape(16, 19)
    by_tile, by_column = np.zeros((2, *x.shape), dtype)
    _through_lanes(x, by_tile, by_column)
    expected = np.pad(x[:, 15::-1], ((0, 0), (0, 3)))
    assert_array_equal(by_tile, expected)
    assert_array_equal(by_column, expected)
