"""Low-density lattice codes: lattices whose generator has a sparse inverse H.

See ``docs/methods/ldlc.md``.
"""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, cast

import numpy as np

from lattice._core.base import backend_of
from lattice._families.ldlc.backend import SparseBackend
from lattice._families.ldlc.given import as_sparse, pivot_rows, variance_growth
from lattice._families.ldlc.latin import as_sequence
from lattice._families.ldlc.low_density import LDLC, ldlc
from lattice._families.ldlc.matrix import MAX_DIM, Given, LatinSquare
from lattice._io.parity_check_files import read
from lattice._io.text.labels import Reading
from lattice._kernel.arrays import as_integer
from lattice._kernel.checks import check_name

__all__ = ["from_parity_check", "latin_square"]

#: A lattice's name shows the options in which it differs from these.
_DEFAULTS = {"degree": 7, "seed": 0, "iterations": 100, "list_size": 32}


def _options(iterations: int, list_size: int) -> tuple[int, int]:
    return as_integer(iterations, "iterations", 1, 100_000), as_integer(list_size, "list_size", 1, 1024)


def latin_square(
    n: int,
    *,
    degree: int | None = None,
    sequence: Iterable[float] | None = None,
    seed: int = 0,
    iterations: int = 100,
    list_size: int = 32,
) -> LDLC:
    """``LDLC<n>``: H is a random Latin square without 4-cycles, scaled to volume 1.

    Args:
        n: the dimension.
        degree: the number of entries in each row and column; 7 unless ``sequence`` says otherwise.
        sequence: the magnitudes of those entries; by default 1, and 1/√degree for the others.
        seed: chooses the places and the signs.
        iterations: the largest number of decoder iterations.
        list_size: the most paths that shaping keeps.
    """
    options, values = _options(iterations, list_size), as_sequence(degree, sequence)
    recipe = LatinSquare(
        as_integer(n, "n of LDLC<n>", 1, MAX_DIM), values, as_integer(seed, "seed", 0, 2**63 - 1)
    )
    given = {"degree": len(values), "seed": seed, "iterations": iterations, "list_size": list_size}
    changes = [f"{option}={value}" for option, value in given.items() if value != _DEFAULTS[option]]
    if values != as_sequence(len(values), None):
        changes.append("sequence=" + "/".join(f"{value:.3g}" for value in values))
    return ldlc(recipe, f"LDLC{n}({' '.join(changes)})" if changes else f"LDLC{n}", *options)


def from_parity_check(
    h: Any,
    *,
    variable: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    index: bool | None = None,
    triplets: bool | None = None,
    name: str | None = None,
    iterations: int = 100,
    list_size: int = 32,
) -> LDLC:
    """Build the low-density lattice of all x for which ``h @ x`` is integer. Its volume is 1 / |det h|.

    It is decoded by belief propagation (Sommer, Feder and Shalvi, "Low-density lattice codes", 2008).

    Args:
        h: a square array or sparse matrix, or the path of a .npz, .mat, Matrix Market, .npy or text file.
        variable: the name of the matrix in the file; by default H, or the only one.
        decimal: ``"."`` or ``","``, for text in which a number such as 1,234 could be read either way.
        header: in text, whether the first line labels the columns; by default the content decides.
        index: in text, whether the first column labels the rows; by default the content decides.
        triplets: in text, whether each line is a row, a column and a value; by default the content decides.
        name: the name in tables and figures; by default the file's.
        iterations: the largest number of iterations of belief propagation.
        list_size: the number of paths that the K-best search for shaping keeps.

    >>> from_parity_check([[2, 1, 0], [0, 2, 1], [1, 0, 2]]).quantize([0.45, 0.1, -0.2]).round(3).tolist()
    [0.444, 0.111, -0.222]
    """
    options, is_path = _options(iterations, list_size), isinstance(h, str | os.PathLike)
    check_name(name)
    reading = Reading(header, index, triplets, square=True)
    matrix = as_sparse(read(h, variable, decimal, reading) if is_path else h)
    default = Path(h).stem if is_path else f"H{matrix.shape[0]}"
    lattice = ldlc(Given.of(matrix, pivot_rows(matrix)), name or default, *options)
    backend = cast(SparseBackend, backend_of(lattice))
    side = backend.cell_side  # computing the volume raises an error if H is singular
    solver, sizes = backend.matrix.solver, np.abs(matrix * side)
    if (growth := variance_growth(solver.links)) > 1 - 1e-6:
        raise ValueError(
            f"the decoder cannot converge for this H: alpha is {growth:.4g} and must be below 1; "
            "the square of each row's largest entry must outweigh the other squares together"
        )
    if not solver.is_direct and solver.sweeps is None:
        raise ValueError("the decoder cannot converge for this H: its means diverge; draw other signs")
    if sizes.max() > 30 or sizes.max(axis=1).min() < 1 / 30:
        raise ValueError("the rows of H differ too much in size: keep them within 30 times |det H|^(1/n)")
    probe = np.cos(np.arange(lattice.dim)[None] ** 2.0)
    if not np.abs(backend.synthesize(probe)).max() < 1e4 * side:
        raise ValueError("H is too nearly singular: its inverse has entries 10000 times the lattice's scale")
    return lattice
