"""The rate of a selection such as ``df+direct``: for each channel, that of the best of its schemes."""

import numpy as np

from relay._rates.optimum import Optimum

#: The most schemes in a selection.
MAX_MEMBERS = 16


def members_of(name: object) -> list[str]:
    """The schemes that a name lists; one, unless it has a plus sign."""
    members = name.split("+") if isinstance(name, str) else [name]
    if len(members) > MAX_MEMBERS or (len(members) > 1 and len(set(members) - {""}) < len(members)):
        raise ValueError(
            f"a selection is up to {MAX_MEMBERS} different schemes, as in df+direct, not {name!r:.60}"
        )
    return members  # type: ignore[return-value]


def check_knowledge(knowledge: str) -> None:
    """Refuse a selection among nodes that cannot make one."""
    if knowledge != "all":
        raise ValueError("to select a scheme for each channel, the nodes need the knowledge 'all'")


def best_of(names: list[str], optima: list[Optimum], loss: float) -> Optimum:
    """For each channel the first of the best, less a loss. It has equations only if all have."""
    place = np.argmax([best.rate for best in optima], axis=0)

    def picked(field: str) -> np.ndarray:
        values = np.array([getattr(best, field) for best in optima])
        return np.take_along_axis(values, place.reshape(1, *place.shape, *[1] * (field != "rate")), 0)[0, ...]

    k, t = (picked(name) if all(best.k is not None for best in optima) else None for name in "kt")
    rate = np.asarray(np.maximum(picked("rate") - loss, 0.0))
    return Optimum(rate, picked("beta"), k, t, selected=np.asarray(np.array(names)[place]))
