"""Error rates of an unshaped lattice on the plain Gaussian channel."""

import dataclasses
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

import lattice
from channel._internal import Draw, from_db
from experiments._engine.point import Point
from experiments._engine.run import RunOptions, check_options
from experiments._engine.stream import Stream
from experiments._output import cells, panels
from experiments._output.curves import Curves
from experiments._output.view import Legend
from experiments._results import estimates
from experiments._results.record import Counts, Record, Row
from experiments._studies.recording.calls import recorded
from experiments._studies.shared.conduct import conduct, decibels, error_limits, several
from experiments._studies.shared.sampling import (
    batch_frames,
    count,
    error_counts,
    new_record,
)
from experiments._studies.shared.study import Study, quantizer_remarks
from lattice import Lattice
from lattice._internal import (
    as_lattice,
    cell_side,
    coordinates_of,
    detect,
    full_rank,
    identity_of,
    synthesize,
)
from relay._internal import chunk_frames

if TYPE_CHECKING:
    from matplotlib.axes import Axes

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
        return Point(record, _Sampler(fine, variance), (first, 2 * largest), title=f"{fine.name} {vnr_db} dB")


@recorded
def awgn(
    lattices: str | Lattice | Iterable[str | Lattice],
    vnr_db: ArrayLike,
    *,
    max_errors: int | None = None,
    max_frames: int | None = None,
    max_seconds: float | None = None,
    **options: Unpack[RunOptions],
) -> list[Row]:
    """Frame and symbol error rates on the Gaussian channel.

    Random lattice points are sent, with no shaping. A symbol is one of a point's integer coordinates.

    Args:
        lattices: one or several; each a name or a ``Lattice``.
        vnr_db: the volume-to-noise ratio in dB, one value or a list.
        max_errors, max_frames, max_seconds, options: as in ``ber``.

    Returns:
        A row for each lattice and VNR, with ``fer`` and ``ser``, their 95% intervals, ``sphere_bound`` and
        ``union_bound``.

    >>> (row,) = awgn("Z", 0, max_frames=10_000, workers=1, progress=False)
    >>> row["fer_low"] < 0.0388 < row["fer_high"]  # 2 Q(sqrt(2 pi e) / 2)
    True
    """
    check_options(options)
    vnrs, plan = decibels(vnr_db, "the VNR"), []
    for fine in map(as_lattice, several(lattices, "lattice")):
        stop, curve = error_limits(fine, max_errors, max_frames, max_seconds), AwgnCurve(fine)
        plan += [(curve.at(vnr), stop) for vnr in vnrs]
    return conduct(STUDY, plan, options)


def _estimates(record: Record, counts: Counts) -> Row:
    row = estimates.frame_errors(counts) | estimates.burst_errors(counts, "symbol", "ser")
    return row | {"unconverged": counts["unconverged"]}


_COLUMNS = {
    "VNR": cells.plain("vnr_db", "g"),
    **cells.FRAMES,
    "FER": cells.estimate("fer", ".2e"),
    "SER": cells.estimate("ser", ".2e"),
    "sphere": cells.plain("sphere_bound", ".2e"),
    "union": cells.plain("union_bound", ".2e"),
    **cells.ENDING,
}


def _frame_panel(axes: "Axes", curves: Curves) -> Legend:
    legend = panels.error_rate(axes, curves, "fer", "Frame error rate")
    legend |= panels.reference(axes, curves, "sphere_bound", "sphere bound", panels.DASHED)
    return legend | panels.reference(axes, curves, "union_bound", "union bound (truncated)", panels.DOTTED)


def _symbol_panel(axes: "Axes", curves: Curves) -> Legend:
    return panels.error_rate(axes, curves, "ser", "Symbol error rate")


STUDY = Study(
    kind="awgn",
    function=awgn,
    estimates=_estimates,
    parameters=lambda rows: ("vnr_db",),
    traits=("lattice",),
    columns=lambda rows: _COLUMNS,
    remarks=quantizer_remarks,
    panels=lambda rows: {"fer": _frame_panel, "ser": _symbol_panel},
)
