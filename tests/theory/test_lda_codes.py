"""Nested codes on LDA lattices: their algebra, their power, and their way through every scheme and study."""

import itertools
import json
import pickle
import tracemalloc

import numpy as np
import pytest
from oracles_codes import regular_checks
from support import GAINS, QUIET, SIMULATED_SCHEMES

import experiments
import relay
from channel import Fading
from experiments._cli import run
from lattice import construction_a, get, nested
from lattice._codes.pairs import link_code
from lattice._core.base import backend_of
from lattice._internal import codebook_of
from relay._planning.adaptation import Ladder


def binary():
    return construction_a(2, parity_check=get("LDA120").parity_check > 0)


@pytest.mark.parametrize(
    ("build", "coarse", "q"),
    [
        (lambda: nested("LDA1000", 4, shaping="Trellis"), "11Trellis1000", 4),
        (lambda: nested("LDA101", 12), "33Trellis101", 12),
        (lambda: nested("LDA120", 8, shaping="Trellis40"), "22Trellis40^3", 8),
        (lambda: nested(get("LDA120", rate=0.7), 7.6), "11Trellis120", 7.6),
        (lambda: nested("LDA120", 4, shaping="E8"), "11RE8^15", 4),
        (lambda: nested("LDA120", 8, shaping="Leech"), "22RLeech^5", 8),
        (lambda: nested("LDA120", 2.83, shaping="Z"), "11Z^120", 2.83),
        (lambda: nested("LDA120", 8.5, shaping="Z"), "33Z^120", 8.5),
        (lambda: nested("LDA120", 31, shaping="Z"), "121Z^120", 31),
        (lambda: nested(binary(), 4.1), "6Z^120", 4.1),
        (lambda: nested(binary(), 2.72), "4Z^120", 2.72),
        (
            lambda: nested(construction_a(3, parity_check=regular_checks(120, 3, 60, 3)), 10.4, shaping="Z"),
            "18Z^120",
            10.4,
        ),
    ],
)
def test_codes_are_linear_and_have_the_power_and_the_rate_that_they_state(build, coarse, q):
    code, rng = build(), np.random.default_rng(0)
    assert (code.coarse.name, 4**code.rate) == (coarse, pytest.approx(q, rel=0.02))
    assert 4**code.rate == pytest.approx(backend_of(code.coarse).cell_side / backend_of(code.fine).cell_side)
    frames = 50_000 // code.dim
    a, b = rng.integers(0, code.moduli, (2, frames, code.dim))
    u, v = code.dither(rng, frames), code.dither(rng, frames)
    x, y = code.encode(a, u), code.encode(b, v)
    assert not (code.fine.parity_check @ np.rint(x + u).T % code.fine.p).any()
    assert (
        pickle.loads(pickle.dumps(code)).decode(3 * (x + u) - y - v, 0.1) == (3 * a - b) % code.moduli
    ).all()
    for sent in (x, code.encode(a[0], u)):
        assert np.mean(sent**2) == pytest.approx(code.power, rel=5 * np.sqrt(0.8 / x.size))


@pytest.mark.slow
def test_the_usual_code_has_one_bit_and_takes_memory_in_proportion_to_its_length():
    assert nested("LDA1000", 4, shaping="Trellis").rate == pytest.approx(1, abs=0.002)
    tracemalloc.start()
    code = nested("LDA20000", 4)
    digits = np.random.default_rng(0).integers(0, code.moduli)
    assert (code.decode(code.encode(digits), 0.1) == digits).all()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4000 * code.dim  # a dense generator would take 160000 bytes a dimension


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: nested("LDA1000", 5), r"q = 4 or 8.01; a code with rate=0.527 would"),
        (lambda: nested("LDA1000", 2), "q = 4; a code with rate=0.145"),
        (lambda: nested("LDA1000", 44), "q = 40 or 48"),
        (lambda: nested("LDA960", 4, shaping="Leech"), "q = 5.65; a code with rate=0.289"),
        (lambda: nested("LDA1000", 8, shaping="Leech"), "cannot fill LDA1000.*1008"),
        (lambda: nested(binary(), 4, shaping="Trellis"), "multiple of p = 2; shape with the cube"),
        (lambda: nested("LDA100^2", 4), "cannot be paired freely"),
        (lambda: nested("Z100", 4, shaping="LDA100"), "cannot be paired freely"),
    ],
)
def test_a_code_that_cannot_be_made_is_refused_with_the_nearest_that_can(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_the_rates_that_errors_propose_do_give_the_ratio():
    assert nested(get("LDA1000", rate=0.527), 5).rate == pytest.approx(np.log2(5) / 2, abs=0.002)
    assert nested(get("LDA960", rate=0.289), 4, shaping="Leech").rate == pytest.approx(1, abs=0.002)


@pytest.mark.parametrize("m", [2, 3, 4, 7, 11, 45, 1000, 65536])
def test_the_link_carries_any_digits_modulo_m_at_hardly_more_than_their_rate(m):
    link, rng = link_code(nested("LDA101", 4), m), np.random.default_rng(m)
    digits = np.vstack([rng.integers(0, m, (20, 101)), np.full(101, m - 1), np.zeros(101, int)])
    assert (link.decode(link.encode(digits), 0.1) == digits).all()
    assert m < backend_of(link.coarse).cell_side / backend_of(link.fine).cell_side < m * 22 ** (1 / 101)
    spoilt = link.decode(rng.normal(0, 100, (3, 101)), 1)
    assert ((spoilt >= 0) & (spoilt < m)).all()


@pytest.mark.parametrize("m", [2, 11, 22, 7])
def test_a_bin_is_a_coset_of_m_times_the_lattice(m):
    code, rng = nested("LDA100", 4), np.random.default_rng(m)
    points, others = rng.integers(-99, 99, (2, 20, 100)) @ code.fine.generator
    index = codebook_of(code).bin_of(points, m)
    assert (codebook_of(code).bin_of(points + m * others, m) == index).all()
    quotients = (points - codebook_of(code).point_in_bin(index, m)) / m
    assert (quotients == np.rint(quotients)).all() and not (code.fine.parity_check @ quotients.T % 11).any()


def test_every_scheme_delivers_at_a_high_snr_and_nothing_at_a_low_one():
    code, gains = nested(get("LDA120", iterations=10), 4), [1.3, -0.9, 0.7, 1.6, 2.0]
    for row in experiments.ber(SIMULATED_SCHEMES, code, gains, [-100, 45, 120], max_frames=16, **QUIET):
        assert row["fer"] == (row["snr_db"] < 0), row
        assert np.isfinite([row["ber"], row["bound"]]).all()


@pytest.mark.parametrize(("scheme", "gains"), [("cod", GAINS), ("cof-bin", [1, 1, 1, -1, 2])])
def test_a_relays_index_arrives_where_the_direct_link_alone_fails(scheme, gains):
    rows = experiments.ber([scheme, "direct"], nested("LDA240", 4), gains, 17.5, max_frames=64, **QUIET)
    assert rows[0]["m"] > 1 and rows[0]["fer"] < 0.1 < 0.9 < rows[1]["fer"]


def test_a_complex_channel_takes_a_copy_on_each_axis():
    code, gains = nested("LDA100", 4), [1, 1j, 1, 2j + 0.05, 1.5]
    rows = experiments.ber(["cof", "cod", "cof-bin"], code, gains, 24, max_frames=16, design="rate", **QUIET)
    assert [(row["dim"], row["fer"]) for row in rows] == [(200, 0)] * 3


def test_cof_comes_within_1_35_db_of_its_bound_at_the_power_that_is_measured():
    code, rng = nested("LDA1000", 4), np.random.default_rng(0)
    snr_db = experiments.ber("cof", code, GAINS, 0, max_frames=1, **QUIET)[0]["threshold_db"] + 1.35
    sent = relay.send("cof", code, GAINS, snr_db, *rng.integers(0, code.moduli, (2, 2000, 1000)))
    assert np.mean(~sent.correct) < 1e-2
    for signal in (sent.x_a, sent.x_b, sent.x_r):
        assert np.mean(signal**2) < 1.002 * 10 ** (snr_db / 10)


def test_the_ladder_has_a_rung_every_eighth_of_a_bit_unless_the_rate_is_given():
    ladder = Ladder(get("LDA1000"))
    rates = [ladder.code(rung).rate for rung in range(9)]
    assert rates == pytest.approx(0.625 + np.arange(9) / 8, abs=0.002)
    assert max(high / low for low, high in itertools.pairwise(ladder.ratios)) < 1.3
    own = Ladder(get("LDA1000", rate=0.5))
    assert {own.code(rung).fine.name for rung in range(3)} == {"LDA1000(rate=0.5)"}


@pytest.mark.slow
def test_adaptive_throughput_beats_that_of_leech():
    fading = Fading(ar=26, br=26, ad=14, bd=0, rd=18)
    leech, lda = experiments.throughput("cof", ["Leech^20", "LDA480"], fading, 20, max_frames=300, **QUIET)
    assert leech["throughput"] < lda["throughput"] < lda["bound"]


@pytest.mark.slow
def test_a_folder_of_these_lattices_is_repeated_from_its_record(tmp_path):
    short = construction_a(3, generator=[[1, 0, 1, 1], [0, 1, 1, 2]])
    fines = [
        get("LDA100", p=7, seed=2),
        binary(),
        short,
        get("Trellis12", memory=3).dual(),
        get("BW16").dual(),
    ]
    options = {"max_frames": 32, "out": tmp_path / "first"} | QUIET
    rows = experiments.awgn(fines, 1, **options)
    codes = [nested("LDA120", 4, shaping="E8"), nested("Z16", 2.83, shaping=get("Trellis", memory=2))]
    rows += experiments.link(codes, snr_db=11, **options)
    rows += experiments.throughput("cof", "Z16", GAINS, 15, shaping="Trellis", **options)
    again = experiments.rerun(tmp_path / "first", tmp_path / "again", **QUIET)
    assert {row["curve"]: row["frame_errors"] for row in again} == {
        row["curve"]: row["frame_errors"] for row in rows
    }


def test_the_command_line_reads_codes_and_fits_the_trellis(tmp_path, capsys):
    np.savetxt(tmp_path / "g.txt", [[1, 0, 1, 1], [0, 1, 1, 2]])
    np.savetxt(tmp_path / "h.txt", get("LDA100").parity_check.toarray())
    files = f"{tmp_path / 'g.txt'}:p=3:generator,{tmp_path / 'h.txt'}:p=11:parity-check:iterations=9"
    assert run(["info", files, "--format", "json"]) == 0
    assert [row["volume"] for row in json.loads(capsys.readouterr().out)] == pytest.approx([9, 11.0**57])
    command = "link --lattice LDA100:p=7 --shaping Trellis:memory=4 --snr 20 --max-frames 8 --workers 1"
    assert run([*command.split(), "--format", "json", "--quiet"]) == 0
    assert json.loads(capsys.readouterr().out)[0]["code"] == "LDA100(p=7)/7Trellis100(memory=4)"
    assert run(["info", f"{tmp_path / 'g.txt'}:generator"]) == 2
    assert "FILE:p=5:generator" in capsys.readouterr().err
