"""The cells of a printed table."""

from collections.abc import Callable, Mapping
from typing import Any

#: Gives the text for a row, or None. A column with no text in any row is left out.
Cell = Callable[[Mapping[str, Any]], str | None]
#: The cells of a table under their titles.
Columns = dict[str, Cell]
_MOST_DECIMALS = 8


def plain(name: str, style: str = "") -> Cell:
    """A column as it is, in this format."""

    def cell(row: Mapping[str, Any]) -> str | None:
        value = row.get(name)
        values = value if isinstance(value, list) else [value]
        return None if value is None else ",".join(format(entry, style) for entry in values)

    return cell


def _telling_apart(low: float, high: float, style: str) -> str:
    """The style, with more decimals if the ends of an interval would look the same."""
    decimals = int(style[1:-1])
    while format(low, style) == format(high, style) and decimals < _MOST_DECIMALS:
        decimals += 1
        style = f".{decimals}{style[-1]}"
    return style


def estimate(name: str, style: str, stem: str | None = None) -> Cell:
    """A column with its interval, whose ends are ``stem_low`` and ``stem_high``."""

    def cell(row: Mapping[str, Any]) -> str | None:
        value, low, high = row.get(name), row.get(f"{stem or name}_low"), row.get(f"{stem or name}_high")
        if value is None or low is None or high is None or low == high:
            return plain(name, style)(row)
        if value == 0 and style.endswith("e"):
            return f"< {high:{style}}"
        shown = _telling_apart(low, high, style)
        return f"{value:{shown}} [{low:{shown}}, {high:{shown}}]"

    return cell


def if_any(name: str) -> Cell:
    """A count that is shown only where it is not 0."""
    return lambda row: str(row[name]) if row.get(name) else None


FRAMES = {"frames": plain("frames"), "errors": plain("frame_errors")}
ENDING = {"unconverged": if_any("unconverged"), "stop": plain("stop")}
