"""Telling plain numbers from the things that NumPy would silently turn into them."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence, Set
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.floating[Any]]

_PLAIN = {int, float, np.int64, np.float64}


@dataclasses.dataclass(frozen=True)
class Numbers:
    """A record of real numbers. NumPy takes it as an array, but no function takes it for another kind."""

    #: What the record holds and where it belongs, for the error when it is given elsewhere.
    _holds: ClassVar[str]

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = as_reals(getattr(self, field.name), f"{type(self).__name__}.{field.name}")
            if value.ndim:
                raise TypeError(f"{type(self).__name__}.{field.name} is one number; use an array for a batch")
            object.__setattr__(self, field.name, float(value) + 0.0)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(dataclasses.astuple(self), dtype=dtype)


def parts(values: object) -> Iterator[object]:
    """What stands in nested lists, tuples and object arrays, but for runs of plain numbers."""
    if isinstance(values, np.ndarray) and values.dtype == object:
        values = list(values.flat)
    if not isinstance(values, Sequence) or isinstance(values, str | bytes | bytearray):
        yield values
    elif not set(map(type, values)) <= _PLAIN:
        for value in values:
            yield from parts(value)


def _mistake(part: object) -> str | None:
    """What this is and what to do instead, if it must not be read as numbers."""
    if isinstance(part, Numbers):
        return f"a {type(part).__name__}, which holds {part._holds}"
    if isinstance(part, bool) or (isinstance(part, np.ndarray | np.generic) and part.dtype == bool):
        return "True or False"
    if isinstance(part, np.ndarray) and type(part) is not np.ndarray and np.ma.is_masked(part):
        return "masked values; drop or fill them first"
    if isinstance(part, Mapping):
        return "a dict; give a list, or for named values Gains(**values) or PowerLimits(**values)"
    if isinstance(part, Set | Iterator):
        return f"a {type(part).__name__}; give a list or an array"
    if isinstance(part, bytearray):
        return "bytes"
    return None


def as_reals(values: ArrayLike, what: str, record: type[Numbers] | None = None) -> FloatArray:
    """``values`` as finite float64 numbers. Of the records, only the class ``record`` may be among them."""
    for part in parts(values):
        if not (record and isinstance(part, record)) and (mistake := _mistake(part)):
            raise TypeError(f"{what} must be real numbers, not {mistake}")
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{what} must be an array of numbers, but its rows differ in length") from None
    if array.dtype.kind == "c":
        raise TypeError(f"{what} must be real, not complex: the model has real gains and signals")
    if array.dtype.kind not in "fiu":
        raise TypeError(f"{what} must be real numbers, not {values!r:.60}")
    if not np.isfinite(array).all():
        raise ValueError(f"{what} must be finite, not NaN or infinity")
    return array.astype(np.float64, copy=False)
