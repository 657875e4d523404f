"""Telling plain numbers from the things that NumPy would silently turn into them.

``channel`` has checks like these, since neither package may import the other.
"""

from collections.abc import Iterator, Mapping, Sequence, Set

import numpy as np

_PLAIN = {int, float, np.int64, np.float64}


def _parts(values: object) -> Iterator[object]:
    """What stands in nested lists, tuples and object arrays, but for runs of plain numbers."""
    if type(values) is np.ndarray and values.dtype == object:
        values = list(values.flat)
    if not isinstance(values, Sequence) or isinstance(values, str | bytes | bytearray):
        yield values
    elif not set(map(type, values)) <= _PLAIN:
        for value in values:
            yield from _parts(value)


def _is_boolean(part: object) -> bool:
    return isinstance(part, bool) or (isinstance(part, np.ndarray | np.generic) and part.dtype == bool)


def _mistake(part: object) -> str | None:
    """What this is and what to do instead, if it must not be read as numbers."""
    if holds := getattr(type(part), "_holds", None):  # a record of ``channel``
        return f"a {type(part).__name__}, which holds {holds}"
    if isinstance(part, np.ndarray) and type(part) is not np.ndarray and np.ma.is_masked(part):
        return "masked values; drop or fill them first"
    if isinstance(part, Mapping | Set | Iterator):
        return f"a {type(part).__name__}; give a list or an array"
    if isinstance(part, bytes | bytearray):
        return "bytes"
    return None


def check_kind(values: object, what: str, *, bits: bool = False) -> None:
    """Refuse what only looks like numbers. With ``bits``, False and True may stand for 0 and 1."""
    for part in _parts(values):
        if _is_boolean(part) and not bits:
            raise TypeError(f"{what} must be real numbers, not True or False")
        if mistake := _mistake(part):
            raise TypeError(f"{what} must be real numbers, not {mistake}")


def check_flag(value: object, name: str) -> None:
    """Refuse text and the like for a switch: ``"no"`` would turn it on."""
    if value is not None and not (isinstance(value, int | np.integer | np.bool_) and value in (0, 1)):
        raise TypeError(f"{name} is True or False, not {value!r:.60}")
