"""The two half-duplex slots, in units where the noise has variance N = 1, so that P is the SNR."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from channel._account import Account
from channel._gains import as_gains
from channel._kinds import FieldArray, FloatArray, as_numbers


class NoiseSource(Protocol):
    """What the channel needs of a generator such as ``numpy.random.Generator``."""

    def standard_normal(self, size: tuple[int, ...], /) -> FloatArray: ...


def check_source(rng: object) -> None:
    """Refuse a seed, or anything else, in the place of a random generator."""
    if not hasattr(rng, "standard_normal"):
        raise TypeError(f"rng is a generator such as numpy.random.default_rng(seed), not {rng!r:.60}")


#: ``mix(weights, *signals)`` is the sum of ``weights[..., i] * signals[i]``, with a weight for each frame.
Mixer = Callable[..., FloatArray]


def _mix(weights: FieldArray, *signals: FloatArray) -> FloatArray:
    """Complex weights take each pair of coordinates as one complex number."""
    terms = [weights[..., i, None] * signal.view(weights.dtype) for i, signal in enumerate(signals)]
    return np.sum(terms, axis=0).view(np.float64)


#: The senders in a slot's account, and the place of each one's power limit.
SENDERS = {"A": 0, "B": 1, "the relay": 2, "A in slot 2": 0, "B in slot 2": 1}


class Slots:
    """The channel for checked gains. A caller with a faster way to add up signals passes it as ``mix``.

    ``noise`` is the standard deviation in each slot, shape ``(frames, 2)``, for receivers that scale their
    input. The simulator sets ``users``, which gives the users' present codewords at any amplitudes, and
    may set an ``account``, which is then charged with all that is sent.
    """

    users: Callable[[FieldArray], list[FloatArray]]
    account: Account | None = None

    def __init__(self, gains: FieldArray, mix: Mixer = _mix, noise: FloatArray | None = None) -> None:
        with_noise = np.concatenate(
            [gains, np.ones_like(gains[..., :2]) if noise is None else noise], axis=-1
        )
        self._to_relay, self._direct, self._from_relay = (
            with_noise.take(columns, axis=-1) for columns in ([0, 1, 5], [2, 3, 5], [4, 6])
        )
        self._mix, self.is_complex = mix, gains.dtype.kind == "c"

    def first(self, xa: FloatArray, xb: FloatArray, rng: NoiseSource) -> tuple[FloatArray, FloatArray]:
        if self.account:
            self.account.charge({"A": xa, "B": xb}, whole_slot=True)
        y_r = self._mix(self._to_relay, xa, xb, rng.standard_normal(xa.shape))
        return y_r, self._mix(self._direct, xa, xb, rng.standard_normal(xa.shape))

    def second(self, xr: FloatArray, rng: NoiseSource) -> FloatArray:
        if self.account:
            self.account.charge({"the relay": xr})
        return self._mix(self._from_relay, xr, rng.standard_normal(xr.shape))

    def second_from_users(self, amplitudes: FieldArray, rng: NoiseSource) -> FloatArray:
        xa, xb = self.users(amplitudes)
        if self.account:
            self.account.charge({"A in slot 2": xa, "B in slot 2": xb})
        return self._mix(self._direct, xa, xb, rng.standard_normal(xa.shape))


def _checked(gains: ArrayLike, *signals: ArrayLike) -> tuple[Slots, list[FloatArray], np.dtype[Any]]:
    """The channel, the signals as real coordinates, and the type of what is heard."""
    h, arrays = as_gains(gains), [as_numbers(signal, "a signal") for signal in signals]
    shape = arrays[0].shape
    if (
        not shape
        or any(array.shape != shape for array in arrays)
        or h.shape[:-1] not in ((), (1,), shape[:-1])
    ):
        raise ValueError(
            "the signals of a slot need one shape (frames, n), and the gains (5,) or (frames, 5)"
        )
    field = np.result_type(h, *arrays)
    if any(array.dtype != field for array in arrays):
        raise TypeError(
            "on a complex channel all signals are complex; x.view(complex) pairs up a codeword's coordinates"
        )
    return Slots(h), [np.ascontiguousarray(array).view(np.float64) for array in arrays], field


def first_slot(
    gains: ArrayLike, xa: ArrayLike, xb: ArrayLike, rng: NoiseSource
) -> tuple[FieldArray, FieldArray]:
    """What the relay and the destination hear while A and B send; each real coordinate has unit noise.

    Args:
        gains: ``Gains``, or shape ``(5,)`` or ``(frames, 5)``.
        xa, xb: the users' signals, shape ``(frames, n)``; complex if the gains are.
        rng: a NumPy generator, for the noise.

    Returns:
        ``y_r = ar xa + br xb + z_r`` and ``y_d = ad xa + bd xb + z_d``, with the shape of the signals.

    >>> y_r, y_d = first_slot([1, 1, 1, 2, 1.5], [[100.0]], [[300.0]], np.random.default_rng(0))
    >>> y_r.round(-1).tolist(), y_d.round(-1).tolist()
    ([[400.0]], [[700.0]])
    """
    slots, (from_a, from_b), field = _checked(gains, xa, xb)
    check_source(rng)
    y_r, y_d = slots.first(from_a, from_b, rng)
    return y_r.view(field), y_d.view(field)


def second_slot(gains: ArrayLike, xr: ArrayLike, rng: NoiseSource) -> FieldArray:
    """What the destination hears while the relay sends; each real coordinate has unit noise.

    Args:
        gains, rng: as in ``first_slot``.
        xr: the relay's signal, shape ``(frames, n)``.

    Returns:
        ``rd xr + z``, with the shape of the signal.

    >>> second_slot([1, 1, 1, 2, 1.5], [[100.0]], np.random.default_rng(0)).round(-1).tolist()
    [[150.0]]
    """
    slots, (from_relay,), field = _checked(gains, xr)
    check_source(rng)
    return slots.second(from_relay, rng).view(field)
