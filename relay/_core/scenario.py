"""The scenario: one frozen record of all that a point depends on."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from channel._internal import Model, as_limits
from lattice import NestedCode
from lattice._internal import Ring, codebook_of
from lattice._kernel.checks import as_data, as_numbers, check_choice
from lattice._kernel.fingerprint import fingerprint
from relay._core.decoding.own import Decoder, as_decoder
from relay._core.options import as_equations, link_amplitudes

#: The options that are one of a few words.
CHOICES = {
    "power": ("optimal", "full"),
    "knowledge": ("all", "receivers"),
    "design": ("errors", "rate"),
    "sampling": ("plain", "importance"),
    "method": ("exact", "paper"),
    "objective": ("symmetric", "sum"),
    "receiver": ("paper", "lattice"),
}


def _fixed(equation: ArrayLike | None) -> tuple[complex, ...] | None:
    """Convert a checked equation to the canonical tuple under which it is stored."""
    if equation is None:
        return None
    array = np.asarray(equation)
    return tuple((array + 0j if array.imag.any() else array.real.astype(int)).tolist())


@dataclasses.dataclass(frozen=True)
class Scenario:
    """A scheme, a code and a channel at one SNR, with every option that the user gave.

    ``Scenario.of`` checks each option once. The table in ``rules`` then checks which of them go together.

    Attributes:
        snr_db: P/N in dB.
        limits: the largest power of each node that sends, as a multiple of P.
        power, k, t, knowledge, method, objective, receiver, moduli, second_moment: as in ``relay.optimize``.
        design, sampling: as in ``experiments.ber``. The design None leaves the choice to the scheme.
        analytic: the scheme of ``relay.optimize`` whose rate applies.
        channel: the source of each frame's gains, in a study.
        ring: the ring from which the equations' coefficients come.
        code: the users' code as the channel carries it, if there is one code.
        decoder: a built-in decoder's name or the user's own decoder; None for integer forcing.
        decoders: the decoders that the scheme takes, and the nodes at which it takes a user's own.
        decoder_name, decoder_is_given: the column ``decoder``, and whether the column ``options`` names it
            too.
        swept: the parameter along which this point lies in a sweep. It is a label, and changes no result.
    """

    snr_db: float
    limits: tuple[float, ...] = (1.0, 1.0, 1.0)
    power: str = "optimal"
    k: tuple[complex, ...] | None = None
    t: tuple[complex, ...] | None = None
    knowledge: str = "all"
    _: dataclasses.KW_ONLY
    method: str = "exact"
    objective: str = "symmetric"
    receiver: str = "paper"
    moduli: Any = None
    second_moment: float | None = None
    design: str | None = None
    sampling: str = "plain"
    analytic: str = "cutset"
    channel: Model | None = None
    ring: Ring = dataclasses.field(default_factory=functools.partial(Ring.named, None, False))
    code: NestedCode | None = None
    swept: str | None = None
    decoder: str | Decoder | None = None
    decoders: frozenset[str] = frozenset()
    decoder_name: str | None = None
    decoder_is_given: bool = False

    @classmethod
    def of(
        cls,
        is_complex: bool,
        snr_db: float = 0.0,
        *,
        limits: Any = None,
        k: Any = None,
        t: Any = None,
        **options: Any,
    ) -> Self:
        """Check a user's options, for real or for complex gains, and build the scenario from them."""
        for name, words in CHOICES.items():
            if name in options and (name, options[name]) != ("design", None):
                check_choice(name, options[name], words)
        k, t = (a if a is None else as_numbers(a, name) for name, a in (("k", k), ("t", t)))
        ring = Ring.named(None, is_complex)
        as_equations(k, t, 1, ring)
        if (checked := as_limits(limits) + 0.0).ndim != 1:
            raise ValueError("the power limits are three numbers: a, b and r")
        if channel := options.get("channel"):  # refused now, and not half way through a run
            link_amplitudes(channel.strongest, snr_db, checked, channel.network)
        return cls(snr_db, tuple(checked.tolist()), k=_fixed(k), t=_fixed(t), ring=ring, **options)

    def but(self, **changes: Any) -> Self:
        """A copy with some fields changed. It is made for each chunk of frames, so it skips ``__init__``."""
        assert changes.keys() <= vars(self).keys()
        other = object.__new__(type(self))
        vars(other).update(vars(self), **changes)
        return other

    def with_decoder(self, decoder: object) -> Self:
        """A copy with the decoder that the user gave, which is checked here. None leaves it to the scheme."""
        return self if decoder is None else self.but(decoder=as_decoder(decoder), decoder_is_given=True)

    def for_decoders(self, taken: frozenset[str], default: str | None) -> Self:
        """A copy for a scheme that takes these decoders, with its default filled in."""
        decoder = self.decoder or default
        name = decoder.name if isinstance(decoder, Decoder) else decoder
        return self.but(
            decoder=None if decoder == "integer-forcing" else decoder, decoders=taken, decoder_name=name
        )

    @property
    def receiver_is_named(self) -> bool:
        """Whether labels must name the receiver. Every given decoder but ``joint`` implies it."""
        return not self.decoder_is_given or self.decoder_name == "joint"

    @property
    def built_in_decoder(self) -> str | None:
        """The decoder for which to plan, unless that is integer forcing.

        A user's own keeps the usual plan.
        """
        return self.decoder if isinstance(self.decoder, str) else None

    def with_code(self, code: NestedCode) -> Self:
        """A copy with this code, as the channel carries it."""
        return self.but(code=codebook_of(code, self.ring).code)

    @property
    def snr(self) -> float:
        """P/N as a ratio. The noise has the variance 1, so this is P."""
        return 10 ** (self.snr_db / 10)

    @property
    def model(self) -> Model:
        """The ``channel``, which every study gives."""
        assert self.channel is not None
        return self.channel

    def settings(self, scheme: object) -> dict[str, Any]:
        """The settings that identify a stored point, with ``scheme`` as the scheme's identity.

        A new setting must be left out while it is at its default, or every stored point would be renamed.
        """
        settings = {"scheme": scheme, "channel": self.model.settings, "snr_db": self.snr_db}
        settings |= {"limits": list(self.limits), "power": self.power}
        settings |= {"k": self.k and as_data(self.k), "t": self.t and as_data(self.t)}
        if isinstance(self.decoder, Decoder):
            settings["decoder"] = {"name": self.decoder_name, "code": fingerprint(self.decoder)}
        elif self.decoder:
            settings["decoder"] = self.decoder
        return settings | ({} if self.knowledge == "all" else {"knowledge": self.knowledge})

    def labels(self, before: str = "", after: str = "") -> dict[str, Any]:
        """The columns ``channel``, ``options`` and ``sweep``. A study may put words around the options."""
        words = [before, "" if self.power == "optimal" else "full power"]
        if self.knowledge != "all":
            words[-1] = "only receivers know the gains"
        if "estimation_db" in self.model.settings:
            words.append(f"estimation error {self.model.settings['estimation_db']:.12g} dB")
        words += [f"{name}={','.join(map(str, as_data(a)))}" for name in "kt" if (a := getattr(self, name))]
        if set(self.limits) != {1.0}:
            limits = zip(self.model.network.senders, self.limits, strict=True)
            words.append("limits " + ",".join(f"{node}={limit:.12g}" for node, limit in limits))
        words += [f"decoder {self.decoder_name}"] * self.decoder_is_given
        labels: dict[str, Any] = {"decoder": self.decoder_name}
        labels |= {"channel": self.model.label, "options": "; ".join(filter(None, [*words, after]))}
        return labels | ({"sweep": self.swept} if self.swept else {})
