"""Arguments as JSON data, and back. Every JSON object is tagged by its first key."""

import dataclasses
import io
import numbers
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

import channel
import lattice
from channel._internal import Model, as_limits
from experiments._engine.stream import Stream
from experiments._results.history import find_input, keep_input
from experiments._studies.recording import own
from experiments._studies.recording.lattices import MAKERS, call_for
from lattice import Lattice, NestedCode
from lattice._internal import as_lattice, registry
from relay import get_scheme
from relay._internal import Simulation
from relay._internal import user_names as user_schemes

_MOST_INLINE = 100  # an array with more numbers than this is stored in a file of its own


def _channel_types() -> dict[str, Any]:
    public = {name: getattr(channel, name) for name in channel.__all__}
    return {name: value for name, value in public.items() if dataclasses.is_dataclass(value)}


def _is_users(name: str, registered: Iterable[str]) -> bool:
    return name.casefold() in map(str.casefold, registered)


def _each(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _names_users_scheme(name: str) -> bool:
    return any(_is_users(member, user_schemes()) for member in name.split("+"))


def _as_read(name: str, value: Any) -> Any:
    """Convert an argument to the form that the study uses.

    Labelled columns are put in order, and names that the user registered are replaced by their objects.
    """
    if value is None or dataclasses.is_dataclass(value):
        return value
    if name in ("channel", "gains"):
        model = Model.of(value, Stream, None, averaged=False)
        return model.shared.table[0] if model.shared else model.table
    if name == "limits":
        return (as_limits(value) + 0.0).tolist()
    if name == "schemes":
        return [get_scheme(s) if isinstance(s, str) and _names_users_scheme(s) else s for s in _each(value)]
    if name == "lattices":
        return [as_lattice(one) for one in _each(value)]
    return lattice.get(value) if name == "shaping" and isinstance(value, str) else value


@dataclasses.dataclass
class Writer:
    """Turns arguments into data, and copies large ones into ``folder``, noting their names in ``inputs``."""

    folder: Path
    inputs: list[str] = dataclasses.field(default_factory=list)

    def argument(self, name: str, value: Any) -> Any:
        try:
            return self._data(_as_read(name, value))
        except Exception as error:  # the run goes on, and a rerun says why it cannot
            return {"unrecorded": f"{name} could not be recorded as data ({error})"}

    def _data(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, numbers.Rational):
            return {"fraction": [int(value.numerator), int(value.denominator)]}
        if isinstance(value, Path):
            return {"file": self._keep(value.read_bytes(), value.suffix)}
        if isinstance(value, Lattice | NestedCode) and (call := call_for(value)):
            return {"make": call.maker, "with": self._named(call.keywords)}
        if type(value) in _channel_types().values():
            fields = {
                field.name: getattr(value, field.name) for field in dataclasses.fields(value) if field.init
            }
            return {"make": type(value).__name__, "with": self._named(fields)}
        if own.is_scheme(value) and isinstance(name := Simulation.identity_of(get_scheme(value)), str):
            return name
        if callable(value) or dataclasses.is_dataclass(value):
            return own.describe(value)
        return self._collection(value)

    def _collection(self, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {"dict": self._named(value)}
        if hasattr(value, "__array__"):
            if (array := np.asarray(value)).size <= _MOST_INLINE or array.dtype.kind not in "iufc":
                return self._data(array.tolist())
            np.save(content := io.BytesIO(), array, allow_pickle=False)
            return {"array": self._keep(content.getvalue(), ".npy")}
        if isinstance(value, complex):
            return {"complex": [value.real, value.imag]}
        if isinstance(value, Iterable):
            entries = [self._data(entry) for entry in value]
            return {"tuple": entries} if isinstance(value, tuple) else entries
        return own.describe(value)

    def _named(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {name: self._data(value) for name, value in values.items()}

    def _keep(self, content: bytes, suffix: str) -> str:
        self.inputs.append(keep_input(self.folder, content, suffix))
        return self.inputs[-1]


@dataclasses.dataclass
class Reader:
    """Turns the data of ``folder`` into arguments. It calls only what is listed here and in ``MAKERS``."""

    folder: Path
    offered: Sequence[Any]

    def named(self, data: dict[str, Any]) -> dict[str, Any]:
        return {name: self._value(entry) for name, entry in data.items()}

    def _value(self, data: Any) -> Any:
        match data:
            case list():
                return [self._value(entry) for entry in data]
            case {"tuple": list(entries)}:
                return tuple(self._value(entries))
            case {"dict": dict(entries)}:
                return self.named(entries)
            case {"fraction": [int(numerator), int(denominator)]} if denominator:
                return Fraction(numerator, denominator)
            case {"complex": [float(real), float(imaginary)]}:
                return complex(real, imaginary)
            case {"file": name}:
                return find_input(self.folder, name)
            case {"array": name}:
                return np.load(find_input(self.folder, name), allow_pickle=False)
            case {"make": str(maker), "with": dict(keywords)}:
                return self._made(maker, self.named(keywords))
            case {"own": str(), "is": str()}:
                return own.find(data, self.offered)
            case {"unrecorded": cause}:
                raise ValueError(cause)
            case dict():
                raise ValueError(f"the record has the unknown value {data!r:.60}")
        return data

    def _made(self, maker: str, keywords: dict[str, Any]) -> Any:
        if not (make := (MAKERS | _channel_types()).get(maker)):
            raise ValueError(f"the record asks for {maker!r:.60}, which is no lattice, code or channel")
        if maker == "get" and not registry.is_name(name := str(keywords.get("name"))):
            raise own.missing("lattice", name)
        return make(**keywords)
