"""A binary convolutional code of rate 1/2, cut off after n bits.

Step t sends the inputs, filtered by the two generators g and h, to the places 2t and 2t + 1. Call these two
streams a and b. The *syndrome* b * g − a * h, with * for convolution, is even exactly for the codewords. As g
starts with 1, a and the syndrome determine b over the integers too. The last place of an odd n is not coded.
"""

import collections

import numpy as np

from lattice._algebra.theta import Shells
from lattice._kernel.arrays import IntArray
from lattice._kernel.jit import inline, kernel

#: For each memory, the generators with the largest free distance, in octal (Odenwalder, 1970; Larsen, 1973).
GENERATORS = {
    2: (0o5, 0o7),
    3: (0o15, 0o17),
    4: (0o23, 0o35),
    5: (0o53, 0o75),
    6: (0o133, 0o171),
    7: (0o247, 0o371),
    8: (0o561, 0o753),
    9: (0o1167, 0o1545),
    10: (0o2335, 0o3661),
    11: (0o4335, 0o5723),
    12: (0o10533, 0o17661),
}
_LARGEST_NORM = 4  # the largest squared norm whose shell is counted; every free distance is larger


@inline
def _syndrome(word: IntArray, step: int, g: IntArray, h: IntArray) -> int:
    total = 0
    for delay in g:
        total += word[2 * (step - delay) + 1] if delay <= step else 0
    for delay in h:
        total -= word[2 * (step - delay)] if delay <= step else 0
    return total


@kernel
def _with_syndromes(words: IntArray, g: IntArray, h: IntArray) -> IntArray:
    out = words.copy()
    for row in range(len(words)):
        for step in range(words.shape[1] // 2):
            out[row, 2 * step + 1] = _syndrome(words[row], step, g, h)
    return out


@kernel
def _from_syndromes(given: IntArray, g: IntArray, h: IntArray, modulus: int) -> IntArray:
    words = given.copy()
    for row in range(len(words)):
        for step in range(words.shape[1] // 2):
            words[row, 2 * step + 1] = 0
            missing = given[row, 2 * step + 1] - _syndrome(words[row], step, g, h)
            words[row, 2 * step + 1] = missing % modulus
    return words


class ConvolutionalCode:
    """The systematic ``Encoder`` of a trellis lattice. The stream a holds the information."""

    p = 2

    def __init__(self, length: int, memory: int) -> None:
        self.length, self.memory, self.information = length, memory, np.arange(0, length, 2)
        # The leading bit of a generator taps the newest input.
        taps = [
            [generator >> (memory - delay) & 1 for delay in range(memory + 1)]
            for generator in GENERATORS[memory]
        ]
        self._delays = tuple(map(np.flatnonzero, taps))
        self._masks = [sum(1 << int(delay) for delay in delays) for delays in self._delays]
        #: The two output bits on the branch from state j to state 2j, for ``viterbi.nearest``.
        self.labels = np.array([self._output(2 * j) for j in range(1 << memory - 1)], np.uint8)

    def _output(self, register: int) -> int:
        """The two bits for the inputs in a register, whose lowest bit is the newest."""
        return sum((register & mask).bit_count() % 2 << place for place, mask in enumerate(self._masks))

    def with_syndromes(self, words: IntArray) -> IntArray:
        """Dense rows of integers, with the syndrome in place of the stream b."""
        return _with_syndromes(words, *self._delays)

    def from_syndromes(self, given: IntArray, modulus: int) -> IntArray:
        """The inverse of ``with_syndromes``, with b reduced by the modulus."""
        return _from_syndromes(given, self._delays[0], self._delays[1], modulus)

    def encode(self, symbols: IntArray) -> IntArray:
        words = np.zeros((len(symbols), self.length), np.int64)
        words[:, self.information] = symbols
        return self.from_syndromes(words, 2)

    def shells(self) -> Shells:
        """The shortest vectors are ±2 in one place, and the codewords that the end cuts short."""
        weights, paths = collections.Counter({0: 1}), [(1, 2, 1)]
        while paths:  # each is a register, its path's weight and its number of steps
            register, weight, steps = paths.pop()
            if weight <= _LARGEST_NORM and steps <= self.length // 2:
                weights[weight] += 1
                for longer in (2 * register, 2 * register + 1):
                    paths.append((longer, weight + self._output(longer).bit_count(), steps + 1))
        if self.length % 2:
            weights += collections.Counter({weight + 1: count for weight, count in weights.items()})
        counts = {weight: count << weight for weight, count in weights.items() if 0 < weight <= _LARGEST_NORM}
        counts[4] = counts.get(4, 0) + 2 * self.length
        return tuple((float(norm), count) for norm, count in sorted(counts.items()))
