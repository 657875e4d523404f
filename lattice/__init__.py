"""Lattices, their quantizers, nested lattice codes and error bounds."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lattice._codes.nested import NestedCode
    from lattice._codes.pairs import nested
    from lattice._core.base import Lattice
    from lattice._core.bounds import sphere_bound, union_bound
    from lattice._core.registry import get, register
    from lattice._families.construction_a import construction_a
    from lattice._families.from_file import load
    from lattice._families.from_matrix import from_generator, from_gram
    from lattice._families.ldlc import from_parity_check

__all__ = [
    "Lattice",
    "NestedCode",
    "construction_a",
    "from_generator",
    "from_gram",
    "from_parity_check",
    "get",
    "load",
    "nested",
    "register",
    "sphere_bound",
    "union_bound",
]

# Imported on first use, so that the file readers and argument checks can be had without Numba.
_HOMES = {
    "Lattice": "_core.base",
    "NestedCode": "_codes.nested",
    "construction_a": "_families.construction_a",
    "from_generator": "_families.from_matrix",
    "from_gram": "_families.from_matrix",
    "from_parity_check": "_families.ldlc",
    "get": "_core.registry",
    "load": "_families.from_file",
    "nested": "_codes.pairs",
    "register": "_core.registry",
    "sphere_bound": "_core.bounds",
    "union_bound": "_core.bounds",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'lattice' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"lattice.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
