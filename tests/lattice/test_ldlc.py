"""LDLC: the matrix, the decoder and the quantizer."""

import hashlib
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from oracles_ldlc import belief_propagation
from support import QUIET, SIGMAS

import experiments
import lattice
from experiments.scripts import ldlc_curve
from lattice._core.base import backend_of

SOMMER = [1 / value for value in (2.31, 3.17, 5.11, 7.33, 11.71, 13.11, 17.55)]


def variance_at(vnr_db):
    return 10 ** (-vnr_db / 10) / (2 * math.pi * math.e)


def noisy(space, vnr_db, frames, seed=0):
    rng = np.random.default_rng(seed)
    sent = rng.integers(-8, 8, (frames, space.dim))
    return sent, backend_of(space).synthesize(sent) + rng.normal(0, variance_at(vnr_db) ** 0.5, sent.shape)


def wrong_symbols(space, vnr_db, frames):
    sent, y = noisy(space, vnr_db, frames)
    points, stalled = backend_of(space).decode(y, variance_at(vnr_db))
    return (backend_of(space).coordinates(points) != sent).sum(axis=1), stalled


@pytest.mark.parametrize(
    ("n", "options", "sequence"),
    [
        (100, {}, [1] + [7**-0.5] * 6),
        (7, {"degree": 3}, [1] + [3**-0.5] * 2),
        (301, {"sequence": SOMMER[::-1], "seed": 5}, SOMMER),
    ],
)
def test_h_is_a_latin_square_without_4_cycles_and_of_volume_1(n, options, sequence):
    space = lattice.get(f"LDLC{n}", **options)
    h = space.parity_check.toarray()
    for lines in (h, h.T):
        largest = -np.sort(-np.abs(lines), axis=1)
        assert np.allclose(largest[:, : len(sequence)] / largest.max(), np.divide(sequence, sequence[0]))
        assert not largest[:, len(sequence) :].any()
    shared = (h != 0).astype(int) @ (h != 0).T
    assert np.triu(shared, 1).max() == 1
    assert abs(np.sign(h).sum()) < SIGMAS * math.sqrt(n * len(sequence))
    assert abs(np.linalg.det(h)) == pytest.approx(1, abs=1e-9) and space.volume == 1
    assert np.allclose(space.generator @ h.T, np.eye(n), atol=1e-11)


def test_a_seed_gives_the_same_matrix_and_code_everywhere():
    """If this changes on purpose, raise the revision in ``lattice._families.ldlc.backend``."""
    h, code = lattice.get("LDLC200").parity_check, lattice.nested("LDLC200", 4)
    parts = (
        h.indices,
        np.sign(h.data),
        code.moduli,
        backend_of(code.coarse)._order,
        *backend_of(code.coarse)._taps,
    )
    assert hashlib.sha256(np.concatenate(parts).astype("<i8").tobytes()).hexdigest()[:12] == "28b72b87b20a"


def test_every_option_is_in_the_identity():
    options = [{}, {"seed": 1}, {"degree": 5}, {"sequence": SOMMER}, {"iterations": 9}, {"list_size": 2}]
    spaces = [lattice.get("LDLC200", **one) for one in options]
    spaces += [lattice.from_parity_check(space.parity_check) for space in spaces[:2]]
    assert len({str(space._identity) for space in spaces}) == len(spaces)


def test_a_long_lattice_is_solved_by_sweeps_and_decodes():
    space = lattice.get("LDLC6000")
    assert not backend_of(space).matrix.solver.is_direct
    sent, y = noisy(space, 1.2, 9)
    assert np.abs(space.parity_check @ backend_of(space).synthesize(sent).T - sent.T).max() < 1e-10
    assert np.array_equal(backend_of(space).coordinates(space.quantize(y)), sent)
    with pytest.raises(ValueError, match=r"too long to shape.*4096"):
        lattice.nested(space, 4)


@pytest.mark.slow
def test_error_rates_at_1_25_db_are_within_1_5_times_the_published():
    (row,) = experiments.awgn(lattice.get("LDLC1000", iterations=50), 1.25, max_frames=6400, **QUIET)
    assert row["fer_high"] < 1.5 * ldlc_curve.PUBLISHED["fer"][1]
    assert row["ser"] < 1.5 * ldlc_curve.PUBLISHED["ser"][1]
    assert row["fer"] > lattice.sphere_bound(1000, 1.25) and row["unconverged"] > row["frame_errors"] / 2


@pytest.mark.parametrize("options", [{"degree": 5}, {"sequence": (1, 0.73, 0.45, 0.32)}])
def test_decoder_is_as_good_as_plain_belief_propagation(options):
    space = lattice.get("LDLC100", **options)
    sent, y = noisy(space, 1.5, 200)
    plain = belief_propagation(space.parity_check.toarray(), y, variance_at(1.5), 25)
    ours = backend_of(space).decoder.run(backend_of(space).sums(y), variance_at(1.5), 100)[0]
    plain_wrong, our_wrong = (plain != sent).any(axis=1), (ours != sent).any(axis=1)
    assert 15 < plain_wrong.sum() < 100
    # A sign test on the frames that only one of them gets wrong.
    only_ours, only_plain = (our_wrong & ~plain_wrong).sum(), (plain_wrong & ~our_wrong).sum()
    assert only_ours - only_plain <= 2 * math.sqrt(only_ours + only_plain)
    assert (our_wrong & plain_wrong).sum() > our_wrong.sum() / 2


def test_last_step_mends_one_wrong_integer_and_leaves_a_right_frame_alone():
    space = lattice.get("LDLC1000")
    sent, y = noisy(space, 1.5, 40)
    integers = sent.astype(float)
    integers[np.arange(30), 31 * np.arange(30)] += (-1) ** np.arange(30)
    backend_of(space).matrix.descent.improve(backend_of(space).sums(y), integers)
    assert np.array_equal(integers, sent)


def test_a_large_noise_sample_does_not_lock_onto_the_next_replica():
    space = lattice.get("LDLC1000")
    sent, y = noisy(space, 1.25, 200)
    y[np.arange(200), np.arange(200)] = (
        backend_of(space).synthesize(sent)[np.arange(200), np.arange(200)] + 1.05
    )
    points, stalled = backend_of(space).decode(y, variance_at(1.25))
    assert np.abs(points - y)[~stalled].max() < 2.5


def test_a_frame_does_not_depend_on_its_neighbours():
    space = lattice.get("LDLC200")
    y, variance = noisy(space, 1.0, 37)[1], np.linspace(0.03, 0.06, 37)
    points, stalled = backend_of(space).decode(y, variance)
    assert 3 < stalled.sum() < 34
    for i in range(len(y)):
        alone = backend_of(space).decode(y[i : i + 1], variance[i])
        assert np.array_equal(alone[0][0], points[i]) and alone[1][0] == stalled[i]


def test_frames_that_do_not_converge_are_reported():
    assert wrong_symbols(lattice.get("LDLC1000"), -1, 20)[1].all()
    assert wrong_symbols(lattice.get("LDLC1000", iterations=2), 2, 20)[1].all()
    wrong, stalled = wrong_symbols(lattice.get("LDLC1000"), 0.75, 100)
    assert stalled[wrong > 10].all() and 10 < stalled.sum() < 90


@pytest.mark.parametrize("variance", [0, 5e-324, 1e-30, 0.05, 1e30, 1.7e308])
@pytest.mark.parametrize("options", [{}, {"sequence": SOMMER}])
def test_any_variance_gives_lattice_points(variance, options):
    space = lattice.get("LDLC200", **options)
    sent, y = noisy(space, 60, 5)
    y = np.concatenate(
        [y, np.zeros((1, 200)), noisy(space, -150, 5)[1], backend_of(space).synthesize(sent + 0.5)]
    )
    points, stalled = backend_of(space).decode(y, variance)
    sums = backend_of(space).sums(points)
    assert np.abs(sums - np.rint(sums)).max() < 1e-4 and np.abs(points - y).max() < 30
    assert stalled.all() if variance > 1 else np.array_equal(np.rint(sums[:5]), sent)


def test_quantize_decodes_near_points_and_finds_a_fair_point_elsewhere():
    space, rng = lattice.get("LDLC200"), np.random.default_rng(1)
    sent, y = noisy(space, 3.5, 50)
    assert np.array_equal(backend_of(space).coordinates(space.quantize(y)), sent)
    assert space.quantize(y.astype(np.float32)).dtype == np.float32
    x, shift = rng.normal(0, 20, y.shape), backend_of(space).synthesize(1000 * sent)
    assert np.allclose(space.quantize(x + shift), space.quantize(x) + shift, rtol=0, atol=1e-6)
    errors = np.square(space.mod(x)).mean(axis=1)
    assert abs(errors.mean() - space.second_moment) < SIGMAS * errors.std() / math.sqrt(len(x))
    assert space.second_moment < 1 / 12


def test_pickles_are_small_and_another_process_gets_the_same_code():
    code = lattice.nested("LDLC200", 2.83)
    given = lattice.nested(lattice.from_parity_check(2 * code.fine.parity_check), 3)
    assert len(pickle.dumps(code)) < 500 and len(pickle.dumps(given)) < 10_000
    assert pickle.loads(pickle.dumps(code)).coarse is pickle.loads(pickle.dumps(code)).coarse
    script = "import pickle, sys; codes = pickle.load(sys.stdin.buffer)\n"
    script += "print([(c.power, c.encode(c.moduli - 1).sum()) for c in codes])"
    there = subprocess.run(
        [sys.executable, "-c", script], input=pickle.dumps([code, given]), capture_output=True
    )
    assert there.stdout.decode().strip() == str(
        [(c.power, c.encode(c.moduli - 1).sum()) for c in (code, given)]
    )


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("LDLC42", {}, "too small for degree 7: below n = 43"),
        ("LDLC21", {"degree": 5}, "too small for degree 5: the search"),
        ("LDLC20001", {}, "20000"),
        ("LDLC100", {"degree": 1}, "degree must be from 2"),
        ("LDLC100", {"degree": 2.5}, "degree must be an integer"),
        ("LDLC100", {"sequence": (1, 0.8, 0.7)}, "cannot converge.*1.13"),
        ("LDLC100", {"sequence": (1, -1)}, "cannot converge"),
        ("LDLC100", {"sequence": (1, 0.9999)}, "means diverge"),
        ("LDLC100", {"sequence": (1, 0.5, 0)}, "nonzero"),
        ("LDLC100", {"sequence": (1, math.nan)}, "each value of sequence"),
        ("LDLC100", {"sequence": 0.5}, "list of numbers"),
        ("LDLC100", {"sequence": (1, 0.5), "degree": 3}, "2 values but degree is 3"),
        ("LDLC100", {"seed": -1}, "seed"),
        ("LDLC100", {"iterations": 0}, "iterations"),
        ("LDLC100", {"list_size": 5000}, "list_size"),
    ],
)
def test_bad_options_are_refused_with_the_cause(name, options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        lattice.get(name, **options)


def test_the_curve_script_draws_its_figure(tmp_path, capsys):
    ldlc_curve.main(["--max-frames", "64", "--workers", "1", "--out", str(tmp_path)])
    assert len(capsys.readouterr().out.splitlines()) == 7
    assert (tmp_path / "ldlc_curve.png").stat().st_size > 10_000
