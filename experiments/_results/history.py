"""A folder's record of its commands, with copies of their inputs.

``docs/reference/results.md`` describes it.
"""

import dataclasses
import hashlib
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from experiments._results.drafts import replacing

FILE_NAME = "commands.json"
_INPUTS = "inputs"
_FORMAT, _FORMAT_VERSION = "latticesim-commands", 1


@dataclasses.dataclass
class Command:
    """One call of a study.

    Attributes:
        study: the name of the study, such as ``ber``.
        arguments: the arguments by name, as JSON data, including the stopping limits and the seed.
        versions: each set of library versions that it ran with.
        finished: whether it ever ran to its end.
        typed: the command line, for people to read. It is never executed.
        inputs: the names of its copied inputs.
        rows: a checksum of its rows, if it stores no counts.
    """

    study: str
    arguments: dict[str, Any]
    versions: list[dict[str, str]]
    finished: bool = False
    typed: str = ""
    inputs: list[str] = dataclasses.field(default_factory=list)
    rows: str = ""

    def __post_init__(self) -> None:
        kinds = (str, dict, list, bool, str, list, str)
        for (name, value), kind in zip(vars(self).items(), kinds, strict=True):
            if not isinstance(value, kind):
                raise TypeError(f"{name} is no {kind.__name__}")
        if not all(isinstance(entry, dict) for entry in self.versions):
            raise TypeError("versions is no list of dicts")


def read_commands(folder: Path) -> list[Command]:
    """The commands in the order of their first runs; none if the folder has no record."""
    if not (path := folder / FILE_NAME).is_file():
        return []
    try:
        record = json.loads(path.read_bytes())
        if record["format"] != _FORMAT:
            raise ValueError("it has another format")
        if record["version"] <= _FORMAT_VERSION:
            return [Command(**entry) for entry in record["commands"]]
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise ValueError(f"{path} is damaged ({error}); restore it from a copy, or delete it") from None
    raise ValueError(f"{path} comes from a newer latticesim; upgrade it")


def _replace(path: Path, content: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content)


def add_commands(folder: Path, commands: Iterable[Command]) -> None:
    """Add commands to the folder's record. A command that is already there has its entry updated."""
    known: dict[str, Command] = {}
    for command in (*read_commands(folder), *commands):
        entry = known.setdefault(json.dumps([command.study, command.arguments]), dataclasses.replace(command))
        entry.versions = entry.versions + [one for one in command.versions if one not in entry.versions]
        entry.finished |= command.finished
        entry.rows = command.rows or entry.rows
    if known:
        record = {"format": _FORMAT, "version": _FORMAT_VERSION, "commands": list(map(vars, known.values()))}
        _replace(folder / FILE_NAME, json.dumps(record, indent=1).encode() + b"\n")


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def keep_input(folder: Path, content: bytes, suffix: str) -> str:
    """Copy an input file into the folder, and return the name of the copy."""
    name = _checksum(content) + (suffix if re.fullmatch(r"\.\w{1,9}", suffix) else "")
    _replace(folder / _INPUTS / name, content)
    return name


def find_input(folder: Path, name: str) -> Path:
    """Return the path of a copied input, after checking that it has not changed."""
    if not re.fullmatch(r"[0-9a-f]{32}(\.\w{1,9})?", str(name)):
        raise ValueError(f"{name!r:.60} is not the name of a copied input")
    if not (path := folder / _INPUTS / name).is_file():
        raise ValueError(f"the input file {path} is missing; restore it from a copy")
    if _checksum(path.read_bytes()) != path.stem:
        raise ValueError(f"the input file {path} has changed since the run; restore it from a copy")
    return path


def copy_commands(source: Path, commands: list[Command], target: Path) -> None:
    """Add commands of one folder to the record of another, with their inputs."""
    add_commands(target, commands)
    for name in {name for command in commands for name in command.inputs}:
        path = find_input(source, name)
        keep_input(target, path.read_bytes(), path.suffix)
