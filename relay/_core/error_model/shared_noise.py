"""How far a sum over decodings overcounts, because their noises are correlated and they fail together.

An MMSE receiver of the equation a leaves the codewords in its noise with the weights ``w = M a``, where M is
the covariance of the codewords given what it hears. So its noise is ``a*·w``. Two receivers that hear the
same signals have the same M, and their noises have the covariance ``b*·M a``. Two receivers that hear
different signals share just the codewords.
"""

import itertools
import math

import numpy as np

from lattice._kernel.arrays import FieldArray
from relay._core.receivers import Receiver

_TOLERANCE = 1e-6
_MOST_COUNTED_TWICE = 0.1  # of a predicted error rate


def _possible_weights(receiver: Receiver) -> FieldArray:
    """The codeword weights w that are consistent with the receiver, as rows.

    The receiver's shares give the magnitudes of the weights, and its noise ``a*·w`` restricts their signs.
    """
    a, noise = receiver.equation[0], receiver.noise[0]
    count = 4 if np.iscomplexobj(a) else 2
    sizes = np.zeros(count)
    sizes[: receiver.shares.shape[1]] = np.sqrt(noise * receiver.shares[0, :count])
    weights = np.array(list(itertools.product((1, -1), repeat=count))) * sizes
    weights = weights.view(np.complex128) if count == 4 else weights
    fits = np.abs(weights @ a.conj() - noise) < _TOLERANCE * noise
    return weights[fits] if fits.any() else weights


def _correlation(first: Receiver, second: Receiver) -> float:
    """The magnitude of the correlation of two receivers' noises; the largest, if the signs are ambiguous."""
    if not first.equation.shape[1] == second.equation.shape[1] == 2:
        return 0.0  # a lone codeword is on a link of its own
    scale = math.sqrt(first.noise[0] * second.noise[0])
    v, w = _possible_weights(first), _possible_weights(second)
    one_way, other_way = (v @ second.equation[0].conj())[:, None], w.conj() @ first.equation[0]
    hear_the_same = np.abs(one_way - other_way) < _TOLERANCE * scale
    covariance = np.where(hear_the_same, one_way, v @ w.conj().T)
    return min(float(np.abs(covariance).max()) / scale, 1 - _TOLERANCE)


def _counted_twice(decodings: list[tuple[Receiver, float]]) -> float:
    """An estimate of how much the sum of these expected errors is too large, for one channel.

    Each decoding is taken as a Gaussian variable that passes a threshold, on either side, as often as the
    decoding fails. Given that the rarer one of a pair fails, the other's mean moves towards its threshold.
    """
    from scipy.special import ndtr, ndtri

    total = 0.0
    in_order = sorted(decodings, key=lambda pair: pair[1])
    for (first, rarer), (second, likelier) in itertools.combinations(in_order, 2):
        rho, tails = _correlation(first, second), -np.expm1([-rarer, -likelier]) / 2
        far, near = -ndtri(tails)
        mean_past_far = math.exp(-far * far / 2) / (math.sqrt(2 * math.pi) * tails[0])
        total += rarer * (ndtr((rho * mean_past_far - near) / math.sqrt(1 - rho**2)) - tails[1])
    return total


def fail_together(decodings: list[tuple[Receiver, float]], errors: float) -> bool:
    """Whether the sum ``errors`` overcounts noticeably, because several decodings fail in the same frames.

    ``decodings`` pairs each receiver with its own expected errors. A receiver whose value exceeds ``errors``
    cannot be a term of that sum, and is ignored.
    """
    used = [(receiver, own) for receiver, own in decodings if 1e-100 < own <= errors]
    return _counted_twice(used) * math.exp(-errors) > _MOST_COUNTED_TWICE * -math.expm1(-errors)
