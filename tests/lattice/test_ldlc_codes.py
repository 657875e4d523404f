"""Nested LDLC codes: linearity, shaping, and the relay channel."""

import itertools
import math

import numpy as np
import pytest
from oracles_ldlc import nearest_plane
from support import GAINS, QUIET, REFERENCE, SIGMAS, assert_mean

import experiments
import lattice
from lattice._codes.pairs import link_code
from lattice._core.base import backend_of
from lattice._families.ldlc.k_best import Search

RATIOS = (1.1, 2, 2.83, 3, 6, 7, 11, 65536)


def loss_db(code):
    return 10 * math.log10(2 * math.pi * math.e * code.coarse.second_moment)


def messages(code, rng, count):
    return rng.integers(code.moduli, size=(count, code.dim))


@pytest.mark.parametrize("q", RATIOS)
def test_integer_combinations_of_codewords_decode_to_those_of_the_digits(q):
    code, rng = lattice.nested("LDLC100", q), np.random.default_rng(0)
    a, b, u, v = messages(code, rng, 9), messages(code, rng, 9), code.dither(rng, 9), code.dither(rng, 9)
    heard = 3 * (code.encode(a, u) + u) - 2 * (code.encode(b, v) + v) + rng.normal(0, 0.1, a.shape)
    for variance in (0.01, None):
        assert np.array_equal(code.decode(heard, variance), (3 * a - 2 * b) % code.moduli)


@pytest.mark.parametrize("q", RATIOS)
def test_coarse_lattice_is_nested_with_the_index_that_the_rate_claims(q):
    code = lattice.nested("LDLC100", q)
    coordinates = code.coarse.generator @ code.fine.parity_check.T
    assert np.abs(coordinates - np.rint(coordinates)).max() < 1e-6
    assert np.linalg.slogdet(np.rint(coordinates))[1] / math.log(2) / 200 == pytest.approx(code.rate)
    assert abs(code.rate - math.log2(q) / 2) <= 1 / 400 + 1e-12
    assert not code.decode(code.coarse.generator, 0).any()


@pytest.mark.parametrize(
    ("q", "prime"), [(1.5, 2), (2.83, 2), (4, 2), (6, 2), (3, 3), (15, 3), (5, 5), (11, 11)]
)
def test_moduli_are_powers_of_one_prime(q, prime):
    assert set(lattice.nested("LDLC200", q).moduli.tolist()) <= {prime**k for k in range(6)}


def test_uniform_code_is_the_lattice_modulo_a_multiple_of_itself():
    code = link_code(lattice.nested("LDLC100", 2.83), 5)
    assert (code.moduli == 5).all()
    assert np.allclose(code.coarse.generator, 5 * code.fine.generator[backend_of(code.coarse)._order])
    assert code._identity != lattice.nested("LDLC100", 5)._identity


@pytest.mark.parametrize("equal", [False, True])
def test_dithered_codewords_have_the_stated_power_whatever_the_message(equal):
    fine = lattice.from_parity_check(3 * lattice.get("LDLC200").parity_check)
    code, rng = lattice.nested(fine, 4), np.random.default_rng(1)
    code = link_code(code, 3) if equal else code
    words = code.encode(code.moduli - 1, code.dither(rng, 300))
    assert_mean(np.square(words).mean(axis=1), code.power)
    assert np.abs(words.mean(axis=0)).max() < SIGMAS * math.sqrt(1.5 * code.power / 300)


def test_shaping_commutes_with_the_coarse_lattice():
    coarse, rng = lattice.nested("LDLC200", 4).coarse, np.random.default_rng(2)
    x, shift = rng.normal(0, 30, (20, 200)), rng.integers(-999, 999, (20, 200)) @ coarse.generator
    assert np.allclose(coarse.mod(x + shift), coarse.mod(x), rtol=0, atol=1e-6)


def test_one_survivor_is_nearest_plane_rounding():
    coarse = lattice.nested(lattice.get("LDLC100", list_size=1), 4).coarse
    x = np.random.default_rng(3).normal(0, 30, (50, 100))
    assert np.allclose(coarse.quantize(x), nearest_plane(coarse.generator, x), atol=1e-8)


def test_a_wide_search_finds_the_nearest_point():
    rng = np.random.default_rng(4)
    factor, targets = np.eye(6) + np.tril(rng.uniform(-0.5, 0.5, (6, 6)), -1), rng.random((100, 6))
    basis, box = np.linalg.inv(factor).T, np.array(list(itertools.product(range(-1, 3), repeat=6)))
    nearest = np.square((targets[:, None] - box) @ basis).sum(axis=2).min(axis=1)
    assert np.allclose(Search(factor, 64).run(targets)[1], nearest, atol=1e-5)
    assert not np.allclose(Search(factor, 1).run(targets)[1], nearest, atol=1e-5)


@pytest.mark.parametrize("width", [1, 3, 8, 33])
def test_the_search_reports_the_distance_of_the_point_that_it_returns(width):
    factor = backend_of(lattice.get("LDLC200")).matrix.triangle[1]
    targets = np.append(np.random.default_rng(5).normal(0, 9, (10, 200)), [[0.0] * 200, [0.5] * 200], axis=0)
    integers, squares = Search(factor, width).run(targets)
    assert np.allclose(
        np.square(np.linalg.solve(factor, (targets - integers).T)).sum(axis=0), squares, rtol=1e-4
    )


def test_shaping_wins_back_a_decibel_of_the_cubes_loss():
    assert 0 < loss_db(lattice.nested("LDLC1000", 4)) < 1.533 - 1


def test_compute_and_forward_is_within_2_db_of_the_bound_and_ahead_of_leech():
    codes = [lattice.nested(name, 4) for name in ("LDLC1000", "Leech^40")]
    ldlc, leech = experiments.ber("cof", codes, GAINS, 12.0 + 2, max_frames=640, **REFERENCE, **QUIET)
    assert ldlc["rate"] == leech["rate"] == 1
    assert ldlc["fer_high"] < 1e-2 < leech["fer_low"]
