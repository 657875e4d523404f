"""The ``latticesim`` command: its exit statuses, its handling of signals, and its one-line messages."""

import contextlib
import os
import signal
import sys
import threading
import traceback
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from typing import Any

from experiments._cli.user_files import import_files
from experiments._cli.words import parse
from experiments._engine.workers.local import THREAD_LIMITS

_BAD_INPUT = (ValueError, TypeError, OSError, BrokenExecutor, MemoryError)
_signals: list[int] = []


def _stop(number: int, frame: object) -> None:
    _signals.append(number)
    raise KeyboardInterrupt(number)


def _stop_again(failure: "sys.UnraisableHookArgs") -> None:
    """Raise an interrupt again if Python dropped it, as it does in a finalizer or a compiler's callback."""
    if isinstance(failure.exc_value, KeyboardInterrupt):
        threading.Timer(0.05, signal.raise_signal, failure.exc_value.args or [signal.SIGINT]).start()
    else:
        sys.__unraisablehook__(failure)


def _say(message: str) -> None:
    if sys.stderr:  # it is None under pythonw, and print would then take standard output
        print(f"latticesim: {' '.join(message.split())}", file=sys.stderr)


def _print(rows: Any, options: Namespace | None) -> None:
    if rows and options and sys.stdout:
        from experiments._cli.commands import render

        encoding = sys.stdout.encoding or "utf-8"
        try:
            print(render(rows, options).encode(encoding, "replace").decode(encoding), end="", flush=True)
        except BrokenPipeError:  # the reader, such as head, has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextlib.contextmanager
def _errors_after_signals_as_interrupts() -> Iterator[None]:
    """Treat an error after a signal as an interrupt. Imports and the compiler turn interrupts into errors."""
    try:
        yield
    except Exception as error:
        if not _signals or (hasattr(error, "rows") and isinstance(error, OSError | BrokenExecutor)):
            raise
        interrupt = KeyboardInterrupt(_signals[0])
        if hasattr(error, "rows"):
            vars(interrupt)["rows"] = error.rows
        raise interrupt from error


def _report(error: Exception) -> int:
    """Print the error and return the exit status. Bad input gets one line, and other errors a traceback."""
    from experiments._engine.failure import in_users_code

    if in_users_code(error) or not isinstance(error, _BAD_INPUT):
        if sys.stderr:
            traceback.print_exception(error)
        return 1
    if isinstance(error, OSError) and error.strerror:
        _say(f"{error.filename}: {error.strerror}" if error.filename else error.strerror)
    else:
        _say(str(error) or "out of memory")
    return 2


def run(arguments: Sequence[str]) -> int:
    """Run one command and return its exit status."""
    options = None
    try:
        with _errors_after_signals_as_interrupts(), warnings.catch_warnings():
            # A warning is one line, without Python's file name and source line.
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            options = parse(arguments)
            from experiments._cli.commands import COMMANDS
            from experiments._cli.recording import as_typed

            import_files(getattr(options, "imports", None) or [])
            with as_typed(arguments, options):
                _print(COMMANDS[options.command](options), options)
    except KeyboardInterrupt as interrupt:
        _print(getattr(interrupt, "rows", None), options)
        stored = hasattr(interrupt, "rows") and getattr(options, "out", None)
        _say("stopped; the same command resumes" if stored else "stopped")
        return 128 + int(interrupt.args[0] if interrupt.args else signal.SIGINT)
    except Exception as error:
        _print(getattr(error, "rows", None), options)
        return _report(error)
    return 0


def main() -> int:
    """Set up the process's threads and signals, and run the command. This is the entry point."""
    for name in THREAD_LIMITS:  # the workers need the cores
        os.environ.setdefault(name, "1")
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):  # the last is Ctrl-Break on Windows
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), _stop)
    sys.unraisablehook = _stop_again
    return run(sys.argv[1:])
