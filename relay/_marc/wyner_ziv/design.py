"""The quick design of a Wyner-Ziv code: the ratio m and the margin with the fewest expected errors.

A frame can be lost in three ways, and the two numbers trade them against each other:

- The *link* carries the index at log2(m) bits a dimension, so it fails more often as m grows.
- An *overload* is a y_r so far from the destination's guess that the index is unwrapped wrongly. A larger
  margin makes that rarer.
- The *equations* are decoded from a reconstruction with the distortion D = margin s / (m² − margin), which
  falls with m and rises with the margin.

The sum of the three is least near the m at which the link and the equations fail equally often.
``_crossover_ratio`` finds that m by bisection. ``_best_design`` goes down and then up from it, and stops
where a bound shows that no further m can win. For each m, ``_with_ratio`` raises the margin until overloads
no longer matter. Errors are those of the sphere model, and every link error or overload counts as a lost
frame.
"""

import math
from typing import NamedTuple

import numpy as np

from lattice import NestedCode
from lattice._kernel.arrays import FloatArray, IntArray
from lattice._kernel.jit import inline, kernel, subroutine
from relay._core.error_model.sphere import SphereModel, errors_at, model_of, unit_vnr, vnr_for
from relay._core.receivers import noise_at
from relay._marc.wyner_ziv.codes import RATIOS, Frames, SideInformation, codes_for, quantizer_for

_MARGINS = 10 ** (np.arange(0.05, 30, 0.2) / 10)
_HOPELESS_VNR = 0.5
_NEGLIGIBLE = 1e-2
_UNSEEN = 1e-15  # no simulation tells smaller error rates apart
# A frame that is lost anyway gets a reliable link, because link errors would only add wrong bits.
_LOST, _RELIABLE = 3.0, 0.01


#: The expected errors, m and the margin.
_CodeDesign = tuple[float, int, float]


class _Lattices(NamedTuple):
    """The users' code and the relay's quantizer, each with its VNR in noise as strong as its own cell."""

    users: SphereModel
    users_vnr: float
    quantizer: SphereModel
    quantizer_vnr: float


class _Frame(NamedTuple):
    forms: FloatArray
    s: float
    non_gaussian_share: float
    link_vnr: float  # times m²


@inline
def _equation_errors(lattices: _Lattices, frame: _Frame, weight: float) -> float:
    total = 0.0
    for i in range(2):
        noise, non_gaussian_share = noise_at(frame.forms[i], weight)
        total += errors_at(lattices.users, lattices.users_vnr / noise, non_gaussian_share)
    return total


@inline
def _overload_errors(lattices: _Lattices, frame: _Frame, m: int, margin: float) -> float:
    share = margin / (m * m)  # of the quantization error in what the coarse cell must hold
    non_gaussian_share = (1 - share) ** 2 * frame.non_gaussian_share + share**2
    return errors_at(lattices.quantizer, lattices.quantizer_vnr * margin, non_gaussian_share)


@inline
def _least_margin(lattices: _Lattices, frame: _Frame, m: int, limit: float) -> int:
    """The index in ``_MARGINS`` of the first margin whose overloads are within the limit."""
    low, high = 0, int(np.searchsorted(_MARGINS, m * m))
    while low < high:
        middle = (low + high) // 2
        if _overload_errors(lattices, frame, m, _MARGINS[middle]) > limit:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def _link_errors(lattices: _Lattices, frame: _Frame, m: int) -> float:
    return errors_at(lattices.users, frame.link_vnr / (m * m), 0.0)


@inline
def _weight(frame: _Frame, m: int, margin: float) -> float:
    """The weight 1 / (1 + D) that a receiver gives to the reconstruction."""
    spare = max(m * m - margin, 0.0)
    return spare / (spare + margin * frame.s)


@inline
def _with_even_margin(lattices: _Lattices, frame: _Frame, m: int) -> float:
    """The equations' errors if the margin gives the quantizer the VNR of the link."""
    return _equation_errors(
        lattices, frame, _weight(frame, m, frame.link_vnr / (m * m * lattices.quantizer_vnr))
    )


@inline
def _crossover_ratio(lattices: _Lattices, frame: _Frame, cap: float) -> int:
    """The index in ``RATIOS`` of the first m at which the link has a higher error rate than the equations."""
    low, high = 0, int(np.searchsorted(RATIOS, math.sqrt(frame.link_vnr / _HOPELESS_VNR)))
    while low < high:
        middle = (low + high) // 2
        m = RATIOS[middle]
        if _link_errors(lattices, frame, m) > min(cap, _with_even_margin(lattices, frame, m)):
            high = middle
        else:
            low = middle + 1
    return low


@inline
def _with_ratio(
    lattices: _Lattices, frame: _Frame, m: int, link: float, limit: float, best: _CodeDesign
) -> _CodeDesign:
    """Improve on ``best`` with the margins whose overloads are within the limit."""
    for place in range(_least_margin(lattices, frame, m, limit), len(_MARGINS)):
        margin = _MARGINS[place]
        overload = _overload_errors(lattices, frame, m, min(margin, m * m))
        rest = link + _equation_errors(lattices, frame, _weight(frame, m, margin))
        if rest + overload < best[0]:
            best = rest + overload, m, margin
        if rest >= best[0] or overload < _NEGLIGIBLE * best[0]:
            break
    return best


@subroutine
def _best_design(lattices: _Lattices, frame: _Frame, cap: float) -> _CodeDesign:
    """The best choice whose link and overloads each stay within ``cap``.

    It goes down and up from the crossover ratio, for as long as a bound leaves room for something better.
    """
    best = _equation_errors(lattices, frame, 0.0), 1, 1.0
    floor = _equation_errors(lattices, frame, 1.0)
    crossover = _crossover_ratio(lattices, frame, cap)
    for step, first, end in ((-1, crossover - 1, -1), (1, crossover, len(RATIOS))):
        for place in range(first, end, step):
            if best[0] < _UNSEEN and best[1] > 1:
                return best
            m = RATIOS[place]
            link = _link_errors(lattices, frame, m)
            if link > cap or link + floor >= best[0]:
                if step > 0:
                    break
                continue
            # With no margin at all, the equations would have these errors.
            least = _equation_errors(lattices, frame, _weight(frame, m, _MARGINS[0]))
            if link + least < best[0]:
                limit = min(cap, best[0] - link - least)
                if best[1] == 1:  # nothing bounds it yet: begin from overloads as rare as the other errors
                    limit = min(limit, 2 * (link + _with_even_margin(lattices, frame, m)))
                best = _with_ratio(lattices, frame, m, link, limit, best)
            if step < 0 and (least >= best[0] or link < _NEGLIGIBLE * best[0]):
                break
    return best


@kernel
def _search(
    lattices: _Lattices, forms: FloatArray, side: SideInformation, link_vnr: FloatArray
) -> tuple[IntArray, FloatArray, FloatArray]:
    ratios, margins, errors = np.ones(len(forms), np.int64), np.ones(len(forms)), np.ones(len(forms))
    for i in range(len(forms)):
        non_gaussian_share = min(side.missed[i, 0] ** 4 + side.missed[i, 1] ** 4, 1.0)
        frame = _Frame(forms[i], side.s[i], non_gaussian_share, link_vnr[i])
        for cap in (_LOST, _RELIABLE):
            errors[i], ratios[i], margins[i] = _best_design(lattices, frame, cap)
            if errors[i] < _LOST:
                break
    return ratios, margins, errors


def usual_fidelity(code: NestedCode) -> float:
    """The fidelity s/D of a typical design for this code, divided by the SNR of the relay's link."""
    share = 3.0  # what bounded noise saves over the Gaussian figures below, measured over fading draws
    for fine in (code.fine, quantizer_for(code.fine)):
        share /= (
            2 * math.pi * math.e * code.coarse.second_moment * vnr_for(model_of(fine, code.coarse), _RELIABLE)
        )
    return share


def choose(code: NestedCode, frames: Frames) -> tuple[IntArray, FloatArray, FloatArray]:
    """For each frame: m, the margin, and the expected errors."""
    quantizer = quantizer_for(code.fine)
    quantizer_vnr = 1 / (2 * math.pi * math.e * quantizer.second_moment)
    users = model_of(code.fine, code.coarse)
    lattices = _Lattices(users, unit_vnr(code), model_of(quantizer, code.coarse), quantizer_vnr)
    link_vnr = 4 * unit_vnr(codes_for(code, 2)[1]) * (1 + frames.link_snr)
    return _search(lattices, frames.forms, frames.side, link_vnr)
