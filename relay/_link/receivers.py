"""Linear MMSE receivers for an integer equation.

Noise has variance 1 and P is the SNR. ``g`` is ``beta ∘ h``, with shape ``(frames, 2)`` like the equation a.
"""

from typing import NamedTuple

import numpy as np

from lattice._kernel.arrays import FloatArray, IntArray
from lattice._kernel.jit import inline, kernel


class Receiver(NamedTuple):
    """How to estimate ``a·(x_a/beta_a, x_b/beta_b)`` from one or two observations, for each frame.

    ``scaling`` has a column of MMSE factors for each observation. ``noise`` is the variance of what is
    left, relative to P. Part of that is codewords and quantization errors, whose length hardly varies;
    ``shares`` has a column for the share of each.
    """

    equation: IntArray
    scaling: FloatArray
    noise: FloatArray
    shares: FloatArray

    @property
    def steady(self) -> FloatArray:
        """The sum of the squares of the shares: 0 for Gaussian noise, and 1 for a codeword alone."""
        return np.einsum("ij,ij->i", self.shares, self.shares)


def _cross(x: FloatArray | IntArray, y: FloatArray | IntArray) -> FloatArray:
    return x[:, 0] * y[:, 1] - x[:, 1] * y[:, 0]


def _dot(x: FloatArray | IntArray, y: FloatArray | IntArray) -> FloatArray:
    return x[:, 0] * y[:, 0] + x[:, 1] * y[:, 1]


def _across(a: IntArray, snr: float, g: FloatArray) -> FloatArray:
    """What a signal with the gains g adds to the users' weights in the noise, before normalising."""
    return (snr * _cross(a, g))[:, None] * g[:, ::-1] * [1, -1]


def _second_factor(a: IntArray, snr: float, g: FloatArray, h: FloatArray) -> FloatArray:
    return snr * (_dot(h, a) - snr * _cross(g, h) * _cross(a, g))


def noise_form(a: IntArray, snr: float, g: FloatArray, h: FloatArray, quantized: bool) -> FloatArray:
    """For each frame, the coefficients that ``noise_at`` needs. Cross products do not cancel at high SNR."""
    numerator = [_dot(a, a) + snr * _cross(a, g) ** 2, snr * _cross(a, h) ** 2]
    denominator = [1 + snr * _dot(g, g), snr * (_dot(h, h) + snr * _cross(g, h) ** 2)]
    copy = quantized * _second_factor(a, snr, g, h) ** 2 / snr
    return np.column_stack([*numerator, *denominator, a + _across(a, snr, g), _across(a, snr, h), copy])


@inline
def _parts(form: FloatArray, weight: float) -> tuple[float, float, tuple[float, float, float]]:
    """The noise; and a whole, with its parts from A's codeword, B's, and the quantization error."""
    top, bottom = form[0] + weight * form[1], form[2] + weight * form[3]
    of_a, of_b = (form[4] + weight * form[6]) ** 2, (form[5] + weight * form[7]) ** 2
    return top / bottom, top * bottom, (of_a, of_b, weight * (1 - weight) * form[8])


@inline
def noise_at(form: FloatArray, weight: float) -> tuple[float, float]:
    """``noise`` and ``steady`` of ``joint_receiver`` at this weight."""
    noise, whole, (of_a, of_b, of_copy) = _parts(form, weight)
    return noise, (of_a**2 + of_b**2 + of_copy**2) / whole**2


@inline
def shares_at(form: FloatArray, weight: float) -> tuple[float, tuple[float, float, float]]:
    """``noise`` and ``shares`` of ``joint_receiver`` at this weight."""
    noise, whole, (of_a, of_b, of_copy) = _parts(form, weight)
    return noise, (of_a / whole, of_b / whole, of_copy / whole)


@kernel
def _noises(forms: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    noise, shares = np.empty(len(forms)), np.empty((len(forms), 3))
    for i in range(len(forms)):
        noise[i], (shares[i, 0], shares[i, 1], shares[i, 2]) = shares_at(forms[i], weights[i])
    return noise, shares


def joint_receiver(
    a: IntArray, snr: float, g: FloatArray, h: FloatArray, weight: FloatArray, quantized: bool = False
) -> Receiver:
    """The receiver of Proposition 2, for ``g·x + z`` and ``h·x + w``; w has variance ``1 / weight``.

    With ``quantized``, all of w but a unit of Gaussian noise is a lattice's quantization error.
    """
    forms = np.ascontiguousarray(noise_form(a, snr, g, h, quantized))
    first = snr * (_dot(g, a) + snr * weight * _cross(g, h) * _cross(a, h))
    scaling = np.stack([first, weight * _second_factor(a, snr, g, h)], axis=1)
    scaling /= (forms[:, 2] + weight * forms[:, 3])[:, None]
    return Receiver(np.array(a, order="C"), scaling, *_noises(forms, weight))


def receiver(a: IntArray, snr: float, g: FloatArray) -> Receiver:
    """The receiver of Proposition 1, for ``g·x + z``.

    ``alpha = snr g·a / (1 + snr |g|²)``, which leaves ``(|a|² + snr (a₁g₂ − a₂g₁)²) / (1 + snr |g|²)``.

    >>> receiver(np.array([[1, 1]]), 1.5, np.array([[1.0, 1.0]])).noise.tolist()
    [0.5]
    """
    energy = 1 + snr * _dot(g, g)
    noise = (_dot(a, a) + snr * _cross(a, g) ** 2) / energy
    shares = np.square((a + _across(a, snr, g)) / energy[:, None]) / noise[:, None]
    return Receiver(np.array(a, order="C"), (snr * _dot(g, a) / energy)[:, None], noise, shares)


def single_user_receiver(snr: float, g: FloatArray) -> Receiver:
    """The receiver for one codeword alone, heard with the gain ``g`` of shape ``(frames,)``."""
    noise = 1 / (1 + snr * g**2)
    return Receiver(np.ones((len(g), 1), np.int64), (snr * g * noise)[:, None], noise, noise[:, None])
