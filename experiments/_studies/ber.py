"""Error rates of one scheme and code on the relay channel."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from channel._internal import ChannelLike, Draw
from experiments._engine.point import Point
from experiments._engine.run import RunOptions, check_options
from experiments._output import cells, panels
from experiments._output.curves import Curves
from experiments._output.view import Legend
from experiments._results import estimates
from experiments._results.record import Counts, Record, Row, Rows
from experiments._studies.rare import points as rare
from experiments._studies.recording.calls import recorded
from experiments._studies.shared import relayed, sweeps
from experiments._studies.shared.first_run import compiling_ahead
from experiments._studies.shared.relayed import Decoders, SchemeLike
from experiments._studies.shared.revisions import revised
from experiments._studies.shared.run_study import as_codes, decibels, run_study
from experiments._studies.shared.sampling import batch_frames, count, error_counts, new_record, rate_sums
from experiments._studies.shared.steps import USUAL_STEPS, is_step, step_columns, step_counts
from experiments._studies.shared.study import Study, quantizer_remarks
from lattice import NestedCode
from lattice._internal import codebook_of
from relay._internal import Simulation

if TYPE_CHECKING:
    from matplotlib.axes import Axes


#: The names of the study's own counts and estimates. Any other stored count belongs to a step of the scheme.
_COUNTS = (
    *("frames", "frame_errors", "bits", "bit_errors", "bit_error_squares"),
    *("bound", "bound_squares", "outages", "unconverged"),
)
_ESTIMATES = ("fer", "ber", "outage")


@dataclasses.dataclass(frozen=True)
class _Sampler:
    simulation: Simulation
    taken: tuple[str, ...]  # names that no step may have

    def __call__(self, key: tuple[Any, ...], frames: int, draw: Draw | None, /) -> Counts:
        simulation, rng, counts = self.simulation, relayed.sources(key), {}
        if draw is None or simulation.scenario.model.fixed:
            errors = simulation.run(frames, draw, rng)
        else:
            errors, bounds = simulation.run_with_bounds(draw, rng)
            counts = rate_sums("bound", bounds) | {"outages": count(bounds < simulation.code.rate)}
        counts |= step_counts(simulation.scheme.name, errors.steps, self.taken)
        counts |= {"unconverged": count(errors.unconverged), **errors.audit}
        return error_counts("bit", errors.bits, simulation.items) | counts


class BerCurve:
    """The points of one scheme and code, at any SNR.

    Attributes:
        threshold_db: for fixed gains, the SNR at which the paper's rate equals the code's, if there is one.
    """

    def __init__(self, simulation: Simulation) -> None:
        self.scheme, self.code, self.design = simulation.scheme, simulation.code, simulation.design
        self.threshold_db = simulation.threshold_db() if simulation.scenario.model.fixed else None
        self._simulation_at = functools.cache(
            lambda snr_db: simulation.but(snr_db=snr_db, design=self.design)
        )

    def predicted(self, snr_db: float) -> float:
        """Return the predicted frame error rate on fixed gains, by which the plan was ranked."""
        return self._simulation_at(snr_db).expected_error_rate()

    def at(self, snr_db: float) -> Point:
        """The point at this SNR."""
        simulation, scheme, code = self._simulation_at(snr_db), self.scheme, self.code
        scenario, channels = simulation.scenario, simulation.scenario.model
        settings = simulation.settings() | {"code": codebook_of(code).identity} | revised(simulation.revision)
        labels = {"scheme": scheme.name, "lattice": code.fine.name, "snr_db": snr_db, "rate": code.rate}
        labels |= {"bound": None, "code": code.name, "dim": code.dim, "exact": code.exact}
        labels |= {"shaping_loss_db": shaping_loss_db(code)} | scenario.labels()
        if links := channels.fixed:
            labels["bound"] = float(simulation.bound(links)[0])
            labels["receiver_bound"] = float(simulation.bound(links, "lattice")[0])
            labels["threshold_db"] = self.threshold_db
        if channels.shared:
            settings |= relayed.plan_setting(simulation)
            labels |= {"design": self.design} | simulation.predictions()
            labels |= {name: value for name, value in simulation.plan.summary().items() if name not in labels}
        point = Point(
            new_record("ber", settings, labels),
            _Sampler(simulation, (*labels, *_COUNTS, *_ESTIMATES, *_COLUMNS)),
            batch_frames((code.fine, code.coarse), varying=not channels.shared),
            None if channels.shared else channels.draw,
            title=f"{scheme.name} {code.fine.name} {snr_db} dB",
        )
        if scenario.sampling == "plain":
            return point
        if simulation.is_users_own:  # tilted frames do not show what a scheme usually sends
            labels |= relayed.breach_column(
                point.record, point.sampler(("audit",), point.batch_frames[0], None)
            )
        return rare.by_importance(point, simulation, code.fine)


def shaping_loss_db(code: NestedCode) -> float:
    """Return the shaping loss 2 pi e G in dB: the extra power over a ball of infinite dimension."""
    return float(10 * np.log10(2 * np.pi * np.e * code.coarse.second_moment))


@recorded
def ber(
    schemes: SchemeLike | Iterable[SchemeLike],
    codes: NestedCode | Iterable[NestedCode],
    channel: ChannelLike,
    snr_db: ArrayLike,
    *,
    limits: ArrayLike | None = None,
    power: str = "optimal",
    k: ArrayLike | None = None,
    t: ArrayLike | None = None,
    decoder: Decoders = None,
    design: str | None = None,
    knowledge: str = "all",
    estimation_db: float | None = None,
    sweep: sweeps.Sweep | None = None,
    sampling: str = "plain",
    precision: float | None = None,
    max_errors: int | None = None,
    max_frames: int | None = None,
    max_seconds: float | None = None,
    **options: Unpack[RunOptions],
) -> list[Row]:
    """Simulate frame and bit error rates on the relay channel.

    Args:
        schemes: one scheme or a list. A scheme is a name such as ``"cof"``, a subclass of ``relay.Scheme``,
            or an instance of such a class.
        codes: one nested code or a list, as ``lattice.nested`` builds them.
        channel: a ``Gains``, a ``Fading``, a ``Layout``, or a table of gains of shape ``(rows, 5)``. Each
            frame draws one row of a table.
        snr_db: the SNR P/N in dB, as one value or a list.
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
        knowledge: which nodes know the gains: ``"all"``, or only the ``"receivers"``. With ``"receivers"``,
            every node sends at full power.
        estimation_db: the variance, in dB, of a Gaussian error in the nodes' estimate of each gain. By
            default the estimates are exact.
        sweep: a parameter to vary besides the SNR, as ``{name: values}``. The rows get a column of that name.
            The name is a link (``ar``, ``br``, ``ad``, ``bd``, ``rd``), a power limit (``limit_a``,
            ``limit_b``, ``limit_r``), a coordinate of the relay (``relay_x``, ``relay_y``) or
            ``estimation_db``.
        sampling: ``"plain"`` for ordinary Monte Carlo, or ``"importance"`` for importance sampling, which
            reaches error rates such as 1e-12 in seconds. Importance sampling needs fixed gains and an exact
            decoder.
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
        A row (a dict) for each scheme, code and SNR. It holds ``fer`` and ``ber`` with their 95% intervals,
        the error counts of the scheme's steps, and the analytic rate ``bound``. ``docs/reference/columns.md``
        lists all columns.

    >>> import lattice
    >>> code = lattice.nested("E8", q=4)
    >>> (row,) = ber("cof", code, [1, 1, 1, 2, 1.5], 40, max_frames=100, workers=1, progress=False)
    >>> row["frames"], row["frame_errors"], round(row["fer_high"], 3)
    (100, 0, 0.036)
    """
    check_options(options)
    snrs = decibels(snr_db, "the SNR")
    choices: dict[str, Any] = {"power": power, "k": k, "t": t, "design": design, "knowledge": knowledge}
    cases = sweeps.scenarios(
        channel, snrs, sweep, limits=limits, estimation_db=estimation_db, sampling=sampling, **choices
    )
    given, stops = as_codes(codes), {}
    for code in given:
        stop = rare.limits_for(code.fine, sampling, precision, max_errors, max_frames, max_seconds)
        stops[cases[0].with_code(code).code] = stop
    with compiling_ahead(given[0], options):
        curves = map(BerCurve, relayed.simulations(schemes, given, cases, "ber", decoder))
        points = [(curve.at(snr), stops[curve.code]) for curve in curves for snr in snrs]
    return run_study(STUDY, points, options)


def error_estimates(record: Record, counts: Counts) -> Row:
    if rare.is_tilted(counts):
        return rare.estimates(counts, "bit", "ber") | {"unconverged": 0}
    row = estimates.frame_errors(counts) | estimates.burst_errors(counts, "bit", "ber")
    own_steps = [name for name in counts if is_step(name, (*_COUNTS, *USUAL_STEPS))]
    row |= {name: counts[name] for name in (*USUAL_STEPS, *own_steps, "unconverged") if name in counts}
    if "outages" in counts:
        bound = estimates.mean_rate(record, counts, "bound")
        row |= estimates.with_interval("bound", bound) | estimates.outages(counts)
    return row | relayed.breach_column(record, counts)


def _receiver_cell(row: Mapping[str, Any]) -> str | None:
    """Show the rate of the simulated receivers, if it differs from the paper's rate."""
    own = row.get("receiver_bound")
    return f"{own:.3f}" if own is not None and abs(own - row["bound"]) > 5e-4 else None


_COLUMNS = {
    "SNR": cells.plain("snr_db", "g"),
    "bound": cells.estimate("bound", ".3f"),
    "receiver": _receiver_cell,
    **cells.FRAMES,
    "FER": cells.estimate("fer", ".2e"),
    "predicted": cells.plain("fer_predicted", ".2e"),
    "BER": cells.estimate("ber", ".2e"),
    "outage": cells.estimate("outage", ".2e"),
}


def _thresholds_vary(rows: Rows) -> bool:
    """Whether the rows of some curve differ in their thresholds, as they do along a sweep."""
    return len({(row["curve"], row.get("threshold_db")) for row in rows}) > len(
        {row["curve"] for row in rows}
    )


def _columns(rows: Rows) -> cells.Columns:
    swept = {"threshold": cells.plain("threshold_db", ".2f")} if _thresholds_vary(rows) else {}
    return _COLUMNS | swept | step_columns(rows, after="ber_high") | rare.COLUMNS | cells.ENDING


def _notes(rows: Rows) -> list[str]:
    notes = rare.notes(rows)
    if len({row["design"] for row in rows if "design" in row}) > 1:
        notes.append(
            "These curves differ in their design. To compare them under one design, give --design rate."
        )
    if _thresholds_vary(rows):
        notes.append("threshold is the SNR at which the analytic rate reaches the code's.")
    if shown := [title for name, title in USUAL_STEPS.items() if any(name in row for row in rows)]:
        subject = f"The columns {', '.join(shown)} count" if shown[1:] else f"The column {shown[0]} counts"
        notes.append(f"{subject} the frames in which that step failed.")
    if any("outage" in row for row in rows):
        notes.append(
            "bound is the mean analytic rate. outage is the share of channels with a rate below the code's."
        )
    if beating := _schemes_below_outage(rows):
        notes.append(
            f"The outage is no lower bound for {beating}. A short frame can arrive above the analytic rate, "
            "and some simulated receivers are better than the paper's: see outage --receiver lattice."
        )
    return notes


def _schemes_below_outage(rows: Rows) -> str:
    """List the schemes whose frame error rate is below the outage probability."""
    return ", ".join(dict.fromkeys(row["scheme"] for row in rows if row["fer"] < row.get("outage", 0)))


def _remarks(rows: Rows) -> list[str]:
    first = rows[0]
    remarks = [f"rate {first['rate']:.4g}", f"shaping loss {first['shaping_loss_db']:.2f} dB"]
    if first.get("threshold_db") is not None and not _thresholds_vary(rows):
        remarks.append(f"the analytic rate reaches the code's at {first['threshold_db']:.2f} dB")
    return remarks + quantizer_remarks(rows)


def _thresholds(axes: Axes, curves: Curves) -> Legend:
    if curves.x != "snr_db":
        return {}
    return panels.thresholds(axes, curves, "threshold_db", "analytic rate = code's rate")


def _frame_panel(axes: Axes, curves: Curves) -> Legend:
    legend = panels.error_rate(axes, curves, "fer", "Frame error rate") | _thresholds(axes, curves)
    label = "analytic outage probability" + " (no lower bound)" * bool(_schemes_below_outage(curves.rows))
    legend |= panels.reference(axes, curves, "outage", label, panels.DOTTED)
    legend |= panels.reference(axes, curves, "fer_predicted", "predicted", panels.DASH_DOTTED)
    legend |= panels.reference(axes, curves, "fer_sphere", "best lattice (sphere estimate)", panels.FAINT)
    lowest = min([row["outage"] for row in curves.rows if row.get("outage")], default=1)
    if label in legend:
        axes.set_ylim(bottom=min(axes.get_ylim()[0], lowest / 2))
    return legend


def _bit_panel(axes: Axes, curves: Curves) -> Legend:
    return panels.error_rate(axes, curves, "ber", "Bit error rate") | _thresholds(axes, curves)


STUDY = Study(
    kind="ber",
    function=ber,
    estimates=error_estimates,
    parameters=sweeps.parameters,
    columns=_columns,
    traits=("scheme", "code", "channel", "options", "sampling"),
    remarks=_remarks,
    notes=_notes,
    cautions=relayed.breach_cautions,
    panels=lambda rows: {"fer": _frame_panel, "ber": _bit_panel},
)
