"""The rates behind the figures, draw by draw."""

import math
import sys
from collections.abc import Callable
from concurrent.futures import Executor, Future, as_completed
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from experiments._studies.paper.settings import CURVES, FIGURE_8_SNR_DB, FULL, SNR_DB, TRIAL_DRAWS, TRIALS
from lattice._kernel.arrays import FloatArray
from relay import optimize
from relay._internal import rate_by_exhaustion

_DRAWS_PER_JOB = {"cof": 250, "cod": 10}


class Trial(NamedTuple):
    """A run of one of the paper's algorithms, and the optimum. ``trace`` has a row of rates for each draw."""

    trace: FloatArray
    iterations: FloatArray
    optimum: FloatArray

    def after(self, iteration: int) -> FloatArray:
        return self.trace[:, min(iteration, self.trace.shape[1] - 1)]

    @property
    def final(self) -> FloatArray:
        return self.trace[:, -1]

    @property
    def gap(self) -> FloatArray:
        return self.optimum - self.final


class Measurements(NamedTuple):
    """The rates under one reading of the captions. Fixed gains count as one draw.

    Curves have shape ``(SNR, draws)``. ``exhaustive`` holds the final rates of the exhaustive search.
    """

    curves: dict[int, dict[str, FloatArray]]
    trials: dict[tuple[str, int, float], Trial]
    exhaustive: FloatArray


def mean_and_margin(samples: FloatArray, confidence: float = 0.95) -> tuple[FloatArray, FloatArray]:
    """The mean over the last axis, and half the width of Student's interval for it.

    A single column stands for fixed gains, which have no sampling error.
    """
    from scipy.special import stdtrit

    count = samples.shape[-1]
    if count == 1:
        return samples[..., 0], np.zeros(samples.shape[:-1])
    error = samples.std(axis=-1, ddof=1) / math.sqrt(count)
    return samples.mean(axis=-1), stdtrit(count - 1, (1 + confidence) / 2) * error


def _curve(curve: str, gains: FloatArray) -> FloatArray:
    power = "full" if curve.endswith(FULL) else "optimal"
    return np.array([optimize(curve.removesuffix(FULL), gains, snr, power=power).rate for snr in SNR_DB])


def _trial(scheme: str, gains: FloatArray, snr_db: float) -> list[tuple[list[float], int, float]]:
    found, best = optimize(scheme, gains, snr_db, method="paper"), optimize(scheme, gains, snr_db)
    assert found.trace is not None and found.iterations is not None
    return list(zip(found.trace.tolist(), found.iterations.tolist(), best.rate.tolist(), strict=True))


def _exhaustive(gains: FloatArray) -> list[float]:
    return [rate_by_exhaustion(links) for links in gains * 10 ** (FIGURE_8_SNR_DB / 20)]


def measure(pool: Executor, gains_of: Callable[[int], FloatArray], progress: bool) -> Measurements:
    """Compute the rates of all figures. ``gains_of`` gives a figure's channels, of shape ``(draws, 5)``."""

    def parts(scheme: str, figure: int) -> list[FloatArray]:
        gains, size = gains_of(figure)[: TRIAL_DRAWS[scheme]], _DRAWS_PER_JOB[scheme]
        return [gains[start : start + size] for start in range(0, len(gains), size)]

    curves = {
        figure: {curve: pool.submit(_curve, curve, gains_of(figure)) for curve in names}
        for figure, names in CURVES.items()
    }
    exhaustive = [pool.submit(_exhaustive, part) for part in parts("cof", 8)]
    trials = {
        (scheme, figure, snr): [pool.submit(_trial, scheme, part, snr) for part in parts(scheme, figure)]
        for scheme, figure, snr in TRIALS
    }
    jobs: list[Future[Any]] = [job for figure in curves.values() for job in figure.values()]
    jobs += [*exhaustive, *(job for trial in trials.values() for job in trial)]
    hidden = not (progress and sys.stderr)
    for job in tqdm(as_completed(jobs), "figures", total=len(jobs), unit="job", disable=hidden):
        job.result()

    def joined(trial: list[Future[Any]]) -> Trial:
        traces, iterations, optima = zip(*(row for job in trial for row in job.result()), strict=True)
        steps = max(map(len, traces))
        padded = [np.pad(trace, (0, steps - len(trace)), "edge") for trace in traces]
        return Trial(np.array(padded), np.array(iterations), np.array(optima))

    return Measurements(
        {figure: {curve: job.result() for curve, job in named.items()} for figure, named in curves.items()},
        {key: joined(trial) for key, trial in trials.items()},
        np.concatenate([job.result() for job in exhaustive]),
    )
