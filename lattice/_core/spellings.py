"""The ways in which people write the name of a lattice."""

import re
import unicodedata

_SUPERSCRIPTS = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_FONT = re.compile(r"\\(?:mathbb|mathbf|mathrm|mathcal|text)\{(\w+)\}")
_INDEXED = re.compile(r"\\?([^\W\d_]+)[_ ]?(?:([0-9]+)|\{([0-9]+)\})(\*?)")

#: The first Barnes-Wall lattices and the laminated lattices, up to scale.
_ALIASES = {
    "bw2": "Z2",
    "bw4": "D4",
    "bw8": "E8",
    "lambda1": "Z",
    "lambda2": "A2",
    "lambda3": "A3",
    "lambda4": "D4",
    "lambda5": "D5",
    "lambda6": "E6",
    "lambda7": "E7",
    "lambda8": "E8",
    "lambda16": "BW16",
    "lambda24": "Leech",
}


def split_power(name: str) -> tuple[str, str | None]:
    """The name of the block, and the text of the number of copies if there is one.

    >>> [split_power(name) for name in ("Z4x2", "A_3^*", "$E_8^{12}$")]
    [('Z4', '2'), ('A_3*', None), ('E_8', '12')]
    """
    name = _SUPERSCRIPTS.sub(lambda power: "^" + unicodedata.normalize("NFKC", power[0]), name)
    name = re.sub(r"\^(\*|\{\*\})", "*", name.strip().strip("$"))
    if "^" in name:
        block, _, power = (part.strip() for part in name.partition("^"))
        return block, re.sub(r"^\{(.*)\}$", r"\1", power)
    if match := re.fullmatch(r"(.+?) *[xX×] *([0-9]+)", name):
        return match[1], match[2]
    return name, None


def usual_spelling(block: str) -> str:
    """The name under which a built-in lattice is listed.

    >>> [usual_spelling(name) for name in ("E_{8}", "Λ₂₄", "BW_4", "LDLC_100")]
    ['E8', 'Leech', 'D4', 'LDLC100']
    """
    block = _FONT.sub(r"\1", unicodedata.normalize("NFKC", block))
    if match := _INDEXED.fullmatch(block):
        block = "".join(match.groups(""))
    return _ALIASES.get(block.lower().replace("λ", "lambda"), block)
