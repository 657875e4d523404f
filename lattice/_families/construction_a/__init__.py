"""Construction A: the integer vectors that are codewords modulo a prime.

See ``docs/methods/construction-a.md``.
"""

from __future__ import annotations

import contextlib
import numbers
import os
from pathlib import Path
from typing import Any

from lattice._algebra.prime_field import as_prime, lattice_basis, null_space
from lattice._core.base import Lattice, backend_of
from lattice._core.search import MAX_RANK
from lattice._families.construction_a import given, recipes
from lattice._families.construction_a.sparse import ITERATIONS, USUAL_P, designed, sparse_lattice
from lattice._families.from_matrix import from_generator
from lattice._io import alist, parity_check_files
from lattice._io.files import naming_the_file
from lattice._io.text.labels import Reading
from lattice._kernel.arrays import as_integer, as_real
from lattice._kernel.checks import check_flag, check_name

__all__ = ["construction_a", "lda"]


def _iterations(value: int) -> int:
    return as_integer(value, "iterations", 1, 100_000)


def lda(
    n: int, *, p: int = USUAL_P, rate: float | None = None, seed: int = 0, iterations: int = ITERATIONS
) -> Lattice:
    """``LDA<n>``: Construction A of a code whose H has two entries in each column.

    Args:
        n: the dimension.
        p: an odd prime.
        rate: k/n of the code; by default such that it has 1.5 bits a dimension.
        seed: chooses the graph and the coefficients.
        iterations: the largest number of decoder iterations.
    """
    p = as_prime(as_integer(p, "the odd prime p", 3, recipes.MAX_SPARSE_PRIME))
    if rate is None:
        k = recipes.usual_dimension(n, p)
    else:
        k = round(n * as_real(rate, "the code's rate k/n", recipes.LOWEST_RATE, recipes.HIGHEST_RATE))
    return designed(
        recipes.Designed(n, p, k, as_integer(seed, "seed", 0, 2**63 - 1)), _iterations(iterations)
    )


def _of_matrix(residues: Any, what: str, p: int, name: str | None, iterations: int) -> Lattice:
    is_generator = what != "H"
    length, no_words = residues.shape[1], f"modulo {p} the code has no word but 0; is {what} transposed?"
    if length <= MAX_RANK:
        basis = lattice_basis(residues.toarray() if is_generator else null_space(residues.toarray(), p), p)
        k = int((basis.diagonal() == 1).sum())
        if not k:
            raise ValueError(no_words)
        return from_generator(basis, name=name or f"C{length}-{k} mod {p}")
    h = given.checks_of(residues, p) if is_generator else residues
    given.check_decodable(h, p, "its systematic H" if is_generator else "H")
    found = sparse_lattice(recipes.Given.of(h, p), name or f"H{length} mod {p}", iterations)
    if backend_of(found).cell_side > p * (1 - 1e-9):
        raise ValueError(no_words)
    return found


def construction_a(
    p: int | None = None,
    *,
    generator: Any = None,
    parity_check: Any = None,
    transpose: bool | None = None,
    variable: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    index: bool | None = None,
    triplets: bool | None = None,
    name: str | None = None,
    iterations: int = ITERATIONS,
) -> Lattice:
    """The lattice C + pZ^n: all integer vectors that are words of the linear code C modulo p.

    Up to length 64 it has the exact search. A longer code needs a sparse H, and gets belief propagation.

    Args:
        p: a prime. It may be left out for an alist file, which states it.
        generator: rows that span C. They may be dependent, and their whole numbers are read modulo p. It is
            an array, a sparse matrix, or the path of an alist, .npz, .mat, Matrix Market, .npy or text file.
        parity_check: a parity-check matrix H of C, in any of the same forms. Give either this or
            ``generator``.
        transpose: whether the matrix has a row for each symbol, as in an alist that gives the rows first.
            Unless this is True or False, a file with more rows than columns gives a warning.
        variable: the name of the matrix in the file; by default G or H, or the only one.
        decimal, header, index, triplets: how to read text, as in ``load``.
        name: the name in tables and figures; by default the file's.
        iterations: the largest number of iterations of belief propagation.

    >>> hamming = [[1, 1, 1, 1, 0, 0, 0, 0], [0, 0, 1, 1, 1, 1, 0, 0], [0, 0, 0, 0, 1, 1, 1, 1], [0, 1] * 4]
    >>> construction_a(2, generator=hamming).kissing_number  # it is E8
    240
    """
    if not (p is None or isinstance(p, numbers.Real)):
        raise TypeError(f"the prime comes first, as in construction_a(5, generator=G), not {p!r:.60}")
    if (generator is None) == (parity_check is None):
        raise TypeError("give the code by one of generator= and parity_check=")
    check_name(name)
    check_flag(transpose, "transpose")
    prime, limit = None if p is None else as_prime(p), _iterations(iterations)
    is_generator = parity_check is None
    matrix = generator if is_generator else parity_check
    path = matrix if isinstance(matrix, str | os.PathLike) else None
    if path is not None and alist.is_alist(path):
        matrix, prime = alist.read(path, prime)
    elif prime is None:
        raise TypeError("give the prime p of the code's field, as in construction_a(5, generator=G)")
    elif path is not None:
        reading = Reading(header, index, triplets, modulus=prime)
        matrix = parity_check_files.read(path, variable, decimal, reading, "G" if is_generator else "H")
    what, from_file = "the generator" if is_generator else "H", path is not None
    with contextlib.nullcontext() if path is None else naming_the_file(path):
        prime = as_prime(prime)
        residues = given.as_residues(matrix, what, prime, from_file=from_file)
        residues = given.oriented(residues, what, transpose, from_file=from_file)
        return _of_matrix(residues, what, prime, name or (None if path is None else Path(path).stem), limit)
