"""The ``latticesim`` command: exit statuses, signals and the one line of an error or a warning."""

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
    """Python drops an interrupt that lands in a finalizer or in a callback of the compiler."""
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
def _blaming_signals() -> Iterator[None]:
    """An interrupt inside an import or the compiler comes out as some other error."""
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
    """Say what stopped the command, and give its exit status. Only bad input fits in one line."""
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
        with _blaming_signals(), warnings.catch_warnings():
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
    """The entry point: ``run``, in a process set up for it."""
    for name in THREAD_LIMITS:  # the workers need the cores
        os.environ.setdefault(name, "1")
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):  # the last is Ctrl-Break on Windows
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), _stop)
    sys.unraisablehook = _stop_again
    return run(sys.argv[1:])
