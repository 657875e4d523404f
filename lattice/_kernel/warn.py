"""Warnings that point at the user's own line."""

import inspect
import warnings

_NOT_THE_USER = ("lattice", "channel", "relay", "experiments", "functools")


def warn_user(message: str) -> None:
    """A ``UserWarning`` at the line that called into latticesim, however deep this call is."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_USER:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)
