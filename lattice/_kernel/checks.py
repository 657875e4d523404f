"""The checks on users' arguments that all packages share. They load no Numba."""

import difflib
import functools
import math
from collections.abc import Iterator, Mapping, Sequence, Set
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

MAX_DB = 200.0
_PLAIN = {int, float, np.int64, np.float64}
_FOR_DICT = "give a list, or for named values Gains(**values) or PowerLimits(**values)"


class RandomSource(Protocol):
    """What a simulation needs of a generator such as ``numpy.random.Generator``."""

    def random(self, size: tuple[int, ...], /) -> NDArray[np.floating[Any]]: ...

    def standard_normal(self, size: tuple[int, ...], /) -> NDArray[np.floating[Any]]: ...


def is_plain(values: object) -> bool:
    """Whether this is a number, a flat list of numbers or a numeric array, and so needs no closer check."""
    if type(values) is np.ndarray:
        return values.dtype.kind in "fiu"
    if type(values) is list or type(values) is tuple:
        return _PLAIN.issuperset(map(type, values))
    return type(values) in _PLAIN


def parts(values: object) -> Iterator[object]:
    """Yield the items of nested lists, tuples and object arrays, skipping lists of plain numbers."""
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
    """If this object must not be read as numbers, describe it for an error message. Otherwise return None."""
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
    """Refuse values that NumPy might convert to numbers by mistake, such as booleans, sets or masked data.

    Args:
        values: the user's argument.
        what: the name of ``values`` in the error.
        bits: whether False and True may stand for 0 and 1.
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


def as_numbers(values: ArrayLike, what: str, record: type | None = None) -> NDArray[Any]:
    """Convert ``values`` to finite float64 or complex128.

    ``record`` is the one record class allowed in it.
    """
    if type(values) is float and math.isfinite(values):
        return np.array(values)
    check_kind(values, what, record=record, for_dict=_FOR_DICT)
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{what} must be an array of numbers, but its rows differ in length") from None
    if array.dtype.kind not in "fiuc":
        raise TypeError(f"{what} must be real numbers, not {values!r:.60}")
    if not np.isfinite(array).all():
        raise ValueError(f"{what} must be finite, not NaN or infinity")
    return array.astype(np.complex128 if array.dtype.kind == "c" else np.float64, copy=False)


def as_reals(values: ArrayLike, what: str, record: type | None = None) -> NDArray[np.floating[Any]]:
    """Convert ``values`` to finite float64, and refuse complex numbers."""
    array = as_numbers(values, what, record)
    if array.dtype.kind == "c":
        raise TypeError(f"{what} must be real, not complex")
    return array


def as_data(values: ArrayLike) -> Any:
    """Convert an array to nested lists for JSON. Complex numbers become text that ``complex`` can read."""
    array = np.asarray(values)
    if array.dtype.kind != "c":
        return array.tolist()
    if array.ndim:
        return [as_data(part) for part in array]
    return f"({array.real + 0.0:.12g}{array.imag + 0.0:+.12g}j)"


def from_db(decibels: ArrayLike, what: str = "the SNR") -> NDArray[np.floating[Any]]:
    """The power ratio for a checked value in dB."""
    array = as_reals(decibels, what)
    if (np.abs(array) > MAX_DB).any():
        raise ValueError(f"{what} must be from {-MAX_DB:g} to {MAX_DB:g} dB")
    return 10 ** (array / 10)


@functools.lru_cache(maxsize=1024)
def prime_factors(number: int) -> frozenset[int]:
    """The primes that divide a positive number."""
    factor = next((p for p in range(2, math.isqrt(number) + 1) if number % p == 0), number)
    return frozenset() if number == 1 else prime_factors(number // factor) | {factor}


def check_choice(name: str, choice: object, choices: Sequence[str]) -> None:
    """Refuse a word that is not among the choices, and suggest the closest."""
    if isinstance(choice, str) and choice in choices:
        return
    close = difflib.get_close_matches(str(choice).lower(), choices, n=1)
    hint = f"did you mean {close[0]!r}? " if close else ""
    raise ValueError(f"unknown {name} {choice!r:.40}: {hint}choose from {', '.join(choices)}")


def check_flag(value: object, name: str) -> None:
    """Check that a flag is True, False or None. Text is refused, because ``"no"`` would count as True."""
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
    """Check that a lattice's name is None or text that is not blank."""
    if name is not None and not (isinstance(name, str) and name.strip()):
        raise TypeError(f"name must be some text, not {name!r:.60}")
