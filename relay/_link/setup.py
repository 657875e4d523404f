"""What the nodes know when they plan: the code, the gains, and how they are to operate."""

import dataclasses
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from channel import Links
from channel._internal import as_limits, as_numbers
from lattice import NestedCode
from lattice._internal import gaussian, link_code
from lattice._kernel.arrays import FloatArray, IntArray
from relay._link.error_model import facets, sphere
from relay._link.receivers import Receiver
from relay._link.records import Choice
from relay._rates.optimize import KNOWLEDGE, decodes_equations, optimize
from relay._rates.optimum import Optimum
from relay._rates.options import as_equations, check_choice
from relay._rates.selection import best_of, check_knowledge, members_of


@dataclasses.dataclass(frozen=True)
class Operation:
    """How the nodes operate: the SNR, their power limits, and the choices that the user fixed."""

    snr_db: float
    limits: tuple[float, ...] = (1.0, 1.0, 1.0)
    power: str = "optimal"
    k: tuple[complex, ...] | None = None
    t: tuple[complex, ...] | None = None
    knowledge: str = "all"

    @property
    def snr(self) -> float:
        """P/N as a ratio. The noise has the variance 1, so this is P."""
        return 10 ** (self.snr_db / 10)


def _fixed(equation: ArrayLike | None) -> tuple[complex, ...] | None:
    if equation is None:
        return None
    array = np.asarray(equation)
    return tuple((array + 0j if array.imag.any() else array.real.astype(int)).tolist())


def as_operation(
    snr_db: float,
    limits: ArrayLike | None,
    power: str,
    k: ArrayLike | None,
    t: ArrayLike | None,
    knowledge: str = "all",
) -> Operation:
    """The user's choices, checked, in the one spelling under which they are stored."""
    check_choice("power", power, ("optimal", "full"))
    check_choice("knowledge", knowledge, KNOWLEDGE)
    given = [as_numbers(a, name) for name, a in zip("kt", (k, t), strict=True) if a is not None]
    as_equations(k, t, 1, is_complex=any(map(np.iscomplexobj, given)))
    if (checked := as_limits(limits) + 0.0).ndim != 1:
        raise ValueError("the power limits are three numbers: a, b and r")
    power = "full" if knowledge == "receivers" else power
    return Operation(snr_db, tuple(checked.tolist()), power, _fixed(k), _fixed(t), knowledge)


def _optimum(
    scheme: str,
    links: Links,
    operation: Operation,
    receiver: str,
    moduli: IntArray | None,
    real_m: bool = False,
) -> Optimum:
    """With ``real_m``, the bins of ``cof-bin`` may have any real ratio m, whatever the receiver."""
    if real_m and "cof-bin" in (names := members_of(scheme)):
        if len(names) > 1:
            check_knowledge(operation.knowledge)
            return best_of(
                names, [_optimum(name, links, operation, receiver, moduli, True) for name in names], 0.0
            )
        receiver = "paper"
    choices: dict[str, Any] = {"limits": operation.limits, "power": operation.power}
    choices["knowledge"] = operation.knowledge
    if decodes_equations(scheme, receiver):
        choices |= {"k": operation.k, "t": operation.t, "moduli": moduli, "receiver": receiver}
    return optimize(scheme, links.table, operation.snr_db, **choices)


def paper_optimum(scheme: str, links: Links, operation: Operation) -> Optimum:
    """The paper's optimum under the user's choices: no condition on the determinant, and joint decoders."""
    return _optimum(scheme, links, operation, "paper", None)


def paper_rate(scheme: str, links: Links, operation: Operation) -> FloatArray:
    """The rate of ``paper_optimum``."""
    return paper_optimum(scheme, links, operation).rate


def receiver_rate(
    scheme: str,
    links: Links,
    operation: Operation,
    code: NestedCode | None = None,
    *,
    integer_m: bool = False,
) -> FloatArray:
    """The rate with lattice receivers, if the scheme has any; with a code, for equations that it solves.

    The bins of ``cof-bin`` have an integer ratio m with a code, or with ``integer_m``. Otherwise m is real,
    as in the rate that caps an adaptive code.
    """
    moduli = None if code is None else np.unique(code.moduli)
    return _optimum(scheme, links, operation, "lattice", moduli, real_m=code is None and not integer_m).rate


@dataclasses.dataclass(frozen=True, kw_only=True)
class Setup(Operation):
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

    code: NestedCode
    links: Links
    thorough: bool = False

    def __post_init__(self) -> None:
        if self.links.is_complex:
            object.__setattr__(self, "code", gaussian(self.code))

    def best(self, scheme: str) -> Choice:
        """The powers and equations of the largest rate, for a scheme of ``optimize`` that has equations."""
        best = _optimum(scheme, self.links, self, "lattice", np.unique(self.code.moduli), real_m=True)
        if best.k is None or best.t is None:
            raise ValueError(f"{scheme} decodes no equations, so it has none to choose")
        return Choice(best.beta[:, :2], best.beta[:, 2].real, best.k, best.t)

    def expected_errors(self, receiver: Receiver) -> FloatArray:
        """The predicted ``−ln P(this receiver decodes the frame rightly)``, shape ``(frames,)``.

        Where errors are rare, this is their chance. It adds over independent decodings.
        """
        return (facets if self.thorough else sphere).decoding_errors(self.code, receiver)

    def link_code(self, m: int) -> NestedCode:
        """As ``Modem.link_code``."""
        return link_code(self.code, m)

    def take(self, frames: IntArray) -> Self:
        """The setup for the frames with these numbers."""
        return dataclasses.replace(self, links=self.links[frames])


def setup_for(operation: Operation, code: NestedCode, links: Links, thorough: bool = False) -> Setup:
    """The operation, with a code and gains."""
    choices = {field.name: getattr(operation, field.name) for field in dataclasses.fields(Operation)}
    return Setup(**choices, code=code, links=links, thorough=thorough)
