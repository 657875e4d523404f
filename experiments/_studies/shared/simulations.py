"""The simulations: error rates on the relay channel and on the Gaussian channel, and throughput."""

from collections.abc import Iterable
from typing import Unpack

from numpy.typing import ArrayLike

from channel import Fading
from experiments._engine.run import RunOptions, check_options
from experiments._output.tables import Row
from experiments._results.tally import Limits
from experiments._studies.awgn import AwgnCurve
from experiments._studies.ber import BerCurve
from experiments._studies.shared.conduct import conduct, decibels, error_limits, several
from experiments._studies.shared.relayed import as_schemes, design_for
from experiments._studies.shared.sampling import as_model
from experiments._studies.throughput import ThroughputCurve
from lattice import Lattice, NestedCode
from lattice._internal import as_lattice
from relay._internal import SchemeLike, as_operation

DEFAULT_THROUGHPUT_FRAMES = 2000


def as_codes(codes: NestedCode | Iterable[NestedCode]) -> list[NestedCode]:
    """One code or several, checked."""
    for code in (found := several(codes, "code")):
        if not isinstance(code, NestedCode):
            raise TypeError(f"a code is a NestedCode such as lattice.nested('E8', q=4), not {code!r:.60}")
    return found


def ber(
    schemes: SchemeLike | Iterable[SchemeLike],
    codes: NestedCode | Iterable[NestedCode],
    channel: Fading | ArrayLike,
    snr_db: ArrayLike,
    *,
    limits: ArrayLike | None = None,
    power: str = "optimal",
    k: ArrayLike | None = None,
    t: ArrayLike | None = None,
    design: str | None = None,
    max_errors: int | None = None,
    max_frames: int | None = None,
    max_seconds: float | None = None,
    **options: Unpack[RunOptions],
) -> list[Row]:
    """Frame and bit error rates on the relay channel: one row for each scheme, code and SNR.

    ``channel`` is a ``Gains``, a ``Fading``, or a table of shape ``(rows, 5)`` from which each frame draws
    a row. ``limits``, ``power``, ``k`` and ``t`` are as in ``relay.optimize``. On fixed gains, what they
    leave free is chosen for the least predicted error rate, or with ``design="rate"`` for the largest
    analytic rate. ``docs/api.md`` has the rest.

    >>> import lattice
    >>> code = lattice.nested("E8", q=4)
    >>> (row,) = ber("cof", code, [1, 1, 1, 2, 1.5], 40, max_frames=100, workers=1, progress=False)
    >>> row["frames"], row["frame_errors"], round(row["fer_high"], 3)
    (100, 0, 0.036)
    """
    check_options(options)
    snrs, channels, operation = (
        decibels(snr_db, "the SNR"),
        as_model(channel),
        as_operation(0, limits, power, k, t),
    )
    stops = {code: error_limits(code.fine, max_errors, max_frames, max_seconds) for code in as_codes(codes)}
    design = design_for(channels, design)
    curves = [
        BerCurve(scheme, code, channels, operation, design)
        for scheme in as_schemes(schemes)
        for code in stops
    ]
    return conduct([(curve.at(snr), stops[curve.code]) for curve in curves for snr in snrs], options)


def awgn(
    lattices: str | Lattice | Iterable[str | Lattice],
    vnr_db: ArrayLike,
    *,
    max_errors: int | None = None,
    max_frames: int | None = None,
    max_seconds: float | None = None,
    **options: Unpack[RunOptions],
) -> list[Row]:
    """Frame and symbol error rates on the Gaussian channel: one row for each lattice and VNR.

    Random lattice points are sent, with no shaping. A symbol is one of a point's integer coordinates.
    """
    check_options(options)
    vnrs, plan = decibels(vnr_db, "the VNR"), []
    for fine in map(as_lattice, several(lattices, "lattice")):
        stop, curve = error_limits(fine, max_errors, max_frames, max_seconds), AwgnCurve(fine)
        plan += [(curve.at(vnr), stop) for vnr in vnrs]
    return conduct(plan, options)


def throughput(
    schemes: SchemeLike | Iterable[SchemeLike],
    lattices: str | Lattice | Iterable[str | Lattice],
    channel: Fading | ArrayLike,
    snr_db: ArrayLike,
    *,
    q: float | None = None,
    shaping: str | Lattice | None = None,
    limits: ArrayLike | None = None,
    power: str = "optimal",
    k: ArrayLike | None = None,
    t: ArrayLike | None = None,
    design: str | None = None,
    max_errors: int | None = None,
    max_frames: int | None = None,
    max_seconds: float | None = None,
    **options: Unpack[RunOptions],
) -> list[Row]:
    """Bits delivered in correct frames, per channel use and user: one row for each scheme, lattice and SNR.

    The code is chosen for each channel from its gains, unless ``q`` fixes it. ``q`` and ``shaping`` are as
    in ``lattice.nested``, and the rest as in ``ber``.
    """
    check_options(options)
    snrs, channels, operation = (
        decibels(snr_db, "the SNR"),
        as_model(channel),
        as_operation(0, limits, power, k, t),
    )
    endless = max_frames is None and max_seconds is None
    stop = Limits(max_errors, DEFAULT_THROUGHPUT_FRAMES if endless else max_frames, max_seconds)
    fines = [as_lattice(fine) for fine in several(lattices, "lattice")]
    coarse = None if shaping is None else as_lattice(shaping)
    design = design_for(channels, design)
    curves = [
        ThroughputCurve(scheme, fine, q, coarse, channels, operation, design)
        for scheme in as_schemes(schemes)
        for fine in fines
    ]
    return conduct([(curve.at(snr), stop) for curve in curves for snr in snrs], options)
