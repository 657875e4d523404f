"""What the solver of an analytic rate is given, and what it returns."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from relay._core.rates.optimum import Optimum


class Problem(NamedTuple):
    """A batch of channels, and what is left to choose on them.

    Attributes:
        amplitudes: each link's amplitude over the noise at full power, shape ``(channels, links)``.
        search: whether the powers are free. Otherwise every node sends at its limit.
        k, t: the equations that the user gave, with zeros for one that is free.
        modulus: the determinant of the equations must be coprime to this number.
        informed: whether all nodes know the gains, and not only the receivers.
        for_sum: whether the sum rate is wanted, and not the rate of each user.
        by_algorithm: whether to use the paper's algorithm, and not the global search.
        decoder: the name of the decoder, unless that is integer forcing.
    """

    amplitudes: NDArray[Any]
    search: bool
    k: tuple[Any, Any] = (0.0, 0.0)
    t: tuple[Any, Any] = (0.0, 0.0)
    modulus: int = 1
    informed: bool = True
    for_sum: bool = False
    by_algorithm: bool = False
    decoder: str | None = None

    @property
    def is_complex(self) -> bool:
        return self.amplitudes.dtype.kind == "c"

    def blank(self) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any], NDArray[Any]]:
        """Arrays for a kernel to fill: the rates, the amplitudes as fractions of their limits, k and t."""
        count = len(self.amplitudes)
        k, t = np.empty((2, count, 2), np.complex128 if self.is_complex else np.int64)
        return np.empty(count), np.ones((count, 3), self.amplitudes.dtype), k, t


class Solver(Protocol):
    """Finds one scheme's best rate on each channel. In its result, ``beta`` holds fractions of the limits."""

    def solve(self, problem: Problem) -> Optimum: ...
