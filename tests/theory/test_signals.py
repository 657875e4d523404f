"""Powers, effective noises and distortions inside the simulation, against the paper's formulas as printed."""

from types import SimpleNamespace

import numpy as np
import pytest
from support import SIGMAS, assert_mean, plan_of
from support import SIMULATED_SCHEMES as SCHEMES

import lattice
from relay._core import frames as _simulation
from relay._core.modem import general as _modem
from relay._core.modem.e8 import E8Modem
from relay._core.rates.analytic import optimum_of
from relay._internal import Scenario

FRAMES = 20000
GAINS = np.array([[1.3, -0.9, 0.7, 1.6, -2.0]])
LIMITS = (0.6, 1.7, 2.5)
OPERATION = Scenario(27.0, LIMITS)
SNR = OPERATION.snr


def power(signal):
    return np.square(signal).mean(axis=1)


@pytest.fixture
def observe(monkeypatch):
    """Run a scheme in one chunk, and return the signals inside it."""

    def run(name, code, gains=GAINS, operation=OPERATION):
        seen = SimpleNamespace(sent=[], statistics=[], relay=[], heard=[], signals=[])

        def spy(owner, attribute, record):
            original = getattr(owner, attribute)

            def wrapper(*arguments):
                result = original(*arguments)
                record(arguments, result)
                return result

            monkeypatch.setattr(owner, attribute, wrapper)

        plan = plan_of(name, code, gains, operation)
        seen.plan = plan.scheme
        monkeypatch.setattr("lattice._core.backend.Backend.chunk_frames", FRAMES)
        monkeypatch.setattr(E8Modem, "suits", lambda code, frames: False)  # it keeps its sums in registers
        spy(
            _modem.Modem,
            "_encode",
            lambda a, x: seen.sent.append(SimpleNamespace(code=a[1], dither=a[3], x=x)),
        )
        spy(_modem.Modem, "forward", lambda a, _: seen.relay.append(a[1]))
        spy(_modem.Modem, "_detect", lambda a, _: seen.statistics.append(a[2]))
        spy(_modem.Modem, "_first_slot", lambda _, heard: seen.heard.extend(heard))
        spy(_modem.Modem, "force_integers", lambda a, _: seen.signals.extend(a[3]))
        rng = np.random.default_rng(5)
        seen.errors = _simulation.simulate_shared(plan, FRAMES, (rng, rng))
        seen.beta = np.array(plan.summary()["beta"])
        seen.g_r, seen.g_d = seen.beta[:2] * gains[0, :2], seen.beta[:2] * gains[0, 2:4]
        seen.k, seen.t = seen.plan.choice.k[0], seen.plan.choice.t[0]
        return seen

    return run


def effective_noise(seen, decoding, equation, senders=(0, 1)):
    """Each frame's noise power at this decoding, relative to P. The senders are A, B and the relay."""
    code, wanted = seen.sent[senders[0]].code, 0
    for coefficient, node in zip(equation, senders, strict=True):
        sent = seen.sent[node]
        wanted = wanted + coefficient * (sent.x / seen.beta[node] * np.sqrt(code.power / SNR) + sent.dither)
    return power(seen.statistics[decoding] - wanted) / code.power


def proposition_1(g, a):
    return a @ a - SNR * (g @ a) ** 2 / (1 + SNR * g @ g)


def proposition_2(g_d, g_r, distortion, a):
    gains, noises = np.array([g_d, g_r]), np.array([1, 1 + distortion])
    alpha = np.linalg.solve(gains @ gains.T + np.diag(noises) / SNR, gains @ a)
    return np.sum((gains.T @ alpha - a) ** 2) + alpha**2 @ noises / SNR


def residual_variance(seen):
    return 1 + SNR * seen.g_r @ seen.g_r - (SNR * seen.g_r @ seen.g_d) ** 2 / (1 + SNR * seen.g_d @ seen.g_d)


@pytest.mark.parametrize(
    "build",
    [
        lambda: lattice.nested("E8", 4),
        lambda: lattice.nested("Z4", 3),
        lambda: lattice.nested("D4", 2 * 2**0.5),
        lambda: lattice.nested("E8", 4, shaping="Z"),
    ],
)
def test_cof_has_the_powers_and_effective_noises_of_proposition_1(observe, build):
    seen = observe("cof", build())
    assert seen.beta[0] != pytest.approx(seen.beta[1], rel=0.05)
    for sent, beta in zip(seen.sent, seen.beta, strict=True):
        assert_mean(power(sent.x), beta**2 * SNR)
    assert_mean(effective_noise(seen, 0, seen.k), proposition_1(seen.g_r, seen.k))
    assert_mean(effective_noise(seen, 1, [1], [2]), 1 / (1 + SNR * LIMITS[2] * 4))
    assert_mean(effective_noise(seen, 2, seen.t), proposition_1(seen.g_d, seen.t))


@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize("snr_db", [3.0, 27.0])
def test_every_node_keeps_within_its_power_limit(observe, name, snr_db):
    operation = Scenario(snr_db, LIMITS)
    seen = observe(name, lattice.nested("E8", 4), operation=operation)
    is_silent = name in ("direct", "tdma") or name.endswith("ideal")
    assert len(seen.relay) == (0 if is_silent or (name == "cof-bin" and not seen.beta[2]) else 1)
    for signal, limit in zip([seen.sent[0].x, seen.sent[1].x, *seen.relay], LIMITS, strict=False):
        powers = power(signal) / operation.snr
        assert powers.mean() <= limit + SIGMAS * powers.std() / np.sqrt(FRAMES)
    for signal in seen.relay:
        assert_mean(power(signal), LIMITS[2] * operation.snr)


@pytest.mark.parametrize("name", ["cod", "st-cod", "cod-ideal", "st-cod-ideal"])
def test_compression_has_the_distortion_and_effective_noises_of_proposition_2(observe, name):
    # A small code leaves the equations so much room that the design can afford a safe link and margin.
    seen = observe(name, lattice.nested("E8", 2))
    s, link_snr = residual_variance(seen), SNR * LIMITS[2] * 4
    if name.endswith("ideal"):
        distortion, first = s / link_snr, 0
    else:
        m, margin = seen.plan.wyner_ziv.m[0], seen.plan.wyner_ziv.margin[0]
        distortion, first = margin * s / (m**2 - margin), 1
        assert not seen.errors.steps["link_errors"].any() and not seen.errors.steps["overloads"].any()
        assert_mean(effective_noise(seen, 0, [1], [2]), 1 / (1 + link_snr))
        assert_mean(power(seen.heard[0] - seen.plan.wyner_ziv.predictor * seen.heard[1]), s)
    assert_mean(power(seen.signals[1] - seen.heard[0]), distortion)
    joint = not name.startswith("st-")
    assert_mean(
        effective_noise(seen, first, seen.k), proposition_2(joint * seen.g_d, seen.g_r, distortion, seen.k)
    )
    assert_mean(
        effective_noise(seen, first + 1, seen.t),
        proposition_2(seen.g_d, joint * seen.g_r, distortion, seen.t),
    )


# With a faint relay signal and a strong link, a receiver that misjudged the relay's noise would show.
@pytest.mark.parametrize("gains", [GAINS, np.array([[0.05, -0.08, 0.7, 1.6, -2.0]])])
def test_af_has_the_effective_noises_of_its_two_by_two_channel(observe, gains):
    seen = observe("af", lattice.nested("E8", 4), gains)
    gamma_squared = LIMITS[2] * SNR / (1 + SNR * seen.g_r @ seen.g_r)
    for decoding, a in enumerate((seen.k, seen.t)):
        assert_mean(
            effective_noise(seen, decoding, a), proposition_2(seen.g_d, seen.g_r, 1 / (4 * gamma_squared), a)
        )


@pytest.mark.parametrize("name", ["cof", "cod-ideal", "st-cod-ideal", "af", "direct"])
def test_the_planned_receivers_reach_the_optimizers_rate(name):
    """The noise is flat around its least value, so a measurement alone would miss a poor MMSE factor."""
    gains, code = np.random.default_rng(3).normal(size=(200, 5)), lattice.nested("E8", 4)
    made = plan_of(name, code, gains, OPERATION)
    plan = made.scheme
    receivers = [plan.for_k, plan.for_t, *([plan.for_link] if name == "cof" else [])]
    rate = np.maximum(0, -np.log2(np.max([each.noise for each in receivers], axis=0)) / 4)
    np.testing.assert_allclose(
        rate,
        optimum_of(
            OPERATION.but(analytic=plan.analytic), made.setup.links.table, "lattice", code.moduli
        ).rate,
        atol=1e-9,
    )


def test_direct_has_the_effective_noises_of_proposition_1(observe):
    seen = observe("direct", lattice.nested("E8", 4))
    for decoding, a in enumerate((seen.k, seen.t)):
        assert_mean(effective_noise(seen, decoding, a), proposition_1(seen.g_d, a))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4], [1, 0, 3, 2, 4]])
def test_df_leaves_the_stronger_user_alone_in_the_noise(observe, order, sign):
    seen = observe("df", lattice.nested("E8", 2), sign * GAINS[:, order])
    assert not seen.errors.bits.any()
    stronger = int(np.abs(seen.g_d).argmax())
    assert_mean(effective_noise(seen, 0, seen.k), proposition_1(seen.g_r, seen.k))
    assert_mean(effective_noise(seen, 1, seen.t), proposition_1(seen.g_r, seen.t))
    assert_mean(effective_noise(seen, 2, [1], [2]), 1 / (1 + SNR * LIMITS[2] * 4))
    alone = 1 / (1 + SNR * seen.g_d[stronger] ** 2)
    assert_mean(effective_noise(seen, 3, [1], [stronger]), alone)
    assert all(proposition_1(seen.g_d, np.array([a, b])) > alone for a in range(-9, 10) for b in range(1, 10))
