"""The user's own objects. A record holds their names and checksums, and the user supplies them again."""

import contextlib
from collections.abc import Iterable, Iterator
from typing import Any

import lattice
from experiments._engine.shipping import registered
from experiments._results.record import digest
from experiments._studies.recording.lattices import identity_of
from lattice._kernel.fingerprint import fingerprint
from relay import Scheme, get_scheme
from relay._internal import Simulation


def is_scheme(value: object) -> bool:
    return isinstance(value, Scheme) or (isinstance(value, type) and issubclass(value, Scheme))


def _name(value: Any) -> str:
    value = getattr(value, "func", value)  # of a partial function
    name = getattr(value, "name", None)
    return name if isinstance(name, str) else getattr(value, "__name__", type(value).__name__)


def describe(value: Any) -> dict[str, str]:
    """Return the name, the kind and the checksum under which the object is recorded."""
    if is_scheme(value):
        value = get_scheme(value)
        return {"own": _name(value), "is": "scheme", "checksum": digest(Simulation.identity_of(value))}
    if isinstance(value, lattice.Lattice | lattice.NestedCode):
        kind = "lattice" if isinstance(value, lattice.Lattice) else "code"
        return {"own": value.name, "is": kind, "checksum": digest(identity_of(value))}
    return {
        "own": _name(value),
        "is": "trial" if callable(value) else "object",
        "checksum": fingerprint(value),
    }


def _offered(own: Iterable[Any]) -> Iterator[Any]:
    yield from own
    lattices, schemes = registered()
    yield from schemes.values()
    for name in lattices:
        with contextlib.suppress(ValueError):  # it needs options
            yield lattice.get(name)


def missing(kind: str, name: str) -> ValueError:
    verb = "registers" if kind in ("lattice", "scheme") else "defines"
    return ValueError(
        f"it needs your {kind} {name!r:.60}, which cannot be recorded as data; give the file that {verb} it "
        "with --import FILE, or in Python pass it as own=[...]"
    )


def find(wanted: dict[str, str], own: Iterable[Any]) -> Any:
    """The object that the record describes, among ``own`` and what is registered."""
    kind, name, edited = wanted["is"], wanted["own"], False
    for value in _offered(own):
        with contextlib.suppress(TypeError, ValueError):  # not all that a file defines can be described
            if _name(get_scheme(value) if is_scheme(value) else value) == name:
                if (found := describe(value)) == wanted:
                    return value
                edited |= found["is"] == kind
    if edited:
        raise ValueError(f"your {kind} {name!r:.60} has changed since the run; give it as it was then")
    raise missing(kind, name)
