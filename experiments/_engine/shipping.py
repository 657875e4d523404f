"""Sending a sampler to the workers, together with the user's code and registered lattices and schemes."""

import functools
import os
import pickle
import sys
import uuid
import weakref
from typing import Any

import numpy as np

import lattice
import relay
from experiments._engine.pickling import pickled
from lattice._internal import registry
from relay._internal import user_names as scheme_names

_REGISTRIES: tuple[tuple[Any, Any], ...] = (
    (registry.user_names, lattice.register),
    (scheme_names, relay.register),
)
#: The parcels made in this process. They are looked up here instead of being unpickled, which would give the
#: user's classes a frozen copy of their globals.
_originals: "weakref.WeakValueDictionary[str, Parcel]" = weakref.WeakValueDictionary()


@functools.lru_cache(maxsize=4)
def _unpickled(label: str, data: bytes) -> tuple[Any, list[dict[str, Any]]]:
    return pickle.loads(data)


@functools.cache
def _keep_heap() -> None:
    """Allocate and free one large block, so that glibc keeps its heap between chunks of frames."""
    np.empty(24 << 20, np.uint8)


def registered() -> list[dict[str, Any]]:
    """Return two dicts by name: the lattices and the schemes that the user has registered."""
    return [dict(sorted(names().items())) for names, _ in _REGISTRIES]


def _can_travel(value: Any) -> bool:
    try:
        pickled(value)
    except TypeError:
        return False
    return True


class Parcel:
    """An object for the workers. It is pickled once, and only if it leaves this process."""

    def __init__(self, contents: Any) -> None:
        self._contents, self._label = contents, uuid.uuid4().hex
        _originals[self._label] = self

    @functools.cached_property
    def data(self) -> bytes:
        # An entry that cannot be pickled must not stop the runs that never name it.
        entries = [
            {name: value for name, value in found.items() if _can_travel(value)} for found in registered()
        ]
        return pickled((self._contents, entries))

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrive, (self._label, self.data)

    def open(self) -> Any:
        _keep_heap()
        return self._contents


class ShippedParcel:
    """A parcel that has arrived in another process.

    It is unpickled only when a batch needs it, so that the batch can report a failure to unpickle.
    """

    def __init__(self, label: str, data: bytes) -> None:
        self._label, self._data = label, data

    def open(self) -> Any:
        _keep_heap()
        contents, sent = _unpickled(self._label, self._data)
        for (names, register), entries in zip(_REGISTRIES, sent, strict=True):
            present = names()
            for name, value in entries.items():
                if present.get(name) is not value:  # a cluster's worker may serve several runs
                    register(name, value)
        return contents


def _arrive(label: str, data: bytes) -> Parcel | ShippedParcel:
    return _originals.get(label) or ShippedParcel(label, data)


if sys.platform != "win32":  # a forked worker is another process, and must send its failures back as such
    os.register_at_fork(after_in_child=_originals.clear)
