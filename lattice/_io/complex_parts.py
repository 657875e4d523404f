"""Recognizing by their names that two arrays are parts of one complex array, such as H_re and H_im."""

import collections
import re

REAL_PART, IMAGINARY_PART = "real(?:part)?|re", "imag(?:inary)?(?:part)?|img?"
PHASE = "pha?s?e?|phi|theta|ang(?:le)?|arg|deg(?:rees?)?|rad(?:ians?)?|[φϕθ]"
_MAX_NAME = 64  # characters


def _stems(name: str, affix: str) -> set[str]:
    """What is left of a name without the affix at its start or at its end: H for ``H_re`` and ``Re(H)``."""
    cuts = [(name[:i], name[i:]) for i in range(len(name) + 1)] if len(name) <= _MAX_NAME else []
    return {
        stem.strip("_ .()")
        for stem, rest in cuts + [cut[::-1] for cut in cuts]
        if re.fullmatch(affix, re.sub(r"[\W_]", "", rest).lower())
    }


def two_parts(names: list[str], *, letters: bool = True) -> list[tuple[str, str]]:
    """The pairs of names that may be parts of one array. With ``letters``, Hr and Hi are such a pair too.

    >>> two_parts(["H_im", "H_re", "G", "G_phase", "snr"])
    [('H_re', 'H_im'), ('G', 'G_phase')]
    """
    first = f"|{REAL_PART}|mag(?:nitude)?|abs|amp(?:litude)?" + "|[ri]" * letters
    second = f"{IMAGINARY_PART}|(?:{PHASE}){{1,2}}" + "|[ijq]" * letters
    firsts = collections.defaultdict(list)
    for name in names:
        for stem in _stems(name, first):
            firsts[stem].append(name)
    return [(a, b) for b in names for stem in sorted(_stems(b, second)) for a in firsts[stem] if a != b]
