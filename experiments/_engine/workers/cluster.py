"""Batches on a Dask cluster."""

import contextlib
import logging
import sys
import time
import traceback
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future, InvalidStateError
from typing import Any, TypeVar

from experiments._engine import point
from experiments._engine.workers.base import Workers

_Result = TypeVar("_Result")
_CONNECT_SECONDS = 5
_RECOUNT_SECONDS = 2.0
_BATCHES_A_THREAD = 3  # one running, one waiting at the worker, one on its way


class _Cluster(Workers):
    """Follows the cluster's size, since workers come and go during a long run."""

    def __init__(self, client: Any, address: str) -> None:
        super().__init__(client.get_executor(pure=False), 0)
        self._client, self._address = client, address
        self._known: set[str] = set()
        self._counted = -_RECOUNT_SECONDS
        self._waiting = False
        self.window()

    def window(self) -> int:
        if time.monotonic() - self._counted >= _RECOUNT_SECONDS:
            try:
                threads = self._client.nthreads()
            except Exception as error:  # Dask raises several kinds, bare Exception among them
                raise self._lost() from error
            self._admit(threads.keys() - self._known)
            if not threads and not self._waiting and sys.stderr:
                print(f"latticesim: waiting for a worker to join {self._address}", file=sys.stderr)
            self._waiting = not threads
            self._window, self._counted = _BATCHES_A_THREAD * max(1, sum(threads.values())), time.monotonic()
        return self._window

    def check(self, point: point.Point) -> None:
        _ = point.parcel.data

    def result(self, future: Future[_Result]) -> _Result:
        from distributed import KilledWorker

        try:
            return future.result()
        except CancelledError as error:
            raise self._lost() from error
        except KilledWorker as error:
            raise BrokenExecutor(
                "one batch outlived several Dask workers; check their memory and logs"
            ) from error

    def _admit(self, addresses: set[str]) -> None:
        """Each batch checks the revision as well; here the message can name the worker."""
        if not addresses:
            return
        with contextlib.suppress(KeyError, OSError):  # a worker left meanwhile
            check, revision = point.check_revision, point.SAMPLER_REVISION
            answers = self._client.run(check, revision, workers=list(addresses), on_error="return")
            for address, answer in answers.items():
                if isinstance(answer, ImportError | AttributeError):
                    raise ValueError(
                        f"the worker at {address} cannot import this latticesim; install it there"
                    )
                if isinstance(answer, ValueError):
                    raise ValueError(f"refused the worker at {address}: {answer}")
            self._known |= addresses

    def _lost(self) -> ConnectionError:
        return ConnectionError(
            f"lost the Dask scheduler at {self._address}; restart it and repeat the command"
        )


def _is_news(record: logging.LogRecord) -> bool:
    """Whether a log record is about more than cancelling a batch.

    That may meet a closed connection, or race with the batch's result in Dask's executor.
    """
    if not record.exc_info:
        return True
    _, error, trace = record.exc_info
    modules = {frame.f_globals.get("__name__") for frame, _ in traceback.walk_tb(trace)}
    raced = (
        isinstance(error, CancelledError | InvalidStateError | RuntimeError)
        and "distributed.cfexecutor" in modules
    )
    return not (raced or isinstance(error, OSError))


@contextlib.contextmanager
def _silenced() -> Iterator[None]:
    """Dask logs tracebacks for the failures that we report in one line."""
    with contextlib.ExitStack() as stack:
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        callbacks = logging.getLogger("tornado.application")
        callbacks.addFilter(_is_news)
        stack.callback(callbacks.removeFilter, _is_news)
        yield


@contextlib.contextmanager
def open_cluster(address: str) -> Iterator[Workers]:
    """The workers of the scheduler at this address."""
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("a cluster needs Dask: install latticesim with its extra, '.[cluster]'") from None
    if not isinstance(address, str) or not address.strip():  # Dask would start a cluster of its own
        raise ValueError(f"cluster is a scheduler's address, such as tcp://127.0.0.1:8786, not {address!r}")
    with _silenced():
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ConnectionError(
                f"no Dask scheduler answers at {address}; run 'dask scheduler', or check the address"
            ) from error
        try:
            yield _Cluster(client, address)
        finally:
            with contextlib.suppress(Exception):
                client.close(timeout=2)
