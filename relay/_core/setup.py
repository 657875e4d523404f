"""What the nodes know when they plan: the scenario, with the code and the gains of some frames."""

from __future__ import annotations

import dataclasses
from typing import Any, Self

import numpy as np

from channel import Links
from lattice import NestedCode
from lattice._internal import Ring, codebook_of
from lattice._kernel.arrays import BoolArray, FieldArray, FloatArray, IntArray
from relay._core.error_model import facets, sphere
from relay._core.rates.analytic import FOR_PLANS, check_analytic, optimum_of
from relay._core.rates.optimum import Optimum
from relay._core.receivers import Receiver
from relay._core.records import Choice
from relay._core.scenario import Scenario


@dataclasses.dataclass(frozen=True, kw_only=True)
class Setup(Scenario):
    """What ``Scheme.plan`` is given.

    Attributes:
        code: the users' code. On a complex channel it is doubled, unless it holds its codewords times i.
        links: the gains, as ``channel.Links`` with a row for each frame.
        snr_db, snr: P/N in dB, and as a ratio.
        limits: the largest power of A, B and the relay, as multiples of P.
        power, k, t: what the user fixed, as in ``optimize``.
        knowledge: ``all``; or ``receivers``, where what the relay sends may follow from ``links.to_relay``
            alone.
        thorough: whether one plan serves a whole point, so that a slow search is worth its time.

    >>> import channel, lattice
    >>> links = channel.Links(np.array([[1.0, 1.0, 1.0, 2.0, 1.5]]))
    >>> Setup(15, code=lattice.nested("E8", 4), links=links).best("cof").t.tolist()
    [[1, 2]]
    """

    code: NestedCode = dataclasses.field()  # no default, unlike a scenario's
    links: Links
    thorough: bool = False

    def __post_init__(self) -> None:
        if self.ring.is_complex != self.links.is_complex:
            object.__setattr__(self, "ring", Ring.named(None, self.links.is_complex))
        object.__setattr__(self, "code", codebook_of(self.code, self.ring).code)

    def best(self, scheme: str) -> Choice:
        """The powers and equations of the largest rate, for a scheme of ``optimize`` that has equations."""
        check_analytic("scheme", scheme)
        moduli = np.unique(self.code.moduli)
        return choice_from(optimum_of(self.but(analytic=scheme), self.links.table, FOR_PLANS, moduli), scheme)

    def expected_errors(self, receiver: Receiver) -> FloatArray:
        """The predicted ``−ln P(this receiver decodes the frame rightly)``, shape ``(frames,)``.

        Where errors are rare, this is their chance. It adds over independent decodings.
        """
        return (facets if self.thorough else sphere).decoding_errors(self.code, receiver)

    def can_solve(self, equations: FieldArray) -> BoolArray:
        """Whether each matrix of the shape ``(frames, rows, users)`` determines all messages of the code."""
        return codebook_of(self.code, self.ring).invert(equations)[1]

    def link_code(self, m: int) -> NestedCode:
        """The code of the ratio m for the relay's link, which ``Modem.link_code`` gives too."""
        return codebook_of(self.code, self.ring).link_code(m)

    def take(self, frames: IntArray) -> Self:
        """The setup for the frames with these numbers."""
        return self.but(links=self.links[frames])


def choice_from(best: Optimum, scheme: str) -> Choice:
    """The powers and equations of an optimum, in arrays of their own."""
    if best.k is None or best.t is None:
        raise ValueError(f"{scheme} decodes no equations, so it has none to choose")
    return Choice(best.beta[:, :2].copy(), best.beta[:, 2].real.copy(), best.k.copy(), best.t.copy())


def setup_for(scenario: Scenario, links: Links, thorough: bool = False) -> Setup:
    """The setup of a scenario that has a code, on these links."""
    fields: dict[str, Any] = vars(scenario) | {"links": links, "thorough": thorough}
    return Setup(**fields)
