"""The cells of a printed table."""

from collections.abc import Callable, Mapping
from typing import Any

#: A function that gives a row's text in one column, or None. A column with no text in any row is left out.
Cell = Callable[[Mapping[str, Any]], str | None]
#: The columns of a table, by title.
Columns = dict[str, Cell]
_MOST_DECIMALS = 8


def plain(name: str, style: str = "") -> Cell:
    """Make a cell that shows the column ``name`` in the format ``style``."""

    def cell(row: Mapping[str, Any]) -> str | None:
        value = row.get(name)
        values = value if isinstance(value, list) else [value]
        return None if value is None else ",".join(format(entry, style) for entry in values)

    return cell


def _format_for_interval(low: float, high: float, style: str) -> str:
    """Add decimals to the format until the two ends of the interval print differently."""
    decimals = int(style[1:-1])
    while format(low, style) == format(high, style) and decimals < _MOST_DECIMALS:
        decimals += 1
        style = f".{decimals}{style[-1]}"
    return style


def estimate(name: str, style: str, stem: str | None = None) -> Cell:
    """Make a cell that shows a value with its interval, read from ``<stem>_low`` and ``<stem>_high``."""

    def cell(row: Mapping[str, Any]) -> str | None:
        value, low, high = row.get(name), row.get(f"{stem or name}_low"), row.get(f"{stem or name}_high")
        if value is None or low is None or high is None or low == high:
            return plain(name, style)(row)
        if value == 0 and style.endswith("e"):
            return f"< {high:{style}}"
        shown = _format_for_interval(low, high, style)
        return f"{value:{shown}} [{low:{shown}}, {high:{shown}}]"

    return cell


def if_any(name: str) -> Cell:
    """Make a cell that shows a count unless it is 0."""
    return lambda row: str(row[name]) if row.get(name) else None


FRAMES = {"frames": plain("frames"), "errors": plain("frame_errors")}
ENDING = {"unconverged": if_any("unconverged"), "stop": plain("stop")}
