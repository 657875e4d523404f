"""What the optimizers return."""

import dataclasses

from lattice._kernel.arrays import FloatArray, IntArray


@dataclasses.dataclass(frozen=True, eq=False)
class Optimum:
    """A rate and the choices that reach it, for each channel of a batch of shape ``(...)``.

    Attributes:
        rate: bits per real channel use over both slots, shape ``(...)``; per user, unless it is a sum rate.
        beta: amplitudes of A, B and the relay, shape ``(..., 3)``; node i sends power ``beta[i]² P``.
            The relay's is always its limit. A user's is negative only to suit given equations, or with
            ``method="paper"``.
        k: the relay's equation, shape ``(..., 2)``; None for a scheme without equations.
        t: the destination's own equation. Where one receiver chooses both, k is the less noisy.
        trace: with ``method="paper"``, shape ``(..., steps)``: the rate after the first integer step, then
            after each iteration. A channel that stops early repeats its last rate.
        power_trace: likewise, the rate after the first integer step and then after each geometric program.
        iterations: with ``method="paper"``, how many iterations each channel took, shape ``(...)``.
    """

    rate: FloatArray
    beta: FloatArray
    k: IntArray | None = None
    t: IntArray | None = None
    trace: FloatArray | None = None
    power_trace: FloatArray | None = None
    iterations: IntArray | None = None
