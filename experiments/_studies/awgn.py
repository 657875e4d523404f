"""Error rates of an unshaped lattice on the plain Gaussian channel."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

import lattice
from channel._internal import Draw
from experiments._engine.point import Point
from experiments._engine.run import RunOptions, check_options
from experiments._engine.stream import Stream
from experiments._output import cells, panels
from experiments._output.curves import Curves
from experiments._output.view import Legend
from experiments._results import estimates
from experiments._results.record import Counts, Record, Row
from experiments._studies.rare import points as rare
from experiments._studies.recording.calls import recorded
from experiments._studies.shared.run_study import decibels, run_study, several
from experiments._studies.shared.sampling import (
    batch_frames,
    count,
    error_counts,
    new_record,
)
from experiments._studies.shared.study import Study, quantizer_remarks
from lattice import Lattice
from lattice._internal import as_lattice, backend_of, full_rank
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray
from lattice._kernel.checks import RandomSource, from_db
from relay._internal import Decision

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SYMBOLS = 16  # a message is integer coordinates from -8 to 7
_LOWEST_VNR_DB = -60.0


class _Sampler:
    """Simulates batches of one lattice at one VNR.

    It also serves as the ``Chain`` for importance sampling.
    """

    def __init__(self, fine: Lattice, variance: float) -> None:
        self.fine, self.variance, self.dim = fine, variance, fine.dim
        self.is_complex, self.item, self.items = False, "symbol", fine.dim

    def mix(self, weights: FloatArray, *signals: FloatArray) -> FloatArray:
        return sum((weights[:, i, None] * signal for i, signal in enumerate(signals)), start=np.zeros(1))

    def __call__(self, key: tuple[Any, ...], frames: int, links: Draw | None, /) -> Counts:
        rng, size = Stream(*key), backend_of(self.fine).chunk_frames
        wrong, unconverged = np.empty(frames, np.int64), 0
        for start in range(0, frames, size):
            wrong[start : start + size], stalled, _ = self._send(rng, min(size, frames - start))
            unconverged += 0 if stalled is None else count(stalled)
        return error_counts(self.item, wrong, self.items) | {"unconverged": unconverged}

    def listen(self, rng: RandomSource, frames: int) -> tuple[IntArray, list[Decision]]:
        wrong, _, heard = self._send(rng, frames)
        return wrong, [Decision(self.fine, heard, forgiving=False)]

    def _send(self, rng: RandomSource, frames: int) -> tuple[IntArray, BoolArray | None, FloatArray]:
        fine, shape = backend_of(self.fine), (frames, self.dim)
        message = (rng.random(shape) * _SYMBOLS).astype(np.int64) - _SYMBOLS // 2
        heard = fine.synthesize(message) + math.sqrt(self.variance) * rng.standard_normal(shape)
        points, stalled = fine.decode(heard, self.variance)
        return np.count_nonzero(fine.wrong_symbols(points, message), axis=1), stalled, heard


class AwgnCurve:
    """The points of one lattice, at any VNR."""

    def __init__(self, fine: Lattice) -> None:
        self._fine = full_rank(fine)
        try:
            self._has_shells = fine.kissing_number > 0
        except ValueError:
            self._has_shells = False

    def at(self, vnr_db: float, sampling: str = "plain") -> Point:
        """The point at this VNR."""
        if vnr_db < _LOWEST_VNR_DB:
            raise ValueError(f"the VNR must be at least {_LOWEST_VNR_DB:g} dB, not {vnr_db:g}")
        fine = self._fine
        variance = backend_of(fine).cell_side ** 2 / (
            2 * math.pi * math.e * float(from_db(vnr_db, "the VNR"))
        )
        labels = {
            "lattice": fine.name,
            "vnr_db": vnr_db,
            "dim": fine.dim,
            "exact": fine.exact,
            "sphere_bound": float(lattice.sphere_bound(fine.dim, vnr_db)),
            "union_bound": float(lattice.union_bound(fine, vnr_db)) if self._has_shells else None,
        }
        record = new_record("awgn", {"lattice": backend_of(fine).identity, "vnr_db": vnr_db}, labels)
        first, largest = batch_frames((fine,), varying=False)
        sampler = _Sampler(fine, variance)
        point = Point(record, sampler, (first, 2 * largest), title=f"{fine.name} {vnr_db} dB")
        return point if sampling == "plain" else rare.by_importance(point, sampler, fine)


@recorded
def awgn(
    lattices: str | Lattice | Iterable[str | Lattice],
    vnr_db: ArrayLike,
    *,
    sampling: str = "plain",
    precision: float | None = None,
    max_errors: int | None = None,
    max_frames: int | None = None,
    max_seconds: float | None = None,
    **options: Unpack[RunOptions],
) -> list[Row]:
    """Simulate the frame and symbol error rates of a lattice on the Gaussian channel.

    Random lattice points are sent, with no shaping. A symbol is one of a point's integer coordinates in the
    basis. For LDA, Trellis and sparse Construction A, a symbol is an entry of the point itself.

    Args:
        lattices: one lattice or a list. Each is a name such as ``"E8"``, or a ``Lattice``.
        vnr_db: the volume-to-noise ratio in dB, one value or a list.
        sampling: ``"plain"`` for ordinary Monte Carlo, or ``"importance"`` for importance sampling, which
            reaches error rates such as 1e-12 in seconds. Importance sampling needs an exact decoder.
        precision: a point stops once half the width of its 95% interval is at most this fraction of ``fer``,
            such as 0.1.
        max_errors, max_frames, max_seconds: a point stops at this many frame errors, frames or seconds,
            whichever comes first. If neither frames nor seconds are limited, a point stops at 200 errors or
            after 10⁸ coordinates (10⁷ with an approximate decoder). With importance sampling, it then stops
            at the precision 0.1 or after about a minute's worth of frames.
        options: ``seed`` (0 by default) fixes the random numbers. ``workers``, ``executor`` or ``cluster``
            says where the batches run, which does not affect the counts. ``out`` is a folder in which the run
            is stored, resumed and drawn. ``progress=False`` hides the progress bar.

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
        stop, curve = (
            rare.limits_for(fine, sampling, precision, max_errors, max_frames, max_seconds),
            AwgnCurve(fine),
        )
        plan += [(curve.at(vnr, sampling), stop) for vnr in vnrs]
    return run_study(STUDY, plan, options)


def _estimates(record: Record, counts: Counts) -> Row:
    if rare.is_tilted(counts):
        return rare.estimates(counts, "symbol", "ser") | {"unconverged": 0}
    row = estimates.frame_errors(counts) | estimates.burst_errors(counts, "symbol", "ser")
    return row | {"unconverged": counts["unconverged"]}


_COLUMNS = {
    "VNR": cells.plain("vnr_db", "g"),
    **cells.FRAMES,
    "FER": cells.estimate("fer", ".2e"),
    "SER": cells.estimate("ser", ".2e"),
    "sphere": cells.plain("sphere_bound", ".2e"),
    "union": cells.plain("union_bound", ".2e"),
    **rare.COLUMNS,
    **cells.ENDING,
}


def _frame_panel(axes: Axes, curves: Curves) -> Legend:
    legend = panels.error_rate(axes, curves, "fer", "Frame error rate")
    legend |= panels.reference(axes, curves, "sphere_bound", "sphere bound", panels.DASHED)
    return legend | panels.reference(axes, curves, "union_bound", "union bound (truncated)", panels.DOTTED)


def _symbol_panel(axes: Axes, curves: Curves) -> Legend:
    return panels.error_rate(axes, curves, "ser", "Symbol error rate")


STUDY = Study(
    kind="awgn",
    function=awgn,
    estimates=_estimates,
    parameters=lambda rows: ("vnr_db",),
    traits=("lattice", "sampling"),
    columns=lambda rows: _COLUMNS,
    remarks=quantizer_remarks,
    notes=rare.notes,
    panels=lambda rows: {"fer": _frame_panel, "ser": _symbol_panel},
)
