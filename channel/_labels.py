"""Finding columns by their labels, in files as in data frames, structured arrays and named tuples."""

import dataclasses
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from lattice._io.complex_parts import IMAGINARY_PART, PHASE, REAL_PART
from lattice._kernel.checks import as_numbers, is_plain
from lattice._kernel.warn import warn_user

_WORD = re.compile(r"[A-Z]?[^\W\d_A-Z]+|[A-Z]+(?![a-z])|\d+")


def _words(label: object) -> list[str]:
    return [word.lower() for word in _WORD.findall(str(label))]


class _Labelled(NamedTuple):
    """The labels along the last axis, and a function that returns the column at an index."""

    labels: list[Any]
    column: Callable[[int], Any]


def _labelled(values: Any) -> _Labelled | None:
    """Return the labels and columns of labelled data, or None for other data.

    The type is recognized by its attributes, so that pandas, xarray and the others need not be imported.
    """
    if isinstance(values, tuple) and hasattr(values, "_fields"):
        return _Labelled(list(values._fields), values.__getitem__)
    if hasattr(values, "iloc"):  # pandas
        if values.ndim == 1:
            return _Labelled(list(values.index), lambda place: values.iloc[place])
        return _Labelled(list(values.columns), lambda place: values.iloc[:, place])
    if hasattr(values, "coords") and np.ndim(values) > 0:  # xarray
        return _Labelled(np.asarray(values[values.dims[-1]]).tolist(), lambda place: values[..., place])
    fields = getattr(getattr(values, "dtype", None), "names", None)
    if names := list(fields or getattr(values, "column_names", None) or getattr(values, "columns", ())):
        return _Labelled(names, lambda place: values[names[place]])  # NumPy, Arrow, Polars
    return None


@dataclasses.dataclass(frozen=True)
class Columns:
    """The columns of one kind of table.

    Attributes:
        what: what the table holds, for error messages.
        names: the columns, in the order of the last axis.
        spelling: a regular expression for a label in lower case without punctuation. Its group captures the
            column's name.
        complex_values: whether a column may come in two parts, such as ``ar_re`` and ``Im(ar)``.
    """

    what: str
    names: tuple[str, ...]
    spelling: str
    complex_values: bool = False

    def _parse(self, label: object) -> tuple[str | None, str]:
        """Return the column that a label names, and which part of the complex number it holds.

        The part is "re", "im", one of the letters r, i, j and q, or "" for the whole number.
        """
        if re.search(r"\|.*\||²", str(label)) or not (words := _words(label)):  # a magnitude, or a power
            return None, ""
        for part, affix in {"": "", "re": REAL_PART, "im": IMAGINARY_PART}.items():
            pattern = f"(?:{affix}){self.spelling}|{self.spelling}(?:{affix})"
            if (self.complex_values or not part) and (match := re.fullmatch(pattern, "".join(words))):
                return match[1] or match[2], part
        # A one-letter part must be a separate word, as in ar_r, because arr and rad mean other things.
        for letter, rest in [(words[-1], words[:-1]), (words[0], words[1:])] * self.complex_values:
            if letter in ("r", "i", "j", "q") and (match := re.fullmatch(self.spelling, "".join(rest))):
                return match[1], letter
        return None, ""

    def name_of(self, label: object) -> str | None:
        """The column that a label names: ``AR``, ``h_ar``, ``$h_{ar}$`` and ``ar_im`` are all ``ar``."""
        return self._parse(label)[0]

    def places(self, labels: Sequence[object], noun: str) -> list[list[int]]:
        """Return each column's indices in ``labels``: one index, or two for a real and an imaginary part."""
        texts, parsed = list(map(str, labels)), list(map(self._parse, labels))
        if missing := [name for name in self.names if name not in dict(parsed)]:
            raise ValueError(
                f"there is no {noun} {', '.join(missing)} among {texts!r:.200}; name {self.what} (not in dB) "
                + ", ".join(self.names)
                + f", or their parts {self.names[0]}_re and {self.names[0]}_im" * self.complex_values
            )
        places = []
        for name in self.names:
            parts = {i: part for i, (found, part) in enumerate(parsed) if found == name}
            # In I/Q notation, I is real.
            imaginary_parts = ("q",) if "q" in parts.values() else ("im", "i", "j")
            real = [i for i, part in parts.items() if part not in imaginary_parts]
            imaginary = [i for i in parts if i not in real]
            shown = " and ".join(repr(texts[i]) for i in (real if len(real) > 1 else imaginary or real))
            if len(real) > 1 or len(imaginary) > 1:
                raise ValueError(f"the {noun}s {shown:.100} both give {name}; keep one")
            if not real or (parts[real[0]] and not imaginary):
                raise ValueError(f"{shown:.100} is one part of {name}; give {name}_re and {name}_im")
            places.append(real + imaginary)
        return places

    def check_unread(self, labels: Sequence[object], values: Any) -> None:
        """Warn about unused labels that look like one of the columns, or like a phase or an imaginary part.

        Unused phases beside real values raise an error, since the gains would be wrong without them.
        """
        names, part = "|".join(self.names), f"{PHASE}|{IMAGINARY_PART}"
        texts = {str(label): "".join(_words(label)) for label in labels if self.complex_values}
        stems = [re.sub(names, "*", text) for text in texts.values()]  # arx and brx have one stem
        unread = [
            label
            for (label, text), stem in zip(texts.items(), stems, strict=True)
            if any(re.fullmatch(rf"[gh]?({names})", word) for word in _words(label))
            or re.fullmatch(rf"({part})([gh]?({names})|\d*)|[gh]?({names})({part}|[ijq])", text)
            or ("*" in stem and stems.count(stem) > 1)
        ]
        name = f"(?:gain|[gh])?(?:{names})"
        phases = [x for x in unread if re.fullmatch(f"({PHASE})+{name}({PHASE})*|{name}({PHASE})+", texts[x])]
        if phases and not np.imag(values).any():
            raise ValueError(
                f"the phases {', '.join(phases):.200} could be degrees or radians; give complex numbers "
                f"such as 1+0.5j, or the parts {self.names[0]}_re and {self.names[0]}_im"
            )
        if unread:
            warn_user(f"{', '.join(unread):.200}: not read as part of {self.what}; remove or rename them")

    def gather(self, labels: Sequence[object], column: Callable[[int], Any], noun: str) -> Any:
        """Stack the columns along the last axis in the order of ``names``. ``column(i)`` reads label i."""
        places = self.places(labels, noun)
        found = {place: column(place) for parts in places for place in parts}
        if len({values.shape for values in found.values()}) > 1:
            lengths = ", ".join(f"{labels[place]} has {values.size}" for place, values in found.items())
            raise ValueError(f"{self.what} need equally many rows, but {lengths}")
        columns = [found[real] + 1j * found[rest[0]] if rest else found[real] for real, *rest in places]
        self.check_unread([label for i, label in enumerate(labels) if i not in found], columns)
        return np.stack(columns, axis=-1)

    def in_order(self, values: Any) -> Any:
        """Convert labelled data to an array with the columns in the order of ``names``.

        Other data is kept.
        """
        if is_plain(values):
            return values
        if type(values) in (list, tuple):
            return [self.in_order(row) for row in values]
        if self._names_are_row_labels(values):
            values = values.T
        if (table := _labelled(values)) is None:
            return values
        if not self._is_by_position(table.labels):
            return self.gather(table.labels, lambda place: self._numbers(table, place), "label")
        columns = [self._numbers(table, place) for place in range(len(table.labels))]
        return np.stack(columns, axis=-1) if columns else values

    def _names_are_row_labels(self, values: Any) -> bool:
        if not hasattr(values, "iloc") or values.ndim != 2 or any(map(self.name_of, values.columns)):
            return False
        return values.index.dtype.kind not in "iuf" and any(map(self.name_of, values.index))

    def _numbers(self, table: _Labelled, place: int) -> Any:
        column = table.column(place)
        # A table that also has text stores numbers as objects.
        if getattr(column, "dtype", None) == np.dtype(object):
            column = column.tolist()
        return as_numbers(column, f"{self.what} under the label {table.labels[place]!r:.40}")

    def _is_by_position(self, labels: list[Any]) -> bool:
        """Whether to read the columns by position instead of by label.

        This holds if the labels are 0, 1, 2, ..., or if the number of columns is right, some names are
        missing, and no label contradicts the order of ``names``.
        """
        texts, found = [str(label) for label in labels], [self.name_of(label) for label in labels]
        if texts == [str(place) for place in range(len(labels))]:
            return True
        pairs = list(zip(self.names, found, strict=False))
        missing = [name for name, match in pairs if not match]
        if len(labels) != len(self.names) or not missing or any(x not in (None, n) for n, x in pairs):
            return False
        warn_user(
            f"{self.what} have no label {', '.join(missing)} among {texts!r:.150}, so they are read by "
            f"position, as {', '.join(self.names)} and not in dB; label them so, or pass a plain array"
        )
        return True
