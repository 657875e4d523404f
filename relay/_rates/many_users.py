"""The best equations at one receiver, for any number of users and antennas."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lattice._internal import Ring, successive_minima
from lattice._kernel.arrays import FieldArray, FloatArray, as_integer
from lattice._kernel.checks import as_numbers, from_db
from relay._core.decoding.mmse import mmse_factors
from relay._core.norms import norms

_MAX_USERS = 16
#: The limit on snr Σ|h|². Beyond it, float64 cannot rank the equations to 1e-6 bit.
_MAX_RECEIVED_DB = 100.0


class Equations(NamedTuple):
    """What ``best_equations`` returns; the best equation comes first.

    Attributes:
        coefficients: shape ``(..., count, users)``; integers, or complex elements of the ring.
        rates: each equation's computation rate ``½ log₂⁺(1 / noise)`` in bits per real channel use, shape
            ``(..., count)``. It counts one slot, so it is twice the rate over the relay channel's two.
        noise: the variance of each equation's effective noise over P, shape ``(..., count)``.
        scaling: the MMSE factors, shape ``(..., count, antennas)``: ``scaling @ y`` estimates the equations.

    >>> best_equations([1, 1], 10).coefficients.tolist()
    [[1, 1]]
    """

    coefficients: FieldArray
    rates: FloatArray
    noise: FloatArray
    scaling: FieldArray


def _amplitudes(gains: ArrayLike, snr_db: ArrayLike) -> tuple[FieldArray, FloatArray]:
    """√snr H, shape ``(..., antennas, users)``, and √snr."""
    h, root = as_numbers(gains, "the gains"), np.sqrt(from_db(snr_db))[..., None, None]
    if not h.ndim or not h.shape[-1] or (h.ndim > 1 and not h.shape[-2]):
        raise ValueError(f"the gains have the shape (users,) or (..., antennas, users), not {h.shape}")
    if h.shape[-1] > _MAX_USERS:
        raise ValueError(
            f"that is {h.shape[-1]} users, and the limit is {_MAX_USERS}; users are the last axis"
        )
    try:
        amplitudes = root * np.atleast_2d(h)
    except ValueError:
        raise ValueError(
            f"gains {h.shape} and snr_db {root.shape[:-2]} do not broadcast as (..., antennas, users) "
            "and (...)"
        ) from None
    with np.errstate(over="ignore"):
        received = norms(amplitudes).sum(axis=(-2, -1)).max(initial=0.0)
    if received > 10 ** (_MAX_RECEIVED_DB / 10):
        raise ValueError(
            f"the receiver hears an SNR of {10 * np.log10(received):.1f} dB in all, past the limit of "
            f"{_MAX_RECEIVED_DB:g} dB; lower the SNR or the gains"
        )
    return amplitudes, root


def _common_modulus(moduli: ArrayLike | None) -> int:
    given = np.ravel(np.array(1 if moduli is None else moduli, object)).tolist()
    if not given:
        raise ValueError("moduli is empty; give an integer or a code's moduli")
    common = math.lcm(*(as_integer(modulus, "each of the moduli", 1, 2**62) for modulus in given))
    return as_integer(common, "the least common multiple of the moduli", 1, 2**62)


def _normalised(equations: FieldArray, ring: Ring) -> FieldArray:
    """Each equation times the unit that gives its first nonzero coefficient the least phase from 0 up."""
    lead = np.take_along_axis(equations, (equations != 0).argmax(axis=-1)[..., None], axis=-1)
    sector = np.floor(np.angle(lead) / (2 * np.pi) * len(ring.units) + 1e-9).astype(np.int64)
    return ring.element(*ring.coordinates(equations * np.conj(ring.units)[sector]))


def best_equations(
    gains: ArrayLike,
    snr_db: ArrayLike,
    count: int = 1,
    *,
    moduli: ArrayLike | None = None,
    ring: str | None = None,
) -> Equations:
    """The independent equations with the largest computation rates, at a receiver that hears ``y = H x + z``.

    Every user sends the power P. An equation a has the effective noise ``a (I + snr Hᴴ H)⁻¹ aᴴ`` (Zhan,
    Nazer, Erez and Gastpar, 2014). The search is exact: the first equation is the best of all, and each
    further one the best that is independent of those before.

    With ``moduli``, each is the best that keeps the set independent modulo every prime of the moduli, so
    ``code.solve`` can solve as many equations as users. If the moduli are powers of one prime of the ring, as
    2, 3 and 4 are in every ring, no such set has a better worst equation. With several primes, as in 6, or in
    5 = (2 + i)(2 − i), this choice of one equation at a time can miss the best set.

    Args:
        gains: H, real or complex, of the shape ``(users,)`` or ``(..., antennas, users)``, for up to 16
            users. A batch of channels with one antenna has the shape ``(channels, 1, users)``.
        snr_db: P/N in dB, shape ``(...)``. With all gains together it may reach 100 dB.
        count: how many equations, from 1 to the number of users.
        moduli: an integer, or a code's ``moduli``. Without them the equations need not be solvable.
        ring: ``"gaussian"`` or ``"eisenstein"``, for coefficients from Z[i] or Z[ω]; real gains then count as
            complex. By default real gains have integers, and complex gains have Gaussian integers.

    Returns:
        ``Equations``, with the ``coefficients`` and their ``rates``.

    >>> best = best_equations([5**0.5, 1], 15, count=2)
    >>> best.coefficients.tolist(), best.rates.round(3).tolist()
    ([[2, 1], [3, 1]], [2.409, 1.372])
    """
    amplitudes, root = _amplitudes(gains, snr_db)
    *batch, antennas, users = amplitudes.shape
    count = as_integer(count, f"count, for {users} users,", 1, users)
    if ring in ("gaussian", "eisenstein"):
        amplitudes = amplitudes + 0j
    chosen, modulus = Ring.named(ring, amplitudes.dtype.kind == "c"), _common_modulus(moduli)
    for_signals, bases = mmse_factors(amplitudes.reshape(-1, antennas, users))
    equations = _normalised(successive_minima(bases, count, chosen.generator, modulus), chosen)
    vectors = equations @ bases
    noise = norms(vectors).sum(axis=-1).reshape(*batch, count)
    scaling = (vectors @ for_signals).reshape(*batch, count, antennas) * root
    rates = np.maximum(-np.log2(noise) / 2, 0.0) + 0.0
    return Equations(equations.reshape(*batch, count, users), rates, noise, scaling)
