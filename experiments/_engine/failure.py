"""Carrying an exception back from a worker, and telling whether it arose in the user's code."""

import contextlib
import dataclasses
import pickle
import traceback

from experiments._engine.pickling import pickled
from lattice._kernel.fingerprint import is_users_module

_MARK = "in_users_code"


def in_users_code(error: BaseException) -> bool:
    """Whether the exception, or its cause, passed through the user's code since it was raised."""
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    if vars(error).get(_MARK) or any(is_users_module(frame.f_globals.get("__name__")) for frame in frames):
        return True
    return error.__cause__ is not None and in_users_code(error.__cause__)


@dataclasses.dataclass(frozen=True)
class Failure:
    """An exception as plain data, which any executor can carry.

    Attributes:
        data: the pickled exception; empty if it cannot be pickled.
    """

    summary: str
    trace: str
    data: bytes
    users: bool

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        data = b""
        with contextlib.suppress(TypeError):
            data = pickled(error)
        summary = "".join(traceback.format_exception_only(error)).strip()
        return cls(summary, "".join(traceback.format_exception(error)), data, in_users_code(error))

    def exception(self) -> Exception:
        """Rebuild the exception, with the worker's traceback in a note.

        If it cannot be unpickled, return a ``RuntimeError`` with the same message.
        """
        error: Exception = RuntimeError(self.summary)
        with contextlib.suppress(Exception):
            if isinstance(original := pickle.loads(self.data), Exception):
                error = original
        vars(error)[_MARK] = self.users
        error.add_note(f"In a worker:\n{self.trace.rstrip()}")
        return error
