"""The list decoder of BW32, BW64 and BW128."""

import math

import numpy as np
import pytest
from oracles_quantizers import is_member, lattice_points, search, squared
from scipy.stats import poisson

import lattice
from lattice._core.base import backend_of
from lattice._families.barnes_wall.candidates import new_pool, offer, trim
from lattice._kernel.jit import kernel

every_lattice = pytest.mark.parametrize("name", ["BW32", "BW64", "BW128"])
some_lists = pytest.mark.parametrize("size", [1, 2, 5, 32])


def noise(space, vnr_db, count, seed=0):
    sigma = space.volume ** (1 / space.dim) / math.sqrt(2 * math.pi * math.e * 10 ** (vnr_db / 10))
    return np.random.default_rng(seed).normal(scale=sigma, size=(count, space.dim))


@every_lattice
@some_lists
def test_translation_by_a_lattice_point_commutes_even_on_ties(name, size):
    space, rng = lattice.get(name, list_size=size), np.random.default_rng(0)
    fractions = [lattice_points(space, rng, 30) / k for k in (2, 3, 4)]
    x = np.vstack([rng.normal(size=(60, space.dim)), rng.integers(-8, 8, (30, space.dim)) / 8, *fractions])
    points, shifts = space.quantize(x), lattice_points(space, rng, len(x))
    assert is_member(space, points)
    np.testing.assert_array_equal(space.quantize(x + shifts), points + shifts)


@every_lattice
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_offsets_up_to_the_limit_change_nothing(name, dtype):
    space, rng = lattice.get(name, list_size=4), np.random.default_rng(1)
    spread = int(
        0.9 * backend_of(space).tuning.limits[dtype == np.float32] / np.abs(space.generator).sum(axis=0).max()
    )
    x, shifts = rng.integers(-16, 16, (37, space.dim)) / 8, lattice_points(space, rng, 37, spread)
    found = space.quantize((x + shifts).astype(dtype))
    assert found.dtype == dtype
    np.testing.assert_array_equal(found, space.quantize(x) + shifts)


@every_lattice
@some_lists
def test_every_error_within_the_packing_radius_is_corrected(name, size):
    space, rng = lattice.get(name, list_size=size), np.random.default_rng(2)
    sparse = rng.normal(size=(300, space.dim)) * (rng.random((300, space.dim)) < 0.1) + 1e-3
    errors = np.vstack([space.generator, -space.generator, rng.normal(size=(300, space.dim)), sparse])
    errors *= 0.4999 * np.sqrt(space.min_norm / squared(errors))[:, None]
    points = lattice_points(space, rng, len(errors))
    np.testing.assert_array_equal(space.quantize(points + errors), points)


def test_a_long_list_gives_the_distance_of_the_general_search():
    x = np.random.default_rng(3).normal(scale=3, size=(60, 32))
    nearest = squared(search("BW32").mod(x))
    np.testing.assert_allclose(squared(lattice.get("BW32", list_size=4096).mod(x)), nearest, atol=1e-5)
    assert (squared(lattice.get("BW32", list_size=1).mod(x)) > nearest + 0.01).any()


@every_lattice
def test_longer_lists_find_nearer_points(name):
    x = np.random.default_rng(4).normal(scale=3, size=(200, int(name[2:])))
    single, short, long = (squared(lattice.get(name, list_size=size).mod(x)) for size in (1, 4, 64))
    assert (short <= single + 1e-4).all() and (long <= single + 1e-4).all()
    assert long.mean() < short.mean() < single.mean()


def test_bw64_is_within_three_tenths_of_a_decibel_of_its_union_bound():
    space, frames = lattice.get("BW64"), 500_000
    assert lattice.union_bound(space, 2.718) == pytest.approx(1e-4, rel=0.01)
    errors = sum(
        space.quantize(noise(space, 3.018, frames // 10, seed)).any(axis=1).sum() for seed in range(10)
    )
    assert poisson.cdf(errors, 1e-4 * frames) < 1e-5  # a rate of 1e-4 or more is ruled out


def test_the_list_size_is_an_option_and_part_of_the_identity():
    default, other = lattice.get("BW64"), lattice.get("BW64", list_size=7)
    assert (default.list_size, other.list_size, lattice.get("BW128").list_size) == (32, 7, 256)
    assert not default.exact and default._identity != other._identity
    assert default._identity == lattice.get("BW64", list_size=32)._identity
    assert (
        backend_of(lattice.get("BW128", list_size=1 << 14)).chunk_rows <= 2
    )  # Ctrl-C is heard between chunks


@pytest.mark.parametrize(("size", "error"), [(0, ValueError), (1 << 15, ValueError), (2.5, TypeError)])
def test_bad_list_sizes_are_refused(size, error):
    with pytest.raises(error, match="list_size must be"):
        lattice.get("BW32", list_size=size)


@kernel
def _cheapest(costs, capacity, pool):
    state = (0, capacity, np.float32(np.inf))
    for i in range(len(costs)):
        state = offer(pool, state, costs[i], i, -i)
    return trim(pool, state)[0]


@pytest.mark.parametrize("capacity", [1, 2, 7, 64, 500])
@pytest.mark.parametrize("levels", [1, 3, 1 << 20])
def test_the_pool_keeps_the_cheapest(capacity, levels):
    costs, pool = np.random.default_rng(5).integers(0, levels, 300).astype(np.float32), new_pool(capacity)
    count = _cheapest(costs, capacity, pool)
    kept, parents, words = (column[:count] for column in pool)
    np.testing.assert_array_equal(np.sort(kept), np.sort(costs)[:capacity])
    assert (costs[parents] == kept).all() and (words == -parents).all() and len(set(parents)) == count
