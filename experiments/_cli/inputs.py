"""Lattices and files as the command line names them, with their options after colons."""

import os
import re
from pathlib import Path
from typing import Any

import channel
import lattice
from experiments._cli import values
from experiments._studies.recording.lattices import MAKERS, Call, note_typed
from lattice import Lattice
from lattice._internal import backend_of, factors_of, registry
from lattice._io.alist import is_alist
from lattice._kernel.arrays import FloatArray

_BEFORE_OPTION = re.compile(r":(?=[A-Za-z_-]+(?:=|:|$))")
_FLAGS = ("gram", "generator", "parity_check")
_CHOICES = ("header", "index", "triplets", "transpose")  # these may also be turned off
_ANSWERS = {"": True, "yes": True, "true": True, "no": False, "false": False}
_NUMBERS = ("p", "iterations", "list_size")
_FOR_ANY_MATRIX = ("variable", "decimal", "name", "header", "index", "triplets")
_MARKS = {"comma": ",", "point": "."}


def _value(name: str, text: str) -> Any:
    """Read an option's value: an integer, a real number, or several numbers separated by slashes."""
    if not text:
        raise ValueError(f"the option {name} needs a value; write {name}=VALUE")
    if "/" in text:
        return tuple(values.number(part) for part in text.split("/"))
    return int(text) if re.fullmatch("-?[0-9]+", text) else values.number(text)


def _split(text: str) -> tuple[str, dict[str, str]]:
    """Split ``NAME:option=value:...`` into the name and a dictionary of its options."""
    head, *rest = [text] if os.path.isfile(text) else _BEFORE_OPTION.split(text)
    return head, {name.replace("-", "_"): value for name, _, value in (part.partition("=") for part in rest)}


def _file_option(name: str, value: str) -> Any:
    if name in _CHOICES:
        if value.lower() not in _ANSWERS:
            raise ValueError(f"write the option as FILE:{name} or FILE:{name}=no")
        return _ANSWERS[value.lower()]
    if name in _NUMBERS:
        return _value(name, value)
    if (name in _FLAGS) == bool(value):
        raise ValueError(f"write the option as FILE:{name}" + ("" if name in _FLAGS else "=VALUE"))
    return _MARKS.get(value, value) if name == "decimal" else value or True


def _file_options(options: dict[str, str], allowed: tuple[str, ...]) -> dict[str, Any]:
    for name in options:
        if name not in allowed:
            raise ValueError(f"this file has no option {name}; it takes {', '.join(allowed)}")
    return {name: _file_option(name, value) for name, value in options.items()}


def _from_code(path: Path, options: dict[str, str]) -> Lattice:
    allowed = ("p", "generator", "parity_check", "transpose", "iterations", *_FOR_ANY_MATRIX)
    keywords = _file_options(options, allowed)
    kinds = [kind for kind in ("generator", "parity_check") if keywords.pop(kind, False)]
    if len(kinds) > 1 or not (is_alist(path) or (kinds and "p" in keywords)):
        raise ValueError(
            "give a code's prime and its kind of matrix: FILE:p=5:generator or FILE:p=5:parity-check"
        )
    keywords[kinds[0] if kinds else "parity_check"] = path
    return lattice.construction_a(**keywords)


def _from_file(path: Path, options: dict[str, str]) -> Lattice:
    if "p" in options or "generator" in options or is_alist(path):
        return _from_code(path, options)
    if options.pop("parity_check", None) is None and path.suffix.lower() != ".mtx":
        reading = _file_options(options, ("gram", "transpose", *_FOR_ANY_MATRIX))
        found = lattice.load(path, **reading)
        note_typed(found, Call("load", {"path": path.expanduser(), "name": path.stem} | reading))
        return found
    allowed = (*_FOR_ANY_MATRIX, "iterations", "list_size")
    return lattice.from_parity_check(path, **_file_options(options, allowed))


def one_lattice(text: str) -> Lattice:
    """The lattice for ``NAME[^k][:option=value]...`` or ``FILE[^k][:option]...``."""
    head, options = _split(text)
    if "," in head and not os.path.isfile(head):
        raise ValueError(f"give one lattice here, not the list {head!r}")
    power = None if os.path.isfile(head) else re.fullmatch(r"(.+)\^([0-9]{1,9})", head)
    stem = power[1] if power else head
    if re.search(r"[/\\.]", stem) or (os.path.isfile(stem) and not registry.hides_file(stem)):
        return MAKERS["repeated"](_from_file(Path(stem), options), int(power[2]) if power else 1)
    keywords = {name: _value(name, text) for name, text in options.items()}
    found = lattice.get(head, **keywords)
    if backend_of(block := factors_of(found)[0]).recipe is None:  # a class of the user's
        note_typed(block, Call("get", {"name": stem} | keywords))
    return found


def lattices(text: str) -> list[Lattice]:
    """The lattices of a comma-separated list."""
    entries = [text] if os.path.isfile(text) else values.words(text.replace(":decimal=,", ":decimal=comma"))
    return [one_lattice(entry) for entry in entries]


def gains_table(text: str) -> FloatArray:
    """The gains in ``FILE[:option]...``."""
    head, options = _split(text)
    return channel.load_gains(head, **_file_options(options, ("variable", "header", "index")))
