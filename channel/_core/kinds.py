"""Array types, and the base class of records of numbers such as ``Gains`` and ``Fading``."""

from __future__ import annotations

import dataclasses
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from lattice._kernel.checks import as_numbers, as_reals

FloatArray = NDArray[np.floating[Any]]
#: An array of real or complex numbers. Its dtype says whether the channel is real or complex.
FieldArray = NDArray[Any]


@dataclasses.dataclass(frozen=True)
class Numbers:
    """A record of numbers that NumPy can convert to an array.

    Each kind of record has its own class, so that a function can refuse a ``Fading`` where it needs
    ``Gains``.
    """

    #: Describes the record and its use, for the error message when it is passed in the wrong place.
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
