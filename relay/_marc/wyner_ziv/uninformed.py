"""The code of a relay that knows only its own gains.

It cannot count on the destination's side information, so its coarse cell holds all of y_r. It cannot suit m
to its link either, so m is fixed by what the users' code needs. The destination still unwraps around its own
guess.
"""

import math

import numpy as np

from lattice._kernel.arrays import FloatArray, IntArray
from relay._core.error_model.sphere import model_of, vnr_for
from relay._core.norms import norms
from relay._core.records import Choice
from relay._core.setup import Setup
from relay._marc.wyner_ziv.codes import RATIOS, quantizer_for, side_information

_OVERLOADS = 1e-4  # of the frames, with no side information
_HEADROOM = 3  # in amplitude: the distortion is about 10 dB below the level at which an equation fails


def fixed_code(setup: Setup, choice: Choice, joint: bool) -> tuple[IntArray, FloatArray]:
    """For each frame: m, and the margin that the destination finds with its side information."""
    quantizer, q = quantizer_for(setup.code.fine), 4**setup.code.rate
    own_vnr = 1 / (2 * math.pi * math.e * quantizer.second_moment)
    margin = max(vnr_for(model_of(quantizer, setup.code.coarse), _OVERLOADS) / own_vnr, 1.0)
    # An equation decoded from the reconstruction alone needs the SNR of a receiver that separates both users.
    needed = _HEADROOM * (q if joint else q * q) * math.sqrt(margin)
    m = int(RATIOS[min(int(np.searchsorted(RATIOS, needed)), len(RATIOS) - 1)])

    power_heard = 1 + setup.snr * norms(choice.users * setup.links.to_relay).sum(axis=1)
    distortion = margin * power_heard / (m * m - margin)
    margins = m * m * distortion / (side_information(setup, choice).s + distortion)
    return np.full(len(margins), m), margins
