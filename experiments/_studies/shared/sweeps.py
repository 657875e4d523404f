"""Sweeping a parameter besides the SNR: the scenarios of a sweep, and its rows.

A point of a sweep has the same settings as that point run alone. Only its label ``sweep`` names the swept
parameter, so a stored point is reused by every sweep that passes through it.
"""

import copy
import dataclasses
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from channel import Fading, Layout
from channel._internal import RELAY_CHANNEL, ChannelLike, Model, as_gains, as_limits
from experiments._engine.stream import Stream
from experiments._results.record import Record, Row, Rows, curve_name
from lattice._kernel.checks import as_reals, check_choice
from relay._internal import Scenario

LINKS = RELAY_CHANNEL.names
_LIMITS, _RELAY = ("limit_a", "limit_b", "limit_r"), ("relay_x", "relay_y")
NAMES = (*LINKS, *_LIMITS, *_RELAY, "estimation_db")
_MAX_VALUES = 1000
_ROUNDING = 1e-15
#: Patterns for what precedes a value in a row's text, where that is not its name.
_TEXT_BEFORE = {"relay_x": r",r=", "relay_y": r",r=[^:]+:", "estimation_db": r"estimation error "}

#: ``{name: values}``, with one name.
Sweep = Mapping[str, ArrayLike]


def _axis(sweep: Sweep) -> tuple[str, list[float]]:
    if not isinstance(sweep, Mapping):
        raise TypeError(f"sweep is a dict such as {{'rd': [1, 2, 3]}}, not {sweep!r:.60}")
    if len(sweep) != 1:
        raise ValueError(f"one parameter is swept beside the SNR, not {len(sweep)}; run a sweep for each")
    ((name, given),) = sweep.items()
    check_choice("swept parameter", name, NAMES)
    values = as_reals(given, f"the values of {name}")
    if values.ndim > 1 or not 1 <= values.size <= _MAX_VALUES:
        raise ValueError(
            f"{name} is swept over a list of 1 to {_MAX_VALUES} values, not shape {values.shape}"
        )
    # Rounded, so that 0.1 + 0.2 names the same stored point as 0.3, and 0.1 + 0.2 − 0.3 the same as 0.
    values = np.where(np.abs(values) < _ROUNDING * np.abs(values).max(), 0, values)
    return name, list(dict.fromkeys(float(f"{value:.12g}") + 0.0 for value in np.ravel(values)))


def _with_gain(channel: ChannelLike, link: str, value: float) -> ChannelLike:
    if isinstance(channel, Fading):
        return dataclasses.replace(channel, **{link: value})  # type: ignore[arg-type]
    if isinstance(channel, Layout) or (gains := as_gains(channel).copy()).ndim != 1:
        raise ValueError(
            f"{link} is swept on fixed gains or under fading; a layout or a table sets it itself"
        )
    gains[LINKS.index(link)] = value
    return gains


def _changed(given: dict[str, Any], name: str, value: float) -> dict[str, Any]:
    """The channel, the limits and the estimation error, with one parameter at this value."""
    if name in LINKS:
        return given | {"channel": _with_gain(given["channel"], name, value)}
    if name in _LIMITS:
        limits = as_limits(given["limits"]).copy()
        limits[..., _LIMITS.index(name)] = value
        return given | {"limits": limits}
    if name in _RELAY:
        if not isinstance(layout := given["channel"], Layout):
            raise ValueError(f"{name} is swept on a layout of the nodes; give one as the channel")
        place = (value, layout.r[1]) if name == "relay_x" else (layout.r[0], value)
        return given | {"channel": dataclasses.replace(layout, r=place)}
    return given | {name: value}


def scenarios(
    channel: ChannelLike,
    snr_db: list[float],
    sweep: Sweep | None,
    *,
    limits: ArrayLike | None = None,
    estimation_db: float | None = None,
    averaged: bool = True,
    **options: Any,
) -> list[Scenario]:
    """Turn a study's keywords into a scenario for each swept value, checked up to the largest SNR."""

    def case(given: dict[str, Any], swept: str | None) -> Scenario:
        model = Model.of(given["channel"], Stream, given["estimation_db"], averaged)
        return Scenario.of(
            model.is_complex, max(snr_db), limits=given["limits"], channel=model, swept=swept, **options
        )

    given = {"channel": channel, "limits": limits, "estimation_db": estimation_db}
    if sweep is None:
        return [case(given, None)]
    name, values = _axis(sweep)
    found = []
    for value in values:
        try:
            found.append(case(_changed(given, name, value), name))
        except ValueError as error:
            raise ValueError(f"at {name}={value:g}: {error}") from None
    return found


def _holder(settings: dict[str, Any], name: str) -> tuple[Any, Any] | None:
    """The list or dict in a point's settings that holds this parameter, and its place there."""
    channel = settings.get("channel", {})
    gains = channel.get("gains") or channel.get("fading")
    if name in LINKS and isinstance(gains, list):
        if channel.get("imaginary", [0] * len(LINKS))[LINKS.index(name)]:
            return None  # swept values are real
        return gains, LINKS.index(name)
    if name in _RELAY and isinstance(gains, dict):
        return gains["r"], _RELAY.index(name)
    if name in _LIMITS and "limits" in settings:
        return settings["limits"], _LIMITS.index(name)
    return (channel, name) if name in channel else None


def _split(record: Record, name: str) -> tuple[float, str] | None:
    """Return the point's value of the parameter, and the name of its curve in a sweep over that parameter."""
    settings = copy.deepcopy(record.settings)
    if (found := _holder(settings, name)) is None:
        return None
    holder, place = found
    value, holder[place] = holder[place], None
    return value, curve_name(record.kind, settings)


def _texts(row: Row, record: Record, name: str) -> Row:
    """The row's ``channel`` and ``options``, with a star for the swept value."""
    if name in _LIMITS:
        values = zip(_LIMITS, record.settings["limits"], strict=True)
        limits = ",".join(
            f"{key[-1]}={'*' if key == name else format(value, '.12g')}" for key, value in values
        )
        others = [word for word in row["options"].split("; ") if word and not word.startswith("limits ")]
        return {"options": "; ".join([*others, f"limits {limits}"])}
    before = _TEXT_BEFORE.get(name, rf"\b{name}=")
    return {key: re.sub(rf"({before})[-+.e0-9]+", r"\1*", row[key]) for key in ("channel", "options")}


def along(row: Row, record: Record, name: str | None) -> Row:
    """Present the row as part of a sweep over the parameter ``name``: add that column, and set ``curve``."""
    if not name or (found := _split(record, name)) is None:
        return row
    return row | _texts(row, record, name) | {"sweep": name, name: found[0], "curve": found[1]}


def stored_axes(records: Iterable[Record]) -> list[str | None]:
    """For each stored point, the parameter of a stored sweep that passes through it."""
    records = list(records)
    swept = [(name, record) for record in records if (name := record.labels.get("sweep"))]
    sweeps = {(name, found[1]) for name, record in swept if (found := _split(record, name))}
    names = list(dict.fromkeys(name for name, _ in swept))

    def axis(record: Record) -> str | None:
        crossing = (name for name in names if (found := _split(record, name)) and (name, found[1]) in sweeps)
        return record.labels.get("sweep") or next(crossing, None)

    return [axis(record) for record in records]


def parameters(rows: Rows) -> list[str]:
    """List the parameters of the rows. The default axis comes first: the shared one with the most values."""
    names = [*dict.fromkeys(row["sweep"] for row in rows if row.get("sweep")), "snr_db"]
    return sorted(
        names, key=lambda name: -len({row[name] for row in rows}) if all(name in row for row in rows) else 0
    )
