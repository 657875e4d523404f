"""Any experiment of the user's, written as a function that simulates a batch of frames."""

from __future__ import annotations

import copy
import dataclasses
import functools
import inspect
import math
from collections.abc import Callable, Collection, Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from experiments._engine.point import Point
from experiments._engine.run import RunOptions, check_options
from experiments._engine.shipping import registered
from experiments._output.curves import as_text
from experiments._results.record import Counts, Row, digest
from experiments._results.tally import Limits
from experiments._studies.recording.calls import recorded
from experiments._studies.shared.grid import canonical, combinations
from experiments._studies.shared.run_study import DEFAULT_ERRORS, run_study
from experiments._studies.shared.sampling import new_record
from experiments._studies.shared.study import Study
from experiments._studies.simulate.results import OWN_COLUMNS, batch_sums, estimates_of
from experiments._studies.simulate.view import columns_of, panels_of, parameters_of
from lattice._kernel.arrays import as_integer, as_real
from lattice._kernel.fingerprint import fingerprint

Trial = Callable[..., Mapping[str, ArrayLike]]

_DEFAULT_FRAMES = 1_000_000
_FIRST_BATCH = 64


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
        return batch_sums(self.name, returned, frames, self.parameters)


def _name_of(trial: Trial) -> str:
    if isinstance(trial, functools.partial):
        return _name_of(trial.func)
    return str(getattr(trial, "__name__", type(trial).__name__))


def _check_trial(trial: Trial, parameters: Collection[str]) -> None:
    if not callable(trial):
        raise TypeError(f"the trial is a function trial(rng, frames, ...), not {type(trial).__name__}")
    if clash := set(parameters) & set(OWN_COLUMNS):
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
    precision: float | None = None,
    batch_frames: int = 4096,
    marks: Mapping[str, tuple[str, float]] | None = None,
    **options: Unpack[RunOptions],
) -> list[Row]:
    """Run an experiment of your own, with the seeds, limits, storage, workers and figure of any study.

    Args:
        trial: ``trial(rng, frames, **parameters)`` simulates independent frames, drawing only from ``rng``, a
            ``numpy.random.Generator``. It returns a dict of arrays of shape ``(frames,)``. Booleans and
            integers are counts, such as the optional ``frame_errors``. Floats are real-valued results.
        grid: a dict with the values of each parameter, which must be JSON data. Each combination of values is
            one point.
        max_errors, max_frames, max_seconds: a point stops at this many frame errors, frames or seconds,
            whichever comes first. If neither frames nor seconds are limited, a point stops at 200 errors or a
            million frames. ``max_errors`` needs a trial that returns ``frame_errors``.
        precision: a point also stops once half the width of each 95% interval is at most this fraction of its
            mean, such as 0.01. This applies to ``fer`` and to every real-valued result, and replaces the
            default of 200 errors. A point with a mean of 0 runs until another limit stops it.
        batch_frames: the most frames in one call of ``trial``. The counts depend on it.
        marks: vertical lines for the figure, as ``{label: (parameter, value)}``.
        options: ``seed`` (0 by default) fixes the random numbers. ``workers``, ``executor`` or ``cluster``
            says where the batches run, which does not affect the counts. ``out`` is a folder in which the run
            is stored, resumed and drawn. ``progress=False`` hides the progress bar.

    Returns:
        A row for each point, with its parameters, ``frames``, ``frame_errors`` and ``fer``. Any other count
        ``x`` gives its sum ``x`` and its mean per frame ``x_rate``. A real-valued result ``x`` gives its mean
        ``x``. The ends of the 95% intervals have names that end in ``_low`` and ``_high``.

    >>> def bpsk(rng, frames, snr_db):
    ...     return {"frame_errors": rng.standard_normal(frames) > 10 ** (snr_db / 20)}
    >>> (row,) = simulate(bpsk, {"snr_db": [0]}, max_frames=10_000, workers=1, progress=False)
    >>> row["fer_low"] < 0.1587 < row["fer_high"]  # Q(1)
    True
    """
    check_options(options)
    points = combinations(grid)
    _check_trial(trial, grid.keys())
    needs_errors = max_errors is not None
    if max_frames is None and max_seconds is None:
        max_frames = _DEFAULT_FRAMES
        if max_errors is None and precision is None:
            max_errors = DEFAULT_ERRORS
    limits = Limits(max_errors, max_frames, max_seconds, precision, needs_errors)
    largest = as_integer(batch_frames, "batch_frames", 1, 10**9)
    code = fingerprint((trial, registered()))  # a trial may reach any registered class by its name
    name, settings = _name_of(trial), {"trial": code, "batch_frames": largest}
    shared: Row = {"parameters": " ".join(grid)}
    if marks is not None:
        shared["marks"] = _checked_marks(marks, grid.keys())

    def point(parameters: dict[str, Any]) -> Point:
        labels = {"trial": name} | parameters | shared
        return Point(
            new_record("simulate", settings | {"parameters": canonical(parameters)}, labels),
            _Sampler(trial, name, parameters),
            (min(_FIRST_BATCH, largest), largest),
            title=" ".join([name, *(f"{key}={as_text(value)}" for key, value in parameters.items())]),
            compared="trial",
            same_names=True,
        )

    return run_study(STUDY, [(point(parameters), limits) for parameters in points], options)


STUDY = Study(
    kind="simulate",
    function=simulate,
    estimates=estimates_of,
    curve=lambda kind, settings: digest([kind, settings | {"parameters": None}])[:8],
    parameters=parameters_of,
    traits=("trial",),
    columns=columns_of,
    panels=panels_of,
    units="A count's rate is its mean per frame; a real-valued result is shown as its mean.",
)
