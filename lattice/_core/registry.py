"""Lattices by name."""

from __future__ import annotations

import difflib
import functools
import importlib
import inspect
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar, overload

import numpy as np

from lattice._core.backend import MAX_DIM
from lattice._core.base import Lattice, backend_of, repeated
from lattice._core.derived import starred
from lattice._core.spellings import split_power, usual_spelling
from lattice._core.user_names import (
    Source,
    build_registered,
    check_spelling,
    default_name,
    is_user_name,
    refuse_other_options,
    remember,
)
from lattice._core.user_names import user_names as user_names  # for the workers, through this module
from lattice._kernel.checks import check_kind

_S = TypeVar("_S", bound=Source)


class _Family(NamedTuple):
    """A family of built-in lattices, such as ``D<n>``.

    In ``spelling``, ``<n>`` stands for a dimension from ``sizes``, which is passed to ``factory``.

    A name that is not ``reserved`` was free in an earlier release, so a user's lattice or file may have it.
    """

    spelling: str
    factory: str
    sizes: range | tuple[int, ...] = ()
    reserved: bool = True


# Factories are imported on first use, so that a run loads only the kernels that it needs.
_FAMILIES = (
    _Family("Z", "zn_dn.integers"),
    _Family("Z<n>", "zn_dn.integers", range(1, MAX_DIM + 1)),
    _Family("D<n>", "zn_dn.Checkerboard", range(2, 4097)),
    _Family("D<n>*", "zn_dn.CheckerboardDual", range(2, 4097)),
    _Family("A<n>", "an.Simplex", range(1, 1025)),
    _Family("A<n>*", "an.SimplexDual", range(1, 1025)),
    _Family("E<n>", "e6_e7.exceptional", (6, 7)),
    _Family("E<n>*", "e6_e7.exceptional_dual", (6, 7)),
    _Family("E8", "e8.E8"),
    _Family("BW16", "barnes_wall.bw16.BW16"),
    _Family("BW<n>", "barnes_wall.list_decoder.BarnesWall", (32, 64, 128)),
    _Family("Leech", "leech.decoder.Leech"),
    _Family("LDLC<n>", "ldlc.latin_square", range(1, 20_001)),
    _Family("K12", "k12.K12", reserved=False),
    _Family("LDA<n>", "construction_a.lda", range(100, 100_001), reserved=False),
    _Family("Trellis", "trellis.trellis", reserved=False),
    _Family("Trellis<n>", "trellis.trellis", range(2, 200_001), reserved=False),
)
_EXAMPLES = (
    "Z",
    "Z4",
    "A2",
    "A3*",
    "D4",
    "D5*",
    "E6",
    "E6*",
    "E7",
    "E7*",
    "E8",
    "K12",
    "BW16",
    "BW32",
    "BW64",
    "BW128",
    "Leech",
    "LDLC1000",
    "LDA1000",
    "Trellis1000",
)


def _find(name: str) -> tuple[_Family, tuple[int, ...]]:
    for family in _FAMILIES:
        pattern = re.escape(family.spelling).replace("<n>", "([0-9]{1,9})")
        if match := re.fullmatch(pattern, name, re.IGNORECASE):
            size = tuple(map(int, match.groups()))
            if not size or size[0] in family.sizes:
                return family, size
            if isinstance(family.sizes, range):
                span = f"{family.sizes[0]} to {family.sizes[-1]}"
                raise ValueError(f"there is no lattice {name}: {family.spelling} takes n from {span}")
    raise ValueError(f"unknown lattice {name!r}; {_hint(name)}")


def _hint(name: str) -> str:
    """Suggest a similar name that contains the same number, or else list some valid names."""
    if match := re.fullmatch(r"(E[678]\*?|K12|BW(?:16|32|64|128)|Leech)([1-9][0-9]*)", name, re.IGNORECASE):
        return f"did you mean {match[1]}, or {match[1]}x{match[2]} for copies of it? cmd.exe drops a bare ^"
    if name.endswith("*") and (family := _family_of(name[:-1])) and not family.reserved:
        return f"its dual has no name; in Python it is lattice.get({name[:-1]!r}).dual()"
    number = "".join(re.findall("[0-9]{1,9}", name)[:1])
    near = [family.spelling for family in _FAMILIES if re.sub("[^0-9]", "", family.spelling) == number]
    near = [spelling for spelling in near if "<n>" not in spelling]
    near += [
        family.spelling.replace("<n>", number) for family in _FAMILIES if int(number or 0) in family.sizes
    ]
    known = {spelling.upper(): spelling for spelling in (*near, *user_names())}
    if close := difflib.get_close_matches(name.upper(), known, n=1, cutoff=0.75):
        return f"did you mean {known[close[0]]}?"
    return f"try one of {', '.join((*_EXAMPLES, *user_names()))}"


@functools.lru_cache(maxsize=32)
def _build(family: _Family, size: tuple[int, ...], options: tuple[tuple[str, Any], ...]) -> Lattice:
    module, attribute = family.factory.rsplit(".", 1)
    factory = getattr(importlib.import_module(f"lattice._families.{module}"), attribute)
    allowed = [p.name for p in inspect.signature(factory).parameters.values() if p.kind is p.KEYWORD_ONLY]
    refuse_other_options(family.spelling, dict(options), allowed)
    return factory(*size, **dict(options))


def _build_built_in(name: str, options: dict[str, Any]) -> Lattice:
    for option, value in options.items():
        if not isinstance(value, Iterator):  # an iterator can be read only once, so the lattice checks it
            check_kind(value, f"the values of {option}")
    settings = tuple((option, _hashable(value)) for option, value in sorted(options.items()))
    return _build(*_find(usual_spelling(name)), settings)


def built_in(name: str) -> Lattice:
    """Return the built-in lattice with this name, ignoring the names that users have registered."""
    return _build_built_in(name, {})


def named_dual(lattice: Lattice) -> Lattice:
    """The dual of a lattice such as D4 or E6*, whose name gains or loses a star."""
    return built_in(starred(lattice.name))


def _hashable(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    return tuple(value) if hasattr(value, "__len__") else value


def _family_of(name: str) -> _Family | None:
    try:
        return _find(name)[0]
    except ValueError:
        return None


def _is_reserved(name: str) -> bool:
    return (family := _family_of(name)) is not None and family.reserved


def is_name(text: str) -> bool:
    """Whether a lattice has this name. Alternative spellings, such as ``E_8``, do not count."""
    return is_user_name(text) or _family_of(text) is not None


def hides_file(text: str) -> bool:
    """Whether this text is read as a lattice's name even if a file has the same name."""
    return is_user_name(text) or _is_reserved(text)


@overload
def register(name: str, lattice: _S) -> _S: ...
@overload
def register(name: str) -> Callable[[_S], _S]: ...
@overload
def register(name: _S) -> _S: ...
def register(name: Any, lattice: Any = None) -> Any:
    """Give a lattice a name that ``get``, ``nested``, the studies and the command line accept.

    The forms ``register(lattice)``, ``@register`` and ``@register("name")`` also work. The default name is
    the lattice's ``name``, or else the name of the class or function. Tables show the lattice's own ``name``.

    Args:
        name: letters, digits and ``_ * + -``, in any letter case. Registering a name again replaces the
            earlier lattice. A built-in name is refused.
        lattice: a ``Lattice``, a subclass, or a function that returns a lattice. The options of ``get`` go to
            the class or function as keywords.

    Returns:
        ``lattice``, unchanged.

    >>> @register
    ... def stretched(side=2.0):
    ...     return get("Z2").scaled(side)
    >>> get("stretched^3", side=0.5).min_norm
    0.25
    """
    if lattice is None and not isinstance(name, str):
        name, lattice = default_name(name), name
    check_spelling(name)
    if _is_reserved(name):
        raise ValueError(f"{name} is a built-in lattice; register yours under another name")
    if lattice is None:
        return functools.partial(register, name)
    remember(name, lattice)
    return lattice


def get(name: str, **options: Any) -> Lattice:
    """The lattice with this name.

    Args:
        name: in any letter case: ``Z<n>``, ``A<n>``, ``D<n>``, ``E6``, ``E7``, the duals such as ``A3*``,
            ``E8``, ``K12``, ``BW16`` to ``BW128``, ``Leech``, ``LDLC<n>``, ``LDA<n>``, ``Trellis<n>``, or a
            name from ``register``. ``L^k`` or ``Lxk`` is k copies of L side by side. ``E_8``, ``BW8`` and
            ``Λ24`` are understood too.
        options: the lattice's settings: ``list_size`` for BW32 to BW128, ``memory`` for Trellis, and those in
            ``docs/methods/ldlc.md`` for LDLC and in ``docs/methods/construction-a.md`` for LDA.

    >>> get("e8^125").dim
    1000
    """
    if not isinstance(name, str):
        raise TypeError(f"a lattice name is text such as 'E8', not {type(name).__name__}")
    stem, power = _block_and_power(name)
    if power is not None and not re.fullmatch("[0-9]{1,9}", power):
        raise ValueError(f"the power in {name!r} must be a whole number, as in E8^125 or E8x125")
    block = (build_registered if is_user_name(stem) else _build_built_in)(stem, options)
    return block if power is None else repeated(block, int(power))


def _block_and_power(name: str) -> tuple[str, str | None]:
    """Split a name such as ``E8x3`` into the block's name and the power. A registered name stays whole."""
    if is_user_name(name.strip()):
        return name.strip(), None
    stem, _, power = (part.strip() for part in name.partition("^"))
    return (stem, power) if is_user_name(stem) and power.isdecimal() else split_power(name)


def as_lattice(lattice: str | Lattice) -> Lattice:
    """The lattice itself, or the one with this name."""
    if not isinstance(lattice, str | Lattice):
        if hasattr(lattice, "fine"):
            remedy = "a code's lattices are code.fine and code.coarse"
        elif isinstance(lattice, type):
            remedy = f"call the class, as in {lattice.__name__}()"
        else:
            remedy = "from_generator makes one from a matrix"
        raise TypeError(
            f"a lattice is a name such as 'E8' or a Lattice, not {type(lattice).__name__}; {remedy}"
        )
    if isinstance(lattice, str):
        return get(lattice)
    backend_of(lattice).check()
    return lattice


def as_shaping(shaping: str | Lattice | None, fine: Lattice) -> Lattice | None:
    """Return the shaping lattice for ``fine``.

    A ``Trellis`` without a length gets the dimension of ``fine``.
    """
    if shaping is None:
        return None
    given = get(shaping) if isinstance(shaping, str) else shaping
    return as_lattice(backend_of(given).fitted(fine.rank) if isinstance(given, Lattice) else given)
