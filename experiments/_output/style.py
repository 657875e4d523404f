"""One look for every figure: a paper's column width, with colours and markers that survive greyscale."""

import contextlib
import contextvars
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments._results.drafts import replacing

if TYPE_CHECKING:  # a run that draws nothing does not wait for Matplotlib
    from matplotlib.figure import Figure

# Okabe and Ito's palette for colour-blind readers, then Tol's. Grey and black are kept for overlays.
_COLOURS: tuple[str, ...] = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_COLOURS += ("#332288", "#999933", "#882255", "#117733", "#AA4499")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "p", "*", "d", (4, 1, 0), "h", (6, 1, 0))
GREY = "0.3"
#: The largest fraction of a figure's height that its legend may take.
LEGEND_SHARE = 0.3
#: Publishers refuse Type 3 fonts, which are Matplotlib's default.
TRUE_TYPE: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}
#: While a figure for a paper is drawn, the number of series that its axes had before.
_FIRST_IN_PAPER: contextvars.ContextVar[int | None] = contextvars.ContextVar("first", default=None)
_DRAWING = threading.RLock()


def new_figure(rows: int = 1, columns: int = 1) -> tuple["Figure", Any]:
    """A figure and its axes (one, or an array), made without pyplot so that it needs no screen."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(1 + 4.4 * columns, 0.6 + 3.4 * rows), layout="constrained")
    axes = figure.subplots(rows, columns)
    for panel in figure.axes:
        panel.grid(which="major", color="0.85", linewidth=0.6)
        panel.tick_params(which="both", direction="in", top=True, right=True)
        panel.set_axisbelow(True)
    return figure, axes


def series_style(index: int) -> dict[str, Any]:
    """Line options for the series with this number."""
    first = _FIRST_IN_PAPER.get()
    index += first or 0
    colour, marker = _COLOURS[index % len(_COLOURS)], _MARKERS[index % len(_MARKERS)]
    style = {"color": colour, "marker": marker, "markersize": 4, "linewidth": 1.3}
    return style if first is None else style | {"linewidth": 0.9}


def in_paper() -> bool:
    """Whether a figure for a paper is being drawn."""
    return _FIRST_IN_PAPER.get() is not None


@contextlib.contextmanager
def paper_series(first: int) -> Iterator[None]:
    """Within this context, series have the thinner lines of a paper and are numbered from ``first``."""
    token = _FIRST_IN_PAPER.set(first)
    try:
        yield
    finally:
        _FIRST_IN_PAPER.reset(token)


@contextlib.contextmanager
def drawing() -> Iterator[None]:
    """Apply our Matplotlib settings while a figure is made or saved. They are global, so a lock is held."""
    import matplotlib

    # LaTeX would choke on users' names.
    with _DRAWING, matplotlib.rc_context(TRUE_TYPE | {"text.usetex": False}):
        yield


def save_figure(figure: "Figure", path: Path, cropped: bool = True) -> None:
    """Write the figure in the format that the file's suffix names, cropped or at its own size."""
    options: dict[str, Any] = {"dpi": 150, "bbox_inches": "tight", "pad_inches": 0.05} if cropped else {}
    with drawing(), replacing(path) as draft:
        try:
            figure.savefig(draft, format=path.suffix[1:], **options)
        except AttributeError as error:
            # On a full disk, Matplotlib's PDF writer fails again while it cleans up, which hides the cause.
            raise error.__context__ if isinstance(error.__context__, OSError) else error from None
