"""The design of a Wyner-Ziv code for a destination whose decoder is not integer forcing.

The candidate codes are silence, the code of integer forcing, and one code for each of several error levels.
At a level, m is the largest ratio whose link stays within that level, and the margin is the smallest whose
overloads do. The candidate powers are those with the decoder's largest rate, and those of integer forcing.
The plan with the least sum of link errors, overloads and decoding errors wins. All three come from the sphere
model.
"""

import math

import numpy as np

from lattice._kernel.arrays import FloatArray, IntArray
from relay._core.error_model.sphere import SphereModel, errors_for_each, model_of, unit_vnr, vnr_for
from relay._core.records import Choice
from relay._core.setup import Setup
from relay._marc.wyner_ziv import starts
from relay._marc.wyner_ziv.codes import RATIOS, codes_for, link_snr, quantizer_for, side_information
from relay._table import DECODERS, load

_LEVELS = 10.0 ** -np.array([0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6.5, 8, 11, 15])


def _errors_at(model: SphereModel, vnr: FloatArray, share: FloatArray | float = 0.0) -> FloatArray:
    return errors_for_each(model, vnr.ravel(), (share + 0 * vnr).ravel()).reshape(vnr.shape)


def _fidelity(m: IntArray, margin: FloatArray) -> FloatArray:
    return np.where(m > 1, m**2 / margin - 1, 0)


def _design(setup: Setup, choice: Choice, usual: starts.Found) -> starts.Found:
    """Return each frame's best code and equations at the powers of this choice."""
    code, decoder, frames = setup.code, load(DECODERS[str(setup.decoder)]), np.arange(len(setup.links))
    quantizer = quantizer_for(code.fine)
    of_users, of_quantizer = model_of(code.fine, code.coarse), model_of(quantizer, code.coarse)
    link_vnr = 4 * unit_vnr(codes_for(code, 2)[1]) * (1 + link_snr(setup))  # times m²
    unit_margin = 2 * math.pi * math.e * quantizer.second_moment  # the margin at a VNR of 1

    # From here on, arrays have a row for each candidate code.
    margins = np.maximum([0, *(unit_margin * vnr_for(of_quantizer, level) for level in _LEVELS)], 1.0)
    largest = [np.sqrt(link_vnr / vnr_for(of_users, level)) for level in _LEVELS]
    m = np.append(1, RATIOS)[np.searchsorted(RATIOS, [0 * link_vnr, *largest], side="right")]
    m = np.vstack([usual.m, np.where(m**2 > margins[:, None], m, 1)])
    margins = np.vstack([usual.margin, np.repeat(margins[:, None], len(frames), axis=1)])

    fidelity, side = _fidelity(m, margins), side_information(setup, choice)
    weight = fidelity / (fidelity + side.s)
    direct, relayed = choice.users * setup.links.direct, choice.users * setup.links.to_relay
    gains = np.stack(np.broadcast_arrays(direct, np.sqrt(weight)[..., None] * relayed), axis=2)
    noises, equations = decoder.noises(math.sqrt(setup.snr) * gains.reshape(-1, 2, 2), setup.ring)
    errors = _errors_at(of_users, unit_vnr(code) / np.minimum(noises, 1e6)).sum(axis=1).reshape(m.shape)
    share = np.minimum(margins / m**2, 1)  # of the quantization error, in what the coarse cell must hold
    non_gaussian_share = (1 - share) ** 2 * (side.missed**4).sum(axis=1) + share**2
    overloads = _errors_at(of_quantizer, margins / unit_margin, non_gaussian_share)
    errors += (m > 1) * (_errors_at(of_users, link_vnr / m**2) + overloads)

    best = errors.argmin(axis=0), frames
    k, t = equations.reshape(*m.shape, 2, 2)[best].swapaxes(0, 1).copy()
    return starts.Found(choice.users.copy(), choice.relay.copy(), k, t, m[best], margins[best], errors[best])


def search(setup: Setup) -> starts.Found:
    """Return the powers, the equations and the code for each frame."""
    usual = starts.search(setup.but(decoder=None), True)
    best = _design(setup, Choice(*usual[:4]), usual)
    if setup.power == "optimal":
        own = starts.choice_at(setup, _fidelity(best.m, best.margin), True)
        best.improve(np.arange(len(setup.links)), _design(setup, own, usual))
    return best
