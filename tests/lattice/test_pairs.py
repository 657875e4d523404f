"""Nested pairs of every kind: the group structure, the power, and which ratios exist."""

import itertools
import math
import pickle

import numpy as np
import pytest

import lattice
from lattice import NestedCode, from_generator, get, nested
from lattice._algebra.smith import smith_form
from lattice._codes.pairs import link_code, ratios
from lattice._core.base import backend_of, repeated

ROOT2 = math.sqrt(2)
PLANE = np.array([[1, -1, 0], [0, 1, -1]])
SUBLATTICE = np.array([[3, 1, -2, 0], [1, 5, 0, 2], [0, -2, 4, 1], [7, 0, 1, 6]])
IRRATIONAL = np.random.default_rng(0).normal(size=(4, 4))

PAIRS = {
    "self-similar": lambda: nested("E8", 4),
    "largest q": lambda: nested("E8", 65536),
    "odd cube": lambda: nested("Z3", 5),
    "rotated cube": lambda: nested("Z6", 3 * ROOT2),
    "rotated D4": lambda: nested("D4", ROOT2),
    "rotated product": lambda: nested("E8^3", 2.83),
    "rotated, large": lambda: nested("E8", 40_001 * ROOT2),
    "rotated BW16": lambda: nested("BW16", 2 * ROOT2),
    "rotated Leech": lambda: nested("Leech", ROOT2),
    "Leech over a cube": lambda: nested("Leech", 4, shaping="Z"),
    "cube shaped by Leech": lambda: nested("Z24", 2.83, shaping="Leech"),
    "BW64 shaped by E8": lambda: nested("BW64", 4.8, shaping="E8"),
    "unequal blocks": lambda: nested("D6^160", 8, shaping="E8"),
    "odd blocks": lambda: nested("D3^2", 3, shaping="D3"),
    "sublattice": lambda: NestedCode("Z4", from_generator(SUBLATTICE)),
    "irrational": lambda: NestedCode(from_generator(IRRATIONAL), from_generator(SUBLATTICE @ IRRATIONAL)),
    "scaled": lambda: NestedCode(get("D4").scaled(0.1), get("Z4").scaled(0.6)),
    "not square": lambda: nested(from_generator(PLANE), 3),
    "both not square": lambda: NestedCode(from_generator(PLANE), from_generator([[2, 1], [-1, 3]] @ PLANE)),
    "not square, shaped": lambda: nested(
        repeated(from_generator(PLANE), 3), 3.5, shaping=from_generator([[1, 1, -2], [2, -1, -1]])
    ),
}


@pytest.fixture(scope="module", params=PAIRS)
def code(request):
    return PAIRS[request.param]()


def test_integer_combinations_of_codewords_decode_to_the_same_combinations_of_digits(code):
    rng = np.random.default_rng(1)
    a, b = rng.integers(0, code.moduli, (2, 40, code.dim))
    j, k = rng.integers(-9, 10, (2, 40, 1))
    dithers = code.dither(rng, 40), code.dither(rng, 40)
    y = j * (code.encode(a, dithers[0]) + dithers[0]) + k * (code.encode(b, dithers[1]) + dithers[1])
    y += 0.01 * backend_of(code.fine).cell_side * rng.normal(size=y.shape)
    np.testing.assert_array_equal(code.decode(y), (j * a + k * b) % code.moduli)


def test_there_is_one_message_for_each_coset(code):
    assert np.log(code.moduli).sum() == pytest.approx(
        backend_of(code.coarse).log_volume - backend_of(code.fine).log_volume
    )
    assert not code.decode(backend_of(code.coarse).short_basis).any()


def test_dithered_power_equals_power(code):
    count = max(200, 20_000 // code.dim)
    x = code.encode(np.tile(code.moduli - 1, (count, 1)), code.dither(np.random.default_rng(2), count))
    powers = np.square(x).mean(axis=1)
    # A measured second moment has an error of its own, well below this one.
    assert powers.mean() == pytest.approx(code.power, abs=4.5 * powers.std() / math.sqrt(count))


def test_codes_survive_pickling(code):
    digits = code.moduli - 1
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(code)).decode(code.encode(digits)), digits)


@pytest.mark.parametrize("seed", range(40))
def test_smith_moduli_are_quotients_of_the_gcds_of_minors(seed):
    rng = np.random.default_rng(seed)
    matrix = (rng.integers(-2, 3, (4, 4)) + 7 * np.eye(4, dtype=int)) * rng.integers(1, 5, 4)
    gcds = [1]
    for size in range(1, 5):
        picks = itertools.product(itertools.combinations(range(4), size), repeat=2)
        gcds.append(math.gcd(*(round(np.linalg.det(matrix[np.ix_(r, c)])) for r, c in picks)))
    moduli, labels, points = smith_form(matrix, gcds[4] // gcds[3])
    assert moduli.tolist() == [b // a for a, b in itertools.pairwise(gcds)]
    assert not (matrix @ labels % moduli).any()
    assert not ((points @ labels - np.eye(4, dtype=int)) % moduli).any()


def test_known_quotients():
    assert nested("E8", ROOT2).moduli.tolist() == [1] * 4 + [2] * 4
    assert NestedCode("Z4", "D4").moduli.tolist() == [1, 1, 1, 2]
    assert NestedCode("E8", get("Z8").scaled(2)).moduli.tolist() == [1] + [2] * 6 + [4]
    assert link_code(nested("E8", 2.83, shaping="Z"), 5).moduli.tolist() == [5] * 8


@pytest.mark.parametrize(
    ("fine", "shaping", "expected"),
    [
        ("Z", None, [2, 3, 4]),
        ("Z2", None, [ROOT2, 2, 2 * ROOT2, 3, 4]),
        ("E8", "Z", [ROOT2, 2, 2 * ROOT2, 4]),
        ("Leech", "Z", [2, 2 * ROOT2, 4]),
        ("Z24", "Leech", [2, 2 * ROOT2, 4]),
        ("Z3", "D3", [2 ** (1 / 3) * m for m in (1, 2, 3)]),
    ],
)
def test_ratios_are_those_that_nested_builds(fine, shaping, expected):
    found = ratios(fine, shaping, up_to=4)
    assert found == pytest.approx(expected)
    for q in found:
        assert nested(fine, q, shaping=shaping).rate == pytest.approx(math.log2(q) / 2)


def test_name_and_rate_tell_which_ratio_was_taken():
    assert [nested("E8", q).name for q in (4, 4.0, 1.41, 4.25)] == ["E8/4E8", "E8/4E8", "E8/RE8", "E8/3RE8"]
    code = nested("E8^2", 3, shaping="Z")
    assert (code.name, code.rate) == ("E8^2/2RZ^16", 0.75)


def test_different_pairs_have_different_identities():
    codes = [nested("E8", 2), nested("E8", 2.83), nested("E8", 2, shaping="Z"), nested("E8^2", 2)]
    assert len({str(code._identity) for code in codes}) == len(codes)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: NestedCode("E8", "Z8"), r"Z8 is not nested in E8: its vector \(1, 0"),
        (lambda: NestedCode("D4", "Z4"), "fine lattice comes first"),
        (lambda: NestedCode("Z2", get("Z2").scaled(2.00001)), "not nested"),
        (lambda: NestedCode("E8", "D4"), "equal dimensions"),
        (lambda: NestedCode("E8", "E8"), "one codeword"),
        (lambda: NestedCode("Z", get("Z").scaled(2**21)), "modulus above"),
        (lambda: NestedCode("Z2", from_generator([[9001, 1], [2, 7919]])), "modulus above"),
        (lambda: NestedCode(from_generator(PLANE), from_generator(np.eye(2, 3))), "different subspaces"),
        (lambda: nested("E8", 2.5), "nearest ratios are 1.41421, 2, 2.82843, 3"),
        (lambda: nested("E8", 4.01), "nearest ratios"),
        (lambda: nested("Z3", 2.83), "nearest ratios are 2, 3"),
        (lambda: nested(from_generator(IRRATIONAL), ROOT2), "nearest ratios are 2"),
        (lambda: nested("Leech", 1.3, shaping="Z"), "nearest ratios are 2, 2.82843"),
        (lambda: nested("Z12", 4, shaping="E8"), r"use Z\^24"),
        (lambda: nested(from_generator(IRRATIONAL), 4, shaping="Z"), "no multiple of"),
        (lambda: nested("LDLC100", 4, shaping="Z"), "own shaping"),
        (lambda: nested("LDLC100^2", 4), "own shaping"),
        (lambda: NestedCode("LDLC100", get("LDLC100").scaled(4)), r"use nested\("),
        (lambda: get("E8").scaled(0), "scale factor"),
    ],
)
def test_impossible_pairs_are_refused_with_the_cause(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()


def test_a_lattice_may_build_its_own_codes():
    class Cubic:
        def ratios(self, up_to):
            return [2.0, 3.0, 5.0]

        def code(self, q):
            return nested("Z8", round(q))

    special = type(get("E8"))()
    backend_of(special).codes = lambda shaping: Cubic()
    backend_of(special).builds_own_codes = True
    assert lattice.nested(special, 3.3).name == "Z8/3Z8"
    assert ratios(special, up_to=4) == [2, 3]
    with pytest.raises(ValueError, match="cannot be paired freely"):
        nested(special.scaled(2), 4)
