"""The rates against reference values, closed forms and one another."""

import dataclasses
import itertools
import math

import numpy as np
import pytest
from oracles_rates import CLASSIC, FIGURES, WITH_EQUATIONS, along_edges, channels, classic_rate, exact_noises

from channel import Gains, PowerLimits
from relay import optimize

GAINS = Gains(ar=1.3, br=-0.9, ad=0.7, bd=1.6, rd=2.0)
EVERY = [(s, "lattice") for s in WITH_EQUATIONS] + [(s, "paper") for s in CLASSIC]


def batch(seed, count=100):
    """Gains, SNRs and limits."""
    rng = np.random.default_rng(seed)
    gains = np.concatenate([fading.draw(rng, count) for fading in FIGURES.values()])
    return gains, rng.uniform(-40, 80, len(gains)), rng.uniform(0.1, 3, (len(gains), 3))


@pytest.mark.parametrize(
    ("scheme", "optimal", "full"),
    [
        ("cof", 1.2553, 1.0410),
        ("cod", 1.8231, 1.8081),
        ("st-cod", 1.2089, 0.9278),
        ("af", 1.8312, 1.8163),
        ("df", 0.9964, 0.9964),
        ("cf", 1.8316, 1.8198),
        ("cutset", 1.9437, 1.9437),
    ],
)
def test_reference_rates(scheme, optimal, full):
    assert optimize(scheme, GAINS, 20).rate == pytest.approx(optimal, abs=5e-5)
    assert optimize(scheme, GAINS, 20, power="full").rate == pytest.approx(full, abs=5e-5)


@pytest.mark.parametrize(
    ("moduli", "power", "rate"),
    [(None, "full", 1.6628), (3, "full", 1.6628), (4, "full", 0.2482), ([1, 2, 8], "optimal", 0.8721)],
)
def test_reference_rates_when_the_best_determinant_is_even(moduli, power, rate):
    best = optimize("cof", [1, 1, 1, -1, 2], 20, moduli=moduli, power=power)
    assert best.rate == pytest.approx(rate, abs=5e-5)


def test_reference_equations_of_one_receiver():
    gains = [0, 0, math.sqrt(5), 1, 0]
    best = optimize("direct", gains, 15, power="full", receiver="lattice")
    assert (best.k.tolist(), best.t.tolist()) == ([2, 1], [3, 1])
    assert 2 * best.rate == pytest.approx(1.372, abs=5e-4)
    first = exact_noises("direct", gains, 15, best.beta, best.k, best.t)[0]
    assert -math.log2(first) / 2 == pytest.approx(2.409, abs=5e-4)


def test_the_reference_link_reaches_one_bit_at_12_db():
    low, high = optimize("cof", [1, 1, 1, 2, 1.5], [11.95, 12.05], power="full", k=(1, 1), t=(1, 2)).rate
    assert low < 1 < high


@pytest.mark.parametrize("objective", ["symmetric", "sum"])
@pytest.mark.parametrize("scheme", CLASSIC)
def test_classic_rates_are_the_best_of_the_papers_formula(scheme, objective):
    square = np.array(list(itertools.product(np.linspace(0, 1, 21), np.linspace(-1, 1, 41), (0.5, 1)))).T
    for gains, snr_db, limits in channels(1, 24):

        def rate(beta, gains=gains, snr_db=snr_db):
            return classic_rate(scheme, gains, snr_db, beta, objective)

        best = optimize(scheme, gains, snr_db, limits=limits, objective=objective)
        assert best.k is None and best.t is None and (best.beta**2 <= limits * (1 + 1e-15)).all()
        assert rate(best.beta) == pytest.approx(best.rate, abs=1e-9)
        assert max(map(rate, along_edges(lambda beta: -rate(beta), limits))) <= best.rate + 1e-9
        assert rate(square * np.sqrt(limits)[:, None]).max() <= best.rate + 1e-9
        full = optimize(scheme, gains, snr_db, limits=limits, objective=objective, power="full")
        assert rate(np.sqrt(limits)) == pytest.approx(full.rate, abs=1e-9)


def test_the_schemes_are_in_order():
    gains, snr_db, limits = batch(2)
    rate = {(s, r): optimize(s, gains, snr_db, limits=limits, receiver=r).rate for s, r in EVERY}
    for lower, upper in [
        *((key, ("cutset", "paper")) for key in rate),
        (("cod", "lattice"), ("cf", "paper")),
        (("st-cod", "lattice"), ("cod", "lattice")),
        (("af", "lattice"), ("cod", "lattice")),
        (("af", "lattice"), ("af", "paper")),
        (("af", "paper"), ("cf", "paper")),
        (("direct", "lattice"), ("af", "lattice")),
        (("direct", "lattice"), ("direct", "paper")),
    ]:
        assert (rate[lower] <= rate[upper] + 1e-7).all(), (lower, upper)
    for scheme in CLASSIC:
        total = optimize(scheme, gains, snr_db, limits=limits, objective="sum").rate
        assert (2 * rate[scheme, "paper"] <= total + 1e-9).all()


@pytest.mark.parametrize(("scheme", "receiver"), EVERY)
def test_swapping_the_users_or_flipping_a_sign_changes_no_rate(scheme, receiver):
    gains, snr_db, limits = batch(3, 50)
    rate = optimize(scheme, gains, snr_db, limits=limits, receiver=receiver).rate
    swapped = optimize(
        scheme, gains[:, [1, 0, 3, 2, 4]], snr_db, limits=limits[:, [1, 0, 2]], receiver=receiver
    )
    np.testing.assert_allclose(swapped.rate, rate, rtol=0, atol=1e-7)
    for signs in [-1, 1, -1, 1, 1], [1, -1, 1, -1, 1], [-1, -1, 1, 1, -1]:
        flipped = optimize(scheme, gains * signs, snr_db, limits=limits, receiver=receiver)
        np.testing.assert_allclose(flipped.rate, rate, rtol=0, atol=1e-7)


@pytest.mark.parametrize(("scheme", "receiver"), EVERY)
def test_a_silent_user_leaves_rate_zero_and_solvable_equations(scheme, receiver):
    options = {"receiver": receiver, "moduli": 6 if receiver == "lattice" else None}
    gains = [[0, 0, 0, 0, 0], [3, 0, 2, 0, 1], [0, 3, 0, 2, 1], GAINS, GAINS, GAINS]
    limits = [[1, 1, 1]] * 3 + [[0, 1, 1], [1, 0, 1], [0, 0, 0]]
    best = optimize(scheme, gains, [[-40], [20], [80]], limits=limits, **options)
    np.testing.assert_allclose(best.rate, 0, atol=1e-15)
    assert not np.signbit(best.rate).any()
    if receiver == "lattice":
        assert (abs(best.k[..., 0] * best.t[..., 1] - best.k[..., 1] * best.t[..., 0]) == 1).all()


def test_a_dead_relay_link_leaves_the_direct_link():
    gains, snr_db, _ = batch(4, 20)
    for dead in {"gains": gains * [1, 1, 1, 1, 0]}, {"gains": gains, "limits": PowerLimits(r=0)}:
        direct = optimize("direct", snr_db=snr_db, receiver="lattice", **dead)
        for scheme in "cod", "af":
            best = optimize(scheme, snr_db=snr_db, receiver="lattice", **dead)
            np.testing.assert_equal(dataclasses.asdict(best), dataclasses.asdict(direct))
        for scheme in "cof", "st-cod", "df":
            assert not optimize(scheme, snr_db=snr_db, receiver="lattice", **dead).rate.any()
        capacity = optimize("direct", gains, snr_db).rate
        for scheme in "af", "cf", "cutset":
            np.testing.assert_allclose(optimize(scheme, snr_db=snr_db, **dead).rate, capacity, rtol=1e-12)


def test_a_finite_lattice_costs_a_quarter_of_log_2_pi_e_g():
    loss = math.log2(2 * math.pi * math.e / 12) / 4
    for scheme, method in ("cof", "exact"), ("cod", "exact"), ("st-cod", "exact"), ("cof", "paper"):
        ideal, cube = (
            optimize(scheme, GAINS, [-20, 20], method=method, second_moment=g) for g in (None, 1 / 12)
        )
        assert cube.rate.tolist() == [0, pytest.approx(ideal.rate[1] - loss)]
        assert (cube.beta == ideal.beta).all()
    assert cube.trace[:, -1].tolist() == cube.rate.tolist()
    assert optimize("cof", GAINS, 20, second_moment=1 / (2 * math.pi * math.e)).rate == pytest.approx(
        1.2553, 1e-4
    )


@pytest.mark.parametrize(("scheme", "receiver"), EVERY)
def test_a_batch_broadcasts_and_equals_its_channels_one_by_one(scheme, receiver):
    gains, _, limits = batch(5, 1)
    gains.flags.writeable = False
    snr_db = np.array([0, 25])
    best = optimize(scheme, gains[::-1], snr_db[:, None], limits=limits[::-1], receiver=receiver)
    assert (best.rate.shape, best.beta.shape) == ((2, 4), (2, 4, 3))
    for i, j in np.ndindex(2, 4):
        one = optimize(
            scheme, Gains(*gains[3 - j]), snr_db[i], limits=PowerLimits(*limits[3 - j]), receiver=receiver
        )
        assert one.rate.shape == () and one.rate == best.rate[i, j] and (one.beta == best.beta[i, j]).all()
        if receiver == "lattice":
            assert one.k.dtype == np.int64 and (one.k == best.k[i, j]).all() and (one.t == best.t[i, j]).all()
    assert optimize(scheme, np.empty((0, 5)), 10, receiver=receiver).beta.shape == (0, 3)


@pytest.mark.parametrize(
    ("scheme", "options", "message"),
    [
        ("COF", {}, "did you mean 'cof'"),
        (["cof"], {}, "unknown scheme"),
        ("cof", {"method": "best"}, "exact, paper"),
        ("cof", {"power": 1}, "optimal, full"),
        ("af", {"objective": "total"}, "symmetric, sum"),
        ("af", {"receiver": "ml"}, "paper, lattice"),
        ("st-cod", {"method": "paper"}, "cof and cod only"),
        ("cof", {"method": "paper", "receiver": "lattice"}, "'exact' only"),
        ("cf", {"receiver": "lattice"}, "no lattice receiver"),
        ("cof", {"objective": "sum"}, "one rate"),
        ("af", {"objective": "sum", "receiver": "lattice"}, "one rate"),
        ("af", {"k": (1, 1)}, "no k; .*receiver='lattice'"),
        ("cutset", {"moduli": 4}, "no moduli"),
        ("cf", {"second_moment": 0.08}, "no second_moment"),
        ("cof", {"k": (1, 1), "t": (2, 2)}, "determinant is 0"),
        ("cof", {"k": (1, 1), "t": (1, -1), "moduli": [3, 4]}, "determinant -2 shares the factor 2"),
        ("cod", {"t": (3, 6), "moduli": 9}, "shares the factor 3"),
        ("cof", {"k": (0, 0)}, "nonzero"),
        ("cof", {"k": (1, 10**7)}, "at most 1000000"),
        ("cof", {"k": (1, 1.5)}, "integers, not 1.5"),
        ("cof", {"t": (1, 2, 3)}, "one pair"),
        ("cof", {"t": "1,2"}, "real numbers"),
        ("cof", {"moduli": 0}, "from 1 to"),
        ("cof", {"moduli": []}, "one or more"),
        ("cof", {"moduli": np.arange(2, 60)}, "fewer different moduli"),
        ("cof", {"second_moment": 0.05}, "at least 1/"),
        ("cof", {"second_moment": [0.08, 0.07]}, "is one normalized"),
        ("cof", {"gains": [1, 2, 3, 4]}, "last axis of 5"),
        ("cof", {"snr_db": 1j}, "complex"),
        ("cof", {"snr_db": np.nan}, "finite"),
        ("cof", {"limits": (1, -1, 1)}, "power limits"),
        ("cof", {"gains": np.ones((3, 5)), "snr_db": [0, 10]}, r"snr_db\[:, None\]"),
        ("df", {"gains": [1, 1, 1, 1e4, 1], "snr_db": 61}, "link bd has an SNR of 141.0 dB"),
    ],
)
def test_bad_input_gets_one_line(scheme, options, message):
    with pytest.raises((ValueError, TypeError), match=message) as error:
        optimize(scheme, **{"gains": GAINS, "snr_db": 10} | options)
    assert "\n" not in str(error.value)
