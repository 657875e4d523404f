"""``combine`` against sums of codewords, and ``solve`` against a count of all solutions."""

import itertools

import numpy as np
import pytest

import lattice
from lattice._codes.rings import RINGS

OMEGA = np.exp(2j * np.pi / 3)


def plane(generator, *divisors):
    """A ring modulo an element, as a code; with several elements, the product of such codes."""
    blocks = [[np.array([1, generator]) * x for x in factors] for factors in ([1] * len(divisors), divisors)]
    bases = [
        sum(
            np.kron(np.diag(place), block.view(float).reshape(2, 2))
            for place, block in zip(np.eye(len(one)), one, strict=True)
        )
        for one in blocks
    ]
    return lattice.NestedCode(*map(lattice.from_generator, bases))


SMALL = {
    "5": (0, lambda: lattice.nested("Z", 5)),
    "8": (0, lambda: lattice.nested("Z", 8)),
    "12": (0, lambda: lattice.nested("Z", 12)),
    "2 and 6": (0, lambda: lattice.NestedCode("Z2", lattice.from_generator([[2, 0], [0, 6]]))),
    **{
        f"Z[i]/{x}": (1j, lambda x=x: plane(1j, x))
        for x in (3, 4, 5, 6, 1 + 1j, 2 + 1j, 3 + 4j, 3 + 1j, 6 + 3j)
    },
    "2+i and 2-i": (1j, lambda: plane(1j, 2 + 1j, 2 - 1j)),
    "2+i and 2": (1j, lambda: plane(1j, 2 + 1j, 2)),
    **{
        f"Z[w]/{x:.2f}": (OMEGA, lambda x=x: plane(OMEGA, x))
        for x in (2, 3, 7, 1 - OMEGA, 3 + OMEGA, 6 + 2 * OMEGA)
    },
}


def coefficients(rng, shape, generator):
    a, b = rng.integers(-4, 5, (2, *shape))
    return a + b * generator


def decoded_sums(code, equations, messages):
    field = complex if np.iscomplexobj(equations) else float
    return code.decode((equations @ code.encode(messages).view(field)).view(float))


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize(("rows", "users"), [(1, 1), (1, 2), (2, 2), (3, 2)])
def test_solve_succeeds_exactly_where_there_is_one_solution(name, rows, users):
    rng, generator, code = np.random.default_rng(0), SMALL[name][0], SMALL[name][1]()
    words = list(itertools.product(*map(range, code.moduli)))
    everything = np.array(list(itertools.product(words, repeat=users)))
    equations = coefficients(rng, (24, rows, users), generator)
    images = decoded_sums(code, equations[:, None], everything)
    assert np.array_equal(code.combine(equations[:, None], everything), images)
    digits = images[np.arange(24), rng.integers(len(everything), size=24)]
    digits[::3] = rng.integers(code.moduli, size=digits[::3].shape)  # these may contradict each other
    fits = (images == digits[:, None]).all(axis=(2, 3))
    messages, solvable = code.solve(equations, digits)
    assert np.array_equal(solvable, fits.sum(axis=1) == 1)
    assert np.array_equal(messages, everything[fits.argmax(axis=1)] * solvable[:, None, None])


@pytest.mark.parametrize(
    ("fine", "q", "generator"),
    [
        ("E8", 4, 1j),
        ("E8", 2**1.5, 1j),
        ("D4", 6, 1j),
        ("Leech", 3, 1j),
        ("A2", 4, OMEGA),
        ("Z3", 65521, 0),
        ("LDLC100", 4, 0),
        ("LDA240", 4, 0),
    ],
)
def test_named_codes_combine_as_their_codewords_add(fine, q, generator):
    rng, code = np.random.default_rng(1), lattice.nested(fine, q)
    equations = np.concatenate(
        [coefficients(rng, (5, 2, 3), generator), np.tile([[1, 0, 0], [2, 1, 0], [-1, 3, 1]], (5, 1, 1))], 1
    )
    messages = rng.integers(code.moduli, size=(5, 3, code.dim))
    digits = code.combine(equations, messages)
    assert np.array_equal(digits, decoded_sums(code, equations, messages))
    solved, solvable = code.solve(equations, digits)
    assert solvable.all() and np.array_equal(solved, messages)
    assert code.bits_per_dim == pytest.approx(np.log2(code.coarse.volume / code.fine.volume) / code.dim)


def test_huge_coefficients_are_exact():
    code, equations, messages = (
        lattice.nested("Z", 65521),
        [[2**52 - 1, -(3**30)], [7, 2**40]],
        [65520, 12345],
    )
    digits = [[sum(a * w for a, w in zip(row, messages, strict=True)) % 65521] for row in equations]
    assert code.combine(equations, np.array(messages)[:, None]).tolist() == digits
    assert code.solve(equations, digits)[0].ravel().tolist() == messages


@pytest.mark.parametrize("generator", [0, 1j])
@pytest.mark.parametrize(
    ("first", "second"),
    [((), (6,)), ((6,), ()), ((3, 1), (4,)), ((1, 1), (4,)), ((), (0,)), ((0,), ()), ((2, 0), (1,))],
)
def test_batches_broadcast_and_may_be_empty(first, second, generator):
    rng, code, batch = np.random.default_rng(2), lattice.nested("D4", 5), np.broadcast_shapes(first, second)
    equations, messages = coefficients(rng, (*first, 4, 2), generator), rng.integers(5, size=(*second, 2, 4))
    equations[..., 2:, :] = [[2, 1], [1, 1]]  # so that every set is solvable
    digits = code.combine(equations, messages)
    assert np.array_equal(digits, decoded_sums(code, equations, messages))
    solved, solvable = code.solve(equations, digits)
    assert solvable.shape == batch and solvable.all()
    assert np.array_equal(solved, np.broadcast_to(messages, (*batch, 2, 4)))


@pytest.mark.parametrize("method", ["combine", "solve"])
@pytest.mark.parametrize(
    ("equations", "digits", "cause"),
    [
        ([1, 1], [[0, 0]], "shape"),
        ([[]], [[0, 0]], "shape"),
        ([[0.5]], [[0, 0]], "integers"),
        ([[2**60]], [[0, 0]], "at most"),
        ([[np.nan]], [[0, 0]], "finite"),
        ([[OMEGA]], [[0, 0]], "Eisenstein"),
        ([[1]], [0, 0], "shape"),
        ([[1]], [[0, 0], [0, 0]], "shape"),
        ([[1]], [[0, 5]], "from 0 to"),
        ([[1]], [[0, 0.5]], "whole"),
        (np.ones((2, 1, 1)), np.zeros((3, 1, 2)), "broadcast"),
    ],
)
def test_bad_equations_and_digits_are_refused(method, equations, digits, cause):
    with pytest.raises(ValueError, match=cause):
        getattr(lattice.nested("Z2", 5), method)(equations, digits)


@pytest.mark.parametrize("ring", RINGS, ids=lambda ring: ring.name)
def test_a_ring_finds_nearest_elements_and_their_norms(ring):
    line, x = np.arange(-9, 10), np.random.default_rng(3).uniform(-4, 4, (500, 2)).view(complex)
    elements = (line[:, None] + ring.generator * line).ravel()
    np.testing.assert_allclose(
        ring.nearest(x[:, 0]), elements[np.abs(x - elements).argmin(axis=1)], atol=1e-12
    )
    assert [ring.norm(one) for one in elements] == pytest.approx(np.abs(elements) ** (1 + ring.is_complex))
    assert ring.contains(elements) and not ring.contains(elements + 1e-6)
