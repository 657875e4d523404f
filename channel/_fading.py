"""Block fading: new gains for every frame."""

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
        law: ``gaussian``, a real Gaussian of either sign; or a magnitude, ``rayleigh`` or ``rician:K``, where
            K is the fixed path's power over the scattered, as a ratio. A real Gaussian is near 0 far more
            often than these, and so has far more outages. Or ``complex``, a circular complex Gaussian, which
            is Rayleigh fading on a complex channel.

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
        """``count`` realisations from the NumPy generator ``rng``, shape ``(count, 5)``."""
        check_source(rng)
        if isinstance(count, bool) or not isinstance(count, int | np.integer):
            raise TypeError(f"count must be an integer, not {count!r:.60}")
        return RELAY_CHANNEL.draw(self.law, np.asarray(self), rng, count)
