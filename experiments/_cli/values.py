"""Reading the values of command-line options. A ``ValueError`` here is shown as a one-line message."""

import cmath
import math
import os
import re
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import TypeVar

LINKS = ("ar", "br", "ad", "bd", "rd")
_MAX_VALUES = 1000
_DB = re.compile(r"(?<=[0-9.])\s*dB\s*$", re.IGNORECASE)
_IMAGINARY = re.compile(r"\*?[ijIJ]\)?\s*$")
_Number = TypeVar("_Number", float, complex)
_THOUSANDS = re.compile(r"[-−+]?[1-9][0-9]{0,2}([.,'’\s][0-9]{3})+")


def number(text: str) -> float:
    try:
        value = float(text.replace("−", "-"))
    except ValueError:
        raise ValueError(f"{text!r} is not a number") from None
    if not math.isfinite(value):
        raise ValueError(f"{text!r} is not a finite number")
    return value


def numbers(text: str) -> list[float]:
    return [number(entry) for entry in words(text)]


def level(text: str) -> float:
    """A number of dB, with or without its unit."""
    return number(_DB.sub("", text))


def _factor(text: str) -> float:
    if _DB.search(text):
        raise ValueError(
            f"{text!r} is in dB, but this option takes plain factors; "
            "x dB is a gain of 10^(x/20), and a power limit of 10^(x/10)"
        )
    return number(text)


def _complex(text: str) -> complex:
    """Read a complex number, whose imaginary part ends in i or j."""
    try:
        value = complex(_IMAGINARY.sub("j", "".join(text.replace("−", "-").split())).lstrip("("))
    except ValueError:
        raise ValueError(f"{text!r} is not a number; write a complex one as 1+0.5j") from None
    if not cmath.isfinite(value):
        raise ValueError(f"{text!r} is not a finite number")
    return value


def _gain(text: str) -> complex:
    return _complex(text) if _IMAGINARY.search(text) else _factor(text)


def path(text: str) -> Path:
    """A path in which ``~`` is the home folder: shells leave it alone after ``=``, and on Windows."""
    return Path(os.path.expanduser(text))


def whole(text: str) -> int:
    """An integer, also when it is written as 1e6."""
    if _THOUSANDS.fullmatch(text.strip()):
        digits = re.sub(r"[.,'’\s]", "", text)
        if mark := re.fullmatch(r"([^.,]+)[.,]([0-9]{3})", text.strip()):
            decimal = f"{mark[1]}.{mark[2]}".rstrip("0").rstrip(".")
            raise ValueError(
                f"{text!r} is ambiguous: {digits} with a thousands separator, or {decimal} with a decimal "
                "mark; write the digits alone"
            )
        raise ValueError(f"{text!r} has a thousands separator; write {digits}")
    number(text)
    try:
        value = Decimal(text.replace("−", "-"))
    except InvalidOperation:
        raise ValueError(f"{text!r} is not a number") from None
    if value != value.to_integral_value():
        raise ValueError(f"{text!r} is not a whole number")
    return int(value)


def words(text: str) -> list[str]:
    """The entries of a comma-separated list."""
    entries = [entry.strip() for entry in text.split(",")]
    if text.endswith(",") and all(entries[:-1]):
        raise ValueError(f"{text!r} ends in a comma; if a blank follows it, remove that or use double quotes")
    if not all(entries):
        raise ValueError(f"{text!r} has an empty entry; separate the entries by single commas")
    return entries


def schemes(text: str) -> list[str]:
    return words(text.lower())


def _range(text: str) -> list[float]:
    parts = text.split(":")
    if len(parts) != 3:
        raise ValueError(f"{text!r} is not a range; write start:step:stop, as in 10:2:18")
    start, step, stop = (Decimal(repr(level(part))) for part in parts)
    steps = (stop - start) / step if step else Decimal(-1)
    swapped = (step - start) / stop if stop else Decimal(-1)
    # Suspect Python's order start:stop:step if the range misses its end, but is sensible in that order.
    if (
        (steps < 0 or steps != int(steps) or not steps)
        and swapped >= 1
        and (steps < 2 or swapped == int(swapped))
    ):
        raise ValueError(
            f"{text!r} looks like start:stop:step; write start:step:stop, {parts[0]}:{parts[2]}:{parts[1]}"
        )
    if steps < 0 or 0 < steps < 1:
        raise ValueError(
            f"the step of {text!r} does not lead from its start to its stop; write start:step:stop"
        )
    if steps >= _MAX_VALUES:
        raise ValueError(f"{text!r} has more than {_MAX_VALUES} values; take a larger step")
    return [float(start + i * step) for i in range(int(steps) + 1)]


def decibels(text: str) -> list[float]:
    """Values and ranges ``start:step:stop``, the end included.

    >>> decibels("-5:5:5,7.5dB")
    [-5.0, 0.0, 5.0, 7.5]
    """
    return [value for entry in words(text) for value in (_range(entry) if ":" in entry else [level(entry)])]


def _named(
    text: str, names: tuple[str, ...], default: float | None, read: Callable[[str], _Number]
) -> list[_Number]:
    example = ",".join(f"{name}=1" for name in names)
    if "=" not in text:
        entries = words(text.strip().strip("[]()"))
        if len(entries) != len(names):
            raise ValueError(
                f"give {len(names)} values in the order {','.join(names)}, not {len(entries)}; "
                f"or name them, as in {example}"
            )
        return [read(entry) for entry in entries]
    values: dict[str, _Number] = {}
    for entry in words(text):
        name, equals, value = (part.strip() for part in entry.partition("="))
        name = name.lower().removeprefix("h_")
        if not equals or name not in names:
            raise ValueError(f"{entry!r} is not name=value with a known name; write it as in {example}")
        if name in values:
            raise ValueError(f"{name} is given twice")
        values[name] = read(value)
    if default is None and (missing := [name for name in names if name not in values]):
        raise ValueError(f"{', '.join(missing)} missing; give all five, as in {example}")
    return [values.get(name, default or 0.0) for name in names]


def gains(text: str) -> list[complex]:
    """``ar=..,br=..,ad=..,bd=..,rd=..`` in any order, or five values in this order."""
    return _named(text, LINKS, None, _gain)


def variances(text: str) -> list[float]:
    """Read the five links' variances in dB, by name or in the order ar, br, ad, bd, rd."""
    return _named(text, LINKS, None, level)


def limits(text: str) -> list[float]:
    """``a=..,b=..,r=..``, where what is left out is 1; or three values in this order."""
    return _named(text, ("a", "b", "r"), 1.0, _factor)


def layout(text: str) -> dict[str, list[float]]:
    """``a=x:y,b=x:y,r=x:y,d=x:y`` in any order."""
    example, places = "a=0:1,b=0:-1,r=1:0,d=2:0", {}
    for entry in words(text.lower()):
        node, _, place = (part.strip() for part in entry.partition("="))
        if node not in ("a", "b", "r", "d") or place.count(":") != 1:
            raise ValueError(f"{entry!r} is not a node at x:y; give each node's position, as in {example}")
        if node in places:
            raise ValueError(f"{node} is given twice")
        places[node] = [number(part) for part in place.split(":")]
    if missing := [node for node in "abrd" if node not in places]:
        raise ValueError(f"{', '.join(missing)} missing; place all four nodes, as in {example}")
    return places


def sweep(text: str) -> tuple[str, list[float]]:
    """Read ``name=values``, where the values are a list of numbers and ranges ``start:step:stop``."""
    name, equals, rest = text.partition("=")
    if not equals or "=" in rest:
        raise ValueError(f"{text!r} is not one NAME=VALUES, as in rd=0.5:0.5:3; only one parameter is swept")
    name = name.strip().lower().replace("-", "_").removeprefix("h_")
    if name.startswith(("limit_", "relay_")) and "db" in rest.lower():
        raise ValueError(f"the values of {name} are plain numbers, not dB")
    return name, decibels(rest)


def equation(text: str) -> list[complex]:
    if len(entries := words(text)) != 2:
        raise ValueError(f"an equation is two integers, as in 1,2, not {text!r}")
    return [_complex(entry) if _IMAGINARY.search(entry) else whole(entry) for entry in entries]


def ratio(text: str) -> float:
    """A nesting ratio: 4, 2.83 or 2sqrt2."""
    if match := re.fullmatch(r"([0-9]*)\*?sqrt\(?2\)?", text.strip().lower()):
        return int(match[1] or 1) * math.sqrt(2)
    value = number(text)
    return int(value) if value.is_integer() else value


def ratios(text: str) -> list[float]:
    return [ratio(entry) for entry in words(text)]
