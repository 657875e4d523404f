"""Trellis lattices: a convolutional code plus 2Z^n, as in trellis shaping (Forney, 1992).

See ``docs/methods/construction-a.md``.
"""

import functools
from typing import Any

from lattice._core.backend import Backend
from lattice._core.base import Backed
from lattice._core.methods import EXACT
from lattice._families.trellis.backends import AnyLength, TrellisBackend
from lattice._families.trellis.convolutional import GENERATORS
from lattice._kernel.arrays import as_integer

__all__ = ["trellis"]

MAX_DIM = 200_000
_MEMORY = 8


class Trellis(Backed):
    """The integer vectors that are codewords modulo 2. The encoder starts in state 0 and may end in any.

    Attributes:
        memory: the encoder has 2^memory states.
    """

    exact = EXACT

    def __init__(self, n: int | None, memory: int) -> None:
        self.name = f"Trellis{n or ''}" + (f"(memory={memory})" if memory != _MEMORY else "")
        self.dim, self.memory, self._length = n or 1, memory, n
        self._backend: Backend = (
            TrellisBackend(self) if n else AnyLength(self, functools.partial(trellis, memory=memory))
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return _trellis, (self._length, self.memory)


@functools.lru_cache(maxsize=16)
def _trellis(n: int | None, memory: int) -> Trellis:
    """Return the lattice with these settings, cached so that its second moment is measured once."""
    return Trellis(n, memory)


def trellis(n: int | None = None, *, memory: int = _MEMORY) -> Trellis:
    """``Trellis<n>``; without n, a shaping lattice that takes the dimension of the fine one."""
    length = None if n is None else as_integer(n, "the dimension of a trellis lattice", 2, MAX_DIM)
    return _trellis(length, as_integer(memory, "memory", min(GENERATORS), max(GENERATORS)))
