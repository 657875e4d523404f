"""Reading labelled data by its labels: data frames, series, structured arrays and named tuples."""

import dataclasses
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from channel._kinds import as_numbers
from lattice._kernel.checks import is_plain
from lattice._kernel.warn import warn_user

_REAL_PART, _IMAGINARY_PART = "real|re", "imaginary|imag|im"


class _Labelled(NamedTuple):
    """The labels along the last axis, and a function that gives the values at a place among them."""

    labels: list[Any]
    column: Callable[[int], Any]


def _labelled(values: Any) -> _Labelled | None:
    """Labelled data is known by its attributes, so that none of its libraries is imported."""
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
        what: the kind, for messages.
        names: the columns, in the order of the last axis.
        spelling: matches a label in lower case without punctuation; its group is the name.
        complex_values: whether a column may come in two parts, such as ``ar_re`` and ``Im(ar)``.
    """

    what: str
    names: tuple[str, ...]
    spelling: str
    complex_values: bool = False

    def _match(self, label: object, part: str = "") -> str | None:
        if re.search(r"\|.*\||²", str(label)):  # a magnitude or a power is another quantity
            return None
        if part and not self.complex_values:
            return None
        pattern = f"(?:{part}){self.spelling}|{self.spelling}(?:{part})"
        match = re.fullmatch(pattern, re.sub(r"[\W_]", "", str(label).lower()))
        return match and (match[1] or match[2])

    def name_of(self, label: object) -> str | None:
        """The column that a label names: ``AR``, ``h_ar``, ``$h_{ar}$`` and ``ar_re`` are all ``ar``."""
        return self._match(label) or self._match(label, _REAL_PART)

    def imaginary_places(self, labels: Sequence[object]) -> list[int | None]:
        """For each column, where its imaginary part stands among the labels, if it stands apart."""
        places: list[int | None] = []
        for name in self.names:
            found = [i for i, label in enumerate(labels) if self._match(label, _IMAGINARY_PART) == name]
            has_real_part = any(self._match(label, _REAL_PART) == name for label in labels)
            if len(found) > 1 or (has_real_part and not found):
                raise ValueError(f"{name} needs one imaginary part, such as {name}_im, but has {len(found)}")
            places.append(found[0] if found else None)
        return places

    def in_order(self, values: Any) -> Any:
        """Labelled data as an array with the columns in our order. Anything else is left as it is."""
        if is_plain(values):
            return values
        if type(values) in (list, tuple):
            return [self.in_order(row) for row in values]
        if self._names_are_row_labels(values):
            values = values.T
        if (table := _labelled(values)) is None:
            return values
        columns = [self._numbers(table, place) for place in self._places(table.labels)]
        for column, place in enumerate(self.imaginary_places(table.labels)):
            if place is not None:
                columns[column] = columns[column] + 1j * self._numbers(table, place)
        return np.stack(columns, axis=-1) if columns else values

    def _names_are_row_labels(self, values: Any) -> bool:
        if not hasattr(values, "iloc") or values.ndim != 2 or any(map(self.name_of, values.columns)):
            return False
        return values.index.dtype.kind not in "iuf" and any(map(self.name_of, values.index))

    def _numbers(self, table: _Labelled, place: int) -> Any:
        column = table.column(place)
        if getattr(column, "dtype", None) == np.dtype(object):  # numbers that once stood beside text
            column = column.tolist()
        return as_numbers(column, f"{self.what} under the label {table.labels[place]!r:.40}")

    def _places(self, labels: list[Any]) -> list[int]:
        """Where each of our columns stands among the labels."""
        places, texts = list(range(len(labels))), [str(label) for label in labels]
        if texts == [str(place) for place in places]:  # the labels of a table that was given none
            return places
        found = [self.name_of(label) for label in labels]
        for name in self.names:
            if found.count(name) > 1:
                twins = " and ".join(repr(texts[place]) for place in places if found[place] == name)
                raise ValueError(f"the labels {twins:.100} of {self.what} both give {name}; keep one")
        missing = [name for name in self.names if name not in found]
        if not missing:
            return [found.index(name) for name in self.names]
        ours = ", ".join(self.names)
        problem = f"{self.what} have no label {', '.join(missing)} among {texts!r:.150}"
        if len(found) != len(self.names) or any(found[i] not in (None, self.names[i]) for i in places):
            raise ValueError(f"{problem}; label them {ours}")
        warn_user(
            f"{problem}, so they are read by position, as {ours} and not in dB; "
            "give them these labels, or pass a plain array"
        )
        return places
