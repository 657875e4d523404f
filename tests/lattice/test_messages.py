import math

import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import assert_rate

from lattice._codes.messages import Messages, differ, wrong_bits
from lattice._codes.rings import INTEGERS
from lattice._codes.signals import apart, weighted_sum

COEFFICIENTS = st.lists(st.integers(-9, 9) | st.integers(-(10**6), 10**6), min_size=4, max_size=4)
MODULI = st.lists(
    st.sampled_from([1, 2, 3, 4, 5, 12, 49, 65536, 2**24 - 3]), min_size=1, max_size=9
) | st.lists(st.sampled_from([1, 2, 4, 2**20]), min_size=1, max_size=9)


def group(moduli):
    return Messages(moduli, INTEGERS, None)


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(MODULI, st.lists(COEFFICIENTS, min_size=1, max_size=6), st.booleans())
def test_solving_two_equations_returns_the_messages(moduli, rows, shared):
    rows = [r for r in rows if (d := r[0] * r[3] - r[1] * r[2]) and math.gcd(d, math.prod(moduli)) == 1]
    assume(rows)
    k, t = np.array(rows[:1] if shared else rows).reshape(-1, 2, 2).transpose(1, 0, 2).copy()
    messages = group(np.array(moduli))
    a, b = np.random.default_rng(0).integers(0, moduli, (2, 12 if shared else len(rows), len(moduli)))
    with_k, with_t = messages.combine(k, [a, b]), messages.combine(t, [a, b])
    np.testing.assert_array_equal(with_k, (k[:, :1] * a + k[:, 1:] * b) % moduli)
    np.testing.assert_array_equal(messages.solve(np.stack([k, t], 1), [with_k, with_t])[0], (a, b))


def test_bit_errors_are_counted_on_gray_labels():
    sent, decoded = np.random.default_rng(1).integers(0, [2, 5, 2**24], (2, 200, 3))
    decoded[::3] = sent[::3]
    expected = np.bitwise_count((sent ^ sent >> 1) ^ (decoded ^ decoded >> 1)).sum(axis=1)
    np.testing.assert_array_equal(wrong_bits(sent, decoded), expected)
    np.testing.assert_array_equal(differ(sent, decoded), expected > 0)
    np.testing.assert_array_equal(apart(sent * 1.0, decoded + 0.1, 0.5), expected > 0)
    assert group(np.array([1, 2, 3, 4, 5])).bits == 0 + 1 + 2 + 2 + 3


def test_a_difference_in_any_one_digit_is_seen():
    for dim in (1, 7, 8, 19):
        changes = np.vstack([np.eye(dim, dtype=np.int64), np.zeros((1, dim), np.int64)])
        assert differ(changes + 5, np.full_like(changes, 5)).tolist() == [True] * dim + [False]


def test_messages_are_uniform():
    moduli = [1, 3, 4]
    digits = group(np.array(moduli)).from_uniform(np.random.default_rng(2).random((30000, 3)))
    for column, modulus in zip(digits.T, moduli, strict=True):
        assert column.max() == modulus - 1
        for count in np.bincount(column):
            assert_rate(count, len(column), 1 / modulus)


def test_weighted_sums_take_shared_or_own_weights():
    rng = np.random.default_rng(3)
    for terms in range(1, 10):
        signals = rng.normal(size=(terms, 5, 7))
        for weights in (rng.normal(size=(1, terms)), rng.normal(size=(5, terms))):
            np.testing.assert_allclose(
                weighted_sum(weights, *signals), (weights.T[..., None] * signals).sum(axis=0)
            )
