"""Rates on a complex channel from covariance matrices, and plain searches over Gaussian integers."""

import itertools
import math

import numpy as np

import relay

REFERENCE_GAINS = [1 + 0.5j, -0.4 + 1.1j, 0.9 - 0.2j, 0.3 + 1.7j, 1.2 - 0.9j]


def draws(seed, count, columns=5):
    return np.random.default_rng(seed).normal(size=(count, 2 * columns)).view(complex)


def covariance(h):
    """Of the error in estimating unit codewords from ``h x + z``."""
    h = np.atleast_2d(h)
    return np.linalg.inv(np.eye(h.shape[1]) + h.conj().T @ h)


def noise_of(h, equations):
    return np.einsum("...i,ij,...j->...", equations, covariance(h), np.conj(equations)).real


def box(reach, users=2, is_complex=True):
    """Every nonzero equation with parts of at most ``reach``."""
    found = np.array(
        list(itertools.product(range(-reach, reach + 1), repeat=users * (1 + is_complex))), float
    )
    found = found[found.any(axis=1)]
    return found.view(complex) if is_complex else found


def signals(scheme, gains, snr_db):
    """What the receivers of k and of t hear, in unit noise; and the other noises that bound the rate."""
    h = np.asarray(gains) * 10 ** (snr_db / 20)
    r, d, link = h[:2], h[2:4], abs(h[4]) ** 2
    distortion = (1 + (np.vdot(r, r).real if scheme == "af" else noise_of(d, r))) / link
    copy = r / np.sqrt(1 + distortion)
    return {
        "cof": (r, d, [1 / (1 + link)]),
        "df": (r, r, [1 / (1 + link), 1 / (1 + max(abs(d)) ** 2)]),
        "direct": (d, d, []),
        "st-cod": (copy, d, []),
    }.get(scheme, ([d, copy], [d, copy], []))


def brute_rate(scheme, gains, snr_db, q=1, equations=box(5)):  # noqa: B008
    """At full power, over the 400 least noisy equations of each receiver."""
    for_k, for_t, rest = signals(scheme, gains, snr_db)
    ks, ts = (equations[np.argsort(noise_of(h, equations))[:400]] for h in (for_k, for_t))
    sizes = np.rint(abs(np.outer(ks[:, 0], ts[:, 1]) - np.outer(ks[:, 1], ts[:, 0])) ** 2).astype(int)
    larger = np.maximum.outer(noise_of(for_k, ks), noise_of(for_t, ts))
    return max(-math.log2(max([larger[(sizes > 0) & (np.gcd(sizes, q) == 1)].min(), *rest])) / 4, 0)


def random_code_rate(scheme, gains, snr_db):
    """From log determinants, at full power."""
    h = np.asarray(gains) * 10 ** (snr_db / 20)
    r, d, carried = h[:2], h[2:4], math.log2(1 + abs(h[4]) ** 2)

    def region(rows):
        rows = np.atleast_2d(rows)
        return -np.log2([np.linalg.det(covariance(rows[:, users])).real for users in ([0], [1], [0, 1])])

    if scheme in ("af", "cf"):
        bounds = region(signals(scheme, gains, snr_db)[0])
    else:
        bounds = {
            "direct": region(d),
            "df": np.minimum(region(r), region(d) + carried * np.array([0.5, 0.5, 1])),
            "cutset": np.minimum(region([d, r]), region(d) + carried),
        }[scheme]
    return min(bounds / [4, 4, 8])


def grid_rate(scheme, gains, snr_db, sizes=120, phases=360, **options):
    """The best full-power rate over a polar grid of either user's amplitude."""
    radii = np.union1d(np.linspace(0, 1, sizes + 1)[1:], np.geomspace(1e-3, 1, sizes // 2))
    turn = 2 * np.pi if {"k", "t"} & set(options) else np.pi / 2
    z = np.outer(radii, np.exp(1j * np.linspace(0, turn, phases, endpoint=False))).reshape(-1, 1)
    edges = [np.where(user, z, 1) * gains for user in ([1, 0, 1, 0, 0], [0, 1, 0, 1, 0])]
    return relay.optimize(scheme, edges, snr_db, power="full", **options).rate.max()
