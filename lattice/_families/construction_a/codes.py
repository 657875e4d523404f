"""Nested codes on a long lattice C + pZ^n. The coarse lattice is pΓ, for a lattice Γ of integers."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple, cast

from lattice._codes.labelling import MAX_MODULUS, Labelling, labelling_for
from lattice._codes.nested import NestedCode
from lattice._codes.series import MAX_Q, CoarseSeries, shaped_series
from lattice._core.base import Lattice, backend_of
from lattice._core.registry import built_in, get
from lattice._families.construction_a.labellings import CubeLabelling, NoDigits, TwoPartLabelling
from lattice._families.construction_a.recipes import HIGHEST_RATE, LOWEST_RATE

#: The largest factor between a code's ratio and the requested one. The dimension k of C is a whole number, so
#: the ratio cannot be met exactly.
_NEAR = 1.025


def _inner_labelling(series: CoarseSeries, scale: int) -> Labelling:
    dim = series.lattice.dim
    if math.isclose(scale * series.step, 1):
        return NoDigits(dim)
    return labelling_for(get(f"Z{dim}"), series.coarse(scale))


class _Code(NestedCode):
    def __init__(self, fine: Lattice, series: CoarseSeries, scale: int) -> None:
        self._settings, backend = (fine, series, scale), cast(Any, backend_of(fine))
        labelling: Labelling
        if scale % backend.encoder.p:
            labelling = TwoPartLabelling(backend, _inner_labelling(series, scale))
        else:
            labelling = CubeLabelling(backend, backend.encoder, scale)
        if labelling.moduli.max() > MAX_MODULUS:
            raise ValueError(
                f"at this q, {fine.name} needs a digit modulus above {MAX_MODULUS}; choose a smaller q"
            )
        self._assemble(fine, series.coarse(backend.encoder.p * scale), labelling)

    def __reduce__(self) -> tuple[Any, ...]:
        return _code, self._settings


@functools.lru_cache(maxsize=64)
def _code(fine: Lattice, series: CoarseSeries, scale: int) -> NestedCode:
    return _Code(fine, series, scale)


class _Choice(NamedTuple):
    ratio: float
    series: CoarseSeries
    scale: int


class SparseCodes:
    """The codes of one lattice with one shaping lattice; by default Trellis, or a cube if p is 2."""

    def __init__(self, fine: Any, shaping: Lattice | None, link_code: Callable[[int], NestedCode]) -> None:
        self._fine, self._p, self._link_code = fine, fine.p, link_code
        self._shaping = shaping or built_in("Z" if self._p == 2 else f"Trellis{fine.dim}")
        self._own_ratio = self._p / backend_of(fine).cell_side

    @functools.cached_property
    def _series(self) -> list[CoarseSeries]:
        if (spare := self._fine.dim % (block := self._shaping.rank)) != 0:
            raise ValueError(
                f"copies of {self._shaping.name} (dimension {block}) cannot fill {self._fine.name}; shape it "
                f"with Trellis, or take a length such as {self._fine.dim - spare + block}"
            )
        found = [
            series
            for series in shaped_series(get(f"Z{self._fine.dim}"), self._shaping)
            if (_inner_labelling(series, 1).moduli % self._p).all()
        ]
        if not found:
            raise ValueError(
                f"{self._shaping.name} cannot shape {self._fine.name}: its index in Z^n is a multiple of "
                f"p = {self._p}; shape with the cube Z, or choose another prime"
            )
        return found

    def _choices(self, low: float, high: float) -> list[_Choice]:
        """List the codes by ascending ratio, from a little below ``low`` to a little above ``high``."""
        found: dict[float, _Choice] = {}
        for series in self._series:
            step, is_cube = self._own_ratio * series.step, math.isclose(series.step, 1)
            for scale in range(max(int(low / step) - 1, 1), int(high / step) + 3):
                if (is_cube or scale % self._p) and scale * step <= MAX_Q * _NEAR:
                    found.setdefault(float(f"{scale * step:.11g}"), _Choice(scale * step, series, scale))
        return [found[ratio] for ratio in sorted(found)]

    def ratios(self, up_to: float) -> list[float]:
        return [choice.ratio for choice in self._choices(1, up_to)]

    def code(self, q: float) -> NestedCode:
        choices = self._choices(q, q)
        nearest = min(choices, key=lambda choice: abs(math.log(choice.ratio / q)))
        if not 1 / _NEAR <= nearest.ratio / q <= _NEAR:
            around = [c for c in choices if c.ratio < q][-1:] + [c for c in choices if c.ratio > q][:1]
            # Find the rate of C that would give q, starting from the next lower ratio if there is one.
            rate = math.log(self._own_ratio * q / around[0].ratio) / math.log(self._p)
            raise ValueError(
                f"{self._fine.name} shaped by {self._shaping.name} has no code with q = {q:g}: its coarse "
                f"lattice must be p times a lattice of integers that suits p, which gives q = "
                + " or ".join(f"{choice.ratio:.3g}" for choice in around)
                + (
                    f"; a code with rate={rate:.3f} would give this q"
                    if LOWEST_RATE <= rate <= HIGHEST_RATE
                    else ""
                )
            )
        return _code(self._fine, nearest.series, nearest.scale)

    def at_scale(self, scale: int) -> NestedCode:
        """Return the code whose lattice Γ is ``scale`` times the first one in the series."""
        return _code(self._fine, self._series[0], scale)

    def equal_moduli_code(self, m: int) -> NestedCode:
        return self._link_code(m)
