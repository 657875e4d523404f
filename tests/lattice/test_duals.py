"""K12, and the dual of every kind of exact lattice."""

import numpy as np
import pytest

import lattice
from lattice import Lattice, from_generator, get, nested
from lattice._core.base import backend_of


class Stretched(Lattice):
    name, dim, exact = "Stretched", 2, True

    def basis(self):
        return np.diag([1.0, 3.0])

    def nearest(self, x, out):
        out[:] = np.rint(x / [1, 3]) * [1, 3]


def test_k12_has_its_published_constants_and_the_points_of_the_general_search():
    k12, x = get("K12"), np.random.default_rng(0).normal(0, 20, (20_001, 12))
    searched = from_generator(k12.generator)
    np.testing.assert_allclose(k12.quantize(x), searched.quantize(x), atol=1e-9)
    assert (k12.volume**2, searched.volume**2) == pytest.approx((729, 729))
    assert backend_of(k12).shells[:3] == ((4, 756), (6, 4032), (8, 20412))
    moments = np.square(k12.mod(x)).mean(axis=1) / 3**0.5
    assert k12.second_moment == pytest.approx(0.070096, abs=1e-6)
    assert moments.mean() == pytest.approx(0.070096, abs=5 * moments.std() / np.sqrt(len(x)))


@pytest.mark.parametrize(
    ("build", "name"),
    [
        *(
            (lambda given=given: get(given), name)
            for given, name in {
                "Z5": "Z5",
                "A1": "A1*",
                "A2": "A2*",
                "A5*": "A5",
                "D4": "D4*",
                "D7*": "D7",
                "E6": "E6*",
                "E7*": "E7",
                "E8^2": "E8^2",
                "D3^2": "D3*^2",
                "K12": "K12*",
                "BW16": "0.5RBW16",
                "Leech": "Leech",
                "Trellis18": "Trellis18*",
                "Trellis13": "Trellis13*",
            }.items()
        ),
        (lambda: get("D5").scaled(4), "0.25D5*"),
        (lambda: nested("D4", 2.83).coarse, "0.25RD4*"),
        (lambda: from_generator([[1, -1, 0], [1000, -998, -2]], name="flat"), "flat*"),
        (Stretched, "Stretched*"),
    ],
)
def test_the_dual_has_the_inverse_basis_and_an_exact_quantizer(build, name):
    given = build()
    dual, expected = given.dual(), from_generator(np.linalg.pinv(backend_of(given).short_basis).T)
    x = np.random.default_rng(0).normal(0, 5, (60, given.dim))
    assert (dual.name, dual.exact) == (name, True)
    assert dual.volume * given.volume == pytest.approx(1)
    np.testing.assert_allclose(dual.quantize(x), expected.quantize(x), atol=1e-9)
    np.testing.assert_allclose(expected.mod(dual.generator), 0, atol=1e-9)
    np.testing.assert_allclose(dual.dual().quantize(x), given.quantize(x), atol=1e-9)


@pytest.mark.parametrize("name", ["D300", "Trellis300"])
def test_long_duals_need_no_search(name):
    given = get(name)
    products = given.dual().quantize(np.random.default_rng(0).normal(0, 5, (4, 300))) @ given.generator.T
    np.testing.assert_allclose(products, np.rint(products), atol=1e-9)
    assert given.dual().volume * given.volume == pytest.approx(1)


@pytest.mark.parametrize("name", ["BW32", "LDA100"])
def test_an_inexact_lattice_has_none(name):
    with pytest.raises(ValueError, match="no exact quantizer"):
        get(name).dual()


@pytest.mark.parametrize("name", ["K12", "Trellis", "LDA100"])
def test_a_program_may_still_register_a_name_that_was_free_in_an_earlier_release(name, monkeypatch):
    monkeypatch.setattr("lattice._core.user_names._REGISTERED", {})
    lattice.register(name, Stretched)
    assert get(name).name == "Stretched"
