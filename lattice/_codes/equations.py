"""``NestedCode.combine`` and ``solve``: checking and reshaping a user's arrays for the class ``Messages``."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lattice._codes.messages import Messages
from lattice._codes.rings import RINGS, Ring
from lattice._kernel.arrays import BoolArray, FieldArray, IntArray
from lattice._kernel.checks import as_numbers

_LARGEST_COEFFICIENT = 2.0**52


def _as_equations(equations: ArrayLike) -> tuple[FieldArray, Ring]:
    """The equations, and the smallest ring that holds them."""
    array = as_numbers(equations, "the equations")
    if array.ndim < 2 or not all(array.shape[-2:]):
        raise ValueError(
            f"the equations need the shape (..., rows, users), not {array.shape}; one equation is [[1, 2]]"
        )
    ring = next((ring for ring in RINGS if ring.contains(array)), None)
    if ring is None or (np.abs(array) > _LARGEST_COEFFICIENT).any():
        raise ValueError("the equations must hold integers, Gaussian or Eisenstein integers, of at most 2^52")
    return array, ring


def _in_rows(
    equations: FieldArray, digits: IntArray, axis: int, what: str
) -> tuple[tuple[int, ...], FieldArray, list[IntArray]]:
    """Broadcast the equations against the digits, and flatten the batch into frames.

    Returns the batch shape, the matrices (one for all frames, or one per frame), and a list with one array of
    shape ``(frames, dim)`` for each user or equation.
    """
    count = equations.shape[axis]
    if digits.ndim < 2 or digits.shape[-2] != count:
        raise ValueError(
            f"equations of the shape {equations.shape} need {what} of the shape (..., {count}, "
            f"{digits.shape[-1]}), not {digits.shape}"
        )
    try:
        batch = np.broadcast_shapes(equations.shape[:-2], digits.shape[:-2])
    except ValueError:
        raise ValueError(f"equations {equations.shape} and {what} {digits.shape} do not broadcast") from None

    def spread(array: NDArray[Any]) -> NDArray[Any]:
        return np.broadcast_to(array, batch + array.shape[-2:]).reshape(-1, *array.shape[-2:])

    is_shared = math.prod(equations.shape[:-2]) == 1
    matrices = equations.reshape(1, *equations.shape[-2:]) if is_shared else spread(equations)
    return batch, matrices, list(spread(digits).swapaxes(0, 1).copy())


def _stacked(rows: list[IntArray], batch: tuple[int, ...]) -> IntArray:
    return np.stack(rows, axis=1).reshape(*batch, len(rows), rows[0].shape[1])


def combine(group_over: Callable[[Ring], Messages], equations: ArrayLike, messages: IntArray) -> IntArray:
    """Implement ``NestedCode.combine``. The digits have already been checked."""
    matrices, ring = _as_equations(equations)
    batch, matrices, rows = _in_rows(matrices, messages, -1, "messages")
    return _stacked(group_over(ring).apply(matrices, rows), batch)


def solve(
    group_over: Callable[[Ring], Messages], equations: ArrayLike, digits: IntArray
) -> tuple[IntArray, BoolArray]:
    """Implement ``NestedCode.solve``. The digits have already been checked."""
    matrices, ring = _as_equations(equations)
    batch, matrices, rows = _in_rows(matrices, digits, -2, "digits")
    group = group_over(ring)
    messages, has_full_rank = group.solve(matrices, rows)
    agrees = (np.array(group.apply(matrices, messages)) == rows).all(axis=(0, 2))
    solvable = (has_full_rank & agrees).reshape(batch)
    return _stacked(messages, batch) * solvable[..., None, None], solvable
