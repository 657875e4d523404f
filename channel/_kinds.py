"""Real and complex numbers, and records of them, from what a user gives."""

import dataclasses
import math
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lattice._kernel.checks import check_kind
from lattice._kernel.checks import parts as parts

FloatArray = NDArray[np.floating[Any]]
#: Real or complex numbers. The dtype says over which field a channel is.
FieldArray = NDArray[Any]

_FOR_DICT = "give a list, or for named values Gains(**values) or PowerLimits(**values)"


@dataclasses.dataclass(frozen=True)
class Numbers:
    """A record of numbers. NumPy takes it as an array, but no function takes it for another kind."""

    #: What the record holds and where it belongs, for the error when it is given elsewhere.
    _holds: ClassVar[str]
    _may_be_complex: ClassVar[bool] = False

    def _numbers(self) -> list[dataclasses.Field[Any]]:
        return [field for field in dataclasses.fields(self) if not field.metadata.get("text")]

    def __post_init__(self) -> None:
        read = as_numbers if self._may_be_complex else as_reals
        for field in self._numbers():
            value = read(getattr(self, field.name), f"{type(self).__name__}.{field.name}")
            if value.ndim:
                raise TypeError(f"{type(self).__name__}.{field.name} is one number; use an array for a batch")
            object.__setattr__(self, field.name, value.item() + 0.0)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array([getattr(self, field.name) for field in self._numbers()], dtype=dtype)


def as_numbers(values: ArrayLike, what: str, record: type[Numbers] | None = None) -> FieldArray:
    """``values`` as finite float64 or complex128. Of the records, only ``record`` may be among them."""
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


def as_reals(values: ArrayLike, what: str, record: type[Numbers] | None = None) -> FloatArray:
    """``as_numbers``, for what cannot be complex."""
    array = as_numbers(values, what, record)
    if array.dtype.kind == "c":
        raise TypeError(f"{what} must be real, not complex")
    return array


def as_data(values: ArrayLike) -> Any:
    """Nested lists for JSON, which has no complex numbers. Those become text that ``complex`` reads."""
    array = np.asarray(values)
    if array.dtype.kind != "c":
        return array.tolist()
    if array.ndim:
        return [as_data(part) for part in array]
    return f"({array.real + 0.0:.12g}{array.imag + 0.0:+.12g}j)"
