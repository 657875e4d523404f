"""The steps that all studies share: checking the arguments, running the points and writing the results."""

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from experiments._engine.point import Point
from experiments._engine.run import RunOptions, open_run
from experiments._output.rows import RowList
from experiments._output.saving import figure_writers, write_all
from experiments._output.tables import as_json, write_csv, write_text
from experiments._results.record import Record, Row, Rows
from experiments._results.tally import Limits
from experiments._studies.shared.study import Study
from lattice import Lattice, NestedCode
from lattice._internal import backend_of
from lattice._kernel.checks import as_reals
from lattice._kernel.warn import warn_user

_S = TypeVar("_S")
_T = TypeVar("_T")

MAX_VALUES = 1000
DEFAULT_ERRORS = 200
_DEFAULT_COORDINATES = 10**8
_DEFAULT_COORDINATES_INEXACT = 10**7


def several(items: object, what: str) -> list[Any]:
    """Turn one item or an iterable of items into a list without repeats. ``what`` names an item in errors."""
    if isinstance(items, Mapping):
        if any(isinstance(value, Lattice | NestedCode) for value in items.values()):
            raise TypeError(
                f"give a list of {what}s, not a dict, whose keys would be read; pass its values()"
            )
        warn_user(f"the keys of this dict are read as the {what}s, and its values are ignored; give a list")
    is_one = isinstance(items, str | bytes | Lattice) or not isinstance(items, Iterable)
    many: Any = [items] if is_one else items
    # A lattice or code is a repeat only if it is the same object, whatever its class takes for equal.
    unique = {item if isinstance(item, str | float | Path) else (id(item),): item for item in many}
    if not unique:
        raise ValueError(f"give at least one {what}")
    return list(unique.values())


def as_codes(codes: NestedCode | Iterable[NestedCode]) -> list[NestedCode]:
    """Turn one code or several into a list, and check that each is a ``NestedCode``."""
    for code in (found := several(codes, "code")):
        if not isinstance(code, NestedCode):
            raise TypeError(f"a code is a NestedCode such as lattice.nested('E8', q=4), not {code!r:.60}")
    return found


def decibels(values: ArrayLike, what: str) -> list[float]:
    """Values in dB, rounded so that 0.1 + 0.2 names the same stored point as 0.3."""
    array = as_reals(values, what)
    if array.ndim > 1 or not 1 <= array.size <= MAX_VALUES:
        raise ValueError(
            f"{what} is one value in dB or a list of up to {MAX_VALUES}, not of shape {array.shape}"
        )
    return several([round(value, 9) + 0.0 for value in np.ravel(array).tolist()], what)


def error_limits(fine: Lattice, errors: int | None, frames: int | None, seconds: float | None) -> Limits:
    """The user's limits. If neither frames nor seconds are limited, defaults make sure that a point ends."""
    if frames is None and seconds is None:
        coordinates = _DEFAULT_COORDINATES if backend_of(fine).finds_nearest else _DEFAULT_COORDINATES_INEXACT
        frames = max(1, coordinates // fine.dim)
        errors = DEFAULT_ERRORS if errors is None else errors
    return Limits(errors, frames, seconds)


def write_outputs(study: Study, rows: Rows, stem: Path, drawn: Rows | None = None, ending: str = "") -> None:
    """Write the rows as CSV and JSON, and a figure of ``drawn`` (by default the rows) as PNG and PDF.

    ``ending`` is added to the names of the two tables.
    """
    from experiments._output.figures import compose

    stem = Path(os.path.expanduser(stem))
    write_all(
        [
            lambda: write_csv(stem.with_name(f"{stem.name}{ending}.csv"), rows),
            lambda: write_text(stem.with_name(f"{stem.name}{ending}.json"), as_json(rows)),
            *figure_writers(lambda: compose(study, drawn or rows), stem),
        ]
    )


@contextlib.contextmanager
def writing_outputs(study: Study, rows: Callable[[], list[Row]], options: RunOptions) -> Iterator[None]:
    """Write the rows when the block ends, even if the run is interrupted or fails.

    An exception that ends the block gets the rows so far as its attribute ``rows``.
    """

    def write() -> None:
        if (out := options.get("out")) is not None and (found := rows()):
            write_outputs(study, found, Path(out) / study.kind)

    try:
        try:
            yield
        except (KeyboardInterrupt, Exception):
            with contextlib.suppress(Exception):  # the first error is the one to report
                write()
            raise
        write()
    except (KeyboardInterrupt, Exception) as error:
        vars(error)["rows"] = rows()
        raise


def warn_of_repeats(records: Iterable[Record]) -> None:
    """Warn if two of the user's lattices or codes give the same stored point."""
    names: dict[str, str] = {}
    repeats = []
    for record in records:
        name = record.labels.get("code") or record.labels.get("lattice", "")
        if record.name in names:
            repeats.append((names[record.name], name))
        names.setdefault(record.name, name)
    for first, second in dict.fromkeys(repeats):
        warn_user(
            f"{first} and {second} have the same points and quantizer, as far as can be told, so they share "
            "the results of the first; if they are classes of your own that differ, name them differently"
        )


def for_each_scheme(
    schemes: Sequence[_S],
    name: Callable[[_S], str],
    make: Callable[[_S], list[_T]],
    refusal: type[ValueError] = ValueError,
) -> list[_T]:
    """Call ``make`` for each scheme, and join the lists that it returns.

    A scheme for which ``make`` raises ``refusal`` is left out with a warning. If that happens to every
    scheme, the first error is raised.
    """
    made: list[_T] = []
    refusals = []
    for scheme in schemes:
        try:
            made += make(scheme)
        except refusal as error:
            refusals.append((name(scheme), error))
    if len(refusals) == len(schemes):
        raise refusals[0][1]
    for refused, reason in refusals:
        warn_user(f"{refused} is left out: {reason}")
    return made


def run_study(study: Study, plan: Sequence[tuple[Point, Limits]], options: RunOptions) -> list[Row]:
    """Simulate each point until it reaches its limits, and return a row for each point."""
    warn_of_repeats(point.record for point, _ in plan)
    with open_run(options, len(plan)) as run:

        def rows() -> list[Row]:
            return study.completed([study.row_after(outcome) for outcome in run.outcomes.values()])

        with writing_outputs(study, rows, options):
            for point, limits in plan:
                if point.record.name not in run.outcomes:
                    run.measure(point, limits)
    for caution in study.cautions(found := rows()):
        warn_user(caution)
    return RowList(found)
