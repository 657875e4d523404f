"""What the optimizers return."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice._kernel.arrays import FieldArray, FloatArray, IntArray
from lattice._kernel.checks import as_data


@dataclasses.dataclass(frozen=True, eq=False)
class Optimum:
    """A rate and the choices that reach it, for each channel of a batch of shape ``(...)``.

    ``optimize`` returns it. The symbols are those of El Soussi, Zaidi and Vandendorpe (arXiv:1209.4483).

    Attributes:
        rate: bits per real channel use over both slots, shape ``(...)``; per user, unless it is a sum rate.
        beta: amplitudes of A, B and the relay, shape ``(..., 3)``; node i sends power ``|beta[i]|² P``.
            The relay always sends at its limit. A user's amplitude is negative only to suit given equations,
            or with ``method="paper"``. With complex gains beta is complex, and B's amplitude carries the
            users' relative phase.
        k: the relay's equation, shape ``(..., 2)``: integers, or complex numbers with complex gains. None for
            a scheme without equations.
        t: the destination's own equation, likewise. Where one receiver chooses both, k is the less noisy.
        trace: with ``method="paper"``, shape ``(..., steps)``: the rate after the first integer step, then
            after each iteration. A channel that stops early repeats its last rate.
        power_trace: likewise, the rate after the first integer step and then after each geometric program.
        iterations: with ``method="paper"``, how many iterations each channel took, shape ``(...)``.
        selected: for a selection such as ``df+direct``, the name of each channel's best scheme.

    >>> import relay
    >>> best = relay.optimize("cof", [1, 1, 1, -1, 2], [10, 20], power="full")
    >>> best.rate.shape, best.beta.shape, best.k.shape
    ((2,), (2, 3), (2, 2))
    >>> best.k[1].tolist(), best.t[1].tolist()  # at 20 dB: the sum and the difference of the codewords
    ([1, 1], [1, -1])
    """

    rate: FloatArray
    beta: FieldArray
    k: FieldArray | None = None
    t: FieldArray | None = None
    trace: FloatArray | None = None
    power_trace: FloatArray | None = None
    iterations: IntArray | None = None
    selected: NDArray[np.str_] | None = None


def choice_columns(beta: FieldArray, k: FieldArray | None, t: FieldArray | None) -> dict[str, list[Any]]:
    """Rows of powers and equations as JSON data. Complex amplitudes become sizes, and B's phase against A."""
    columns = {"beta": beta.tolist()}
    if beta.dtype.kind == "c":
        phase = np.angle(beta[:, 1] * beta[:, 0].conj()) + 0.0
        columns = {"beta": np.abs(beta).round(15).tolist(), "phase": phase.tolist()}
    return columns | {
        name: [None] * len(beta) if a is None else as_data(a) for name, a in (("k", k), ("t", t))
    }
