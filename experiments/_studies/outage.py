"""The outage probability: how often a scheme's analytic rate is below a target."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterable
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
from experiments._results.record import Counts, Record, Row
from experiments._results.tally import Limits
from experiments._studies.recording.calls import recorded
from experiments._studies.shared import relayed, sweeps
from experiments._studies.shared.run_study import decibels, run_study, several
from experiments._studies.shared.sampling import count, new_record
from experiments._studies.shared.study import Study
from lattice._kernel.arrays import as_integer
from lattice._kernel.checks import as_reals
from relay._internal import Analysis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DEFAULT_DRAWS = 100_000
_BATCH = 1 << 14


@dataclasses.dataclass(frozen=True)
class _Sampler:
    analysis: Analysis
    rate: float

    def __call__(self, key: tuple[Any, ...], frames: int, links: Draw, /) -> Counts:
        return {"outages": count(self.analysis.optimum(links.true.table).rate < self.rate)}


def _point(analysis: Analysis, rate: float) -> Point:
    scenario, differs = analysis.scenario, analysis.has_own_receiver_rate
    scheme, snr_db = scenario.analytic, scenario.snr_db
    settings = scenario.settings(scheme) | {"rate": rate, "receiver": "lattice" if differs else "paper"}
    labels = {"scheme": scheme, "snr_db": snr_db, "rate": rate}
    labels |= scenario.labels(
        before=f"rate {rate:.12g}" + "; lattice receiver" * (differs and scenario.receiver_is_named)
    )
    record, sampler = new_record("outage", settings, labels), _Sampler(analysis, rate)
    return Point(record, sampler, (_BATCH, _BATCH), scenario.model.draw, title=f"{scheme} {snr_db} dB")


@recorded
def outage(
    schemes: str | Iterable[str],
    channel: ChannelLike,
    snr_db: ArrayLike,
    rate: ArrayLike,
    *,
    limits: ArrayLike | None = None,
    power: str = "optimal",
    k: ArrayLike | None = None,
    t: ArrayLike | None = None,
    decoder: str | Iterable[str] | None = None,
    knowledge: str = "all",
    sweep: sweeps.Sweep | None = None,
    receiver: str = "paper",
    draws: int | None = None,
    **options: Unpack[RunOptions],
) -> list[Row]:
    """Estimate the outage probability, which is the probability that the analytic rate is below a target.

    No frame is simulated. The outage probability is the frame error rate of an ideal code of infinite
    dimension with the given ``receiver``. Some simulated receivers, such as the one of ``df``, can exceed the
    paper's rate. Use ``receiver="lattice"`` to get a floor for their error rates.

    Args:
        schemes: one name of a scheme of ``relay.optimize``, such as ``"cof"``, or a list of names.
        channel: a ``Fading``, a ``Layout`` with a fading law, or a table of gains of shape ``(rows, 5)``.
        snr_db: the SNR P/N in dB, as one value or a list.
        rate: the target in bits per real channel use and user, over both slots; one value or a list.
        limits: the power limits of user a, user b and the relay, as multiples of P. By default all are 1.
        power: ``"optimal"`` optimizes the transmit powers, and ``"full"`` makes every node send at its limit.
        k: fixes the two integer coefficients of the equation that the relay forwards. By default they are
            optimized.
        t: fixes the two integer coefficients of the equation that the destination decodes from the users'
            signals. By default they are optimized.
        decoder: one decoder or several: ``"integer-forcing"``, ``"successive"``, ``"zf"``, ``"mmse"`` or
            ``"joint"``. It serves the receiver that wants both messages in ``af``, ``direct``, ``cod`` and
            ``df``. By default the rates are the paper's.
        knowledge: which nodes know the gains: ``"all"``, or only the ``"receivers"``. With ``"receivers"``,
            every node sends at full power.
        sweep: a parameter to vary besides the SNR, as ``{name: values}``. The rows get a column of that name.
            The name is a link (``ar``, ``br``, ``ad``, ``bd``, ``rd``), a power limit (``limit_a``,
            ``limit_b``, ``limit_r``) or a coordinate of the relay (``relay_x``, ``relay_y``).
        receiver: ``"paper"`` uses the paper's rates. ``"lattice"`` uses the rates of the receivers that are
            simulated for ``af``, ``df`` and ``direct``.
        draws: the number of channels drawn for each point, 100000 by default. Every point uses the same
            draws, and so does ``ber``.
        options: ``seed`` (0 by default) fixes the random numbers. ``workers``, ``executor`` or ``cluster``
            says where the batches run, which does not affect the counts. ``out`` is a folder in which the run
            is stored, resumed and drawn. ``progress=False`` hides the progress bar.

    Returns:
        A row for each scheme, rate and SNR, with ``draws``, ``outages``, and ``outage`` with its 95%
        interval.

    >>> import channel
    >>> fading = channel.Fading(0, 0, 0, 0, 0, law="rayleigh")
    >>> (row,) = outage("cof", fading, 30, rate=1, draws=5000, workers=1, progress=False)
    >>> 0.01 < row["outage"] < 0.2
    True
    """
    check_options(options)
    snrs = decibels(snr_db, "the SNR")
    targets = as_reals(rate, "the rate")
    if targets.ndim > 1 or (targets <= 0).any():
        raise ValueError("the rate is a number of bits above 0, or a list of them")
    choices: dict[str, Any] = {"power": power, "k": k, "t": t, "knowledge": knowledge, "receiver": receiver}
    curves = relayed.analyses(
        schemes, sweeps.scenarios(channel, snrs, sweep, limits=limits, **choices), "outage", decoder
    )
    stop = Limits(None, as_integer(DEFAULT_DRAWS if draws is None else draws, "draws", 1, 10**12), None)
    points = [
        _point(curve.at(snr), target)
        for _, of_scheme in itertools.groupby(
            curves, lambda curve: (curve.scenario.analytic, curve.scenario.decoder_name)
        )
        for target, curve, snr in itertools.product(
            several(np.ravel(targets).tolist(), "rate"), of_scheme, snrs
        )
    ]
    return run_study(STUDY, [(point, stop) for point in points], options)


def _estimates(record: Record, counts: Counts) -> Row:
    return {"draws": counts["frames"]} | estimates.outages(counts)


_COLUMNS = {
    "SNR": cells.plain("snr_db", "g"),
    "draws": cells.plain("draws"),
    "outages": cells.plain("outages"),
    "outage": cells.estimate("outage", ".2e"),
}


def _panel(axes: Axes, curves: Curves) -> Legend:
    title = "Outage probability\n(rates in bits per real channel use and user)"
    return panels.error_rate(axes, curves, "outage", title)


STUDY = Study(
    kind="outage",
    function=outage,
    estimates=_estimates,
    parameters=sweeps.parameters,
    columns=lambda rows: _COLUMNS,
    panels=lambda rows: {"outage": _panel},
)
