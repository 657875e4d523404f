"""Equations that a code can solve, and receivers for any number of users and signals."""

import itertools

import numpy as np
import pytest

import lattice
from relay import Receiver, best_equations

OMEGA = np.exp(2j * np.pi / 3)
GENERATORS = {None: 0, "gaussian": 1j, "eisenstein": OMEGA}


def draw(rng, shape, is_complex):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape) if is_complex else rng.normal(size=shape)


def noise_matrix(h, snr):
    return np.linalg.inv(np.eye(h.shape[-1]) + snr * h.conj().swapaxes(-1, -2) @ h)


def channel_with(gram):
    """Gains at 0 dB whose equations have a noise proportional to ``a gram aᴴ``, and the factor."""
    factor = 0.5 / np.linalg.eigvalsh(gram).max()
    return np.linalg.cholesky(np.linalg.inv(factor * gram) - np.eye(len(gram))).conj().T, factor


def equations_within(c, noise, generator):
    """Every equation up to this noise, the best first. Its coefficient i is at most √(noise c⁻¹ᵢᵢ)."""
    axes = []
    for reach in np.sqrt(noise * np.linalg.inv(c).diagonal().real):
        line = np.arange(-int(2 * reach), int(2 * reach) + 1)
        points = (line[:, None] + generator * line).ravel() if generator else line
        axes.append(points[np.abs(points) <= reach])
    a = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(c))
    noises = ((a @ c) * a.conj()).sum(axis=1).real
    order = np.argsort(noises)[1 : (noises <= noise).sum()]
    return a[order], noises[order]


def are_independent(rows, modulus, generator):
    """The maximal minors must share no prime of the ring with the modulus; tested by multiplying residues."""
    columns = itertools.combinations(range(rows.shape[1]), len(rows))
    minors = np.array([np.linalg.det(rows[:, list(some)]) for some in columns])
    line = np.arange(modulus)
    residues = (line[:, None] + generator * line).ravel() if generator else line
    products = residues[1:, None] * minors / modulus
    b = products.imag / (generator.imag or 1)
    parts = np.array([products.real - b * generator.real, b])
    return not (np.abs(parts - np.rint(parts)) < 1e-6).all(axis=(0, 2)).any()


def skewed_channel(rng, users, generator):
    """Near the unit vectors with (1, ..., 1)/p added, whose minima are often dependent modulo p."""
    basis = np.eye(users) + 0 * generator
    basis[-1] = 1 / {0: 2, 1j: 1 + 1j, OMEGA: 1 - OMEGA}[generator]
    basis = basis @ (np.eye(users) + 0.02 * draw(rng, (users, users), bool(generator)))
    return channel_with(basis @ basis.conj().T)[0]


@pytest.mark.parametrize(
    ("ring", "users", "modulus"),
    [
        (None, 5, 4),
        (None, 5, 6),
        ("gaussian", 3, 2),
        ("gaussian", 3, 10),
        ("eisenstein", 4, 3),
        ("eisenstein", 3, 7),
    ],
)
def test_each_equation_is_the_best_that_keeps_the_set_independent(ring, users, modulus):
    rng, generator = np.random.default_rng(1), GENERATORS[ring]
    gains = [skewed_channel(rng, users, generator) for _ in range(2)]
    gains += list(draw(rng, (6, users, users), bool(ring)) * 0.7)
    best = best_equations(gains, 0, users, moduli=modulus, ring=ring)
    for h, found, noise in zip(gains, best.coefficients, best.noise, strict=True):
        candidates, noises = equations_within(noise_matrix(h, 1), 1.001 * noise.max(), generator)
        for i in range(users):
            allowed = (are_independent(np.vstack([found[:i], a]), modulus, generator) for a in candidates)
            assert noise[i] == pytest.approx(next(itertools.compress(noises, allowed)))
        assert are_independent(found, modulus, generator)
    if modulus != 7:
        assert best.noise[0, -1] > best_equations(gains[0], 0, users, ring=ring).noise[-1]


@pytest.mark.parametrize(("ring", "modulus"), [(None, 6), ("gaussian", 10), ("eisenstein", 21)])
def test_equations_of_many_users_are_solvable_at_high_snr(ring, modulus):
    gains = draw(np.random.default_rng(2), (200, 1, 7), bool(ring))
    found = best_equations(gains, 70, 7, moduli=modulus, ring=ring).coefficients
    code = lattice.nested("A2" if ring == "eisenstein" else "Z2", modulus)
    assert code.solve(found, np.zeros((7, 2), int))[1].all()


def test_with_two_primes_one_equation_at_a_time_can_miss_the_best_set():
    # The unit vectors, with a half on five axes and a third on ten. The longest axis is in both groups.
    half, third, axes = np.r_[[1 / 2] * 5, [0] * 9], np.r_[[0] * 4, [1 / 3] * 10], np.eye(14)
    basis = np.vstack([half, axes[1:-1], third]) * (1 + 0.01 * axes[4])
    gains, factor = channel_with(basis @ basis.T)
    worst = {q: best_equations(gains, 0, 14, moduli=q).noise.max() / factor for q in (2, 3, 6)}
    assert worst[2] == pytest.approx(basis[0] @ basis[0])
    assert worst[3] == pytest.approx(basis[-1] @ basis[-1])
    assert worst[6] > 2 > np.square(basis).sum(axis=1).max()  # though the basis is solvable modulo anything


def test_the_two_gaussian_primes_of_five_can_miss_it_too():
    first, last, axes = np.r_[[1 / (2 + 1j)] * 6, [0] * 5], np.r_[[0] * 5, [1 / (2 - 1j)] * 6], np.eye(11)
    basis = np.vstack([first, axes[1:-1], last]) * (1 + 0.01 * axes[5])
    gains, factor = channel_with(basis @ basis.conj().T)
    worst = best_equations(gains, 0, 11, moduli=5).noise.max() / factor
    assert worst > 2 > (np.abs(basis) ** 2).sum(axis=1).max()


@pytest.mark.parametrize(
    ("ring", "rates", "at_omega"),
    [("gaussian", [3.0135, 2.4094], 1.8175), ("eisenstein", [3.3365, 2.1053], 3.3255)],
)
def test_rates_over_each_ring_are_those_of_a_separate_search(ring, rates, at_omega):
    h = [[0.9 + 0.4j, 0.5 - 0.8j], [0.6 + 0.5j, 0.9 - 0.3j]]
    assert best_equations(h, 20, 2, ring=ring).rates == pytest.approx(rates, abs=1e-4)
    assert best_equations([1, OMEGA], 20, ring=ring).rates == pytest.approx([at_omega], abs=1e-4)
    real = best_equations([5**0.5, 1], 15, ring=ring, moduli=[1, 4])
    assert real.coefficients.dtype == complex and real.coefficients.tolist() == [[2, 1]]
    assert best_equations(np.ones((0, 1, 3)), 15, 2, ring=ring, moduli=4).coefficients.shape == (0, 2, 3)


@pytest.mark.parametrize(
    "keywords",
    [{"moduli": bad} for bad in (0, -4, 2.5, [], "4", True, [4, 0])] + [{"ring": "Z"}, {"ring": 1}],
)
def test_bad_moduli_and_rings_are_refused(keywords):
    with pytest.raises((ValueError, TypeError), match=next(iter(keywords))):
        best_equations([1, 2], 10, **keywords)


@pytest.mark.parametrize("field", [float, complex])
def test_four_users_at_four_antennas_are_solvable_on_every_channel(field):
    rng, code, frames, snr = np.random.default_rng(3), lattice.nested("E8", 4), 3000, 1000.0
    h = draw(rng, (frames, 4, 4), field is complex)
    best = best_equations(h, 30, 4, moduli=code.moduli)
    messages = rng.integers(code.moduli, size=(frames, 4, 8))
    dithers = code.dither(rng, 4 * frames).reshape(messages.shape)
    noise = rng.normal(scale=np.sqrt(code.power / snr), size=messages.shape)
    y = h @ code.encode(messages, dithers).view(field) + noise.view(field)
    digits = code.decode((best.scaling @ y + best.coefficients @ dithers.view(field)).view(float))
    decoded, solvable = code.solve(best.coefficients, digits)
    has_margin = best.rates[:, -1] > code.bits_per_dim + 1
    assert solvable.all() and has_margin.mean() > 0.9
    assert np.array_equal(decoded[has_margin], messages[has_margin])


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("snr", [0.1, 30.0, 1e8])
def test_a_receiver_of_two_users_has_the_closed_forms(is_complex, snr):
    rng = np.random.default_rng(4)
    h, weight, a = draw(rng, (50, 2, 2), is_complex), rng.random(50), [2, 1 - 1j if is_complex else -1]
    pairs = [
        (Receiver.for_signals(a, snr, h[:, :1]), Receiver.for_equation(a, snr, h[:, 0])),
        (
            Receiver.for_signals(a, snr, h, np.column_stack([np.ones(50), 1 / weight])),
            Receiver.for_two_signals(a, snr, h[:, 0], h[:, 1], weight),
        ),
    ]
    for general, closed in pairs:
        np.testing.assert_allclose(general.noise, closed.noise, rtol=1e-8)
        np.testing.assert_allclose(general.scaling, closed.scaling, rtol=1e-7)
        np.testing.assert_allclose(general.shares, closed.shares[:, : 2 + 2 * is_complex], atol=1e-8)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("signals", [2, 5])
def test_a_receiver_in_correlated_noise_leaves_the_variance_that_it_states(is_complex, signals):
    rng, snr, trials = np.random.default_rng(5), 20.0, 20_000
    h, colour = draw(rng, (4, signals, 3), is_complex), draw(rng, (4, signals, signals), is_complex)
    a = np.array([1, -2, 1 + 1j if is_complex else 3])
    receiver = Receiver.for_signals(a, snr, h, colour @ colour.conj().swapaxes(1, 2))
    np.testing.assert_allclose(
        receiver.noise, (a @ noise_matrix(np.linalg.solve(colour, h), snr) @ a.conj()).real
    )
    x = np.sqrt(snr) * draw(rng, (3, trials), is_complex)
    y = h @ x + colour @ draw(rng, (signals, trials), is_complex)
    errors = (receiver.scaling[:, None] @ y)[:, 0] - a @ x
    measured = np.mean(np.abs(errors) ** 2, axis=1) / (snr * (1 + is_complex))
    np.testing.assert_allclose(measured, receiver.noise, rtol=4.5 * np.sqrt(2 / trials))
    assert Receiver.for_signals(a, snr, h[:0]).scaling.shape == (0, signals)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"gains": np.ones((3, 2))}, "gains"),
        ({"equation": [1, 0.5]}, "equation"),
        ({"equation": [1, 1, 1]}, "equation"),
        ({"snr": -3}, "snr"),
        ({"snr": np.nan}, "snr"),
        ({"noise": 0}, "noise"),
        ({"noise": [1, 1, 1]}, "noise"),
        ({"noise": np.full((3, 1, 1), 2.0)}, "noise"),
        ({"noise": [[[1, 2], [2, 1]]]}, "noise"),
        ({"noise": [[[1e-9, 5e-10], [0, 1e-9]]]}, "noise"),
    ],
)
def test_a_receiver_refuses_bad_signals(change, cause):
    with pytest.raises(ValueError, match=cause):
        Receiver.for_signals(**{"equation": [1, 1], "snr": 10, "gains": np.ones((3, 2, 2)), **change})
