"""The Wyner-Ziv ratio m and margin for fixed gains, from a finer model that is too slow for fading.

An error in the reconstruction of y_r need not cause a frame error, and the best designs make use of that:

- A link error moves the reconstruction by one shortest vector of the quantizer, which only adds noise.
- An overload moves it by m times such a vector. If that comes to a point of the users' coarse lattice in an
  equation, the equation's digits do not change. It does so at a margin near 1 if one user dominates y_r.

Either shift enters the prediction as one more part of the noise, with its energy. But it also points straight
at one facet of a cell, and where errors are rare, that facet has most of them.

The search keeps to designs that are Wyner-Ziv codes: the index fits the link's capacity, m² ≤ 1 + link SNR,
and the coarse cell is as large as what it must hold, margin ≥ 1. For each m, from the largest down, it tries
a grid of margins and those at which overloads are harmless, and then refines the best of them.
"""

import math
from typing import NamedTuple

import numpy as np

from lattice import NestedCode
from lattice._internal import factors_of
from lattice._kernel.arrays import FloatArray, IntArray
from lattice._kernel.jit import inline, kernel, lean_kernel
from relay._core.error_model.cell_density import parts_at
from relay._core.error_model.facets import NEVER_SEEN, Predictor, block_errors, past_one_facet, predictor_of
from relay._core.error_model.sphere import unit_vnr
from relay._core.receivers import codewords_at, shares_at
from relay._marc.wyner_ziv.codes import RATIOS, Frames, codes_for, quantizer_for

_MARGIN_STEP = 10 ** (0.6 / 10)
_HALVINGS = 5  # of that step
_WORTH_REFINING = 10  # a finer margin gains less than this factor
_NEGLIGIBLE, _UNNOTICED = 0.005, 1e-4  # shares of the errors: not worth searching for, or computing
#: An error that reaches this far along a shortest vector needs twice the noise: p⁴ in place of the chance p.
_FAR = 1.5
_OVERLOAD_AS_NOISE = 0.5  # of its energy, since the facet that it points at is counted apart (measured)
_MOST_LINK_ERRORS = 0.3  # of a block; beyond it, a link error is often longer than a shortest vector
_NO_BIAS = (0.0, 0.0, 0.0)

#: The least errors so far, and their margin.
_MarginChoice = tuple[float, float]


class _ReconstructionError(NamedTuple):
    """An event that moves the reconstruction of y_r along a shortest vector of the quantizer.

    Attributes:
        steps: the multiple of that vector: 0 for no error, 1 for a link error, or m for an overload.
        chance: the probability of the event in one block.
        bias: an overload occurs only if the noise is large along that vector. An equation's noise has the
            same parts, so its mean shifts too. The shift is these three factors times the equation's weights
            of A's codeword, B's codeword and the quantization error.
    """

    steps: int
    chance: float
    bias: tuple[float, float, float]


class _Predictors(NamedTuple):
    """The users' code, the relay's quantizer and the link's code.

    Attributes:
        users_vnr, quantizer_vnr: the VNR in noise as strong as a codeword, or as a quantization error.
        link_vnr: the same for the link's code, times m².
        users_blocks, quantizer_blocks: the blocks in a frame.
        shift: the energy of a shortest vector over that of a quantization error. It is infinite where the
            effect of a link error or an overload is not known, and the frame then counts as lost.
        period: this multiple of a fine point is a coarse point of the users' code.
    """

    users: Predictor
    quantizer: Predictor
    users_vnr: float
    quantizer_vnr: float
    link_vnr: float
    users_blocks: int
    quantizer_blocks: int
    shift: float
    period: float


@inline
def _block_error_rate(
    predictor: Predictor, unit: float, noise: float, parts: tuple[float, ...], extra: float
) -> float:
    """The error rate of a block, in noise with three parts that are not Gaussian, plus an ``extra`` one."""
    total = noise + extra
    shares = parts[0] * noise / total, parts[1] * noise / total, parts[2] * noise / total, extra / total
    return -math.expm1(-block_errors(predictor, unit / total, shares))


@inline
def _weight(s: float, m: int, margin: float) -> float:
    """The weight 1 / (1 + D) that a receiver gives to the reconstruction."""
    spare = max(m * m - margin, 0.0)
    return spare / (spare + margin * s)


@inline
def _multiple(lattices: _Predictors, m: int, quantization_noise: float) -> float:
    """The multiple of a shortest vector by which m steps of the quantizer move an equation's estimate."""
    return m * math.sqrt(quantization_noise * lattices.quantizer_vnr / lattices.users_vnr)


@inline
def _in_a_frame(blocks: int, chance: float) -> float:
    return -blocks * math.log1p(-min(chance, 1 - 1e-15))


@inline
def _noise_bias(
    quantizer: Predictor, frames: Frames, i: int, own: float, reach: float
) -> tuple[float, float, float]:
    """Compute ``_ReconstructionError.bias`` for an overload at ``reach`` standard deviations.

    An MMSE receiver's noise is uncorrelated with the signals that it uses. So with Gaussian parts only a
    receiver that ignores y_d would be biased. The rest comes from bounded parts, which fall short of their
    Gaussian means.
    """
    scale = math.sqrt(1 - own)
    a, b, error = scale * frames.side.missed[i, 0], scale * frames.side.missed[i, 1], math.sqrt(own)
    tilt, means = reach, (reach * abs(a), reach * abs(b), reach * error)
    if len(quantizer.union):
        tilt, means = parts_at(quantizer.cell, (a * a, b * b, own, 0.0), reach)
    ignored = 0.0 if frames.joint else tilt * scale
    return (
        math.copysign(means[0], a) - tilt * a - ignored * frames.side.foreseen[i, 0],
        math.copysign(means[1], b) - tilt * b - ignored * frames.side.foreseen[i, 1],
        means[2] - tilt * error,
    )


@inline
def _equation_error_rate(
    lattices: _Predictors, forms: FloatArray, weight: float, error: _ReconstructionError
) -> float:
    """The probability that a block of either equation is wrong, given the reconstruction error."""
    either = 0.0
    for form in forms:
        noise, shares = shares_at(form, weight)
        multiple = _multiple(lattices, error.steps, noise * shares[2])
        shift = multiple - lattices.period * np.rint(multiple / lattices.period)
        vnr = lattices.users_vnr / noise
        of_a, of_b = codewords_at(form, weight)
        bias = of_a * error.bias[0] + of_b * error.bias[1] + math.sqrt(shares[2]) * error.bias[2]
        bias /= 2 * lattices.users.facet * math.sqrt(vnr)  # a shortest vector, in standard deviations
        offset = abs(bias - shift) if multiple else 0.0
        extra = lattices.shift * offset**2 * lattices.users_vnr / lattices.quantizer_vnr if offset else 0.0
        if error.steps > 1:
            extra *= _OVERLOAD_AS_NOISE
        wrong = _block_error_rate(lattices.users, lattices.users_vnr, noise, shares, extra)
        if offset:
            parts = shares[0], shares[1], shares[2], 0.0
            near = past_one_facet(lattices.users, vnr, parts, offset)
            far = past_one_facet(lattices.users, vnr, parts, abs(bias - _FAR * shift))
            wrong = max(wrong, near + error.chance**3 * (far - near))
        either += (1 - either) * wrong
    return either


@lean_kernel
def _errors(lattices: _Predictors, frames: Frames, i: int, m: int, margin: float) -> tuple[float, float]:
    """Return ``−ln P(frame i arrives)``, and a lower bound on it that does not fall as the margin grows."""
    forms, weight = frames.forms[i], _weight(frames.side.s[i], m, margin)
    wrong = _equation_error_rate(lattices, forms, weight, _ReconstructionError(0, 0.0, _NO_BIAS))
    if m == 1:
        return _in_a_frame(lattices.users_blocks, wrong), _in_a_frame(lattices.users_blocks, wrong)

    own = min(margin / (m * m), 1.0)  # the quantization error's share of what the coarse cell must hold
    held = (1 - own) * frames.side.missed[i, 0] ** 2, (1 - own) * frames.side.missed[i, 1] ** 2, own
    cell = lattices.quantizer_vnr * margin
    overload = _block_error_rate(lattices.quantizer, cell, 1.0, held, 0.0)

    heard = 1 + frames.link_snr[i]
    link = _block_error_rate(
        lattices.users, lattices.link_vnr / (m * m), 1 / heard, (1 / heard, 0.0, 0.0), 0.0
    )
    is_known = lattices.shift < math.inf and frames.aligned[i]
    if link > _MOST_LINK_ERRORS or not is_known:
        wrong += link * (1 - wrong)
    elif link > _UNNOTICED * wrong:
        wrong += link * (
            _equation_error_rate(lattices, forms, weight, _ReconstructionError(1, link, _NO_BIAS)) - wrong
        )
        pushed_out = past_one_facet(lattices.quantizer, cell, (held[0], held[1], held[2], 0.0), 1 / m)
        overload += link * max(
            _block_error_rate(lattices.quantizer, cell, 1.0, held, lattices.shift * own), pushed_out
        )
    if is_known and overload > _UNNOTICED * wrong:
        bias = _noise_bias(lattices.quantizer, frames, i, own, lattices.quantizer.facet * math.sqrt(cell))
        overload *= _equation_error_rate(lattices, forms, weight, _ReconstructionError(m, overload, bias))

    bound = _in_a_frame(lattices.users_blocks, wrong)
    return bound + _in_a_frame(lattices.quantizer_blocks, overload), bound


@inline
def _harmless_margin(lattices: _Predictors, form: FloatArray, s: float, m: int) -> float:
    """The least margin at which an overload moves this equation by a coarse point, as nearly as can be."""
    margin, periods = 1.0, 0.0
    for _ in range(3):  # the move grows about as the root of the margin
        noise, shares = shares_at(form, _weight(s, m, margin))
        found = _multiple(lattices, m, noise * shares[2]) / lattices.period
        if not found > 0.25:
            return 1.0
        periods = periods or np.ceil(found)
        margin *= (periods / found) ** 2
    return max(margin, 1.0)


@inline
def _better(
    lattices: _Predictors, frames: Frames, i: int, m: int, margin: float, best: _MarginChoice
) -> _MarginChoice:
    """``best``, or this margin if it is allowed and has fewer errors."""
    if not 1 <= margin < m * m:
        return best
    errors = _errors(lattices, frames, i, m, margin)[0]
    return (errors, margin) if errors < best[0] else best


@lean_kernel
def _best_margin(lattices: _Predictors, frames: Frames, i: int, m: int, ceiling: float) -> _MarginChoice:
    """The best margin for this m. It does not look for errors above the ceiling."""
    best, margin = (math.inf, 1.0), 1.0
    while margin < m * m:
        errors, bound = _errors(lattices, frames, i, m, margin)
        if errors < best[0]:
            best = errors, margin
        if margin == 1 and bound > (1 - 2 * _NEGLIGIBLE) * ceiling:
            return best
        if bound >= (1 - _NEGLIGIBLE) * best[0]:
            break
        margin *= _MARGIN_STEP
    for form in frames.forms[i]:
        best = _better(lattices, frames, i, m, _harmless_margin(lattices, form, frames.side.s[i], m), best)
    if best[0] > _WORTH_REFINING * ceiling:
        return best
    step = _MARGIN_STEP
    for _ in range(_HALVINGS):
        step = math.sqrt(step)
        for margin in (best[1] * step, best[1] / step):
            best = _better(lattices, frames, i, m, margin, best)
    return best


@kernel
def _search(lattices: _Predictors, frames: Frames) -> tuple[IntArray, FloatArray, FloatArray]:
    count = len(frames.forms)
    ratios, margins, least = np.ones(count, np.int64), np.ones(count), np.empty(count)
    for i in range(count):
        least[i] = _errors(lattices, frames, i, ratios[i], margins[i])[0]
        ceiling = least[i]
        if i and ratios[i - 1] > 1 and frames.link_snr[i] == frames.link_snr[i - 1]:
            # The design of the row before is often a good one, and then rules out most others.
            ceiling = min(ceiling, 1.05 * _errors(lattices, frames, i, ratios[i - 1], margins[i - 1])[0])
        for m in RATIOS[::-1]:
            if m * m > 1 + frames.link_snr[i]:
                continue
            if least[i] < NEVER_SEEN:
                break
            errors, margin = _best_margin(lattices, frames, i, m, min(ceiling, least[i]))
            if errors < (1 - _NEGLIGIBLE) * least[i]:
                least[i], ratios[i], margins[i] = errors, m, margin
    return ratios, margins, least


@kernel
def _each_frame(lattices: _Predictors, frames: Frames, m: IntArray, margin: FloatArray) -> FloatArray:
    errors = np.empty(len(m))
    for i in range(len(m)):
        errors[i] = _errors(lattices, frames, i, m[i], margin[i])[0]
    return errors


def _lattices(code: NestedCode) -> _Predictors:
    quantizer = quantizer_for(code.fine)
    users, of_quantizer = predictor_of(code.fine, code.coarse), predictor_of(quantizer, code.coarse)
    quantizer_vnr = 1 / (2 * math.pi * math.e * quantizer.second_moment)
    shortest = 4 * users.facet**2 * quantizer_vnr / factors_of(code.fine)[0].dim
    return _Predictors(
        users,
        of_quantizer,
        unit_vnr(code),
        quantizer_vnr,
        4 * unit_vnr(codes_for(code, 2)[1]),
        factors_of(code.fine)[1],
        factors_of(quantizer)[1],
        shortest if quantizer is code.fine else math.inf,
        float(math.lcm(*np.unique(code.moduli).tolist())),
    )


def tune(code: NestedCode, frames: Frames) -> tuple[IntArray, FloatArray, FloatArray]:
    """For each frame: m, the margin, and ``−ln P(the frame arrives)``."""
    return _search(_lattices(code), frames)


def expected_errors(code: NestedCode, frames: Frames, m: IntArray, margin: FloatArray) -> FloatArray:
    """For each frame, ``−ln P(it arrives)`` with this m and margin."""
    return _each_frame(_lattices(code), frames, m, margin)
