"""Linear MMSE receivers for an integer equation.

Noise has variance 1 and P is the SNR. ``g`` and ``h`` are gains times the users' amplitudes, with the shape
``(frames, 2)`` like the equation a. We write ``a × g = a₁g₂ − a₂g₁``; such products do not cancel at high
SNR. The formulas are those of a complex channel; on a real one, conjugates change nothing.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lattice._internal import Ring
from lattice._kernel.arrays import BoolArray, FieldArray, FloatArray, as_real
from lattice._kernel.checks import as_numbers
from lattice._kernel.jit import inline
from relay._core.decoding.mmse import mmse_factors
from relay._core.norms import norms

# A receiver of two signals, with the weight w on the second, leaves the noise
#     (TOP + w TOP_SLOPE) / (BOTTOM + w BOTTOM_SLOPE) = top / bottom.
# These parts of top × bottom are not Gaussian:
#     (A + w A_SLOPE)² is A's codeword, (B + w B_SLOPE)² is B's, and w (1 − w) QUANT the quantization error.
# A noise form is a row of these nine numbers.
_TOP, _TOP_SLOPE, _BOTTOM, _BOTTOM_SLOPE, _A, _B, _A_SLOPE, _B_SLOPE, _QUANT = range(9)
_ALL = 1 - 1e-9
_FOLLOWED_SHARES = 4  # a prediction takes any smaller ones for Gaussian noise


def _cross(x: FieldArray, y: FieldArray) -> FieldArray:
    return x[:, 0] * y[:, 1] - x[:, 1] * y[:, 0]


def _dot(x: FieldArray, y: FieldArray) -> FieldArray:
    """The inner product x*·y of each row, which conjugates x."""
    return x[:, 0].conj() * y[:, 0] + x[:, 1].conj() * y[:, 1]


def _energy(x: FieldArray) -> FloatArray:
    return norms(x[:, 0]) + norms(x[:, 1])


def _across(a: FieldArray, snr: float, g: FieldArray) -> FieldArray:
    """What a signal with the gains g adds to the users' weights in the noise, before normalising."""
    return (snr * _cross(a, g))[:, None] * g[:, ::-1].conj() * [1, -1]


def _second_factor(a: FieldArray, snr: float, g: FieldArray, h: FieldArray) -> FieldArray:
    """The MMSE factor of the second signal, before it is multiplied by ``w / bottom``."""
    return snr * (_dot(h, a) - snr * _cross(g, h).conj() * _cross(a, g))


def _shares(weights: FieldArray, noise: FloatArray) -> FloatArray:
    """The share of the noise variance that each codeword contributes, given its weight.

    A complex weight gives two shares: one for the codeword, and one for i times the codeword.
    """
    return np.square(np.ascontiguousarray(weights).view(np.float64)) / noise[:, None]


def _quotient(a: FieldArray, snr: float, g: FieldArray, h: FieldArray) -> list[FloatArray]:
    """The first four numbers of the noise form."""
    top, top_slope = _energy(a) + snr * norms(_cross(a, g)), snr * norms(_cross(a, h))
    return [top, top_slope, 1 + snr * _energy(g), snr * (_energy(h) + snr * norms(_cross(g, h)))]


def on_one_axis(*weights: FieldArray) -> list[FloatArray]:
    """Reduce complex arrays to their real or imaginary parts, whichever are larger at each position."""
    if weights[0].dtype.kind != "c":
        return list(weights)
    is_real = sum(part.real**2 - part.imag**2 for part in weights) >= 0
    return [np.where(is_real, part.real, part.imag) for part in weights]


def noise_form(a: FieldArray, snr: float, g: FieldArray, h: FieldArray) -> tuple[FloatArray, BoolArray]:
    """The noise form of each frame for a quantized second signal, shape ``(frames, 9)``.

    The equation a is first multiplied by the unit that makes the MMSE factor of the second signal most
    positive. The form keeps only one axis of a complex weight, and counts the other as Gaussian noise. The
    second result flags the frames in which that other axis is negligible.
    """
    factor = _second_factor(a, snr, g, h)
    (kept,) = on_one_axis(factor)
    a = np.where(kept[:, None] < 0, -a, a)
    if factor.dtype.kind == "c":
        a = np.where((kept == factor.real)[:, None], a, -1j * a)
    weights = a + _across(a, snr, g), _across(a, snr, h)
    form = np.column_stack([*_quotient(a, snr, g, h), *on_one_axis(*weights), kept**2 / snr])
    if factor.dtype.kind != "c":
        return form, np.ones(len(form), np.bool_)
    whole = _energy(weights[0]) + _energy(weights[1])
    in_form = np.square(form[:, _A:_QUANT]).sum(axis=1)
    return form, (in_form >= _ALL * whole) & (kept**2 >= _ALL * norms(factor))


@inline
def _parts(form: FloatArray, weight: float) -> tuple[float, float, tuple[float, float, float]]:
    """Return the noise, the product top × bottom, and the three non-Gaussian parts of that product."""
    top = form[_TOP] + weight * form[_TOP_SLOPE]
    bottom = form[_BOTTOM] + weight * form[_BOTTOM_SLOPE]
    of_a = (form[_A] + weight * form[_A_SLOPE]) ** 2
    of_b = (form[_B] + weight * form[_B_SLOPE]) ** 2
    of_quantizer = weight * (1 - weight) * form[_QUANT]
    return top / bottom, top * bottom, (of_a, of_b, of_quantizer)


@inline
def noise_at(form: FloatArray, weight: float) -> tuple[float, float]:
    """The noise at this weight, and the sum of the squares of its ``shares``."""
    noise, whole, (of_a, of_b, of_quantizer) = _parts(form, weight)
    return noise, (of_a**2 + of_b**2 + of_quantizer**2) / whole**2


@inline
def shares_at(form: FloatArray, weight: float) -> tuple[float, tuple[float, float, float]]:
    """The noise at this weight, and its ``shares``."""
    noise, whole, (of_a, of_b, of_quantizer) = _parts(form, weight)
    return noise, (of_a / whole, of_b / whole, of_quantizer / whole)


@inline
def codewords_at(form: FloatArray, weight: float) -> tuple[float, float]:
    """The weights of A's and B's codewords in the effective noise, when that is scaled to variance 1."""
    size = -math.sqrt(_parts(form, weight)[1])
    return (form[_A] + weight * form[_A_SLOPE]) / size, (form[_B] + weight * form[_B_SLOPE]) / size


def _as_gains(values: ArrayLike, row: tuple[int, ...], what: str) -> FieldArray:
    array = np.asarray(values, np.complex128 if np.iscomplexobj(values) else np.float64)
    if not array.ndim or array.shape[1:] != row:
        shape = ", ".join(map(str, ("frames", *row))) if row else "frames,"
        raise ValueError(f"{what} of a Receiver must have the shape ({shape}), not {array.shape}")
    return array


def _for_each_frame(values: ArrayLike, shape: tuple[int, ...], dtype: Any, what: str) -> NDArray[Any]:
    array: NDArray[Any] = np.empty(shape, dtype)
    try:
        np.copyto(array, values)
    except (ValueError, TypeError):
        kind = "integers" if dtype is np.int64 else "numbers"
        raise ValueError(f"the {what} of a Receiver must be {kind} of the shape {shape}") from None
    return array


def _as_equation(values: ArrayLike, gains: FieldArray) -> FieldArray:
    """Integers, or Gaussian integers if the gains are complex."""
    a = _for_each_frame(values, gains.shape, gains.dtype if gains.dtype.kind == "c" else np.int64, "equation")
    if a.dtype.kind == "c" and not any(
        Ring.named(name, True).contains(a) for name in ("gaussian", "eisenstein")
    ):
        raise ValueError("the equation of a Receiver must be Gaussian integers, such as 2 + 1j")
    return a


def _whitening(noise: FieldArray, shape: tuple[int, ...]) -> FieldArray:
    """The matrices that make a noise white, from its variances or its covariance."""
    try:
        if noise.shape[1:] == (shape[1], shape[1]):
            whitening = np.linalg.inv(np.linalg.cholesky(np.broadcast_to(noise, (*shape, shape[1]))))
            # Cholesky reads one triangle only, so it also passes a matrix that is not Hermitian.
            white = whitening @ noise @ whitening.conj().swapaxes(1, 2)
            if np.allclose(white, np.eye(shape[1]), atol=1e-4):
                return whitening
        if noise.ndim < 3 and noise.dtype.kind == "f" and (noise > 0).all():
            return np.broadcast_to(noise**-0.5, shape)[:, :, None] * np.eye(shape[1])
    except (ValueError, np.linalg.LinAlgError):
        pass
    raise ValueError(
        f"the noise of a Receiver must be variances above 0 of the shape {shape}, or positive definite "
        f"covariances of the shape {(*shape, shape[1])}"
    )


class Receiver(NamedTuple):
    """How to estimate an integer combination of codewords from what was heard; ``Modem.compute`` takes it.

    The formulas are Propositions 1 and 2 of El Soussi, Zaidi and Vandendorpe (arXiv:1209.4483). Gains include
    the senders' amplitudes, and ``snr`` is P/N as a ratio. With complex gains the equation and the scaling
    are complex, and squares are squared moduli.

    Attributes:
        equation: the integer coefficient of each sender, shape ``(frames, senders)``.
        scaling: the MMSE factor of each signal, shape ``(frames, signals)``.
        noise: the variance of the effective noise, relative to P; shape ``(frames,)``.
        shares: the shares of that variance that are codewords or quantization errors, a column for each,
            and two for a codeword with a complex weight. The rest is Gaussian.

    >>> Receiver.for_equation([1, 1], 1.5, [[1.0, 1.0]]).noise.tolist()
    [0.5]
    """

    equation: FieldArray
    scaling: FieldArray
    noise: FloatArray
    shares: FloatArray

    @classmethod
    def for_equation(cls, equation: ArrayLike, snr: float, gains: ArrayLike) -> Receiver:
        """The receiver for one signal ``g·x + z``.

        The MMSE factor is ``alpha = snr g*·a / (1 + snr |g|²)``, and the effective noise is ``(|a|² + snr
        (a₁g₂ − a₂g₁)²) / (1 + snr |g|²)``.

        Args:
            equation: the coefficients a, shape ``(frames, 2)``.
            snr: P/N as a ratio.
            gains: g, shape ``(frames, 2)``.
        """
        g = _as_gains(gains, (2,), "the gains")
        a = _as_equation(equation, g)
        energy = 1 + snr * _energy(g)
        noise = (_energy(a) + snr * norms(_cross(a, g))) / energy
        shares = _shares((a + _across(a, snr, g)) / energy[:, None], noise)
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
    ) -> Receiver:
        """The receiver for two signals, ``first·x + z`` and ``second·x + w``.

        Args:
            equation: the coefficients, shape ``(frames, 2)``.
            snr: P/N as a ratio.
            first, second: the gains of the two signals, each of the shape ``(frames, 2)``.
            weight: the inverse of the variance of w, shape ``(frames,)``.
            quantized: whether w is Gaussian noise of variance 1 plus a lattice's quantization error.
                Otherwise all of w is Gaussian.
        """
        g = _as_gains(first, (2,), "the first gains")
        g = g + 0j if np.iscomplexobj(second) else g
        h = _for_each_frame(second, g.shape, g.dtype, "second gains")
        a = _as_equation(equation, g)
        w = _for_each_frame(weight, g.shape[:1], np.float64, "weight")
        top, top_slope, bottom, bottom_slope = _quotient(a, snr, g, h)
        bottom += w * bottom_slope
        noise = (top + w * top_slope) / bottom

        of_first = snr * (_dot(g, a) + snr * w * _cross(g, h).conj() * _cross(a, h))
        factor = _second_factor(a, snr, g, h)
        scaling = np.stack([of_first, w * factor], axis=1) / bottom[:, None]
        of_users = (a + _across(a, snr, g) + w[:, None] * _across(a, snr, h)) / bottom[:, None]
        of_quantizer = quantized * w * (1 - w) * (on_one_axis(factor)[0] / bottom) ** 2 / (snr * noise)
        return cls(a, scaling, noise, np.column_stack([_shares(of_users, noise), of_quantizer]))

    @classmethod
    def for_signals(
        cls, equation: ArrayLike, snr: float, gains: ArrayLike, noise: ArrayLike = 1.0
    ) -> Receiver:
        """The receiver for the signals ``y = H x + z``, with any number of users, antennas and slots.

        With unit noise, the effective noise is ``a (I + snr Hᴴ H)⁻¹ aᴴ`` (Zhan, Nazer, Erez and Gastpar,
        2014).

        Args:
            equation: the coefficients a, shape ``(frames, users)``, or one row for all frames.
            snr: P/N as a ratio.
            gains: H, shape ``(frames, signals, users)``.
            noise: the variance of z on each signal, in a shape that broadcasts to ``(frames, signals)``; or
                its covariance, shape ``(frames, signals, signals)``.

        >>> Receiver.for_signals([1, 1, 0], 1.5, [[[1.0, 1.0, 0.0], [0.0, 0.0, 1.0]]]).noise.round(9).tolist()
        [0.5]
        """
        h = as_numbers(gains, "the gains of a Receiver")
        if h.ndim != 3 or not all(h.shape[1:]):
            raise ValueError(
                f"the gains of a Receiver must have the shape (frames, signals, users), not {h.shape}"
            )
        whitening = _whitening(as_numbers(noise, "the noise of a Receiver"), h.shape[:2])
        whitening = whitening * math.sqrt(as_real(snr, "snr, a ratio,", 0, 1e300))
        amplitudes = whitening @ h
        a, (for_signals, root) = _as_equation(equation, amplitudes[:, 0]), mmse_factors(amplitudes)
        errors = a[:, None] @ root
        variance = norms(errors[:, 0]).sum(axis=1)
        of_users = (errors @ root.conj().swapaxes(1, 2))[:, 0]
        return cls(a, (errors @ for_signals @ whitening)[:, 0], variance, _shares(of_users, variance))

    @classmethod
    def beside_sum(cls, equation: ArrayLike, snr: float, gains: ArrayLike, known: ArrayLike) -> Receiver:
        """The receiver for the signal ``g·x + z``, when the exact sum ``k·x`` is already known.

        The effective noise is ``det(k, a)² / (|k|² + snr (k × g)²)``, as in Nazer's successive
        compute-and-forward (2012).

        Args:
            equation: the coefficients a, shape ``(frames, 2)``.
            snr: P/N as a ratio.
            gains: g, shape ``(frames, 2)``.
            known: the coefficients k of the known sum, shape ``(frames, 2)``.
        """
        g = _as_gains(gains, (2,), "the gains")
        a, k = _as_equation(equation, g), _as_equation(known, g)
        det, across = _cross(a, k), _cross(g, k)
        spread = _energy(k) + snr * norms(across)
        scaling = [snr * across.conj() * det, _dot(k, a) - snr * across.conj() * _cross(a, g)]
        noise = norms(det) / spread
        return cls(
            a, (scaling / spread).T.copy(), noise, _shares(_across(a, 1.0, k) / spread[:, None], noise)
        )

    @classmethod
    def for_codeword(cls, snr: float, gain: ArrayLike) -> Receiver:
        """The receiver for a single codeword, heard as ``gain x + z``.

        Args:
            snr: P/N as a ratio.
            gain: the gain in each frame, shape ``(frames,)``.
        """
        g = _as_gains(gain, (), "the gain")
        noise = 1 / (1 + snr * norms(g))
        return cls(np.ones((len(g), 1), np.int64), (snr * g.conj() * noise)[:, None], noise, noise[:, None])


def noise_and_shares(receiver: Receiver) -> tuple[FloatArray, FloatArray]:
    """Check a receiver, and return its noise and its four largest shares as arrays for the kernels."""
    noise, given = np.array(receiver.noise, np.float64), np.asarray(receiver.shares, np.float64)
    if noise.ndim != 1 or given.ndim != 2 or len(given) != len(noise):
        raise ValueError("a Receiver needs noise of the shape (frames,), and a row of shares for each frame")
    shares = np.zeros((len(noise), max(given.shape[1], _FOLLOWED_SHARES)))
    shares[:, : given.shape[1]] = given
    if not ((noise > 0).all() and (shares >= 0).all() and (shares < 1.001).all()):
        raise ValueError("a Receiver needs noise above 0, and shares from 0 to 1; is its equation (0, 0)?")
    if shares.shape[1] > _FOLLOWED_SHARES:
        shares = np.sort(shares, axis=1)[:, -_FOLLOWED_SHARES:].copy()
    return noise, shares


def receiver_from(
    equations: FieldArray, scaling: FieldArray, noise: FloatArray, of_users: FieldArray
) -> list[Receiver]:
    """Return a receiver for each row of these arrays, whose first two axes are the frames and the rows.

    ``of_users`` holds the weight of each user's codeword in the noise.
    """
    rows = zip(*(array.swapaxes(0, 1).copy() for array in (equations, scaling, noise, of_users)), strict=True)
    return [
        Receiver(a, factors, variance, _shares(weights, variance)) for a, factors, variance, weights in rows
    ]
