"""Theta series, gains and error bounds, against published tables and closed forms."""

import math

import numpy as np
import pytest
from oracles_quantizers import enumerate_shells
from scipy import stats

import lattice
from lattice._core.base import backend_of, repeated
from lattice._core.copies import full_rank

HEXAGONAL = [[2, 1], [1, 2]]


def sigma(unit, vnr_db):
    return unit / np.sqrt(2 * math.pi * math.e * 10 ** (np.asarray(vnr_db) / 10))


def test_enumeration_gives_the_published_theta_series():
    assert enumerate_shells(lattice.get("D4").generator, 6) == ((2, 24), (4, 24), (6, 96))  # OEIS A004011
    assert enumerate_shells(lattice.get("E8").generator, 6) == (
        (2, 240),
        (4, 2160),
        (6, 6720),
    )  # OEIS A004009
    assert enumerate_shells(lattice.get("E8").generator, 1.9) == ()


@pytest.mark.parametrize("name", ["Z", "Z2", "Z9", "D2", "D3", "D4", "D9", "D4^3", "E8^2"])
def test_closed_forms_and_products_agree_with_enumeration(name):
    known = backend_of(lattice.get(name)).shells
    assert len(known) >= 2
    assert known == enumerate_shells(lattice.get(name).generator, known[-1][0])


def test_powers_of_a_searched_lattice_agree_with_enumeration():
    block = lattice.from_generator(np.random.default_rng(0).normal(size=(3, 3)))
    power = repeated(block, 3)
    np.testing.assert_allclose(
        backend_of(power).shells,
        enumerate_shells(power.generator, backend_of(power).shells[-1][0]),
        rtol=1e-10,
    )


@pytest.mark.parametrize(
    ("name", "norm", "count"), [("D4096", 2, 2 * 4096 * 4095), ("Z100000", 1, 200_000), ("E8^125", 2, 30_000)]
)
def test_long_lattices_know_their_shortest_vectors(name, norm, count):
    assert (lattice.get(name).min_norm, lattice.get(name).kissing_number) == (norm, count)


def test_gains_match_the_tables_and_ignore_scale():
    for e8 in (lattice.get("E8"), lattice.get("E8^5").scaled(0.3)):
        assert e8.coding_gain_db == pytest.approx(10 * math.log10(2))
        assert e8.shaping_gain_db == pytest.approx(0.654, abs=5e-4)
    assert (lattice.get("Z3").coding_gain_db, lattice.get("Z3").shaping_gain_db) == (0, 0)
    assert lattice.get("E8").scaled(3).min_norm == 18


def test_a_non_square_basis_has_the_constants_of_its_span():
    plane = lattice.from_generator([[1, -1, 0], [0, 1, -1]])
    for a2 in (plane, full_rank(plane), lattice.from_gram(HEXAGONAL)):
        assert (a2.min_norm, a2.kissing_number, a2.volume) == (2, 6, pytest.approx(math.sqrt(3)))
        error = backend_of(plane).measured_second_moment[1]
        assert a2.second_moment == pytest.approx(5 / (36 * math.sqrt(3)), abs=4.5 * error)
    square = full_rank(plane)
    np.testing.assert_allclose(square.generator @ square.generator.T, [[2, -1], [-1, 2]])
    x = 5 * np.random.default_rng(1).normal(size=(50, 2))
    np.testing.assert_allclose(square.mod(x), lattice.from_generator(square.generator).mod(x), atol=1e-12)


def test_shells_out_of_reach_are_refused():
    large = lattice.from_generator(lattice.get("BW64").generator)
    with pytest.raises(ValueError, match="not known"):
        lattice.union_bound(large, 3.0)


# VNR in dB for a frame error rate of 1e-5, to three decimals.
@pytest.mark.parametrize(
    ("dim", "vnr_db"), [(8, 4.917), (16, 4.070), (24, 3.581), (32, 3.248), (64, 2.516), (128, 1.905)]
)
def test_sphere_bound_crosses_1e_5_at_the_tabulated_vnr(dim, vnr_db):
    assert lattice.sphere_bound(dim, vnr_db + 6e-4) < 1e-5 < lattice.sphere_bound(dim, vnr_db - 6e-4)


@pytest.mark.parametrize(
    ("name", "vnr_db"), [("E8", 5.268), ("BW16", 4.539), ("Leech", 3.886), ("BW32", 3.829), ("BW64", 3.116)]
)
def test_union_bound_crosses_1e_5_at_the_tabulated_vnr(name, vnr_db):
    assert lattice.union_bound(name, vnr_db + 6e-4) < 1e-5 < lattice.union_bound(name, vnr_db - 6e-4)


def test_sphere_bound_has_its_closed_forms_far_into_the_tail():
    vnr_db = np.array([-20.0, 0, 8, 16, 23])
    np.testing.assert_allclose(lattice.sphere_bound(1, vnr_db), 2 * stats.norm.sf(0.5 / sigma(1, vnr_db)))
    np.testing.assert_allclose(lattice.sphere_bound(2, vnr_db), np.exp(-math.e * 10 ** (vnr_db / 10)))


@pytest.mark.parametrize("vnr_db", [-0.02, 0.0, 0.1, 0.5])
def test_sphere_bound_in_100000_dimensions_is_a_poisson_sum(vnr_db):
    half = 50_000
    mean = 10 ** (vnr_db / 10) * math.exp(1 + math.lgamma(half + 1) / half)
    terms = (math.exp(k * math.log(mean) - mean - math.lgamma(k + 1)) for k in range(half))
    assert lattice.sphere_bound(2 * half, vnr_db) == pytest.approx(math.fsum(terms), rel=1e-7, abs=0)


@pytest.mark.parametrize("n", [1, 4, 100_000])
def test_union_bound_for_cubes_is_their_exact_error_rate(n):
    vnr_db = np.array([6.0, 10, 20])
    exact = -np.expm1(n * np.log1p(-2 * stats.norm.sf(0.5 / sigma(1, vnr_db))))
    np.testing.assert_allclose(lattice.union_bound(f"Z{n}", vnr_db), exact, rtol=1e-9)


def test_union_bound_of_a_stretched_lattice_counts_its_long_side():
    deviation = sigma(math.sqrt(2), 9.0)
    sides = [2 * stats.norm.sf(length / 2 / deviation) for length in (1, 2, 2, math.sqrt(5), math.sqrt(5))]
    assert lattice.union_bound(lattice.from_generator([[1, 0], [0, 2]]), 9.0) == pytest.approx(
        sum(sides), 1e-10
    )


@pytest.mark.parametrize("name", ["D4", "E8", "E8^4"])
def test_simulated_error_rate_lies_between_the_bounds(name):
    fine, frames = lattice.get(name), 50_000
    noise = sigma(backend_of(fine).cell_side, 3.0) * np.random.default_rng(3).normal(size=(frames, fine.dim))
    rate = fine.quantize(noise).any(axis=1).mean()
    margin = 4.5 * math.sqrt(rate / frames)
    assert lattice.sphere_bound(fine.dim, 3.0) - margin < rate < lattice.union_bound(fine, 3.0) + margin


def test_bounds_keep_shapes_reach_their_limits_and_refuse_bad_input():
    assert lattice.sphere_bound(8, np.zeros((2, 3))).shape == lattice.union_bound("E8", [[0] * 3] * 2).shape
    assert lattice.sphere_bound(8, [-np.inf, np.inf]).tolist() == [1, 0]
    assert lattice.union_bound("E8^2", [-np.inf, np.inf]).tolist() == [1, 0]
    with pytest.raises(ValueError, match="NaN"):
        lattice.sphere_bound(8, np.nan)
    with pytest.raises(ValueError, match="dimension"):
        lattice.sphere_bound(0, 1.0)
    with pytest.raises(TypeError, match="real"):
        lattice.union_bound("E8", "3")
