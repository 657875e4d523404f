"""Compute-and-forward with E8/qE8 in vectorised NumPy: the baseline of the link benchmark."""

import numpy as np

import lattice
from benchmarks._numpy_quantizers import nearest_e8
from lattice._kernel.arrays import FloatArray, IntArray


def count_errors(
    gains: FloatArray, snr: float, q: int, k: IntArray, t: IntArray, frames: int, rng: np.random.Generator
) -> dict[str, int]:
    """The simulator's chain at full power, with the same six quantizations; q is a power of two."""
    e8 = lattice.get("E8")
    basis, inverse = e8.generator, np.linalg.inv(e8.generator)
    amplitude, shape = np.sqrt(snr / e8.second_moment) / q, (frames, 8)

    def transmit(digits: IntArray) -> tuple[FloatArray, FloatArray]:
        dither = rng.random(shape) @ (q * basis)
        point = digits @ basis - dither
        return amplitude * (point - q * nearest_e8(point / q)), dither

    def compute(h: FloatArray, a: IntArray, sent: list[tuple[FloatArray, FloatArray]]) -> IntArray:
        heard = rng.standard_normal(shape)
        for gain, (signal, _) in zip(h, sent, strict=True):
            heard += gain * signal
        heard *= snr * (h @ a) / (1 + snr * (h @ h)) / amplitude
        for coefficient, (_, dither) in zip(a, sent, strict=True):
            heard += coefficient * dither
        return np.rint(nearest_e8(heard) @ inverse).astype(np.int64) & (q - 1)

    a, b = rng.integers(0, q, (2, *shape))
    users = [transmit(a), transmit(b)]
    at_relay, with_t = compute(gains[:2], k, users), compute(gains[2:4], t, users)
    with_k = compute(gains[4:], np.ones(1, np.int64), [transmit(at_relay)])

    unit = pow(int(k[0] * t[1] - k[1] * t[0]), -1, q)
    wrong_a = (unit * (t[1] * with_k - k[1] * with_t) & (q - 1)) ^ a
    wrong_b = (unit * (k[0] * with_t - t[0] * with_k) & (q - 1)) ^ b
    differences = {
        "relay_errors": at_relay ^ ((k[0] * a + k[1] * b) & (q - 1)),
        "direct_errors": with_t ^ ((t[0] * a + t[1] * b) & (q - 1)),
        "forward_errors": with_k ^ at_relay,
        "frame_errors": wrong_a | wrong_b,
    }
    counts = {name: int(np.count_nonzero(difference.any(axis=1))) for name, difference in differences.items()}
    return counts | {"bit_errors": sum(int(np.bitwise_count(w ^ (w >> 1)).sum()) for w in (wrong_a, wrong_b))}
