"""Where batches run: in this process, on the local pool, on a user's executor or on a cluster."""

import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from typing import Any

from experiments._engine.workers.base import Workers
from experiments._engine.workers.local import local_pool, worker_count


class _InThisProcess(Executor):
    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


@contextlib.contextmanager
def open_workers(workers: int | None, executor: Executor | None, cluster: str | None) -> Iterator[Workers]:
    """The workers that the options ask for. A user's executor is left open."""
    count = worker_count(workers)
    if cluster is not None:
        if executor is not None or workers is not None:
            raise ValueError("a cluster brings its own workers; leave out workers and executor")
        from experiments._engine.workers.cluster import open_cluster

        with open_cluster(cluster) as remote:
            yield remote
    elif executor is not None:
        if not callable(getattr(executor, "submit", None)):
            raise TypeError(f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}")
        yield Workers(executor, 2 * count)
    elif count == 1:
        yield Workers(_InThisProcess(), 1)
    else:
        with local_pool(count) as pool:
            yield Workers(pool, 2 * count)
