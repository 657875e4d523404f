"""Nested codes by name and nesting ratio."""

import functools
import math
from typing import NamedTuple, Protocol

import numpy as np

from lattice._algebra.smith import common_denominator
from lattice._codes.gaussian import TwoCopies
from lattice._codes.labelling import MAX_COMMON_BLOCK, common_blocks, in_one_frame, is_integral
from lattice._codes.nested import NestedCode, check_nestable
from lattice._core.base import Lattice, backend_of, factors_of, repeated, scaled
from lattice._core.copies import full_rank, rotated
from lattice._core.registry import as_lattice
from lattice._kernel.arrays import as_integer, as_real

MAX_Q = 1 << 16
_SQRT2 = math.sqrt(2)
_TYPED = 0.005  # how closely a typed ratio such as 2.83 must match
_NEAR = 1.25  # how far, as a factor, a shaped code's ratio may lie from the one asked for
_ONE = 1 + 1e-6  # a ratio up to here is 1, and gives no code


class _CoarseSeries(NamedTuple):
    """A lattice, or its rotation, times m ``factor`` lies in the fine one at the ratio m ``step``."""

    lattice: Lattice
    rotate: bool
    factor: float
    step: float

    def coarse(self, m: int) -> Lattice:
        return (rotated if self.rotate else scaled)(self.lattice, m * self.factor)


def _own_series(fine: Lattice) -> list[_CoarseSeries]:
    series = [_CoarseSeries(fine, False, 1.0, 1.0)]
    if fine.dim % 2 == 0 and factors_of(fine)[0].dim <= MAX_COMMON_BLOCK // 2:
        inner, outer = common_blocks(fine, rotated(fine))
        if is_integral(backend_of(outer).short_basis @ np.linalg.inv(backend_of(inner).short_basis)):
            series.append(_CoarseSeries(fine, True, 1.0, _SQRT2))
    return series


def _least_multiple(fine: Lattice, shaping: Lattice) -> float | None:
    """The least c > 0 such that c times ``shaping`` lies in ``fine``, if there is one."""
    inner, outer = common_blocks(fine, shaping)
    coordinates = backend_of(outer).short_basis @ np.linalg.inv(backend_of(inner).short_basis)
    largest = float(np.abs(coordinates).max())
    denominator = common_denominator(coordinates / largest, 1 << 12)
    if denominator is None:
        return None
    factor = denominator / largest
    # Most factors are square roots of simple fractions; this makes them the same on every machine.
    square = float(f"{factor**2:.8g}")
    return math.sqrt(square) if math.isclose(square, factor**2, rel_tol=1e-12) else factor


def _shaped_series(fine: Lattice, shaping: Lattice) -> list[_CoarseSeries]:
    check_nestable(fine, shaping)
    if shaping.rank < shaping.dim and fine.dim * shaping.rank == fine.rank * shaping.dim:
        fine, shaping = in_one_frame(fine, _filling(shaping, fine))
    else:
        fine = full_rank(fine)
        shaping = _filling(full_rank(shaping), fine)
    series = []
    for rotate in (False, True)[: 2 - fine.dim % 2]:
        candidate = rotated(shaping) if rotate else shaping
        if factor := _least_multiple(fine, candidate):
            series.append(
                _CoarseSeries(
                    shaping,
                    rotate,
                    factor,
                    factor * backend_of(candidate).cell_side / backend_of(fine).cell_side,
                )
            )
    if not series:
        raise ValueError(
            f"no multiple of {shaping.name} is nested in {fine.name}: in these coordinates their bases are "
            "not rational multiples of each other; leave out the shaping lattice, or choose another"
        )
    return series


def _filling(shaping: Lattice, fine: Lattice) -> Lattice:
    if fine.dim % shaping.dim:
        copies = math.lcm(fine.dim, shaping.dim) // fine.dim * factors_of(fine)[1]
        raise ValueError(
            f"copies of {shaping.name} (dimension {shaping.dim}) cannot fill {fine.name} (dimension "
            f"{fine.dim}); use {factors_of(fine)[0].name}^{copies}"
        )
    block, copies = factors_of(shaping)
    return shaping if fine.dim == shaping.dim else repeated(block, copies * fine.dim // shaping.dim)


def _available(
    series: list[_CoarseSeries], low: float, high: float
) -> list[tuple[float, _CoarseSeries, int]]:
    """``(ratio, series, m)``, ascending, from just below ``low`` to just above ``high``."""
    found: dict[float, tuple[float, _CoarseSeries, int]] = {}
    for one in series:
        first = max(int(low / one.step), int(_ONE / one.step) + 1)
        for m in range(first, max(first, int(high / one.step)) + 2):
            found.setdefault(float(f"{m * one.step:.11g}"), (m * one.step, one, m))
    return [found[key] for key in sorted(found) if key <= MAX_Q]


class CodeFamily(Protocol):
    """The nested codes on one fine lattice. A lattice that builds its own has a family on its backend."""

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

    def _series(self, whole: bool = False) -> list[_CoarseSeries]:
        if self._shaping is not None:
            return _shaped_series(self._fine, self._shaping)
        check_nestable(self._fine)
        square = full_rank(self._fine)
        return [_CoarseSeries(square, False, 1.0, 1.0)] if whole else _own_series(square)

    def ratios(self, up_to: float) -> list[float]:
        return [q for q, _, _ in _available(self._series(), 1, up_to)]

    def equal_moduli_code(self, m: int) -> NestedCode:
        return NestedCode(self._fine, scaled(self._fine, m))

    def code(self, q: float) -> NestedCode:
        series = self._series(whole=float(q).is_integer())
        choices = _available(series, q, q)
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
    if shaping is not None:
        return _Multiples(fine, as_lattice(shaping))
    return backend_of(fine).code_family or _Multiples(fine, None)


def ratios(fine: str | Lattice, shaping: str | Lattice | None = None, up_to: float = 64) -> list[float]:
    """The nesting ratios, ascending, that ``nested`` builds for this pair; whole ones are ints.

    >>> [round(q, 2) for q in ratios("E8", up_to=4)]
    [1.41, 2, 2.83, 3, 4]
    """
    lattice, top = as_lattice(fine), as_real(up_to, "up_to", 0, MAX_Q) * (1 + 1e-9)
    found = _family(lattice, shaping).ratios(top)
    return [round(q) if math.isclose(q, round(q)) else q for q in found if q <= top]


def nested(fine: str | Lattice, q: float, *, shaping: str | Lattice | None = None) -> NestedCode:
    """The code with this fine lattice and nesting ratio q = (volume ratio)^(1/n); its rate is log2(q)/2.

    Without ``shaping`` the code is L/qL for a whole q. For q = m sqrt 2 (2.83 will do) it is L/mRL, if L
    holds its copy under R, which sends each pair of coordinates (x, y) to (x − y, x + y). LDLC takes any q.

    With ``shaping``, which is repeated to fill the dimension, the coarse lattice is the multiple of it, or
    of its copy under R, that lies in the fine one with the ratio nearest to q. See ``name`` and ``rate``.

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
    """A code on the same fine lattice whose moduli are all m."""
    if isinstance(code, TwoCopies):
        return TwoCopies(link_code(code.one, m))
    return _family(code.fine, None).equal_moduli_code(as_integer(m, "the ratio m", 2, MAX_Q))
