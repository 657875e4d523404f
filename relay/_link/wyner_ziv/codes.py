"""The lattices of a Wyner-Ziv code, and what its design needs to know of each frame."""

import functools
from typing import NamedTuple

import numpy as np

import lattice
from lattice import Lattice, NestedCode
from lattice._internal import builds_own_codes, equal_moduli_code
from lattice._kernel.arrays import FloatArray
from relay._link.receivers import noise_form
from relay._link.records import Choice
from relay._link.setup import Setup

#: The choices of m. They are few enough that fading frames fall into large groups; a step costs at most
#: 0.8 dB of distortion.
RATIOS = np.unique(np.rint(2 ** np.arange(1, 16.01, 1 / 8))).astype(np.int64)
_STAND_INS = ("Leech", "BW16", "E8", "D4", "A2", "Z")


class SideInformation(NamedTuple):
    """The linear MMSE estimate ``predictor y_d`` of y_r, whose error has the variance s.

    ``missed`` and ``foreseen`` are the weights of the two codewords in that error and in the estimate,
    over √s.
    """

    predictor: FloatArray
    s: FloatArray
    missed: FloatArray
    foreseen: FloatArray


class Frames(NamedTuple):
    """For each frame: the noise forms of both equations, what y_d says of y_r, and the link's SNR.

    ``joint`` is as in ``WynerZiv``.
    """

    forms: FloatArray
    side: SideInformation
    link_snr: FloatArray
    joint: bool


def side_information(setup: Setup, choice: Choice) -> SideInformation:
    """What y_d says of y_r."""
    snr, to_relay, direct = setup.snr, choice.users * setup.links.to_relay, choice.users * setup.links.direct
    energy = 1 + snr * np.square(direct).sum(axis=1)
    area = to_relay[:, 0] * direct[:, 1] - to_relay[:, 1] * direct[:, 0]
    s = 1 + snr * (np.square(to_relay).sum(axis=1) + snr * area**2) / energy
    predictor = snr * (to_relay * direct).sum(axis=1) / energy
    foreseen, unit = predictor[:, None] * direct, np.sqrt(snr / s)[:, None]
    return SideInformation(predictor, s, unit * (to_relay - foreseen), unit * foreseen)


def link_snr(setup: Setup) -> FloatArray:
    """Of the relay's link, at full power."""
    return setup.snr * setup.limits[2] * setup.links.from_relay**2


def distortion_at(s: FloatArray, fidelity: FloatArray) -> FloatArray:
    """D, given the *fidelity* s/D; infinite if the link carries nothing."""
    with np.errstate(divide="ignore", over="ignore"):
        return s / fidelity


def gains_seen(setup: Setup, choice: Choice, joint: bool) -> list[tuple[FloatArray, FloatArray]]:
    """The gains of y_d and of the copy, as the receivers of k and of t use them."""
    direct, to_relay = choice.users * setup.links.direct, choice.users * setup.links.to_relay
    return [(direct, to_relay)] * 2 if joint else [(0 * direct, to_relay), (direct, 0 * to_relay)]


def frames_of(setup: Setup, choice: Choice, joint: bool) -> Frames:
    """What the design of m and the margin starts from."""
    seen = zip((choice.k, choice.t), gains_seen(setup, choice, joint), strict=True)
    forms = np.stack([noise_form(a, setup.snr, *gains, quantized=True) for a, gains in seen], axis=1)
    return Frames(forms, side_information(setup, choice), link_snr(setup), joint)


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
