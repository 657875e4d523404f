"""Real and complex numbers, and records of them, from what a user gives."""

import dataclasses
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from lattice._kernel.checks import as_numbers, as_reals

FloatArray = NDArray[np.floating[Any]]
#: Real or complex numbers. The dtype says over which field a channel is.
FieldArray = NDArray[Any]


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
