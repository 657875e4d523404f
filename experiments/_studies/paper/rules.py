"""The rules that judge a claim under one reading of the captions.

A rule takes the difference of two rates, with one column for each draw, or a single column for fixed gains.
It reproduces a claim only if the whole 99.7% interval of the mean difference agrees with it.
"""

from typing import NamedTuple

import numpy as np

from experiments._studies.paper.measure import mean_and_margin
from experiments._studies.paper.settings import FIGURE_8_SNR_DB, JUDGED_SNR_DB
from lattice._kernel.arrays import BoolArray, FloatArray

CONFIDENCE = 0.997
#: Rates this close, in bits, differ by rounding alone, so neither is above the other.
TIE = 1e-6
#: "As good as" and "the same rate" need a tolerance, and the text gives none. This one, in bits, is ours.
SAME = 0.01


class Finding(NamedTuple):
    """A rule's verdict. ``holds`` is None if the interval neither confirms the claim nor rules it out."""

    holds: bool | None
    evidence: str


def bits(difference: FloatArray, confidence: float = CONFIDENCE) -> str:
    """Format the mean difference in bits, with its margin of error if there are several draws."""
    mean, margin = mean_and_margin(difference, confidence)
    size = f"{round(float(mean), 4) + 0.0:.4f}"  # adding 0.0 drops the sign of a rounded zero
    return f"{size} bit" if len(difference) == 1 else f"{size} +/- {margin:.4f} bit"


def _interval(difference: FloatArray) -> tuple[FloatArray, FloatArray]:
    mean, margin = mean_and_margin(difference, CONFIDENCE)
    return mean - margin, mean + margin


def _finding(shown: np.bool_ | BoolArray, possible: np.bool_ | BoolArray, evidence: str) -> Finding:
    return Finding(None if possible and not shown else bool(shown), evidence)


def _where(flags: BoolArray) -> str:
    if flags.all() or not flags.any():
        return "at every SNR" if flags.all() else "at no SNR"
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    runs = zip(JUDGED_SNR_DB[edges[::2]], JUDGED_SNR_DB[edges[1::2] - 1], strict=True)
    return "at " + ", ".join(f"{a:g}" if a == b else f"{a:g} to {b:g}" for a, b in runs) + " dB"


def _span(difference: FloatArray) -> str:
    """Describe the smallest and the largest mean difference, with their SNRs."""
    means = difference.mean(axis=1)
    ends = (f"{bits(difference[i])} at {JUDGED_SNR_DB[i]:g} dB" for i in (means.argmin(), means.argmax()))
    return "difference from " + " to ".join(ends)


def _ranking(difference: FloatArray, higher: str, lower: str) -> str:
    low, high = _interval(difference)
    ranking = f"{higher} {_where(low > TIE)}"
    if (high < -TIE).any():
        ranking += f", {lower} {_where(high < -TIE)}"
    return f"{ranking}; {_span(difference)}"


def above(difference: FloatArray) -> Finding:
    """The difference is positive at every SNR."""
    low, high = _interval(difference)
    return _finding((low > TIE).all(), (high > TIE).all(), _ranking(difference, "above", "below"))


def below(difference: FloatArray) -> Finding:
    """The difference is negative at every SNR."""
    return Finding(above(-difference).holds, _ranking(-difference, "below", "above"))


def above_somewhere(difference: FloatArray) -> Finding:
    """The difference is positive at one SNR or more."""
    low, high = _interval(difference)
    return _finding((low > TIE).any(), (high > TIE).any(), _ranking(difference, "above", "below"))


def above_at_the_top(difference: FloatArray) -> Finding:
    """The difference is positive at the highest SNR."""
    low, high = _interval(difference[-1])
    return _finding(low > TIE, high > TIE, f"difference {bits(difference[-1])} at {JUDGED_SNR_DB[-1]:g} dB")


def level_with(difference: FloatArray) -> Finding:
    """The difference is within SAME of zero at every SNR."""
    low, high = _interval(difference)
    shown = (low >= -SAME) & (high <= SAME)
    possible = (high >= -SAME) & (low <= SAME)
    return _finding(shown.all(), possible.all(), f"within {SAME:g} bit {_where(shown)}; {_span(difference)}")


def widening(difference: FloatArray) -> Finding:
    """The difference grows over each 10 dB."""
    decades = difference[JUDGED_SNR_DB % 10 == 0]
    low, high = _interval(np.diff(decades, axis=0))
    means = ", ".join(f"{mean:.3f}" for mean in decades.mean(axis=1))
    evidence = f"difference {means} bit at each 10 dB from {JUDGED_SNR_DB[0]:g} dB"
    return _finding((low > TIE).all(), (high > TIE).all(), evidence)


def steeper(difference: FloatArray) -> Finding:
    """The difference grows over the last 10 dB."""
    growth = np.diff(difference[JUDGED_SNR_DB % 10 == 0], axis=0)[-1]
    low, high = _interval(growth)
    return _finding(low > TIE, high > TIE, f"the gap grows by {bits(growth)} over the last 10 dB")


def closes(gap: FloatArray) -> Finding:
    """The mean gap that remains after three iterations is at most SAME.

    ``gap`` has an entry for each draw.
    """
    low, high = _interval(gap)
    evidence = f"after three iterations at {FIGURE_8_SNR_DB:g} dB, {bits(gap)} remains"
    if len(gap) > 1:
        evidence += f"; {np.mean(gap <= SAME):.1%} of {len(gap)} draws are within {SAME:g} bit"
    return _finding(high <= SAME, low <= SAME, evidence)
