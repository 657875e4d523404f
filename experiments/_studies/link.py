"""Error rates of a nested code between one sender and one receiver, on the Gaussian channel."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from experiments._engine.point import Point
from experiments._engine.run import RunOptions, check_options
from experiments._engine.stream import Stream
from experiments._output import cells, panels
from experiments._output.curves import Curves
from experiments._output.view import Legend
from experiments._results.record import Counts, Row, Rows
from experiments._studies.ber import error_estimates
from experiments._studies.rare import points as rare
from experiments._studies.recording.calls import recorded
from experiments._studies.shared.run_study import as_codes, decibels, run_study
from experiments._studies.shared.sampling import batch_frames, count, error_counts, new_record
from experiments._studies.shared.study import Study, quantizer_remarks
from lattice import NestedCode
from lattice._internal import codebook_of
from relay._internal import Simulation, single_link

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AXES = ("ebn0_db", "snr_db")


@dataclasses.dataclass(frozen=True)
class _Sampler:
    simulation: Simulation

    def __call__(self, key: tuple[Any, ...], frames: int, links: None, /) -> Counts:
        rng = Stream(*key)
        errors = self.simulation.run(frames, None, (rng, rng))
        return error_counts("bit", errors.bits, self.simulation.items) | {
            "unconverged": count(errors.unconverged)
        }


def _pam_wrong_bits(bits: int, margin: float) -> float:
    """Return the mean number of wrong bits in a Gray-labelled PAM symbol.

    ``margin`` is half the distance between neighbouring levels, in standard deviations of the noise.
    """
    levels, total = 2**bits, 0.0
    for place in range(bits):
        # How often this bit flips, less how often it flips back, at a threshold 2i + 1 margins away.
        i = np.arange(levels - (levels >> place + 1))
        runs = i * 2**place / levels
        flips = (-1) ** np.floor(runs) * (2**place - np.floor(runs + 0.5))
        total += 2 / levels * float(flips @ special.ndtr(-(2 * i + 1) * margin))
    return total


def _uncoded_pam(bits_per_dim: float, dim: int, snr: float) -> Row:
    """Return the exact error rates of uncoded PAM.

    A fractional number of bits is reached by mixing two constellation sizes with the same spacing.
    """
    fewer, rest = divmod(round(bits_per_dim, 12), 1)
    shares = {bits: share for bits, share in ((int(fewer), 1 - rest), (int(fewer) + 1, rest)) if share}
    power = sum(share * (4**bits - 1) / 3 for bits, share in shares.items())  # of the levels ±1, ±3...
    margin = math.sqrt(snr / power)
    tail = float(special.ndtr(-margin))
    log_right = sum(share * math.log1p(-2 * (1 - 2**-bits) * tail) for bits, share in shares.items())
    wrong_a_symbol = sum(share * _pam_wrong_bits(bits, margin) for bits, share in shares.items())
    return {"pam_fer": abs(math.expm1(dim * log_right)), "pam_ber": wrong_a_symbol / bits_per_dim}


def _point(code: NestedCode, axis: str, level_db: float, sampling: str) -> Point:
    """The point at this Eb/N0 or SNR. Its settings hold the SNR, whichever was given."""
    bits_per_dim = code.bits_per_dim
    offset_db = 10 * math.log10(2 * bits_per_dim)  # SNR over Eb/N0, as N = N0 / 2
    snr_db = level_db if axis == "snr_db" else round(level_db + offset_db, 9) + 0.0
    simulation, shannon_db = single_link(code, snr_db), 10 * math.log10(4**bits_per_dim - 1)
    labels = {
        "lattice": code.fine.name,
        "snr_db": snr_db,
        "ebn0_db": round(snr_db - offset_db, 9) + 0.0,
        "bits_per_dim": bits_per_dim,
        "code": code.name,
        "dim": code.dim,
        "exact": code.exact,
        "axis": axis,
        "shannon_snr_db": shannon_db,
        "shannon_ebn0_db": shannon_db - offset_db,
        **_uncoded_pam(bits_per_dim, code.dim, simulation.scenario.snr),
    }
    record = new_record("link", {"code": codebook_of(code).identity, "snr_db": snr_db}, labels)
    first, largest = batch_frames((code.fine, code.coarse), varying=False)
    point = Point(record, _Sampler(simulation), (first, 2 * largest), title=f"{code.name} {level_db} dB")
    return point if sampling == "plain" else rare.by_importance(point, simulation, code.fine)


@recorded
def link(
    codes: NestedCode | Iterable[NestedCode],
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    sampling: str = "plain",
    precision: float | None = None,
    max_errors: int | None = None,
    max_frames: int | None = None,
    max_seconds: float | None = None,
    **options: Unpack[RunOptions],
) -> list[Row]:
    """Simulate frame and bit error rates between one sender and one receiver, on the Gaussian channel.

    Random messages are encoded with a dither and sent at the power P. The receiver scales by the MMSE factor.

    Args:
        codes: one nested code or a list, as ``lattice.nested`` builds them.
        ebn0_db: Eb/N0 in dB, as one value or a list. Eb/N0 = SNR / (2 bits_per_dim), where ``bits_per_dim``
            is twice ``code.rate``.
        snr_db: the SNR P/N in dB, as one value or a list. Give either ``ebn0_db`` or ``snr_db``. The one that
            you give is the axis of the figure.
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
        A row for each code and SNR, with ``fer``, ``ber`` and their 95% intervals. For comparison, it also
        holds the error rates of uncoded PAM (``pam_fer``, ``pam_ber``) and the Shannon limit
        (``shannon_ebn0_db``, ``shannon_snr_db``).

    >>> import lattice
    >>> (row,) = link(lattice.nested("E8", q=4), ebn0_db=20, max_frames=100, workers=1, progress=False)
    >>> row["bits_per_dim"], round(row["snr_db"], 2), row["frame_errors"]
    (2.0, 26.02, 0)
    """
    check_options(options)
    if ebn0_db is not None and snr_db is None:
        axis, levels = "ebn0_db", decibels(ebn0_db, "Eb/N0")
    elif snr_db is not None and ebn0_db is None:
        axis, levels = "snr_db", decibels(snr_db, "the SNR")
    else:
        raise ValueError("give exactly one of ebn0_db and snr_db")
    plan = []
    for code in as_codes(codes):
        stop = rare.limits_for(code.fine, sampling, precision, max_errors, max_frames, max_seconds)
        plan += [(_point(code, axis, level, sampling), stop) for level in levels]
    return run_study(STUDY, plan, options)


_COLUMNS = {
    "Eb/N0": cells.plain("ebn0_db", ".2f"),
    "SNR": cells.plain("snr_db", ".2f"),
    **cells.FRAMES,
    "FER": cells.estimate("fer", ".2e"),
    "BER": cells.estimate("ber", ".2e"),
    "PAM FER": cells.plain("pam_fer", ".2e"),
    "PAM BER": cells.plain("pam_ber", ".2e"),
    **rare.COLUMNS,
    **cells.ENDING,
}


def _remarks(rows: Rows) -> list[str]:
    first = rows[0]
    limit = f"Shannon limit at Eb/N0 {first['shannon_ebn0_db']:.2f} dB (SNR {first['shannon_snr_db']:.2f} dB)"
    return [f"bits per dimension {first['bits_per_dim']:.4g}", limit, *quantizer_remarks(rows)]


def _shannon_limits(axes: Axes, curves: Curves) -> Legend:
    if curves.x not in _AXES:
        return {}
    return panels.thresholds(axes, curves, f"shannon_{curves.x}", "Shannon limit")


def _panel(axes: Axes, curves: Curves, name: str, title: str) -> Legend:
    legend = panels.error_rate(axes, curves, name, title)
    legend |= panels.reference(axes, curves, f"pam_{name}", "uncoded PAM", panels.DOTTED)
    return legend | _shannon_limits(axes, curves)


class _LinkStudy(Study):
    def curves(self, rows: Rows, x: str | None = None) -> Curves:
        """Group the rows into curves. Eb/N0 and the SNR vary together, so neither splits a curve."""
        return Curves(rows, x or rows[0]["axis"], self.traits)


STUDY = _LinkStudy(
    kind="link",
    function=link,
    estimates=error_estimates,
    parameters=lambda rows: _AXES,
    traits=("code", "sampling"),
    columns=lambda rows: _COLUMNS,
    remarks=_remarks,
    notes=rare.notes,
    panels=lambda rows: {
        "fer": lambda axes, curves: _panel(axes, curves, "fer", "Frame error rate"),
        "ber": lambda axes, curves: _panel(axes, curves, "ber", "Bit error rate"),
    },
    units="Eb/N0 and the SNR, P/N, are in dB. PAM is uncoded, at the code's rate and frame length.",
)
