"""The record that describes a study."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

from experiments._engine.run import Outcome
from experiments._output.view import View
from experiments._results.record import Counts, Record, Row, Rows, curve_name
from experiments._studies.shared.sweeps import along


def quantizer_remarks(rows: Rows) -> list[str]:
    """Whether a curve's quantizers are exact, for its heading."""
    if "exact" not in rows[0]:
        return []
    return ["exact quantizers" if rows[0]["exact"] else "quantizer not known to be exact"]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Study(View):
    """One kind of result: how it is made, what its counts say, and how it looks.

    Attributes:
        kind: the name of its rows, its stored points and its files.
        function: the public function, which builds the points with their sampler and runs them.
        estimates: gives the columns that follow from a point's counts, using only what is stored.
            It is None if the study stores no points of its own kind.
        curve: gives the column ``curve`` from a point's kind and settings.
        completed: gives the rows with any columns that depend on which other rows stand beside them.
    """

    kind: str
    function: Callable[..., list[Row]]
    estimates: Callable[[Record, Counts], Row] | None
    curve: Callable[[str, dict[str, Any]], str] = curve_name
    completed: Callable[[list[Row]], list[Row]] = list

    def row(self, record: Record, counts: Counts, seeds: Sequence[int]) -> Row:
        """Build a point's row from its labels and the estimates that its counts give."""
        if self.estimates is None:
            raise ValueError(
                f"stored points of the kind {self.kind!r} come from a newer latticesim; upgrade it"
            )
        row = {"kind": record.kind} | record.labels | self.estimates(record, counts)
        return row | {"seeds": " ".join(map(str, seeds)), "curve": self.curve(record.kind, record.settings)}

    def row_after(self, outcome: Outcome) -> Row:
        """Build the row of a point that this run has simulated, including the column ``stop``."""
        row = self.row(outcome.record, outcome.counts, [outcome.seed]) | {"stop": outcome.stop}
        return along(row, outcome.record, outcome.record.labels.get("sweep"))
