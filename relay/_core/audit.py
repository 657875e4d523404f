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
    """A threshold on the mean power of ``values`` samples, which a sender within its limit never exceeds.

    A Gaussian signal, such as an amplifying relay sends, varies more than any codeword.
    """
    return _TOLERANCE * limit * float(special.chdtri(values, _FALSE_ALARM)) / values


def _sums(name: str, amounts: FloatArray, most: float) -> dict[str, int]:
    total = int(math.ldexp(amounts.sum(), _UNIT_BITS))
    return {f"_used:{name}": total, f"_over:{name}": int(np.count_nonzero(amounts > most))}


def audit_counts(medium: Medium, setup: Setup) -> dict[str, int]:
    """Sum the slots and power that the frames used, and count the frames that used too much.

    The result is empty if the medium keeps no account.
    """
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
    """Describe how the sums of ``audit_counts`` violate the model, or return "" if they do not."""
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
    """The warning that reports the result of ``breaches`` to the user."""
    return (
        f"the scheme {scheme} breaks the model: {found}. Its results cannot be compared with its rate, "
        "its bound or other schemes"
    )
