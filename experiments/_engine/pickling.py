"""Pickling the user's classes and functions with their code, for workers that cannot import them."""

import contextlib
import functools
import io
import marshal
import platform
import sys
import threading
from importlib.machinery import EXTENSION_SUFFIXES
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from lattice._kernel.fingerprint import is_users_module

_CACHED_FUNCTION = type(functools.cache(len))
_pickling = threading.Lock()


def _cached_property(function: Any, name: str) -> Any:
    rebuilt = functools.cached_property(function)
    rebuilt.attrname = name
    return rebuilt


def _cached_function(function: Any, settings: dict[str, Any]) -> Any:
    return functools.lru_cache(**settings)(function)


def _python_version() -> str:
    return "{}.{}".format(*sys.version_info)


def _load_code(version: str, data: bytes) -> Any:
    """Load bytecode, but refuse bytecode of another Python version, which would crash the process."""
    if version != _python_version():
        raise ValueError(
            f"a worker on {platform.node()} has Python {_python_version()}, so it cannot run your code "
            f"from Python {version}; start every worker with Python {version}"
        )
    return marshal.loads(data)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A pickler that also handles ``functools`` caches, and records file names and the Python version."""

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, CodeType):  # cloudpickle may leave out the file's name
            return _load_code, (_python_version(), marshal.dumps(obj))
        if isinstance(obj, functools.cached_property):
            return _cached_property, (obj.func, obj.attrname)
        if isinstance(obj, _CACHED_FUNCTION) and is_users_module(obj.__module__):
            return _cached_function, (obj.__wrapped__, obj.cache_parameters())
        return super().reducer_override(obj)


def _users_modules() -> list[ModuleType]:
    """List the user's modules, except packages with compiled parts, which workers have to import."""
    modules = {
        name: module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType and module.__name__ == name and is_users_module(name)
    }
    compiled = {
        name.partition(".")[0]
        for name, module in modules.items()
        if str(vars(module).get("__file__")).endswith(tuple(EXTENSION_SUFFIXES))
    }
    return [module for name, module in modules.items() if name.partition(".")[0] not in compiled]


def _dumps(obj: Any, by_value: list[ModuleType]) -> bytes:
    """Pickle the object together with the source of the modules ``by_value``.

    A lock is needed because all threads share cloudpickle's list of such modules.
    """
    with _pickling, contextlib.ExitStack() as stack, io.BytesIO() as file:
        for module in by_value:
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        _Pickler(file).dump(obj)
        return file.getvalue()


def pickled(obj: Any) -> bytes:
    """Pickle the object together with the user's code, since a worker may lack the file or find it edited.

    If one of the user's modules cannot be pickled, the workers have to import them.
    """
    with contextlib.suppress(Exception):
        return _dumps(obj, _users_modules())
    try:
        return _dumps(obj, [])
    except Exception as error:
        raise TypeError(
            f"your code cannot be sent to the workers ({error}); create that object inside the function "
            "that needs it, or use one worker"
        ) from None
