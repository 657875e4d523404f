"""The named arrays in a JSON text, which may hold columns, records, or a record on each line."""

import contextlib
import itertools
import json
import re
from typing import Any

import numpy as np

from channel._gains import GAIN_COLUMNS
from lattice._io.files import reporting_damage
from lattice._io.text.entries import complex_parts
from lattice._kernel.warn import warn_user


def is_json(text: str) -> bool:
    """Whether the text starts with an object. Lists of numbers are read like any other brackets."""
    return bool(re.match(r'\s*(\[\s*)*\{\s*"', text))


def _flatten(value: Any) -> dict[tuple[str, ...], Any]:
    """Flatten nested JSON into a dict from key paths to values. A list of objects gives a list per key."""
    if isinstance(value, dict) and {"columns", "data"} <= value.keys():  # pandas' orient="split"
        value = [dict(zip(value["columns"], row, strict=True)) for row in value["data"]]
    if isinstance(value, dict) and not all(map(str.isdigit, value)):
        return {(key, *path): leaf for key, part in value.items() for path, leaf in _flatten(part).items()}
    if isinstance(value, dict | list):  # pandas numbers the rows in the keys of an object
        rows = [_flatten(row) for row in (value.values() if isinstance(value, dict) else value)]
        paths = dict.fromkeys(path for row in rows for path in row)
        return {path: [row.get(path) for row in rows] for path in paths}
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            value = complex(*map(float, complex_parts(value) or [value]))
    return {(): value}


def json_arrays(text: str) -> dict[str, Any]:
    """An array for each key. ``{"ar": {"re": 1, "im": 2}}`` gives the arrays ``ar re`` and ``ar im``."""
    with reporting_damage():
        is_lines = re.match(r"\s*\{.*\}\s*\n\s*\{", text)
        leaves = _flatten(
            list(map(json.loads, filter(str.strip, text.split("\n")))) if is_lines else json.loads(text)
        )
    # Drop outer keys that all the links share, such as "gains" in {"gains": {"ar": ...}}.
    paths = [path[:-1] for path in leaves if any(map(GAIN_COLUMNS.name_of, path))]
    outer = len(list(itertools.takewhile(lambda keys: len(set(keys)) == 1, zip(*paths, strict=False))))
    arrays = {}
    for path, leaf in leaves.items():
        name = " ".join(path[outer:] or path)
        try:
            arrays[name] = np.array(leaf)
        except ValueError:  # its rows differ in length, which matters only if it is wanted
            arrays[name] = np.array("ragged")
    if re.search(r'(?i)ar"\s*:\s*\[[-+.0-9e\s\[]+,[-+.0-9e\s]+\]', text) and len(arrays) < 10:
        warn_user('two numbers for a link were taken for two channels; write a complex gain as "1+0.5j"')
    return arrays
