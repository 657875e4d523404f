import numpy as np
import oracles_complex as oracle
import pytest
from oracles_rates import CLASSIC, WITH_EQUATIONS

from relay import best_equations, optimize

LATTICE = {"receiver": "lattice"}
EVERY_RATE = [(name, LATTICE) for name in WITH_EQUATIONS] + [(name, {}) for name in CLASSIC]


def test_the_reference_rates():
    rates = optimize("cof", oracle.REFERENCE_GAINS, [10, 20, 30], power="full").rate
    np.testing.assert_allclose(rates, [0.7295, 1.4444, 1.7241], atol=5e-5)


@pytest.mark.parametrize("scheme", WITH_EQUATIONS)
@pytest.mark.parametrize("q", [1, 4, 5, 30])
def test_full_power_is_what_brute_force_finds(scheme, q):
    for gains, snr_db in zip(oracle.draws(q, 8), [0, 8, 12, 16] * 2, strict=True):
        best = optimize(scheme, gains, snr_db, power="full", moduli=q, **LATTICE)
        assert best.rate == pytest.approx(oracle.brute_rate(scheme, gains, snr_db, q), abs=1e-9)


@pytest.mark.parametrize("scheme", CLASSIC)
def test_random_codes_have_their_log_determinants(scheme):
    gains = oracle.draws(1, 20)
    expected = [oracle.random_code_rate(scheme, row, 15) for row in gains]
    np.testing.assert_allclose(optimize(scheme, gains, 15, power="full").rate, expected, atol=1e-9)


@pytest.mark.parametrize(("scheme", "options"), EVERY_RATE)
def test_phases_that_change_nothing(scheme, options):
    def rates(gains):
        return optimize(scheme, gains, np.array([[5], [30]]), power="full", **options).rate

    gains, (at_relay, at_destination, link) = oracle.draws(2, 200), np.exp([0.7j, -2.1j, 1.3j])
    for turn in ([at_relay, at_relay, at_destination, at_destination, link], [1j, 1, 1j, 1, 1]):
        np.testing.assert_allclose(rates(gains * turn), rates(gains), atol=1e-9)
    np.testing.assert_allclose(rates(gains.real + 0j), rates(gains.real), atol=1e-9)


@pytest.mark.parametrize(
    ("scheme", "options"),
    [*EVERY_RATE, ("cof", {"moduli": 4}), ("cof", {"k": (1, 1j)}), ("cod", {"k": (1, 1), "t": (1, 2 + 1j)})],
)
def test_the_search_reaches_a_dense_grid_with_powers_that_give_its_rate(scheme, options):
    for gains, snr_db in zip(oracle.draws(3, 3) * [3, 3, 1, 1, 3], (5, 15, 25), strict=True):
        best = optimize(scheme, gains, snr_db, **options)
        assert best.rate >= oracle.grid_rate(scheme, gains, snr_db, phases=120, **options) - 0.005
        assert (abs(best.beta) <= 1 + 1e-12).all()
        sent = gains * best.beta[[0, 1, 0, 1, 2]]
        if best.k is None:
            assert best.rate == pytest.approx(oracle.random_code_rate(scheme, sent, snr_db))
        else:
            for_k, for_t, rest = oracle.signals(scheme, sent, snr_db)
            noise = max(oracle.noise_of(for_k, best.k), oracle.noise_of(for_t, best.t), *rest)
            assert best.rate == pytest.approx(-np.log2(noise) / 4)


@pytest.mark.parametrize("scheme", WITH_EQUATIONS)
def test_dead_links_and_parallel_gains_give_solvable_equations(scheme):
    gains = np.array([[0, 0, 0, 0, 0], [1j, 0, 0, 1, 1], [1, 1j, 2, 2j, 0], [1, 1j, 1, -1j, 1e3]])
    best = optimize(scheme, gains, 30, moduli=10, **LATTICE)
    det = best.k[:, 0] * best.t[:, 1] - best.k[:, 1] * best.t[:, 0]
    assert np.isfinite(best.rate).all()
    assert (np.gcd(np.rint(abs(det) ** 2).astype(int), 10) == 1).all()


@pytest.mark.parametrize(
    ("gains", "options", "cause"),
    [
        (oracle.REFERENCE_GAINS, {"method": "paper"}, "for real gains"),
        (oracle.REFERENCE_GAINS, {"k": (1, 0), "t": (0, 2 + 1j), "moduli": 5}, "shares the factor 5"),
        (oracle.REFERENCE_GAINS, {"k": (1, 0.5j)}, "integers"),
        ([1, 1, 1, 2, 1.5], {"k": (1, 1j)}, "needs complex gains"),
    ],
)
def test_refusals(gains, options, cause):
    with pytest.raises(ValueError, match=cause):
        optimize("cof", gains, 10, **options)


def test_the_published_best_equations():
    best = best_equations([5**0.5, 1], 15, 2)
    assert best.coefficients.tolist() == [[2, 1], [3, 1]]
    np.testing.assert_allclose(best.rates, [2.409, 1.372], atol=5e-4)


@pytest.mark.parametrize(
    ("users", "antennas", "is_complex", "reach", "snr_db"),
    [(1, 2, True, 1, 9), (2, 1, True, 5, 10), (3, 2, True, 3, 5), (3, 1, False, 9, 14), (8, 6, False, 2, -4)],
)
def test_best_equations_are_those_of_brute_force(users, antennas, is_complex, reach, snr_db):
    gains = oracle.draws(users, 6 * antennas, users).reshape(6, antennas, users)
    gains = gains if is_complex else gains.real
    best, candidates = best_equations(gains, snr_db, users), oracle.box(reach, users, is_complex)
    for h, equations, rates, noises, scaling in zip(gains, *best, strict=True):
        heard, chosen = h * 10 ** (snr_db / 20), []
        for a in candidates[np.argsort(oracle.noise_of(heard, candidates))]:
            if np.linalg.matrix_rank([*chosen, a]) > len(chosen):
                chosen.append(a)
            if len(chosen) == users:
                break
        np.testing.assert_allclose(noises, oracle.noise_of(heard, np.array(chosen)))
        np.testing.assert_allclose(rates, np.maximum(-np.log2(oracle.noise_of(heard, equations)) / 2, 0))
        assert np.linalg.matrix_rank(equations) == users
        left = (abs(scaling @ h - equations) ** 2).sum(axis=1) + (abs(scaling) ** 2).sum(axis=1) / 10 ** (
            snr_db / 10
        )
        np.testing.assert_allclose(left, noises)


@pytest.mark.parametrize("field", [np.real, np.asarray])
def test_best_equations_at_high_snr_are_those_of_the_two_user_search(field):
    gains = field(oracle.draws(5, 300))
    expected = optimize("direct", gains, 80, power="full", **LATTICE).rate
    np.testing.assert_allclose(
        best_equations(gains[:, None, 2:4], 80, 2).rates[:, 1] / 2, expected, atol=1e-6
    )


def test_best_equations_of_many_users_obey_minkowski():
    gains = np.concatenate([oracle.draws(6, 5, 8), np.ones((1, 8)), np.zeros((1, 8))])[:, None]
    noise = best_equations(gains, 40, 8).noise
    # Hermite's constant in 16 dimensions is below 3.03.
    excess = np.log(noise).sum(axis=1) + np.log1p(1e4 * (abs(gains) ** 2).sum(axis=(1, 2)))
    assert ((excess > -1e-6) & (excess < 8 * np.log(3.03))).all()
    assert (np.diff(noise) > -1e-9).all()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([1, 2], 10, 3), "count"),
        ((np.ones(17), 10), "17 users"),
        (([1, 2], 120), "limit of 100 dB"),
        ((1.0, 10), "shape"),
        ((np.ones((3, 1, 2)), [1, 2]), "broadcast"),
    ],
)
def test_best_equations_refuses(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        best_equations(*arguments)
