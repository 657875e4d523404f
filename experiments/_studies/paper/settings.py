"""The settings of Section V, and our two readings of them. All power limits equal P.

The text draws each gain from a Gaussian with the caption's variance, but does not say how draws become a
curve. One reading is the mean over draws. The other is one channel, with gains of the typical size.
"""

import numpy as np

from channel import Fading
from lattice._kernel.arrays import FloatArray

MEAN, FIXED = "mean over draws", "fixed gains"
#: The text gives no range of SNR, so both are ours: the one that is drawn, and the part that is judged.
SNR_DB = np.arange(-10.0, 31.0, 2.0)
JUDGED = SNR_DB >= 0
JUDGED_SNR_DB = SNR_DB[JUDGED]
FADING = {
    2: Fading(ar=26, br=26, ad=14, bd=0, rd=18),
    3: Fading(ar=26, br=0, ad=26, bd=0, rd=26),
    4: Fading(ar=30, br=18, ad=26, bd=0, rd=15),
    5: Fading(ar=26, br=26, ad=26, bd=26, rd=14),
    6: Fading(ar=20, br=20, ad=14, bd=14, rd=20),
    7: Fading(ar=26, br=26, ad=26, bd=26, rd=0),
    8: Fading(ar=20, br=20, ad=0, bd=0, rd=20),
}
#: A curve is a scheme, with the suffix FULL where every node sends at its limit.
FULL = " at full power"
CURVES = {
    2: ("cof", "cod", "af", "df", "cf"),
    3: ("cof", "cod", "af", "df", "cf"),
    4: ("cof", "cod", "st-cod"),
    5: ("cof", "cod", "st-cod"),
    6: ("cof", "cod", "cof" + FULL, "cod" + FULL),
    7: ("cof", "cod", "cof" + FULL, "cod" + FULL),
}
FIGURE_8_SNR_DB = 15.0
#: Where the paper's algorithms are compared with the optimum: scheme, figure and SNR.
TRIALS = [("cof", 6, 15.0), ("cof", 6, 30.0), ("cof", 8, 15.0), ("cof", 8, 30.0)]
TRIALS += [("cod", 6, 15.0), ("cod", 6, 30.0), ("cod", 7, 15.0), ("cod", 8, 15.0)]
#: The algorithms run on the first draws only, since Algorithm B solves hundreds of programs for each.
TRIAL_DRAWS = {"cof": 5000, "cod": 200}


def draw(figure: int, draws: int, seed: int) -> FloatArray:
    """Draw the gains that all curves of a figure share. Asking for more draws keeps the earlier ones."""
    return FADING[figure].draw(np.random.default_rng([seed, figure]), draws)


def standard_deviations(figure: int) -> FloatArray:
    """Return the fixed channel whose gains equal the standard deviations, with shape ``(1, 5)``."""
    variances_db = np.asarray(FADING[figure])[None]
    return 10 ** (variances_db / 20)
