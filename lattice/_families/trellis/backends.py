"""The backends of a trellis lattice, of its dual, and of the name ``Trellis`` that has no dimension yet."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from lattice._algebra.theta import Shells
from lattice._codes.labelling import Labelling
from lattice._core.backend import Backend, Recipe, Tuning, cached_rows
from lattice._core.base import Derived, Lattice
from lattice._families.construction_a.backend import CodeBackend
from lattice._families.double_precision import in_float64
from lattice._families.trellis import viterbi
from lattice._families.trellis.convolutional import ConvolutionalCode
from lattice._families.trellis.labelling import SyndromeLabelling
from lattice._kernel.arrays import FloatArray, dense

_MEASURED_VALUES = 1 << 20


class TrellisBackend(CodeBackend):
    """Quantizes by Viterbi's algorithm."""

    @cached_property
    def encoder(self) -> ConvolutionalCode:
        return ConvolutionalCode(self.owner.dim, self.owner.memory)

    @cached_property
    def tuning(self) -> Tuning:
        rows, effort = cached_rows(self.owner.dim, viterbi.LANES), 2 ** max(2, self.owner.memory - 4)
        return Tuning(viterbi.LANES, chunk_rows=rows, frames_at_once=viterbi.LANES, effort=effort)

    @property
    def identity(self) -> dict[str, Any]:
        return {"name": f"Trellis{self.owner.dim}", "options": {"memory": self.owner.memory}}

    @property
    def recipe(self) -> Recipe:
        return "get", {"name": self.identity["name"], "memory": self.owner.memory}

    @property
    def known_shells(self) -> Shells:
        return self.encoder.shells()

    @in_float64
    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        viterbi.nearest(dense(x, np.float64), self.encoder.labels, out)

    def sample_moments(self) -> FloatArray:
        # NumPy keeps the legacy generator's stream fixed, so every worker scales its codewords alike.
        shape = max(8, _MEASURED_VALUES // self.owner.dim), self.owner.dim
        errors = self.quantize(2 * np.random.RandomState(0).random_sample(shape), residual=True)
        return np.square(errors).mean(axis=1) / self.cell_side**2

    def labelling_in(self, fine: Backend, scale: int) -> Labelling | None:
        block = fine.factors[0].identity
        if block not in ({"name": "Z"}, self.identity):
            return None
        return SyndromeLabelling(fine, self.encoder, scale, 2 if block == self.identity else 1)

    def known_dual(self) -> Lattice:
        return Derived(self.owner.name + "*", self.owner.dim, _Dual, self.owner)


class _Dual(Backend):
    """The dual code is the code read backwards, so the dual is half of the lattice, read backwards."""

    def __init__(self, owner: Any, base: Backend) -> None:
        super().__init__(owner)
        self.base, coded = base, base.owner.dim // 2 * 2
        self._order = np.append(np.arange(coded)[::-1], np.arange(coded, owner.dim))
        self._scales = np.where(np.arange(owner.dim) < coded, 0.5, 1.0)

    @property
    def tuning(self) -> Tuning:
        limits = self.base.tuning.limits
        return self.base.tuning._replace(limits=(limits[0] / 2, limits[1] / 2))

    @property
    def identity(self) -> dict[str, Any]:
        return {"base": self.base.identity, "dual": True}

    @property
    def recipe(self) -> Recipe:
        return "dual", {"lattice": self.base.owner}

    def find_log_volume(self) -> float:
        return -self.base.log_volume

    def basis(self) -> FloatArray:
        return self.base.basis()[:, self._order] * self._scales

    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        points = np.empty(x.shape)
        self.base.nearest(dense((x / self._scales)[:, self._order], np.float64), points)
        out[...] = points[:, self._order] * self._scales

    def known_dual(self) -> Lattice:
        return self.base.owner


class AnyLength(Backend):
    """The backend of ``Trellis`` without a length. It can only shape a lattice, whose dimension it takes."""

    def __init__(self, owner: Any, of_length: Callable[[int], Lattice]) -> None:
        super().__init__(owner)
        self._of_length = of_length

    def fitted(self, dim: int) -> Lattice:
        return self._of_length(dim)

    def check(self) -> NoReturn:
        raise ValueError(
            "Trellis needs a dimension, as in Trellis1000; only a shaping lattice may leave it out"
        )

    @property
    def tuning(self) -> Tuning:
        self.check()

    @property
    def identity(self) -> dict[str, Any]:
        return {"name": "Trellis", "options": {"memory": self.owner.memory}}

    @property
    def recipe(self) -> Recipe:
        return "get", {"name": self.identity["name"], "memory": self.owner.memory}

    def basis(self) -> FloatArray:
        self.check()

    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        self.check()
