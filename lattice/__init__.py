"""Lattices, their quantizers, nested lattice codes and error bounds."""

from lattice._codes.nested import NestedCode
from lattice._codes.pairs import nested
from lattice._core.base import Lattice
from lattice._core.bounds import sphere_bound, union_bound
from lattice._core.registry import get
from lattice._families.from_matrix import from_generator, from_gram
from lattice._families.ldlc import from_parity_check
from lattice._io.matrix_files import load

__all__ = [
    "Lattice",
    "NestedCode",
    "from_generator",
    "from_gram",
    "from_parity_check",
    "get",
    "load",
    "nested",
    "sphere_bound",
    "union_bound",
]
