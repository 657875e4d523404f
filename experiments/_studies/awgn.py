"""Error rates of an unshaped lattice on the plain Gaussian channel."""

import dataclasses
import math
from typing import Any

import numpy as np

import lattice
from channel._internal import Draw, from_db
from experiments._engine.point import Counts, Point
from experiments._engine.stream import Stream
from experiments._studies.shared.sampling import batch_frames, count, error_counts, new_record
from lattice import Lattice
from lattice._internal import cell_side, coordinates_of, detect, full_rank, identity_of, synthesize
from relay._internal import chunk_frames

_SYMBOLS = 16  # a message is integer coordinates from -8 to 7
_LOWEST_VNR_DB = -60.0


@dataclasses.dataclass(frozen=True)
class _Sampler:
    fine: Lattice
    variance: float

    def __call__(self, key: tuple[Any, ...], frames: int, links: Draw | None, /) -> Counts:
        fine, rng, size = self.fine, Stream(*key), chunk_frames(self.fine)
        wrong, unconverged = np.empty(frames, np.int64), 0
        for start in range(0, frames, size):
            shape = min(size, frames - start), fine.dim
            message = (rng.random(shape) * _SYMBOLS).astype(np.int64) - _SYMBOLS // 2
            heard = synthesize(fine, message) + math.sqrt(self.variance) * rng.standard_normal(shape)
            points, stalled = detect(fine, heard, self.variance)
            wrong[start : start + size] = np.count_nonzero(coordinates_of(fine, points) != message, axis=1)
            unconverged += 0 if stalled is None else count(stalled)
        return error_counts("symbol", wrong, fine.dim) | {"unconverged": unconverged}


class AwgnCurve:
    """The points of one lattice, at any VNR."""

    def __init__(self, fine: Lattice) -> None:
        self._fine = full_rank(fine)
        try:
            self._has_shells = fine.kissing_number > 0
        except ValueError:
            self._has_shells = False

    def at(self, vnr_db: float) -> Point:
        """The point at this VNR."""
        if vnr_db < _LOWEST_VNR_DB:
            raise ValueError(f"the VNR must be at least {_LOWEST_VNR_DB:g} dB, not {vnr_db:g}")
        fine = self._fine
        variance = cell_side(fine) ** 2 / (2 * math.pi * math.e * float(from_db(vnr_db, "the VNR")))
        labels = {
            "lattice": fine.name,
            "vnr_db": vnr_db,
            "dim": fine.dim,
            "exact": fine.exact,
            "sphere_bound": float(lattice.sphere_bound(fine.dim, vnr_db)),
            "union_bound": float(lattice.union_bound(fine, vnr_db)) if self._has_shells else None,
        }
        record = new_record("awgn", {"lattice": identity_of(fine), "vnr_db": vnr_db}, labels)
        first, largest = batch_frames((fine,), varying=False)
        return Point(record, _Sampler(fine, variance), (first, 2 * largest))
