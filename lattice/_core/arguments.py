"""Checks of the arrays that users hand to ``nearest`` and ``decode``."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lattice._core.backend import BuiltIn, Decoded
from lattice._core.methods import is_built_in
from lattice._kernel.arrays import FloatArray, as_vectors, dense
from lattice._kernel.checks import check_kind


def check_rows_and_out(x: FloatArray, out: FloatArray, dim: int, title: str) -> None:
    """Check that ``x`` and ``out`` are separate float arrays of one type and of shape ``(rows, dim)``."""
    for name, array in (("x", x), ("out", out)):
        if not isinstance(array, np.ndarray) or array.dtype not in (np.float32, np.float64):
            kind = array.dtype if isinstance(array, np.ndarray) else type(array).__name__
            raise TypeError(
                f"{title} needs {name} as an array of float32 or float64, not {kind}; "
                "quantize takes any real numbers"
            )
        check_kind(array, name)
    if x.ndim != 2 or x.shape[1] != dim or out.shape != x.shape:
        raise ValueError(f"{title} needs x and out of one shape (rows, {dim}), not {x.shape} and {out.shape}")
    if out.dtype != x.dtype:
        raise TypeError(f"{title} needs x and out of one type, not {x.dtype} and {out.dtype}")
    if not out.flags.writeable:
        raise ValueError(f"{title} cannot write to out, which is read-only")
    if np.shares_memory(x, out):
        raise ValueError(f"{title} needs an out that does not overlap x")


def as_variances(noise_variance: ArrayLike, shape: tuple[int, ...]) -> FloatArray:
    """Check the noise variance, broadcast it to ``shape``, and return it flat, with one entry per vector."""
    check_kind(noise_variance, "noise_variance")
    if noise_variance is None or np.asarray(noise_variance).dtype.kind not in "fiuO":
        raise TypeError(f"noise_variance must be real numbers, not {noise_variance!r:.60}")
    try:
        variances = np.broadcast_to(np.asarray(noise_variance, np.float64), shape).reshape(-1)
    except ValueError:
        raise ValueError("noise_variance must be one number, or one for each vector") from None
    if not (np.isfinite(variances) & (variances >= 0)).all():
        raise ValueError("noise_variance must be finite and not negative")
    return variances


class _Kernel(BuiltIn):
    """A backend that calls the given kernel, even if a user's subclass has overridden ``nearest``."""

    def __init__(self, owner: Any, kernel: Callable[[Any, FloatArray, FloatArray], None]) -> None:
        super().__init__(owner)
        self._kernel = kernel

    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        self._kernel(self.owner, x, out)


def checked(kernel: Callable[[Any, FloatArray, FloatArray], None]) -> Callable[..., None]:
    """Decorate the ``nearest`` of a built-in lattice with checks of its arguments.

    The decorated method then gets only arrays that meet the lattice's ``Tuning``.
    """

    @functools.wraps(kernel)
    def nearest(self: Any, x: FloatArray, out: FloatArray) -> None:
        check_rows_and_out(x, out, self.dim, f"{self.name}.nearest")
        out[...] = (self._backend if is_built_in(type(self)) else _Kernel(self, kernel)).quantize(x)

    return nearest


def checked_decode(
    lattice: Any,
    y: ArrayLike,
    noise_variance: ArrayLike,
    decoder: Callable[[FloatArray, FloatArray], Decoded],
) -> Decoded:
    """Check the arguments of ``Lattice.decode``, and pass them to ``decoder`` as contiguous rows."""
    array = as_vectors(y, lattice.dim, lattice.name)
    variances = as_variances(noise_variance, array.shape[:-1])
    points, stalled = decoder(dense(array, np.float64).reshape(-1, lattice.dim), variances)
    return points.reshape(array.shape), None if stalled is None else stalled.reshape(array.shape[:-1])
