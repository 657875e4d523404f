"""What the optimizers return."""

import dataclasses

from lattice._kernel.arrays import FloatArray, IntArray


@dataclasses.dataclass(frozen=True, eq=False)
class Optimum:
    """A rate and the choices that reach it, for each channel of a batch of shape ``(...)``.

    ``optimize`` returns it. The symbols are those of El Soussi, Zaidi and Vandendorpe (arXiv:1209.4483).

    Attributes:
        rate: bits per real channel use over both slots, shape ``(...)``; per user, unless it is a sum rate.
        beta: amplitudes of A, B and the relay, shape ``(..., 3)``; node i sends power ``beta[i]² P``.
            The relay's is always its limit. A user's is negative only to suit given equations, or with
            ``method="paper"``.
        k: the relay's equation, shape ``(..., 2)``; None for a scheme without equations.
        t: the destination's own equation, likewise. Where one receiver chooses both, k is the less noisy.
        trace: with ``method="paper"``, shape ``(..., steps)``: the rate after the first integer step, then
            after each iteration. A channel that stops early repeats its last rate.
        power_trace: likewise, the rate after the first integer step and then after each geometric program.
        iterations: with ``method="paper"``, how many iterations each channel took, shape ``(...)``.

    >>> import relay
    >>> best = relay.optimize("cof", [1, 1, 1, -1, 2], [10, 20], power="full")
    >>> best.rate.shape, best.beta.shape, best.k.shape
    ((2,), (2, 3), (2, 2))
    >>> best.k[1].tolist(), best.t[1].tolist()  # at 20 dB: the sum and the difference of the codewords
    ([1, 1], [1, -1])
    """

    rate: FloatArray
    beta: FloatArray
    k: IntArray | None = None
    t: IntArray | None = None
    trace: FloatArray | None = None
    power_trace: FloatArray | None = None
    iterations: IntArray | None = None
