"""Schemes by name."""

from __future__ import annotations

import copy
import inspect
import re
from typing import Any, TypeVar, overload

from lattice._kernel.checks import check_choice
from lattice._kernel.fingerprint import fingerprint
from relay._core.decoding.own import REGISTERED, Decoder, as_decoder
from relay._core.rates.analytic import check_analytic, members_of
from relay._core.released import is_built_in
from relay._core.scheme import Scheme
from relay._planning.planners import PLANNERS
from relay._planning.selection import Selection
from relay._table import DECODERS, SCHEMES, SIMULATED, WITH_EQUATIONS, load

#: A scheme as studies take it.
SchemeLike = str | Scheme | type[Scheme]
_Given = TypeVar("_Given", bound=Scheme | Decoder | type[Scheme | Decoder])

_NAME = re.compile(r"\w[\w.-]{0,63}")

_registered: dict[str, Scheme] = {}


def _instance(scheme: object) -> Scheme:
    """A checked instance of a user's class."""
    if isinstance(scheme, type) and issubclass(scheme, Scheme):
        if inspect.isabstract(scheme):
            missing = " and ".join(sorted(scheme.__abstractmethods__))
            raise TypeError(f"the scheme {scheme.__name__} lacks the method {missing}")
        scheme = scheme()
    if not isinstance(scheme, Scheme):
        raise TypeError(
            f"a scheme is a name such as 'cof', or a subclass of relay.Scheme, not {scheme!r:.60}"
        )
    owner = type(scheme).__name__
    if not (isinstance(scheme.name, str) and scheme.name.strip()):
        raise TypeError(f"{owner}.name must be some text, not {scheme.name!r:.60}")
    check_analytic(f"{owner}.analytic", scheme.analytic)
    if scheme.equations_from is not None:
        check_choice(f"{owner}.equations_from", scheme.equations_from, WITH_EQUATIONS)
    for planner in type(scheme).planners:
        check_choice(f"planner in {owner}.planners", planner, list(PLANNERS))
    return scheme


@overload
def register(name: _Given, scheme: None = None) -> _Given: ...
@overload
def register(name: str, scheme: _Given) -> _Given: ...
def register(name: Any, scheme: Any = None) -> Any:
    """Give a scheme or a decoder a name, for studies and for a command that runs your file with ``--import``.

    Args:
        name: letters, digits, ``_``, ``-`` and ``.``, in any letter case. A name that is registered again is
            replaced, and a built-in one is refused. Left out, it is the scheme's own ``name``.
        scheme: a subclass of ``Scheme`` or of ``Decoder``, or an instance of one.

    Returns:
        The scheme, so that ``@relay.register`` works on a class.

    >>> from relay import Scheme
    >>> @register
    ... class Idle(Scheme):
    ...     def plan(self, setup, choice): ...
    ...     def deliver(self, modem, heard): ...
    """
    given = name if scheme is None else scheme
    if isinstance(given, str):
        raise TypeError(f"register takes a name and a scheme, or a scheme alone, but got only {given!r:.60}")
    is_decoder = issubclass(given if isinstance(given, type) else type(given), Decoder)
    named: Any = copy.copy(as_decoder(given) if is_decoder else _instance(given))
    name = named.name if scheme is None else name
    if not (isinstance(name, str) and _NAME.fullmatch(name)):
        raise ValueError(f"a scheme's name is up to 64 letters, digits, _, - and ., not {name!r:.60}")
    if is_decoder and name.lower() in DECODERS:
        raise ValueError(f"{name} is a built-in decoder; choose another name")
    if not is_decoder and name.lower() in SCHEMES and SCHEMES[name.lower()].is_reserved:
        raise ValueError(f"{name} is a built-in scheme; choose another name")
    if name != named.name:
        named.name = name
    (REGISTERED if is_decoder else _registered)[name.lower()] = named
    return given


def user_names() -> dict[str, Scheme]:
    """The schemes that the user has registered, by name."""
    return {scheme.name: scheme for scheme in _registered.values()}


def get_scheme(name: SchemeLike) -> Scheme:
    """Return the built-in or registered scheme with this name, for example to use it in a ``Selection``.

    Args:
        name: a name in any letter case, or several joined by ``+``. A subclass of ``Scheme`` or an instance
            of one is checked, and comes back as an instance.

    >>> get_scheme("df+direct").members[0].analytic
    'df'
    """
    if not isinstance(name, str):
        return _instance(name)
    if "+" in name:
        return Selection(*map(get_scheme, members_of(name.lower())))
    if name.lower() in _registered:
        return _registered[name.lower()]
    if name.lower() not in SIMULATED:
        names = ", ".join([*SIMULATED, *user_names()])
        raise ValueError(f"there is no simulated scheme {name!r}; choose from {names}")
    return load(SCHEMES[name.lower()].simulated)()


def scheme_identity(scheme: Scheme) -> str | dict[str, Any]:
    """JSON data that names the scheme in a stored point. An edit to a user's scheme changes it."""
    if type(scheme) is Selection:
        members = [scheme_identity(member) for member in scheme.members]
        return (
            scheme.name
            if "+".join(map(str, members)) == scheme.name
            else {"name": scheme.name, "members": members}
        )
    if is_built_in(scheme) and not vars(scheme):
        return scheme.name
    return {"name": scheme.name, "code": fingerprint(scheme)}
