"""Schemes, lattices and codes as a paper writes them, in Matplotlib's math text."""

import functools
import re
from collections.abc import Mapping
from typing import Any

from experiments._output.curves import Curves, as_text
from experiments._output.titles import literal, setting
from relay._table import SCHEMES, entries_of

#: The names of the built-in lattices, and how each is typeset.
_FAMILIES = {
    r"Z": r"\\mathbb{Z}",
    r"Z(\d+)": r"\\mathbb{Z}^{\1}",
    r"([ADEK])(\d+)": r"\1_{\2}",
    r"([ADE])(\d+)\*": r"\1_{\2}^{*}",
    r"(BW|LDLC|LDA|Trellis)(\d+)": r"\\mathrm{\1}_{\2}",
    r"Leech": r"\\Lambda_{24}",
}
_COPY = re.compile(r"(?P<factor>(\d+(\.\d+)?)?R?)(?P<block>[^^]+)(\^(?P<copies>\d+))?")
_ABBREVIATIONS = {
    "Compute-at-destination (St-CoD)": "St-CoD",
    "Compute-at-destination (St-CoD, ideal)": "St-CoD (ideal)",
    "Compute-at-destination": "CoD",
    "Compute-and-forward with binning": "Binned CoF",
    "Compute-and-forward": "CoF",
    "Amplify-and-forward": "AF",
    "Decode-and-forward": "DF",
    "Compress-and-forward": "CF",
    "Direct transmission": "Direct",
    "Frame error rate:": "FER:",
    "Bit error rate:": "BER:",
}


def abbreviated(label: str) -> str:
    """The label with the usual abbreviations, for a crowded legend."""
    for long, short in _ABBREVIATIONS.items():
        label = label.replace(long, short)
    return label


def _lattice(name: str) -> str | None:
    """The formula for a built-in lattice, scaled or in several copies; None for any other name."""
    parts = _COPY.fullmatch(name)
    for pattern, template in _FAMILIES.items():
        if parts and (found := re.fullmatch(pattern, parts["block"])):
            block = found.expand(template)
            if parts["copies"]:
                block = (f"({block})" if "^" in block else block) + f"^{{{parts['copies']}}}"
            return parts["factor"].replace(".", "{.}") + block
    return None


def typeset(name: str) -> str:
    """Return math text for the name of a lattice, or of a code such as E8/4E8. A user's name is unchanged."""
    if name.endswith(", adaptive"):
        return (
            " shaped by ".join(map(typeset, name.removesuffix(", adaptive").split(" shaped by ")))
            + ", adaptive"
        )
    formulas = [_lattice(part) for part in name.split("/")]
    return f"${'/'.join(map(str, formulas))}$" if all(formulas) else literal(name)


def _trait(name: str, text: str) -> str:
    if name == "scheme" and set(text.split("+")) <= SCHEMES.keys():
        return " or ".join(SCHEMES[member].title for member in text.split("+"))
    return typeset(text) if name in ("code", "lattice") else literal(text)


class TypesetCurves(Curves):
    """Curves whose labels are math text."""

    is_math = True

    @functools.cached_property
    def _beyond_cut_set(self) -> str:
        """The titles of the schemes in these rows to which the cut-set bound does not apply."""
        entries = (entry for row in self.rows for entry in entries_of(str(row.get("scheme"))).values())
        return ", ".join(dict.fromkeys(entry.title for entry in entries if not entry.within_cut_set))

    def _words(self, row: Mapping[str, Any]) -> list[str]:
        traits = [_trait(name, as_text(row.get(name) or "")) for name in self.traits]
        if (
            "scheme" in self.traits
            and self._beyond_cut_set
            and str(row.get("scheme")) in SCHEMES
            and SCHEMES[row["scheme"]].is_bound
        ):
            traits[self.traits.index("scheme")] += f" (does not bind {self._beyond_cut_set.lower()})"
        return traits + [setting(name, as_text(row[name]), row) if name in row else "" for name in self.apart]

    def _label(self, row: Mapping[str, Any], varying: list[bool]) -> str:
        if len({other["curve"] for other in self.rows}) > 1 or any(varying):
            return super()._label(row, varying) or "Other"
        # A single curve gets a full label, since the figure has no title and more curves may be added later.
        words = zip(self.traits, self._words(row), strict=False)
        return ", ".join(word for name, word in words if word and name not in ("channel", "options"))
