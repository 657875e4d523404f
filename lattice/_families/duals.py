"""The dual of a lattice, with the fastest exact quantizer that we have for it."""

import math
import re
from collections.abc import Iterator

import numpy as np

from lattice._codes.labelling import is_integral
from lattice._core.base import Lattice, backend_of, factors_of, repeated, scaled
from lattice._core.copies import rotated
from lattice._core.methods import is_built_in
from lattice._core.registry import get
from lattice._core.similar import Rotated, Scaled
from lattice._families.from_matrix import MAX_RANK, from_generator
from lattice._kernel.arrays import FloatArray

_WITH_NAMED_DUAL = re.compile(r"[AD][0-9]+\*?|E[67]\*?")


def _starred(name: str) -> str:
    if name.endswith("*"):
        return name[:-1]
    return name + "*" if name[0].isalpha() else f"({name})*"


def _similar(block: Lattice) -> Iterator[Lattice]:
    """Copies with the volume of the dual. Many good lattices are similar to their duals."""
    factor = float(f"{backend_of(block).cell_side ** -2:.13g}")
    yield block if factor == 1 else scaled(block, factor)
    if block.dim % 2 == 0:
        yield rotated(block, float(f"{factor / math.sqrt(2):.13g}"))


def _are_dual(basis: FloatArray, other: Lattice) -> bool:
    """For a lattice that has the volume of the dual."""
    products = basis @ backend_of(other).short_basis.T
    return is_integral(products) and abs(np.linalg.slogdet(np.rint(products))[1]) < 0.1


def _dual_of_block(block: Lattice) -> Lattice:
    backend = backend_of(block)
    if known := backend.known_dual():
        return known
    if isinstance(backend, Scaled):
        return scaled(dual_of(backend.base.owner), 1 / backend.ratio)
    if isinstance(backend, Rotated):
        return rotated(dual_of(backend.base.owner), 1 / (2 * backend.factor))
    if is_built_in(type(block)) and _WITH_NAMED_DUAL.fullmatch(name := backend.identity.get("name", "")):
        return get(_starred(name))
    basis = backend.short_basis
    if block.rank == block.dim and 1e-6 < backend.cell_side < 1e6:
        for candidate in _similar(block):
            if _are_dual(basis, candidate):
                return candidate
    if block.rank > MAX_RANK:
        raise ValueError(
            f"no quantizer is known for the dual of {block.name}, and the exact search ends at dimension "
            f"{MAX_RANK}; its basis is numpy.linalg.pinv(generator).T"
        )
    return from_generator(np.linalg.pinv(basis).T, name=_starred(block.name))


def dual_of(lattice: Lattice) -> Lattice:
    """``Lattice.dual``."""
    backend_of(lattice).check()
    if not lattice.exact:
        raise ValueError(
            f"{lattice.name} has no exact quantizer, so dual() has none to offer; up to dimension "
            f"{MAX_RANK}, from_generator(lattice.generator).dual() uses the general search"
        )
    block, copies = factors_of(lattice)
    dual = _dual_of_block(block)
    return lattice if dual is block else repeated(dual, copies)
