"""Points that are sampled by importance: their sampler, their limits and their columns."""

import dataclasses
import math
from typing import Any

import numpy as np

from experiments._engine.point import Point
from experiments._engine.stream import Stream
from experiments._output.cells import Columns
from experiments._results import weights as weighted
from experiments._results.estimates import with_interval
from experiments._results.record import Counts, Row, Rows, add
from experiments._results.tally import Limits
from experiments._studies.rare import checks
from experiments._studies.rare.chain import Chain, ChainModel, Tape, model_of, refusal
from experiments._studies.rare.facets import Facets
from experiments._studies.rare.tilting import Tilter
from experiments._studies.shared.run_study import error_limits
from lattice import Lattice
from lattice._internal import backend_of, factors_of, full_rank
from lattice._kernel.checks import check_choice

SAMPLINGS = ("plain", "importance")
_DEFAULT_PRECISION, _DEFAULT_WORK = 0.1, 2 * 10**8  # about a minute
_LONGEST_BLOCK = 256  # reducing a longer basis would take minutes
_PILOT_FRAMES, _FREQUENT = 256, 0.1  # from this error rate up, tilting does not help
_FEWEST_CANDIDATES, _CANDIDATE_VALUES = 16, 1024
_CHUNK_VALUES, _BATCH_VALUES = 1 << 17, 1 << 21


@dataclasses.dataclass(frozen=True)
class _Sampler:
    chain: Chain
    model: ChainModel
    candidates: int  # 0 for no tilt

    def __call__(self, key: tuple[Any, ...], frames: int, links: None, /) -> Counts:
        chain, rng, counts = self.chain, Stream(*key), []
        tilter = Tilter(chain, self.model, self.candidates)
        size = max(1, _CHUNK_VALUES // (max(self.candidates, 1) * chain.dim))
        for start in range(0, frames, size):
            chunk = min(size, frames - start)
            untilted = rng, np.ones(chunk), np.full(chunk, -1)
            tape, weights, aims = tilter.draw(chunk, rng) if self.candidates else untilted
            wrong = chain.listen(tape, chunk)[0]
            failed = (wrong > 0) & (weights > 0)
            counts.append({"frame_errors": int(failed.sum()), f"{chain.item}s": chunk * chain.items})
            counts.append(weighted.sums("frame", weights[failed]))
            counts.append(weighted.sums(chain.item, (weights * wrong)[failed]))
            for step in range(len(self.model.steps)):
                counts.append(weighted.sums(f"step{step}", weights[failed & (aims == step)]))
        return add(*counts) | {"unconverged": 0}


def _has_self_noise(chain: Chain, model: ChainModel) -> bool:
    uniforms = Stream("pilot").random((model.uniforms, 1, chain.dim))
    decisions = chain.listen(Tape(uniforms, np.zeros((model.noises, 1, chain.dim))), 1)[1]
    return any(
        np.abs(step.lattice.mod(decisions[step.place].estimate)).max() > 1e-6 * step.deviation
        for step in model.steps
    )


def _candidates_and_work(dim: int, block: Lattice) -> tuple[int, int]:
    """Return how many candidate messages to draw for a frame, and a frame's cost in coordinates.

    The candidates are allowed to cost about as much as one pass over the facets.
    """
    listed = Facets(block, 1.0).count
    candidates = max(_FEWEST_CANDIDATES, max(listed // 32, _CANDIDATE_VALUES) // dim)
    return candidates, candidates * dim + listed // 16


def by_importance(point: Point, chain: Chain, fine: Lattice) -> Point:
    """Return a copy of the point that uses importance sampling."""
    model = model_of(chain)
    if inexact := [step.lattice.name for step in model.steps if not backend_of(step.lattice).finds_nearest]:
        raise refusal(f"the decoder of {inexact[0]} is approximate; take a lattice with an exact one")
    checks.check_quantizing(chain, model)
    pilot = chain.listen(Stream("pilot"), max(1, min(_PILOT_FRAMES, 8 * _BATCH_VALUES // chain.dim)))[0]
    candidates, work = _candidates_and_work(chain.dim, factors_of(fine)[0])
    if np.mean(pilot > 0) >= _FREQUENT or not model.steps:
        candidates = 0
    elif not _has_self_noise(chain, model):
        candidates = 1
    if candidates:  # untilted frames are right for any scheme and lattice
        checks.check_tilting(chain, model)
    largest = 1 << int(np.clip(math.log2(_BATCH_VALUES / work), 0, 13))
    record = dataclasses.replace(
        point.record,
        settings=point.record.settings | {"sampling": "importance"},
        labels=point.record.labels | {"sampling": "importance"},
    )
    sampler = _Sampler(chain, model, candidates)
    return dataclasses.replace(
        point, record=record, sampler=sampler, batch_frames=(min(largest, 512), largest)
    )


def limits_for(
    fine: Lattice,
    sampling: str,
    precision: float | None,
    errors: int | None,
    frames: int | None,
    seconds: float | None,
) -> Limits:
    """The user's limits for either kind of sampling, with defaults that make sure that a point ends."""
    check_choice("sampling", sampling, SAMPLINGS)
    if sampling == "plain":
        limits = error_limits(fine, errors, frames, seconds)
        return (
            limits if precision is None else dataclasses.replace(limits, errors=errors, precision=precision)
        )
    if backend_of(fine).finds_nearest and (block := factors_of(fine)[0]).dim > _LONGEST_BLOCK:
        raise ValueError(
            f"importance sampling must list the facets of {block.name}, and can do so up to dimension "
            f"{_LONGEST_BLOCK}; use the sampling 'plain'"
        )
    if not backend_of(fine).finds_nearest:
        raise ValueError(
            f"importance sampling needs an exact decoder, and that of {fine.name} is approximate: it can "
            "fail far from any facet; use the sampling 'plain'"
        )
    if errors is not None:
        raise ValueError("importance sampling makes most frames fail, so give precision and not max_errors")
    if frames is None and seconds is None:
        frames = max(1, _DEFAULT_WORK // _candidates_and_work(fine.dim, factors_of(full_rank(fine))[0])[1])
        precision = _DEFAULT_PRECISION if precision is None else precision
    return Limits(None, frames, seconds, precision)


def estimates(counts: Counts, item: str, name: str) -> Row:
    """Return the columns of ``fer``, and of the bit or symbol error rate, which is called ``name``."""
    frames = counts["frames"]
    fer, rate = weighted.mean(counts, "frame", frames), weighted.mean(counts, item, counts[f"{item}s"])
    row = {"frames": frames, "frame_errors": counts["frame_errors"]}
    row |= {"uneven": weighted.are_uneven(counts, "frame")}
    # Where only the items' weights are uneven, the frames' interval still bounds their rate.
    return (
        row | with_interval("fer", fer) | with_interval(name, (*rate[:2], max(min(rate[2], fer[2]), rate[0])))
    )


def is_tilted(counts: Counts) -> bool:
    """Whether these counts come from importance sampling."""
    return weighted.has_sums(counts, "frame")


COLUMNS: Columns = {"weights": lambda row: "uneven" if row.get("uneven") else None}


def notes(rows: Rows) -> list[str]:
    """Return the notes on importance sampling that are printed below the tables."""
    lines = []
    if any(row.get("sampling") for row in rows):
        lines.append("With importance sampling, errors are those of tilted frames; the rates are weighted.")
    if any(row.get("uneven") for row in rows):
        lines.append("Uneven weights give no interval, and a rate that may be far too low; run more frames.")
    return lines
