"""The mean of an analytic rate under fading."""

import dataclasses
from typing import Any

from experiments._engine.point import Counts, Point, Record
from experiments._studies.shared.sampling import Channels, rate_sums
from lattice._kernel.arrays import FloatArray
from relay import optimize


@dataclasses.dataclass(frozen=True)
class _Sampler:
    arguments: dict[str, Any]

    def __call__(self, key: tuple[Any, ...], frames: int, gains: FloatArray | None, /) -> Counts:
        assert gains is not None
        return rate_sums("rate", optimize(gains=gains, **self.arguments).rate)


def rate_point(record: Record, arguments: dict[str, Any], channels: Channels) -> Point:
    """The point whose frames are draws of the gains; ``arguments`` go to ``optimize``."""
    size = 8 if arguments["method"] == "paper" else 4096
    return Point(record, _Sampler(arguments), (size, size), channels.draw)
