"""The decorators that compile kernels."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from lattice._kernel.warn import warn_user

_Function = TypeVar("_Function", bound=Callable[..., Any])

if numba.config.DISABLE_JIT:
    raise ValueError("the kernels are SIMD code that Python cannot run, so NUMBA_DISABLE_JIT must be unset")


@functools.cache
def _warn_of_no_cache(cause: str) -> None:
    warn_user(
        f"Numba {numba.__version__} does not suit the kernel cache ({cause}), so every run compiles anew"
    )


def _cached(function: _Function, **options: bool) -> _Function:
    compiled = numba.njit(function, nogil=True, error_model="numpy", **options)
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


def inline(function: _Function) -> _Function:
    """A piece of a kernel: callable from kernels only, and always inlined by LLVM."""
    options = {"forceinline": True, "error_model": "numpy", "no_cpython_wrapper": True}
    return cast(_Function, numba.njit(function, no_cfunc_wrapper=True, **options))
