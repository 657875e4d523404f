"""What the engine needs of any kind of workers."""

from concurrent.futures import Executor, Future
from typing import TypeVar

from experiments._engine.point import Point

_Result = TypeVar("_Result")


class Workers:
    """An executor, and the number of batches to keep submitted so that none of its workers waits."""

    def __init__(self, executor: Executor, window: int) -> None:
        self.executor, self._window = executor, window

    def window(self) -> int:
        return self._window

    def check(self, point: Point) -> None:
        """Refuse a point that cannot be sent, where the executor would bury the reason."""

    def result(self, future: Future[_Result]) -> _Result:
        return future.result()
