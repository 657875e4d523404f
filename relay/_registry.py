"""Schemes by name."""

import copy
import importlib
import inspect
import re
from typing import Any, TypeVar, overload

from lattice._kernel.fingerprint import fingerprint
from relay._link.scheme import Scheme
from relay._link.selection import Selection
from relay._link.user_arrays import is_built_in
from relay._rates.optimize import ANALYTIC_SCHEMES, WITH_EQUATIONS, check_analytic
from relay._rates.options import check_choice
from relay._rates.selection import members_of

#: A scheme as studies take it.
SchemeLike = str | Scheme | type[Scheme]
_Given = TypeVar("_Given", bound=Scheme | type[Scheme])

# These are imported on first use, since they build on this package's public names.
BUILT_IN = {
    "cof": "compute.ComputeAndForward",
    "cod": "compress.CompressAndCompute",
    "st-cod": "compress.SeparateCompress",
    "cod-ideal": "compress.IdealCompress",
    "st-cod-ideal": "compress.IdealSeparateCompress",
    "af": "amplify.AmplifyAndForward",
    "df": "decode.DecodeAndForward",
    "direct": "direct.Direct",
    "cof-bin": "binning.BinnedComputeAndForward",
    "tdma": "time_division.TimeDivision",
}
#: Users' programs may have registered these names before they were built in. The user's scheme then wins.
_NOT_RESERVED = ("cof-bin", "tdma")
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
    return scheme


@overload
def register(name: _Given, scheme: None = None) -> _Given: ...
@overload
def register(name: str, scheme: _Given) -> _Given: ...
def register(name: Any, scheme: Any = None) -> Any:
    """Give a scheme a name, for studies and for the command line, which runs your file with ``--import``.

    Args:
        name: letters, digits, ``_``, ``-`` and ``.``, in any letter case. A name that is registered again is
            replaced, and a built-in one is refused. Left out, it is the scheme's own ``name``.
        scheme: a subclass of ``Scheme``, or an instance of one.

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
    named = copy.copy(_instance(given))
    name = named.name if scheme is None else name
    if not (isinstance(name, str) and _NAME.fullmatch(name)):
        raise ValueError(f"a scheme's name is up to 64 letters, digits, _, - and ., not {name!r:.60}")
    if name.lower() in (*BUILT_IN, *ANALYTIC_SCHEMES) and name.lower() not in _NOT_RESERVED:
        raise ValueError(f"{name} is a built-in scheme; choose another name")
    if name != named.name:
        named.name = name
    _registered[name.lower()] = named
    return given


def user_names() -> dict[str, Scheme]:
    """What has been registered."""
    return {scheme.name: scheme for scheme in _registered.values()}


def get_scheme(name: str) -> Scheme:
    """The simulated scheme with this name, built in or registered; for a ``Selection``, or to build on.

    >>> get_scheme("df+direct").members[0].analytic
    'df'
    """
    return as_scheme(name)


def as_scheme(scheme: SchemeLike) -> Scheme:
    """The scheme itself, an instance of the class, or the scheme with this name."""
    if not isinstance(scheme, str):
        return _instance(scheme)
    if "+" in scheme:
        return Selection(*map(as_scheme, members_of(scheme.lower())))
    if scheme.lower() in _registered:
        return _registered[scheme.lower()]
    if scheme.lower() not in BUILT_IN:
        names = ", ".join([*BUILT_IN, *user_names()])
        raise ValueError(f"there is no simulated scheme {scheme!r}; choose from {names}")
    module, name = BUILT_IN[scheme.lower()].split(".")
    return getattr(importlib.import_module(f"relay._schemes.{module}"), name)()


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
