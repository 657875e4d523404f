"""The stored-results format: JSON lines, each with a checksum. ``docs/reference/results.md`` describes it."""

import dataclasses
import json
import re
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

from experiments._results.record import Record
from experiments._results.tally import Tally
from experiments._version import VERSION

FILE_NAME = "results.jsonl"
#: Version 2 adds the sums of real-valued results. A file keeps version 1 until it holds such sums.
FORMAT_VERSION = 2
_FORMAT = "latticesim-results"
_LONGEST_LINE = 1 << 24


def _line(entry: dict[str, Any]) -> bytes:
    body = json.dumps(entry, separators=(",", ":"), allow_nan=False).encode()[:-1]
    return body + b',"crc32":%d}\n' % zlib.crc32(body)


def _entry(line: bytes) -> dict[str, Any]:
    body, _, checksum = line.rstrip().rpartition(b',"crc32":')
    if checksum != b"%d}" % zlib.crc32(body):
        raise ValueError("its checksum does not match")
    return json.loads(body + b"}")


def header_line(version: int = 1) -> bytes:
    return _line({"format": _FORMAT, "version": version})


def upgraded_header(line: bytes) -> bytes:
    """Return the file's first line with the newest version, at the same length so that it fits in place."""
    newest = header_line(FORMAT_VERSION).rstrip()
    if len(newest) < len(line):
        return newest.ljust(len(line) - 1) + b"\n"
    return re.sub(rb'("version"\s*:\s*)1', rb"\g<1>%d" % FORMAT_VERSION, line)  # it was shortened by hand


def record_line(record: Record) -> bytes:
    return _line({"point": record.name, "software": VERSION} | dataclasses.asdict(record))


def tally_line(name: str, seed: int, tally: Tally) -> bytes:
    return _line({"tally": name, "seed": seed, "software": VERSION} | vars(tally))


@dataclasses.dataclass
class Results:
    """The stored points by name, and the most advanced tally for each name and seed."""

    records: dict[str, Record] = dataclasses.field(default_factory=dict)
    tallies: dict[tuple[str, int], Tally] = dataclasses.field(default_factory=dict)

    def is_newer(self, name: str, seed: int, tally: Tally) -> bool:
        """Whether the tally has more frames than the stored one, or the same frames and a longer time."""
        known = self.tallies.get((name, seed), Tally())
        has_more = not known.covers(tally) or tally.seconds > known.seconds
        return bool(tally.counts) and tally.covers(known) and has_more

    def update(self, record: Record, seed: int, tally: Tally) -> None:
        """Keep the tally if it is newer.

        A tally includes the earlier ones of its seed, so they are never added.
        """
        self.records.setdefault(record.name, record)
        if self.is_newer(record.name, seed, tally):
            self.tallies[record.name, seed] = tally

    def entries(self) -> Iterable[tuple[Record, int, Tally]]:
        return ((self.records[name], seed, tally) for (name, seed), tally in self.tallies.items())


def _check_header(line: bytes, path: Path) -> None:
    try:
        header = json.loads(line)
        is_ours = header["format"] == _FORMAT and isinstance(header["version"], int)
    except (ValueError, KeyError, TypeError, RecursionError):
        is_ours = False
    if not is_ours:
        raise ValueError(f"{path} is damaged at line 1, or is no latticesim results file; use another folder")
    if header["version"] > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {header['version']}, from a newer latticesim; "
            f"this one reads up to version {FORMAT_VERSION}, so upgrade it"
        )


def _absorb(results: Results, entry: dict[str, Any]) -> None:
    if "point" in entry:
        results.records.setdefault(entry["point"], Record(entry["kind"], entry["settings"], entry["labels"]))
    elif entry["tally"] not in results.records:
        raise ValueError("the line that describes its point is missing")
    else:
        tally = Tally(entry["batches"], entry["whole"], entry["partial"], entry["seconds"])
        results.update(results.records[entry["tally"]], entry["seed"], tally)


def read(file: BinaryIO, path: Path) -> tuple[Results, int]:
    """Return the results in a file, and its length without a last line that was cut short."""
    results, sound = Results(), 0
    for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), b""), start=1):
        cut = not line.endswith(b"\n") and len(line) < _LONGEST_LINE
        if number == 1:
            if cut and header_line().startswith(line.rstrip(b"\0")):
                break
            _check_header(line.removeprefix(b"\xef\xbb\xbf"), path)
        elif line.strip():
            try:
                _absorb(results, _entry(line))
            except (ValueError, KeyError, TypeError, RecursionError) as error:
                if cut:
                    break
                raise ValueError(
                    f"{path} is damaged at line {number} ({error}); restore the file from a copy, or "
                    "delete that line to keep the rest"
                ) from None
        sound += len(line)
    return results, sound


def read_folders(folders: Iterable[Path]) -> Results:
    """Read all results stored in these folders. A batch that is stored twice counts once."""
    merged = Results()
    for folder in folders:
        path = folder if folder.is_file() else folder / FILE_NAME
        if not path.is_file():
            raise ValueError(
                f"{folder} holds no stored results ({FILE_NAME}); give a folder written with --out"
            )
        with path.open("rb") as file:
            for entry in read(file, path)[0].entries():
                merged.update(*entry)
    return merged
