"""Channel gains from the positions of the four nodes."""

from __future__ import annotations

import dataclasses
import itertools
import math

from channel._core.laws import as_law
from channel._fading import Fading
from channel._gains import LINKS, Gains
from lattice._kernel.checks import MAX_DB, as_reals

NODES = ("a", "b", "r", "d")
_LARGEST_PATH_LOSS = 10


@dataclasses.dataclass(frozen=True)
class Layout:
    """Nodes in the plane, whose distances give the gains.

    A link's mean power gain is ``distance ** -path_loss``, so P/N is the SNR at the distance 1.

    Args:
        a, b, r, d: the positions ``(x, y)`` of the users, the relay and the destination. They must all
            differ.
        path_loss: the exponent, from 0 to 10.
        law: None for fixed, positive gains; or a law of ``Fading``, such as ``rayleigh``.

    >>> Layout(a=(0, 0), b=(0, 2), r=(0, 1), d=(2, 1), path_loss=2).channel().rd
    0.5
    """

    _holds = "the places of the nodes; pass it as the channel of a study, or take its channel()"

    a: tuple[float, float]
    b: tuple[float, float]
    r: tuple[float, float]
    d: tuple[float, float]
    path_loss: float = 3.0
    law: str | None = None

    def __post_init__(self) -> None:
        for node in NODES:
            place = as_reals(getattr(self, node), f"the place of {node}") + 0.0
            if place.shape != (2,):
                raise ValueError(f"the place of {node} is two numbers, x and y")
            object.__setattr__(self, node, tuple(place.tolist()))
        for first, second in itertools.combinations(NODES, 2):
            if (place := getattr(self, first)) == getattr(self, second):
                raise ValueError(
                    f"the nodes {first} and {second} are both at {place[0]:g}:{place[1]:g}; move one of them"
                )
        exponent = as_reals(self.path_loss, "the path loss")
        if exponent.ndim or not 0 <= exponent <= _LARGEST_PATH_LOSS:
            raise ValueError(f"the path loss is an exponent from 0 to {_LARGEST_PATH_LOSS}, such as 3")
        object.__setattr__(self, "path_loss", float(exponent))
        object.__setattr__(self, "law", None if self.law is None else as_law(self.law))
        self.channel()

    def channel(self) -> Gains | Fading:
        """Return the layout's channel: fixed ``Gains`` if ``law`` is None, and otherwise a ``Fading``."""
        decibels = []
        for sender, receiver in map(tuple, LINKS):
            distance = math.dist(getattr(self, sender), getattr(self, receiver))
            decibels.append(-10 * self.path_loss * math.log10(distance))
            if not abs(decibels[-1]) <= MAX_DB:
                raise ValueError(
                    f"{sender} and {receiver} are {distance:g} apart, which puts their link past "
                    f"±{MAX_DB:g} dB; take a unit of length near their distances"
                )
        if self.law is not None:
            return Fading(*decibels, law=self.law)
        # Round to 13 digits, because machines differ in the last ones.
        return Gains(*(float(f"{10 ** (level / 20):.13g}") for level in decibels))
