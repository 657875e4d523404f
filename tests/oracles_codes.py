"""Random sparse codes over F_p, and a plain decoder for their lattices."""

import numpy as np


def regular_checks(n, weight, count, p, seed=0):
    """A random H with this many entries in each column."""
    rng, h = np.random.default_rng(seed), np.zeros((count, n), np.int64)
    for column in range(n):
        lightest = np.argsort(np.count_nonzero(h, axis=1) + 2 * rng.random(count))[:weight]
        h[lightest, column] = rng.integers(1, p, weight)
    return h


def plain_decoder(h, p, y, variance, limit):
    """Layered sum-product as a textbook has it. Gives the integers, the iterations, and if it converged."""
    residues = np.arange(p)
    lifts = residues + p * np.rint((y[:, None] - residues) / p)
    channel = sum(np.exp(-((lifts + p * wrap - y[:, None]) ** 2) / (2 * variance)) for wrap in (-1, 0, 1))
    messages = np.ones((*h.shape, p))
    for iteration in range(1, limit + 1):  # noqa: B007
        for check, row in enumerate(h):
            terms = {}
            for column in np.flatnonzero(row):
                belief = channel[column] * np.delete(messages[:, column], check, axis=0).prod(axis=0)
                terms[column] = np.bincount(row[column] * residues % p, belief / belief.sum())
            for column in terms:
                total = np.eye(p)[0]
                for other in terms.keys() - {column}:
                    total = total[(residues[:, None] - residues) % p] @ terms[other]
                messages[check, column] = total[-row[column] * residues % p]
        decisions = (channel * messages.prod(axis=0)).argmax(axis=1)
        if not (h @ decisions % p).any():
            break
    return lifts[np.arange(len(y)), decisions], iteration, not (h @ decisions % p).any()
