"""Sorting rows into curves, and naming each by what sets it apart."""

import collections
import json
from collections.abc import Mapping, Sequence
from typing import Any

from experiments._output.tables import printable
from experiments._results.record import Rows


def is_number(value: object) -> bool:
    """Whether a value has a place of its own on an axis."""
    return isinstance(value, int | float) and not isinstance(value, bool)


def as_text(value: object) -> str:
    """A value of any JSON kind, for a label. 8.0 reads as 8."""
    if isinstance(value, float):
        return f"{value:.15g}"
    return printable(value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))


class Curves:
    """Rows as curves against the column ``x``.

    Rows are on one curve if they agree in ``curve`` and in the columns ``apart``.

    Attributes:
        by_label: the rows of each curve in order of ``x``, under a label that no other curve has.
        categories: the values of ``x`` as text, if they are not all numbers. They stand at 0, 1, 2...
    """

    def __init__(self, rows: Rows, x: str, traits: Sequence[str], apart: Sequence[str] = ()) -> None:
        self.rows, self.x, self._traits, self.apart = rows, x, traits, apart
        values = [row.get(x) for row in rows]
        self.categories = [] if all(map(is_number, values)) else list(dict.fromkeys(map(as_text, values)))
        groups = collections.defaultdict(list)
        for row in rows:
            groups[row["curve"], *self._words(row)[len(traits) :]].append(row)
        varying = [len(set(words)) > 1 for words in zip(*map(self._words, rows), strict=True)]
        labels = {key: self._label(group[0], varying) for key, group in groups.items()}
        uses = collections.Counter(labels.values())
        self.by_label: dict[str, Rows] = {
            labels[key] + ("" if uses[labels[key]] == 1 else f" [{key[0]}]"): sorted(group, key=self.place)
            for key, group in groups.items()
        }

    def place(self, row: Mapping[str, Any]) -> float:
        """Where the row stands on the axis."""
        return self.categories.index(as_text(row.get(self.x))) if self.categories else row[self.x]

    def shared_words(self, rows: Rows) -> list[str]:
        """What all these rows have in common, for a title."""
        values = map(set, zip(*map(self._words, rows), strict=True))
        return [text for (text, *others) in values if text and not others]

    def _words(self, row: Mapping[str, Any]) -> list[str]:
        traits = [printable(row.get(name, "")) for name in self._traits]
        return traits + [f"{name}={as_text(row[name])}" if name in row else "" for name in self.apart]

    def _label(self, row: Mapping[str, Any], varying: list[bool]) -> str:
        words = self._words(row)
        return (
            ", ".join(word for word, varies in zip(words, varying, strict=True) if word and varies)
            or words[0]
        )
