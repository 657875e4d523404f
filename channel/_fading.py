"""Block fading: new gains for every frame."""

from __future__ import annotations

import dataclasses

import numpy as np

from channel._core.kinds import Numbers
from channel._core.laws import GAUSSIAN, NoiseSource, as_law, check_source
from channel._core.network import RELAY_CHANNEL
from channel._gains import FieldArray
from lattice._kernel.checks import from_db


@dataclasses.dataclass(frozen=True)
class Fading(Numbers):
    """Five independent gains that are drawn anew for each frame.

    The default law is that of El Soussi, Zaidi and Vandendorpe (arXiv:1209.4483), Section V.

    Args:
        ar, br, ad, bd, rd: the mean power gain of each link of ``Gains``, in dB.
        law: the distribution of each gain. ``gaussian`` is a real Gaussian of either sign. ``rayleigh`` and
            ``rician:K`` are positive magnitudes, where K is the ratio (not in dB) of line-of-sight power to
            scattered power. ``complex`` is a circular complex Gaussian, which is Rayleigh fading on a complex
            channel. A real Gaussian is near 0 far more often than the others, so it has far more outages.

    >>> Fading(ar=26, br=26, ad=14, bd=0, rd=18).draw(np.random.default_rng(1), 1000).shape
    (1000, 5)
    """

    _holds = (
        "variances in dB; for gains call fading.draw(rng, count), and for an average pass one Fading "
        "as the channel of experiments.rates, ber or throughput"
    )

    ar: float
    br: float
    ad: float
    bd: float
    rd: float
    law: str = dataclasses.field(default=GAUSSIAN, kw_only=True, metadata={"text": True})

    def __post_init__(self) -> None:
        super().__post_init__()
        from_db(np.asarray(self), "a fading variance")
        object.__setattr__(self, "law", as_law(self.law))

    def draw(self, rng: NoiseSource, count: int) -> FieldArray:
        """Draw random gains, with the shape ``(count, 5)`` and the columns ``ar, br, ad, bd, rd``.

        Args:
            rng: a generator such as ``numpy.random.default_rng(seed)``.
            count: the number of realisations.
        """
        check_source(rng)
        if isinstance(count, bool) or not isinstance(count, int | np.integer):
            raise TypeError(f"count must be an integer, not {count!r:.60}")
        return RELAY_CHANNEL.draw(self.law, np.asarray(self), rng, count)
