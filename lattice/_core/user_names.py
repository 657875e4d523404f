"""The lattices that users have given a name."""

import inspect
import re
from collections.abc import Callable
from typing import Any

from lattice._core.base import Lattice, backend_of

#: A lattice, its class, or a function that returns one.
Source = Lattice | Callable[..., Lattice]

#: Maps a name in lower case to its original spelling and its source.
_REGISTERED: dict[str, tuple[str, Source]] = {}


def user_names() -> dict[str, Any]:
    """What was registered under each name, so that a worker can register it again."""
    return dict(_REGISTERED.values())


def is_user_name(name: str) -> bool:
    """Whether this name was registered, in any letter case."""
    return name.casefold() in _REGISTERED


def check_spelling(name: object) -> None:
    """Refuse a name that would be read as a power, a list, an option or a file."""
    if not isinstance(name, str):
        raise TypeError(f"the name comes first, as in register('Mine', Mine), and is text, not {name!r:.60}")
    if not re.fullmatch(r"\w[\w*+-]*", name):
        raise ValueError(
            f"{name!r:.60} cannot name a lattice: start with a letter or digit, then use letters, digits or "
            "_ * + -, as in register('Mine', ...)"
        )


def default_name(source: object) -> str:
    """The ``name`` of a lattice or of its class; else what the class or function is called."""
    _check_source(source)
    for attribute in ("name", "__name__"):
        if isinstance(name := getattr(source, attribute, None), str):
            return name
    raise TypeError(f"{source!r:.60} has no name; give one, as in register('Mine', ...)")


def _check_source(source: object) -> None:
    if isinstance(source, Lattice):
        backend_of(source).check()
    elif not (issubclass(source, Lattice) if isinstance(source, type) else callable(source)):
        raise TypeError(
            f"register takes a Lattice, a subclass of it or a function that returns one, not {source!r:.60}"
        )


def remember(name: str, source: Source) -> None:
    """Register the source under this name, replacing any earlier one."""
    _check_source(source)
    _REGISTERED[name.casefold()] = name, source


def build_registered(name: str, options: dict[str, Any]) -> Lattice:
    """The lattice of a registered name; the options go to its class or function."""
    name, source = _REGISTERED[name.casefold()]
    if isinstance(source, Lattice):
        refuse_other_options(name, options, [])
        return source
    _check_options(name, source, options)
    lattice: object = source(**options)
    if not isinstance(lattice, Lattice):
        raise TypeError(f"the function registered as {name} must return a Lattice, not {lattice!r:.60}")
    backend_of(lattice).check()
    return lattice


def refuse_other_options(name: str, options: dict[str, Any], allowed: list[str]) -> None:
    """Refuse an option that the lattice of this name does not take."""
    for option in options:
        if option not in allowed:
            offer = f"its options are {', '.join(allowed)}" if allowed else "it has none"
            raise ValueError(f"{name} has no option {option}; {offer}")


def _check_options(name: str, factory: Any, options: dict[str, Any]) -> None:
    if not isinstance(factory, type):
        parameters = list(inspect.signature(factory).parameters.values())
    elif (constructor := inspect.getattr_static(factory, "__init__")) is object.__init__:
        parameters = []
    else:
        parameters = list(inspect.signature(constructor).parameters.values())[1:]
    named = [p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    if not any(p.kind is p.VAR_KEYWORD for p in parameters):
        refuse_other_options(name, options, [p.name for p in named])
    for needed in named:
        if needed.default is needed.empty and needed.name not in options:
            raise ValueError(
                f"{name} needs the option {needed.name}; give it to get, or give it a default value"
            )
