"""What the nodes know when they plan: the scenario, with the code and the gains of some frames."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from channel import Links
from lattice import NestedCode
from lattice._internal import Ring, codebook_of
from lattice._kernel.arrays import BoolArray, FieldArray, FloatArray, IntArray
from relay._core.decoding.own import Decoder
from relay._core.decoding.signals import Decoding, Signals
from relay._core.error_model import facets, sphere
from relay._core.rates.analytic import FOR_PLANS, check_analytic, optimum_of
from relay._core.rates.optimum import Optimum
from relay._core.receivers import Receiver
from relay._core.records import Choice
from relay._core.scenario import Scenario
from relay._table import DECODERS, KNOWN_EQUATION, OWN_DECODER, load


@dataclasses.dataclass(frozen=True, kw_only=True)
class Setup(Scenario):
    """What the nodes know when they plan: the code, the SNR, the gains and the user's options.

    Attributes:
        code: the users' code. A complex channel carries two copies of it, unless the code is closed under
            multiplication by i.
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
        """Return the powers and equations with the largest analytic rate.

        Args:
            scheme: the name of a scheme of ``optimize`` that decodes equations.
        """
        check_analytic("scheme", scheme)
        moduli = np.unique(self.code.moduli)
        return choice_from(optimum_of(self.but(analytic=scheme), self.links.table, FOR_PLANS, moduli), scheme)

    def expected_errors(self, receiver: Receiver) -> FloatArray:
        """The predicted ``−ln P(this receiver decodes the frame rightly)``, shape ``(frames,)``.

        Where errors are rare, this is the error probability. It adds over independent decodings.

        Args:
            receiver: a receiver of the users' code.
        """
        return (facets if self.thorough else sphere).decoding_errors(self.code, receiver)

    def plan_decoder(
        self, node: str, usual: Sequence[Receiver], gains: Sequence[FieldArray], weights: Sequence[Any] = (1,)
    ) -> tuple[Sequence[Receiver], Decoding | None]:
        """Plan the chosen decoder, for a receiver that wants every message.

        ``Modem.decode`` takes the result.

        Args:
            node: ``relay`` or ``destination``.
            usual: the receivers of integer forcing. They are returned unless a built-in decoder replaces
                them.
            gains: for each signal, the users' gains times their amplitudes, shape ``(frames, users)``.
            weights: for each signal, 1 over the variance of its noise.
        """
        if self.decoder is None:
            return usual, None
        precisions = np.column_stack([np.broadcast_to(weight, len(gains[0])) for weight in weights])
        signals = Signals(self.snr, np.stack(gains, axis=1), 1.0 * precisions)
        if isinstance(self.decoder, Decoder):
            return usual, Decoding(load(OWN_DECODER), self.decoder.node, signals, self.decoder)
        equations = np.stack([receiver.equation for receiver in usual], axis=1)
        return load(DECODERS[self.decoder]).plan(self, node, signals, equations)

    def plan_equations(self, choice: Choice) -> Decoding | None:
        """Plan the chosen decoder, where the relay decodes k and the destination t.

        ``Modem.decode_equation`` takes it.

        Args:
            choice: the powers and equations.
        """
        if self.decoder is None:
            return None
        at_relay = isinstance(self.decoder, Decoder) and self.decoder.node == "relay"
        gains = choice.users * (self.links.to_relay if at_relay else self.links.direct)
        signals = Signals(self.snr, gains[:, None], np.ones((len(gains), 1)))
        if isinstance(self.decoder, Decoder):
            return Decoding(load(OWN_DECODER), self.decoder.node, signals, self.decoder)
        return load(KNOWN_EQUATION).plan(self, signals, choice)

    def can_solve(self, equations: FieldArray) -> BoolArray:
        """Return for each frame whether its equations determine all messages of the code.

        Args:
            equations: a matrix for each frame, shape ``(frames, rows, users)``.
        """
        return codebook_of(self.code, self.ring).invert(equations)[1]

    def link_code(self, m: int) -> NestedCode:
        """Return the code for the relay's link, which is the same as that of ``Modem.link_code``.

        Args:
            m: the nesting ratio.
        """
        return codebook_of(self.code, self.ring).link_code(m)

    def take(self, frames: IntArray) -> Self:
        """Return the setup for some of the frames.

        Args:
            frames: the indices of the frames to keep.
        """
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
