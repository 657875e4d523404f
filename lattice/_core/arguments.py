"""Checks of the arrays that users hand to ``nearest`` and ``decode``."""

import numpy as np
from numpy.typing import ArrayLike

from lattice._kernel.arrays import FloatArray
from lattice._kernel.checks import check_kind


def check_rows_and_out(x: FloatArray, out: FloatArray, dim: int, title: str) -> None:
    """Refuse all but two separate float arrays of one type and shape ``(rows, dim)``; any strides will do."""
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
    """A flat array with a variance for each of the vectors, which stand in this shape."""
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
