"""The plans for fixed gains: whether their curves fall, and Wyner-Ziv codes against a measured search."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import experiments
import lattice
import relay
from benchmarks._curves import curve_of
from benchmarks._timing import target
from channel import Links
from experiments._studies.ber import BerCurve
from experiments._studies.shared.relayed import sources
from lattice import NestedCode
from lattice._kernel.arrays import FloatArray
from relay import WynerZiv
from relay._core.frames import simulate_shared
from relay._core.plan import Plan, plan_for
from relay._core.setup import setup_for
from relay._internal import Scenario
from relay._planning.least_errors.search import WORTH_A_CHANGE, fewer_errors

#: How many random channels each scheme meets, with each lattice. The two lattices meet different ones.
_CHANNELS = {"cof": 300, "af": 300, "df": 300, "direct": 300, "cod": 150, "st-cod": 150}
_STEP_DB = 0.5
_LOWEST_RATE, _LOWEST_SIMULATED = 1e-12, 3e-4
_HARDEST = 3
_MARGINS = (1, 1.03, 1.08, 1.15, 1.25, 1.4, 1.6, 1.8, 2, 2.3, 2.7, 3.2, 3.9)
_SEARCH_FRAMES, _FINAL_FRAMES, _RARE_FRAMES = 8192, 1 << 17, 1_000_000
_ONE_USER_DOMINATES = [0.05, 3, 2, 0.1, 1]  # at the relay, and the other at the destination


class _Rise(NamedTuple):
    """A predicted error rate over the one a step before it."""

    factor: float
    rate: float
    gains: list[float]
    snr_db: float


def _random_gains(count: int, seed: int = 0) -> FloatArray:
    return (1.5 * np.random.default_rng(seed).standard_normal((count, 5))).round(2)


def _curve(scheme: str, code: NestedCode, gains: FloatArray, design: str) -> BerCurve:
    return curve_of(scheme, code, gains, design=design)


def _steps(curve: BerCurve, gains: FloatArray) -> Iterator[_Rise]:
    """From below the analytic threshold to where errors are too rare to matter."""
    if curve.threshold_db is None:
        return
    before = 1.0
    for snr_db in math.floor(curve.threshold_db) - 2 + _STEP_DB * np.arange(60):
        rate = curve.predicted(float(snr_db))
        yield _Rise(rate / before, rate, gains.tolist(), float(snr_db))
        if (before := rate) < _LOWEST_RATE:
            return


def _rises(scheme: str, code: NestedCode, design: str, seed: int) -> list[_Rise]:
    """Every step of every channel's curve, the steepest rise first."""
    channels = _random_gains(_CHANNELS[scheme], seed)
    steps = (step for gains in channels for step in _steps(_curve(scheme, code, gains, design), gains))
    return sorted(steps, reverse=True)


def _measured_rise(scheme: str, code: NestedCode, rise: _Rise) -> float:
    """The lower end of a point's interval over the upper end of the point before."""
    snr_db = [rise.snr_db - _STEP_DB, rise.snr_db]
    before, after = experiments.ber(scheme, code, rise.gains, snr_db, workers=1, progress=False)
    return float(after["fer_low"] / before["fer_high"])


def falling_curves() -> None:
    print("lattice scheme: the steepest predicted rise with --design rate and errors; the measured one")
    predicted = measured = 0.0
    for scheme, (seed, name) in itertools.product(_CHANNELS, enumerate(("E8", "Leech"))):
        code = lattice.nested(name, 4)
        by_rate, by_errors = (_rises(scheme, code, design, seed) for design in ("rate", "errors"))
        hardest = [
            rise
            for rises in (by_rate, by_errors)
            for rise in [rise for rise in rises if _LOWEST_SIMULATED < rise.rate / rise.factor < 0.5][
                :_HARDEST
            ]
        ]
        worst = max(_measured_rise(scheme, code, rise) for rise in hardest)
        print(
            f"{name} {scheme}: {by_rate[0].factor:.3g} and {by_errors[0].factor:.3f}; {worst:.2f}", flush=True
        )
        predicted, measured = max(predicted, by_errors[0].factor), max(measured, worst)
    target("the steepest predicted rise", predicted, at_most=1 / WORTH_A_CHANGE)
    target("a measured point's lower end over the upper end before it", measured, at_most=1)


def _error_rate(plan: Plan, frames: int) -> float:
    return float(np.mean(simulate_shared(plan, frames, sources(("design", frames))).bits > 0))


def _variants(name: str, plan: Plan) -> Iterator[Plan]:
    """The plan with every m that the link can carry, down to a third of that, and margins from 1 to 4."""
    setup, choice = plan.setup, plan.scheme.choice
    largest = max(math.isqrt(int(1 + setup.snr * setup.links.from_relay[0] ** 2)), 2)
    ratios = np.unique(np.linspace(max(largest / 3, 2), largest, 9).astype(np.int64))
    for m, margin in itertools.product(ratios, _MARGINS):
        scheme = relay.get_scheme(name)
        vars(scheme)["wyner_ziv"] = WynerZiv.with_ratio(setup, choice, np.array([m]), np.array([margin]))
        yield plan_for(scheme, setup, choice)


def _against_search(name: str, code: NestedCode, gains: FloatArray) -> list[float] | None:
    """The measured error rates of both designs over the search's, where the rate is near 1e-2."""
    steps = _steps(_curve(name, code, gains, "errors"), gains)
    if (snr_db := next((step.snr_db for step in steps if step.rate < 2e-2), None)) is None:
        return None
    usual = plan_for(
        relay.get_scheme(name), setup_for(Scenario(snr_db, code=code), Links(gains[None]), thorough=True)
    )
    best = fewer_errors(relay.get_scheme(name), usual)
    variants = [*_variants(name, usual), *([] if best is usual else _variants(name, best))]
    variants.sort(key=lambda plan: _error_rate(plan, _SEARCH_FRAMES))
    rates = [_error_rate(plan, _FINAL_FRAMES) for plan in (usual, best, *variants[:3])]
    return [rate / min(rates) for rate in rates[:2]]


def wyner_ziv() -> None:
    print("lattice scheme: the most that --design rate and errors err, over the best of a measured search")
    channels = _random_gains(16)
    channels[::2] *= _ONE_USER_DOMINATES
    worst = 0.0
    for name, scheme in itertools.product(("E8", "Leech"), ("cod", "st-cod")):
        found = (_against_search(scheme, lattice.nested(name, 4), row) for row in channels)
        by_rate, by_errors = np.max([pair for pair in found if pair], axis=0)
        print(f"{name} {scheme}: {by_rate:.2f} and {by_errors:.2f}", flush=True)
        worst = max(worst, by_errors)
    target("the design over the search, at worst", worst, at_most=1.5)


def rare_errors() -> None:
    print("scheme: where the prediction is first below 3e-5, the most that the measured rate is above it")
    channels, code, worst = _random_gains(25), lattice.nested("E8", 4), 0.0
    channels[1::2] *= _ONE_USER_DOMINATES
    for scheme in ("cod", "st-cod"):
        factors = []
        for gains in channels:
            steps = _steps(_curve(scheme, code, gains, "errors"), gains)
            if step := next((step for step in steps if step.rate < 3e-5), None):
                options: dict[str, Any] = {"max_frames": _RARE_FRAMES, "workers": 1, "progress": False}
                (row,) = experiments.ber(scheme, code, gains, step.snr_db, **options)
                factors.append(row["fer_low"] / step.rate)
        print(f"E8 {scheme}: {max(factors):.2f}", flush=True)
        worst = max(worst, *factors)
    target("a measured point's lower end over its prediction", worst, at_most=2)


def main() -> None:
    wyner_ziv()
    rare_errors()
    falling_curves()


if __name__ == "__main__":
    main()
