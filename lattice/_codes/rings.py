"""The rings from which the coefficients of an equation come: Z, Z[i] and Z[ω].

An element of a complex ring is a + b g, with integers a and b. The *generator* g is i for the Gaussian
integers, and ω = exp(2πi/3) for the Eisenstein integers. Arrays hold elements as complex numbers.
"""

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_TOLERANCE = 1e-9  # ω has no exact floating-point form


@dataclasses.dataclass(frozen=True, eq=False)
class Ring:
    """One ring of coefficients.

    Attributes:
        name: ``integers``, ``gaussian`` or ``eisenstein``.
        elements: what its elements are called in error messages.
        generator: g, which is 0 for the integers.
        units: the elements that have an inverse, in the order of their phase.

    >>> GAUSSIAN.nearest(0.8 - 2.3j).item(), GAUSSIAN.is_invertible(2 + 1j, 5)
    ((1-2j), False)
    """

    name: str
    elements: str
    generator: complex
    units: tuple[complex, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return Ring.named, (self.name, self.is_complex)  # there is one object for each ring

    @staticmethod
    def named(name: object, is_complex: bool) -> "Ring":
        """The ring with this name, for real or for complex gains. None gives Z or Z[i]."""
        if name is None:
            return GAUSSIAN if is_complex else INTEGERS
        ring = next((ring for ring in RINGS if ring.name == name), None)
        if ring is None:
            raise ValueError(f"unknown ring {name!r:.40}: choose from {', '.join(one.name for one in RINGS)}")
        if ring.is_complex != is_complex:
            raise ValueError(
                f"the ring {ring.name!r} is for {'complex' if ring.is_complex else 'real'} gains"
            )
        return ring

    @property
    def is_complex(self) -> bool:
        return bool(self.generator)

    @property
    def dtype(self) -> type[Any]:
        """The type of an array of elements."""
        return np.complex128 if self.is_complex else np.int64

    @property
    def trace(self) -> int:
        """The integer τ with g² = τ g − 1."""
        return round(2 * self.generator.real)

    def coordinates(self, x: ArrayLike) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The integers a and b of each element x = a + b g."""
        x = np.asarray(x)
        if x.dtype.kind in "iu":
            return x.astype(np.int64, copy=False), np.zeros(x.shape, np.int64)
        if not self.trace:
            return x.real.astype(np.int64), x.imag.astype(np.int64)
        b = np.rint(x.imag / self.generator.imag)
        return np.rint(x.real - b * self.generator.real).astype(np.int64), b.astype(np.int64)

    def element(self, a: NDArray[Any], b: NDArray[Any]) -> NDArray[Any]:
        """The elements a + b g."""
        return a + b * self.generator if self.is_complex else a

    def nearest(self, x: ArrayLike) -> NDArray[Any]:
        """Return the ring element a + b g that is nearest to each number.

        Only the two values of b on either side of the number need to be tried.
        """
        x = np.asarray(x)
        if not self.is_complex:
            return np.rint(x.real)
        rows = np.floor(x.imag / self.generator.imag), np.ceil(x.imag / self.generator.imag)
        below, above = (self.element(np.rint(x.real - b * self.generator.real), b) for b in rows)
        return np.where(np.abs(x - below) <= np.abs(x - above), below, above)

    def contains(self, x: ArrayLike) -> bool:
        """Whether all these numbers are elements."""
        return bool((np.abs(x - self.nearest(x)) <= _TOLERANCE * bool(self.trace)).all())

    def norm(self, x: complex) -> int:
        """The number of residues modulo x: |x| in Z, and |x|² in a complex ring."""
        a, b = map(int, self.coordinates(x))
        return a * a + self.trace * a * b + b * b if self.is_complex else abs(a)

    def is_invertible(self, x: complex, modulus: int) -> bool:
        """Whether x has an inverse modulo this integer.

        Equations are solvable if their determinant has one.
        """
        return math.gcd(self.norm(x), modulus) == 1

    def turn(self, signals: NDArray[Any]) -> NDArray[np.float64]:
        """Multiply each row of signals by the generator. A pair of coordinates (x, y) stands for x + iy."""
        return (np.ascontiguousarray(signals, np.float64).view(np.complex128) * self.generator).view(
            np.float64
        )


_OMEGA = complex(-0.5, math.sqrt(0.75))
INTEGERS = Ring("integers", "integers", 0, (1, -1))
GAUSSIAN = Ring("gaussian", "Gaussian integers", 1j, (1, 1j, -1, -1j))
EISENSTEIN = Ring(
    "eisenstein", "Eisenstein integers", _OMEGA, (1, 1 + _OMEGA, _OMEGA, -1, -1 - _OMEGA, -_OMEGA)
)
RINGS = (INTEGERS, GAUSSIAN, EISENSTEIN)
