"""The named lattices against the published tables (Conway and Sloane; Agrell and Allen; the OEIS)."""

import math
import pickle

import numpy as np
import pytest
from oracles_quantizers import enumerate_shells, is_member, squared

import lattice
from lattice._core.base import backend_of
from lattice._families.leech.golay import codewords

SECOND_MOMENTS = {
    "Z": 1 / 12,
    "A2": 5 / (36 * math.sqrt(3)),
    "A2*": 5 / (36 * math.sqrt(3)),
    "A3*": 19 / (192 * 2 ** (1 / 3)),
    "D3*": 19 / (192 * 2 ** (1 / 3)),
    "D4": 13 / (120 * math.sqrt(2)),
    "D4*": 13 / (120 * math.sqrt(2)),
    "E6*": 12619 / (68040 * 3 ** (5 / 6)),
    "E7*": 21361 / (161280 * 2 ** (6 / 7)),
    "E8": 929 / 12960,
    "BW16": 0.068297622,
    "Leech": 0.06577,
}
#: Gram determinant, and the first shells.
GEOMETRY = {
    "Z": (1, {1: 2}),
    "A2": (3, {2: 6}),
    "A3*": (1 / 4, {3 / 4: 8}),
    "A9": (10, {2: 90}),
    "A9*": (1 / 10, {9 / 10: 20}),
    "D4": (4, {2: 24, 4: 24, 6: 96}),
    "D5*": (1 / 4, {1: 10, 5 / 4: 32}),
    "E6": (3, {2: 72}),
    "E6*": (1 / 3, {4 / 3: 54}),
    "E7": (2, {2: 126}),
    "E7*": (1 / 2, {3 / 2: 56}),
    "E8": (1, {2: 240, 4: 2160, 6: 6720}),
    "BW16": (256, {4: 4320, 6: 61440, 8: 522720}),
    "Leech": (1, {4: 196560, 6: 16773120, 8: 398034000}),
    "BW32": (1, {4: 146880, 6: 64757760}),
    "BW64": (2**32, {8: 9694080, 12: 89754255360}),
    "BW128": (1, {8: 1260230400, 12: 211691822284800}),
}


@pytest.mark.parametrize("name", [*SECOND_MOMENTS, "A9", "A11*", "A40*", "D9", "D5*", "D10*", "E6", "E7"])
def test_measured_second_moment(name):
    space = lattice.get(name)
    expected = SECOND_MOMENTS.get(name, space.second_moment)
    assert space.second_moment == pytest.approx(expected, rel=1e-12)
    x = np.random.default_rng(0).normal(scale=20, size=((1 << 21) // space.dim, space.dim))
    moments = squared(space.mod(x))
    moments /= space.dim * abs(np.linalg.det(space.generator)) ** (2 / space.dim)
    assert abs(moments.mean() - expected) < 4.5 * moments.std() / math.sqrt(len(x))


@pytest.mark.parametrize("name", ["A1024", "A1024*", "D4096*"])
def test_second_moments_hold_in_the_largest_dimensions(name):
    space = lattice.get(name)
    x = np.random.default_rng(1).normal(scale=20, size=(400, space.dim))
    moments = squared(space.mod(x)) / (space.dim * space.volume ** (2 / space.dim))
    assert abs(moments.mean() - space.second_moment) < 4.5 * moments.std() / math.sqrt(len(x))


@pytest.mark.parametrize("name", GEOMETRY)
def test_determinant_and_stated_shells(name):
    space, (determinant, shells) = lattice.get(name), GEOMETRY[name]
    assert space.generator.shape == (space.dim, space.dim)
    assert np.linalg.det(space.generator) ** 2 == pytest.approx(determinant, rel=1e-10)
    assert space.volume**2 == pytest.approx(determinant, rel=1e-12)
    assert dict(backend_of(space).shells[: len(shells)]) == shells
    assert np.linalg.cond(space.generator) < 200
    assert squared(space.generator).max() <= 2 * space.min_norm + 1e-12


@pytest.mark.parametrize(
    ("name", "max_norm"),
    [(name, 8) for name in ["A1", "A2", "A9", "A1*", "A2*", "A3*", "A8*", "D2*", "D5*", "D10*"]]
    + [("E6", 12), ("E6*", 12), ("E7", 12), ("E7*", 12), ("E8", 10), ("A11*", 4), ("BW16", 8), ("Leech", 4)],
)
def test_stated_shells_are_those_of_the_generator(name, max_norm):
    space = lattice.get(name)
    stated = [shell for shell in space.known_shells if shell[0] <= max_norm]
    np.testing.assert_allclose(enumerate_shells(space.generator, max_norm), stated, rtol=1e-11)


@pytest.mark.parametrize("name", ["BW32", "BW64", "BW128"])
def test_barnes_wall_generators_are_even_and_minimal(name):
    gram = (basis := lattice.get(name).generator) @ basis.T
    assert (gram % 1 == 0).all() and (np.diag(gram) == min(GEOMETRY[name][1])).all()


@pytest.mark.parametrize("name", ["A2", "A9", "D9", "E6", "E7"])
def test_duals_are_dual_in_the_same_coordinates(name):
    products = lattice.get(name).generator @ lattice.get(name + "*").generator.T
    np.testing.assert_allclose(products, np.rint(products), atol=1e-12)
    assert abs(np.linalg.det(products)) == pytest.approx(1)


@pytest.mark.parametrize("name", ["D4", "E8", "BW16", "Leech", "BW32", "BW64", "BW128"])
def test_one_plus_i_maps_the_lattice_into_itself(name):
    space = lattice.get(name)
    assert is_member(space, space.generator @ np.kron(np.eye(space.dim // 2), [[1, 1], [-1, 1]]))


def test_golay_weights():
    weights, counts = np.unique(np.bitwise_count(np.unique(codewords())), return_counts=True)
    assert dict(zip(weights, counts, strict=True)) == {0: 1, 8: 759, 12: 2576, 16: 759, 24: 1}


@pytest.mark.parametrize("name", [*GEOMETRY, "A1024*", "D100", "D100*"])
def test_pickles_are_small_and_quantize_alike(name):
    space = lattice.get(name)
    x = np.random.default_rng(2).random((3, space.dim)) @ space.generator
    expected, data = space.quantize(x), pickle.dumps(space)
    assert len(data) < 4000
    np.testing.assert_array_equal(pickle.loads(data).quantize(x), expected)
