"""Bits delivered in correct frames, with a fixed code or with one chosen for each channel."""

import collections
import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

import lattice
from channel import Links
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
from experiments._studies.shared.conduct import conduct, decibels, several
from experiments._studies.shared.first_run import compiling_ahead
from experiments._studies.shared.relayed import as_schemes, design_for
from experiments._studies.shared.sampling import batch_frames, count, new_record, rate_sums
from experiments._studies.shared.steps import USUAL_STEPS, is_step, step_columns, step_counts
from experiments._studies.shared.study import Study, quantizer_remarks
from lattice import Lattice, NestedCode
from lattice._internal import as_lattice, as_shaping, full_rank, gaussian, identity_of
from lattice._kernel.arrays import IntArray
from relay import Scheme, optimize
from relay._internal import (
    NO_CODE,
    Errors,
    Ladder,
    Operation,
    Plan,
    SchemeLike,
    audit_counts,
    is_within_cut_set,
    links_to_plan_with,
    paper_rate,
    plan_for,
    receiver_rate,
    scheme_identity,
    setup_for,
    simulate_draw,
    simulate_shared,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DEFAULT_THROUGHPUT_FRAMES = 2000
_MUCH = 3  # a throughput below this multiple of a blind guess's is mostly luck
_LARGEST_ADAPTIVE_RATE = 6.0  # q = 4096
#: The stored counts that are no steps of the scheme, and the estimates that are made of them.
_COUNTS = (
    *("frames", "frame_errors", "outages", "unconverged", "sent", "sent_squares"),
    *("delivered", "delivered_squares", "bound", "bound_squares", "cutset", "cutset_squares"),
)
_ESTIMATES = ("throughput", "rate", "outage")

#: Some of a batch's frames, their code, and how they fared.
_Sent = tuple[IntArray, NestedCode, Errors]


@dataclasses.dataclass(frozen=True)
class _Sampler:
    scheme: Scheme
    codes: Ladder | NestedCode
    operation: Operation
    fixed_links: Links | None = None
    shared_plan: Plan | None = None  # if the nodes know those, and a code fits them
    taken: tuple[str, ...] = ()  # names that no step may have

    def __call__(self, key: tuple[Any, ...], frames: int, draw: Draw | None, /) -> Counts:
        sent, delivered, unconverged = np.zeros(frames), np.zeros(frames), 0
        steps: Counts = {}
        for rows, code, errors in self._send(key, frames, draw):
            sent[rows], delivered[rows[errors.bits == 0]] = code.rate, code.rate
            unconverged += count(errors.unconverged)
            own = {name: step for name, step in errors.steps.items() if name not in USUAL_STEPS}
            audit = audit_counts(errors.usage, self.operation.snr, self.operation.limits, code.dim)
            steps = add(steps, step_counts(self.scheme.name, own, self.taken), audit)
        counts = steps | {"frame_errors": count(sent > delivered), "outages": count(sent == 0)}
        counts |= rate_sums("sent", sent) | rate_sums("delivered", delivered) | {"unconverged": unconverged}

        links, operation = self.fixed_links or (draw and draw.true), self.operation
        assert links
        bounds, repeats = paper_rate(self.scheme.analytic, links, operation), frames // len(links)
        cutset = optimize("cutset", links.table, operation.snr_db, limits=operation.limits).rate
        return counts | rate_sums("bound", bounds, repeats) | rate_sums("cutset", cutset, repeats)

    def _send(self, key: tuple[Any, ...], frames: int, draw: Draw | None) -> Iterator[_Sent]:
        """Send the frames for which a code fits, one code at a time."""
        rng = relayed.sources(key)
        if plan := self.shared_plan:
            yield np.arange(frames), plan.setup.code, simulate_shared(plan, frames, rng)
        elif draw is not None:
            rungs = self.choose(links_to_plan_with(draw, self.operation))
            for rung in np.unique(rungs[rungs != NO_CODE]):
                code, rows = self.code(rung), np.flatnonzero(rungs == rung)
                yield rows, code, simulate_draw(self.scheme, code, self.operation, draw.take(rows), rng)

    def code(self, rung: int) -> NestedCode:
        """The code on this rung."""
        return self.codes.code(rung) if isinstance(self.codes, Ladder) else self.codes

    def choose(self, links: Links) -> IntArray:
        """Each channel's rung, or ``NO_CODE``."""
        if self.operation.knowledge == "receivers":  # the users cannot tell an outage, so they always send
            return np.zeros(len(links), np.int64)
        if isinstance(self.codes, Ladder):
            return self.codes.choose(self.scheme, links, self.operation)
        return np.where(
            self.codes.rate <= receiver_rate(self.scheme.analytic, links, self.operation), 0, NO_CODE
        )


class ThroughputCurve:
    """The points of one scheme and lattice, at any SNR."""

    def __init__(
        self,
        scheme: Scheme,
        fine: Lattice,
        q: float | None,
        shaping: Lattice | None,
        case: sweeps.Case,
        design: str | None,
    ) -> None:
        self._scheme, self._scheme_identity, self._design = scheme, scheme_identity(scheme), design
        self._case = case
        self._codes: Ladder | NestedCode
        self._lattices: tuple[Lattice, ...]
        if q is None:
            self._codes = Ladder(fine, shaping)
            self._lattices = (full_rank(fine),) if shaping is None else (full_rank(fine), shaping)
            self._identity: dict[str, Any] = {"ladder": [identity_of(one) for one in self._lattices]}
            self._name = fine.name + ("" if shaping is None else f" shaped by {shaping.name}") + ", adaptive"
            if (
                case.model.is_complex
                and (lowest := gaussian(self._codes.code(0))).dim > self._lattices[0].dim
            ):
                self._lattices, self._name = (lowest.fine, *self._lattices[1:]), f"{self._name}, on each axis"
        else:
            self._codes = code = relayed.code_on(case, lattice.nested(fine, q, shaping=shaping))
            self._lattices, self._identity, self._name = (
                (code.fine, code.coarse),
                identity_of(code),
                code.name,
            )

    def lowest_code(self) -> NestedCode:
        """The code of the lowest rate."""
        return self._codes.code(0) if isinstance(self._codes, Ladder) else self._codes

    def at(self, snr_db: float) -> Point:
        """The point at this SNR."""
        channels, fine = self._case.model, self._lattices[0]
        operation = relayed.at_snr(self._case.operation, snr_db)
        settings, place = relayed.describe(self._scheme_identity, channels, operation)
        labels = {"scheme": self._scheme.name, "lattice": fine.name, "snr_db": snr_db, "code": self._name}
        labels |= {"dim": fine.dim, "exact": all(one.exact for one in self._lattices)}
        labels |= place | self._case.labels
        if not is_within_cut_set(self._scheme.analytic):
            labels["cutset_binds"] = False
        if isinstance(self._codes, NestedCode):
            labels["code_rate"] = self._codes.rate
        taken = (*labels, *_COUNTS, *_ESTIMATES, *_COLUMNS)
        sampler = _Sampler(self._scheme, self._codes, operation, channels.fixed, taken=taken)
        if links := channels.shared:
            rung = sampler.choose(links)[0]
            setup = setup_for(operation, sampler.code(max(rung, 0)), links)
            labels["design"] = design = relayed.design_used(self._scheme, setup, self._design)
            if rung != NO_CODE:
                plan, changes = relayed.designed(self._scheme, plan_for(self._scheme, setup), design)
                sampler, settings = dataclasses.replace(sampler, shared_plan=plan), settings | changes
        first, largest = batch_frames(self._lattices, varying=not channels.shared)
        return Point(
            new_record("throughput", settings | {"code": self._identity}, labels),
            sampler,
            (max(first, min(largest, 512)), largest),  # no error count ends the point early
            None if channels.shared else channels.draw,
            title=f"{self._scheme.name} {fine.name} {snr_db} dB",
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
    design: str | None = None,
    knowledge: str = "all",
    estimation_db: float | None = None,
    sweep: sweeps.Sweep | None = None,
    max_errors: int | None = None,
    max_frames: int | None = None,
    max_seconds: float | None = None,
    **options: Unpack[RunOptions],
) -> list[Row]:
    """Bits delivered in correct frames, per real channel use and user.

    Args:
        schemes, channel, snr_db: as in ``ber``.
        lattices: the fine lattice or several; each a name or a ``Lattice``.
        q: fixes the nesting ratio. By default the code is chosen for each channel from its gains.
        shaping: as in ``lattice.nested``.
        limits, power, k, t, design, knowledge, estimation_db, sweep, options: as in ``ber``.
        max_errors, max_frames, max_seconds: a point stops at the first one reached. With neither of the
            last two, it stops at 2000 frames.

    Returns:
        A row for each scheme, lattice and SNR, with ``throughput`` and its 95% interval, the ``rate`` that
        was sent, the analytic rate ``bound`` and the cut-set bound ``cutset``.

    >>> (row,) = throughput("cof", "E8", [1, 1, 1, 2, 1.5], 40, q=4, workers=1, progress=False)
    >>> row["throughput"], row["frames"]
    (1.0, 2000)
    """
    check_options(options)
    snrs = decibels(snr_db, "the SNR")
    choices: dict[str, Any] = {"power": power, "k": k, "t": t, "knowledge": knowledge}
    cases = sweeps.cases(channel, snrs, sweep, limits=limits, estimation_db=estimation_db, **choices)
    if q is None and knowledge == "receivers":
        raise ValueError("transmitters that know nothing cannot suit the code to the channel; give q")
    endless = max_frames is None and max_seconds is None
    stop = Limits(max_errors, DEFAULT_THROUGHPUT_FRAMES if endless else max_frames, max_seconds)
    fines = [as_lattice(fine) for fine in several(lattices, "lattice")]
    design = design_for(cases[0], design)
    curves = [
        ThroughputCurve(scheme, fine, q, as_shaping(shaping, fine), case, design)
        for scheme in as_schemes(schemes)
        for fine in fines
        for case in cases
    ]
    with compiling_ahead(curves[0].lowest_code(), options):
        points = [(curve.at(snr), stop) for curve in curves for snr in snrs]
    return conduct(STUDY, points, options)


def _average(counts: Counts, name: str) -> float:
    return counts[name] / (counts["frames"] * RATE_UNIT)


def _at_most(estimate: Estimate, ceiling: float) -> Estimate:
    value, low, high = estimate
    return intervals.around(value, low, min(high, ceiling))


def _code_rate(record: Record, counts: Counts) -> float:
    """The rate of a point's one code; the largest of any, if it was never sent and is not stored."""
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
    """Every frame has the same code, or none is sent, so only the decoding is left to chance."""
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


def _notes(rows: Rows) -> list[str]:
    return [relayed.CUT_SET_NOTE] if any(row.get("cutset_binds") is False for row in rows) else []


def _guessed_throughput(row: Mapping[str, Any]) -> float:
    """What a destination would deliver by guessing both messages, of 2 × rate × dim bits each."""
    rate = row.get("code_rate") or (row["rate"] / (1 - row["outage"]) if row["outage"] < 1 else 0)
    return row["rate"] * 2 ** (-4 * rate * row["dim"])


def _is_lucky(row: Mapping[str, Any]) -> bool:
    """Whether guessing explains much of the throughput, or a short frame's luck takes it past the bound."""
    passes_cut_set = row.get("cutset_binds", True) and row["throughput"] > row["cutset"]
    return passes_cut_set or 0 < row["throughput"] < _MUCH * _guessed_throughput(row)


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


def _panel(axes: "Axes", curves: Curves) -> Legend:
    legend = panels.measured(axes, curves, "throughput", "Throughput (bits per real channel use and user)")
    legend |= panels.reference(axes, curves, "bound", "analytic rate", panels.DASHED)
    label = "cut-set bound (does not bind tdma)" if _notes(curves.rows) else "cut-set bound"
    legend |= panels.reference(axes, curves, "cutset", label, panels.DOTTED)
    if any(map(_is_lucky, curves.rows)):
        legend["short frames: some throughput is lucky guesses"] = {"linestyle": "none"}
    axes.set_ylim(bottom=0)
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
