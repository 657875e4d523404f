"""A_n and its dual in n coordinates, one vector to a SIMD lane.

The usual coordinates are n + 1 numbers with sum 0. The isometry y_i = x_i − S/(n + 1 + √(n + 1)),
y_n = −S/√(n + 1), with S = Σ x, carries R^n there in linear time.

A_n is the integer vectors with sum 0, and A_n* the projections of all integer vectors onto that plane (Conway
and Sloane, chapters 4 and 20). Both kernels round in the usual coordinates (``_round``), move some of the
integers by 1, and map the result back (``_write``).
"""

import math
from functools import cached_property

import numpy as np

from lattice._algebra.theta import Shells, as_shells, power
from lattice._core.arguments import checked
from lattice._core.backend import Tuning
from lattice._core.base import Lattice
from lattice._core.methods import EXACT
from lattice._core.registry import named_dual
from lattice._families.double_precision import IRRATIONAL_LIMITS, in_float64
from lattice._kernel.arrays import FloatArray
from lattice._kernel.jit import inline, kernel
from lattice._kernel.registers import columns, dynamic_registers, flip, size_tag
from lattice._kernel.simd import (
    Lanes,
    convert,
    floor,
    fma,
    lane,
    load,
    mask_bits,
    minimum,
    rint,
    splat,
    where,
)
from lattice._kernel.tiles import load_column, store_column

_MAX_NORM = 8  # the largest squared norm whose shell is counted
_MOVED = 1.0  # marks a coordinate that is rounded the other way; a real error is at most 1/2


@inline
def _round(x: FloatArray, row: int, n: int, whole: Lanes, errors: Lanes) -> Lanes:
    """Split the usual coordinates of a tile into integers and errors; return the sum of the integers."""
    total = wholes = splat(x, 0)
    for j in range(n):
        errors[j] = load_column(x, row, j)
        total += errors[j]
    root = math.sqrt(n + 1)
    shift = total * (1 / (n + 1 + root))
    for j in range(n + 1):
        value = errors[j] - shift if j < n else total * (-1 / root)
        whole[j], errors[j] = rint(value), value - rint(value)
        wholes += whole[j]
    return wholes


@inline
def _write(whole: Lanes, total: Lanes, out: FloatArray, row: int, n: int) -> None:
    """Project integer vectors with sum ``total`` along (1, ..., 1), and undo the isometry."""
    # Vectors with one projection have the same differences from the last entry, and so give the same floats.
    shift = fma(whole[n], n + 1, -total) * (1 / (n + 1 + math.sqrt(n + 1))) + 0.0
    for j in range(n):
        store_column(out, row, j, whole[j] - whole[n] + shift)


@kernel
def _nearest_simplex(x: FloatArray, tag: tuple[int, ...], out: FloatArray) -> None:
    """Round each coordinate.

    While the sum is not 0, round the other way the coordinate with the largest error in the direction of the
    sum.
    """
    n, zero = columns(x, tag), splat(x, 0)
    whole, errors = dynamic_registers(x, n + 1), dynamic_registers(x, n + 1)
    for row in range(0, len(x), 4):
        excess = _round(x, row, n, whole, errors)
        worst = zero + 1.0
        for j in range(n + 1):
            errors[j] = flip(errors[j], excess)
            worst = minimum(errors[j], worst)
        moves = 0
        while moves == 0 or mask_bits(abs(excess) > moves):
            error_to_reround = where(abs(excess) > moves, worst, _MOVED)
            worst = zero + 1.0
            for j in range(n + 1):
                move = errors[j] == error_to_reround
                error_to_reround = where(move, _MOVED, error_to_reround)
                errors[j] = where(move, _MOVED, errors[j])
                worst = minimum(errors[j], worst)
            moves += 1
        for j in range(n + 1):
            whole[j] -= where(errors[j] == _MOVED, flip(zero + 1.0, excess), zero)
        _write(whole, zero, out, row, n)


@kernel
def _nearest_dual(x: FloatArray, tag: tuple[int, ...], out: FloatArray) -> None:
    """Round, and subtract 1 from the coordinates whose error is below some threshold.

    The errors of a nearest point span at most n/(n + 1), so n + 1 evenly spaced thresholds suffice, and
    buckets replace a sort (McKilliam, Clarkson, Smith and Quinn, 2008).
    """
    n, zero = columns(x, tag), splat(x, 0)
    whole, errors, buckets = (
        dynamic_registers(x, n + 1),
        dynamic_registers(x, n + 1),
        dynamic_registers(x, n + 1),
    )
    sums, members = np.zeros(4 * n + 8), np.zeros(4 * n + 8)  # the extra bucket takes errors of exactly 1/2
    for row in range(0, len(x), 4):
        total = _round(x, row, n, whole, errors)
        for j in range(n + 1):
            buckets[j] = floor((errors[j] + 0.5) * (n + 1))
            if not len(tag):
                slots = convert(buckets[j] * 4.0, np.int32)
                for k in range(4):
                    sums[np.uint32(lane(slots, k) + k)] += lane(errors[j], k)
                    members[np.uint32(lane(slots, k) + k)] += 1
        # The coordinates add up to 0, so the errors add up to −total.
        best = total * total * (-1 / (n + 1))
        threshold = lowered = zero  # the best so far, and how many coordinates it lowers
        moved = gained = zero  # the number and the sum of the errors up to bucket b
        for b in range(n):
            if len(tag):  # with few buckets, comparing beats scattering
                moved = gained = zero
                for j in range(n + 1):
                    moved += where(buckets[j] <= b, 1.0, zero)
                    gained += where(buckets[j] <= b, errors[j], zero)
            else:
                moved, gained = moved + load(members, 4 * b), gained + load(sums, 4 * b)
            distance = fma((moved - total) * (moved - total), -1 / (n + 1), fma(gained, 2.0, moved))
            threshold = where(distance < best, b + 1, threshold)
            lowered = where(distance < best, moved, lowered)
            best = minimum(distance, best)
        if not len(tag):
            sums[:] = members[:] = 0
        for j in range(n + 1):
            whole[j] -= where(buckets[j] < threshold, 1.0, zero)
        _write(whole, total - lowered, out, row, n)


def _flatten(rows: FloatArray) -> FloatArray:
    """Rows of n + 1 usual coordinates, projected along (1, ..., 1), in our n coordinates."""
    count = rows.shape[1]
    differences = rows[:, :-1] - rows[:, -1:]
    return differences - differences.sum(axis=1, keepdims=True) / (count + math.sqrt(count))


def _shells(count: int, sums: range) -> Shells:
    """Shells of the projections of the vectors of ``count`` integers whose sum is in ``sums``.

    If |sum| ≤ count/2, projecting takes at most half of a squared norm. A key is 64 norm + sum.
    """
    limit = 64 * 2 * _MAX_NORM + 31
    series: dict[int, int] = {}
    for key, number in power({64 * k * k + k: 1 for k in range(-4, 5)}, count, limit).items():
        norm, excess = (key + 32) // 64, (key + 32) % 64 - 32
        scaled = count * norm - excess**2
        if excess in sums and scaled <= count * _MAX_NORM:
            series[scaled] = series.get(scaled, 0) + number
    return as_shells(series, count)


def _permutohedron_moment(count: int) -> float:
    """Mean squared norm over P(N), the centred hull of the permutations of (1, ..., N), for N = ``count``.

    P(N) is N times the Voronoi cell. It is made of cones of height √(r s N)/2 over C(N, r) facets
    P(r) × P(s), with r + s = N; and the volume of P(r) is r^(r − 3/2).
    """
    moments = np.zeros(count + 1)
    logs = np.array([0.0] + [(r - 1) * math.log(r) - math.lgamma(r + 1) for r in range(1, count + 1)])
    for size in range(2, count + 1):
        r = np.arange(1, size)
        s = size - r
        facets = r * s * size / 4 + moments[r] + moments[s]
        moments[size] = np.average(facets, weights=np.exp(logs[r] + logs[s] - size)) * (size - 1) / (size + 1)
    return float(moments[count])


class Simplex(Lattice):
    """A_n: Gram determinant n + 1, minimum squared norm 2."""

    exact = EXACT
    _tuning = Tuning(row_multiple=4, limits=IRRATIONAL_LIMITS)
    _named_dual = property(named_dual)

    def __init__(self, n: int) -> None:
        self.name, self.dim = f"A{n}", n
        self._log_volume = math.log(n + 1) / 2
        self.known_second_moment = (1 / 12 + 1 / (6 * (n + 1))) / (n + 1) ** (1 / n)

    @cached_property
    def known_shells(self) -> Shells:  # type: ignore[override]
        return _shells(self.dim + 1, range(1))

    def basis(self) -> FloatArray:
        return _flatten(np.eye(self.dim, self.dim + 1) - np.eye(1, self.dim + 1, self.dim))

    @checked
    @in_float64
    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        _nearest_simplex(x, size_tag(self.dim), out)


class SimplexDual(Lattice):
    """A_n*: Gram determinant 1/(n + 1), minimum squared norm n/(n + 1)."""

    exact = EXACT
    _tuning = Tuning(row_multiple=4, limits=IRRATIONAL_LIMITS)
    _named_dual = property(named_dual)

    def __init__(self, n: int) -> None:
        self.name, self.dim = f"A{n}*", n
        self._log_volume = -math.log(n + 1) / 2

    @cached_property
    def known_shells(self) -> Shells:  # type: ignore[override]
        return _shells(self.dim + 1, range(-(self.dim // 2), (self.dim + 3) // 2))

    @cached_property
    def known_second_moment(self) -> float:  # type: ignore[override]
        count = self.dim + 1
        return _permutohedron_moment(count) / (self.dim * count ** (2 - 1 / self.dim))

    def basis(self) -> FloatArray:
        return _flatten(np.eye(self.dim, self.dim + 1))

    @checked
    @in_float64
    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        _nearest_dual(x, size_tag(self.dim), out)
