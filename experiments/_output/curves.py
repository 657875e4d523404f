"""Sorting rows into curves, and labelling each curve by how it differs from the others."""

import collections
import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from experiments._output.publishing.wording import shared_options, with_legend_options
from experiments._output.tables import printable
from experiments._results.record import Rows


def is_number(value: object) -> bool:
    """Whether the value is a number that can be placed on an axis. A boolean is not."""
    return isinstance(value, int | float) and not isinstance(value, bool)


def as_text(value: object) -> str:
    """Format any JSON value for a label. For example, 8.0 becomes ``8``."""
    if isinstance(value, float):
        return f"{value:.15g}"
    return printable(value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))


def column(rows: Rows, name: str) -> NDArray[np.float64]:
    """A column of numbers, with NaN where a row has none."""
    return np.array([np.nan if row.get(name) is None else row[name] for row in rows], np.float64)


class Curves:
    """Rows as curves against the column ``x``.

    Rows are on one curve if they agree in ``curve`` and in the columns ``apart``.

    Attributes:
        by_label: the rows of each curve in order of ``x``, under a label that no other curve has.
        categories: the values of ``x`` as text, if they are not all numbers. They stand at 0, 1, 2...
        overlays: the names of the overlays that the user chose, or None for the usual ones.
        offered: the names of the overlays that the panels drawn so far could show.
    """

    is_math = False  # whether the labels are Matplotlib's math text

    def __init__(self, rows: Rows, x: str, traits: Sequence[str], apart: Sequence[str] = ()) -> None:
        self.rows, self.x, self.traits, self.apart = rows, x, traits, apart
        self.overlays: Sequence[str] | None = None
        self.offered: list[str] = []
        values = [row.get(x) for row in rows]
        self.categories = [] if all(map(is_number, values)) else list(dict.fromkeys(map(as_text, values)))
        groups = collections.defaultdict(list)
        for row in rows:
            groups[row["curve"], *self._words(row)[len(traits) :]].append(row)
        firsts = [group[0] for group in groups.values()]
        named = [with_legend_options(row, firsts) for row in firsts]
        varying = [len(set(words)) > 1 for words in zip(*map(self._words, named), strict=True)]
        labels = {key: self._label(row, varying) for key, row in zip(groups, named, strict=True)}
        uses = collections.Counter(labels.values())
        self.by_label: dict[str, Rows] = {
            labels[key] + ("" if uses[labels[key]] == 1 else f" [{key[0]}]"): sorted(group, key=self.place)
            for key, group in groups.items()
        }

    def place(self, row: Mapping[str, Any]) -> float:
        """Return the row's position on the x axis."""
        return self.categories.index(as_text(row.get(self.x))) if self.categories else row[self.x]

    def shared_words(self, rows: Rows) -> list[str]:
        """Return the descriptions that all these rows have in common, for use in a title."""
        values = map(set, zip(*map(self._words, rows), strict=True))
        words = [text for (text, *others) in values if text and not others]
        options_differ = "options" in self.traits and len({row.get("options") for row in rows}) > 1
        return words + (list(map(printable, shared_options(rows))) if options_differ else [])

    def _words(self, row: Mapping[str, Any]) -> list[str]:
        traits = [as_text(row.get(name) or "") for name in self.traits]
        return traits + [f"{name}={as_text(row[name])}" if name in row else "" for name in self.apart]

    def _label(self, row: Mapping[str, Any], varying: list[bool]) -> str:
        words = self._words(row)
        return ", ".join(
            word for word, varies in zip(words, varying, strict=True) if word and varies
        ) or next(iter(words), "")
