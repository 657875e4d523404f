"""Nested lattice codes: digits to codewords and back."""

from __future__ import annotations

import functools
import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lattice._codes import equations as checked
from lattice._codes import packing
from lattice._codes.labelling import Labelling, SmithLabelling, in_one_frame, labelling_for, turned_digits
from lattice._codes.messages import Messages, Turn
from lattice._codes.rings import Ring
from lattice._core.arguments import as_variances
from lattice._core.base import Lattice, backend_of
from lattice._core.registry import as_lattice
from lattice._kernel.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    as_integer,
    as_vectors,
    dense,
    frozen,
)
from lattice._kernel.checks import RandomSource, check_kind
from lattice._kernel.jit import kernel
from lattice._kernel.warn import warn_user


@kernel
def _in_range(digits: IntArray, moduli: IntArray) -> bool:
    signs = 0
    for row in range(len(digits)):
        for j in range(len(moduli)):
            signs |= digits[row, j] | (moduli[j] - 1 - digits[row, j])
    return signs >= 0


def builds_own_codes(lattice: Lattice) -> bool:
    """Whether the lattice, or the one that it is derived from, must construct its own coarse lattice."""
    return backend_of(lattice).origin.builds_own_codes


def check_nestable(*lattices: Lattice) -> None:
    """Refuse lattices such as LDLC and LDA, which work only with the coarse lattices built for them."""
    for lattice in lattices:
        if builds_own_codes(lattice):
            raise ValueError(
                f"{lattice.name} cannot be paired freely; an LDLC brings its own shaping, so use "
                "nested('LDLC<n>', q), with no power, scaling or shaping lattice; likewise "
                "nested('LDA<n>', q), which may be shaped by Trellis, Leech, E8 or Z"
            )


class NestedCode:
    """The cosets of a coarse lattice in a fine one, labelled so that sums of codewords are sums of digits.

    This is the Voronoi code of Conway and Sloane (1983), with the dither of Erez and Zamir (2004).
    ``nested`` finds a coarse lattice for a given ratio.

    Args:
        fine: the lattice of the codewords, or its name.
        coarse: a sublattice of the same dimension, or its name. Its cell bounds the codewords.

    Attributes:
        fine, coarse: the two lattices. One whose generator is not square is replaced by an isometric copy
            with a square generator.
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
        self._assemble(fine, coarse, labelling_for(fine, coarse))

    def _assemble(self, fine: Lattice, coarse: Lattice, labelling: Labelling) -> None:
        self.fine, self.coarse, self._labelling = fine, coarse, labelling
        self.name, self.dim = f"{fine.name}/{coarse.name}", fine.dim
        self.moduli = frozen(labelling.moduli)

    @property
    def bits_per_dim(self) -> float:
        """Message bits per coordinate of a codeword: log2(number of codewords) / dim.

        >>> import lattice
        >>> lattice.nested("E8", 4).bits_per_dim
        2.0
        """
        return float(np.log2(self.moduli).sum()) / self.dim

    @property
    def rate(self) -> float:
        """Bits per real channel use over the two slots of the relay channel: half of ``bits_per_dim``.

        >>> import lattice
        >>> lattice.nested("E8", 4).rate
        1.0
        """
        return float(np.log2(self.moduli).sum()) / (2 * self.dim)

    @property
    def power(self) -> float:
        """Mean square of a coordinate of a dithered codeword: the second moment of the shaping region.

        >>> import lattice
        >>> round(lattice.nested("Z", 6).power, 9)  # uniform from -3 to 3
        3.0
        """
        return self.coarse.second_moment * backend_of(self.coarse).cell_side ** 2

    @property
    def exact(self) -> bool:
        """Whether shaping and decoding both find nearest points.

        >>> import lattice
        >>> lattice.nested("E8", 4).exact
        True
        """
        return self.fine.exact and self.coarse.exact

    @property
    def _identity(self) -> dict[str, Any]:
        """The data that represents this code in the fingerprint of an object that holds it."""
        return code_identity(self)

    def dither(self, rng: RandomSource, count: int) -> FloatArray:
        """Draw dithers that are uniform over a cell of the coarse lattice, with the shape ``(count, dim)``.

        Args:
            rng: a generator such as ``numpy.random.default_rng(seed)``.
            count: the number of dithers.

        >>> import lattice
        >>> lattice.nested("E8", 4).dither(np.random.default_rng(0), 3).shape
        (3, 8)
        """
        if not hasattr(rng, "random"):
            raise TypeError(f"rng is a generator such as numpy.random.default_rng(seed), not {rng!r:.60}")
        shape = as_integer(count, "count", 0, sys.maxsize), self.dim
        return self._labelling.dither(dense(rng.random(shape), np.float64))

    def encode(self, digits: ArrayLike, dither: ArrayLike | None = None) -> FloatArray:
        """Return the codeword ``[v − dither] mod coarse``, where v is the fine point with these digits.

        The codewords have the shape ``(..., dim)``.

        Args:
            digits: whole numbers of shape ``(..., dim)``; digit i is from 0 to ``moduli[i] - 1``.
            dither: one vector, or one for each message; by default none.

        >>> import lattice
        >>> lattice.nested("Z2", 5).encode([1, 4]).tolist()
        [1.0, -1.0]
        """
        array = self._as_digits(digits)
        points = self._labelling.lift(array.reshape(-1, self.dim)).reshape(array.shape)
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
        """Return the digits of the fine point nearest to each vector in ``y``. Add the dither back first.

        Args:
            y: received vectors, of shape ``(..., dim)``. The digits have the same shape.
            noise_variance: the variance per coordinate; one number, or one for each vector. If it is given,
                the fine lattice's ``decode`` is used instead of its ``quantize``, which matters for LDLC and
                LDA.

        >>> import lattice
        >>> lattice.nested("Z2", 5).decode([1.2, -0.9]).tolist()
        [1, 4]
        """
        array = as_vectors(y, self.dim, self.name)
        rows = dense(array, np.float64).reshape(-1, self.dim)
        if noise_variance is None:
            return self._labelling.digits(self.fine.quantize(rows)).reshape(array.shape)
        variances = as_variances(noise_variance, array.shape[:-1])
        return self._labelling.decode(rows, variances)[0].reshape(array.shape)

    def combine(self, equations: ArrayLike, messages: ArrayLike) -> IntArray:
        """The digits of integer combinations of several users' messages, shape ``(..., rows, dim)``.

        These are the digits that a receiver should find when it decodes those equations.

        Args:
            equations: the coefficients, shape ``(..., rows, users)``. They may be Gaussian or Eisenstein
                integers if the code is closed under multiplication by them. A pair of coordinates (x, y) then
                stands for x + iy.
            messages: each user's digits, shape ``(..., users, dim)``. The leading axes broadcast.

        >>> import lattice
        >>> lattice.nested("Z2", 5).combine([[1, 1], [1, -2]], [[1, 4], [3, 3]]).tolist()
        [[4, 2], [0, 3]]
        """
        return checked.combine(self._messages, equations, self._as_digits(messages))

    def solve(self, equations: ArrayLike, digits: ArrayLike) -> tuple[IntArray, BoolArray]:
        """Recover the messages from decoded equations, for any moduli and any number of equations.

        This is the inverse of ``combine``.

        Args:
            equations: the integer, Gaussian or Eisenstein coefficients, shape ``(..., rows, users)``.
            digits: the digits of each equation, shape ``(..., rows, dim)``.

        Returns:
            ``(messages, solvable)``, of the shapes ``(..., users, dim)`` and ``(...)``. ``solvable`` says
            that there is exactly one solution. It is False if the equations do not determine every message
            modulo the code, or if they contradict each other. The messages are then 0.

        >>> import lattice
        >>> messages, solvable = lattice.nested("Z2", 5).solve([[1, 1], [1, -2]], [[4, 2], [0, 3]])
        >>> messages.tolist(), bool(solvable)
        ([[1, 4], [3, 3]], True)
        """
        return checked.solve(self._messages, equations, self._as_digits(digits))

    def to_digits(self, data: bytes | bytearray | memoryview) -> IntArray:
        """Pack bytes into frames of digits, with the shape ``(frames, dim)``. ``to_bytes`` unpacks them.

        One extra bit marks the end of the data. If the moduli are not powers of two, a short frame leaves up
        to one bit unused, and a long frame up to about one bit in 60.

        Args:
            data: the bytes, of any length.

        >>> import lattice
        >>> lattice.nested("D4", 5).to_digits(b"Hi").shape  # a frame has 625 values, and holds 9 bits
        (2, 4)
        """
        if not isinstance(data, bytes | bytearray | memoryview):
            raise TypeError(f"the data must be bytes, not {type(data).__name__}; for text, call its encode()")
        return packing.digits_from(bytes(data), self.moduli)

    def to_bytes(self, digits: ArrayLike, length: int | None = None) -> bytes:
        """Unpack the bytes that ``to_digits`` packed into these frames.

        A wrong digit corrupts at most 9 bytes.

        Args:
            digits: the frames, shape ``(..., dim)``.
            length: the number of bytes. Give it if the digits may have errors, which can move the end mark.

        >>> import lattice
        >>> code = lattice.nested("D4", 5)
        >>> code.to_bytes(code.to_digits(b"Hi"))
        b'Hi'
        """
        count = None if length is None else as_integer(length, "length", 0, sys.maxsize)
        return packing.bytes_from(self._as_digits(digits).reshape(-1, self.dim), self.moduli, count)

    def _as_digits(self, digits: ArrayLike) -> IntArray:
        array = as_vectors(digits, self.dim, self.name)
        if (
            array.dtype.kind == "f"
            and not ((np.abs(array) < np.float64(2**53)) & (array == np.rint(array))).all()
        ):
            raise ValueError(f"the digits of {self.name} must be whole numbers")
        whole = dense(array, np.int64)
        if not _in_range(whole.reshape(-1, self.dim), self.moduli):
            raise ValueError(f"digit i of {self.name} must be from 0 to moduli[i] - 1; reduce it first")
        return whole

    def _messages(self, ring: Ring) -> Messages:
        turn = digit_action(self, ring)
        if ring.is_complex and not turn:
            raise ValueError(
                f"{self.name} is not closed under multiplication by the {ring.elements}, so its equations "
                "must be real; Z2, D4, E8 and Leech take Gaussian integers, and A2 takes Eisenstein integers"
            )
        return Messages(self.moduli, ring, turn)

    def _digit_action(self, ring: Ring) -> Turn | None:
        if self.dim % 2 or not isinstance(self._labelling, SmithLabelling):
            return None
        matrix = turned_digits(self.fine, self.coarse, ring)
        return None if matrix is None else lambda digits: matrix.residues(digits, self.moduli)

    def __repr__(self) -> str:
        return f"<NestedCode {self.name}: dimension {self.dim}, rate {self.rate:.4g}>"


@functools.lru_cache(maxsize=512)
def digit_action(code: NestedCode, ring: Ring) -> Turn | None:
    """Return the map on digits that multiplies a codeword by the ring's generator, i or ω.

    Returns None if the ring is real, or if the code is not closed under that multiplication.
    """
    return code._digit_action(ring) if ring.is_complex else None  # noqa: SLF001


def labelling_of(code: NestedCode) -> Labelling:
    """Return the code's labelling. Other modules reach it only through this function."""
    return code._labelling  # noqa: SLF001


def code_identity(code: NestedCode) -> dict[str, Any]:
    """JSON data that names a code in a stored point."""
    for name in ("encode", "decode", "dither", "power", "rate"):
        if getattr(type(code), name) is not getattr(NestedCode, name):
            warn_user(
                f"{type(code).__name__} has its own {name}, which a study ignores or does not "
                "record; for a decoder or shaping of your own, subclass Lattice"
            )
    return {"fine": backend_of(code.fine).identity, "coarse": backend_of(code.coarse).identity}
