"""The search for a crossing, on curves whose crossing is known."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from experiments._studies.shared.crossing import STEPS_PER_DB, Search

CURVES = {
    "shallow": lambda db: stats.norm.sf(10 ** ((db - 8) / 20)),
    "waterfall": lambda db: stats.norm.sf(9 * (db - 13.3)),
    "very steep": lambda db: stats.norm.sf(70 * (db - 12.5)),
    "bending to a floor": lambda db: min(stats.norm.sf(5 * (db - 13)) + 0.02 * 10 ** (13 - db), 1),
    "cliff": lambda db: 0.3 if db < 14.4 else 1e-4,
}


def search_on(curve, seed, target):
    rng, spent = np.random.default_rng(seed), []

    def measure(step, limits, rough):
        rate = curve(step / STEPS_PER_DB)
        errors = frames = 0
        while errors < limits.errors and frames < limits.frames:
            batch = min(max(16, frames // 2), limits.frames - frames)
            errors, frames = errors + rng.binomial(batch, rate), frames + batch
        spent.append(frames)
        return errors, frames

    found = Search(measure, target, 200, 14 * STEPS_PER_DB).crossing()
    return [step / STEPS_PER_DB for step in found], sum(spent)


@pytest.mark.parametrize("target", [0.2, 1e-2])
@pytest.mark.parametrize("name", CURVES)
def test_the_interval_covers_the_crossing_with_few_frames(name, target):
    curve, seeds = CURVES[name], 200
    is_at_a_knee = name == "bending to a floor" and target == 1e-2  # the limit that the manual states
    true = optimize.bisect(lambda db: curve(db) - target, -20, 30)
    found, frames = zip(*(search_on(curve, seed, target) for seed in range(seeds)), strict=True)
    covered = np.mean([low - 1e-9 <= true <= high + 1e-9 for _, low, high in found])
    level = 0.8 if is_at_a_knee else 0.95
    assert covered >= level - 3 * math.sqrt(level * (1 - level) / seeds)
    if target == 1e-2:
        assert np.mean(frames) < 1.3 * 200 / target * (1 + (name == "cliff"))


def test_a_curve_that_never_reaches_the_target_is_refused():
    with pytest.raises(ValueError, match="does not cross"):
        search_on(lambda db: 0.03 + 0.5 * stats.norm.sf(db - 13), 0, 1e-2)
