"""The arithmetic of a long lattice C + pZ^n, which goes through the encoder of C instead of a generator."""

import abc
import math
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from lattice._core.backend import MAX_DENSE_DIM, Backend
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray


class Encoder(Protocol):
    """A systematic encoder of a linear code over F_p."""

    p: int
    #: The places whose symbols may be chosen freely.
    information: IntArray

    def encode(self, symbols: IntArray) -> IntArray:
        """The codewords with these rows of residues in the places ``information``."""


def whole(points: FloatArray) -> IntArray:
    """Points of Z^n, as integers."""
    return np.rint(points).astype(np.int64)


class CodeBackend(Backend):
    """The backend of a lattice C + pZ^n that has a systematic encoder for C.

    The coordinates of a point x are x itself at the information positions, and (x − c) / p elsewhere, where c
    is the codeword with the same information symbols. This map is one to one but not linear: a linear map
    would need the dense generator.
    """

    @property
    @abc.abstractmethod
    def encoder(self) -> Encoder:
        """The systematic encoder of the code C."""

    def find_log_volume(self) -> float:
        return (self.owner.dim - len(self.encoder.information)) * math.log(self.encoder.p)

    def basis(self) -> FloatArray:
        if self.owner.dim > MAX_DENSE_DIM:
            raise ValueError(f"the generator of {self.owner.name} is too large to write out")
        return self.synthesize(np.eye(self.owner.dim, dtype=np.int64))

    def synthesize(self, integers: NDArray[Any]) -> FloatArray:
        code, given = self.encoder, integers[:, self.encoder.information]
        points = code.encode(given % code.p) + code.p * integers
        points[:, code.information] = given
        return points.astype(np.float64)

    def coordinates(self, points: FloatArray) -> IntArray:
        code, entries = self.encoder, whole(points)
        given = entries[:, code.information]
        integers = (entries - code.encode(given % code.p)) // code.p
        integers[:, code.information] = given
        return integers

    def coset(self, points: FloatArray, m: int) -> IntArray:
        # Once the information entries are below m, only multiples of m p Z^n are left to take away.
        return self.coordinates(points - m * self.synthesize(whole(points) // m)) % m

    def wrong_symbols(self, points: FloatArray, sent: IntArray) -> BoolArray:
        """A symbol is an entry of the point itself, as in the literature on these lattices."""
        return np.rint(points) != self.synthesize(sent)
