"""Block fading: new gains for every frame."""

import dataclasses

import numpy as np

from channel._gains import LINKS, FloatArray, from_db
from channel._kinds import Numbers
from channel._slots import NoiseSource, check_source


@dataclasses.dataclass(frozen=True)
class Fading(Numbers):
    """Five independent zero-mean Gaussian gains, with these variances in dB.

    This is the fading of El Soussi, Zaidi and Vandendorpe (arXiv:1209.4483), Section V.

    Args:
        ar, br, ad, bd, rd: the mean power gain of each link of ``Gains``, in dB.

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

    def __post_init__(self) -> None:
        super().__post_init__()
        from_db(np.asarray(self), "a fading variance")

    def draw(self, rng: NoiseSource, count: int) -> FloatArray:
        """``count`` realisations from the NumPy generator ``rng``, shape ``(count, 5)``."""
        check_source(rng)
        if isinstance(count, bool) or not isinstance(count, int | np.integer):
            raise TypeError(f"count must be an integer, not {count!r:.60}")
        return rng.standard_normal((count, len(LINKS))) * np.sqrt(from_db(np.asarray(self)))
