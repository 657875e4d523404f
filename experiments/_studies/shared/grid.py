"""A grid of parameters, whose values are JSON data."""

import itertools
import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

MAX_POINTS = 10_000


def _as_json(value: Any, name: str) -> Any:
    """The value in Python's plain types, as it will be read from a stored point."""
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufU":
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_as_json(entry, name) for entry in value]
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {key: _as_json(entry, name) for key, entry in value.items()}
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"the parameter {name} must be finite, not {value}")
    if value is not None and type(value) not in (bool, int, float, str):
        raise TypeError(
            f"the parameter {name} takes numbers, text, booleans, None, and lists and dicts of them, not "
            f"{value!r:.60}; pass a name, and build the object in the trial"
        )
    return value


def canonical(value: Any) -> Any:
    """Return the canonical form in which JSON data is stored: 8 for 8.0, and 0.3 for 0.1 + 0.2."""
    if isinstance(value, list):
        return [canonical(entry) for entry in value]
    if isinstance(value, dict):
        return {key: canonical(entry) for key, entry in value.items()}
    if isinstance(value, float):
        rounded = value if value.is_integer() else float(f"{value:.15g}")
        return int(rounded) if rounded.is_integer() else rounded
    return value


def _values(name: str, given: Any) -> list[Any]:
    if isinstance(given, set | frozenset):
        raise TypeError(f"give the values of {name} as a list, since a set has no order")
    is_one = isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable)
    many = [given] if is_one or getattr(given, "ndim", 1) == 0 else itertools.islice(given, MAX_POINTS + 1)
    unique: dict[str, Any] = {}
    for value in (_as_json(entry, name) for entry in many):
        unique.setdefault(json.dumps(canonical(value), sort_keys=True), value)
    if not unique:
        raise ValueError(f"give at least one value of {name}")
    return list(unique.values())


def combinations(grid: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Every combination of the values, the last parameter varying fastest. A lone value is a list of one.

    >>> combinations({"q": 4, "snr_db": [8, 10]})
    [{'q': 4, 'snr_db': 8}, {'q': 4, 'snr_db': 10}]
    """
    if not isinstance(grid, Mapping):
        raise TypeError(f"the grid is a dict such as {{'snr_db': [8, 10]}}, not {type(grid).__name__}")
    for name in grid:
        if not isinstance(name, str) or not name.isidentifier():
            raise ValueError(f"a parameter is named as an argument of a function is, not {name!r}")
    values = [_values(name, given) for name, given in grid.items()]
    if math.prod(map(len, values)) > MAX_POINTS:
        raise ValueError(f"the grid has more than {MAX_POINTS} points; take fewer values")
    return [dict(zip(grid, chosen, strict=True)) for chosen in itertools.product(*values)]
