"""Linear MMSE receivers for an integer equation.

Noise has variance 1 and P is the SNR. ``g`` and ``h`` are gains times the users' amplitudes, with the shape
``(frames, 2)`` like the equation a. We write ``a × g = a₁g₂ − a₂g₁``; such products do not cancel at high
SNR.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lattice._kernel.arrays import FloatArray, IntArray
from lattice._kernel.jit import inline, kernel

# A receiver of two signals, with the weight w on the second, leaves the noise
#     (TOP + w TOP_SLOPE) / (BOTTOM + w BOTTOM_SLOPE) = top / bottom.
# Of that, these parts of top × bottom are not Gaussian:
#     (A + w A_SLOPE)² is A's codeword, (B + w B_SLOPE)² is B's, and w (1 − w) COPY the quantization error.
# A noise form is a row of these nine numbers.
_TOP, _TOP_SLOPE, _BOTTOM, _BOTTOM_SLOPE, _A, _B, _A_SLOPE, _B_SLOPE, _COPY = range(9)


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
    """The noise form of each frame, shape ``(frames, 9)``.

    It is that of a or of −a, whichever takes the second signal with a positive factor.
    """
    second_factor = _second_factor(a, snr, g, h)
    a = np.where(second_factor[:, None] < 0, -a, a)
    form = np.empty((len(a), 9))
    form[:, _TOP] = _dot(a, a) + snr * _cross(a, g) ** 2
    form[:, _TOP_SLOPE] = snr * _cross(a, h) ** 2
    form[:, _BOTTOM] = 1 + snr * _dot(g, g)
    form[:, _BOTTOM_SLOPE] = snr * (_dot(h, h) + snr * _cross(g, h) ** 2)
    form[:, _A : _B + 1] = a + _across(a, snr, g)
    form[:, _A_SLOPE : _B_SLOPE + 1] = _across(a, snr, h)
    form[:, _COPY] = quantized * second_factor**2 / snr
    return form


@inline
def _parts(form: FloatArray, weight: float) -> tuple[float, float, tuple[float, float, float]]:
    """The noise; and top × bottom, with its three parts that are not Gaussian."""
    top = form[_TOP] + weight * form[_TOP_SLOPE]
    bottom = form[_BOTTOM] + weight * form[_BOTTOM_SLOPE]
    of_a = (form[_A] + weight * form[_A_SLOPE]) ** 2
    of_b = (form[_B] + weight * form[_B_SLOPE]) ** 2
    of_copy = weight * (1 - weight) * form[_COPY]
    return top / bottom, top * bottom, (of_a, of_b, of_copy)


@inline
def noise_at(form: FloatArray, weight: float) -> tuple[float, float]:
    """The noise at this weight, and the sum of the squares of its ``shares``."""
    noise, whole, (of_a, of_b, of_copy) = _parts(form, weight)
    return noise, (of_a**2 + of_b**2 + of_copy**2) / whole**2


@inline
def shares_at(form: FloatArray, weight: float) -> tuple[float, tuple[float, float, float]]:
    """The noise at this weight, and its ``shares``."""
    noise, whole, (of_a, of_b, of_copy) = _parts(form, weight)
    return noise, (of_a / whole, of_b / whole, of_copy / whole)


@inline
def codewords_at(form: FloatArray, weight: float) -> tuple[float, float]:
    """The weights of A's and B's codewords in that noise, scaled to the variance 1: roots of two shares."""
    size = -math.sqrt(_parts(form, weight)[1])
    return (form[_A] + weight * form[_A_SLOPE]) / size, (form[_B] + weight * form[_B_SLOPE]) / size


@kernel
def _noises(forms: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    noise, shares = np.empty(len(forms)), np.empty((len(forms), 3))
    for i in range(len(forms)):
        noise[i], (shares[i, 0], shares[i, 1], shares[i, 2]) = shares_at(forms[i], weights[i])
    return noise, shares


def _as_gains(values: ArrayLike, row: tuple[int, ...], what: str) -> FloatArray:
    array = np.asarray(values, np.float64)
    if not array.ndim or array.shape[1:] != row:
        shape = ", ".join(map(str, ("frames", *row))) if row else "frames,"
        raise ValueError(f"{what} of a Receiver must have the shape ({shape}), not {array.shape}")
    return array


def _for_each_frame(values: ArrayLike, shape: tuple[int, ...], dtype: type, what: str) -> NDArray[Any]:
    array: NDArray[Any] = np.empty(shape, dtype)
    try:
        np.copyto(array, values)
    except (ValueError, TypeError):
        kind = "integers" if dtype is np.int64 else "numbers"
        raise ValueError(f"the {what} of a Receiver must be {kind} of the shape {shape}") from None
    return array


class Receiver(NamedTuple):
    """How to estimate an integer combination of codewords from what was heard; ``Modem.compute`` takes it.

    The formulas are Propositions 1 and 2 of El Soussi, Zaidi and Vandendorpe (arXiv:1209.4483). Gains include
    the senders' amplitudes, and ``snr`` is P/N as a ratio.

    Attributes:
        equation: the integer coefficient of each sender, shape ``(frames, senders)``.
        scaling: the MMSE factor of each signal, shape ``(frames, signals)``.
        noise: the variance of the effective noise, relative to P; shape ``(frames,)``.
        shares: the shares of that variance that are codewords or quantization errors, a column for each.
            The rest is Gaussian.

    >>> Receiver.for_equation([1, 1], 1.5, [[1.0, 1.0]]).noise.tolist()
    [0.5]
    """

    equation: IntArray
    scaling: FloatArray
    noise: FloatArray
    shares: FloatArray

    @classmethod
    def for_equation(cls, equation: ArrayLike, snr: float, gains: ArrayLike) -> "Receiver":
        """For the signal ``g·x + z``; the equation a and the gains g have the shape ``(frames, 2)``.

        ``alpha = snr g·a / (1 + snr |g|²)``, which leaves ``(|a|² + snr (a₁g₂ − a₂g₁)²) / (1 + snr |g|²)``.
        """
        g = _as_gains(gains, (2,), "the gains")
        a = _for_each_frame(equation, g.shape, np.int64, "equation")
        energy = 1 + snr * _dot(g, g)
        noise = (_dot(a, a) + snr * _cross(a, g) ** 2) / energy
        shares = np.square((a + _across(a, snr, g)) / energy[:, None]) / noise[:, None]
        return cls(a, (snr * _dot(g, a) / energy)[:, None], noise, shares)

    @classmethod
    def for_two_signals(
        cls,
        equation: ArrayLike,
        snr: float,
        first: ArrayLike,
        second: ArrayLike,
        weight: ArrayLike = 1.0,
        quantized: bool = False,
    ) -> "Receiver":
        """For the signals ``first·x + z`` and ``second·x + w``, where w has the variance ``1 / weight``.

        The equation and both gains have the shape ``(frames, 2)``, and the weight ``(frames,)``. With
        ``quantized``, all of w but a unit of Gaussian noise is a lattice's quantization error.
        """
        g = _as_gains(first, (2,), "the first gains")
        h = _for_each_frame(second, g.shape, np.float64, "second gains")
        a = _for_each_frame(equation, g.shape, np.int64, "equation")
        w = _for_each_frame(weight, g.shape[:1], np.float64, "weight")
        forms = noise_form(a, snr, g, h, quantized)
        of_first = snr * (_dot(g, a) + snr * w * _cross(g, h) * _cross(a, h))
        scaling = np.stack([of_first, w * _second_factor(a, snr, g, h)], axis=1)
        scaling /= (forms[:, _BOTTOM] + w * forms[:, _BOTTOM_SLOPE])[:, None]
        return cls(a, scaling, *_noises(forms, w))

    @classmethod
    def for_codeword(cls, snr: float, gain: ArrayLike) -> "Receiver":
        """For one codeword alone, heard as ``gain x + z``; the gain has the shape ``(frames,)``."""
        g = _as_gains(gain, (), "the gain")
        noise = 1 / (1 + snr * g**2)
        return cls(np.ones((len(g), 1), np.int64), (snr * g * noise)[:, None], noise, noise[:, None])


def noise_and_shares(receiver: Receiver) -> tuple[FloatArray, FloatArray]:
    """A receiver's noise and three shares, in the form that kernels take, whoever made the receiver."""
    noise, given = np.array(receiver.noise, np.float64), np.asarray(receiver.shares, np.float64)
    if noise.ndim != 1 or given.ndim != 2 or len(given) != len(noise) or given.shape[1] > 3:
        raise ValueError("a Receiver needs noise of the shape (frames,), and up to three shares a frame")
    shares = np.zeros((len(noise), 3))
    shares[:, : given.shape[1]] = given
    if not ((noise > 0).all() and (shares >= 0).all() and (shares < 1.001).all()):
        raise ValueError("a Receiver needs noise above 0, and shares from 0 to 1; is its equation (0, 0)?")
    return noise, shares
