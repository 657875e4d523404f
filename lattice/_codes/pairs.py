"""Nested codes by name and nesting ratio."""

import math
from typing import NamedTuple

import numpy as np

from lattice._algebra.smith import common_denominator
from lattice._codes.labelling import MAX_COMMON_BLOCK, common_blocks, in_one_frame, is_integral
from lattice._codes.nested import NestedCode, check_nestable
from lattice._core.base import Lattice
from lattice._core.product import repeated
from lattice._core.registry import as_lattice
from lattice._core.similar import rotated, scaled
from lattice._kernel.arrays import as_real

MAX_Q = 1 << 16
_SQRT2 = math.sqrt(2)
_TYPED = 0.005  # how closely a typed ratio such as 2.83 must match
_NEAR = 1.25  # how far, as a factor, a shaped code's ratio may lie from the one asked for
_ONE = 1 + 1e-6  # a ratio up to here is 1, and gives no code


class _Series(NamedTuple):
    """A lattice, or its rotation, times m ``factor`` lies in the fine one at the ratio m ``step``."""

    lattice: Lattice
    rotate: bool
    factor: float
    step: float

    def coarse(self, m: int) -> Lattice:
        return (rotated if self.rotate else scaled)(self.lattice, m * self.factor)


def _own_series(fine: Lattice) -> list[_Series]:
    series = [_Series(fine, False, 1.0, 1.0)]
    if fine.dim % 2 == 0 and fine._factors[0].dim <= MAX_COMMON_BLOCK // 2:
        inner, outer = common_blocks(fine, rotated(fine))
        if is_integral(outer._short_basis @ np.linalg.inv(inner._short_basis)):
            series.append(_Series(fine, True, 1.0, _SQRT2))
    return series


def _least_multiple(fine: Lattice, shaping: Lattice) -> float | None:
    """The least c > 0 such that c times ``shaping`` lies in ``fine``, if there is one."""
    inner, outer = common_blocks(fine, shaping)
    coordinates = outer._short_basis @ np.linalg.inv(inner._short_basis)
    largest = float(np.abs(coordinates).max())
    denominator = common_denominator(coordinates / largest, 1 << 12)
    if denominator is None:
        return None
    factor = denominator / largest
    # Most factors are square roots of simple fractions; this makes them the same on every machine.
    square = float(f"{factor**2:.8g}")
    return math.sqrt(square) if math.isclose(square, factor**2, rel_tol=1e-12) else factor


def _shaped_series(fine: Lattice, shaping: Lattice) -> list[_Series]:
    check_nestable(fine, shaping)
    if shaping.rank < shaping.dim and fine.dim * shaping.rank == fine.rank * shaping.dim:
        fine, shaping = in_one_frame(fine, _filling(shaping, fine))
    else:
        fine = fine._full_rank
        shaping = _filling(shaping._full_rank, fine)
    series = []
    for rotate in (False, True)[: 2 - fine.dim % 2]:
        candidate = rotated(shaping) if rotate else shaping
        if factor := _least_multiple(fine, candidate):
            series.append(_Series(shaping, rotate, factor, factor * candidate._unit / fine._unit))
    if not series:
        raise ValueError(
            f"no multiple of {shaping.name} is nested in {fine.name}: in these coordinates their bases are "
            "not rational multiples of each other; leave out the shaping lattice, or choose another"
        )
    return series


def _filling(shaping: Lattice, fine: Lattice) -> Lattice:
    if fine.dim % shaping.dim:
        copies = math.lcm(fine.dim, shaping.dim) // fine.dim * fine._factors[1]
        raise ValueError(
            f"copies of {shaping.name} (dimension {shaping.dim}) cannot fill {fine.name} (dimension "
            f"{fine.dim}); use {fine._factors[0].name}^{copies}"
        )
    block, copies = shaping._factors
    return shaping if fine.dim == shaping.dim else repeated(block, copies * fine.dim // shaping.dim)


def _available(series: list[_Series], low: float, high: float) -> list[tuple[float, _Series, int]]:
    """``(ratio, series, m)``, ascending, from just below ``low`` to just above ``high``."""
    found: dict[float, tuple[float, _Series, int]] = {}
    for one in series:
        first = max(int(low / one.step), int(_ONE / one.step) + 1)
        for m in range(first, max(first, int(high / one.step)) + 2):
            found.setdefault(float(f"{m * one.step:.11g}"), (m * one.step, one, m))
    return [found[key] for key in sorted(found) if key <= MAX_Q]


def ratios(fine: str | Lattice, shaping: str | Lattice | None = None, up_to: float = 64) -> list[float]:
    """The nesting ratios, ascending, that ``nested`` builds for this pair; whole ones are ints.

    >>> [round(q, 2) for q in ratios("E8", up_to=4)]
    [1.41, 2, 2.83, 3, 4]
    """
    lattice, top = as_lattice(fine), as_real(up_to, "up_to", 0, MAX_Q) * (1 + 1e-9)
    if shaping is not None:
        found = [q for q, _, _ in _available(_shaped_series(lattice, as_lattice(shaping)), 1, top)]
    elif lattice._nestable:
        found = [q for q, _, _ in _available(_own_series(lattice._full_rank), 1, top)]
    else:
        found = [2 ** (k / 4) for k in range(1, 65)]  # any ratio would do, but each code takes memory
    return [round(q) if math.isclose(q, round(q)) else q for q in found if q <= top]


def nested(fine: str | Lattice, q: float, *, shaping: str | Lattice | None = None) -> NestedCode:
    """The code with this fine lattice and nesting ratio q = (volume ratio)^(1/n); its rate is log2(q)/2.

    Without ``shaping`` the code is L/qL for a whole q. For q = m sqrt 2 (2.83 will do) it is L/mRL, if L
    holds its copy under R, which sends each pair of coordinates (x, y) to (x − y, x + y). LDLC takes any q.

    With ``shaping``, which is repeated to fill the dimension, the coarse lattice is the multiple of it, or
    of its copy under R, that lies in the fine one with the ratio nearest to q. See ``name`` and ``rate``.

    >>> nested("E8", 2.83)
    <NestedCode E8/2RE8: dimension 8, rate 0.75>
    >>> nested("Z16", 4, shaping="E8")
    <NestedCode Z16/4E8^2: dimension 16, rate 1>
    """
    lattice, ratio = as_lattice(fine), as_real(q, "q", -math.inf, math.inf)
    if not 1 < ratio <= MAX_Q:
        raise ValueError(f"q is the nesting ratio, above 1 (usually 2 or more) and up to {MAX_Q}, not {q}")
    if shaping is not None:
        series = _shaped_series(lattice, as_lattice(shaping))
    elif (own := lattice._own_code(int(ratio) if ratio.is_integer() else ratio)) is not None:
        return own
    else:
        check_nestable(lattice)
        square = lattice._full_rank
        series = [_Series(square, False, 1.0, 1.0)] if ratio.is_integer() else _own_series(square)
    choices = _available(series, ratio, ratio)
    if not choices:
        raise ValueError(f"the shaping lattice fits {lattice.name} only at nesting ratios above {MAX_Q}")
    nearest, chosen, m = min(choices, key=lambda choice: round(abs(choice[0] - ratio), 9))
    if shaping is not None:
        fits = 1 / _NEAR <= nearest / ratio <= _NEAR
    else:
        fits = math.isclose(nearest, ratio, rel_tol=_TYPED if chosen.rotate else 1e-9)
    if not fits:
        offer = ", ".join(f"{choice[0]:.6g}" for choice in choices)
        how = "" if shaping is None else f" shaped by {chosen.lattice.name}"
        raise ValueError(
            f"{lattice.name}{how} has no code with q = {ratio:g}; the nearest ratios are {offer}"
        )
    return NestedCode(lattice._full_rank, chosen.coarse(m))
