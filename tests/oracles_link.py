"""Compute-and-forward, modelled twice with nothing from the simulator: by quadrature for Z, by trials for E8.

``gains`` are the five amplitudes with the nodes' powers included, ``snr`` is P/N, and N = 1.
"""

import itertools
import math

import numpy as np
from scipy import special

# Conway and Sloane, "Sphere Packings, Lattices and Groups": E8 = D8 ∪ (D8 + ½), of volume 1.
E8_BASIS = np.vstack([2 * np.eye(8)[0], (np.eye(8) - np.eye(8, k=-1))[1:7], np.full(8, 0.5)])
E8_SECOND_MOMENT = 929 / 12960


def mmse_factor(g, a, snr):
    return snr * np.dot(g, a) / (1 + snr * np.dot(g, g))


def solved(k, t, q, with_k, with_t):
    """The two messages behind two equations, up to multiples of q."""
    unit = pow(k[0] * t[1] - k[1] * t[0], -1, q)
    return unit * (t[1] * with_k - k[1] * with_t), unit * (k[0] * with_t - t[0] * with_k)


def nearest_d8(x):
    """Round, and if the sum is odd, round the worst coordinate the other way."""
    point = np.rint(x)
    odd = np.flatnonzero(point.sum(axis=1) % 2)
    miss = x[odd] - point[odd]
    worst = np.abs(miss).argmax(axis=1)
    point[odd, worst] += np.where(miss[np.arange(len(odd)), worst] < 0, -1, 1)
    return point


def nearest_e8(x):
    whole, half = nearest_d8(x), nearest_d8(x - 0.5) + 0.5
    whole_is_nearer = np.square(x - whole).sum(axis=1) < np.square(x - half).sum(axis=1)
    return np.where(whole_is_nearer[:, None], whole, half)


def e8_error_rates(gains, snr, q, k, t, frames, rng):
    """The share of frames in which each step fails with E8/qE8. Messages are points, not digits."""
    shape, amplitude = (frames, 8), math.sqrt(snr / E8_SECOND_MOMENT) / q

    def reduced(x):
        return x - q * nearest_e8(x / q)

    def transmit(point):
        dither = q * rng.random(shape) @ E8_BASIS
        return amplitude * reduced(point - dither), dither

    def decode(g, a, senders):
        signals, dithers = zip(*senders, strict=True)
        heard = np.tensordot(g, signals, 1) + rng.standard_normal(shape)
        return nearest_e8(mmse_factor(g, a, snr) * heard / amplitude + np.tensordot(a, dithers, 1))

    def differ(x, y):
        coordinates = np.rint((x - y) @ np.linalg.inv(E8_BASIS)).astype(int)
        return (coordinates % q).any(axis=1)

    a, b = rng.integers(0, q, (2, *shape)) @ E8_BASIS
    users = [transmit(a), transmit(b)]
    at_relay, with_t = decode(gains[:2], k, users), decode(gains[2:4], t, users)
    with_k = decode(gains[4:], [1], [transmit(at_relay)])
    found_a, found_b = solved(k, t, q, with_k, with_t)
    return {
        "relay_errors": differ(at_relay, k[0] * a + k[1] * b).mean(),
        "direct_errors": differ(with_t, t[0] * a + t[1] * b).mean(),
        "forward_errors": differ(with_k, at_relay).mean(),
        "frame_errors": (differ(found_a, a) | differ(found_b, b)).mean(),
    }


def _offsets(g, a, snr, q, signals):
    """P(an equation is decoded e too high, modulo q | the signals), for each e; shape (q, signals)."""
    alpha = mmse_factor(g, a, snr)
    mean, sigma = (alpha * np.asarray(g) - a) @ signals, abs(alpha) * q / math.sqrt(12 * snr)
    edges = np.arange(-10 * q, 10 * q + 1)[:, None] - 0.5
    return np.diff(special.ndtr((edges - mean) / sigma), axis=0).reshape(20, q, -1).sum(axis=0)


def gray_distance(x, y):
    return ((x ^ x >> 1) ^ (y ^ y >> 1)).bit_count()


def wrong_bits_of_integers(gains, snr, q, k, t):
    """P(both users together have i wrong bits in one coordinate of Z/qZ), for each i.

    Dithers make the signals uniform on (−q/2, q/2) and independent of the messages. Given the users'
    signals, the three decoders err independently, each by a rounded Gaussian.
    """
    nodes, weights = np.polynomial.legendre.leggauss(60)
    nodes, weights = nodes * q / 2, weights / 2
    pairs, pair_weights = (
        np.array(list(itertools.product(nodes, nodes))).T,
        np.outer(weights, weights).ravel(),
    )
    at_relay, direct = _offsets(gains[:2], k, snr, q, pairs), _offsets(gains[2:4], t, snr, q, pairs)
    first_slot = (at_relay * pair_weights) @ direct.T
    second_slot = _offsets(gains[4:], [1], snr, q, nodes[None]) @ weights

    chances = np.zeros(2 * (q - 1).bit_length() + 1)
    for relay, forward, own, a, b in itertools.product(range(q), repeat=5):
        off_a, off_b = solved(k, t, q, relay + forward, own)
        wrong = gray_distance(a, (a + off_a) % q) + gray_distance(b, (b + off_b) % q)
        chances[wrong] += first_slot[relay, own] * second_slot[forward] / q**2
    return chances


def scalar_error(snr, g, a, q):
    """P(a Gaussian plus uniforms rounds to no multiple of q), from the wrapped density's Fourier series."""
    g, a = np.array(g, float), np.array(a, float)
    alpha = snr * g @ a / (1 + snr * g @ g)
    sigma, harmonics = abs(alpha) * q / math.sqrt(12 * snr), np.arange(1, 4000)
    spectrum = np.exp(-2 * (np.pi * sigma * harmonics / q) ** 2) * np.sinc(
        np.outer(alpha * g - a, harmonics)
    ).prod(0)
    return 1 - (1 + 2 * (spectrum * np.sinc(harmonics / q)).sum()) / q
