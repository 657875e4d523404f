"""The design of a Wyner-Ziv code for a destination whose decoder is not integer forcing.

The candidates are silence, and one code for each of several error levels. At a level, m is the largest ratio
whose link stays within that level, and the margin is the smallest whose overloads do. The code with the least
sum of link errors, overloads and decoding errors wins. All three come from the sphere model.
"""

import math

import numpy as np

from lattice._kernel.arrays import FloatArray, IntArray
from relay._core.error_model.sphere import errors_for_each, model_of, unit_vnr, vnr_for
from relay._core.records import Choice
from relay._core.setup import Setup
from relay._marc.wyner_ziv import starts
from relay._marc.wyner_ziv.codes import RATIOS, codes_for, link_snr, quantizer_for, side_information
from relay._marc.wyner_ziv.design import usual_fidelity
from relay._table import DECODERS, load

_LEVELS = 10.0 ** -np.array([0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6.5, 8, 11, 15])


def design(setup: Setup, choice: Choice) -> tuple[IntArray, FloatArray, FloatArray]:
    """Return each frame's m, margin and expected errors at these powers, with the best equations."""
    code, decoder, frames = setup.code, load(DECODERS[str(setup.decoder)]), np.arange(len(setup.links))
    quantizer = quantizer_for(code.fine)
    of_users, of_quantizer = model_of(code.fine, code.coarse), model_of(quantizer, code.coarse)
    link_vnr = 4 * unit_vnr(codes_for(code, 2)[1]) * (1 + link_snr(setup))  # times m²
    margins = np.array([1.0, *(vnr_for(of_quantizer, level) for level in _LEVELS)])
    margins = np.maximum(margins * 2 * math.pi * math.e * quantizer.second_moment, 1.0)
    largest = [np.sqrt(link_vnr / vnr_for(of_users, level)) for level in _LEVELS]
    m = np.append(1, RATIOS)[np.searchsorted(RATIOS, [0 * link_vnr, *largest], side="right")]
    m = np.where(m**2 > margins[:, None], m, 1)  # a row for each candidate

    def errors_at(vnr: FloatArray) -> FloatArray:
        return errors_for_each(of_users, vnr.ravel(), np.zeros(vnr.size)).reshape(vnr.shape)

    fidelity = np.where(m > 1, m**2 / margins[:, None] - 1, 0)
    weight = fidelity / (fidelity + side_information(setup, choice).s)
    direct, relayed = choice.users * setup.links.direct, choice.users * setup.links.to_relay
    gains = np.stack(np.broadcast_arrays(direct, np.sqrt(weight)[..., None] * relayed), axis=2)
    noises = decoder.noises(math.sqrt(setup.snr) * gains.reshape(-1, 2, 2), setup.ring)[0]
    errors = errors_at(unit_vnr(code) / np.minimum(noises, 1e6)).sum(axis=1).reshape(m.shape)
    errors += (m > 1) * (errors_at(link_vnr / m**2) + np.append(0, _LEVELS)[:, None])
    best = errors.argmin(axis=0)
    return m[best, frames], margins[best], errors[best, frames]


def search(setup: Setup) -> tuple[Choice, IntArray, FloatArray, FloatArray]:
    """Choose powers for a typical fidelity, a code for those, and then powers and equations for that code."""
    m, margin, errors = design(
        setup, starts.choice_at(setup, usual_fidelity(setup.code) * link_snr(setup), True)
    )
    choice = starts.choice_at(setup, np.where(m > 1, m**2 / margin - 1, 0), True)
    return choice, m, margin, errors
