"""Sharing the chunks of an array among threads. Kernels release the interpreter's lock."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from lattice._kernel.arrays import as_integer

_MOST_THREADS = 1024


def thread_count(workers: int) -> int:
    """``workers``, checked. A negative number counts back from the number of cores, as in ``scipy.fft``."""
    if type(workers) is int and workers == 1:
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not (count := as_integer(workers, "workers", -cores, _MOST_THREADS)):
        raise ValueError("workers must not be 0; give a number of threads, or -1 for every core")
    return count if count > 0 else cores + 1 + count


def for_each(work: Callable[[int], None], items: range, threads: int) -> None:
    """Call ``work`` on every item. An exception or Ctrl-C stops all threads after their present items."""
    if threads == 1 or len(items) < 3:
        for item in items:
            work(item)
        return
    work(items[0])  # run the first item alone, since it may build shared tables
    waiting, lock, stopped = iter(items[1:]), threading.Lock(), threading.Event()

    def take() -> int | None:
        with lock:
            return None if stopped.is_set() else next(waiting, None)

    def keep_working() -> None:
        try:
            for item in iter(take, None):
                work(item)
        finally:
            stopped.set()

    with ThreadPoolExecutor(threads - 1) as pool:
        try:
            helpers = [pool.submit(keep_working) for _ in range(min(threads, len(items)) - 1)]
            keep_working()
        finally:
            stopped.set()
    for helper in helpers:
        helper.result()
