"""The coarse lattices that fit into a fine one: series of multiples, and their nesting ratios."""

import math
from typing import NamedTuple

import numpy as np

from lattice._algebra.smith import common_denominator
from lattice._codes.labelling import MAX_COMMON_BLOCK, common_blocks, in_one_frame, is_integral
from lattice._codes.nested import check_nestable
from lattice._core.base import Lattice, backend_of, factors_of, repeated, scaled
from lattice._core.copies import full_rank, rotated

MAX_Q = 1 << 16
_SQRT2 = math.sqrt(2)
_ONE = 1 + 1e-6  # a ratio up to here is 1, and gives no code


class CoarseSeries(NamedTuple):
    """A series of coarse lattices, one for each whole number m.

    Number m is m × ``factor`` × ``lattice``, mapped by R if ``rotate`` is set. Its nesting ratio is m ×
    ``step``.
    """

    lattice: Lattice
    rotate: bool
    factor: float
    step: float

    def coarse(self, m: int) -> Lattice:
        return (rotated if self.rotate else scaled)(self.lattice, m * self.factor)


def own_series(fine: Lattice) -> list[CoarseSeries]:
    """Return the series of multiples of the fine lattice L, and of RL if that is a sublattice of L."""
    series = [CoarseSeries(fine, False, 1.0, 1.0)]
    if fine.dim % 2 == 0 and factors_of(fine)[0].dim <= MAX_COMMON_BLOCK // 2:
        inner, outer = common_blocks(fine, rotated(fine))
        if is_integral(backend_of(outer).short_basis @ np.linalg.inv(backend_of(inner).short_basis)):
            series.append(CoarseSeries(fine, True, 1.0, _SQRT2))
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


def shaped_series(fine: Lattice, shaping: Lattice) -> list[CoarseSeries]:
    """Return the series of multiples of the shaping lattice S, and of RS, that lie in the fine lattice."""
    check_nestable(fine, shaping)
    if shaping.rank < shaping.dim and fine.dim * shaping.rank == fine.rank * shaping.dim:
        fine, shaping = in_one_frame(fine, _filling(shaping, fine))
    else:
        fine = full_rank(fine)
        shaping = _filling(full_rank(shaping), fine)
    if backend_of(shaping).factors[0].labelling_in(backend_of(fine), 1):
        return [CoarseSeries(shaping, False, 1.0, backend_of(shaping).cell_side / backend_of(fine).cell_side)]
    series = []
    for rotate in (False, True)[: 2 - fine.dim % 2]:
        candidate = rotated(shaping) if rotate else shaping
        if factor := _least_multiple(fine, candidate):
            series.append(
                CoarseSeries(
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


def available(series: list[CoarseSeries], low: float, high: float) -> list[tuple[float, CoarseSeries, int]]:
    """List each ``(ratio, series, m)``, with ratios from just below ``low`` to just above ``high``."""
    found: dict[float, tuple[float, CoarseSeries, int]] = {}
    for one in series:
        first = max(int(low / one.step), int(_ONE / one.step) + 1)
        for m in range(first, max(first, int(high / one.step)) + 2):
            found.setdefault(float(f"{m * one.step:.11g}"), (m * one.step, one, m))
    return [found[key] for key in sorted(found) if key <= MAX_Q]
