"""Telling plain numbers from the things that NumPy would silently turn into them."""

from collections.abc import Iterator, Mapping, Sequence, Set

import numpy as np

_PLAIN = {int, float, np.int64, np.float64}


def is_plain(values: object) -> bool:
    """Whether this is a number, a flat list of numbers or a numeric array, in which nothing can hide."""
    if type(values) is np.ndarray:
        return values.dtype.kind in "fiu"
    if type(values) is list or type(values) is tuple:
        return _PLAIN.issuperset(map(type, values))
    return type(values) in _PLAIN


def parts(values: object) -> Iterator[object]:
    """What stands in nested lists, tuples and object arrays, but for runs of plain numbers."""
    if isinstance(values, np.ndarray) and values.dtype == object:
        values = list(values.flat)
    if not isinstance(values, Sequence) or isinstance(values, str | bytes | bytearray):
        yield values
    elif not set(map(type, values)) <= _PLAIN:
        for value in values:
            yield from parts(value)


def _is_boolean(part: object) -> bool:
    return isinstance(part, bool) or (isinstance(part, np.ndarray | np.generic) and part.dtype == bool)


def _mistake(part: object, for_dict: str) -> str | None:
    """What this is and what to do instead, if it must not be read as numbers."""
    if holds := getattr(type(part), "_holds", None):  # a record that says what it is for
        return f"a {type(part).__name__}, which holds {holds}"
    if isinstance(part, np.ndarray) and type(part) is not np.ndarray and np.ma.is_masked(part):
        return "masked values; drop or fill them first"
    if isinstance(part, Mapping) and for_dict:
        return f"a dict; {for_dict}"
    if isinstance(part, Mapping | Set | Iterator):
        return f"a {type(part).__name__}; give a list or an array"
    if isinstance(part, bytes | bytearray):
        return "bytes"
    return None


def check_kind(
    values: object, what: str, *, bits: bool = False, record: type | None = None, for_dict: str = ""
) -> None:
    """Refuse what only looks like numbers.

    Args:
        what: the name of ``values`` in the error.
        bits: False and True may stand for 0 and 1.
        record: the one class of records that may be among the values.
        for_dict: what to do instead of giving a dict, if there is better advice than a list.
    """
    if is_plain(values) or type(values) is record:
        return
    for part in parts(values):
        if record and isinstance(part, record):
            continue
        if _is_boolean(part) and not bits:
            raise TypeError(f"{what} must be real numbers, not True or False")
        if mistake := _mistake(part, for_dict):
            raise TypeError(f"{what} must be real numbers, not {mistake}")


def check_flag(value: object, name: str) -> None:
    """Refuse text and the like for a switch: ``"no"`` would turn it on."""
    if value is not None and not (isinstance(value, int | np.integer | np.bool_) and value in (0, 1)):
        raise TypeError(f"{name} is True or False, not {value!r:.60}")


def check_indices(matrix: object, what: str) -> None:
    """Refuse a sparse matrix from a damaged file, whose indices must not reach compiled code."""
    if hasattr(matrix, "check_format"):
        try:
            matrix.check_format(full_check=True)
        except ValueError as error:
            raise ValueError(f"{what} is damaged ({error}); save it again") from None


def check_name(name: object) -> None:
    """Refuse a lattice's name that is given, but is no text or is blank."""
    if name is not None and not (isinstance(name, str) and name.strip()):
        raise TypeError(f"name must be some text, not {name!r:.60}")
