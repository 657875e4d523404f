"""``optimize``, the public function for every analytic rate."""

from __future__ import annotations

from numpy.typing import ArrayLike

from channel._internal import as_gains
from relay._core.rates.analytic import check_analytic, optimum_at
from relay._core.rates.optimum import Optimum
from relay._core.rules import settled, with_rate_of_decoder
from relay._core.scenario import Scenario


def optimize(
    scheme: str,
    gains: ArrayLike,
    snr_db: ArrayLike,
    *,
    limits: ArrayLike | None = None,
    method: str = "exact",
    power: str = "optimal",
    k: ArrayLike | None = None,
    t: ArrayLike | None = None,
    moduli: ArrayLike | None = None,
    second_moment: float | None = None,
    objective: str = "symmetric",
    receiver: str = "paper",
    knowledge: str = "all",
    decoder: str | None = None,
) -> Optimum:
    """The best rate of a scheme, with the powers and equations that reach it.

    Users A and B reach a destination with the help of a relay. In a scheme with *equations*, two integer
    combinations of their codewords are decoded, with coefficients k and t, and then solved for the messages.
    The rate is ¼ log₂⁺(1/ν) bits per real channel use over both slots, where ν is the largest effective
    noise over the power P. The powers minimise the larger equation noise even where the relay's link or
    log⁺ caps the rate, and the equations can always be solved.

    Source: El Soussi, Zaidi and Vandendorpe, "Compute-and-Forward on a Multiaccess Relay Channel: Coding and
    Symmetric-Rate Optimization" (arXiv:1209.4483): Propositions 1 and 2, and Section II-C for random codes.

    Args:
        scheme: with equations, ``cof`` (compute-and-forward at the relay), ``cod`` (the relay compresses,
            and the destination computes both) or ``st-cod`` (likewise, each from one signal). With random
            codes, ``af``, ``df`` or ``cf`` (amplify, decode or compress-and-forward), ``direct`` (no relay)
            or ``cutset`` (an upper bound). The manual's table of schemes also has binning and time
            division. ``df+direct`` is the better of those two schemes on each channel, and so on.
        gains: ``channel.Gains``, or shape ``(..., 5)`` in the order ``ar, br, ad, bd, rd``. Complex
            numbers make the channel complex, and the equations Gaussian integers.
        snr_db: P/N in dB, shape ``(...)``. No link may pass 140 dB with its gain and power limit.
        limits: ``channel.PowerLimits``, or P_i/P of A, B and the relay, shape ``(..., 3)``; 1 by default.
        method: ``exact``, the global optimum to 1e-6 bit; or ``paper``, Algorithm A (cof) or B (cod). With
            complex gains only ``exact`` applies, and its search over powers and phase is good to 0.005 bit.
            A search that reaches its work limit warns, and gives the best that it found.
        power: ``optimal``, or ``full`` for every node at its limit.
        k: fixes the relay's equation, two integers.
        t: fixes the destination's own equation.
        moduli: an integer or a code's moduli; det(k, t), or |det|², is then coprime to each of them.
        second_moment: G of the coarse lattice, which takes log₂(2πeG) / 4 off the rate.
        objective: ``symmetric``, or ``sum`` for the sum rate of a scheme without equations.
        receiver: ``paper``; or ``lattice`` for the receivers that are simulated. Then ``af``, ``df`` and
            ``direct`` decode two equations, and bins have an integer ratio m.
        knowledge: ``all`` nodes know the gains; or only the ``receivers``. Then all send at full power, and
            in ``cof`` the relay chooses k from its own gains. A relay that compresses is still taken to know
            its link, so for ``cod``, ``st-cod`` and ``cf`` the result is an upper bound.
        decoder: ``integer-forcing``, ``successive``, ``zf``, ``mmse`` or ``joint``, for the receiver that
            wants both messages in ``af``, ``df``, ``direct`` and ``cod``. ``joint`` gives the paper's rate.

    Returns:
        An ``Optimum``. Its batch shape ``(...)`` is that of ``gains``, ``snr_db`` and ``limits``, broadcast.

    >>> best = optimize("cof", [1, 1, 1, -1, 2], 20, power="full")
    >>> round(float(best.rate), 4), best.k.tolist(), best.t.tolist()
    (1.6628, [1, 1], [1, -1])
    >>> optimize("cof", [1, 1, 1, -1, 2], 20, moduli=4).rate.round(4).item()
    0.8721
    >>> optimize("af", [1, 1, 1, -1, 2], [0, 10, 20]).beta.shape
    (3, 3)
    >>> optimize("cof", [1, 1j, 1, -1j, 2], 20, power="full").k.tolist()
    [(1+0j), 1j]
    """
    check_analytic("scheme", scheme)
    table = as_gains(gains)
    scenario = Scenario.of(
        table.dtype.kind == "c",
        analytic=scheme,
        method=method,
        power=power,
        k=k,
        t=t,
        moduli=moduli,
        second_moment=second_moment,
        objective=objective,
        receiver=receiver,
        knowledge=knowledge,
    )
    if decoder is not None:
        scenario = with_rate_of_decoder(scenario.with_decoder(decoder), scheme)
    return optimum_at(settled(scenario, "optimize"), table, snr_db, limits)
