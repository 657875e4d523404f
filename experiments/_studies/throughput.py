"""Bits delivered in correct frames, with a fixed code or with one chosen for each channel."""

from __future__ import annotations

import collections
import dataclasses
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
from experiments._results import intervals
from experiments._results.estimates import LARGEST_RATE, RATE_UNIT, mean_rate, outages, with_interval
from experiments._results.intervals import Estimate
from experiments._results.record import Counts, Record, Row, Rows, add
from experiments._results.tally import Limits
from experiments._studies.recording.calls import recorded
from experiments._studies.shared import relayed, sweeps
from experiments._studies.shared.first_run import compiling_ahead
from experiments._studies.shared.relayed import Decoders, SchemeLike
from experiments._studies.shared.run_study import decibels, run_study, several
from experiments._studies.shared.sampling import batch_frames, count, new_record, rate_sums
from experiments._studies.shared.steps import USUAL_STEPS, is_step, step_columns, step_counts
from experiments._studies.shared.study import Study, quantizer_remarks
from lattice import Lattice
from lattice._internal import as_lattice, as_shaping, backend_of, codebook_of, full_rank
from relay import Scheme, get_scheme, optimize
from relay._internal import Ladder, Scenario, Simulation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DEFAULT_THROUGHPUT_FRAMES = 2000
_GUESSING_FACTOR = 3  # a throughput below this multiple of what blind guessing delivers is largely luck
_LARGEST_ADAPTIVE_RATE = 6.0  # q = 4096
#: The names of the study's own counts and estimates. Any other stored count belongs to a step of the scheme.
_COUNTS = (
    *("frames", "frame_errors", "outages", "unconverged", "sent", "sent_squares"),
    *("delivered", "delivered_squares", "bound", "bound_squares", "cutset", "cutset_squares"),
)
_ESTIMATES = ("throughput", "rate", "outage")


@dataclasses.dataclass(frozen=True)
class _Sampler:
    simulation: Simulation  # on fixed gains that the nodes know, it has the chosen code, or none
    ladder: Ladder
    taken: tuple[str, ...]  # names that no step may have

    def __call__(self, key: tuple[Any, ...], frames: int, draw: Draw | None, /) -> Counts:
        scenario, rng = self.simulation.scenario, relayed.sources(key)
        sent, delivered, counts = np.zeros(frames), np.zeros(frames), {"unconverged": 0}
        for simulation, rows in self._by_code(frames, draw):
            errors = simulation.run(len(rows), draw and draw.take(rows), rng)
            sent[rows] = delivered[rows[errors.bits == 0]] = simulation.code.rate
            own = {name: step for name, step in errors.steps.items() if name not in USUAL_STEPS}
            steps = step_counts(simulation.scheme.name, own, self.taken)
            counts = add(counts, steps, {"unconverged": count(errors.unconverged), **errors.audit})
        counts |= {"frame_errors": count(sent > delivered), "outages": count(sent == 0)}
        counts |= rate_sums("sent", sent) | rate_sums("delivered", delivered)

        links = scenario.model.fixed or (draw and draw.true)
        assert links
        bounds, repeats = self.simulation.bound(links), frames // len(links)
        cutset = optimize("cutset", links.table, scenario.snr_db, limits=scenario.limits).rate
        return counts | rate_sums("bound", bounds, repeats) | rate_sums("cutset", cutset, repeats)

    def _by_code(self, frames: int, draw: Draw | None) -> list[tuple[Simulation, Any]]:
        """For each code that is sent, its simulation and the numbers of its frames."""
        simulation = self.simulation
        if draw is None:
            return [(simulation, np.arange(frames))] if simulation.scenario.code else []
        rungs = self.ladder.choose(simulation.scheme, simulation.scenario, draw)
        used = np.unique(rungs[rungs != Ladder.NO_CODE])
        return [(simulation.but(code=self.ladder.code(rung)), np.flatnonzero(rungs == rung)) for rung in used]


def _codes_of(ladder: Ladder, scenario: Scenario) -> tuple[str, dict[str, Any], tuple[Lattice, ...]]:
    """The name of a curve's codes, their identity, and the lattices that set the cost of a frame."""
    if code := scenario.code:
        return code.name, codebook_of(code).identity, (code.fine, code.coarse)
    fine, shaping = ladder.fine, ladder.shaping
    lattices = (full_rank(fine),) if shaping is None else (full_rank(fine), shaping)
    identity = {"ladder": [backend_of(one).identity for one in lattices]}
    name = fine.name + ("" if shaping is None else f" shaped by {shaping.name}") + ", adaptive"
    if (lowest := codebook_of(ladder.code(0), scenario.ring).code).dim > lattices[0].dim:
        return f"{name}, on each axis", identity, (lowest.fine, *lattices[1:])
    return name, identity, lattices


def _point(simulation: Simulation, ladder: Ladder) -> Point:
    scheme, scenario, channels = simulation.scheme, simulation.scenario, simulation.scenario.model
    name, identity, lattices = _codes_of(ladder, scenario)
    settings = simulation.settings() | {"code": identity}
    labels = {"scheme": scheme.name, "lattice": lattices[0].name, "snr_db": scenario.snr_db, "code": name}
    labels |= {"dim": lattices[0].dim, "exact": all(one.exact for one in lattices)} | scenario.labels()
    if relayed.beyond_cut_set([scheme.analytic]):
        labels["cutset_binds"] = False
    if scenario.code:
        labels["code_rate"] = scenario.code.rate
    taken = (*labels, *_COUNTS, *_ESTIMATES, *_COLUMNS)
    if links := channels.shared:
        rung = ladder.choose(scheme, scenario, Draw(links, links))[0]
        simulation = simulation.but(code=ladder.code(max(rung, 0)))
        labels["design"] = simulation.design
        if rung == Ladder.NO_CODE:
            simulation = simulation.but(code=None)
        else:
            settings |= relayed.plan_setting(simulation)
    first, largest = batch_frames(lattices, varying=not channels.shared)
    return Point(
        new_record("throughput", settings, labels),
        _Sampler(simulation, ladder, taken),
        (max(first, min(largest, 512)), largest),  # no error count ends the point early
        None if channels.shared else channels.draw,
        title=f"{scheme.name} {lattices[0].name} {scenario.snr_db} dB",
    )


@recorded
def throughput(
    schemes: SchemeLike | Iterable[SchemeLike],
    lattices: str | Lattice | Iterable[str | Lattice],
    channel: ChannelLike,
    snr_db: ArrayLike,
    *,
    q: float | None = None,
    shaping: str | Lattice | None = None,
    limits: ArrayLike | None = None,
    power: str = "optimal",
    k: ArrayLike | None = None,
    t: ArrayLike | None = None,
    decoder: Decoders = None,
    design: str | None = None,
    knowledge: str = "all",
    estimation_db: float | None = None,
    sweep: sweeps.Sweep | None = None,
    max_errors: int | None = None,
    max_frames: int | None = None,
    max_seconds: float | None = None,
    **options: Unpack[RunOptions],
) -> list[Row]:
    """Simulate the throughput: the bits delivered in correct frames, per real channel use and user.

    Args:
        schemes: one scheme or a list. A scheme is a name such as ``"cof"``, a subclass of ``relay.Scheme``,
            or an instance of such a class.
        lattices: one fine lattice or a list. Each is a name such as ``"E8"``, or a ``Lattice``.
        channel: a ``Gains``, a ``Fading``, a ``Layout``, or a table of gains of shape ``(rows, 5)``. Each
            frame draws one row of a table.
        snr_db: the SNR P/N in dB, as one value or a list.
        q: fixes the nesting ratio. By default the code is chosen for each channel from its gains.
        shaping: the shaping lattice, as a name or a ``Lattice``. The coarse lattice is a multiple of it. The
            default is that of ``lattice.nested``.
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
        max_errors, max_frames, max_seconds: a point stops at this many frame errors, frames or seconds,
            whichever comes first. If neither frames nor seconds are limited, the limit is 2000 frames.
        options: ``seed`` (0 by default) fixes the random numbers. ``workers``, ``executor`` or ``cluster``
            says where the batches run, which does not affect the counts. ``out`` is a folder in which the run
            is stored, resumed and drawn. ``progress=False`` hides the progress bar.

    Returns:
        A row for each scheme, lattice and SNR, with ``throughput`` and its 95% interval, the ``rate`` that
        was sent, the analytic rate ``bound`` and the cut-set bound ``cutset``.

    >>> (row,) = throughput("cof", "E8", [1, 1, 1, 2, 1.5], 40, q=4, workers=1, progress=False)
    >>> row["throughput"], row["frames"]
    (1.0, 2000)
    """
    check_options(options)
    snrs = decibels(snr_db, "the SNR")
    choices: dict[str, Any] = {"power": power, "k": k, "t": t, "design": design, "knowledge": knowledge}
    cases = sweeps.scenarios(channel, snrs, sweep, limits=limits, estimation_db=estimation_db, **choices)
    endless = max_frames is None and max_seconds is None
    stop = Limits(max_errors, DEFAULT_THROUGHPUT_FRAMES if endless else max_frames, max_seconds)
    fines = [as_lattice(fine) for fine in several(lattices, "lattice")]
    ladders = [Ladder(fine, as_shaping(shaping, fine), q) for fine in fines]
    coded = [(one, case if q is None else case.with_code(one.code(0))) for one in ladders for case in cases]

    def curves_of(scheme: Scheme, decoder: Any) -> list[tuple[Simulation, Ladder]]:
        found = [
            (Simulation(scheme, case.with_decoder(decoder), "throughput", thorough=False), one)
            for one, case in coded
        ]
        for simulation, ladder in found:
            simulation.check_decoder(ladder.code(0))
        return found

    given = [get_scheme(scheme) for scheme in several(schemes, "scheme")]
    curves = relayed.with_each_decoder(given, Simulation.has_choice_of_decoder, decoder, curves_of)
    with compiling_ahead(ladders[0].code(0), options):
        points = [(_point(curve.but(snr_db=snr), ladder), stop) for curve, ladder in curves for snr in snrs]
    return run_study(STUDY, points, options)


def _average(counts: Counts, name: str) -> float:
    return counts[name] / (counts["frames"] * RATE_UNIT)


def _at_most(estimate: Estimate, ceiling: float) -> Estimate:
    value, low, high = estimate
    return intervals.around(value, low, min(high, ceiling))


def _code_rate(record: Record, counts: Counts) -> float:
    """Return the rate of a point's only code, or the largest possible rate if it was not stored."""
    if sent_frames := counts["frames"] - counts["outages"]:
        return counts["sent"] / (sent_frames * RATE_UNIT)
    return float(record.labels.get("code_rate", LARGEST_RATE))


def _mean_of_one_code(record: Record, counts: Counts, name: str) -> Estimate:
    """The mean rate sent or delivered with one code: its rate times a proportion of the frames."""
    lost = counts["outages"] + (counts["frame_errors"] if name == "delivered" else 0)
    _, low, high = intervals.proportion(counts["frames"] - lost, counts["frames"])
    rate = _code_rate(record, counts)
    return intervals.around(_average(counts, name), rate * low, rate * high)


def _on_fixed_gains(record: Record, counts: Counts) -> Row:
    """Return the estimates for fixed gains, where the code never changes and only the decoding is random."""
    throughput = (0.0, 0.0, 0.0) if counts["outages"] else _mean_of_one_code(record, counts, "delivered")
    row = with_interval("throughput", throughput) | {
        name: _average(counts, name) for name in ("bound", "cutset")
    }
    row |= {"rate": _average(counts, "sent"), "outages": counts["outages"]}
    return row | {"outage": counts["outages"] / counts["frames"]}


def _on_varying_gains(record: Record, counts: Counts) -> Row:
    channel = record.settings["channel"]
    cutset = mean_rate(record, counts, "cutset")
    bound, binds = mean_rate(record, counts, "bound"), record.labels.get("cutset_binds", True)
    highest = cutset[2] if binds else bound[2]
    bound = _at_most(bound, highest)
    # Users who know the gains send no frame above its bound.
    ceiling = LARGEST_RATE if "estimation_db" in channel or "knowledge" in record.settings else highest
    if "ladder" in record.settings["code"]:
        mean, ceiling = mean_rate, min(ceiling, _LARGEST_ADAPTIVE_RATE)
    else:
        mean = _mean_of_one_code
    row = with_interval("throughput", _at_most(mean(record, counts, "delivered"), ceiling))
    if "gains" in channel:  # only their estimates vary
        row |= {"bound": bound[0], "cutset": cutset[0]}
    else:
        row |= with_interval("bound", bound) | with_interval("cutset", cutset)
    return row | with_interval("rate", _at_most(mean(record, counts, "sent"), ceiling)) | outages(counts)


def _estimates(record: Record, counts: Counts) -> Row:
    fixed = record.settings["channel"].keys() - {"imaginary"} == {"gains"}
    row = (_on_fixed_gains if fixed else _on_varying_gains)(record, counts)
    own_steps = [name for name in counts if is_step(name, _COUNTS)]
    row |= {name: counts[name] for name in ("frames", "frame_errors", *own_steps, "unconverged")}
    return row | relayed.breach_column(record, counts)


_COLUMNS = {
    "SNR": cells.plain("snr_db", "g"),
    "throughput": cells.estimate("throughput", ".3f"),
    "bound": cells.estimate("bound", ".3f"),
    "cut-set": cells.estimate("cutset", ".3f"),
    "sent": cells.estimate("rate", ".3f"),
    **cells.FRAMES,
    "outages": cells.plain("outages"),
}


def _beyond_cut_set(rows: Rows) -> str:
    """List the schemes to which the cut-set bound does not apply."""
    return ", ".join(dict.fromkeys(row["scheme"] for row in rows if row.get("cutset_binds") is False))


def _notes(rows: Rows) -> list[str]:
    return [relayed.cut_set_note(names)] if (names := _beyond_cut_set(rows)) else []


def _guessed_throughput(row: Mapping[str, Any]) -> float:
    """What a destination would deliver by guessing both messages, of 2 × rate × dim bits each."""
    rate = row.get("code_rate") or (row["rate"] / (1 - row["outage"]) if row["outage"] < 1 else 0)
    return row["rate"] * 2 ** (-4 * rate * row["dim"])


def _is_lucky(row: Mapping[str, Any]) -> bool:
    """Whether lucky guesses explain much of the throughput, or take it above the cut-set bound."""
    passes_cut_set = row.get("cutset_binds", True) and row["throughput"] > row["cutset"]
    return passes_cut_set or 0 < row["throughput"] < _GUESSING_FACTOR * _guessed_throughput(row)


def _luck_caution(rows: Rows) -> str:
    levels = ", ".join(dict.fromkeys(f"{row['snr_db']:g}" for row in rows))
    return (
        f"at {levels} dB the throughput of {rows[0]['code']} counts lucky guesses, which no receiver could "
        f"tell from errors: guessing alone gives {_guessed_throughput(rows[0]):.3g} bit. With so short a "
        "frame it can pass the cut-set bound; take a longer one"
    )


def _cautions(rows: Rows) -> list[str]:
    lucky = collections.defaultdict(list)
    for row in rows:
        if _is_lucky(row) and "breaks_model" not in row:
            lucky[row["code"]].append(row)
    return [*relayed.breach_cautions(rows), *map(_luck_caution, lucky.values())]


def _panel(axes: Axes, curves: Curves) -> Legend:
    legend = panels.measured(axes, curves, "throughput", "Throughput (bits per real channel use and user)")
    legend |= panels.reference(axes, curves, "bound", "analytic rate", panels.DASHED)
    label = (
        f"cut-set bound (does not bind {names})"
        if (names := _beyond_cut_set(curves.rows))
        else "cut-set bound"
    )
    legend |= panels.reference(axes, curves, "cutset", label, panels.DOTTED)
    if any(map(_is_lucky, curves.rows)):
        legend["short frames: some throughput is lucky guesses"] = {"linestyle": "none"}
    axes.set_ylim(bottom=0)
    panels.differences(axes, curves, "throughput")
    return legend


STUDY = Study(
    kind="throughput",
    function=throughput,
    estimates=_estimates,
    parameters=sweeps.parameters,
    columns=lambda rows: _COLUMNS | step_columns(rows, after="frame_errors") | cells.ENDING,
    remarks=quantizer_remarks,
    notes=_notes,
    cautions=_cautions,
    panels=lambda rows: {"throughput": _panel},
)
