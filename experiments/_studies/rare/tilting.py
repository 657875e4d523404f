"""Importance sampling: drawing frames that are likely to fail, each with a weight that undoes the bias.

The *chain* is the whole simulation of a frame, and a *step* is one lattice decoding in it. A step decodes one
or more *blocks*. A block is wrong if the noise crosses a *facet* of its Voronoi cell, towards another lattice
vector. ``Facets`` lists some of these vectors. To *tilt* a frame is to move its noise towards such an error.

A run without noise gives each step's self-noise. A linear model of the noise then says in which step and
block the first crossing happens, and to which lattice vector. This divides all frames into *strata*. Each
block has one stratum for each listed vector and one for all its other vectors, and a last stratum holds the
frames with no crossing. A frame is drawn for one stratum, and has the weight 0 if it falls into another. So
the estimate is unbiased even if the model is poor. Only the real chain says whether the frame is wrong.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from experiments._studies.rare.chain import Chain, ChainModel, Step, Tape
from experiments._studies.rare.facets import Facets, pick
from lattice._internal import backend_of, factors_of
from lattice._kernel.arrays import FloatArray, IntArray
from lattice._kernel.checks import RandomSource

#: The fraction of frames drawn for the stratum of no crossing. The second value applies after an error at a
#: *forgiving* step, which is a step whose error the frame may survive.
_UNTOUCHED, _UNTOUCHED_AFTER = 0.05, 0.4
_WIDENED = 0.1  # the share of a block's frames for the vectors that are not listed
_NO_STEP = -1


class _Target(NamedTuple):
    """A step with its facets, and its self-noise: ``(frames, candidates, blocks, block length)``."""

    step: Step
    facets: Facets
    offsets: FloatArray

    def chances(self) -> FloatArray:
        """Return, for each frame, the probability of aiming at each candidate and block.

        Half of the probability is spread evenly, in case the model misjudges where errors are likely.
        """
        sizes = np.sqrt(np.einsum("...i,...i", self.offsets, self.offsets)).reshape(len(self.offsets), -1)
        return (special.softmax(self.facets.log_danger(sizes), axis=1) + 1 / sizes.shape[1]) / 2


class _Aims(NamedTuple):
    """Each frame's aim: a target (or ``_NO_STEP``), a candidate and a block, with the probability."""

    targets: IntArray
    candidates: IntArray
    blocks: IntArray
    chances: FloatArray


def _aim(targets: list[_Target], untouched: float, rng: RandomSource) -> _Aims:
    """Draw an aim for each frame. Its probability is given relative to a uniform choice of candidate."""
    frames, candidates = targets[0].offsets.shape[:2]
    uniforms, rows = rng.random((3, frames)), np.arange(frames)
    numbers, tables = (uniforms[0] * len(targets)).astype(np.int64), [target.chances() for target in targets]
    candidate, block, chance = np.zeros(frames, np.int64), np.zeros(frames, np.int64), np.zeros(frames)
    for number, table in enumerate(tables):
        own = numbers == number
        place = pick(table[own], uniforms[1, own])
        candidate[own], block[own] = np.divmod(place, table.shape[1] // candidates)
        chance[own] = (1 - untouched) * table[rows[own], place]
    anywhere = sum(table.reshape(frames, candidates, -1)[rows, candidate].sum(axis=1) for table in tables)
    is_left = uniforms[2] < untouched
    chance = np.where(is_left, untouched * anywhere, chance) * candidates / len(targets)
    return _Aims(np.where(is_left, _NO_STEP, numbers), candidate, block, chance)


class Tilter:
    """Tilts the frames of one chain.

    A frame's messages and dithers are picked among ``candidates`` draws, favouring those that make an error
    more likely.
    """

    def __init__(self, chain: Chain, model: ChainModel, candidates: int) -> None:
        self._chain, self._model, self._candidates = chain, model, candidates
        self._facets: dict[tuple[int, float], Facets] = {}

    def draw(self, frames: int, rng: RandomSource) -> tuple[Tape, FloatArray, IntArray]:
        """The random numbers of these frames, their weights, and the step at which each is aimed."""
        model, dim = self._model, self._chain.dim
        uniforms = rng.random((model.uniforms, frames * self._candidates, dim))
        silence = np.zeros((model.noises, *uniforms.shape[1:]))
        targets = self._targets(model.steps, uniforms, silence, self._candidates)
        aims = _aim(targets, _UNTOUCHED, rng)
        uniforms = uniforms[:, np.arange(frames) * self._candidates + aims.candidates]
        noise = rng.standard_normal((model.noises, frames, dim))
        weights = self._tilt(targets, aims, uniforms, noise, rng)
        return Tape(uniforms, noise), weights, aims.targets

    def _targets(
        self, steps: list[Step], uniforms: FloatArray, noise: FloatArray, each: int
    ) -> list[_Target]:
        """Run the chain in this noise, and return each step with its offsets from the lattice.

        Each frame has ``each`` candidates.
        """
        decisions, targets = self._chain.listen(Tape(uniforms, noise), uniforms.shape[1])[1], []
        for step in steps:
            block, copies = factors_of(step.lattice)
            if (key := (step.place, step.deviation)) not in self._facets:
                self._facets[key] = Facets(block, step.deviation)
            offsets = step.lattice.mod(decisions[step.place].estimate) / step.deviation
            targets.append(_Target(step, self._facets[key], offsets.reshape(-1, each, copies, block.dim)))
        return targets

    def _part(self, step: Step, noise: FloatArray) -> FloatArray:
        """Combine the noises into the standard Gaussian noise that reaches this step."""
        return self._chain.mix(step.response[None] / step.deviation, *np.ascontiguousarray(noise))

    def _spread(self, step: Step, w: FloatArray) -> FloatArray:
        """Return the noises of least energy for which ``_part`` gives w."""
        factors = step.response.conj() / step.deviation
        return np.array([self._chain.mix(np.array([[factor]]), w) for factor in factors])

    def _tilt(
        self,
        targets: list[_Target],
        aims: _Aims,
        uniforms: FloatArray | None,
        noise: FloatArray,
        rng: RandomSource,
    ) -> FloatArray:
        """Move the noise in place towards each frame's aim, and return the frames' weights.

        If ``uniforms`` is given, a frame aimed at a forgiving step may be tilted at a second step too.
        """
        weights, wanted = 1 / aims.chances, {}
        for number, target in enumerate(targets):
            if not len(rows := np.flatnonzero(aims.targets == number)):
                continue
            step, blocks = target.step, (np.arange(len(rows)), aims.blocks[rows])
            w = self._part(step, noise[:, rows]).reshape(len(rows), -1, target.facets.dim)
            offsets, change = target.offsets[rows, aims.candidates[rows], aims.blocks[rows]], np.zeros_like(w)
            moved, ratios, wanted[number] = _across(target.facets, offsets, w[blocks], rng)
            change[blocks] = moved - w[blocks]
            tilted = noise[:, rows] + self._spread(step, change.reshape(len(rows), -1))
            if step.forgiving and uniforms is not None:
                ratios *= self._follow(step, uniforms[:, rows], tilted, rng)
            noise[:, rows] = tilted
            weights[rows] *= ratios
        return weights * self._in_stratum(targets, aims, wanted, noise)

    def _follow(self, wrong: Step, uniforms: FloatArray, noise: FloatArray, rng: RandomSource) -> FloatArray:
        """Tilt a second step, since the frame may survive an error at the step ``wrong``.

        Only the part of the noise that does not reach ``wrong`` is changed.
        """
        unit, others = wrong.response / wrong.deviation, []
        for step in self._model.steps:
            free = step._replace(response=step.response - np.vdot(unit, step.response) * unit)
            if free.deviation > 1e-3 * step.deviation:
                others.append(free)
        if not others:
            return np.ones(noise.shape[1])
        targets = self._targets(others, uniforms, self._spread(wrong, self._part(wrong, noise)), 1)
        return self._tilt(targets, _aim(targets, _UNTOUCHED_AFTER, rng), None, noise, rng)

    def _in_stratum(
        self, targets: list[_Target], aims: _Aims, wanted: dict[int, FloatArray], noise: FloatArray
    ) -> FloatArray:
        """Return whether each frame lies in the stratum for which it was drawn."""
        frames = np.arange(len(aims.targets))
        is_in, is_clean = np.zeros(len(frames), np.bool_), np.ones(len(frames), np.bool_)
        for number, (step, facets, offsets) in enumerate(targets):
            own = offsets[frames, aims.candidates]
            point = step.deviation * (own.reshape(len(frames), -1) + self._part(step, noise))
            found = step.lattice.quantize(point).reshape(own.shape) / step.deviation
            tolerance = 1e-6 * backend_of(step.lattice).cell_side / step.deviation
            crossed = np.abs(found).max(axis=2) > tolerance
            if number in wanted:
                rows = np.flatnonzero(aims.targets == number)
                vectors, blocks = found[rows, aims.blocks[rows]], aims.blocks[rows]
                is_first = is_clean[rows] & crossed[rows, blocks] & (crossed[rows].argmax(axis=1) == blocks)
                is_wanted = np.abs(vectors - wanted[number]).max(axis=1) < tolerance
                is_in[rows] = is_first & np.where(
                    wanted[number].any(axis=1), is_wanted, ~facets.lists(vectors)
                )
            is_clean &= ~crossed.any(axis=1)
        return np.where(aims.targets == _NO_STEP, is_clean, is_in)


def _across(facets: Facets, offsets: FloatArray, w: FloatArray, rng: RandomSource) -> tuple[FloatArray, ...]:
    """Move each block's noise across a facet.

    Return the new noise, its likelihood ratio, and the lattice vector aimed at (0 for any unlisted vector).
    """
    share = _WIDENED if facets.count else 1.0
    moved, ratios = facets.widen(offsets, w)
    ratios, vectors = ratios / share, np.zeros_like(w)
    if (pushed := rng.random((len(w),)) >= share).any():
        moved[pushed], ratios[pushed], vectors[pushed] = facets.push(offsets[pushed], w[pushed], rng)
        ratios[pushed] /= 1 - share
    return moved, ratios, vectors
