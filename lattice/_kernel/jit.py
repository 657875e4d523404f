"""The decorators that compile kernels."""

import contextlib
import functools
import gc
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from lattice._kernel.warn import warn_user

_Function = TypeVar("_Function", bound=Callable[..., Any])

if numba.config.DISABLE_JIT:
    raise ValueError("the kernels are SIMD code that Python cannot run, so NUMBA_DISABLE_JIT must be unset")


class _Watch(event.Listener):  # type: ignore[misc]
    """Tells ``watchers`` when a kernel is compiled, and meanwhile pauses the garbage collector.

    The compiler makes millions of objects, and collecting them as it goes would take a tenth of its time.
    """

    def __init__(self) -> None:
        self.kernels: set[int] = set()
        self.watchers: list[Callable[[], None]] = []
        self._paused_for: object = None

    def on_start(self, happening: Any) -> None:
        if id(dispatcher := happening.data["dispatcher"]) in self.kernels:
            for watcher in self.watchers:
                watcher()
            if gc.isenabled():
                self._paused_for = dispatcher
                gc.disable()

    def on_end(self, happening: Any) -> None:
        if happening.data["dispatcher"] is self._paused_for:
            self._paused_for = None
            gc.enable()


_watch = _Watch()
event.register("numba:compile", _watch)


@contextlib.contextmanager
def on_compiling(watcher: Callable[[], None]) -> Iterator[None]:
    """Call ``watcher`` before each kernel that is not in the cache is compiled."""
    _watch.watchers.append(watcher)
    try:
        yield
    finally:
        _watch.watchers.remove(watcher)


@functools.cache
def _warn_of_no_cache(cause: str) -> None:
    warn_user(
        f"Numba {numba.__version__} is incompatible with the kernel cache ({cause}), "
        "so every run compiles anew"
    )


def _cached(function: _Function, **options: bool) -> _Function:
    compiled = numba.njit(function, nogil=True, error_model="numpy", **options)
    _watch.kernels.add(id(compiled))
    try:
        from lattice._kernel.cache import attach

        attach(compiled, function)
    except (ImportError, AttributeError, TypeError) as error:
        _warn_of_no_cache(str(error))
    return cast(_Function, compiled)


def kernel(function: _Function) -> _Function:
    """Compile a module-level function at first use and cache it. Arithmetic is strict IEEE 754."""
    return _cached(function)


def lean_kernel(function: _Function) -> _Function:
    """A ``kernel`` that allocates nothing and returns no array, and so need not count references."""
    return _cached(function, _nrt=False)


def _for_kernels(function: _Function, **options: bool) -> _Function:
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, numba.njit(function, error_model="numpy", **wrappers, **options))


def inline(function: _Function) -> _Function:
    """Compile a helper that only kernels can call, and that LLVM always inlines."""
    return _for_kernels(function, forceinline=True)


def subroutine(function: _Function) -> _Function:
    """Compile a helper that only kernels can call, and that is too large to inline in each caller."""
    return _for_kernels(function)
