"""What is stored of a point, and the types of its counts and its row."""

import dataclasses
import functools
import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any

#: The setting that marks a point whose powers and equations are not the ones that maximize the rate. Its
#: value follows from the other settings.
PLAN = "plan"
#: The setting that marks a point whose counts a later release has changed. Its value names the change.
REVISED = "revised"
#: The setting that marks a rough measurement made during a search. Such a point is not reported.
SCOUTING = "scouting"

#: Raw counts. They are integers, so that sums do not depend on their order.
Counts = dict[str, int]
Row = dict[str, Any]
Rows = Sequence[Mapping[str, Any]]


def digest(data: Any) -> str:
    """Return a short hash of JSON data."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:16]


def without_plan(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings that the user chose."""
    return {name: value for name, value in settings.items() if name != PLAN}


def curve_name(kind: str, settings: dict[str, Any]) -> str:
    """Return a name that two points share exactly if their settings differ only in the SNR or VNR."""
    return digest([kind, without_plan(settings) | {"snr_db": None, "vnr_db": None}])[:8]


def add(*terms: Counts) -> Counts:
    """The sum of counts."""
    total: Counts = {}
    for counts in terms:
        for name, count in counts.items():
            total[name] = total.get(name, 0) + count
    return total


@dataclasses.dataclass(frozen=True)
class Record:
    """What is stored of a point.

    Attributes:
        kind: the name of the study, which decides how the counts become a row and a figure.
        settings: everything that the counts depend on, except the seed.
        labels: the columns of its row that need no simulation.
    """

    kind: str
    settings: dict[str, Any]
    labels: dict[str, Any]

    @functools.cached_property
    def name(self) -> str:
        return digest([self.kind, self.settings])
