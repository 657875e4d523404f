"""What the engine needs of any kind of workers."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any, TypeVar

from experiments._engine.point import Point

_Result = TypeVar("_Result")


class Workers:
    """An executor, and the number of batches to keep submitted so that none of its workers waits."""

    def __init__(self, executor: Executor, window: int) -> None:
        self.executor, self._window = executor, window

    def window(self) -> int:
        return self._window

    def check(self, point: Point) -> None:
        """Raise a clear error if the point cannot be sent to the workers. An executor may hide the cause."""

    def submit(self, function: Callable[..., _Result], *arguments: Any) -> Future[_Result]:
        return self.executor.submit(function, *arguments)

    def result(self, future: Future[_Result]) -> _Result:
        """The result of a finished batch. ``CancelledError`` means that the batch should be sent again."""
        return future.result()
