"""Nested codes by name and nesting ratio."""

from __future__ import annotations

import functools
import math
from typing import Protocol

from lattice._codes.gaussian import TwoCopies
from lattice._codes.nested import NestedCode, check_nestable
from lattice._codes.series import MAX_Q, CoarseSeries, available, own_series, shaped_series
from lattice._core.base import Lattice, backend_of, scaled
from lattice._core.copies import full_rank
from lattice._core.registry import as_lattice, as_shaping
from lattice._kernel.arrays import as_integer, as_real

_TYPED = 0.005  # how closely a typed ratio such as 2.83 must match
_NEAR = 1.25  # how far, as a factor, a shaped code's ratio may lie from the one asked for
_SMALLEST_STEP = 1.06  # between ratios for rate adaptation; closer ones gain under 0.02 bit on average
_STEP_TO_VARIANT = 1.1  # a lattice of another rate is used only to fill wide gaps


class CodeFamily(Protocol):
    """The nested codes on one fine lattice. ``Backend.codes`` may return a custom family."""

    def ratios(self, up_to: float) -> list[float]:
        """The nesting ratios to offer, ascending; those past ``up_to`` are dropped."""

    def code(self, q: float) -> NestedCode:
        """The code whose nesting ratio is about q."""

    def equal_moduli_code(self, m: int) -> NestedCode:
        """A code whose moduli are all m."""


class _Multiples:
    """The usual family: the coarse lattice is a multiple of the shaping lattice, or of the fine one."""

    def __init__(self, fine: Lattice, shaping: Lattice | None) -> None:
        self._fine, self._shaping = fine, shaping

    def _series(self, whole: bool = False) -> list[CoarseSeries]:
        if self._shaping is not None:
            return shaped_series(self._fine, self._shaping)
        check_nestable(self._fine)
        square = full_rank(self._fine)
        return [CoarseSeries(square, False, 1.0, 1.0)] if whole else own_series(square)

    def ratios(self, up_to: float) -> list[float]:
        return [q for q, _, _ in available(self._series(), 1, up_to)]

    def equal_moduli_code(self, m: int) -> NestedCode:
        return NestedCode(self._fine, scaled(self._fine, m))

    def code(self, q: float) -> NestedCode:
        series = self._series(whole=float(q).is_integer())
        choices = available(series, q, q)
        if not choices:
            raise ValueError(
                f"the shaping lattice fits {self._fine.name} only at nesting ratios above {MAX_Q}"
            )
        nearest, chosen, m = min(choices, key=lambda choice: round(abs(choice[0] - q), 9))
        if self._shaping is not None:
            fits = 1 / _NEAR <= nearest / q <= _NEAR
        else:
            fits = math.isclose(nearest, q, rel_tol=_TYPED if chosen.rotate else 1e-9)
        if not fits:
            offer = ", ".join(f"{choice[0]:.6g}" for choice in choices)
            how = "" if self._shaping is None else f" shaped by {chosen.lattice.name}"
            raise ValueError(
                f"{self._fine.name}{how} has no code with q = {q:g}; the nearest ratios are {offer}"
            )
        return NestedCode(full_rank(self._fine), chosen.coarse(m))


def _family(fine: Lattice, shaping: str | Lattice | None) -> CodeFamily:
    shape = as_shaping(shaping, fine)
    return backend_of(fine).codes(shape) or _Multiples(fine, shape)


def ratios(fine: str | Lattice, shaping: str | Lattice | None = None, up_to: float = 64) -> list[float]:
    """Return the nesting ratios that ``nested`` can build for this pair, ascending. Whole ratios are ints.

    >>> [round(q, 2) for q in ratios("E8", up_to=4)]
    [1.41, 2, 2.83, 3, 4]
    """
    lattice, top = as_lattice(fine), as_real(up_to, "up_to", 0, MAX_Q) * (1 + 1e-9)
    found = _family(lattice, shaping).ratios(top)
    return [round(q) if math.isclose(q, round(q)) else q for q in found if q <= top]


def ladder(fine: Lattice, shaping: Lattice | None, up_to: float) -> list[tuple[float, Lattice]]:
    """Return the choices for rate adaptation, as pairs of a nesting ratio and a fine lattice, ascending."""
    rungs: dict[float, Lattice] = {}
    for lattice in (fine, *backend_of(fine).rate_variants()):
        step = _SMALLEST_STEP if lattice is fine else _STEP_TO_VARIANT
        for ratio in ratios(lattice, shaping, up_to):
            if all(ratio >= step * other or other >= step * ratio for other in reversed(rungs)):
                rungs[ratio] = lattice
    return sorted(rungs.items())


def nested(fine: str | Lattice, q: float, *, shaping: str | Lattice | None = None) -> NestedCode:
    """Build the nested code with this fine lattice and nesting ratio q = (volume ratio)^(1/n).

    The code's rate is log2(q)/2 bits per channel use over the two slots of the relay channel.

    Without ``shaping``, a whole q gives the code L/qL for the fine lattice L. A ratio q = m sqrt 2, which may
    be rounded as in 2.83, gives L/mRL if RL is a sublattice of L. Here R maps each pair of coordinates (x, y)
    to (x − y, x + y). LDLC takes any q.

    With ``shaping``, the shaping lattice S is repeated to fill the dimension. The coarse lattice is the
    multiple of S or RS that is a sublattice of L and has the ratio nearest to q. The code's ``name`` and
    ``rate`` show which was chosen. ``Trellis`` takes the dimension of L, and is the default for LDA.

    Args:
        fine: the lattice of the codewords, or its name.
        q: the nesting ratio, above 1 and up to 65536.
        shaping: the lattice, or its name, whose cell bounds the codewords; by default ``fine``.

    >>> nested("E8", 2.83)
    <NestedCode E8/2RE8: dimension 8, rate 0.75>
    >>> nested("Z16", 4, shaping="E8")
    <NestedCode Z16/4E8^2: dimension 16, rate 1>
    """
    lattice, ratio = as_lattice(fine), as_real(q, "q", -math.inf, math.inf)
    if not 1 < ratio <= MAX_Q:
        raise ValueError(f"q is the nesting ratio, above 1 (usually 2 or more) and up to {MAX_Q}, not {q}")
    return _family(lattice, shaping).code(int(ratio) if ratio.is_integer() else ratio)


@functools.lru_cache(maxsize=256)
def link_code(code: NestedCode, m: int) -> NestedCode:
    """Return a code of the same length whose moduli are all m, on the same fine lattice if possible."""
    if isinstance(code, TwoCopies):
        return TwoCopies(link_code(code.one, m))
    return _family(code.fine, None).equal_moduli_code(as_integer(m, "the ratio m", 2, MAX_Q))
