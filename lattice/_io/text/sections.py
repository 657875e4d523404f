"""The named parts of a text: Octave's variables, a catalogue's fields, or several assignments."""

import re
from typing import NamedTuple

from lattice._io.text.brackets import ASSIGNMENT
from lattice._io.text.cells import is_plain_row

_SAVED_NAME = re.compile(r"[#%] name: (.*\S)\s*")
_SAVED_FACT = re.compile(r"[#%] (type|rows|columns|nnz|ndims|size|orient): (.*\S)\s*")
_FIELD = re.compile(r"\s*%?([A-Z][A-Z_]{2,}[0-9]*)( \(.*\))?\s*")
_MATRIX_FIELDS = ("GRAM", "BASIS")
_ASSIGNED = re.compile(rf"{ASSIGNMENT}(?=$|[^#%]*[\[{{]|\w+\(c\(|[0-9]+×[0-9]|Compressed|Diagonal)")
_INNER_PRODUCT = re.compile(r"\s*inner product matrix:\s*", re.IGNORECASE)
INNER_PRODUCT = "inner product matrix"
HEAD = 1000  # lines searched for a heading; a longer text without one there is a single table


class Section(NamedTuple):
    """A part of a text: its first line number, its lines, and stated facts such as ``type`` or ``rows``."""

    first: int
    lines: list[str]
    facts: dict[str, str]

    @property
    def kind(self) -> str:
        return self.facts.get("type", "matrix")


def _cut(lines: list[str], heading: re.Pattern[str], *, whole: bool = True) -> list[tuple[str, Section]]:
    """Cut the lines at each heading. The first group of the heading's pattern names the section."""
    find = heading.fullmatch if whole else heading.match
    starts = [(i, match[1]) for i, line in enumerate(lines) if (match := find(line))]
    ends = [i for i, _ in starts[1:]] + [len(lines)]
    return [(name, Section(i + 1, lines[i:end], {})) for (i, name), end in zip(starts, ends, strict=False)]


def _saved(lines: list[str]) -> list[tuple[str, Section]]:
    found = []
    for name, section in _cut(lines, _SAVED_NAME):
        facts = {match[1]: match[2] for line in section.lines[:8] if (match := _SAVED_FACT.fullmatch(line))}
        if name != "<cell-element>":
            found.append((name, section._replace(facts=facts)))
    return found if len(found) > 1 or any(section.facts for _, section in found) else []


def _fields(lines: list[str]) -> list[tuple[str, Section]]:
    """The matrices of an entry of the Nebe-Sloane catalogue, from its file or from its web page."""
    fields = dict(_cut([re.sub(r"<[^<>]*>", "", line) for line in lines], _FIELD))
    is_marked = any(fields[name].lines[0].startswith("%GRAM") for name in fields)
    if not is_marked and not {"DIMENSION", "DIM"} & fields.keys():
        return []
    return [
        (name, Section(fields[name].first + 1, fields[name].lines[1:], {"field": name}))
        for name in _MATRIX_FIELDS
        if name in fields
    ]


def _with_inner_product(lines: list[str]) -> list[tuple[str, Section]]:
    """Split a printout of Sage or Magma into the basis and the inner product matrix that follows it."""
    for i, line in enumerate(lines):
        if _INNER_PRODUCT.fullmatch(line):
            form = INNER_PRODUCT, Section(i + 2, lines[i + 1 :], {"field": "GRAM"})
            has_basis = any(re.match(r"\s*[\[(]", above) for above in lines[:i])
            return [form, ("basis", Section(1, lines[:i], {}))] if has_basis else [form]
    return []


def _assigned(lines: list[str]) -> list[tuple[str, Section]]:
    found = [part for part in _cut(lines, _ASSIGNED, whole=False) if not part[0].startswith(".")]
    found = [part for part in found if re.search("[0-9]", "".join(part[1].lines).partition(part[0])[2])]
    above = lines[: found[0][1].first - 1] if found else []
    if len(found) < 2 or any(line.count("(") > line.count(")") for line in above):  # arguments of a call
        return []
    heading, *below = found[-1][1].lines
    if "]" in heading and any(map(is_plain_row, below)):  # settings above a plain table
        return []
    name, first = found[0]
    return [(name, Section(1, above + first.lines, {})), *found[1:]]


def sections(lines: list[str]) -> dict[str, Section]:
    """Split a text into the named sections that may hold numbers. An undivided text gets the name ``""``."""
    headings = (_SAVED_NAME, _FIELD, _INNER_PRODUCT, _ASSIGNED)
    found = []
    if len(lines) <= HEAD or any(heading.match(line) for line in lines[:HEAD] for heading in headings):
        found = _saved(lines) or _fields(lines) or _with_inner_product(lines) or _assigned(lines)
    if len(dict(found)) < len(found):
        raise ValueError("two matrices have the same name; keep one in the file")
    return dict(found) or {"": Section(1, lines, {})}
