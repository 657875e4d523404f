"""Batches on a Dask cluster."""

import contextlib
import logging
import sys
import time
import traceback
import weakref
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future, InvalidStateError
from typing import Any, TypeVar

from experiments._engine import point
from experiments._engine.workers.base import Workers

_Result = TypeVar("_Result")
_CONNECT_SECONDS = 5
_RECOUNT_SECONDS = 2.0
_BATCHES_A_THREAD = 3  # one running, one waiting at the worker, one on its way


def _say(message: str) -> None:
    if sys.stderr:
        print(f"latticesim: {message}", file=sys.stderr)


class _Cluster(Workers):
    """The workers of a Dask cluster. They are recounted often, since they come and go during a long run."""

    def __init__(self, client: Any, address: str, options: dict[str, Any]) -> None:
        super().__init__(client.get_executor(**options | {"pure": False}), 0)
        self._is_restricted = bool(options.keys() & {"workers", "resources"})
        self._client, self._address = client, address
        self._known: set[str] = set()
        self._counted = -_RECOUNT_SECONDS
        self._waiting = False
        self._generation = client.generation  # Dask raises this number at each restart
        self._submitted: weakref.WeakSet[Future[Any]] = weakref.WeakSet()
        self.window()

    def window(self) -> int:
        if self._generation != self._client.generation:
            self._after_restart()
        if time.monotonic() - self._counted >= _RECOUNT_SECONDS:
            try:
                threads = self._client.nthreads()
            except Exception as error:  # Dask raises several kinds, bare Exception among them
                raise self._lost() from error
            self._admit(threads.keys() - self._known)
            if not threads and not self._waiting:
                _say(f"waiting for a worker to join {self._address}")
            self._waiting = not threads
            self._window, self._counted = _BATCHES_A_THREAD * max(1, sum(threads.values())), time.monotonic()
        return self._window

    def check(self, point: point.Point) -> None:
        _ = point.parcel.data

    def submit(self, function: Callable[..., _Result], *arguments: Any) -> Future[_Result]:
        try:
            future = super().submit(function, *arguments)
        except Exception as error:
            if self._client.status == "running":
                raise
            raise self._lost() from error
        self._submitted.add(future)
        return future

    def result(self, future: Future[_Result]) -> _Result:
        from distributed import KilledWorker

        try:
            return future.result()
        except CancelledError as error:
            if self._client.status != "running":
                raise self._lost() from error
            raise
        except KilledWorker as error:
            raise BrokenExecutor(
                "several Dask workers died on one batch; check their memory and logs"
            ) from error

    def _after_restart(self) -> None:
        """Cancel the open batches: Dask never finishes one whose result it was fetching at the restart."""
        self._generation = self._client.generation
        self._known.clear()
        for future in list(self._submitted):
            future.cancel()
        _say(f"the cluster at {self._address} was restarted; its unfinished batches run again")

    def _admit(self, addresses: set[str]) -> None:
        """Check that new workers have our revision of the sampler.

        Each batch checks the revision too, but here the error message can name the worker.
        """
        if not addresses or self._is_restricted:  # then some workers may serve other programs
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


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """Whether to keep a log record of Dask's. Records caused by cancelling a batch are dropped.

    Cancelling may meet a closed connection, or race with the batch's result in Dask's executor.
    """
    if not record.exc_info:
        return True
    _, error, trace = record.exc_info
    modules = {frame.f_globals.get("__name__") for frame, _ in traceback.walk_tb(trace)}
    may_be_race = isinstance(error, CancelledError | InvalidStateError | RuntimeError)
    return not (isinstance(error, OSError) or (may_be_race and "distributed.cfexecutor" in modules))


@contextlib.contextmanager
def _silenced() -> Iterator[None]:
    """Silence the tracebacks that Dask logs for failures which we report in one line."""
    with contextlib.ExitStack() as stack:
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        callbacks = logging.getLogger("tornado.application")
        callbacks.addFilter(_is_worth_logging)
        stack.callback(callbacks.removeFilter, _is_worth_logging)
        yield


def is_dask_object(place: object) -> bool:
    """Whether this is a Dask client, a client's executor, or a cluster such as ``LocalCluster``."""
    if "distributed" not in sys.modules or isinstance(place, type):  # Dask is optional, and slow to import
        return False
    from distributed import Client
    from distributed.cfexecutor import ClientExecutor

    return isinstance(place, Client | ClientExecutor) or "scheduler_address" in dir(place)


def _contact(place: Any) -> tuple[str, Any]:
    """The scheduler's address and the TLS settings, from an address, a client or a cluster."""
    if isinstance(place, str):
        if not place.strip():  # Dask would start a cluster of its own
            raise ValueError(f"cluster is a scheduler's address, such as tcp://127.0.0.1:8786, not {place!r}")
        return place, None
    status = getattr(place, "status", "running")  # text for a client, and an enumeration for a cluster
    if getattr(status, "name", status) in ("closing", "closed"):
        raise ValueError(f"the Dask {type(place).__name__} is closed; open a new one")
    if getattr(place, "asynchronous", False):
        raise ValueError(
            f"the Dask {type(place).__name__} is asynchronous; make it without asynchronous=True"
        )
    address = getattr(place, "scheduler_address", None) or place.scheduler.address
    return address, getattr(place, "security", None)


@contextlib.contextmanager
def open_cluster(place: Any) -> Iterator[Workers]:
    """Connect to the workers of a Dask scheduler, given its address or one of Dask's objects.

    The run always has a client of its own. Closing it ends the run's batches and leaves the user's alone.
    """
    try:
        from distributed import Client
        from distributed.cfexecutor import ClientExecutor
    except ImportError:
        raise ValueError("a cluster needs Dask: install latticesim with its extra, '.[cluster]'") from None
    options = {}
    if isinstance(place, ClientExecutor):
        place, options = place._client, place._kwargs  # noqa: SLF001 (Dask has no public way)
    address, security = _contact(place)
    with _silenced():
        try:
            client = Client(address, security=security, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ConnectionError(
                f"no Dask scheduler answers at {address}; run 'dask scheduler', or check the address"
            ) from error
        try:
            yield _Cluster(client, address, options)
        finally:
            with contextlib.suppress(Exception):
                client.close(timeout=2)
