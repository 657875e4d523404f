"""Checking that a user's scheme keeps to the model: the network's slots, and each node's power limit.

The medium measures what each frame used. ``audit_counts`` turns that into integers that can be stored and
added up, and ``breaches`` says in words what those show. The names of the counts begin with an underscore,
which the name of a scheme's step cannot.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from channel._internal import Medium
from lattice._kernel.arrays import FloatArray
from relay._core.setup import Setup

_UNIT_BITS = 96  # sums are counted in whole steps of 2⁻⁹⁶
_TOLERANCE = 1.05  # the power of some codes is itself an estimate
_FALSE_ALARM = 1e-15


def _most_power(limit: float, values: int) -> float:
    """The mean power that this many values of an honest sender never pass.

    A Gaussian signal, such as an amplifying relay sends, varies more than any codeword.
    """
    return _TOLERANCE * limit * float(special.chdtri(values, _FALSE_ALARM)) / values


def _sums(name: str, amounts: FloatArray, most: float) -> dict[str, int]:
    total = int(math.ldexp(amounts.sum(), _UNIT_BITS))
    return {f"_used:{name}": total, f"_over:{name}": int(np.count_nonzero(amounts > most))}


def audit_counts(medium: Medium, setup: Setup) -> dict[str, int]:
    """The sums of what the medium's frames used, and how many used too much; none without an account."""
    if not (account := medium.account):
        return {}
    network, frames, dim = medium.network, len(account.slots), setup.code.dim
    counts = {"_frames": frames, "_values": frames * dim, "_slots": frames * len(network.slots)}
    counts |= _sums("slots", account.slots, len(network.slots) + 1e-9)
    for (sender, slot), power in account.powers().items():
        place, where = (
            network.senders.index(sender),
            f" in slot {slot + 1}" * (slot != network.slot_of(sender)),
        )
        name = f"{place}:{network.title_of(sender)}{where}"
        counts |= _sums(name, power / setup.snr, _most_power(setup.limits[place], dim))
    return counts


def breaches(counts: Mapping[str, int], limits: Sequence[float]) -> str:
    """What the sums of ``audit_counts`` show to be outside the model, in words; empty if nothing is."""
    found = []
    for name in (key.removeprefix("_used:") for key in counts if key.startswith("_used:")):
        frames, over = counts["_frames"], counts[f"_over:{name}"]
        mean = counts[f"_used:{name}"] / (frames << _UNIT_BITS)
        if name == "slots":
            if over:
                allowed = counts["_slots"] // frames
                found.append(
                    f"{over / frames:.2%} of the frames take more than {allowed} slots "
                    f"({mean:.3g} on average)"
                )
            continue
        place, sender = name.split(":", 1)
        limit = limits[int(place)]
        if mean > _most_power(limit, counts["_values"]):
            found.append(f"{sender} sends the power {mean:.3g} P, past its limit of {limit:g} P")
        elif over:
            found.append(f"{sender} is far past its limit of {limit:g} P in {over} of {frames} frames")
    return "; ".join(found)


def breach_warning(scheme: str, found: str) -> str:
    """The sentence that tells a user of these ``breaches``."""
    return (
        f"the scheme {scheme} breaks the model: {found}. Its results cannot be compared with its rate, "
        "its bound or other schemes"
    )
