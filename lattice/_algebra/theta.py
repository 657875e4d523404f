"""Theta series in exact integers. A series maps a scaled squared norm to its number of vectors."""

import functools
from collections import Counter
from collections.abc import Iterable

#: Pairs of a squared norm and the number of lattice vectors that have it, ascending.
Shells = tuple[tuple[float, int], ...]
Series = dict[int, int]
_MODULAR_TERMS = 12


def product(factors: Iterable[Series], limit: int) -> Series:
    """The product of series, without the terms past ``limit``."""
    result: Series = {0: 1}
    for factor in factors:
        terms: Series = {}
        for a, m in result.items():
            for b, n in factor.items():
                if a + b <= limit:
                    terms[a + b] = terms.get(a + b, 0) + m * n
        result = terms
    return result


def power(series: Series, exponent: int, limit: int) -> Series:
    """The product of ``exponent`` equal series."""
    if not exponent:
        return {0: 1}
    half = power(series, exponent // 2, limit)
    return product([half, half] + [series] * (exponent % 2), limit)


def squares(residue: int, modulus: int, limit: int, weight: int = 1) -> Series:
    """``weight`` times the squares of the integers in a residue class."""
    values = (weight * k * k for k in range(-limit, limit + 1) if k % modulus == residue % modulus)
    return Counter(value for value in values if value <= limit)


def total(parts: Iterable[Series]) -> Series:
    """The series of a union of cosets."""
    result: Counter[int] = Counter()
    for part in parts:
        result.update(part)
    return result


def as_shells(series: Series, scale: float) -> Shells:
    """(squared norm, count) in rising order, without the origin; the keys are ``scale`` times the norms."""
    return tuple((key / scale, count) for key, count in sorted(series.items()) if key and count)


@functools.cache
def modular_shells(dim: int, level: int, first: tuple[int, ...] = ()) -> Shells:
    """The shells up to squared norm 24 of an even lattice that is unimodular (level 1) or 2-modular.

    Its series is a polynomial in two modular forms: the series of E8 and η(z)²⁴, or that of D4 and
    (η(z) η(2z))⁸. So the counts for the first ``dim // 24`` or ``dim // 16`` even norms fix it. ``first``
    gives them, and those past its end are 0.

    >>> modular_shells(24, 1)[0]
    (4.0, 196560)
    """
    limit = _MODULAR_TERMS
    divisors = {m: [d for d in range(1, m + 1) if m % d == 0] for m in range(1, limit + 1)}
    euler = [product(({0: 1, k: -1} for k in range(step, limit + 1, step)), limit) for step in (1, 2)]
    if level == 1:
        root_dim, cusp_dim, etas = 8, 24, power(euler[0], 24, limit)
        root = {0: 1} | {m: 240 * sum(d**3 for d in each) for m, each in divisors.items()}
    else:
        root_dim, cusp_dim, etas = 4, 16, power(product(euler, limit), 8, limit)
        root = {0: 1} | {m: 24 * sum(d for d in each if d % 2) for m, each in divisors.items()}
    wanted, series = dict(enumerate((1, *first))), total([])
    for k in range(dim // cusp_dim + 1):  # the k-th form starts with q^k, and so sets the k-th count
        weight = {k: wanted.get(k, 0) - series.get(k, 0)}
        form = [weight, power(etas, k, limit), power(root, (dim - k * cusp_dim) // root_dim, limit)]
        series = total([series, product(form, limit)])
    return as_shells(series, 0.5)
