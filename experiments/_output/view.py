"""How a study's rows are shown as tables and figures."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from experiments._output.cells import Columns
from experiments._output.curves import Curves
from experiments._results.record import Rows

if TYPE_CHECKING:  # a run that draws nothing does not wait for Matplotlib
    from matplotlib.axes import Axes

#: Maps each label of a legend to its symbol: a Matplotlib artist, or the options of a line.
Legend = dict[str, Any]
#: Draws curves on the axes that it is given, and touches nothing else.
Panel = Callable[["Axes", Curves], Legend]


def _nothing(rows: Rows) -> list[str]:
    return []


@dataclasses.dataclass(frozen=True, kw_only=True)
class View:
    """The table and the figure of one kind of row.

    Attributes:
        parameters: gives the columns that may differ between rows with the same ``curve``. The first is
            the default x axis. When one of them is the axis, the others split the rows into curves.
        traits: the columns whose text names a curve.
        columns: gives the table of a curve's rows.
        panels: gives the panels of the figure, each under the name of the column that it draws.
        remarks: gives the remarks printed above a curve's table.
        units: a sentence below the tables.
        notes: gives further lines below the tables.
        cautions: gives lines like ``notes``, which a run also raises as warnings.
    """

    parameters: Callable[[Rows], Sequence[str]] = lambda rows: ("snr_db",)
    traits: Sequence[str] = ("scheme", "code", "channel", "options")
    columns: Callable[[Rows], Columns]
    panels: Callable[[Rows], Mapping[str, Panel]]
    remarks: Callable[[Rows], list[str]] = _nothing
    units: str = "SNR, VNR and gaps are in dB; rates are in bits per real channel use."
    notes: Callable[[Rows], list[str]] = _nothing
    cautions: Callable[[Rows], list[str]] = _nothing

    def curves(self, rows: Rows, x: str | None = None) -> Curves:
        """The rows as curves against the column ``x``, or else against the usual one."""
        parameters = self.parameters(rows)
        x = x or parameters[0]
        return Curves(rows, x, self.traits, [name for name in parameters if name != x])
