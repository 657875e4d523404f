"""The rate of cof-bin, against reference values and a dense search; selections; and tdma."""

import numpy as np
import pytest

import relay
from channel import Fading

SKEWED = [1.3, -0.9, 0.7, 1.6, 2.0]
FIGURES = {2: Fading(26, 26, 14, 0, 18), 4: Fading(30, 18, 26, 0, 15), 5: Fading(26, 26, 26, 26, 14)}


def largest_noise(gains, snr_db, beta, k, det=1):
    """The formula of the manual; beta and k have the shape (..., 2)."""
    amplitudes = np.asarray(gains) * 10 ** (snr_db / 20)

    def spread_and_energy(g):
        g = beta * g
        spread = (np.abs(k) ** 2).sum(-1) + np.abs(k[..., 0] * g[..., 1] - k[..., 1] * g[..., 0]) ** 2
        return spread, 1 + (np.abs(g) ** 2).sum(-1)

    (top, at_relay), (spread, direct) = spread_and_energy(amplitudes[:2]), spread_and_energy(amplitudes[2:4])
    link = 1 + abs(amplitudes[4]) ** 2
    return np.maximum(np.maximum(top / at_relay, spread / direct / link), np.abs(det) ** 2 / spread)


def dense_rate(gains, snr_db, power="optimal", k=None, t=None):
    """Multiples of a k are allowed with their determinant, and so never win."""
    if np.iscomplexobj(gains):
        whole = np.add.outer(np.arange(-3, 4), 1j * np.arange(-3, 4)).ravel()
        first = whole[(whole.real >= 0) & (whole.imag >= 0)]
        sizes = np.outer(np.linspace(0, 1, 21), np.exp(2j * np.pi * np.arange(48) / 48)).ravel()
    else:
        whole, first, sizes = np.arange(-14, 15), np.arange(15), np.linspace(-1, 1, 601)
    ks = np.array([k] if k else [(a, b) for a in first for b in whole if a or b])
    ones = np.ones_like(sizes)
    betas = np.vstack([np.column_stack(pair) for pair in ((ones, sizes), (sizes, ones))])
    if t:
        det = ks[:, 0] * t[1] - ks[:, 1] * t[0]
    else:  # the least |det(k, t)| over many t
        dets = np.abs(ks[:, :1, None] * whole[:, None] - ks[:, 1:, None] * whole).reshape(len(ks), -1)
        det = np.where(dets > 0, dets, np.inf).min(axis=1)
    betas = betas if power == "optimal" else np.ones((1, 2))
    noise = largest_noise(gains, snr_db, betas[:, None], ks[det != 0], det[det != 0]).min()
    return max(0, -np.log2(noise) / 4)


def test_the_reference_channel_has_its_rate_powers_and_equation():
    best = relay.optimize("cof-bin", SKEWED, 20)
    assert best.rate == pytest.approx(1.5894, abs=5e-5) and best.k.tolist() == [1, -1]
    assert best.beta == pytest.approx([0.701, 1, 1], abs=5e-4)


@pytest.mark.parametrize(
    ("scheme", "figure", "mean"),
    [("cof-bin", 2, 2.25), ("cof-bin", 4, 2.17), ("tdma", 5, 2.94), ("direct", 5, 1.87)],
)
def test_mean_rates_at_20_db_match_those_of_600_other_draws(scheme, figure, mean):
    rates = relay.optimize(scheme, FIGURES[figure].draw(np.random.default_rng(0), 20_000), 20).rate
    assert abs(rates.mean() - mean) < 3 * rates.std() / 600**0.5


@pytest.mark.parametrize("field", [float, complex])
@pytest.mark.parametrize(
    "options",
    [{}, {"power": "full"}, {"k": (2, -1)}, {"k": (2, 2)}, {"t": (1, 0)}, {"k": (1, 2), "t": (2, 1)}],
    ids=str,
)
def test_the_optimum_is_never_below_a_dense_search_and_its_choice_gives_its_rate(field, options):
    rng = np.random.default_rng(1)
    count, tolerance = (60, 1e-6) if field is float else (12, 0.005)
    gains = rng.normal(size=(count, 5)) + (1j * rng.normal(size=(count, 5)) if field is complex else 0)
    gains *= 10 ** rng.uniform(-0.6, 0.6, gains.shape)
    gains[:5][np.eye(5, dtype=bool)] = 0
    for row, snr_db in zip(gains, rng.uniform(5, 25, count), strict=True):
        best, plain = (relay.optimize(name, row, snr_db, **options) for name in ("cof-bin", "cof"))
        assert best.rate >= max(dense_rate(row, snr_db, **options) - tolerance, plain.rate)
        det = best.k[0] * best.t[1] - best.k[1] * best.t[0]
        binned = max(0, -np.log2(largest_noise(row, snr_db, best.beta[:2], best.k, det)) / 4)
        assert (
            best.rate == pytest.approx(max(binned, plain.rate), abs=1e-9)
            and np.abs(best.beta).max() <= 1 + 1e-12
        )


@pytest.mark.parametrize("snr_db", [-10, 10, 30, 70])
def test_binning_lies_between_cof_and_the_cut_set_bound(snr_db):
    rng = np.random.default_rng(2)
    gains = rng.normal(size=(1500, 5)) * 10 ** rng.uniform(-1, 1, (1500, 5))
    gains[:300] = rng.integers(-2, 3, (300, 5))
    plain, binned, bound = (relay.optimize(name, gains, snr_db).rate for name in ("cof", "cof-bin", "cutset"))
    assert (plain <= binned).all() and (binned <= bound + 1e-9).all() and (binned > plain + 0.01).any()


def test_binning_needs_no_condition_on_the_determinant():
    assert relay.optimize("cof-bin", [1, 1, 1, -1, 2], 20, moduli=4).rate > 1.66


def test_a_selection_has_the_best_rate_of_its_schemes_with_that_ones_choice():
    gains = FIGURES[5].draw(np.random.default_rng(0), 500)
    for receiver in ("paper", "lattice"):
        df, direct, both = (
            relay.optimize(s, gains, 10, receiver=receiver) for s in ("df", "direct", "df+direct")
        )
        assert np.array_equal(both.rate, np.maximum(df.rate, direct.rate))
        assert np.array_equal(both.selected == "direct", direct.rate > df.rate)
    assert np.array_equal(both.k, np.where((direct.rate > df.rate)[:, None], direct.k, df.k))
    assert relay.optimize("cof+tdma", SKEWED, 20, moduli=4).k is None


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("df+", {}, "different schemes"),
        ("df+df", {}, "different schemes"),
        ("df+drect", {}, "did you mean 'direct'"),
        ("df+cutset", {}, "bound and no scheme"),
        ("df+direct", {"knowledge": "receivers"}, "knowledge 'all'"),
        ("tdma", {"k": (1, 1)}, "take no k"),
    ],
)
def test_a_selection_that_makes_no_sense_is_refused(name, options, cause):
    with pytest.raises(ValueError, match=cause):
        relay.optimize(name, SKEWED, 20, **options)


def test_tdma_has_the_rate_of_its_weaker_user_alone():
    options = {"limits": (2, 0.25, 1)}
    alone = np.log2(1 + 100 * np.array([2 * 0.7**2, 0.25 * 1.6**2])) / 4
    assert relay.optimize("tdma", SKEWED, 20, **options).rate == pytest.approx(alone.min())
    assert relay.optimize("tdma", SKEWED, 20, objective="sum", **options).rate == pytest.approx(alone.sum())


@pytest.mark.parametrize("scheme", ["cof", "cof-bin"])
@pytest.mark.parametrize("field", [float, complex])
def test_a_user_whom_nobody_hears_has_the_rate_zero_at_any_snr(scheme, field):
    gains = np.array([[1.3, 0, 0.7, 0, 2], [0, 0.9, 0, 1.6, 2]], field)
    assert relay.optimize(scheme, gains, 125).rate.tolist() == [0, 0]


def dense_rate_with_integer_m(gains, snr_db, **options):
    """Plain cof, every m that the link carries, and the silent relay."""
    snr = 10 ** (snr_db / 10)
    ratios = [m for m in range(2, 40) if m * m <= 1 + snr * abs(gains[4]) ** 2]
    channels = [[*gains[:4], np.sqrt((m * m - 1) / snr)] for m in ratios] + [[*gains[2:4], *gains[2:4], 0]]
    rates = [dense_rate(np.array(channel), snr_db, **options) for channel in channels]
    return max(*rates, relay.optimize("cof", gains, snr_db, **options).rate)


@pytest.mark.parametrize("field", [float, complex])
@pytest.mark.parametrize("options", [{}, {"power": "full"}, {"k": (2, -1)}, {"t": (1, 0)}], ids=str)
def test_the_lattice_receiver_has_the_rate_of_a_dense_search_over_integer_m(field, options):
    rng = np.random.default_rng(3)
    count, below = (25, 1e-6) if field is float else (6, 0.005)
    gains = rng.normal(size=(count, 5)) + (1j * rng.normal(size=(count, 5)) if field is complex else 0)
    gains *= [2, 2, 1, 1, 0.7]
    gains[:5][np.eye(5, dtype=bool)] = 0
    above = 1e-9 if "power" in options else 0.005 if field is float else 0.04  # what the grid may miss
    rates = relay.optimize("cof-bin", gains, 10, receiver="lattice", **options).rate
    excess = rates - [dense_rate_with_integer_m(row, 10, **options) for row in gains]
    assert -below <= excess.min() and excess.max() <= above


def test_a_link_too_weak_for_two_bins_leaves_the_rate_of_a_silent_relay():
    real_m, integer_m = (
        relay.optimize("cof-bin", [36, 17, 3.2, 1.2, 1.2], 0, power="full", receiver=receiver).rate
        for receiver in ("paper", "lattice")
    )
    assert real_m == pytest.approx(0.614, abs=5e-4) and integer_m == pytest.approx(np.log2(1 + 1.2**2) / 4)


def test_a_silent_relay_need_not_hear_the_users():
    """The destination decodes A with the noise 101/10101, and then B with 1/101."""
    gains = [0, 0, 10, 1, 0]
    assert relay.optimize("cof-bin", gains, 20).rate == 0
    best = relay.optimize("cof-bin", gains, 20, power="full", receiver="lattice")
    assert best.rate == pytest.approx(np.log2(10101 / 101) / 4) and best.k.tolist() == [1, 0]


def test_a_link_that_just_carries_an_integer_m_loses_nothing():
    gains = [[26, -18, 7, 16, np.sqrt(m * m - 1)] for m in range(2, 30)]
    real_m, integer_m = (relay.optimize("cof-bin", gains, 0, receiver=r).rate for r in ("paper", "lattice"))
    assert (integer_m >= real_m - 1e-6).all()


@pytest.mark.parametrize("field", [float, complex])
def test_on_a_weak_link_at_a_high_snr_the_best_k_is_that_of_brute_force(field):
    """The relay and the destination each allow far more k than the search tries by one noise alone."""
    rng = np.random.default_rng(4)
    if field is float:
        whole, snr_db = np.arange(-150, 151), 130
    else:
        whole, snr_db = np.add.outer(np.arange(-9, 10), 1j * np.arange(-9, 10)).ravel(), 90
    ks = np.array([(a, b) for a in whole for b in whole if a or b])
    for _ in range(10):
        gains = rng.normal(size=5) + (1j * rng.normal(size=5) if field is complex else 0)
        gains[2:] = *(gains[:2] + 0.1 * gains[2:4]), 0
        best = relay.optimize("cof-bin", gains, snr_db, power="full")
        noises = largest_noise(gains, snr_db, np.ones(2), ks)
        assert best.rate >= -np.log2(noises.min()) / 4 - 1e-9
        assert best.rate == pytest.approx(-np.log2(largest_noise(gains, snr_db, np.ones(2), best.k)) / 4)


@pytest.mark.parametrize("snr_db", [70, 130])
def test_a_dead_link_at_a_high_snr_has_the_rate_of_a_dense_search(snr_db):
    gains = np.array([1 + 0.5j, -0.4 + 1.1j, 0.9 - 0.2j, 0.3 + 1.7j, 0])
    best = relay.optimize("cof-bin", gains, snr_db)
    assert best.rate == pytest.approx(-np.log2(largest_noise(gains, snr_db, best.beta[:2], best.k)) / 4)
    assert best.rate >= dense_rate(gains, snr_db) - 0.005 > 0
