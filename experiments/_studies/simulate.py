"""Any experiment of the user's, written as a function that simulates a batch of frames."""

import copy
import dataclasses
import functools
import inspect
import math
from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from experiments._engine.point import Point
from experiments._engine.run import RunOptions, check_options
from experiments._engine.shipping import registered
from experiments._output import cells, panels
from experiments._output.curves import Curves, as_text, is_number
from experiments._output.view import Legend, Panel
from experiments._results import estimates, intervals
from experiments._results.record import Counts, Record, Row, Rows, digest
from experiments._results.tally import Limits
from experiments._studies.recording.calls import recorded
from experiments._studies.shared.conduct import DEFAULT_ERRORS, conduct
from experiments._studies.shared.grid import combinations, spelled
from experiments._studies.shared.sampling import new_record
from experiments._studies.shared.study import Study
from lattice._kernel.arrays import as_integer, as_real
from lattice._kernel.fingerprint import fingerprint

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Trial = Callable[..., Mapping[str, ArrayLike]]

_DEFAULT_FRAMES = 1_000_000
_FIRST_BATCH = 64
_MOST_PANELS = 3
_MARK_LINES = ("--", ":", "-.")
_SQUARES = ".squares"  # no name of the user's has a dot
_RATE_ENDINGS = ("_rate", "_rate_low", "_rate_high")
_OWN_COLUMNS = (
    *("kind", "trial", "parameters", "marks", "seeds", "curve", "stop"),
    *("frames", "frame_errors", "fer", "fer_low", "fer_high"),
)


def _check_names(trial: str, names: Collection[Any], parameters: Collection[str]) -> None:
    if "frame_errors" not in names:
        raise ValueError(f"{trial} must return 'frame_errors', which says for each frame whether it failed")
    taken = {*_OWN_COLUMNS, *parameters}
    for name in (name for name in names if name != "frame_errors"):
        if not isinstance(name, str) or not name.isidentifier():
            raise ValueError(f"{trial} returned the name {name!r}; name a count with letters, digits and _")
        columns = {name, *(name + ending for ending in _RATE_ENDINGS)}
        if clash := columns & taken:
            raise ValueError(f"{trial} returned {name!r}, but {min(clash)!r} is a column already; rename it")
        taken |= columns


def _sums(trial: str, name: str, values: ArrayLike, frames: int) -> Counts:
    """The sum of a count over the frames, and the sum of its squares."""
    subject = f"{name!r} from {trial}"
    if np.ma.is_masked(values):
        raise ValueError(f"{subject} has masked entries; give a count for every frame")
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{subject} is ragged; it must have one entry for each frame") from None
    if array.shape != (frames,):
        raise ValueError(f"{subject} must have shape ({frames},), an entry for each frame, not {array.shape}")
    if array.dtype.kind not in "biu":
        raise TypeError(
            f"{subject} must be booleans or integers, not {array.dtype}; a count is never rounded"
        )
    if array.min() < 0:
        raise ValueError(f"{subject} has the negative count {array.min()}")
    if name == "frame_errors" and array.max() > 1:
        raise ValueError(f"{subject} must be 0 or 1 for each frame, not {array.max()}; compare it with 0")
    distinct, times = np.unique(array, return_counts=True)
    pairs = list(zip(map(int, distinct), times.tolist(), strict=True))  # Python's integers cannot overflow
    return {
        name: sum(value * number for value, number in pairs),
        name + _SQUARES: sum(value * value * number for value, number in pairs),
    }


@dataclasses.dataclass(frozen=True)
class _Sampler:
    trial: Trial
    name: str
    parameters: dict[str, Any]

    def __call__(self, key: tuple[Any, ...], frames: int, gains: None, /) -> Counts:
        seed, stream, batch = key
        rng = np.random.Generator(
            np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(batch, int(stream, 16))))
        )
        returned = self.trial(rng, frames, **copy.deepcopy(self.parameters))
        if not isinstance(returned, Mapping):
            raise TypeError(f"{self.name} must return a dict of arrays, not {type(returned).__name__}")
        _check_names(self.name, returned.keys(), self.parameters)
        counts: Counts = {}
        for name, values in returned.items():
            counts |= _sums(self.name, name, values, frames)
        return counts


def _name_of(trial: Trial) -> str:
    if isinstance(trial, functools.partial):
        return _name_of(trial.func)
    return str(getattr(trial, "__name__", type(trial).__name__))


def _check_trial(trial: Trial, parameters: Collection[str]) -> None:
    if not callable(trial):
        raise TypeError(f"the trial is a function trial(rng, frames, ...), not {type(trial).__name__}")
    if clash := set(parameters) & set(_OWN_COLUMNS):
        raise ValueError(f"the parameter {min(clash)!r} has the name of a column; rename it")
    try:
        inspect.signature(trial, follow_wrapped=False).bind(None, 0, **dict.fromkeys(parameters))
    except TypeError as error:
        call = ", ".join(["rng", "frames", *(f"{name}=..." for name in parameters)])
        raise TypeError(f"the trial cannot be called as {_name_of(trial)}({call}): {error}") from None
    except ValueError:  # compiled code may have no signature
        pass


def _checked_marks(marks: Mapping[str, tuple[str, float]], parameters: Collection[str]) -> dict[str, Any]:
    try:
        places = {str(text): (name, value) for text, (name, value) in marks.items()}
    except (AttributeError, TypeError, ValueError):
        raise TypeError("marks is a dict such as {'capacity': ('snr_db', 11.8)}") from None
    for text, (name, _) in places.items():
        if name not in list(parameters):
            raise ValueError(f"the mark {text!r} is on {name!r}, which is no parameter of the grid")
    return {
        text: [name, as_real(value, f"the mark {text!r}", -math.inf, math.inf)]
        for text, (name, value) in places.items()
    }


@recorded
def simulate(
    trial: Trial,
    grid: Mapping[str, Any],
    *,
    max_errors: int | None = None,
    max_frames: int | None = None,
    max_seconds: float | None = None,
    batch_frames: int = 4096,
    marks: Mapping[str, tuple[str, float]] | None = None,
    **options: Unpack[RunOptions],
) -> list[Row]:
    """Run an experiment of your own, with the seeds, limits, storage, workers and figure of any study.

    Args:
        trial: ``trial(rng, frames, **parameters)`` simulates independent frames, drawing only from ``rng``,
            a ``numpy.random.Generator``. It returns a dict of boolean or integer arrays of shape
            ``(frames,)``: ``frame_errors``, and any other counts.
        grid: the values of each parameter, which are JSON data. Each combination is a point.
        max_errors, max_frames, max_seconds: a point stops at the first one reached. With neither of the
            last two, it stops at 200 errors or a million frames.
        batch_frames: the most frames in one call of ``trial``. The counts depend on it.
        marks: vertical lines for the figure, as ``{label: (parameter, value)}``.
        options: ``seed``, ``workers``, ``executor``, ``cluster``, ``out`` and ``progress``, as in ``ber``.

    Returns:
        A row for each point: its parameters, ``frames``, ``frame_errors`` and ``fer``; and for each other
        count ``x``, its sum ``x`` and its mean a frame ``x_rate``. ``_low`` and ``_high`` end the names of
        the 95% intervals.

    >>> def bpsk(rng, frames, snr_db):
    ...     return {"frame_errors": rng.standard_normal(frames) > 10 ** (snr_db / 20)}
    >>> (row,) = simulate(bpsk, {"snr_db": [0]}, max_frames=10_000, workers=1, progress=False)
    >>> row["fer_low"] < 0.1587 < row["fer_high"]  # Q(1)
    True
    """
    check_options(options)
    points = combinations(grid)
    _check_trial(trial, grid.keys())
    if max_frames is None and max_seconds is None:
        max_errors, max_frames = DEFAULT_ERRORS if max_errors is None else max_errors, _DEFAULT_FRAMES
    limits = Limits(max_errors, max_frames, max_seconds)
    largest = as_integer(batch_frames, "batch_frames", 1, 10**9)
    code = fingerprint((trial, registered()))  # a trial may reach any registered class by its name
    name, settings = _name_of(trial), {"trial": code, "batch_frames": largest}
    shared: Row = {"parameters": " ".join(grid)}
    if marks is not None:
        shared["marks"] = _checked_marks(marks, grid.keys())

    def point(parameters: dict[str, Any]) -> Point:
        labels = {"trial": name} | parameters | shared
        return Point(
            new_record("simulate", settings | {"parameters": spelled(parameters)}, labels),
            _Sampler(trial, name, parameters),
            (min(_FIRST_BATCH, largest), largest),
            title=" ".join([name, *(f"{key}={as_text(value)}" for key, value in parameters.items())]),
            compared="trial",
            same_names=True,
        )

    return conduct(STUDY, [(point(parameters), limits) for parameters in points], options)


def _estimates(record: Record, counts: Counts) -> Row:
    row, frames = estimates.frame_errors(counts), counts["frames"]
    for name, total in counts.items():
        if name + _SQUARES in counts and name != "frame_errors":
            squares = counts[name + _SQUARES]
            if total == squares:  # no frame counted more than 1
                rate = intervals.proportion(total, frames)
            else:
                rate = intervals.cautious_mean(total, squares, frames, unit=1, largest=1)
            row |= {name: total} | estimates.with_interval(f"{name}_rate", rate)
    return row


def _parameters(rows: Rows) -> list[str]:
    """The axis comes first: of the parameters that vary, numbers, then those in dB, then the most varied."""

    def merit(name: str) -> tuple[bool, bool, bool, int]:
        values = [row.get(name) for row in rows]
        distinct = len(set(map(as_text, values)))
        return distinct > 1, all(map(is_number, values)), name.endswith("_db"), distinct

    names = list(dict.fromkeys(name for row in rows for name in row["parameters"].split()))
    axis = max(names, key=merit, default="trial")
    return [axis, *(name for name in names if name != axis)]


def _count_names(rows: Rows) -> list[str]:
    names = (
        name
        for row in rows
        for name in row
        if f"{name}_rate_low" in row and name not in row["parameters"].split()
    )
    return list(dict.fromkeys(names))


def _columns(rows: Rows) -> cells.Columns:
    axis = _parameters(rows)[0]
    columns: cells.Columns = {axis: lambda row: as_text(row[axis]) if axis in row else None}
    columns |= {name: cells.plain(name) for name in ("frames", "frame_errors")}
    columns["fer"] = cells.estimate("fer", ".2e")
    for name in _count_names(rows):
        columns |= {name: cells.plain(name), f"{name}_rate": cells.estimate(f"{name}_rate", ".2e")}
    return columns | {"stop": cells.plain("stop")}


def _panel(name: str, title: str, axes: "Axes", curves: Curves) -> Legend:
    legend = panels.error_rate(axes, curves, name, title)
    marks = dict.fromkeys(
        (text, *place) for row in curves.rows for text, place in row.get("marks", {}).items()
    )
    styles: dict[str, dict[str, Any]] = {}
    for text, parameter, value in marks:
        if parameter == curves.x and not curves.categories:
            styles.setdefault(
                text, panels.DASHED | {"linestyle": _MARK_LINES[len(styles) % len(_MARK_LINES)]}
            )
            axes.axvline(value, color=panels.GREY, **styles[text])
    return legend | styles


def _panels(rows: Rows) -> dict[str, Panel]:
    titles = {"fer": "Frame error rate"}
    titles |= {f"{name}_rate": f"{name} per frame" for name in _count_names(rows)[: _MOST_PANELS - 1]}
    return {name: functools.partial(_panel, name, title) for name, title in titles.items()}


STUDY = Study(
    kind="simulate",
    function=simulate,
    estimates=_estimates,
    curve=lambda kind, settings: digest([kind, settings | {"parameters": None}])[:8],
    parameters=_parameters,
    traits=("trial",),
    columns=_columns,
    panels=_panels,
    units="A count's rate is its mean per frame.",
)
