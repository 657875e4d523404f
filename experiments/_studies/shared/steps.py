"""The counts of a scheme's steps, in rows and tables."""

import itertools
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from experiments._output.cells import Columns, plain
from experiments._results.record import Counts, Rows

#: The steps of our own schemes, with their titles in a table.
USUAL_STEPS = {
    "relay_errors": "relay",
    "direct_errors": "direct",
    "forward_errors": "forward",
    "link_errors": "link",
    "overloads": "overload",
    "unwrap_errors": "unwrap",
    "equation_errors": "equation",
}
#: Further column names that a step may not take, even if they are not among a point's labels.
_OTHER_COLUMNS = (
    *("kind", "seeds", "curve", "stop", "receiver_bound", "threshold_db", "design", "sweep"),
    *("fer_predicted", "fer_sphere", "sampling", "uneven"),
    *("beta", "phase", "k", "t", "beta_a", "beta_b", "beta_r", "k_a", "k_b", "t_a", "t_b"),
)


def is_step(name: str, others: Collection[str]) -> bool:
    """Whether a stored count belongs to a step. Counts that audit a user's scheme begin with ``_``."""
    return name not in others and not name.startswith("_")


def step_counts(scheme: str, steps: Mapping[str, NDArray[Any]], taken: Collection[str]) -> Counts:
    """Each step's sum over the frames. A step that would overwrite a column, or its interval, is refused."""
    for name in steps:
        if not isinstance(name, str) or not name[:1].isidentifier() or not name.isprintable():
            raise ValueError(f"the scheme {scheme} has a step {name!r}; begin its name with a letter")
        if (
            name in taken
            or name in _OTHER_COLUMNS
            or name.removesuffix("_low").removesuffix("_high") in taken
        ):
            raise ValueError(f"the scheme {scheme} has a step {name!r}, which is a column already; rename it")
    return {
        name: int(np.count_nonzero(step) if step.dtype == bool else step.sum())
        for name, step in steps.items()
    }


def step_columns(rows: Rows, after: str) -> Columns:
    """A column for each step. In a row, the steps stand between the column ``after`` and ``unconverged``."""
    steps = dict.fromkeys(USUAL_STEPS)
    for row in rows:
        names = list(row)[list(row).index(after) + 1 :]
        steps |= dict.fromkeys(itertools.takewhile(lambda name: name != "unconverged", names))
    titles = {name: title for name, title in USUAL_STEPS.items() if title not in steps}
    return {titles.get(name, name): plain(name) for name in steps}
