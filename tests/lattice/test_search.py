"""Lattices from a generator or a Gram matrix, against brute force and against the dedicated quantizers."""

import itertools
import pickle
from fractions import Fraction

import numpy as np
import pytest

import lattice
from lattice._algebra import closest_point as _search
from lattice._families.ldlc.solve import _lu_in_place, _reciprocal_condition


def squared(vectors):
    return np.square(vectors).sum(axis=-1)


def brute_force(basis, x):
    """Least squared distances, over a box of coefficients that provably holds the nearest point."""
    inverse = np.linalg.pinv(basis)
    offsets = x - np.rint(x @ inverse) @ basis
    radius = np.sqrt(squared(offsets @ inverse @ basis).max())
    reach = np.floor(radius * np.linalg.norm(inverse, axis=0) + 0.5).astype(int)
    points = np.array(list(itertools.product(*(range(-r, r + 1) for r in reach)))) @ basis
    return np.array([squared(offset - points).min() for offset in offsets])


def unimodular(rng, n, steps):
    matrix = np.eye(n, dtype=int).astype(object)
    for _ in range(steps):
        i, j = rng.choice(n, 2, replace=False)
        matrix[i] += int(rng.integers(-9, 10)) * matrix[j]
    return matrix


def twice_e8():
    return (2 * lattice.get("E8").generator).astype(int).astype(object)


@pytest.mark.parametrize("shape", [(1, 1), (2, 2), (3, 3), (4, 4), (5, 5), (1, 3), (2, 5), (4, 6)])
def test_search_finds_the_distance_of_brute_force(shape):
    rng = np.random.default_rng(shape)
    for _ in range(5):
        basis = 2 * np.eye(*shape) + 0.6 * rng.normal(size=shape)
        x = 20 * rng.normal(size=(100, shape[1]))
        found = lattice.from_generator(basis)
        points = found.quantize(x)
        np.testing.assert_allclose(squared(x - points), brute_force(basis, x), rtol=1e-9, atol=1e-12)
        np.testing.assert_allclose(np.rint(points @ np.linalg.pinv(basis)) @ basis, points, atol=1e-9)
        assert (found.rank, found.dim) == shape
        assert found.volume == pytest.approx(np.sqrt(np.linalg.det(basis @ basis.T)))


@pytest.mark.parametrize(("name", "count"), [("D13", 400), ("E8^2", 400), ("E8^3", 400), ("D4^8", 30)])
def test_search_matches_dedicated_quantizers_on_random_points_and_ties(name, count):
    known = lattice.get(name)
    x = np.random.default_rng(1).uniform(-9, 9, (count, known.dim))
    x[::4] = np.rint(4 * x[::4]) / 4
    found = lattice.from_generator(known.generator)
    np.testing.assert_allclose(squared(found.mod(x)), squared(known.mod(x)), atol=1e-10)


@pytest.mark.parametrize("steps", [20, 60, 150, 1000])
def test_skewed_integer_bases_keep_their_lattice(steps):
    rng = np.random.default_rng(steps)
    rows = unimodular(rng, 8, steps) @ twice_e8()
    x = rng.uniform(-50, 50, (300, 8))
    found = lattice.from_generator(rows.tolist())
    np.testing.assert_array_equal(found.quantize(x), 2 * lattice.get("E8").quantize(x / 2))
    np.testing.assert_array_equal(found.generator, rows.astype(float))
    assert (found.volume, found.min_norm, found.kissing_number) == (pytest.approx(256), 8, 240)


@pytest.mark.parametrize("steps", [0, 30, 400])
def test_skewed_gram_matrices_keep_their_lattice(steps):
    rows = unimodular(np.random.default_rng(2), 8, steps) @ twice_e8()
    gram = rows @ rows.T
    found = lattice.from_gram(gram * Fraction(1, 4))
    assert (found.volume, found.min_norm, found.kissing_number) == (pytest.approx(1), 2, 240)
    lengths = np.linalg.norm(found.generator, axis=1)
    error = found.generator @ found.generator.T - gram.astype(float) / 4
    assert np.abs(error / np.outer(lengths, lengths)).max() < 1e-14


def test_gram_lattice_quantizes_in_the_coordinates_of_its_generator():
    found = lattice.from_gram([[4, 3, 1], [3, 4, 2], [1, 2, 5]])
    x = np.random.default_rng(3).normal(size=(200, 3)) * 9
    np.testing.assert_allclose(squared(found.mod(x)), brute_force(found.generator, x), atol=1e-10)


def test_a_computed_gram_matrix_may_be_asymmetric_by_its_rounding():
    assert lattice.from_gram([[2.0, 1 + 3e-12], [1.0, 2.0]]).kissing_number == 6


def test_very_unequal_axes_are_each_rounded():
    steps = np.array([1e-4, 1e-4, 1e-4, 1.0, 1.0, 100.0])
    x = np.random.default_rng(4).uniform(-300, 300, (200, 6))
    points = lattice.from_generator(np.diag(steps)).quantize(x)
    np.testing.assert_allclose(squared(x - points), squared(x - np.rint(x / steps) * steps), rtol=1e-12)


def test_far_points_are_quantized_as_exactly_as_near_ones():
    rng = np.random.default_rng(5)
    basis = rng.integers(-9, 10, (10, 10))
    found, near = lattice.from_generator(basis), rng.integers(-2000, 2000, (500, 10)) / 64
    far = near + rng.integers(-(10**10), 10**10, (500, 10)) @ basis
    np.testing.assert_array_equal(squared(found.mod(far)), squared(found.mod(near)))


def test_a_search_returns_to_python_in_slices_and_resumes_where_it_was(monkeypatch):
    rng = np.random.default_rng(6)
    found, x = lattice.from_generator(rng.normal(size=(26, 26))), 9 * rng.normal(size=(3, 26))
    expected, kernel, calls = found.quantize(x), _search._closest, []
    monkeypatch.setattr(_search, "_SLICE", 20)
    monkeypatch.setattr(_search, "_closest", lambda *args: calls.append(kernel(*args)))
    np.testing.assert_array_equal(found.quantize(x), expected)
    assert len(calls) > 10 * len(x)


def test_identity_follows_the_entries_and_survives_pickling():
    first = lattice.from_generator([[2, 0], [1, 2]], name="mine")
    assert first.name == "mine"
    assert first._identity == lattice.from_generator(np.array([[2.0, 0], [1, 2]]))._identity
    assert first._identity != lattice.from_generator([[2, 0], [1, 3]], name="mine")._identity
    assert pickle.loads(pickle.dumps(first)).quantize([0.9, 2.2]).tolist() == [1, 2]


@pytest.mark.parametrize(
    ("rows", "error", "cause"),
    [
        ([[1, 2], [2, 4]], ValueError, "singular: row 2"),
        ([[0, 0], [2, 4]], ValueError, "singular: row 1"),
        ([[0.0]], ValueError, "singular: row 1"),
        (0.1 * np.arange(1, 10).reshape(3, 3), ValueError, "singular to within"),
        (
            np.float32(0.1) * np.arange(1, 10, dtype=np.float32).reshape(3, 3),
            ValueError,
            "singular to within",
        ),
        ([[1, 0], [0, 1e-12]], ValueError, "spread too far.*limit is a ratio of 1e.09"),
        ([[1, 0], [0, 1], [1, 1]], ValueError, "transpose"),
        (np.eye(65), ValueError, "limited to dimension 64"),
        ([[1, 0], [0, np.nan]], ValueError, "finite"),
        ([[1, 0], [0]], ValueError, "equal length"),
        ([1, 2], ValueError, "matrix"),
        (np.zeros((0, 0)), ValueError, "matrix"),
        ([[1e200]], ValueError, "scale"),
        ([[10**400]], ValueError, "scale"),
        ([[1j]], TypeError, "complex"),
        ([["1"]], TypeError, "real numbers"),
        ("E8", TypeError, "lattice.get"),
    ],
)
def test_bad_generators_are_refused_with_the_cause(rows, error, cause):
    with pytest.raises(error, match=cause):
        lattice.from_generator(rows)


@pytest.mark.parametrize(
    ("gram", "cause"),
    [
        ([[1, 2], [2, 1]], "not positive definite"),
        ([[1, 1], [1, 1]], "not positive definite"),
        ([[-1]], "not positive definite"),
        (np.outer([0.1, 0.7], [0.1, 0.7]), "not positive definite"),
        ([[2, 1], [0, 2]], "not symmetric: row 1, column 2"),
        ([[2, 1, 0], [1, 2, 0]], "square"),
    ],
)
def test_bad_gram_matrices_are_refused_with_the_cause(gram, cause):
    with pytest.raises(ValueError, match=cause):
        lattice.from_gram(gram)


def test_a_large_matrix_is_factored_in_panels_as_lapack_does_it_at_once():
    from scipy.linalg import lapack

    matrix = np.random.default_rng(0).normal(size=(2100, 2100))
    expected, expected_swaps, _ = lapack.dgetrf(matrix)
    factors, swaps, zero_pivot = _lu_in_place(np.asfortranarray(matrix))
    assert not zero_pivot and np.array_equal(swaps, expected_swaps)
    assert np.abs(factors - expected).max() < 1e-8
    assert _reciprocal_condition(factors, swaps, 1.0) == pytest.approx(
        lapack.dgecon(expected, 1.0)[0], rel=0.5
    )
