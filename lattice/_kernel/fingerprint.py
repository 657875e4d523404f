"""A digest of a user's code and state, so that stored counts are not resumed after an edit.

The digest is computed from bytecode, since a notebook has no source file. It includes all that the bytecode
refers to: helper functions, classes, global values and the user's own modules. Libraries count by name alone.
Files that the code reads are not seen, and another version of Python gives another digest.
"""

import contextlib
import dis
import functools
import hashlib
import importlib.util
import itertools
import random
import site
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

_OUR_PACKAGES = ("lattice", "channel", "relay", "experiments")
_OUR_SCRIPTS = "experiments.scripts."  # the example scripts count as the user's code, since users edit them
_PLAIN = (type(None), bool, float, complex, str, bytes, range, type(...))
#: Python's own notes on a class or module: where it was written, its documentation, and caches.
_NOTES = frozenset(
    {
        *("__doc__", "__module__", "__qualname__", "__name__", "__firstlineno__", "__static_attributes__"),
        *("__file__", "__cached__", "__path__", "__package__", "__spec__", "__loader__", "__builtins__"),
        *("__annotations__", "__annotate_func__", "__annotations_cache__", "__orig_bases__"),
        *("__dict__", "__weakref__", "__slotnames__", "__warningregistry__", "_abc_impl"),
        *("__dataclass_fields__", "__dataclass_params__"),
    }
)
#: Instructions to ignore. They depend only on line breaks, or on which notebook cell holds an import.
_FILLERS = ("NOP", "EXTENDED_ARG", "PUSH_NULL", "NOT_TAKEN")
_SYNONYMS = {"LOAD_METHOD": "LOAD_ATTR", "LOAD_NAME": "LOAD_GLOBAL"}

#: An operation and its argument.
_Step = tuple[str, Any]


def fingerprint(obj: object) -> str:
    """16 hexadecimal digits for the code and the state of a class, an instance or a function.

    >>> fingerprint(functools.partial(round, ndigits=2)) == fingerprint(functools.partial(round, ndigits=3))
    False
    """
    return _Reader().digest(obj)[:16]


def is_users_module(name: str | None) -> bool:
    """Whether a module is the user's own: neither Python's, nor an installed library's, nor ours."""
    if name is None or name == "__main__" or name.startswith(_OUR_SCRIPTS):
        return True
    if name.partition(".")[0] in _OUR_PACKAGES:
        return False
    contents = getattr(sys.modules.get(name), "__dict__", {})
    if place := contents.get("__file__") or next(iter(contents.get("__path__", ())), None):
        return not _is_installed(str(place))
    if "." in name:
        return is_users_module(name.partition(".")[0])
    return name not in sys.stdlib_module_names


@functools.cache
def _is_installed(file: str) -> bool:
    path = Path(file).resolve()
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages()]
    in_library = any(
        path.is_relative_to(Path(folder).resolve()) for folder in folders if folder != sys.prefix
    )
    return in_library or not {"site-packages", "dist-packages"}.isdisjoint(path.parts)


def _steps(code: types.CodeType) -> list[_Step]:
    """The instructions of a function, free of its layout and its docstring."""
    bytecode = dis.Bytecode(code)
    placed: list[tuple[int, _Step]] = []
    jumps = set()
    for instruction in bytecode:
        name = _SYNONYMS.get(instruction.opname, instruction.opname).replace("_BORROW", "")
        offset, argument = instruction.offset, instruction.argval
        if name == "STORE_NAME" and argument in _NOTES:  # in the body of a local class
            placed.pop()
        elif name.count("_FAST") == 2:  # two steps, fused because they share a line
            first, second, _ = name.split("FAST")
            placed += [(offset, (f"{first}FAST", argument[0])), (offset, (f"{second[1:]}FAST", argument[1]))]
        elif name not in _FILLERS:
            placed.append((offset, (name, argument)))
            if instruction.opcode in dis.hasjrel:
                jumps.add(offset)

    def number(target: int) -> int:
        return sum(offset < target for offset, _ in placed)

    steps = [(name, number(value) if offset in jumps else value) for offset, (name, value) in placed]
    for entry in getattr(bytecode, "exception_entries", ()):
        steps.append(("HANDLER", (number(entry.start), number(entry.end), number(entry.target))))
    return steps


def _all_steps(code: types.CodeType) -> Iterator[_Step]:
    """The steps of a function, then those of the functions and comprehensions within it."""
    yield from _steps(code)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _all_steps(constant)


def _own_imports(steps: list[_Step], scope: dict[str, Any]) -> Iterator[types.ModuleType]:
    """The user's modules that a function imports in its body."""
    for (_, level), (_, names), (operation, name) in zip(steps, steps[1:], steps[2:], strict=False):
        if operation == "IMPORT_NAME":
            # The function will raise this error itself when it runs.
            with contextlib.suppress(ImportError, ValueError):
                if level or _is_users_package(name.partition(".")[0]):
                    yield __import__(name, scope, None, names, level)


def _is_users_package(name: str) -> bool:
    """Whether a top-level package is the user's own. The package is not imported to find out."""
    if name in sys.modules:
        return is_users_module(name)
    spec = importlib.util.find_spec(name)
    if spec is None or name in _OUR_PACKAGES or spec.origin in ("built-in", "frozen"):
        return False
    return not _is_installed(spec.origin or next(iter(spec.submodule_search_locations or [""])))


def _used_part(value: Any, names: set[str], outer: tuple[Any, ...] = ()) -> Any:
    """For a user's module, return only the attributes with these names. Return any other value unchanged."""
    if not isinstance(value, types.ModuleType) or not is_users_module(value.__name__):
        return value
    if value in outer:
        return None
    contents = _without_notes(vars(value))
    return {name: _used_part(contents[name], names, (*outer, value)) for name in contents if name in names}


def _without_notes(contents: Mapping[str, Any]) -> dict[str, Any]:
    return {name: contents[name] for name in sorted(contents) if name not in _NOTES}


def _closure(function: types.FunctionType) -> dict[str, Any]:
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # not yet assigned
            values[name] = cell.cell_contents
    return values


def _function_parts(function: types.FunctionType) -> list[Any]:
    code, scope = function.__code__, function.__globals__
    if not is_users_module(scope.get("__name__")):
        # What a library's decorator or factory returns may hold a function of the user's.
        held = [function.__dict__.get("__wrapped__"), _closure(function)]
        return [scope["__name__"], code.co_qualname, held if "<locals>" in code.co_qualname else None]
    steps = list(_all_steps(code))
    attributes = {value for name, value in steps if name in ("LOAD_ATTR", "IMPORT_FROM")}
    named = {value for name, value in steps if name == "LOAD_GLOBAL"}
    used_whole = {
        value
        for (name, value), (following, _) in itertools.pairwise(steps)
        if name in ("LOAD_GLOBAL", "LOAD_DEREF") and following != "LOAD_ATTR"
    }
    outside = [_without_notes({name: scope[name] for name in named & scope.keys()}), _closure(function)]
    values = [
        (name, value if name in used_whole else _used_part(value, attributes))
        for found in outside
        for name, value in found.items()
    ]
    imported = [_used_part(module, attributes) for module in _own_imports(steps, scope)]
    return [code, function.__defaults__, function.__kwdefaults__, vars(function), values, imported]


def _class_parts(cls: type) -> list[Any]:
    if not is_users_module(cls.__module__):
        # A library may move a class between its files.
        return [cls.__module__.partition(".")[0], cls.__qualname__]
    return [cls.__name__, cls.__bases__, type(cls), _without_notes(vars(cls))]


def _compiled_parts(compiled: Any) -> list[Any]:
    """A function under a decorator of Numba's, with the options and the types that were asked for."""
    dispatcher = getattr(compiled, "_dispatcher", compiled)
    options = {name: value for name, value in getattr(dispatcher, "targetoptions", {}).items() if value}
    fixed = not getattr(dispatcher, "_can_compile", True) or getattr(compiled, "_frozen", False)
    signatures = sorted(map(str, getattr(dispatcher, "overloads", ()))) if fixed else None
    variables = str(getattr(dispatcher, "locals", None))
    return [getattr(dispatcher, "py_func", None) or compiled.__wrapped__, options, signatures, variables]


def _state(instance: Any) -> dict[str, Any]:
    """The attributes of an instance, less those that it computes on first use."""
    state: Any = object.__getstate__(instance)
    own, slots = state if isinstance(state, tuple) else (state, None)
    return {
        name: value
        for name, value in _without_notes({**(own or {}), **(slots or {})}).items()
        if not isinstance(getattr(type(instance), name, None), functools.cached_property)
    }


def _instance_parts(instance: Any) -> list[Any]:
    cls = type(instance)
    package = cls.__module__.partition(".")[0]
    if not is_users_module(cls.__module__):
        if package in _OUR_PACKAGES and hasattr(cls, "_identity"):  # what names it in a stored point
            return [getattr(instance, "_identity")]  # noqa: B009
        if package == "numba" and (hasattr(instance, "py_func") or hasattr(instance, "__wrapped__")):
            return _compiled_parts(instance)
        if hasattr(instance, "cache_info"):
            return [instance.__wrapped__]
        if cls.__module__.startswith("scipy.sparse") and hasattr(instance, "tocoo"):
            entries = instance.tocoo(copy=True)
            entries.sum_duplicates()
            return [entries.shape, entries.coords, entries.data]
        if any(instance is getattr(draw, "__self__", None) for draw in (np.random.rand, random.random)):
            return [cls]  # a global random generator, whose state differs between processes
    if all(base is object or _is_plain_class(base) for base in cls.__mro__):
        return [cls, _state(instance)]
    try:
        recipe = instance.__reduce_ex__(4)  # how pickle would rebuild it
    except Exception:  # a lock or an open file, say
        return [cls, _state(instance) if hasattr(instance, "__dict__") else None]
    if isinstance(recipe, str):
        return [cls, recipe]
    return [cls, *(list(part) if isinstance(part, Iterator) else part for part in recipe)]


def _is_plain_class(cls: type) -> bool:
    """Whether its instances keep all their state in attributes."""
    package = cls.__module__.partition(".")[0]
    return package in (*_OUR_PACKAGES, "abc", "typing") or is_users_module(cls.__module__)


def _parts(obj: Any) -> list[Any]:
    """What an object consists of, as far as that can change a result."""
    match obj:
        case types.FunctionType():
            return _function_parts(obj)
        case types.CodeType():
            counts = obj.co_argcount, obj.co_posonlyargcount, obj.co_kwonlyargcount
            return [counts, obj.co_varnames, repr(obj.co_flags & 0b1100), _steps(obj)]  # *args, **kwargs
        case type():
            return _class_parts(obj)
        case types.ModuleType():
            return [_without_notes(vars(obj)) if is_users_module(obj.__name__) else obj.__name__]
        case types.MethodType():
            return [obj.__func__, obj.__self__]
        case staticmethod() | classmethod():
            return [type(obj), obj.__func__]
        case property():
            return [obj.fget, obj.fset]
        case functools.cached_property():
            return [obj.func]
        case types.MemberDescriptorType() | types.GetSetDescriptorType():
            return [obj.__name__]
        case np.ndarray() if type(obj) in (np.ndarray, np.memmap):
            return [str(obj.dtype), obj.shape, obj.tolist() if obj.dtype.hasobject else obj.tobytes()]
    if type(obj) in (dict, types.MappingProxyType):
        return list(obj.items())
    if type(obj) in (list, tuple):
        return list(obj)
    if type(obj).__name__ == "_tuplegetter":  # a field of a named tuple; this leaves out its docstring
        return [obj.__reduce__()[1][0]]
    return _instance_parts(obj)


class _Reader:
    """Digests objects that may refer to each other."""

    def __init__(self, known: Mapping[int, tuple[Any, str]] | None = None) -> None:
        self._known = dict(known or {})  # keeps each object alive, so that its id is not reused

    def digest(self, obj: Any) -> str:
        if type(obj) is int:
            return _hashed(hex(obj))
        if type(obj) in _PLAIN:
            return _hashed(obj if isinstance(obj, bytes) else ascii(obj), type(obj).__name__)
        if id(obj) not in self._known:
            name = getattr(obj, "__name__", "") if isinstance(obj, type | types.FunctionType) else ""
            self._known[id(obj)] = obj, _hashed("within itself", name)
            if type(obj) in (set, frozenset):  # their order follows the hash seed
                kind, parts = "set", sorted(self._isolated_digest(member) for member in obj)
            else:
                kind = type(obj).__name__ if type(obj) in (list, tuple, dict) else "object"
                parts = [self.digest(part) for part in _parts(obj)]
            self._known[id(obj)] = obj, _hashed(kind, *parts)
        return self._known[id(obj)][1]

    def _isolated_digest(self, obj: Any) -> str:
        """Digest an object with a copy of the cache, so that a set's order cannot affect later digests."""
        return self.digest(obj) if type(obj) in (int, *_PLAIN) else _Reader(self._known).digest(obj)


def _hashed(first: str | bytes, *rest: str) -> str:
    data = first if isinstance(first, bytes) else first.encode()
    return hashlib.sha256(data + " ".join(["", *rest]).encode()).hexdigest()
