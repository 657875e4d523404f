"""The local pool of worker processes.

``ProcessPoolExecutor`` would run the user's script again in each worker, fail every call when one worker
dies, and leave its workers behind when the coordinator is killed. This pool does none of that.
"""

import contextlib
import numbers
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import Any

MAX_WORKERS = 1024
_TRIES = 4
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def worker_count(workers: int | None) -> int:
    """Check the number of workers. None means one for each core that this process may use."""
    if workers is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    is_whole = isinstance(workers, numbers.Integral) and not isinstance(workers, bool)
    if not is_whole or not 1 <= workers <= MAX_WORKERS:
        raise ValueError(f"workers must be a whole number from 1 to {MAX_WORKERS}, not {workers!r}")
    return int(workers)


class _Worker:
    def __init__(self) -> None:
        environment = os.environ | dict.fromkeys(THREAD_LIMITS, "1")
        environment["PYTHONPATH"] = os.pathsep.join(os.path.abspath(folder) for folder in sys.path)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", "from experiments._engine.workers.process import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL if sys.__stderr__ is None else None,  # as under pythonw
            env=environment,
            # Ctrl-C must not reach the worker. Windows takes the first option, and other systems the second.
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            start_new_session=sys.platform != "win32",
        )

    def call(self, request: bytes) -> tuple[Any, Exception | None]:
        assert self.process.stdin and self.process.stdout
        pickle.dump(request, self.process.stdin)
        self.process.stdin.flush()
        return pickle.loads(pickle.load(self.process.stdout))

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        for pipe in (self.process.stdin, self.process.stdout):
            with contextlib.suppress(OSError):
                assert pipe
                pipe.close()


class LocalPool(Executor):
    """A pool of single-threaded processes that start on demand. If a worker dies, its call runs again."""

    def __init__(self, workers: int) -> None:
        self._size, self._closed = workers, False
        self._calls: queue.SimpleQueue[tuple[Future[Any], bytes] | None] = queue.SimpleQueue()
        self._feeders: list[threading.Thread] = []
        self._workers: dict[int, _Worker] = {}
        self._lock = threading.Lock()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._calls.put((future, pickle.dumps((fn, args, kwargs))))
        if len(self._feeders) < self._size:
            self._feeders.append(threading.Thread(target=self._feed, args=(len(self._feeders),), daemon=True))
            self._feeders[-1].start()
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Kill the workers at once. Any caller that needs a result has already waited for it."""
        with self._lock:
            self._closed = True
            for worker in self._workers.values():
                worker.stop()
        for _ in self._feeders:
            self._calls.put(None)

    def _feed(self, slot: int) -> None:
        while call := self._calls.get():
            future, request = call
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(self._run(slot, request))
                except Exception as error:
                    future.set_exception(error)

    def _run(self, slot: int, request: bytes) -> Any:
        for _ in range(_TRIES):
            with self._lock:
                if self._closed:
                    raise BrokenExecutor("the pool is closed")
                if slot not in self._workers:
                    self._workers[slot] = _Worker()
                worker = self._workers[slot]
            try:
                result, error = worker.call(request)
            except (EOFError, OSError, pickle.UnpicklingError):
                with self._lock:
                    self._workers.pop(slot).stop()
                continue
            if error is not None:
                raise error
            return result
        status = worker.process.returncode
        raise BrokenExecutor(
            f"a worker died {_TRIES} times on one batch (status {status}); check the free memory"
        )


def local_pool(workers: int | None) -> Executor:
    """Make a pool of workers, by default one for each core. Leaving its ``with`` block ends them all."""
    return LocalPool(worker_count(workers))
