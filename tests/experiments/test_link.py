"""The plain link against closed forms."""

import itertools
import math
from unittest import mock

import numpy as np
import pytest
from oracles_link import gray_distance, scalar_error
from scipy import special
from support import QUIET, catching_figures

import experiments
import lattice
from channel._internal import Medium
from experiments._cli import run
from experiments._output.figures import compose
from experiments._studies.link import STUDY


def one_row(code, frames=1, **level):
    (row,) = experiments.link(code, max_frames=frames, **level, **QUIET)
    return row


def wrong_bits_of_integers(snr, q):
    """The mean of a symbol's wrong bits: a uniform signal's self-noise and a Gaussian, rounded, modulo q."""
    alpha, (nodes, weights) = snr / (1 + snr), np.polynomial.legendre.leggauss(60)
    mean, sigma = (alpha - 1) * nodes * q / 2, alpha * q / math.sqrt(12 * snr)
    edges = np.arange(-5 * q, 5 * q + 1)[:, None] - 0.5
    offsets = (np.diff(special.ndtr((edges - mean) / sigma), axis=0) @ weights / 2).reshape(10, q).sum(axis=0)
    return sum(offsets[e] * gray_distance(a, (a + e) % q) for a in range(q) for e in range(q)) / q


@pytest.mark.parametrize(("dim", "q", "snr_db"), [(1, 2, 0), (1, 4, 3), (1, 8, 18), (4, 4, 13), (1, 3, 8)])
def test_integers_have_their_closed_form(dim, q, snr_db):
    frames, snr, bits = 200_000, 10 ** (snr_db / 10), (q - 1).bit_length()
    row = one_row(lattice.nested(f"Z{dim}", q), frames, snr_db=snr_db)
    fer, ber = 1 - (1 - scalar_error(snr, [1], [1], q)) ** dim, wrong_bits_of_integers(snr, q) / bits
    assert row["fer"] == pytest.approx(fer, abs=4 * math.sqrt(fer * (1 - fer) / frames))
    assert row["ber"] == pytest.approx(ber, abs=4 * math.sqrt(ber / (frames * dim)))


@pytest.mark.parametrize(("q", "bits", "snr", "limit_db"), [(2, 1, 8, 1.761), (4, 2, 16, 5.740)])
def test_ebn0_and_the_shannon_limit_count_one_slot(q, bits, snr, limit_db):
    row = one_row(lattice.nested("Z", q), 200_000, ebn0_db=10 * math.log10(4))
    assert (row["bits_per_dim"], 10 ** (row["snr_db"] / 10)) == pytest.approx((bits, snr))
    fer = scalar_error(snr, [1], [1], q)
    assert row["fer"] == pytest.approx(fer, abs=4 * math.sqrt(fer / row["frames"]))
    assert math.log2(1 + 10 ** (row["shannon_snr_db"] / 10)) / 2 == pytest.approx(bits)
    assert row["shannon_ebn0_db"] == pytest.approx(limit_db, abs=1e-3)


@pytest.mark.parametrize("snr_db", [-10, 8, 20])
@pytest.mark.parametrize(
    ("q", "sizes"), [(2, [2]), (4, [4]), (16, [16]), (8**0.5, [2, 4]), (2**0.5, [1, 2])], ids=str
)
def test_pam_has_the_error_rates_of_all_its_pairs_of_levels(q, sizes, snr_db):
    row = one_row(lattice.nested("Z2", q), snr_db=snr_db)
    symbols = [np.arange(1 - size, size, 2) for size in (sizes * 2)[:2]]
    sigma = math.sqrt(np.mean([np.mean(levels**2) for levels in symbols]) / 10 ** (snr_db / 10))
    right, wrong = 1, 0
    for levels in symbols:
        edges = np.array([-np.inf, *(levels[1:] - 1), np.inf])
        chances = np.diff(special.ndtr((edges - levels[:, None]) / sigma)) / len(levels)
        right *= np.trace(chances)
        pairs = itertools.product(range(len(levels)), repeat=2)
        wrong += sum(chances[pair] * gray_distance(*pair) for pair in pairs)
    assert (row["pam_fer"], row["pam_ber"]) == pytest.approx((1 - right, wrong / math.log2(q**2)), abs=1e-12)


def test_binary_pam_keeps_its_digits_far_down():
    row = one_row(lattice.nested("E8", 2), ebn0_db=20)
    tail = special.ndtr(-math.sqrt(200))
    assert (row["pam_ber"] / tail, row["pam_fer"] / tail) == pytest.approx((1, 8))


@pytest.mark.parametrize(
    ("name", "q", "shaping"),
    [("Z", 3, None), ("E8", 4, None), ("D4", 8**0.5, None), ("Z8", 4, "E8"), ("LDLC100", 4, None)],
)
def test_codes_are_sent_at_the_power_of_the_snr_and_arrive(name, q, shaping):
    code = lattice.nested(name, q, shaping=shaping)
    with mock.patch.object(Medium, "send", autospec=True, side_effect=Medium.send) as channel:
        row = one_row(code, 40_000 // code.dim, snr_db=30)
    powers = np.concatenate([np.square(call.args[2]["a"]).mean(axis=1) for call in channel.call_args_list])
    assert powers.mean() == pytest.approx(1000, abs=4 * powers.std() / math.sqrt(len(powers)))
    assert (row["frame_errors"], row["unconverged"]) == (0, 0)


def test_an_iterative_decoder_gives_up_below_the_shannon_limit():
    row = one_row(lattice.nested("LDLC100", 4), 16, ebn0_db=3)
    assert 0 < row["unconverged"] <= row["frame_errors"] == 16


def test_a_point_is_stored_once_and_drawn_against_either_axis(tmp_path):
    code, options = lattice.nested("E8", 4), {"max_frames": 500, "out": tmp_path} | QUIET
    with catching_figures() as figures:
        first = experiments.link(code, ebn0_db=[7, 8], **options)
        second = experiments.link(code, snr_db=np.array([7, 8]) + 10 * math.log10(4), **options)
    assert [row | {"axis": "ebn0_db"} for row in second] == first
    assert [row["ebn0_db"] for row in first] == [7, 8]
    stored = experiments.load(tmp_path)
    for x, figure in zip(("ebn0_db", "snr_db"), figures, strict=True):
        for drawn in (figure, compose(STUDY, stored, x)):
            for axes, name in zip(drawn.axes, ("fer", "ber"), strict=True):
                lines = [np.array(line.get_xydata()).tolist() for line in axes.lines]
                assert [[row[x], row[name]] for row in first] in lines
                assert [[row[x], row[f"pam_{name}"]] for row in first] in lines
                assert lines[-1][0][0] == lines[-1][1][0] == pytest.approx(first[0][f"shannon_{x}"])


@pytest.mark.parametrize(
    ("levels", "words"),
    [({}, "exactly one"), ({"snr_db": 0, "ebn0_db": 0}, "exactly one"), ({"ebn0_db": 139}, "to 140 dB")],
)
def test_bad_levels_are_refused(levels, words):
    with pytest.raises(ValueError, match=words):
        one_row(lattice.nested("E8", 4), **levels)


@pytest.mark.parametrize("line", ["link", "link --snr 3 --ebn0 3"])
def test_the_command_takes_exactly_one_axis(line, capsys):
    assert run(line.split()) != 0
    assert "--ebn0" in capsys.readouterr().err
