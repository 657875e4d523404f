"""Writing the files of a result, so that a failure in one file does not stop the others."""

import functools
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from experiments._output.style import drawing, save_figure
from lattice._kernel.warn import warn_user

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Writes one file.
Writer = Callable[[], None]


def figure_writers(make: Callable[[], "Figure"], stem: Path) -> list[Writer]:
    """Return writers for the figure as PNG and PDF. A figure that cannot be drawn causes only a warning."""
    made, failed = functools.cache(make), False

    def write(suffix: str) -> None:
        nonlocal failed
        try:
            with drawing():
                if not failed:
                    save_figure(made(), stem.with_name(stem.name + suffix))
        except OSError:
            raise
        except Exception as error:
            failed = True
            warn_user(f"the figure {stem} could not be drawn ({type(error).__name__}: {error})")

    return [functools.partial(write, suffix) for suffix in (".png", ".pdf")]


def write_all(writers: Iterable[Writer]) -> None:
    """Write every file that can be written; then raise an ``OSError`` that names the others."""
    errors = []
    for write in writers:
        try:
            write()
        except OSError as error:
            errors.append(error)
    if errors:
        cause = errors[0].strerror or str(errors[0])
        if isinstance(errors[0], PermissionError):  # Windows keeps a file that a spreadsheet shows
            cause += "; if it is open in another program, close it and repeat the command"
        raise OSError(errors[0].errno, cause, ", ".join(str(error.filename) for error in errors))
