"""Recipes from which a sparse lattice is built.

A recipe is small and hashable, and is sent to the workers in place of the lattice.
"""

import dataclasses
import hashlib
import math
from typing import Any

import numpy as np

from lattice._families.construction_a import design

MAX_DIM, MAX_SPARSE_PRIME = 200_000, 127
LOWEST_RATE, HIGHEST_RATE = 0.1, 0.8
_USUAL_BITS = 1.5  # bits per dimension of the code C; with half a bit from Trellis this gives q = 4
#: Bits per dimension of the other codes that an adaptive link may use, with the better codes first.
_LADDER_BITS = (1.75, 2.0, 2.25, 1.25, 1.0, 0.75)


def usual_dimension(n: int, p: int) -> int:
    """Return the default dimension k of the code C in ``LDA<n>``."""
    return round(n * (_USUAL_BITS / math.log2(p) if p > 3 else 0.5))


@dataclasses.dataclass(frozen=True)
class Designed:
    """An LDA lattice of length n, whose code has the dimension k."""

    n: int
    p: int
    k: int
    seed: int

    def matrix(self) -> Any:
        return design.parity_check(self.n, self.n - self.k, self.p, self.seed)

    def identity(self, iterations: int) -> dict[str, Any]:
        options = {"p": self.p, "rate": self.k / self.n, "seed": self.seed, "iterations": iterations}
        return {"name": f"LDA{self.n}", "options": options}

    def rate_variants(self) -> list["Designed"]:
        """Return the same design at other rates, or none if the user chose a rate other than the default."""
        sizes = [round(self.n * bits / math.log2(self.p)) for bits in _LADDER_BITS]
        sizes = [k for k in sizes if LOWEST_RATE <= k / self.n <= HIGHEST_RATE]
        return (
            [dataclasses.replace(self, k=k) for k in sizes]
            if self.k == usual_dimension(self.n, self.p)
            else []
        )


@dataclasses.dataclass(frozen=True)
class Given:
    """A user's H, a SciPy sparse array of residues in canonical form. Its rank is not known yet."""

    n: int
    p: int
    digest: str
    h: Any = dataclasses.field(compare=False)
    k = None

    @classmethod
    def of(cls, h: Any, p: int) -> "Given":
        parts = np.concatenate([h.shape, h.indptr, h.indices, h.data]).astype("<i8")
        return cls(h.shape[1], p, hashlib.sha256(parts.tobytes()).hexdigest()[:32], h)

    def matrix(self) -> Any:
        return self.h

    def identity(self, iterations: int) -> dict[str, Any]:
        return {"checks": self.digest, "p": self.p, "iterations": iterations}

    def rate_variants(self) -> list[Designed]:
        return []
