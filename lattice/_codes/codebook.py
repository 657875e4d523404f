"""The operations that a simulation needs from a nested code, on many frames at once and unchecked."""

import functools
import math
from typing import Any

from lattice._codes.gaussian import TwoCopies, carried
from lattice._codes.messages import Messages, differ, wrong_bits
from lattice._codes.nested import NestedCode, builds_own_codes, digit_action, labelling_of
from lattice._codes.pairs import link_code
from lattice._codes.rings import INTEGERS, Ring
from lattice._codes.signals import apart, weighted_sum, weighted_sum_of_halves
from lattice._core.base import backend_of
from lattice._kernel.arrays import BoolArray, FieldArray, FloatArray, IntArray


class Codebook(Messages):
    """A code over a ring of coefficients: the algebra of its messages, its points, and sums of its signals.

    Every array is dense and has a row for each frame.

    Attributes:
        code: the code that is sent. On a complex channel it may be two copies of the given code.
        identity: JSON data that names that code in a stored point.
        lift: gives a fine point, not yet shaped, for each row of digits.
        digits: gives the digits of each row of fine points.
        decode: takes noisy points and the noise's variance. It gives the decoded digits, and for an iterative
            decoder flags for the rows on which it did not converge.
        mix: ``mix(weights, *signals)`` is the sum of ``weights[:, i] * signals[i]``. It knows which
            coordinates of a codeword make up a complex number.
    """

    def __init__(self, code: NestedCode, ring: Ring) -> None:
        self.code = code = carried(code, ring)
        super().__init__(code.moduli, ring, digit_action(code, ring))
        labelling = labelling_of(code)
        self.lift, self.digits, self.decode = labelling.lift, labelling.digits, labelling.decode
        self.mix = weighted_sum_of_halves if isinstance(code, TwoCopies) else weighted_sum

    @property
    def identity(self) -> dict[str, Any]:
        return self.code._identity  # noqa: SLF001

    def wrong_bits(self, sent: IntArray, decoded: IntArray) -> IntArray:
        """For each frame, the number of bits that differ between the digits' Gray labels."""
        return wrong_bits(sent, decoded)

    def differ(self, first: FieldArray, second: FieldArray) -> BoolArray:
        """Flags for the frames in which two arrays of digits, or two of fine points, differ."""
        if first.dtype.kind == "f":
            return apart(first, second, backend_of(self.code.fine).cell_side / math.sqrt(self.dim) / 16)
        return differ(first, second)

    def link_code(self, m: int) -> NestedCode:
        """A code of the same length whose moduli are all m."""
        return link_code(self.code, m)

    def bin_of(self, points: FloatArray, m: int) -> IntArray:
        """Return each fine point's bin: its coset modulo m times the fine lattice, as digits modulo m."""
        if builds_own_codes(self.code.fine):
            return backend_of(self.code.fine).coset(points, m)
        return labelling_of(self.link_code(m)).digits(points)

    def point_in_bin(self, index: IntArray, m: int) -> FloatArray:
        """Return a fine point in each of these bins. This is a right inverse of ``bin_of``."""
        if builds_own_codes(self.code.fine):
            return backend_of(self.code.fine).synthesize(index)
        return labelling_of(self.link_code(m)).lift(index)


@functools.lru_cache(maxsize=512)
def codebook_of(code: NestedCode, ring: Ring = INTEGERS) -> Codebook:
    """The codebook of a code over this ring."""
    return Codebook(code, ring)
