"""Nested lattice codes: digits to codewords and back."""

import sys
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from lattice._codes.labelling import in_one_frame, label
from lattice._core.base import Lattice
from lattice._core.registry import as_lattice
from lattice._core.similar import scaled
from lattice._kernel.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    as_integer,
    as_vectors,
    check_range,
    dense,
    frozen,
)
from lattice._kernel.blocks import BlockMatrix
from lattice._kernel.checks import check_kind
from lattice._kernel.jit import kernel
from lattice._kernel.warn import warn_user

_EXACT_LABEL = 2.0**46  # a label this large still rounds to the right integer


class UniformSource(Protocol):
    """What a dither needs of a generator such as ``numpy.random.Generator``."""

    def random(self, size: tuple[int, ...], /) -> FloatArray: ...


@kernel
def _in_range(digits: IntArray, moduli: IntArray) -> bool:
    signs = 0
    for row in range(len(digits)):
        for j in range(len(moduli)):
            signs |= digits[row, j] | (moduli[j] - 1 - digits[row, j])
    return signs >= 0


def check_nestable(*lattices: Lattice) -> None:
    """Refuse LDLC, whose coarse lattice must be built along with its shaping."""
    for lattice in lattices:
        if not lattice._nestable:
            raise ValueError(
                f"{lattice.name} cannot be paired freely; an LDLC brings its own shaping, so use "
                "nested('LDLC<n>', q), with no power, scaling or shaping lattice"
            )


class NestedCode:
    """The cosets of a coarse lattice in a fine one, labelled so that sums of codewords are sums of digits.

    Attributes:
        fine, coarse: the two lattices; square isometric copies, if their generators are not square.
        name: the name in tables and figures.
        dim: the length of a codeword, and the number of digits.
        moduli: digit i runs from 0 to ``moduli[i] - 1``. A modulus of 1 carries nothing.

    >>> import lattice
    >>> code = lattice.nested("D4", q=3)
    >>> code.decode(code.encode([0, 1, 2, 2]) + code.encode([1, 1, 1, 2])).tolist()
    [1, 2, 0, 1]
    """

    def __init__(self, fine: str | Lattice, coarse: str | Lattice) -> None:
        fine, coarse = as_lattice(fine), as_lattice(coarse)
        check_nestable(fine, coarse)
        fine, coarse = in_one_frame(fine, coarse)
        labelling = label(fine, coarse)
        self.fine, self.coarse = fine, coarse
        self.name, self.dim = f"{fine.name}/{coarse.name}", fine.dim
        self.moduli = frozen(np.tile(labelling.moduli, fine.dim // len(labelling.moduli)))
        self._points, self._labels, self._cell = (BlockMatrix(m, self.dim) for m in labelling[1:])
        self._limit = _EXACT_LABEL / np.abs(labelling.labels).sum(axis=0).max()

    @property
    def rate(self) -> float:
        """Bits per real channel use over both slots: log2(number of codewords) / (2 dim)."""
        return float(np.log2(self.moduli).sum()) / (2 * self.dim)

    @property
    def power(self) -> float:
        """Mean square of a coordinate of a dithered codeword: the second moment of the shaping region."""
        return self.coarse.second_moment * self.coarse._unit**2

    @property
    def exact(self) -> bool:
        """Whether shaping and decoding both find nearest points."""
        return self.fine.exact and self.coarse.exact

    @property
    def _identity(self) -> dict[str, Any]:
        for name in ("encode", "decode", "dither", "power", "rate"):
            if getattr(type(self), name) is not getattr(NestedCode, name):
                warn_user(
                    f"{type(self).__name__} has its own {name}, which a study ignores or does not "
                    "record; for a decoder or shaping of your own, subclass Lattice"
                )
        return {"fine": self.fine._identity, "coarse": self.coarse._identity}

    def _uniform(self, m: int) -> "NestedCode":
        """A code on the same fine lattice whose moduli are all m."""
        return NestedCode(self.fine, scaled(self.fine, m))

    def dither(self, rng: UniformSource, count: int) -> FloatArray:
        """``count`` dithers, uniform over a cell of the coarse lattice; shape ``(count, dim)``."""
        if not hasattr(rng, "random"):
            raise TypeError(f"rng is a generator such as numpy.random.default_rng(seed), not {rng!r:.60}")
        shape = as_integer(count, "count", 0, sys.maxsize), self.dim
        return self._dither(dense(rng.random(shape), np.float64))

    def encode(self, digits: ArrayLike, dither: ArrayLike | None = None) -> FloatArray:
        """``[v − dither] mod coarse``, where v is the fine point with these digits; shape ``(..., dim)``."""
        array = as_vectors(digits, self.dim, self.name)
        if (
            array.dtype.kind == "f"
            and not ((np.abs(array) < np.float64(2**53)) & (array == np.rint(array))).all()
        ):
            raise ValueError(f"the digits of {self.name} must be whole numbers")
        rows = dense(array, np.int64).reshape(-1, self.dim)
        if not _in_range(rows, self.moduli):
            raise ValueError(f"digit i of {self.name} must be from 0 to moduli[i] - 1; reduce it first")
        points = self._lift(rows).reshape(array.shape)
        if dither is not None:
            check_kind(dither, "the dither")
            shift = dense(as_vectors(dither, self.dim, "the dither"), np.float64)
            try:
                points = points - shift
            except ValueError:
                raise ValueError(
                    f"give one dither, or one for each message, not shape {shift.shape} for {array.shape}"
                ) from None
        return self.coarse.mod(points)

    def decode(self, y: ArrayLike, noise_variance: ArrayLike | None = None) -> IntArray:
        """The digits of the fine point nearest to each vector in ``y``; add the dither back first.

        Only LDLC uses ``noise_variance``, which is one number, or one for each vector.
        """
        array = as_vectors(y, self.dim, self.name)
        rows = dense(array, np.float64).reshape(-1, self.dim)
        if noise_variance is None:
            return self._digits(self.fine.quantize(rows)).reshape(array.shape)
        check_kind(noise_variance, "noise_variance")
        if np.asarray(noise_variance).dtype.kind not in "fiuO":
            raise TypeError(f"noise_variance must be real numbers, not {noise_variance!r:.60}")
        try:
            variance = np.broadcast_to(np.asarray(noise_variance, np.float64), array.shape[:-1]).reshape(-1)
        except ValueError:
            raise ValueError("noise_variance must be one number, or one for each vector") from None
        if not (np.isfinite(variance) & (variance >= 0)).all():
            raise ValueError("noise_variance must be finite and not negative")
        return self._detect(rows, variance)[0].reshape(array.shape)

    def _detect(self, y: FloatArray, variance: FloatArray | float) -> tuple[IntArray, BoolArray | None]:
        """``decode`` for dense rows; also the rows on which an iterative decoder did not converge."""
        points, stalled = self.fine._detect(y, variance)
        return self._digits(points), stalled

    def _dither(self, uniform: FloatArray) -> FloatArray:
        return self._cell.times(uniform)

    def _lift(self, digits: IntArray) -> FloatArray:
        """A fine point, not yet shaped, for each row of digits."""
        return self._points.times(digits)

    def _digits(self, points: FloatArray) -> IntArray:
        """The digits of each row of fine points."""
        check_range(points, self._limit, self.name)
        return self._labels.residues(points, self.moduli)

    def __repr__(self) -> str:
        return f"<NestedCode {self.name}: dimension {self.dim}, rate {self.rate:.4g}>"
