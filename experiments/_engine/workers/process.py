"""A worker process of the local pool: it runs the calls that arrive on its standard input."""

import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from typing import BinaryIO


def _listen(requests: BinaryIO, inbox: "queue.SimpleQueue[bytes]") -> None:
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os._exit(0)  # the pipe closes when the coordinator ends, even by SIGKILL


def serve() -> None:
    """Answer each ``(function, args, kwargs)`` with ``(result, exception)``."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # On Windows, loading OpenBLAS hangs while a thread waits on standard input (numpy/numpy#24290).
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)  # a stray print must not reach the pipe
    if sys.platform == "win32":  # unlike Ctrl-C, Ctrl-Break reaches every process group
        signal.signal(signal.SIGBREAK, signal.SIG_IGN)
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    reply: tuple[object, Exception | None]
    while True:
        try:
            function, args, kwargs = pickle.loads(inbox.get())
            reply = function(*args, **kwargs), None
        except Exception as error:
            error.add_note(f"In a worker:\n{traceback.format_exc()}")
            reply = None, error
        try:
            pickle.dump(pickle.dumps(reply), replies)
            replies.flush()
        except BrokenPipeError:
            os._exit(0)
