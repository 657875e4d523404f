"""The distributions ("laws") of a fading gain, each normalized to the mean power 1."""

import math
from typing import Protocol

import numpy as np

from channel._core.kinds import FieldArray, FloatArray

GAUSSIAN, COMPLEX = "gaussian", "complex"
_LARGEST_K = 1e9


class NoiseSource(Protocol):
    """What the channel needs of a generator such as ``numpy.random.Generator``."""

    def standard_normal(self, size: tuple[int, ...], /) -> FloatArray: ...


def check_source(rng: object) -> None:
    """Check that ``rng`` is a random generator and not, for example, a seed."""
    if not hasattr(rng, "standard_normal"):
        raise TypeError(f"rng is a generator such as numpy.random.default_rng(seed), not {rng!r:.60}")


def as_law(law: object) -> str:
    """Check the name of a fading law, and return its canonical spelling, which stored results use."""
    if not isinstance(law, str):
        raise TypeError(f"a fading law is text such as 'rayleigh', not {law!r:.60}")
    name, colon, factor = (part.strip() for part in law.lower().partition(":"))
    if name in (GAUSSIAN, "rayleigh", COMPLEX) and not colon:
        return name
    if name != "rician":
        raise ValueError(
            f"unknown fading law {law!r:.40}; choose from gaussian, rayleigh, rician:K and complex"
        )
    try:
        k = float(factor)
    except ValueError:
        k = math.nan
    if not 0 <= k <= _LARGEST_K:
        raise ValueError(f"write rician:K, with the factor K a ratio from 0 to {_LARGEST_K:g} and not in dB")
    return f"rician:{k:.12g}" if k else "rayleigh"


def draw(law: str, rng: NoiseSource, count: int, links: int) -> FieldArray:
    """Independent gains, shape ``(count, links)``.

    A Rician gain is the magnitude of a fixed path plus a circular complex Gaussian, whose powers are in the
    ratio K : 1. A Rayleigh gain has no fixed path. A complex gain is a Rayleigh gain that has kept its phase.
    """
    if law == GAUSSIAN:
        return rng.standard_normal((count, links))
    k = float(law.partition(":")[2] or 0)
    scattered = rng.standard_normal((count, 2, links)) * math.sqrt(0.5 / (k + 1))
    if law == COMPLEX:
        return scattered[:, 0] + 1j * scattered[:, 1]
    return np.hypot(math.sqrt(k / (k + 1)) + scattered[:, 0], scattered[:, 1])
