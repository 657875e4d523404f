"""Algorithms A and B: their integer steps, their geometric programs and the whole alternation."""

import numpy as np
import pytest
from oracles_rates import bits, box, channels, exact_noises, noise_functions, solvable

from relay import optimize
from relay._marc.paper.exhaustive import exhaustive_step
from relay._marc.paper.power_steps import program_a, program_b


@pytest.mark.parametrize(("scheme", "count"), [("cof", 60), ("cod", 12)])
def test_the_algorithms_lie_between_full_power_and_the_optimum(scheme, count):
    gained = 0
    for gains, snr_db, limits in channels(1, count):
        found, best, full = (
            optimize(scheme, gains, snr_db, limits=limits, **options)
            for options in ({"method": "paper"}, {}, {"power": "full"})
        )
        assert full.rate - 1e-12 <= found.rate <= best.rate + 1e-7
        assert (abs(found.beta) <= np.sqrt(limits)).all() and solvable(found.k, found.t)
        noises = exact_noises(scheme, gains, snr_db, found.beta, found.k, found.t)
        assert bits(max(noises)) == pytest.approx(found.rate, abs=1e-9)
        assert (found.trace[0], found.trace[-1], len(found.trace)) == (
            full.rate,
            found.rate,
            found.iterations + 1,
        )
        assert np.diff(found.trace).min() >= -1e-12 and np.diff(found.power_trace).min() >= -1e-12
        gained += found.rate > full.rate + 1e-4
    assert gained >= count / 3


def test_algorithm_a_1_equals_the_exhaustive_search():
    for gains, snr_db, limits in channels(2, 80, snrs=(-20, -10, 0, 10)):
        step = optimize("cof", gains, snr_db, limits=limits, method="paper", power="full")
        rate, k, t = exhaustive_step(gains * np.sqrt(limits[[0, 1, 0, 1, 2]] * 10 ** (snr_db / 10)))
        assert step.iterations == 0 and step.rate == pytest.approx(rate, abs=1e-12)
        assert bits(max(exact_noises("cof", gains, snr_db, step.beta, k, t))) == pytest.approx(rate, abs=1e-9)


def test_algorithm_b_1_equals_an_exhaustive_search():
    equations = box(12)  # holds |a|² ≤ 1 + snr (|h_r|² + |h_d|²), past which the rate is 0
    allowed = solvable(equations[:, :, None], equations[:, None])
    for gains in np.random.default_rng(3).uniform(-1.8, 1.8, (40, 5)):
        noise = noise_functions("cod", gains, 10.0, np.ones(3))[0](equations)
        step = optimize("cod", gains, 10, method="paper", power="full")
        assert step.rate == pytest.approx(bits(np.maximum(noise[:, None], noise)[allowed].min()), abs=1e-9)


@pytest.mark.parametrize("scheme", ["cof", "cod"])
def test_a_geometric_program_never_worsens_the_noise_whatever_the_signs(scheme):
    """The programs alone: the algorithms would hide a bad step by discarding it."""
    rng = np.random.default_rng(4)
    for _ in range(40):
        links, x = rng.normal([0, 0, 0, 0, 100], 6), rng.uniform(-1, 1, 2)
        k, t = box(3).T[rng.choice(16, 2, replace=False)]
        program, settle = program_a(links, k, t) if scheme == "cof" else program_b(links, k, t, x)
        start = point = settle(x)
        assert point[2] == pytest.approx(max(exact_noises(scheme, links, 0, [*x, 1], k, t)), rel=1e-9)
        for _ in range(3):
            moved = program.step(point)
            true = max(exact_noises(scheme, links, 0, [*moved[:2], 1], k, t))
            assert true <= moved[2] * (1 + 1e-6) and moved[2] <= point[2] * (1 + 1e-6)
            point = settle(moved[:2])
        assert point[2] < start[2]


def test_algorithm_a_2_reaches_the_best_powers_for_its_equations():
    for gains, snr_db, limits in channels(5, 40, snrs=(10, 20, 30)):
        found = optimize("cof", gains, snr_db, limits=limits, method="paper")
        best = optimize("cof", gains, snr_db, limits=limits, k=found.k, t=found.t)
        assert found.rate == pytest.approx(best.rate, abs=1e-4)


def test_the_algorithms_keep_given_equations_and_moduli():
    found = optimize("cof", [1, 1, 1, -1, 2], 20, method="paper", moduli=4)
    assert solvable(found.k, found.t, 4) and 0.2482 < found.rate < 0.8721
    found = optimize("cod", [1, 1, 1, 2, 2], 10, method="paper", k=(-1, -1), t=(2, 3))
    assert (found.k.tolist(), found.t.tolist()) == ([-1, -1], [2, 3])


@pytest.mark.parametrize("scheme", ["cof", "cod"])
def test_the_algorithms_on_awkward_channels(scheme):
    gains = [[0, 0, 0, 0, 0], [1, 2, 3, 1, 0], [1, 2, 3, 1, 1e-20], [1, 2, 1, 2, 3], [1, 0, 0, 1, 1]]
    gains += [[1, 2, 3, 1, 2]] * 2 + [[900, -377, 612, 1e3, 1e3]]
    limits = [[1, 1, 1]] * 5 + [[0, 1, 1], [1, 1, 0], [1, 1, 1]]
    snr_db = [[-40], [10], [80]]
    found, best = (optimize(scheme, gains, snr_db, limits=limits, method=m) for m in ("paper", "exact"))
    assert (found.trace[..., 0] - 1e-12 <= found.rate).all() and (found.rate <= best.rate + 1e-7).all()
    assert (found.trace[..., -1] == found.rate).all() and found.iterations.shape == (3, 8)
    assert best.trace is None and optimize(scheme, np.empty((0, 5)), 0, method="paper").trace.shape == (0, 1)
