"""The base class of every simulated scheme."""

from __future__ import annotations

import abc
from typing import Any, ClassVar

import numpy as np

from lattice._kernel.arrays import FloatArray, IntArray
from relay._core.decoding.signals import Decoding
from relay._core.modem.general import Modem
from relay._core.rates.optimum import choice_columns
from relay._core.receivers import Receiver
from relay._core.records import Choice, Delivery, Heard
from relay._core.setup import Setup
from relay._table import DEFAULT_EQUATIONS, WITH_EQUATIONS


class Scheme(abc.ABC):
    """A relaying scheme: what the relay and the destination do. Subclasses define ``plan`` and ``deliver``.

    The simulator draws the messages, and A and B send them in slot 1. ``plan`` runs on a copy of the scheme
    and keeps its results as attributes. Each array among them has a row for each frame, since under fading
    every frame has its own gains. ``deliver`` then finds just the rows of its own frames there, or one row
    that all of them share. Studies take a subclass, an instance of one, or a registered name.

    Attributes:
        name: the name in tables and figures; by default the name of the class.
        analytic: the scheme of ``optimize`` whose rate is shown as ``bound``, and which caps an adaptive
            rate.
        equations_from: the scheme of ``optimize`` that supplies powers and equations. By default it is
            ``analytic`` if that has lattice receivers, and else ``cof``.
        link_shares: factors on the SNR of the relay's link. The design ``errors`` collects candidate
            equations from ``equations_from`` once for each factor.
        predictable: whether a frame is lost exactly when one of the decodings in ``expected_errors`` fails.
            Rows then get ``fer_predicted`` and ``fer_sphere``. It is not inherited. The design ``errors``
            needs either this or the class's own ``expected_errors``, and otherwise keeps the largest rate.
        planners: the designs that the class supports: ``rate``, and ``errors`` if ``expected_errors`` covers
            every way to lose a frame. It is not inherited. Left out, it follows from the class's methods.
        decoders: for the ``relay`` or the ``destination``, the names of the decoders that the user may choose
            there, with the default first. The scheme passes the choice on with ``Setup.plan_decoder`` and
            ``Modem.decode``. It is not inherited.
        decoding: the place for the chosen decoder's plan.
        choice: the powers and equations, which are set before ``plan`` runs.

    >>> import lattice, relay
    >>> class NoRelay(Scheme):
    ...     analytic = "direct"
    ...
    ...     def plan(self, setup, choice):
    ...         gains = choice.users * setup.links.direct
    ...         self.for_k = Receiver.for_equation(choice.k, setup.snr, gains)
    ...         self.for_t = Receiver.for_equation(choice.t, setup.snr, gains)
    ...
    ...     def deliver(self, modem, heard):
    ...         return modem.force_integers(self.for_k, self.for_t, [heard.at_destination], heard.dithers)
    >>> code = lattice.nested("D4", 3)
    >>> bool(relay.send(NoRelay, code, [1, 1, 1, 2.4, 1], 40, [0, 1, 2, 2], [1, 1, 0, 2]).correct)
    True
    """

    name: str
    analytic: str = "cutset"
    equations_from: str | None = None
    link_shares: tuple[float, ...] = (1.0,)
    predictable: bool = False
    planners: tuple[str, ...] = ()
    decoders: ClassVar[dict[str, tuple[str, ...]]] = {}
    decoding: Decoding | None = None
    choice: Choice

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "name" not in vars(cls):
            cls.name = cls.__name__
        cls.predictable = vars(cls).get("predictable", False)

    @abc.abstractmethod
    def plan(self, setup: Setup, choice: Choice) -> None:
        """Set up the receivers, and keep them as attributes.

        Args:
            setup: the code, the SNR and the gains of each frame.
            choice: the powers and equations of each frame.
        """

    @abc.abstractmethod
    def deliver(self, modem: Modem, heard: Heard) -> Delivery:
        """Do the work of the relay, the second slot and the destination.

        Args:
            modem: the operations that the nodes can perform.
            heard: the signals of the first slot, and the users' dithers.
        """

    def choose(self, setup: Setup) -> Choice:
        """Choose the powers and equations; by default those with the largest analytic rate.

        The design ``errors`` then searches for better ones. If a subclass overrides this method, the search
        runs only if the subclass also defines ``expected_errors``.

        Args:
            setup: the code, the SNR and the gains of each frame.
        """
        return setup.best(source_of_equations(self))

    def expected_errors(self, setup: Setup) -> FloatArray:
        """The predicted ``−ln P(the frame arrives)``, shape ``(frames,)``, by which plans are ranked.

        By default, every ``Receiver`` among the attributes must decode correctly.

        Args:
            setup: supplies the prediction for one receiver, as ``setup.expected_errors``.
        """
        receivers = [value for value in vars(self).values() if isinstance(value, Receiver)]
        return sum(map(setup.expected_errors, receivers), start=np.zeros(len(setup.links)))

    def groups(self) -> IntArray:
        """Label each frame with an integer. Only frames with equal labels go through ``deliver`` together."""
        return np.zeros(len(self.choice.users), np.int64)

    def summary(self) -> dict[str, Any]:
        """Columns for the rows of fixed gains, as JSON data. Add to this dict to show choices of your own."""
        users, relay, k, t = (array[:1] for array in self.choice)
        columns = choice_columns(np.column_stack([users, relay]), k, t)
        return {name: values[0] for name, values in columns.items()}

    def _delegates(self) -> tuple[Scheme, ...]:
        """The schemes to which this one hands its frames."""
        return ()


def source_of_equations(scheme: Scheme) -> str:
    """``Scheme.equations_from``, with its default filled in."""
    return scheme.equations_from or (
        scheme.analytic if scheme.analytic in WITH_EQUATIONS else DEFAULT_EQUATIONS
    )
