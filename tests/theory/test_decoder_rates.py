"""The decoders' rates, against values found by brute force and against grids of powers."""

import itertools

import numpy as np
import pytest
from support import QUIET

import channel
import experiments
import relay
from lattice._internal import Ring
from relay._table import DECODERS, load

ORDER = ("zf", "mmse", "integer-forcing", "successive", "joint")
H3 = [[1.2, -0.7, 0.4], [0.5, 1.1, -0.9], [0.8, 0.6, -0.2]]
H2 = [[0.9 + 0.4j, 0.5 - 0.8j], [0.6 + 0.5j, 0.9 - 0.3j]]


def slot_rate(name, amplitudes, ring=None):
    """The rate in one slot, for amplitudes over unit noise of the shape (channels, signals, users)."""
    noises = load(DECODERS[name]).noises(amplitudes, Ring.named(ring, np.iscomplexobj(amplitudes)))[0]
    return -np.log2(np.minimum(noises.max(axis=1), 1)) / 2


def random_gains(rng, shape, is_complex):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape) if is_complex else rng.normal(size=shape)


@pytest.mark.parametrize(
    ("gains", "snr_db", "ring", "expected"),
    [
        ([[5**0.5, 1]], 15, None, [0, 0.1308, 1.3724, 1.3788, 1.8939]),
        (H3, 20, None, [1.4249, 1.5573, 2.4599, 2.4771, 2.7020]),
        (H2, 20, "gaussian", [1.5585, 1.6965, 2.4094, 2.4290, 2.7212]),
        (H2, 20, "eisenstein", [1.5585, 1.6965, 2.1053, 2.1060, 2.7212]),
    ],
)
def test_the_rates_are_those_found_by_brute_force(gains, snr_db, ring, expected):
    amplitudes = 10 ** (snr_db / 20) * np.array([gains])
    assert [slot_rate(name, amplitudes, ring)[0] for name in ORDER] == pytest.approx(expected, abs=6e-5)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(("signals", "users"), [(1, 2), (2, 2), (2, 3), (4, 3), (4, 4)])
def test_each_decoder_is_at_least_as_good_as_the_one_before(signals, users, is_complex):
    rng = np.random.default_rng(signals + 10 * users)
    amplitudes = random_gains(rng, (300, signals, users), is_complex) * 10 ** rng.uniform(-1, 3, (300, 1, 1))
    gains = np.diff([slot_rate(name, amplitudes) for name in ORDER], axis=0)
    assert gains.min() > -1e-7
    assert gains.max(axis=1).min() > 0.01


def test_no_basis_of_equations_beats_that_of_the_successive_decoder():
    amplitudes = 6 * np.random.default_rng(1).normal(size=(40, 2, 3))
    bases = np.array(list(itertools.product((-1, 0, 1), repeat=9))).reshape(-1, 3, 3)
    bases = bases[np.abs(np.linalg.det(bases)) > 0.5]
    for one, rate in zip(amplitudes, slot_rate("successive", amplitudes), strict=True):
        lower = np.linalg.cholesky(bases @ np.linalg.inv(np.eye(3) + one.T @ one) @ bases.swapaxes(1, 2))
        assert rate >= -np.log2(np.diagonal(lower, axis1=1, axis2=2).max(axis=1).min()) - 1e-9


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("power", ["full", "optimal"])
@pytest.mark.parametrize("scheme", ["af", "cod", "df", "direct"])
def test_the_order_of_the_decoders_holds_in_every_scheme(scheme, power, is_complex):
    rng = np.random.default_rng(2)
    gains, snr_db = random_gains(rng, (100, 5), is_complex), rng.uniform(0, 35, 100)
    names = ORDER if scheme in ("af", "cod") else ORDER[1:]
    options = {"power": power, "receiver": "lattice"} if scheme != "cod" else {"power": power}
    rates = [relay.optimize(scheme, gains, snr_db, decoder=name, **options).rate for name in names]
    assert np.diff(rates, axis=0).min() > -0.003  # the searches for powers have this tolerance
    if scheme != "df":
        paper = relay.optimize("cf" if scheme == "cod" else scheme, gains, snr_db, power=power).rate
        assert rates[-1] == pytest.approx(paper, abs=1e-6)


@pytest.mark.parametrize("is_complex", [False, True])
def test_the_two_user_shortcut_gives_the_rate_and_noises_of_the_general_successive_decoder(is_complex):
    gains = random_gains(np.random.default_rng(4), (200, 5), is_complex)
    best = relay.optimize("direct", gains, 30, power="full", decoder="successive")
    heard = 1000**0.5 * gains[:, None, 2:4]
    assert best.rate == pytest.approx(slot_rate("successive", heard) / 2)
    equations = np.stack([best.k, best.t], axis=1)
    covariance = np.linalg.inv(np.eye(2) + heard.conj().swapaxes(1, 2) @ heard)
    lower = np.linalg.cholesky(equations @ covariance @ equations.conj().swapaxes(1, 2))
    assert best.rate == pytest.approx(
        -np.log2(np.abs(np.diagonal(lower, 0, 1, 2)).max(axis=1).clip(max=1)) / 2
    )


@pytest.mark.parametrize("decoder", ["zf", "mmse", "successive"])
@pytest.mark.parametrize("scheme", ["af", "cod"])
def test_no_powers_on_a_grid_beat_the_search(scheme, decoder):
    rng = np.random.default_rng(3)
    steps = np.linspace(0.002, 1, 500) ** 2
    ones = np.ones(500)
    limits = np.vstack([np.column_stack([steps, ones, ones]), np.column_stack([ones, steps, ones])])
    for gains, snr_db in zip(rng.normal(size=(25, 5)), rng.uniform(5, 40, 25), strict=True):
        best = relay.optimize(scheme, gains, snr_db, decoder=decoder)
        grid = relay.optimize(scheme, gains, snr_db, limits=limits, power="full", decoder=decoder)
        again = relay.optimize(scheme, gains, snr_db, limits=best.beta**2, power="full", decoder=decoder)
        assert best.rate >= grid.rate.max() - 0.002
        assert best.rate == pytest.approx(again.rate, abs=1e-9)


def test_rates_and_outage_have_a_curve_for_each_decoder():
    fading = channel.Fading(0, 0, 0, 0, 0, law="rayleigh")
    rows = experiments.rates("af", fading, 20, decoder=ORDER, power="full", draws=300, **QUIET)
    assert [row["decoder"] for row in rows] == list(ORDER)
    assert np.diff([row["rate"] for row in rows]).min() > 0
    rows = experiments.outage("af", fading, 20, 1, decoder=ORDER, power="full", draws=3000, **QUIET)
    assert np.diff([row["outages"] for row in rows]).max() < 0


def test_zero_forcing_on_one_signal_warns_that_its_rate_is_0():
    with pytest.warns(UserWarning, match="as many signals as users"):
        assert relay.optimize("direct", [1, 1, 1, 2, 1], 30, decoder="zf").rate == 0
