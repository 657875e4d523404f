"""The random numbers of a batch: SFC64 in SIMD lanes, and a ziggurat with exact tails.

Sources: Doty-Humphrey's SFC64, which NumPy has too; Marsaglia and Tsang,
"The ziggurat method for generating random variables" (2000). NumPy's Gaussian draws would cost more than
all the quantizers of a frame, and its streams may change between releases, which stored runs cannot allow.
"""

import functools
import hashlib
import json
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice._kernel.arrays import FloatArray
from lattice._kernel.jit import inline, kernel
from lattice._kernel.simd import Lanes, halves, interleave, join, lane, load, mask_bits, reinterpret, store

_Words = NDArray[np.uint64]
_LANES = 8  # two registers, whose steps overlap
_BLOCK = 1024
_LAYER_BITS = 10
_LAYERS = 1 << _LAYER_BITS
_TAIL_START = 4.038849846109505  # gives all layers the same area
_FRACTION = (1 << 52) - 1
_ONE, _TWO = 0x3FF << 52, 0x400 << 52  # the exponents of the floats from 1 to 2, and from 2 to 4


@functools.cache
def _layer_edges() -> FloatArray:
    """Half-widths of the layers under exp(−x²/2), from the base up; the base is widened to hold the tail."""
    height = math.exp(-(_TAIL_START**2) / 2)
    area = _TAIL_START * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL_START / math.sqrt(2))
    edges = [area / height, _TAIL_START]
    while len(edges) < _LAYERS:
        height += area / edges[-1]
        edges.append(math.sqrt(-2 * math.log(height)))
    return np.array([*edges, 0.0, 0.0, 0.0])  # padded for whole registers


@inline
def _step(state: Lanes) -> tuple[Lanes, Lanes]:
    """Advance the generator. Return 64 random bits in each lane, and the next state."""
    a, b, c, counter = state
    bits = a + b + counter
    return bits, (b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + bits, counter + 1)


@inline
def _unit(bits: Lanes) -> Lanes:
    """Turn the low 52 bits into a number that is uniform on [0, 1)."""
    return reinterpret((bits & _FRACTION) | _ONE, np.float64) - 1.0


@inline
def _layer(bits: Any) -> Any:
    """Pick a layer of the ziggurat from the top bits of a word."""
    return np.int64(bits >> np.uint64(64 - _LAYER_BITS))


@inline
def _load_state(words: _Words) -> Lanes:
    def word(i: int) -> Lanes:
        return join(load(words, _LANES * i), load(words, _LANES * i + 4))

    return word(0), word(1), word(2), word(3)


@inline
def _store_state(words: _Words, state: Lanes) -> None:
    for i in range(4):
        store(words, _LANES * i, state[i])


@kernel
def _fill_uniform(words: _Words, out: FloatArray) -> None:
    state = _load_state(words)
    for i in range(0, len(out), _LANES):
        bits, state = _step(state)
        store(out, i, _unit(bits))
    _store_state(words, state)


@kernel
def _fill_bits(words: _Words, out: _Words) -> None:
    state = _load_state(words)
    for i in range(0, len(out), _LANES):
        bits, state = _step(state)
        store(out, i, bits)
    _store_state(words, state)


@inline
def _settle(x: float, layer: Any, edges: FloatArray, words: _Words) -> float:
    """Finish a draw that fell outside the part of its layer that is surely under the curve."""
    while abs(x) >= edges[layer + 1]:
        bits, state = _step(_load_state(words))
        _store_state(words, state)
        u = _unit(bits)
        if layer == 0:
            beyond = -math.log1p(-lane(u, 0)) / _TAIL_START
            if -2 * math.log1p(-lane(u, 1)) > beyond * beyond:
                return math.copysign(_TAIL_START + beyond, x)
            continue
        low, high = math.exp(-0.5 * edges[layer] ** 2), math.exp(-0.5 * edges[layer + 1] ** 2)
        if low + lane(u, 0) * (high - low) < math.exp(-0.5 * x * x):
            return x
        layer = _layer(lane(bits, 1))
        x = (2 * lane(u, 1) - 1) * edges[layer]
    return x


@inline
def _two_layers(edges: FloatArray, first: Any, second: Any) -> Lanes:
    """Look up, for each of two random words, the edges of its layer and of the layer above."""
    return join(halves(load(edges, _layer(first)))[0], halves(load(edges, _layer(second)))[0])


@kernel
def _fill_normal(words: _Words, spare: _Words, edges: FloatArray, out: FloatArray) -> None:
    """Fill ``out`` with standard Gaussian numbers.

    The layers are looked up from bits in memory, which is quicker than taking the bits out of a register.
    """
    bits, doubtful = np.empty(_BLOCK, np.uint64), np.empty(_BLOCK, np.int64)
    for start in range(0, len(out), _BLOCK):
        size, count = min(_BLOCK, len(out) - start), 0
        _fill_bits(words, bits[:size])
        for i in range(0, size, 4):
            j = np.uint64(i)
            a, b, c, d = bits[j], bits[j + np.uint64(1)], bits[j + np.uint64(2)], bits[j + np.uint64(3)]
            outer, inner = interleave(_two_layers(edges, a, c), _two_layers(edges, b, d))
            x = (reinterpret((load(bits, i) & _FRACTION) | _TWO, np.float64) - 3.0) * outer
            store(out, start + i, x)
            if mask_bits(abs(x) >= inner):
                doubtful[count] = i
                count += 1
        for i in doubtful[:count]:
            for k in range(i, i + 4):
                if abs(out[start + k]) >= edges[_layer(bits[k]) + 1]:
                    out[start + k] = _settle(out[start + k], _layer(bits[k]), edges, spare)


class Stream:
    """A random generator whose numbers are determined by its key, which may be any JSON data."""

    def __init__(self, *key: Any) -> None:
        digest = hashlib.shake_256(json.dumps(key, sort_keys=True).encode()).digest(2 * 4 * _LANES * 8)
        self._words, self._spare = np.frombuffer(digest, "<u8").astype(np.uint64).reshape(2, -1)

    def random(self, size: tuple[int, ...], /) -> FloatArray:
        """Draw numbers that are uniform on [0, 1)."""
        count = math.prod(size)
        out = np.empty(count + -count % _LANES)
        _fill_uniform(self._words, out)
        return out[:count].reshape(size)

    def standard_normal(self, size: tuple[int, ...], /) -> FloatArray:
        """Draw Gaussian numbers with mean 0 and variance 1."""
        count = math.prod(size)
        out = np.empty(count + -count % _LANES)
        _fill_normal(self._words, self._spare, _layer_edges(), out)
        return out[:count].reshape(size)
