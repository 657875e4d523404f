"""Channel gains, power limits and SNR, with the checks on each."""

from __future__ import annotations

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from channel._core.kinds import FieldArray as FieldArray
from channel._core.kinds import FloatArray as FloatArray
from channel._core.kinds import Numbers
from channel._core.network import RELAY_CHANNEL
from channel._labels import Columns
from lattice._kernel.checks import as_numbers, as_reals

#: The order of the gains in every array.
LINKS = RELAY_CHANNEL.names
MAX_GAIN = 1e12

GAIN_COLUMNS = Columns("the gains", LINKS, rf"(?:gain|h)?({'|'.join(LINKS)})(?:gain)?", complex_values=True)
_LIMIT_COLUMNS = Columns("the power limits", ("a", "b", "r"), r"(?:p|power)?(?:limit)?(a|b|r)(?:limit)?")


def as_gains(gains: ArrayLike) -> FieldArray:
    """A ``Gains``, an array or labelled data, as a checked real or complex array of shape ``(..., 5)``."""
    ordered = gains if isinstance(gains, Gains) else GAIN_COLUMNS.in_order(gains)
    array = as_numbers(ordered, "the gains", Gains)
    if array.ndim == 0 or array.shape[-1] != len(LINKS):
        raise ValueError(
            f"the gains need a last axis of 5 ({', '.join(LINKS)}), but the shape is {array.shape}"
        )
    if (np.abs(array) > MAX_GAIN).any():
        raise ValueError(
            f"a gain of {np.abs(array).max():g} is past the limit of {MAX_GAIN:g}; move it into the SNR"
        )
    return array


@dataclasses.dataclass(frozen=True)
class Gains(Numbers):
    """The five amplitude gains of the relay channel, which has the users A and B, a relay and a destination.

    If one of them is a complex number, even ``1 + 0j``, the channel is complex.

    Args:
        ar, br: from A and from B to the relay. Gains may have either sign, and are not in dB.
        ad, bd: from A and from B to the destination.
        rd: from the relay to the destination.

    >>> np.asarray(Gains(ar=1, br=1, ad=1, bd=2, rd=1.5)).tolist()
    [1.0, 1.0, 1.0, 2.0, 1.5]
    """

    _holds = "the five gains of a channel; pass it as the gains or the channel"
    _may_be_complex = True

    ar: complex
    br: complex
    ad: complex
    bd: complex
    rd: complex

    def __post_init__(self) -> None:
        super().__post_init__()
        as_gains(self)


@dataclasses.dataclass(frozen=True)
class PowerLimits(Numbers):
    """The power limits of A, B and the relay, relative to the power P that defines the SNR.

    A node with the limit P_i / P may scale its signal by any beta_i with beta_i² ≤ P_i / P.

    Args:
        a, b, r: the limits of A, B and the relay, as ratios and not in dB. 0 silences a node.

    >>> PowerLimits(r=0.1)
    PowerLimits(a=1.0, b=1.0, r=0.1)
    """

    _holds = "the largest powers of the nodes; pass it as limits=..."

    a: float = 1.0
    b: float = 1.0
    r: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        as_limits(self)


def as_limits(limits: ArrayLike | None) -> FloatArray:
    """A ``PowerLimits``, an array, labelled data or None (all 1), as a checked array ``(..., 3)``."""
    if limits is None:
        return np.ones(3)
    array = as_reals(_LIMIT_COLUMNS.in_order(limits), "the power limits", PowerLimits)
    if array.ndim == 0 or array.shape[-1] != 3:
        raise ValueError(f"the power limits need a last axis of 3 (a, b, r), but the shape is {array.shape}")
    if ((array < 0) | (array > MAX_GAIN)).any():
        raise ValueError(f"the power limits are ratios P_i/P from 0 to {MAX_GAIN:g}, not dB")
    return array
