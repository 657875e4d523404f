"""The digits of a long lattice Λ = C + pZ^n modulo pΓ, for a sublattice Γ of Z^n, in linear time.

If the index of Γ is coprime to p, then pΓ is the intersection of pZ^n and Γ. So by the Chinese remainder
theorem a point's coset is its codeword of C, together with its coset in the *inner code* Z^n/Γ.
"""

import math

import numpy as np

from lattice._algebra.sparse_code import SparseCode
from lattice._codes.labelling import Labelling, PointLabelling
from lattice._families.construction_a.backend import CodeBackend, whole
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray, check_range


class NoDigits:
    """The labelling of Z^n/Z^n."""

    def __init__(self, dim: int) -> None:
        self.moduli = np.ones(dim, np.int64)

    def lift(self, digits: IntArray) -> FloatArray:
        return np.zeros(digits.shape)

    def digits(self, points: FloatArray) -> IntArray:
        return np.zeros(points.shape, np.int64)

    def decode(self, y: FloatArray, variance: FloatArray | float) -> tuple[IntArray, BoolArray | None]:
        return self.digits(y), None

    def dither(self, uniform: FloatArray) -> FloatArray:
        return uniform


class TwoPartLabelling(PointLabelling):
    """A labelling that merges the information symbols of C into the inner digits with the smallest moduli.

    Such a digit has the modulus pm. It is the symbol modulo p, and the inner digit modulo m.
    """

    def __init__(self, fine: CodeBackend, inner: Labelling) -> None:
        self._fine, self._code, self._inner, p = fine, fine.encoder, inner, fine.encoder.p
        self._places = np.sort(np.argsort(inner.moduli, kind="stable")[: len(self._code.information)])
        self._small = inner.moduli[self._places]
        self._inverses = np.array([pow(m, -1, p) if m else 0 for m in range(p)])[self._small % p]
        self._exponent = math.lcm(*np.unique(inner.moduli).tolist())
        self.moduli = inner.moduli.copy()
        self.moduli[self._places] *= p

    def lift(self, digits: IntArray) -> FloatArray:
        p, inner = self._code.p, digits.copy()
        joined = digits[:, self._places]
        inner[:, self._places] = joined % self._small
        points = whole(self._inner.lift(inner))
        # A multiple of the exponent lies in Γ, so it can set the residues modulo p.
        steps = (self._code.encode(joined % p) - points) * pow(self._exponent, -1, p) % p
        return (points + self._exponent * steps).astype(np.float64)

    def digits(self, points: FloatArray) -> IntArray:
        check_range(points, self._fine.tuning.limits[0], self._fine.owner.name)
        digits, symbols = self._inner.digits(points), whole(points[:, self._code.information])
        steps = (symbols - digits[:, self._places]) * self._inverses % self._code.p
        digits[:, self._places] += self._small * steps
        return digits

    def dither(self, uniform: FloatArray) -> FloatArray:
        return self._code.p * self._inner.dither(uniform)


class CubeLabelling(PointLabelling):
    """The labelling for Γ = sZ^n, where s may be a multiple of p.

    At the information positions, the digits of a point x are x modulo ps. Elsewhere they are (x − c) / p
    modulo s, where c is the encoder's output for the information digits.
    """

    def __init__(self, fine: CodeBackend, code: SparseCode, scale: int) -> None:
        self._fine, self._code, self._scale = fine, code, scale
        self.moduli = np.full(code.length, scale)
        self.moduli[code.information] *= code.p

    def lift(self, digits: IntArray) -> FloatArray:
        code, symbols = self._code, digits[:, self._code.information]
        points = code.encode(symbols, self._scale) + code.p * digits
        points[:, code.information] = symbols
        return points.astype(np.float64)

    def digits(self, points: FloatArray) -> IntArray:
        check_range(points, self._fine.tuning.limits[0], self._fine.owner.name)
        code, entries = self._code, whole(points)
        symbols = entries[:, code.information] % (code.p * self._scale)
        digits = (entries - code.encode(symbols, self._scale)) // code.p % self._scale
        digits[:, code.information] = symbols
        return digits

    def dither(self, uniform: FloatArray) -> FloatArray:
        return uniform * (self._code.p * self._scale)
