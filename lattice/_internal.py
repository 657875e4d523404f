"""The private names of this package that ``relay`` and ``experiments`` may import."""

from lattice._algebra.many_lattices import closest_in_each
from lattice._algebra.minima import successive_minima
from lattice._codes.codebook import codebook_of
from lattice._codes.pairs import ladder
from lattice._codes.rings import Ring
from lattice._core import registry
from lattice._core.base import backend_of, factors_of
from lattice._core.copies import COPIES, full_rank, unscaled
from lattice._core.registry import as_lattice, as_shaping
from lattice._families.e8 import nearest_e8

__all__ = [
    "COPIES",
    "Ring",
    "as_lattice",
    "as_shaping",
    "backend_of",
    "closest_in_each",
    "codebook_of",
    "factors_of",
    "full_rank",
    "ladder",
    "nearest_e8",
    "registry",
    "successive_minima",
    "unscaled",
]
