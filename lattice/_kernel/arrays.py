"""Array types, and the checks that stand between users' arrays and the kernels."""

import numbers
import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lattice._kernel.checks import check_kind
from lattice._kernel.jit import kernel
from lattice._kernel.simd import lanes, load, mask_bits, splat

FloatArray = NDArray[np.floating[Any]]
#: An array of real numbers for a real channel, or of complex numbers for a complex one.
FieldArray = NDArray[Any]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]


def as_vectors(values: ArrayLike, dim: int, owner: str) -> NDArray[Any]:
    """``values`` as an array of real numbers with shape ``(..., dim)``, not copied or cast."""
    if type(values) is not np.ndarray or values.dtype == object:  # a plain numeric array needs no such check
        check_kind(values, f"the vectors for {owner}", bits=True)
    array = np.asarray(values)
    if array.dtype.kind == "c":
        raise TypeError(f"{owner} takes real values, not complex ones; stack the real and imaginary parts")
    if array.dtype.kind not in "fiub":
        raise TypeError(f"{owner} takes real numbers, not an array of dtype {array.dtype}")
    if array.ndim == 0 or array.shape[-1] != dim:
        raise ValueError(f"{owner} needs a last axis of length {dim}, but the shape is {array.shape}")
    return array


def as_integer(value: Any, name: str, low: int, high: int) -> int:
    """``value`` as an int from ``low`` to ``high``."""
    if isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None
    if not low <= number <= high:
        raise ValueError(f"{name} must be from {low} to {high}, not {number}")
    return number


def as_real(value: Any, name: str, low: float, high: float) -> float:
    """``value`` as a float from ``low`` to ``high``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {value!r:.60}")
    number = np.inf if isinstance(value, int) and value.bit_length() > 1000 else float(value)
    if not low <= number <= high:
        raise ValueError(f"{name} must be a number from {low:g} to {high:g}, not {number:g}")
    return number


def dense(array: NDArray[Any], dtype: Any) -> NDArray[Any]:
    """Return the array as kernels need it: C-contiguous, aligned, writable and of this dtype.

    It is copied only if necessary.
    """
    if array.dtype == dtype and array.flags.carray:
        return array
    with np.errstate(over="ignore"):  # too large a value becomes infinite, and is refused as such
        return np.array(array, dtype=dtype, order="C")


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """Return a read-only view, so that a user cannot change an array that an object holds."""
    view = array.view()
    view.flags.writeable = False
    return view


@kernel
def _within(x: FloatArray, limit: float) -> bool:
    width = lanes(x)
    whole = x.size - x.size % width
    good = splat(x, 0) == 0
    for i in range(0, whole, width):
        good &= abs(load(x, i)) <= limit
    flat = x.reshape(-1)
    for i in range(whole, x.size):
        if not abs(flat[i]) <= limit:
            return False
    return mask_bits(~good) == 0


def check_range(x: FloatArray, limit: float, owner: str) -> None:
    """Refuse NaN, infinity and magnitudes above ``limit`` in a dense 2-D array."""
    if _within(x, limit):
        return
    if not np.isfinite(x).all():
        raise ValueError(f"{owner} cannot quantize NaN or infinity; remove such values first")
    remedy = "use float64" if x.dtype == np.float32 else "subtract a nearby lattice point first"
    raise ValueError(
        f"{np.abs(x).max():.3g} is too large for {owner} to quantize exactly in {x.dtype} "
        f"(the limit is {limit:.3g}); {remedy}"
    )
