"""Where batches run: in this process, on the local pool, on a user's executor or on a cluster."""

import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from typing import Any, Protocol, TypeGuard

from experiments._engine.workers.base import Workers
from experiments._engine.workers.cluster import is_dask_object, open_cluster
from experiments._engine.workers.local import local_pool, worker_count


class _DaskClient(Protocol):
    def get_executor(self) -> Any: ...


class _DaskCluster(Protocol):
    @property
    def scheduler_address(self) -> str: ...


#: An object that runs batches. The options ``executor`` and ``cluster`` both take any of these.
Place = Executor | _DaskClient | _DaskCluster


class _InThisProcess(Executor):
    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


def _is_executor(place: object) -> TypeGuard[Executor]:
    return callable(getattr(place, "submit", None)) and not isinstance(place, type)


@contextlib.contextmanager
def open_workers(
    workers: int | None, executor: Place | None, cluster: str | Place | None
) -> Iterator[Workers]:
    """The workers that the options ask for. A user's executor, client or cluster is left open."""
    count = worker_count(workers)
    is_address = isinstance(cluster, str)
    if (cluster is not None and executor is not None) or (is_address and workers is not None):
        raise ValueError("a cluster brings its own workers; leave out workers and executor")
    place = executor if cluster is None else cluster
    if is_address or is_dask_object(place):
        with open_cluster(place) as remote:
            yield remote
    elif _is_executor(place):
        yield Workers(place, 2 * count)
    elif cluster is not None:
        raise ValueError(
            "cluster is a scheduler's address, such as tcp://127.0.0.1:8786, a Dask client or cluster, "
            f"or an executor, not {cluster!r:.60}"
        )
    elif executor is not None:
        raise TypeError(
            "executor must be a concurrent.futures.Executor, or a Dask client or cluster, "
            f"not {executor!r:.60}" + ("; give an address as cluster" if isinstance(executor, str) else "")
        )
    elif count == 1:
        yield Workers(_InThisProcess(), 1)
    else:
        with local_pool(count) as pool:
            yield Workers(pool, 2 * count)
