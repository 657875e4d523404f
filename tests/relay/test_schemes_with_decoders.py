"""The choice of decoder in whole schemes and studies, and a decoder of the user's own."""

import itertools

import numpy as np
import pytest
from support import GAINS, GAINS_OPTION, QUIET, SIGMAS, assert_rate, rows_of

import channel
import experiments
import lattice
import relay

E8 = lattice.nested("E8", 4)
SKEWED, COMPLEX = [1.3, -0.9, 0.7, 1.6, 2.0], [1.3j, -0.9 + 0.4j, 0.7, 1.1 - 1.2j, 2.0]
RAYLEIGH = channel.Fading(0, 0, 0, 0, 0, law="rayleigh")
UPLINK = channel.Fading(ar=10, br=10, ad=0, bd=0, rd=6, law="rayleigh")
PAIRS = [
    *itertools.product(["af", "cod", "cod-ideal"], ["zf", "mmse", "successive", "joint"]),
    *itertools.product(["df", "direct", "df+direct"], ["successive", "joint"]),
    ("cof", "successive"),
    ("cf", "joint"),
]


def ber(scheme, code, gains, snr_db, frames, **options):
    return experiments.ber(
        scheme, code, gains, snr_db, max_frames=frames, max_errors=frames, **options, **QUIET
    )


@pytest.mark.parametrize(
    ("gains", "snr_db", "expected"),
    [
        ([1, 1, 1, 2, 1], 26, [0.98, 0.98]),
        ([1, 1, 0.7, 1.6, 1], 25, [0.25, 0.22]),
        (RAYLEIGH, 30, [0.34, 0.33]),
    ],
    ids=str,
)
def test_the_error_rates_are_those_of_an_independent_model(gains, snr_db, expected):
    rows = ber("direct", E8, gains, snr_db, 10_000, power="full", decoder=["integer-forcing", "successive"])
    for row, fer in zip(rows, expected, strict=True):
        assert_rate(row["frame_errors"], 10_000, fer, 10_000, 0.005)


def test_the_joint_decoder_comes_close_to_the_outage_of_random_codes():
    (row,) = ber("direct", E8, RAYLEIGH, 30, 10_000, power="full", decoder="joint")
    assert_rate(row["frame_errors"], 10_000, 0.067, 10_000)
    assert row["outage"] < row["fer"] < 1.6 * row["outage"]


def test_the_destination_of_cof_gains_from_the_relays_equation():
    decoders = ["integer-forcing", "successive"]
    alone, helped = ber("cof", E8, UPLINK, 35, 100_000, knowledge="receivers", decoder=decoders)
    assert_rate(alone["frame_errors"], 100_000, 0.062, 20_000)
    assert_rate(helped["frame_errors"], 100_000, 0.037, 20_000)
    assert alone["frame_errors"] >= 1.5 * helped["frame_errors"]


@pytest.mark.parametrize(
    "code", [lattice.nested("E8", 4, shaping="Z"), lattice.nested("Z8", 4, shaping="E8")], ids=str
)
def test_it_gains_with_any_other_code_too(code):
    decoders = ["integer-forcing", "successive"]
    alone, helped = ber("cof", code, UPLINK, 35, 10_000, knowledge="receivers", decoder=decoders)
    assert helped["frame_errors"] < 0.95 * alone["frame_errors"]


@pytest.mark.parametrize(("scheme", "decoder"), PAIRS)
@pytest.mark.parametrize("gains", [SKEWED, COMPLEX], ids=["real", "complex"])
def test_frames_are_lost_below_the_decoders_rate_and_arrive_above_it(scheme, decoder, gains):
    (first,) = ber(scheme, E8, gains, 20, 1, decoder=decoder)
    snr_db = first["threshold_db"] + np.array([-6, 14])
    below, above = ber(scheme, E8, gains, snr_db, 300, decoder=decoder)
    assert below["fer"] > 0.6
    assert above["frame_errors"] <= 1
    assert above["decoder"] == decoder
    assert "breaks_model" not in above


@pytest.mark.parametrize("fine", ["LDLC100", "LDA128", "Leech", "BW16^2"])
def test_long_codes_work_with_every_decoder_that_fits(fine):
    code = lattice.nested(fine, 4)
    decoders = ["zf", "mmse", "successive"] + ["joint"] * (fine == "BW16^2")
    rows = ber(["af", "cod"], code, SKEWED, 33, 12, decoder=decoders)
    rows += ber("cof", code, SKEWED, 36, 12, decoder="successive")
    assert [row["frame_errors"] for row in rows] == [0] * (2 * len(decoders) + 1)


def test_cf_really_compresses_and_beats_cod_where_users_cannot_tune_their_powers():
    cod, cf = ber(["cod", "cf"], E8, UPLINK, 20, 3000, power="full")
    assert (cf["decoder"], cod["decoder"]) == ("joint", "integer-forcing")
    assert cf["outage"] < cf["fer"] < cod["fer"]
    assert cf["link_errors"] + cf["overloads"] > 0
    (fixed,) = ber("cf", E8, SKEWED, 25, 1)
    assert fixed["bound"] == pytest.approx(relay.optimize("cf", SKEWED, 25).rate)


@pytest.mark.parametrize("scheme", ["af", "cod", "df", "direct"])
def test_the_default_plan_for_successive_is_no_worse_than_the_others(scheme):
    snr_db = ber(scheme, E8, SKEWED, 20, 1)[0]["threshold_db"] + 3
    usual, own = ber(scheme, E8, SKEWED, snr_db, 20_000, decoder=["integer-forcing", "successive"])
    (by_rate,) = ber(scheme, E8, SKEWED, snr_db, 20_000, decoder="successive", design="rate")
    for other in (usual, by_rate):
        assert own["frame_errors"] <= 1.2 * other["frame_errors"] + SIGMAS * other["frame_errors"] ** 0.5


@pytest.mark.parametrize("decoder", ["successive", "joint"])
def test_a_better_decoder_does_not_give_cod_a_worse_plan(decoder):
    usual, own = ber("cod", E8, SKEWED, 14, 20_000, decoder=["integer-forcing", decoder], design="rate")
    assert own["frame_errors"] < usual["frame_errors"]


@pytest.mark.parametrize(
    ("scheme", "decoder"), [("af", "zf"), ("af", "mmse"), ("direct", "successive"), ("cof", "successive")]
)
def test_importance_sampling_agrees_with_plain_counts(scheme, decoder):
    options = {"decoder": decoder, "design": "rate", "power": "full" if scheme == "cof" else "optimal"}
    snr_db = ber(scheme, E8, SKEWED, 20, 1, **options)[0]["threshold_db"] + 3.5
    (plain,) = ber(scheme, E8, SKEWED, snr_db, 300_000, **options)
    (rare,) = experiments.ber(scheme, E8, SKEWED, snr_db, sampling="importance", **options, **QUIET)
    widths = [row["fer_high"] - row["fer_low"] for row in (plain, rare)]
    assert plain["frame_errors"] > 30
    assert rare["fer"] == pytest.approx(plain["fer"], abs=SIGMAS * np.hypot(*widths) / 3.92)


def test_throughput_and_gap_follow_the_decoder():
    options = {"decoder": ["integer-forcing", "joint"], "power": "full", **QUIET}
    usual, joint = experiments.throughput("direct", "E8", RAYLEIGH, 30, max_frames=500, **options)
    assert usual["throughput"] < joint["throughput"] < joint["bound"]
    usual, joint = experiments.gap("direct", E8, [1, 1, 0.7, 1.6, 1], 0.1, max_errors=30, **options)
    assert joint["snr_db"] < usual["snr_db"]
    assert joint["gap_db"] > 0


def test_a_command_takes_several_decoders_and_resumes_the_default_ones_points(capsys, tmp_path):
    command = f"ber {GAINS_OPTION} --scheme af,tdma --snr 20 --max-frames 200 --out {tmp_path}"
    first = rows_of(capsys, command)
    rows = rows_of(capsys, f"{command} --decoder integer-forcing,joint")
    assert [(row["scheme"], row["decoder"]) for row in rows] == [
        ("af", "integer-forcing"),
        ("af", "joint"),
        ("tdma", None),
    ]
    assert rows[0]["bit_errors"] == first[0]["bit_errors"]
    assert len(experiments.load(tmp_path)) == 3


class NearestPair(relay.Decoder):
    """The maximum-likelihood pair of messages, for a code of a few codewords."""

    def decode(self, reception, equations):
        code = reception.code
        pairs = np.array(list(itertools.product(itertools.product(*map(range, code.moduli)), repeat=2)))
        errors = np.array([reception.signals - reception.noiseless(pair) for pair in pairs])
        best = pairs[(errors**2 / reception.noise[..., None]).sum(axis=(2, 3)).argmin(axis=0)]
        return equations @ best % code.moduli


class NearestPairAtRelay(NearestPair):
    node = "relay"


@pytest.mark.parametrize("gains", [SKEWED, UPLINK], ids=["fixed", "fading"])
@pytest.mark.parametrize(
    ("scheme", "own", "step"),
    [
        *((name, NearestPair, "equation_errors") for name in ("af", "cod", "direct")),
        ("cof", NearestPair, "direct_errors"),
        *((name, NearestPairAtRelay, "relay_errors") for name in ("cof", "df")),
    ],
)
def test_a_users_decoder_replaces_one_receiver(scheme, own, step, gains):
    code = lattice.nested("Z", 4)
    usual, best = ber(scheme, code, gains, 14, 6000, decoder=["integer-forcing", own], design="rate")
    assert best["decoder"] == own.__name__
    assert best[step] < usual[step]


@pytest.mark.parametrize(
    ("scheme", "options", "message"),
    [
        ("direct", {"decoder": "joint", "code": lattice.nested("Leech", 4)}, "32 dimensions.*'successive'"),
        ("cf", {"code": lattice.nested("Leech", 4)}, "32 dimensions.*'successive'"),
        ("cof", {"decoder": "joint"}, "does not take the decoder 'joint'"),
        ("cf", {"decoder": "mmse"}, "does not take the decoder 'mmse'"),
        ("af", {"decoder": NearestPairAtRelay}, "your own at the destination"),
        ("af", {"decoder": "sphere"}, "successive"),
        ("af", {"decoder": "mmse", "k": (1, 1)}, "chooses its own equations"),
        ("af", {"decoder": "joint", "sampling": "importance"}, "cannot follow"),
        ("af", {"decoder": NearestPair, "sampling": "importance"}, "cannot follow"),
    ],
)
def test_what_a_decoder_cannot_do_is_refused(scheme, options, message):
    options = dict(options)
    with pytest.raises(ValueError, match=message):
        experiments.ber(scheme, options.pop("code", E8), GAINS, 20, **options, **QUIET)


def test_wrong_digits_from_a_users_decoder_are_named():
    class Flat(relay.Decoder):
        def decode(self, reception, equations):
            return np.zeros(3, int)

    with pytest.raises(ValueError, match=r"Flat\.decode"):
        ber("direct", E8, GAINS, 20, 10, decoder=Flat)
