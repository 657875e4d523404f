"""What ``get``, ``quantize``, ``mod``, ``encode`` and ``decode`` accept, and how they refuse the rest."""

import numpy as np
import pytest

import lattice
from lattice._core.base import backend_of
from lattice._core.copies import full_rank, rotated

LATTICES = {
    "Z3": lambda: lattice.get("Z3"),
    "D5": lambda: lattice.get("D5"),
    "E8": lambda: lattice.get("E8"),
    "E8^3": lambda: lattice.get("E8^3"),
    "scaled": lambda: lattice.get("D4").scaled(0.5),
    "rotated": lambda: rotated(lattice.get("Z4"), 2),
    "searched": lambda: lattice.from_generator([[2, 0, 0], [1, 2, 0], [1, 1, 3]]),
    "framed": lambda: full_rank(lattice.from_generator([[1, -1, 0], [0, 1, -1]])),
}


@pytest.fixture(scope="module", params=LATTICES)
def fine(request):
    return LATTICES[request.param]()


def test_every_layout_gives_the_points_of_a_plain_array(fine):
    x = 5 * np.random.default_rng(0).normal(size=(3, 7, fine.dim))
    expected = fine.quantize(x)
    read_only = x.copy()
    read_only.flags.writeable = False
    for same in (
        np.repeat(x, 2, axis=-1)[..., ::2],
        np.asfortranarray(x),
        read_only,
        x.astype(">f8"),
        x.tolist(),
    ):
        np.testing.assert_array_equal(fine.quantize(same), expected)
        np.testing.assert_array_equal(fine.mod(same), x - expected)
    np.testing.assert_array_equal(fine.quantize(x[1, 2]), expected[1, 2])
    np.testing.assert_array_equal(x, read_only)


@pytest.mark.parametrize("dtype", [np.int8, np.uint16, np.int64, np.bool_, np.float16, np.float32])
def test_only_float32_stays_single(fine, dtype):
    x = np.random.default_rng(1).uniform(0, 9, (20, fine.dim)).astype(dtype)
    errors = fine.mod(x)
    assert errors.dtype == (np.float32 if dtype is np.float32 else np.float64)
    expected = np.square(fine.mod(x.astype(np.float64))).sum(axis=1)
    np.testing.assert_allclose(np.square(errors).sum(axis=1), expected, atol=1e-4)


def test_empty_arrays_pass_through(fine):
    code, empty = lattice.nested(fine, 3), np.zeros((0, 2, fine.dim))
    for call in (fine.quantize, fine.mod, code.encode, code.decode):
        assert call(empty).shape == empty.shape


def test_a_point_on_a_voronoi_boundary_goes_to_one_of_its_neighbours(fine):
    basis = backend_of(fine).short_basis
    shortest = basis[np.isclose(np.square(basis).sum(axis=1), fine.min_norm)]
    x = np.concatenate([shortest / 2, -shortest / 2, basis[-1] + shortest / 2])
    np.testing.assert_allclose(np.square(fine.mod(x)).sum(axis=1), fine.min_norm / 4)
    coordinates = fine.quantize(x) @ np.linalg.inv(basis)
    np.testing.assert_allclose(coordinates, np.rint(coordinates), atol=1e-12)


@pytest.mark.parametrize(
    ("value", "error", "cause"),
    [
        (np.nan, ValueError, "NaN"),
        (-np.inf, ValueError, "infinity"),
        (1e17, ValueError, "too large"),
        (np.float32(1e12), ValueError, "too large"),
        (1j, TypeError, "complex"),
        ("1", TypeError, "real numbers"),
    ],
)
def test_a_bad_value_anywhere_is_refused(fine, value, error, cause):
    calls = [fine.quantize, fine.mod] + [lattice.nested(fine, 2).decode] * (type(value) is not np.float32)
    for place in (0, 5 * fine.dim, -1):
        x = np.zeros((11, fine.dim), np.asarray(value).dtype)
        x.flat[place] = value
        for call in calls:
            with pytest.raises(error, match=cause):
                call(x)


def test_a_wrong_last_axis_is_refused(fine):
    code = lattice.nested(fine, 2)
    for call in (fine.quantize, fine.mod, code.encode, code.decode):
        for x in (np.zeros((fine.dim, fine.dim + 1)), np.zeros(2 * fine.dim), 0.0):
            with pytest.raises(ValueError, match=f"last axis of length {fine.dim}"):
                call(x)


def test_digits_may_come_in_any_real_type_and_layout():
    code, digits = lattice.nested("D4", 5), np.random.default_rng(2).integers(0, 5, (6, 4))
    for same in (digits.astype(np.uint8), digits.astype(float), np.asfortranarray(digits), digits.tolist()):
        np.testing.assert_array_equal(code.decode(code.encode(same).astype(np.int16)), digits)


@pytest.mark.parametrize(
    ("digit", "cause"), [(5, "reduce"), (-1, "reduce"), (0.5, "whole"), (np.nan, "whole")]
)
def test_bad_digits_are_refused(digit, cause):
    with pytest.raises(ValueError, match=cause):
        lattice.nested("D4", 5).encode([0, 1, digit, 2])


def test_bad_dithers_and_noise_variances_are_refused():
    code, digits = lattice.nested("D4", 5), np.zeros((3, 4))
    with pytest.raises(ValueError, match="one dither, or one for each"):
        code.encode(digits, np.zeros((2, 4)))
    with pytest.raises(ValueError, match="NaN"):
        code.encode(digits, np.full(4, np.nan))
    for variance in (-1.0, np.nan, [1.0, 2.0]):
        with pytest.raises(ValueError, match="noise_variance"):
            code.decode(digits, variance)


@pytest.mark.parametrize("q", [1, 0, -4, 1.2, 0.5, np.nan, np.inf, 2**17, 10**400])
def test_bad_nesting_ratios_are_refused(q):
    with pytest.raises(ValueError, match=r"\bq\b"):
        lattice.nested("E8", q)


def test_arguments_of_the_wrong_type_are_refused():
    for call in (
        lambda: lattice.nested("E8", "4"),
        lambda: lattice.nested(np.eye(2), 4),
        lambda: lattice.get(8),
    ):
        with pytest.raises(TypeError, match=r"not (int|ndarray|'4')"):
            call()


def test_names_ignore_case_and_blanks():
    assert [lattice.get(name).name for name in ("e8", " d4 ", "z4", "e8 ^ 2", "E8^1")] == [
        *("E8", "D4", "Z4", "E8^2", "E8")
    ]


@pytest.mark.parametrize(
    ("name", "hint"),
    [
        ("Leach", "did you mean Leech"),
        ("BW-16", "did you mean BW16"),
        ("", "try one of"),
        ("D1", "takes n from 2"),
        ("E8^x", "whole number"),
        ("E8^0", "from 1 to"),
        ("E8^999999", "from 1 to"),
    ],
)
def test_an_unknown_name_gets_a_hint(name, hint):
    with pytest.raises(ValueError, match=hint):
        lattice.get(name)


def test_an_unknown_option_is_refused():
    with pytest.raises(ValueError, match="no option list_size"):
        lattice.get("E8", list_size=4)
