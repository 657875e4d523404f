"""The mean of an analytic rate under fading."""

import dataclasses
from typing import Any

from channel._internal import Draw, Model
from experiments._engine.point import Counts, Point, Record
from experiments._studies.shared.sampling import rate_sums
from relay import optimize


@dataclasses.dataclass(frozen=True)
class _Sampler:
    arguments: dict[str, Any]

    def __call__(self, key: tuple[Any, ...], frames: int, links: Draw | None, /) -> Counts:
        assert links is not None
        return rate_sums("rate", optimize(gains=links.true.table, **self.arguments).rate)


def rate_point(record: Record, arguments: dict[str, Any], channels: Model) -> Point:
    """The point whose frames are draws of the gains; ``arguments`` go to ``optimize``."""
    size = 8 if arguments["method"] == "paper" else 4096
    return Point(record, _Sampler(arguments), (size, size), channels.draw)
