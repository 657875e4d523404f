"""The lattice C + pZ^n of a sparse parity-check matrix."""

from __future__ import annotations

import functools
import math
from functools import cached_property
from typing import Any

import numpy as np

from lattice._algebra.sparse_code import SparseCode
from lattice._codes.nested import NestedCode
from lattice._core.backend import Recipe, Tuning
from lattice._core.base import Backed, Lattice
from lattice._core.registry import as_shaping, built_in
from lattice._families.construction_a import propagation
from lattice._families.construction_a.backend import CodeBackend, whole
from lattice._families.construction_a.codes import SparseCodes
from lattice._families.construction_a.link import LinkCode, host_for
from lattice._families.construction_a.recipes import Designed, Given, usual_dimension
from lattice._kernel.arrays import BoolArray, FloatArray, IntArray, check_range, dense

#: Counts stored under another revision are not reused. Raise it when a matrix, a code or a decision changes.
_REVISION = 1
USUAL_P, ITERATIONS = 11, 200
_QUANTIZE_VNR_DB = 1.0  # the quantizer runs the decoder as if for this VNR
_VALUES_AT_ONCE = 1 << 20


class SparseBackend(CodeBackend):
    """Decodes by belief propagation. H is built when it is first needed."""

    has_decoder = builds_own_codes = True

    def __init__(self, owner: Lattice, recipe: Designed | Given) -> None:
        super().__init__(owner)
        self._recipe = recipe

    @cached_property
    def h(self) -> Any:
        return self._recipe.matrix()

    @cached_property
    def encoder(self) -> SparseCode:
        code = SparseCode(self.h, self._recipe.p)
        if self._recipe.k not in (None, len(code.information)):
            raise ValueError(f"by chance the checks of {self.owner.name} are dependent; choose another seed")
        return code

    @cached_property
    def _graph(self) -> propagation.Graph:
        return propagation.graph_of(self.h, self._recipe.p)

    def find_log_volume(self) -> float:
        return (self.owner.dim - (self._recipe.k or len(self.encoder.information))) * math.log(self._recipe.p)

    @cached_property
    def tuning(self) -> Tuning:
        # Frames that wait take over the lanes of those that end early.
        frames = propagation.LANES * min(max(_VALUES_AT_ONCE // (propagation.LANES * self.owner.dim), 2), 32)
        frames = 1 << frames.bit_length() - 1
        return Tuning(limits=(2.0**32, 2.0**16), chunk_rows=frames, frames_at_once=frames, effort=64)

    @property
    def identity(self) -> dict[str, Any]:
        return self._recipe.identity(self.owner.iterations) | {"revision": _REVISION}

    @property
    def recipe(self) -> Recipe:
        if isinstance(self._recipe, Designed):
            return "get", {"name": self.identity["name"]} | self.identity["options"]
        h, owner = self.h.tocoo(), self.owner
        entries = {"rows": h.row, "columns": h.col, "values": h.data, "shape": list(h.shape)}
        return "construction_a", entries | {"p": owner.p, "iterations": owner.iterations, "name": owner.name}

    @property
    def second_moment(self) -> float:
        raise ValueError(
            f"the second moment of {self.owner.name} is not known: it has a decoder but no true quantizer"
        )

    def propagate(
        self, y: FloatArray, variance: FloatArray | float
    ) -> tuple[FloatArray, IntArray, BoolArray]:
        """Run belief propagation.

        Return the points, each frame's iterations, and flags for no convergence.
        """
        rows, variances = dense(y, np.float64), np.array(np.broadcast_to(variance, len(y)), np.float64)
        check_range(rows, self.tuning.limits[0], self.owner.name)
        return propagation.decode(self._graph, rows, variances, self.owner.iterations)

    def decode(self, y: FloatArray, variance: FloatArray | float) -> tuple[FloatArray, BoolArray]:
        points, _, stalled = self.propagate(y, variance)
        return points, stalled

    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        variance = self.cell_side**2 / (2 * math.pi * math.e * 10 ** (_QUANTIZE_VNR_DB / 10))
        code, decided = self.encoder, whole(self.decode(x, variance)[0])
        words = code.encode(decided[:, code.information] % code.p)
        out[:] = words + code.p * np.rint((x - words) / code.p)

    def codes(self, shaping: Lattice | None) -> SparseCodes:
        return SparseCodes(self.owner, shaping, self._link_code)

    def _link_code(self, m: int) -> NestedCode:
        recipe, shaping, scale = host_for(self.owner.dim, m)
        host = designed(recipe, ITERATIONS)
        codes = SparseCodes(host, as_shaping(built_in(shaping), host), self._link_code)
        return LinkCode(codes.at_scale(scale), m)

    def rate_variants(self) -> list[Lattice]:
        return [designed(recipe, self.owner.iterations) for recipe in self._recipe.rate_variants()]


class LowDensityConstructionA(Backed):
    """The integer x with H x = 0 modulo p (di Pietro, Boutros, Zémor and Brunel, 2012).

    If ``decode`` does not converge, it returns the likeliest integer in each coordinate, and this vector is
    not a lattice point. ``quantize`` always returns a lattice point, but it is near the input only if the
    decoder converges.

    Attributes:
        p: the prime.
        iterations: the largest number of decoder iterations.
    """

    exact = False

    def __init__(self, recipe: Designed | Given, name: str, iterations: int) -> None:
        self._recipe, self.name, self.iterations = recipe, name, iterations
        self.dim, self.p = recipe.n, recipe.p
        self._backend: SparseBackend = SparseBackend(self, recipe)

    def __reduce__(self) -> tuple[Any, ...]:
        return sparse_lattice, (self._recipe, self.name, self.iterations)

    @property
    def parity_check(self) -> Any:
        """H, as a SciPy sparse array of residues.

        >>> import lattice
        >>> lattice.get("LDA100").parity_check.shape
        (57, 100)
        """
        return self._backend.h.copy()


@functools.lru_cache(maxsize=64)
def sparse_lattice(recipe: Designed | Given, name: str, iterations: int) -> LowDensityConstructionA:
    """Return the lattice with these settings, cached so that unpickling it again costs nothing."""
    return LowDensityConstructionA(recipe, name, iterations)


def designed(recipe: Designed, iterations: int) -> LowDensityConstructionA:
    """Return the LDA lattice of a recipe. Its name shows the options that differ from the defaults."""
    changes = [f"p={recipe.p}"] * (recipe.p != USUAL_P)
    changes += [f"rate={recipe.k / recipe.n:.5g}"] * (recipe.k != usual_dimension(recipe.n, recipe.p))
    changes += [f"seed={recipe.seed}"] * (recipe.seed != 0)
    changes += [f"iterations={iterations}"] * (iterations != ITERATIONS)
    return sparse_lattice(recipe, f"LDA{recipe.n}" + f"({' '.join(changes)})" * bool(changes), iterations)
