"""Checking that a user's scheme keeps to the model: two slots, and every node within its power limit.

The simulator measures what each frame used. ``audit_counts`` turns that into integers that can be stored
and added up, and ``breaches`` says in words what those show. The names of the counts begin with an
underscore, which the name of a scheme's step cannot.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from channel._internal import SENDERS, SLOTS
from lattice._kernel.arrays import FloatArray

_MODEL_SLOTS = 2
_UNIT_BITS = 96  # sums are counted in whole steps of 2⁻⁹⁶
_TOLERANCE = 1.05  # the power of some codes is itself an estimate
_FALSE_ALARM = 1e-15


def _most_power(limit: float, values: int) -> float:
    """The mean power that this many values of an honest sender never pass.

    A Gaussian signal, such as an amplifying relay sends, varies more than any codeword.
    """
    return _TOLERANCE * limit * float(special.chdtri(values, _FALSE_ALARM)) / values


def audit_counts(
    usage: Mapping[str, FloatArray], snr: float, limits: Sequence[float], dim: int
) -> dict[str, int]:
    """The sums of what some frames of this dimension used, and how many of them used too much."""
    counts = {}
    for name, values in usage.items():
        amounts = values if name == SLOTS else values / snr
        most = _MODEL_SLOTS + 1e-9 if name == SLOTS else _most_power(limits[SENDERS[name]], dim)
        counts[f"_used:{name}"] = int(math.ldexp(amounts.sum(), _UNIT_BITS))
        counts[f"_over:{name}"] = int(np.count_nonzero(amounts > most))
    return counts | ({"_frames": len(usage[SLOTS]), "_values": len(usage[SLOTS]) * dim} if usage else {})


def breaches(counts: Mapping[str, int], limits: Sequence[float]) -> str:
    """What the sums of ``audit_counts`` show to be outside the model, in words; empty if nothing is."""
    if not (frames := counts.get("_frames")):
        return ""

    def mean(name: str) -> float:
        return counts.get(f"_used:{name}", 0) / (frames << _UNIT_BITS)

    found = []
    if counts[f"_over:{SLOTS}"]:
        found.append(
            f"{counts[f'_over:{SLOTS}'] / frames:.2%} of the frames take more than {_MODEL_SLOTS} slots "
            f"({mean(SLOTS):.3g} on average)"
        )
    for sender, node in SENDERS.items():
        limit = f"its limit of {limits[node]:g} P"
        if mean(sender) > _most_power(limits[node], counts["_values"]):
            found.append(f"{sender} sends the power {mean(sender):.3g} P, past {limit}")
        elif over := counts.get(f"_over:{sender}"):
            found.append(f"{sender} is far past {limit} in {over} of {frames} frames")
    return "; ".join(found)


def breach_warning(scheme: str, found: str) -> str:
    """The sentence that tells a user of these ``breaches``."""
    return (
        f"the scheme {scheme} breaks the model: {found}. Its results cannot be compared with its rate, "
        "its bound or other schemes"
    )
