"""Finding the methods ``basis``, ``nearest`` and ``decode`` of a user's subclass of ``Lattice``.

Release 0.1.0 spelled the methods ``_basis`` and ``_nearest``. A class written for it may use the names
``basis``, ``nearest`` and ``decode`` for anything, so in such a class the names with an underscore take
priority. They are called the *released* names here.
"""

import inspect
import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from lattice._kernel.warn import warn_user

#: For each method, its name in release 0.1.0 and its arguments.
_METHODS = {
    "basis": ("_basis", ()),
    "nearest": ("_nearest", ("x", "out")),
    "decode": ("_detect", ("y", "noise_variance")),
}


def is_built_in(cls: type) -> bool:
    """Whether this class is defined by latticesim. A user's subclass of a built-in class is not."""
    in_our_folders = cls.__module__.startswith(("lattice._families.", "lattice._core."))
    return in_our_folders and getattr(sys.modules.get(cls.__module__), cls.__name__, None) is cls


class _ExactDefault:
    """A value of ``exact`` that users' subclasses do not inherit: theirs is False unless they set it."""

    def __init__(self, value: bool) -> None:
        self._value = value

    def __get__(self, instance: object, owner: type) -> bool:
        return self._value and is_built_in(owner)


NOT_DECLARED: Any = _ExactDefault(False)
#: ``exact`` for a built-in class. It is True for that class, but not for a user's subclass of it.
EXACT: Any = _ExactDefault(True)


def declares_exact(lattice: object) -> bool:
    """Whether the lattice or its class has an ``exact`` of its own."""
    return not isinstance(inspect.getattr_static(lattice, "exact"), _ExactDefault)


class Method(NamedTuple):
    """A bound method of a lattice, with its name and the class ``home`` that defines it."""

    home: type
    name: str
    call: Callable[..., Any]

    @property
    def is_users(self) -> bool:
        return not is_built_in(self.home)

    @property
    def is_released(self) -> bool:
        return self.name.startswith("_")


def _definitions(lattice: object, name: str, count: int) -> Iterator[Method]:
    """The methods of this name that take ``count`` arguments, the most derived first."""
    for home in type(lattice).__mro__:
        is_default = home.__module__ == "lattice._core.base" and home.__name__ == "Lattice"
        if is_default or name not in vars(home) or not callable(getattr(home, name)):
            continue
        found = vars(home)[name]
        call = found.__get__(lattice, type(lattice)) if hasattr(found, "__get__") else found
        try:
            inspect.signature(call).bind(*range(count))
        except TypeError:
            continue
        except ValueError:  # compiled code may have no signature
            pass
        yield Method(home, name, call)


def released_method(lattice: object, name: str) -> Method | None:
    """Return the method under its name of release 0.1.0, such as ``_basis``, or None."""
    spelling, arguments = _METHODS[name]
    return next(_definitions(lattice, spelling, len(arguments)), None)


def built_in_method(lattice: object, name: str) -> Method | None:
    """The method of a built-in parent, if there is one."""
    return next((m for m in _definitions(lattice, name, len(_METHODS[name][1])) if not m.is_users), None)


def public_method(lattice: object, name: str) -> Method | None:
    """Return the method under its public name, from the user's class or a built-in parent, or None."""
    return next(_definitions(lattice, name, len(_METHODS[name][1])), None)


def required_method(lattice: object, name: str, released: bool = False) -> Callable[..., Any]:
    """Return the method under either name, or with ``released`` only under the name of release 0.1.0.

    Raises ``TypeError`` if the lattice has no such method.
    """
    method = released_method(lattice, name) or (None if released else public_method(lattice, name))
    return _call_of(method, lattice, name)


def inherited_method(lattice: object, name: str) -> Callable[..., Any]:
    """Return the method that ``super()._basis`` or ``super()._nearest`` should call."""
    return _call_of(built_in_method(lattice, name) or public_method(lattice, name), lattice, name)


def _call_of(method: Method | None, lattice: object, name: str) -> Callable[..., Any]:
    if method is None:
        raise TypeError(f"{type(lattice).__name__} lacks the method {signature_of(name)}")
    return method.call


def is_released(lattice: object) -> bool:
    """Whether the class is written for release 0.1.0."""
    return any(released_method(lattice, name) for name in ("basis", "nearest"))


def find_method(lattice: object, name: str) -> Method | None:
    """The method that the package calls for ``basis``, ``nearest`` or ``decode``."""
    public, released = public_method(lattice, name), released_method(lattice, name)
    if not is_released(lattice):
        _check_arguments(lattice, name, public)
        return public or released
    chosen = released or built_in_method(lattice, name) or (None if name == "decode" else public)
    if public and public.is_users and (chosen is None or _overrides(public, chosen)):
        _warn_if_meant(lattice, public)
    return chosen


def _overrides(first: Method, second: Method) -> bool:
    return first.home is not second.home and issubclass(first.home, second.home)


def _check_arguments(lattice: object, name: str, found: Method | None) -> None:
    """Raise an error or warn if the user defined this method with the wrong arguments."""
    home = next(parent for parent in type(lattice).__mro__ if name in vars(parent))
    if not is_built_in(home) and inspect.isfunction(vars(home)[name]) and not (found and found.home is home):
        message = f"{home.__name__}.{name} must take the arguments of {signature_of(name)}"
        if built_in_method(lattice, "nearest") is None:
            raise TypeError(message)
        warn_user(f"{message}, or it is not used")  # in release 0.1.0 it may have been a helper


def _warn_if_meant(lattice: object, method: Method) -> None:
    if tuple(inspect.signature(method.call).parameters) == _METHODS[method.name][1]:
        warn_user(
            f"{method.home.__name__}.{method.name} is not used, since {type(lattice).__name__} has _basis or "
            "_nearest; to use it, rename those to basis and nearest"
        )


def signature_of(name: str) -> str:
    """Return the method's signature as text, such as ``nearest(self, x, out)``."""
    return f"{name}({', '.join(('self', *_METHODS[name][1]))})"
