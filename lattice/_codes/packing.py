"""Bytes as the digits of a code, and back, for any moduli.

A frame's digits are cut into *words*, runs of digits that together have fewer than 2⁶² values. A word with
M values carries ⌊log₂ M⌋ bits, written in the mixed radix of its moduli. So less than one bit is unused in
each word, and a wrong digit spoils only the bits of its own word.

The data ends with a 1 bit, and then zeros fill the last frame. That marks its length.
"""

from typing import NamedTuple

import numpy as np

from lattice._kernel.arrays import IntArray

_MOST_VALUES = 1 << 62


class _Layout(NamedTuple):
    """For each digit and for each bit of a frame: the number of its word, and its weight in that word."""

    digit_words: IntArray
    digit_weights: IntArray
    bit_words: IntArray
    bit_weights: IntArray


def _layout(moduli: IntArray) -> _Layout:
    sizes, digits = [1], []
    for modulus in moduli.tolist():
        if sizes[-1] * modulus >= _MOST_VALUES:
            sizes.append(1)
        digits.append((len(sizes) - 1, sizes[-1]))
        sizes[-1] *= modulus
    bits = [(word, 1 << place) for word, size in enumerate(sizes) for place in range(size.bit_length() - 1)]
    return _Layout(*np.array(digits, np.int64).T, *np.array(bits, np.int64).T)


def _words(values: IntArray, words: IntArray, weights: IntArray) -> IntArray:
    """The value of each word in each frame, from its digits or its bits."""
    return np.add.reduceat(values * weights, np.flatnonzero(np.diff(words, prepend=-1)), axis=1)


def digits_from(data: bytes, moduli: IntArray) -> IntArray:
    """The fewest frames of digits that hold the data and its end mark."""
    layout, bits = _layout(moduli), np.unpackbits(np.frombuffer(data, np.uint8))
    padding = np.zeros(-(len(bits) + 1) % len(layout.bit_words), np.uint8)
    frames = np.concatenate([bits, np.ones(1, np.uint8), padding]).reshape(-1, len(layout.bit_words))
    words = _words(frames, layout.bit_words, layout.bit_weights)
    return words[:, layout.digit_words] // layout.digit_weights % moduli


def bytes_from(digits: IntArray, moduli: IntArray, length: int | None) -> bytes:
    """Return the first ``length`` bytes in these frames, or if it is None all bytes before the end mark."""
    layout = _layout(moduli)
    words = _words(digits, layout.digit_words, layout.digit_weights)
    bits = (words[:, layout.bit_words] & layout.bit_weights != 0).ravel()
    if length is None:
        end = len(bits) - 1 - int(bits[::-1].argmax()) if bits.any() else -1
        if end % 8:
            raise ValueError("the digits have no valid end mark; give the length in bytes")
        length = end // 8
    if 8 * length > len(bits):
        raise ValueError(f"{len(digits)} frames hold {len(bits) // 8} bytes, not {length}")
    return np.packbits(bits[: 8 * length]).tobytes()
