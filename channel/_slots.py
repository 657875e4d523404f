"""The two slots of the relay channel, for users who build a simulation from its pieces."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from channel._core.kinds import FieldArray, FloatArray
from channel._core.laws import NoiseSource, check_source
from channel._core.links import Links
from channel._core.medium import Medium
from channel._gains import as_gains
from lattice._kernel.checks import as_numbers


def _checked(gains: ArrayLike, *signals: ArrayLike) -> tuple[Medium, list[FloatArray], np.dtype[Any]]:
    """Check a slot's arguments. Return the medium, the signals as real arrays, and the output dtype."""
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
    return Medium(Links(h)), [np.ascontiguousarray(array).view(np.float64) for array in arrays], field


def first_slot(
    gains: ArrayLike, xa: ArrayLike, xb: ArrayLike, rng: NoiseSource
) -> tuple[FieldArray, FieldArray]:
    """Simulate slot 1, in which A and B send and the relay and the destination listen.

    The noise has the variance 1 in each real coordinate.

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
    medium, (from_a, from_b), field = _checked(gains, xa, xb)
    check_source(rng)
    heard = medium.send(0, {"a": from_a, "b": from_b}, rng)
    return heard["r"][0].view(field), heard["d"][0].view(field)


def second_slot(gains: ArrayLike, xr: ArrayLike, rng: NoiseSource) -> FieldArray:
    """Simulate slot 2, in which the relay sends and the destination listens.

    The noise has the variance 1 in each real coordinate.

    Args:
        gains: ``Gains``, or shape ``(5,)`` or ``(frames, 5)``.
        xr: the relay's signal, shape ``(frames, n)``; complex if the gains are.
        rng: a NumPy generator, for the noise.

    Returns:
        ``rd xr + z``, with the shape of the signal.

    >>> second_slot([1, 1, 1, 2, 1.5], [[100.0]], np.random.default_rng(0)).round(-1).tolist()
    [[150.0]]
    """
    medium, (from_relay,), field = _checked(gains, xr)
    check_source(rng)
    return medium.send(1, {"r": from_relay}, rng)["d"][0].view(field)
