"""The claims of Section V, each judged from 0 to 30 dB under both readings of the captions."""

from collections.abc import Callable
from typing import NamedTuple

from experiments._results.record import Row
from experiments._studies.paper import rules
from experiments._studies.paper.distance import distance_in_words
from experiments._studies.paper.measure import Measurements
from experiments._studies.paper.rules import Finding
from experiments._studies.paper.settings import FIGURE_8_SNR_DB, FIXED, FULL, JUDGED, MEAN
from lattice._kernel.arrays import FloatArray

_SIZE_NOTE = "the text puts no number on the size, so the direction is judged and the size is measured"
_TOLERANCE_NOTE = f"the tolerance of {rules.SAME:g} bit is ours"


class _Claim(NamedTuple):
    """A claim of the paper's text. ``rule`` judges the curve ``first`` minus the curve ``second``."""

    figure: int
    words: str
    rule: Callable[[FloatArray], Finding]
    first: str
    second: str
    note: str = ""

    def finding(self, data: Measurements) -> Finding:
        curves = data.curves[self.figure]
        return self.rule((curves[self.first] - curves[self.second])[JUDGED])


_CLAIMS = [
    _Claim(2, "cod is above df", rules.above, "cod", "df"),
    _Claim(2, "cod is above af", rules.above, "cod", "af"),
    _Claim(2, "cod is slightly below cf", rules.below, "cod", "cf", _SIZE_NOTE),
    _Claim(2, "cof is above df", rules.above, "cof", "df"),
    _Claim(2, "cof is above af, short of large SNR", rules.above_somewhere, "cof", "af"),
    _Claim(2, "af is above cof at large SNR", rules.above_at_the_top, "af", "cof"),
    _Claim(2, "cof loses degrees of freedom to af", rules.steeper, "af", "cof"),
    _Claim(2, "cod is above cof", rules.above, "cod", "cof"),
    _Claim(3, "cod is as good as cf", rules.level_with, "cf", "cod", _TOLERANCE_NOTE),
    _Claim(3, "cof is slightly below af", rules.below, "cof", "af", _SIZE_NOTE),
    _Claim(3, "cof is above df", rules.above, "cof", "df"),
    _Claim(3, "cod is above cof", rules.above, "cod", "cof"),
    _Claim(4, "cof is above cod at some SNR", rules.above_somewhere, "cof", "cod"),
    _Claim(4, "cod is always above st-cod", rules.above, "cod", "st-cod"),
    _Claim(4, "cof is above st-cod", rules.above, "cof", "st-cod"),
    _Claim(5, "st-cod is above cof", rules.above, "st-cod", "cof"),
    _Claim(6, "optimal powers improve cof significantly", rules.above, "cof", "cof" + FULL, _SIZE_NOTE),
    _Claim(6, "that improvement grows with the SNR", rules.widening, "cof", "cof" + FULL),
    _Claim(6, "optimal powers improve cod a little", rules.above, "cod", "cod" + FULL, _SIZE_NOTE),
    _Claim(7, "optimal powers improve cod significantly", rules.above, "cod", "cod" + FULL, _SIZE_NOTE),
]
_CONVERGENCE_CLAIMS = {
    "cof": "Algorithm A meets the exhaustive search in three iterations",
    "cod": "Algorithm B converges in three iterations too",
}


def _convergence(scheme: str, data: Measurements) -> Finding:
    """Judge whether an algorithm converges in three iterations.

    Algorithm A is compared with the exhaustive search. The paper has no such search for Algorithm B, so B is
    compared with its own final rate.
    """
    trial = data.trials[scheme, 8, FIGURE_8_SNR_DB]
    goal = data.exhaustive if scheme == "cof" else trial.final
    return rules.closes(goal - trial.after(3))


def either(mean: bool | None, fixed: bool | None) -> tuple[bool | None, str]:
    """Return whether either reading of the captions reproduces a claim, and the verdict in words."""
    if mean and fixed:
        return True, "reproduced under both readings"
    if mean:
        return True, "reproduced in the mean over draws"
    if fixed:
        return True, "reproduced with fixed gains"
    if mean is None or fixed is None:
        return None, "too close to call"
    return False, "not reproduced"


def _row(figure: int, claim: str, mean: Finding, fixed: Finding, note: str) -> Row:
    holds, verdict = either(mean.holds, fixed.holds)
    if holds and note == _SIZE_NOTE:
        verdict = "direction " + verdict
    return {
        "figure": figure,
        "claim": claim,
        "holds": holds,
        "evidence": f"{MEAN}: {mean.evidence} | {FIXED}: {fixed.evidence}",
        "verdict": verdict,
        "holds_mean": mean.holds,
        "evidence_mean": mean.evidence,
        "holds_fixed": fixed.holds,
        "evidence_fixed": fixed.evidence,
        "note": note,
    }


def judge(mean: Measurements, fixed: Measurements) -> list[Row]:
    """One row for each claim, in the order of the figures."""
    rows = [
        _row(claim.figure, claim.words, claim.finding(mean), claim.finding(fixed), claim.note)
        for claim in _CLAIMS
    ]
    for scheme, words in _CONVERGENCE_CLAIMS.items():
        note = f"{_TOLERANCE_NOTE}; {distance_in_words(scheme, mean, fixed)}"
        rows.append(_row(8, words, _convergence(scheme, mean), _convergence(scheme, fixed), note))
    return rows
