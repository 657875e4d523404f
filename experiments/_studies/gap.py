"""The gap to theory: how much more SNR a real code needs than the analytic rate promises."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from channel import Layout
from experiments._engine.point import Point
from experiments._engine.run import Run, RunOptions, check_options, open_run
from experiments._output import cells, panels
from experiments._output.curves import Curves
from experiments._output.rows import RowList
from experiments._output.style import series_style
from experiments._output.view import Legend
from experiments._results.record import SCOUTING, Row, Rows, digest, without_plan
from experiments._results.tally import Limits
from experiments._studies.awgn import AwgnCurve
from experiments._studies.ber import BerCurve, shaping_loss_db
from experiments._studies.recording.calls import recorded
from experiments._studies.shared import sweeps
from experiments._studies.shared.crossing import STEPS_PER_DB, NoCrossingError, Search
from experiments._studies.shared.first_run import compiling_ahead
from experiments._studies.shared.relayed import (
    Decoders,
    SchemeLike,
    breach_cautions,
    breach_column,
    simulations,
)
from experiments._studies.shared.run_study import (
    DEFAULT_ERRORS,
    as_codes,
    for_each_scheme,
    warn_of_repeats,
    writing_outputs,
)
from experiments._studies.shared.study import Study, quantizer_remarks
from lattice import NestedCode
from lattice._kernel.arrays import as_real
from lattice._kernel.warn import warn_user

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STRIDE = STEPS_PER_DB // 8  # the distance between two SNRs at which the error rate is predicted
#: How far from a crossing to look for other crossings. With the design ``errors``, the error rate rises by at
#: most a quarter as the SNR grows, so a short range is enough.
_REACH_DB = {"errors": 1.5, "rate": 25.0}
_PREDICTION_ERROR = 8  # a predicted error rate is taken to be right within this factor
_JUMP = 1.5  # a fall in the error rate is a jump if it is this many times the neighbouring falls
_FEWEST_ERRORS = 20


class _Crossing(NamedTuple):
    """The last crossing in dB, with its interval; and how many crossings the curve has."""

    decibels: tuple[float, float, float]
    number: int


def _search(run: Run, at: Callable[[float], Point], target: float, errors: int, guess_db: float) -> Search:
    def measure(step: int, limits: Limits, rough: bool) -> tuple[int, int]:
        point = at(step / STEPS_PER_DB)
        if rough:  # stored apart, and not reported
            record = dataclasses.replace(point.record, settings=point.record.settings | {SCOUTING: True})
            point = dataclasses.replace(point, record=record)
        counts = run.measure(point, limits).counts
        return counts["frame_errors"], counts["frames"]

    return Search(measure, target, errors, round(guess_db * STEPS_PER_DB / _STRIDE) * _STRIDE)


def _jumps(curve: BerCurve, near: int, target: float) -> list[int]:
    """Predict where the curve jumps near the target because the powers or equations change.

    Return the steps of the SNR grid on both sides of each jump.
    """
    reach, middle = round(_REACH_DB[curve.design] * STEPS_PER_DB), near // _STRIDE * _STRIDE
    rates = {}
    for step in range(middle - reach, middle + reach + 1, _STRIDE):
        with contextlib.suppress(ValueError):  # past the largest SNR
            rates[step] = curve.predicted(step / STEPS_PER_DB)
    pairs = list(itertools.pairwise(rates))
    falls = [rates[before] / rates[after] for before, after in pairs]
    steps: set[int] = set()
    for i, pair in enumerate(pairs):
        beside = max(falls[max(i - 1, 0) : i] + falls[i + 1 : i + 2], default=math.inf)
        low, high = sorted(rates[step] for step in pair)
        if (
            (falls[i] < 1 or falls[i] > _JUMP * beside)
            and low < _PREDICTION_ERROR * target
            and high > target / _PREDICTION_ERROR
        ):
            steps.update(pair)
    return sorted(steps)


def _last_crossing(search: Search, jumps: list[int], target: float) -> _Crossing:
    """Find the highest SNR at which the curve crosses the target.

    The curve is smooth between its jumps. A jump that may reach the target widens the interval.
    """
    rates = {step: search.rate_at(step) for step in jumps}
    crossings: dict[float, tuple[float, float, float]] = {}
    found = []
    for end in range(3):  # the estimate, and the two ends of its interval
        first = max((step for step in jumps if rates[step][end] > target), default=-math.inf)
        last = min((step for step in jumps if step > first), default=math.inf)
        if first not in crossings:
            is_jump = last - first <= _STRIDE
            crossings[first] = ((first + last) / 2, first, last) if is_jump else search.crossing(first, last)
        found.append(crossings[first][end] / STEPS_PER_DB)
    above = [True, *(rate[0] > target for rate in rates.values()), False]
    count = sum(before != after for before, after in itertools.pairwise(above))
    return _Crossing((found[0], min(found), max(found)), count)


def _split(curve: BerCurve, crossing: _Crossing, coding: tuple[float, ...], target: float) -> Row:
    assert curve.threshold_db is not None
    snr = crossing.decibels
    gaps, shaping = [value - curve.threshold_db for value in snr], shaping_loss_db(curve.code)
    rest = gaps[0] - shaping - coding[0]
    below, above = (
        math.hypot(gaps[0] - gaps[1], coding[2] - coding[0]),
        math.hypot(gaps[2] - gaps[0], coding[0] - coding[1]),
    )
    record = curve.at(0.0).record
    row = {"kind": "gap"} | {name: record.labels[name] for name in ("scheme", "lattice", "rate")}
    row |= {"target_fer": target, "threshold_db": curve.threshold_db, "shaping_db": shaping}
    parts = {"snr": snr, "gap": gaps, "coding": coding, "rest": (rest, rest - below, rest + above)}
    for name, values in parts.items():
        row |= dict(zip((f"{name}_db", f"{name}_low", f"{name}_high"), values, strict=True))
    row |= {
        name: record.labels[name]
        for name in ("code", "dim", "exact", "channel", "options", "design", "decoder")
    }
    return row | {"crossings": crossing.number, "curve": digest([without_plan(record.settings), target])[:8]}


def _title(curve: BerCurve) -> str:
    return f"{curve.scheme.name} with {curve.code.name}"


def _require_threshold(curve: BerCurve) -> list[BerCurve]:
    """Return the curve in a list, or raise an error if it has no threshold from which to measure a gap."""
    if curve.threshold_db is None:
        raise ValueError(
            f"the analytic rate of {curve.scheme.name} never reaches that of {curve.code.name} with "
            "these settings, so there is no gap; lower q, or check the gains and equations"
        )
    return [curve]


@recorded
def gap(
    schemes: SchemeLike | Iterable[SchemeLike],
    codes: NestedCode | Iterable[NestedCode],
    gains: Layout | ArrayLike,
    target_fer: float = 1e-2,
    *,
    limits: ArrayLike | None = None,
    power: str = "optimal",
    k: ArrayLike | None = None,
    t: ArrayLike | None = None,
    decoder: Decoders = None,
    design: str | None = None,
    max_errors: int = DEFAULT_ERRORS,
    **options: Unpack[RunOptions],
) -> list[Row]:
    """Measure how much more SNR a code needs than the analytic rate promises.

    The gap is the SNR needed for a target frame error rate, minus the SNR at which the analytic rate equals
    the code's rate. It is split into the shaping loss 2 pi e G, the coding loss, and the rest. The coding
    loss is the VNR that the fine lattice needs for the same target on the Gaussian channel. If a curve
    crosses the target more than once, the last crossing counts.

    Args:
        schemes: one scheme or a list. A scheme is a name such as ``"cof"``, a subclass of ``relay.Scheme``,
            or an instance of such a class.
        codes: one nested code or a list, as ``lattice.nested`` builds them.
        gains: five fixed gains, or a ``Layout`` without a fading law.
        target_fer: the frame error rate to reach, at most 0.5.
        limits: the power limits of user a, user b and the relay, as multiples of P. By default all are 1.
        power: ``"optimal"`` optimizes the transmit powers, and ``"full"`` makes every node send at its limit.
        k: fixes the two integer coefficients of the equation that the relay forwards. By default they are
            optimized.
        t: fixes the two integer coefficients of the equation that the destination decodes from the users'
            signals. By default they are optimized.
        decoder: one decoder or several: ``"integer-forcing"``, ``"successive"``, ``"zf"``, ``"mmse"`` or
            ``"joint"``, or a ``relay.Decoder`` of your own. It serves the receiver that wants both messages
            in ``af``, ``direct``, ``cod`` and ``df``; ``cof`` takes ``successive``. The default is integer
            forcing.
        design: how the free powers and equations are chosen: ``"errors"`` minimizes the predicted error rate,
            and ``"rate"`` maximizes the analytic rate. The default is ``"errors"`` on fixed gains wherever
            that prediction has been checked, and ``"rate"`` elsewhere.
        max_errors: about how many frame errors to collect near each crossing, over all its points. It must be
            at least 20.
        options: ``seed`` (0 by default) fixes the random numbers. ``workers``, ``executor`` or ``cluster``
            says where the batches run, which does not affect the counts. ``out`` is a folder in which the run
            is stored, resumed and drawn. ``progress=False`` hides the progress bar.

    Returns:
        A row for each scheme and code, with ``snr_db``, ``gap_db``, ``coding_db`` and ``rest_db``, their 95%
        intervals, ``shaping_db``, and the number of ``crossings``. A scheme that has no gap, because it never
        reaches the rate or the target, is left out with a warning.

    >>> import lattice
    >>> (row,) = gap("cof", lattice.nested("E8", 4), [1, 1, 1, 2, 1.5], 0.1, workers=1, progress=False)
    >>> round(row["shaping_db"], 2), row["gap_low"] > 0
    (0.88, True)
    """
    check_options(options)
    cases = sweeps.scenarios(
        gains, [-200.0], None, limits=limits, averaged=False, power=power, k=k, t=t, design=design
    )
    if not 0 < as_real(target_fer, "the target frame error rate", -math.inf, math.inf) <= 0.5:
        raise ValueError(f"the target frame error rate must be above 0 and at most 0.5, not {target_fer}")
    if (Limits(max_errors, None, None).errors or 0) < _FEWEST_ERRORS:
        raise ValueError(f"the gap needs max_errors of at least {_FEWEST_ERRORS}, not {max_errors}")
    found = as_codes(codes)
    with compiling_ahead(found[0], options):
        curves = list(map(BerCurve, simulations(schemes, found, cases, "gap", decoder)))
    curves = for_each_scheme(curves, _title, _require_threshold)
    warn_of_repeats(curve.at(0.0).record for curve in curves)

    rows: list[Row] = []
    losses: dict[NestedCode, tuple[float, float, float]] = {}

    def measure(curve: BerCurve) -> list[Row]:
        code = curve.code
        if code not in losses:
            search = _search(run, AwgnCurve(code.fine).at, target_fer, max_errors, guess_db=1.0)
            losses[code] = _last_crossing(search, [], target_fer).decibels
        guess = (curve.threshold_db or 0) + shaping_loss_db(code) + losses[code][0] - 0.25
        search, earlier = _search(run, curve.at, target_fer, max_errors, guess), len(run.outcomes)
        crossing = _last_crossing(search, _jumps(curve, search.roughly(), target_fer), target_fer)
        rows.append(_split(curve, crossing, losses[code], target_fer))
        for outcome in list(run.outcomes.values())[earlier:]:
            rows[-1] |= breach_column(outcome.record, outcome.counts)
        if crossing.number > 1:
            warn_user(
                f"the frame error rate of {_title(curve)} crosses {target_fer:g} {crossing.number} times; "
                "the gap is that of the last crossing"
            )
        return rows[-1:]

    with open_run(options, None) as run, writing_outputs(STUDY, lambda: rows, options):
        for_each_scheme(curves, _title, measure, NoCrossingError)
    for caution in STUDY.cautions(rows):
        warn_user(caution)
    return RowList(rows)


_COLUMNS = {
    "FER": cells.plain("target_fer", "g"),
    "SNR needed": cells.estimate("snr_db", ".2f", "snr"),
    "analytic": cells.plain("threshold_db", ".2f"),
    "gap": cells.estimate("gap_db", ".2f", "gap"),
    "shaping": cells.plain("shaping_db", ".2f"),
    "coding": cells.estimate("coding_db", ".2f", "coding"),
    "rest": cells.estimate("rest_db", ".2f", "rest"),
}


def _remarks(rows: Rows) -> list[str]:
    remarks = [f"rate {rows[0]['rate']:.4g}"]
    if (crossings := rows[0].get("crossings") or 1) > 1:
        remarks.append(f"the curve crosses the target {crossings} times; this is the last crossing")
    return remarks + quantizer_remarks(rows)


def _panel(axes: Axes, curves: Curves) -> Legend:
    """Draw a bar for each curve, divided into the parts of its gap."""
    rows = [curve[0] for curve in curves.by_label.values()]
    places, above = np.arange(len(rows)), np.zeros(len(rows))
    legend: Legend = {}
    for index, name in enumerate(("shaping", "coding", "rest")):
        part, colour = panels.column(rows, f"{name}_db"), series_style(index)["color"]
        legend[name] = axes.barh(places, part, 0.6, np.where(part < 0, 0, above), color=colour)
        above += np.maximum(part, 0)
    total = panels.column(rows, "gap_db")
    spread = [total - panels.column(rows, "gap_low"), panels.column(rows, "gap_high") - total]
    legend["gap"] = axes.errorbar(total, places, xerr=spread, fmt="o", color="black", markersize=3, capsize=3)
    axes.set_yticks(places, list(curves.by_label), parse_math=False)
    axes.invert_yaxis()
    axes.set_xlabel(f"Gap to the analytic rate at a frame error rate of {rows[0]['target_fer']:g} (dB)")
    return legend


STUDY = Study(
    kind="gap",
    function=gap,
    estimates=None,  # it stores points of ber and awgn
    columns=lambda rows: _COLUMNS,
    remarks=_remarks,
    cautions=breach_cautions,
    panels=lambda rows: {"gap_db": _panel},
)
