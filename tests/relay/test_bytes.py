"""Bytes through a code and through a scheme."""

import math

import numpy as np
import pytest
from support import GAINS, SIMULATED_SCHEMES

import lattice
import relay

CODES = [
    ("Z", 2),
    ("Z", 3),
    ("D4", 5),
    ("E8", 2**0.5),
    ("E8", 4),
    ("E8^9", 65535),
    ("Leech", 6),
    ("LDLC100", 2.83),
]


@pytest.mark.parametrize(("name", "q"), CODES)
def test_bytes_of_every_length_come_back_from_their_digits(name, q):
    code, rng = lattice.nested(name, q), np.random.default_rng(0)
    for length in (*range(20), 1000):
        for data in (rng.bytes(length), bytes(length), b"\xff" * length, b"\x80" * length):
            digits = code.to_digits(data)
            assert code.to_bytes(code.decode(code.encode(digits), 1e-6)) == data
            assert code.to_bytes(digits, length) == data


@pytest.mark.parametrize(("name", "q"), CODES)
def test_a_frame_holds_nearly_all_of_its_bits_and_a_wrong_digit_spoils_few(name, q):
    code, data = lattice.nested(name, q), np.random.default_rng(1).bytes(3000)
    digits, bits = code.to_digits(data), code.dim * code.bits_per_dim
    assert 24000 / bits <= len(digits) <= math.ceil(24001 / max(1, bits * (1 - 1 / 42) - 1))
    place = int(code.moduli.argmax())
    digits[3, place] = (digits[3, place] + 1) % code.moduli[place]
    assert sum(x != y for x, y in zip(code.to_bytes(digits, 3000), data, strict=True)) <= 9


@pytest.mark.parametrize("scheme", SIMULATED_SCHEMES)
@pytest.mark.parametrize("gains", [[1.3, -0.9, 0.7, 1.6, 2], [1.3j, -0.9, 0.7 + 0.4j, 1.6, 2j]])
def test_send_returns_the_bytes_that_arrived(scheme, gains):
    a, b = np.random.default_rng(2).bytes(333), bytearray(b"short\0\0")
    sent = relay.send(scheme, lattice.nested("A2", 3), gains, 50, a, b, design="rate")
    assert (sent.a, sent.b, bool(sent.correct)) == (a, b, True)


def test_in_noise_as_many_bytes_arrive_and_some_are_wrong():
    data = np.random.default_rng(3).bytes(2000)
    sent = relay.send("cof", lattice.nested("E8", 4), GAINS, 13, data, b"")
    assert (len(sent.a), sent.b, bool(sent.correct)) == (2000, b"", False)
    assert 0 < sum(x != y for x, y in zip(sent.a, data, strict=True)) < 1000


def test_bad_data_is_refused_with_its_cause():
    code = lattice.nested("E8", 4)
    for a, b in (("text", "text"), (b"x", [0] * 8)):
        with pytest.raises(TypeError, match="both bytes or both digits"):
            relay.send("cof", code, GAINS, 20, a, b)
    with pytest.raises(ValueError, match="8388608 bytes at once"):
        relay.send("cof", code, GAINS, 20, bytes(2**23 + 1), b"")
    with pytest.raises(ValueError, match="give the length"):
        code.to_bytes([0] * 8)
    with pytest.raises(ValueError, match="hold 2 bytes, not 3"):
        code.to_bytes([0] * 8, 3)
