"""The exact structured quantizers against the general search."""

import numpy as np
import pytest
from oracles_quantizers import is_member, lattice_points, search, squared, ties

import lattice
from lattice._core.base import backend_of

#: Squared covering radii (Conway and Sloane, chapter 4). The kernels of A_n and D_n change above n = 8.
COVERING = {
    "Z": 1 / 4,
    "Z5": 5 / 4,
    "D2": 1,
    "D4": 1,
    "D9": 9 / 4,
    "D2*": 1 / 4,
    "D5*": 9 / 16,
    "D10*": 10 / 8,
    "A1": 1 / 2,
    "A2": 2 / 3,
    "A3": 1,
    "A9": 5 / 2,
    "A1*": 1 / 8,
    "A3*": 5 / 16,
    "A8*": 20 / 27,
    "A11*": 143 / 144,
    "E6": 4 / 3,
    "E6*": 2 / 3,
    "E7": 3 / 2,
    "E7*": 7 / 8,
    "E8": 1,
    "BW16": 3,
    "Leech": 2,
}
IRRATIONAL = ("A", "E6", "E7")
every_lattice = pytest.mark.parametrize("name", COVERING)
both_dtypes = pytest.mark.parametrize("dtype", [np.float64, np.float32])


def assert_nearest(name, x):
    space, single = lattice.get(name), x.dtype == np.float32
    points, wide = space.quantize(x), x.astype(np.float64)
    assert points.dtype == x.dtype
    assert is_member(space, points, 1e-4 if single and name.startswith(IRRATIONAL) else 1e-9)
    distances = squared(wide - points)
    np.testing.assert_allclose(
        distances, squared(search(name).mod(wide)), rtol=0, atol=1e-5 if single else 1e-12
    )
    return distances


@every_lattice
@both_dtypes
def test_random_points(name, dtype):
    x = np.random.default_rng(0).normal(scale=3, size=(2001, lattice.get(name).dim))
    assert_nearest(name, x.astype(dtype))


@every_lattice
@both_dtypes
def test_ties_and_deep_holes(name, dtype):
    distances = assert_nearest(name, ties(name).astype(dtype))
    assert distances.max() == pytest.approx(COVERING[name], abs=1e-5)


@every_lattice
@pytest.mark.parametrize("nudge", [1e-10, 1e-5, 1e-3])
def test_points_just_off_a_tie(name, nudge):
    x = ties(name)
    assert_nearest(name, x + np.random.default_rng(2).normal(scale=nudge, size=x.shape))


@every_lattice
@both_dtypes
def test_offsets_up_to_the_limit_lose_nothing_but_rounding(name, dtype):
    space, rng = lattice.get(name), np.random.default_rng(3)
    limit = backend_of(space).tuning.limits[dtype == np.float32]
    offsets = lattice_points(
        space, rng, 200, spread=int(0.9 * limit / np.abs(space.generator).sum(axis=0).max())
    )
    x = (offsets + rng.normal(size=offsets.shape)).astype(dtype)
    rounding = 16 * space.dim * np.finfo(dtype).eps * limit if name.startswith(IRRATIONAL) else 1e-6
    found = space.quantize(x) - offsets
    assert is_member(space, found, rounding)
    np.testing.assert_allclose(
        squared(x - offsets - found), squared(search(name).mod(x - offsets)), atol=rounding
    )
    with pytest.raises(ValueError, match="too large"):
        space.quantize(np.full(space.dim, 2 * limit, dtype))


@every_lattice
@both_dtypes
def test_a_vector_gets_the_same_answer_in_any_batch(name, dtype):
    space = lattice.get(name)
    x = np.resize(ties(name)[::-1], (backend_of(space).chunk_rows + 19, space.dim)).astype(dtype)
    whole = space.quantize(x)
    for start, count in [(0, 0), (0, 1), (1, 3), (2, 7), (5, 17), (len(x) - 33, 33)]:
        np.testing.assert_array_equal(space.quantize(x[start : start + count]), whole[start : start + count])


@every_lattice
def test_a_point_has_one_spelling_in_floats(name):
    space, rng = lattice.get(name), np.random.default_rng(4)
    points = np.vstack([np.zeros((50, space.dim)), lattice_points(space, rng, 100, spread=1)])
    first, second = (space.quantize(points + rng.normal(scale=0.01, size=points.shape)) for _ in range(2))
    np.testing.assert_allclose(first, points, atol=1e-13)
    assert first.tobytes() == second.tobytes()
    assert not np.signbit(first[first == 0]).any()


def test_leech_settles_a_whole_batch_of_deep_holes():
    """Every coset is a rival at the covering radius, which overflows the list of rivals many times."""
    space, x = lattice.get("Leech"), ties("Leech")
    holes = np.resize(x[squared(space.mod(x)) > 2 - 1e-9], (300, 24))
    assert_nearest("Leech", holes + np.random.default_rng(5).normal(scale=1e-6, size=holes.shape))


def test_leech_screening_never_loses_a_point_by_a_hair():
    """Just inside the facet of a minimal vector v, the origin wins by far less than 16 bits can tell."""
    space, rng = lattice.get("Leech"), np.random.default_rng(8)
    v = np.resize(space.generator, (100_000, 24))
    along = rng.normal(scale=0.02, size=v.shape)
    along -= v * (along * v).sum(axis=1, keepdims=True) / 4
    points = lattice_points(space, rng, len(v))
    np.testing.assert_array_equal(space.quantize(points + v * (0.5 - 1e-9) + along), points)


def _large_errors(name):
    space = lattice.get(name)
    x = np.random.default_rng(6).normal(scale=5, size=(9, space.dim))
    x[0] = np.arange(space.dim) % 2 * 0.9 + 0.45  # many coordinates round the same way
    assert is_member(space, space.quantize(x), 1e-7)
    return space.mod(x)


def test_the_largest_simplex_lattices_leave_errors_in_the_voronoi_cell():
    roots = lattice.get("A1024").generator  # e_i − e_n, so products with them are differences of coordinates
    assert np.ptp(np.pad(_large_errors("A1024") @ roots.T, ((0, 0), (0, 1))), axis=1).max() <= 1 + 1e-9
    usual = np.pad(_large_errors("A1024*") @ roots.T, ((0, 0), (0, 1)))
    tops = np.cumsum(-np.sort(usual.mean(axis=1, keepdims=True) - usual), axis=1)
    k = np.arange(1, 1026)
    assert (tops <= k * (1025 - k) / 2050 + 1e-9).all()


def test_the_largest_checkerboard_lattices_leave_errors_in_the_voronoi_cell():
    x = np.random.default_rng(7).normal(scale=5, size=(9, 4096))
    points = lattice.get("D4096").quantize(x)
    assert (points % 1 == 0).all() and (points.sum(axis=1) % 2 == 0).all()
    assert np.sort(np.abs(x - points))[:, -2:].sum(axis=1).max() <= 1
    points = lattice.get("D4096*").quantize(x)
    assert set(points[:, 0] % 1) == {0, 0.5} and (points % 1 == points[:, :1] % 1).all()
    assert np.abs(x - points).max() <= 0.5 and np.abs(x - points).sum(axis=1).max() <= 1024
