import math

import numpy as np
import oracles_complex as oracle
import pytest
from scipy import stats
from support import GAINS, QUIET, SIGMAS, SIMULATED_SCHEMES, assert_mean, assert_rate, refusal, rows_of

import channel
import experiments
import lattice
import relay
from lattice._codes.rings import GAUSSIAN
from lattice._internal import codebook_of
from relay._schemes.compute import ComputeAndForward

COMPLEX = np.array(oracle.REFERENCE_GAINS)
OPTION = "--gains ar=1+0.5j,br=-0.4+1.1i,ad=0.9-0.2j,bd=0.3+1.7j,rd=1.2-0.9j"
FADING = channel.Fading(10, 10, 3, 0, 6, law="complex")
E8 = lattice.nested("E8", 4)
#: Name, q, shaping, and the dimension of a frame on a complex channel.
CODES = [
    *(("Z", 5, None, 2), ("Z2", 5, None, 2), ("Z3", 4, None, 6), ("A2", 3, None, 4), ("D4", 6, None, 4)),
    *(("E8", 5, None, 8), ("E8^2", 2.83, None, 16), ("Z8", 4, "E8", 8), ("BW16", 4, None, 16)),
    *(("Leech", 3, None, 24), ("LDLC100", 4, None, 200)),
]


@pytest.mark.parametrize(("name", "q", "shaping", "dim"), CODES)
def test_gaussian_equations_of_codewords_are_those_of_digits_and_can_be_solved(name, q, shaping, dim):
    code, rng = codebook_of(lattice.nested(name, q, shaping=shaping), GAUSSIAN).code, np.random.default_rng(0)
    assert code.dim == dim
    k, t = rng.integers(-6, 7, (2, 400, 4)).astype(float).view(complex)
    size = np.rint(abs(k[:, 0] * t[:, 1] - k[:, 1] * t[:, 0]) ** 2).astype(int)
    k, t = (a[np.gcd(size, np.lcm.reduce(code.moduli)) == 1][:20] for a in (k, t))
    a, b = rng.integers(0, code.moduli, (2, len(k), dim))
    with_k, with_t = (
        code.decode(codebook_of(code, GAUSSIAN).mix(e, code.encode(a), code.encode(b)), 1e-4) for e in (k, t)
    )
    np.testing.assert_array_equal(codebook_of(code, GAUSSIAN).combine(k, [a, b]), with_k)
    np.testing.assert_array_equal(
        codebook_of(code, GAUSSIAN).solve(np.stack([k, t], 1), [with_k, with_t])[0], (a, b)
    )


@pytest.mark.parametrize(("name", "q", "shaping", "dim"), CODES[2::2])
def test_every_scheme_delivers_at_a_high_snr_and_fails_at_a_low_one(name, q, shaping, dim):
    code = lattice.nested(name, q, shaping=shaping)
    rows = experiments.ber(SIMULATED_SCHEMES, code, COMPLEX, [-5, 55], max_frames=32, design="rate", **QUIET)
    assert [row["frame_errors"] > 28 for row in rows[::2]] == [True] * len(SIMULATED_SCHEMES)
    assert {(row["frame_errors"], row["dim"], row["rate"]) for row in rows[1::2]} == {(0, dim, code.rate)}


@pytest.mark.parametrize("scheme", ["cof", "af", "cod-ideal", "direct"])
@pytest.mark.parametrize("name", ["E8", "A2^2"])
def test_the_effective_noise_and_the_power_are_their_formulas(scheme, name):
    code = codebook_of(lattice.nested(name, 3), GAUSSIAN).code
    a, b = np.random.default_rng(1).integers(0, 3, (2, 12_000, code.dim))
    sent = relay.send(scheme, code, COMPLEX, 32, a, b, design="rate")
    assert sent.correct.all()
    assert_mean((sent.x_b**2).mean(axis=1), abs(sent.beta[1]) ** 2 * 10**3.2)
    heard = oracle.signals(scheme.removesuffix("-ideal"), COMPLEX * sent.beta[[0, 1, 0, 1, 2]], 32)
    for decoding, h in ((sent.decodings[0], heard[0]), (sent.decodings[-1], heard[1])):
        errors = code.fine.mod(decoding.estimate)
        assert_mean((errors**2).mean(axis=1) / code.power, oracle.noise_of(h, decoding.equation))


def test_the_slots_multiply_complex_numbers():
    x, rng = np.full((20_000, 1), 3 + 4j), np.random.default_rng(2)
    noise = channel.first_slot(COMPLEX, x, 1j * x, rng)[1] - (COMPLEX[2] + 1j * COMPLEX[3]) * x
    assert_mean(abs(noise.ravel()) ** 2 / 2 + 1, 2)
    with pytest.raises(TypeError, match="all signals are complex"):
        channel.second_slot(COMPLEX, x.real, rng)


def assert_standard_normal(columns):
    """The columns are independent, and each is Gaussian with the mean 0 and the variance 1."""
    assert min(stats.kstest(column, stats.norm.cdf).pvalue for column in columns.T) > 1e-5
    moments = columns.T @ columns / len(columns)
    assert np.abs(moments - np.eye(len(moments))).max() < SIGMAS * math.sqrt(2 / len(columns))


def test_the_noise_of_the_slots_is_circular_with_the_variance_1_on_each_axis():
    silence, rng = np.zeros((20_000, 1), complex), np.random.default_rng(2)
    noises = *channel.first_slot(COMPLEX, silence, silence, rng), channel.second_slot(COMPLEX, silence, rng)
    assert_standard_normal(np.hstack(noises).view(float))


class Witness(ComputeAndForward):
    """It notes the gains that it is told, and all that it hears."""

    known, heard = [], []

    def plan(self, setup, choice):
        super().plan(setup, choice)
        self.gains = setup.links.table

    def deliver(self, modem, heard):
        second_slot = modem.forward(0 * heard.at_relay), modem.users_send(np.zeros((1, 2)))
        self.known.append(self.gains)
        self.heard.append(np.hstack([heard.at_relay, heard.at_destination, *second_slot]))
        return super().deliver(modem, heard)


@pytest.mark.filterwarnings("ignore:.*Witness")  # it uses more slots than the model has
@pytest.mark.parametrize("source", ["complex gains", "complex fading", "real gains"])
def test_estimation_errors_and_noise_are_circular_just_on_a_complex_channel(source):
    """At −60 dB a receiver hears only noise, and the fading gains are too weak to hide their errors."""
    true = {"complex gains": COMPLEX, "real gains": COMPLEX.real}.get(source, 0)
    model = channel.Fading(*[-80] * 5, law="complex") if source == "complex fading" else true
    Witness.known.clear(), Witness.heard.clear()
    options = {"power": "full", "k": (1, 0), "t": (0, 1), "max_frames": 10_000, "estimation_db": -10}
    experiments.ber(Witness, lattice.nested("Z2", 2), model, -60, **options, **QUIET)
    errors, axes = np.concatenate(Witness.known) - true, 1 if source == "real gains" else 2
    assert errors.view(float).shape == (10_000, 5 * axes)
    assert_standard_normal(errors.view(float) / math.sqrt(0.1 / axes))
    assert_standard_normal(np.concatenate(Witness.heard))


@pytest.mark.parametrize("scheme", ["cof", "cod", "st-cod", "af", "df", "direct"])
def test_phases_that_change_no_error_rate(scheme):
    def row(gains):
        snr_db = {"af": 15, "df": 26, "direct": 26}.get(scheme, 17)
        return experiments.ber(scheme, E8, gains, snr_db, power="full", max_frames=30_000, **QUIET)[0]

    at_relay, at_destination, link = np.exp([0.7j, -2.1j, 1.3j])
    turns = [at_relay, at_relay, at_destination, at_destination, link], [1, 1j, 1, 1j, 1]
    real = np.array([1.3, -0.9, 0.7, 1.6, 2])
    for gains, same in ((COMPLEX, [COMPLEX * turn for turn in turns]), (real, [real + 0j, real * turns[0]])):
        first = row(gains)
        assert first["frame_errors"] > 10
        for other in map(row, same):
            assert other["bound"] == pytest.approx(first["bound"])
            assert_rate(other["frame_errors"], other["frames"], first["fer"], first["frames"])


def test_the_rows_give_the_plan_that_was_used(capsys):
    (row,) = rows_of(capsys, f"rates --scheme cof {OPTION} --snr 20")
    a, b, link = row["beta"]
    sent = COMPLEX * np.array([a, b * np.exp(1j * row["phase"]), link])[[0, 1, 0, 1, 2]]
    k, t = (np.array(list(map(complex, row[name]))) for name in "kt")
    for_k, for_t, rest = oracle.signals("cof", sent, 20)
    assert row["rate"] == pytest.approx(
        -math.log2(max(oracle.noise_of(for_k, k), oracle.noise_of(for_t, t), *rest)) / 4
    )
    (row,) = rows_of(capsys, f"ber {OPTION} --snr 20 --k 1,i --max-frames 100 --workers 1")
    assert row["k"] == ["(1+0j)", "(0+1j)"]
    assert "real gains" in refusal(capsys, f"rates --scheme cof {OPTION} --snr 20 --method paper")
    assert "complex gains" in refusal(capsys, "ber --gains 1,1,1,2,1 --snr 20 --k 1,i")


def test_the_outage_of_a_lone_complex_link_is_exponential():
    strong = channel.Fading(60, 60, 60, 60, 0, law="complex")  # only the relay's link can fail
    (row,) = experiments.outage("cof", strong, 15, 0.5, knowledge="receivers", draws=20_000, **QUIET)
    assert_rate(row["outages"], row["draws"], -math.expm1(-3 / 10**1.5))


def test_the_other_studies_run_and_are_stored(tmp_path):
    (fixed,) = experiments.throughput("cof", "A2", COMPLEX, 40, q=4, out=tmp_path, **QUIET)
    assert (fixed["throughput"], fixed["dim"], "bound_low" in fixed) == (1, 4, False)
    rows = experiments.throughput(
        ["cof", "cod", "df"], "E8", FADING, 20, max_frames=300, out=tmp_path, **QUIET
    )
    assert all(0.5 * row["bound"] < row["throughput"] < row["bound"] < row["cutset"] for row in rows)
    assert len(experiments.load(tmp_path)) == 4
    real, turned = (
        experiments.gap("cof", E8, g, 0.1, power="full", **QUIET)[0] for g in (GAINS, 1j * np.array(GAINS))
    )
    assert turned["gap_low"] < real["gap_high"] and real["gap_low"] < turned["gap_high"]


def test_estimation_errors_and_a_users_scheme_under_complex_fading():
    class Mine(ComputeAndForward):
        pass

    rows = [
        experiments.ber(scheme, E8, FADING, 25, estimation_db=error, max_frames=3000, **QUIET)[0]
        for scheme, error in (("cof", None), (Mine, None), ("cof", -80), ("cof", -15))
    ]
    for row in rows[1:3]:
        assert_rate(row["frame_errors"], 3000, rows[0]["fer"], 3000)
    assert rows[3]["fer_low"] > rows[0]["fer_high"]
