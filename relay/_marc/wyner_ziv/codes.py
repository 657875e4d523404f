"""The lattices of a Wyner-Ziv code, and what its design needs to know of each frame."""

import functools
from typing import NamedTuple

import numpy as np

import lattice
from lattice import Lattice, NestedCode
from lattice._internal import backend_of, codebook_of
from lattice._kernel.arrays import BoolArray, FieldArray, FloatArray
from relay._core.norms import norms
from relay._core.receivers import noise_form, on_one_axis
from relay._core.records import Choice
from relay._core.setup import Setup

#: The choices of m. They are few enough that fading frames fall into large groups; a step costs at most
#: 0.8 dB of distortion.
RATIOS = np.unique(np.rint(2 ** np.arange(1, 16.01, 1 / 8))).astype(np.int64)
_STAND_INS = ("Leech", "BW16", "E8", "D4", "A2", "Z")


class SideInformation(NamedTuple):
    """The linear MMSE estimate ``predictor y_d`` of y_r, whose error has the variance s.

    ``missed`` and ``foreseen`` are the weights of the two codewords in that error and in the estimate,
    over √s; with complex gains, along one axis and after the relay's ``turn``.
    """

    predictor: FieldArray
    s: FloatArray
    missed: FloatArray
    foreseen: FloatArray


class Frames(NamedTuple):
    """The data from which a Wyner-Ziv code is designed, with a row for each frame.

    Attributes:
        forms: the noise forms of both equations.
        side: the destination's estimate of y_r from y_d.
        link_snr: the SNR of the relay's link.
        joint: whether each equation uses both y_d and the reconstruction of y_r.
        aligned: whether the reconstruction enters both equations with a real or purely imaginary factor, as
            it does with real gains. Only then is the effect of a reconstruction error known.
    """

    forms: FloatArray
    side: SideInformation
    link_snr: FloatArray
    joint: bool
    aligned: BoolArray


def relay_turn(setup: Setup, choice: Choice) -> FieldArray:
    """The phase that the relay gives y_r, so that the stronger user's cell lines up with the quantizer's."""
    if not setup.links.is_complex:
        return np.ones(len(setup.links))
    to_relay = choice.users * setup.links.to_relay
    stronger = to_relay[np.arange(len(to_relay)), norms(to_relay).argmax(axis=1)]
    return np.exp(-1j * np.angle(stronger))


def side_information(setup: Setup, choice: Choice) -> SideInformation:
    """The destination's linear MMSE estimate of y_r from y_d."""
    snr, to_relay, direct = setup.snr, choice.users * setup.links.to_relay, choice.users * setup.links.direct
    energy = 1 + snr * norms(direct).sum(axis=1)
    area = to_relay[:, 0] * direct[:, 1] - to_relay[:, 1] * direct[:, 0]
    s = 1 + snr * (norms(to_relay).sum(axis=1) + snr * norms(area)) / energy
    predictor = snr * (to_relay * direct.conj()).sum(axis=1) / energy
    foreseen, unit = predictor[:, None] * direct, (np.sqrt(snr / s) * relay_turn(setup, choice))[:, None]
    return SideInformation(predictor, s, *on_one_axis(unit * (to_relay - foreseen), unit * foreseen))


def link_snr(setup: Setup) -> FloatArray:
    """The SNR of the relay's link at full power."""
    return setup.snr * setup.limits[2] * norms(setup.links.from_relay)


def distortion_at(s: FloatArray, fidelity: FloatArray) -> FloatArray:
    """The distortion D, given the *fidelity* s/D. It is infinite if the link carries nothing."""
    with np.errstate(divide="ignore", over="ignore"):
        return s / fidelity


def gains_seen(setup: Setup, choice: Choice, joint: bool) -> list[tuple[FieldArray, FieldArray]]:
    """The gains of y_d and of the reconstruction of y_r, as the receivers of k and of t use them."""
    direct, to_relay = choice.users * setup.links.direct, choice.users * setup.links.to_relay
    return [(direct, to_relay)] * 2 if joint else [(0 * direct, to_relay), (direct, 0 * to_relay)]


def frames_of(setup: Setup, choice: Choice, joint: bool) -> Frames:
    """Collect the data from which m and the margin are designed."""
    seen = zip((choice.k, choice.t), gains_seen(setup, choice, joint), strict=True)
    turn = relay_turn(setup, choice)[:, None]
    forms, aligned = zip(*(noise_form(a, setup.snr, g, turn * h) for a, (g, h) in seen), strict=True)
    side = side_information(setup, choice)
    side = side._replace(predictor=np.abs(side.predictor))  # one type for the kernels, which do not read it
    return Frames(np.stack(forms, axis=1), side, link_snr(setup), joint, aligned[0] & aligned[1])


@functools.lru_cache(maxsize=16)
def quantizer_for(fine: Lattice) -> Lattice:
    """The lattice with which the relay quantizes.

    It is the users' lattice, unless that lattice's decoder is not a quantizer. Then it is a power of the best
    small lattice whose dimension divides the frame's.
    """
    if not backend_of(fine).origin.builds_own_codes:
        return fine
    block = next(block for block in map(lattice.get, _STAND_INS) if fine.dim % block.dim == 0)
    return lattice.get(f"{block.name}^{fine.dim // block.dim}")


@functools.lru_cache(maxsize=256)
def codes_for(code: NestedCode, m: int) -> tuple[NestedCode, NestedCode]:
    """The relay's source code and the channel code of its link, both with all moduli m."""
    link, quantizer = codebook_of(code).link_code(m), quantizer_for(code.fine)
    return (link if quantizer is code.fine else lattice.nested(quantizer, m)), link
