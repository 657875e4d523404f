"""The list in which studies return their rows."""

import html
from collections.abc import Iterable
from typing import Any

from experiments._results.record import Row

_MOST_ROWS = 60
_LONGEST_CELL = 80


def _text(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    return f"{value:.6g}" if isinstance(value, float) else "" if value is None else str(value)


def _line(tag: str, values: Iterable[object]) -> str:
    texts = (
        text if len(text) <= _LONGEST_CELL else text[:_LONGEST_CELL] + "…" for text in map(_text, values)
    )
    cells = (f'<{tag} style="white-space: nowrap">{html.escape(text)}</{tag}>' for text in texts)
    return f"<tr>{''.join(cells)}</tr>\n"


class RowList(list[Row]):
    """A list of dicts that a notebook shows as a table.

    Slicing, adding and copying give a ``RowList`` too.
    """

    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(index)
        return RowList(found) if isinstance(index, slice) else found

    def __add__(self, other: Any) -> Any:
        return RowList([*self, *other]) if isinstance(other, list) else NotImplemented

    def copy(self) -> "RowList":
        return RowList(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)  # so that a pickle opens where latticesim is not installed

    def _repr_html_(self) -> str | None:
        half = _MOST_ROWS // 2
        shown = self if len(self) <= _MOST_ROWS else self[:half] + self[-half:]
        if not shown or not all(isinstance(row, dict) for row in shown):
            return None
        names = list(dict.fromkeys(name for row in shown for name in row))
        lines = [_line("td", map(row.get, names)) for row in shown]
        if left_out := len(self) - len(shown):
            note = f"… {left_out} of {len(self)} rows are not shown"
            lines.insert(half, f'<tr><td colspan="{len(names)}" style="text-align: left">{note}</td></tr>\n')
        # The classes keep MathJax from reading a user's $ as math.
        return (
            '<table class="tex2jax_ignore mathjax_ignore">\n'
            f"<thead>{_line('th', names)}</thead>\n<tbody>\n{''.join(lines)}</tbody>\n</table>"
        )
