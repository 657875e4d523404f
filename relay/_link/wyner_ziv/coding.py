"""Lattice Wyner-Ziv coding of the relay's signal (Zamir, Shamai and Erez, 2002).

The relay quantizes y_r with a dithered lattice L and keeps the index modulo mL. The destination unwraps it
around its own estimate of y_r, whose error has variance s. With ``margin`` the ratio of mL's second moment
to the variance s + D that it must hold, the distortion is ``D = margin s / (m² − margin)``.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

import lattice
from lattice import Lattice, NestedCode
from lattice._internal import builds_own_codes, cell_side, digits_of, equal_moduli_code, lift
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray
from relay._link.modem import Modem
from relay._link.receivers import single_user_receiver
from relay._link.rowwise import apart, differ, weighted_sum

#: The choices of m. They are few enough that fading frames fall into large groups; a step costs at most
#: 0.8 dB of distortion.
RATIOS = np.unique(np.rint(2 ** np.arange(1, 16.01, 1 / 8))).astype(np.int64)
_STAND_INS = ("Leech", "BW16", "E8", "D4", "A2", "Z")


class Compression(NamedTuple):
    """The Wyner-Ziv code of each frame. With ``m = 1`` the relay is silent, and D is infinite."""

    m: IntArray
    margin: FloatArray
    predictor: FloatArray  # y_r is estimated as predictor * y_d
    distortion: FloatArray
    link_gain: FloatArray  # beta_r h_rd


class SideInformation(NamedTuple):
    """The linear MMSE estimate ``predictor y_d`` of y_r, whose error has the variance s.

    ``shares`` is as in ``Receiver``, for that error.
    """

    predictor: FloatArray
    s: FloatArray
    shares: FloatArray


def side_information(snr: float, to_relay: FloatArray, direct: FloatArray) -> SideInformation:
    """What y_d says of y_r, for these gains with the users' amplitudes in them."""
    energy = 1 + snr * np.square(direct).sum(axis=1)
    area = to_relay[:, 0] * direct[:, 1] - to_relay[:, 1] * direct[:, 0]
    s = 1 + snr * (np.square(to_relay).sum(axis=1) + snr * area**2) / energy
    predictor = snr * (to_relay * direct).sum(axis=1) / energy
    shares = snr * np.square(to_relay - predictor[:, None] * direct) / s[:, None]
    return SideInformation(predictor, s, shares)


@functools.lru_cache(maxsize=16)
def quantizer_for(fine: Lattice) -> Lattice:
    """The users' lattice; for LDLC, whose decoder is no quantizer, the best product that fills the frame."""
    if not builds_own_codes(fine):
        return fine
    block = next(block for block in map(lattice.get, _STAND_INS) if fine.dim % block.dim == 0)
    return lattice.get(f"{block.name}^{fine.dim // block.dim}")


@functools.lru_cache(maxsize=256)
def codes_for(code: NestedCode, m: int) -> tuple[NestedCode, NestedCode]:
    """The relay's source code and the channel code of its link, both with all moduli m."""
    link, quantizer = equal_moduli_code(code, m), quantizer_for(code.fine)
    return (link if quantizer is code.fine else lattice.nested(quantizer, m)), link


def convey(
    modem: Modem, plan: Compression, beta: FloatArray, y_r: FloatArray, y_d: FloatArray
) -> tuple[FloatArray, BoolArray, BoolArray]:
    """The destination's copy of y_r, the frames with a link error, and the others with an overload."""
    source, link = codes_for(modem.code, int(plan.m[0]))
    step = np.sqrt(plan.distortion / source.fine.second_moment) / cell_side(source.fine)
    one = np.ones_like(step)
    source_dither, link_dither = modem.dither(source), modem.dither(link)

    point = source.fine.quantize(weighted_sum(np.stack([1 / step, one], axis=1), y_r, source_dither))
    index = digits_of(source, point)
    second_slot = modem.forward(modem.transmit(link, index, link_dither, beta))

    received = modem.compute(
        link, single_user_receiver(modem.snr, plan.link_gain), (second_slot,), (link_dither,)
    )
    guess = weighted_sum(np.stack([plan.predictor / step, one], axis=1), y_d, source_dither)
    unwrapped = guess + source.coarse.mod(lift(source, received) - guess)
    copy = weighted_sum(np.stack([step, -step], axis=1), unwrapped, source_dither)

    link_errors = differ(index, received)
    overloads = apart(point, unwrapped, cell_side(source.fine) / math.sqrt(source.dim) / 16) & ~link_errors
    return copy, link_errors, overloads
