"""Trellis lattices: against the general search, a shift register, and published tables."""

import heapq
import pickle

import numpy as np
import pytest
from oracles_quantizers import enumerate_shells

import experiments
import lattice
from lattice import NestedCode, from_generator, get, nested
from lattice._families.trellis.convolutional import GENERATORS, ConvolutionalCode

#: Odenwalder (1970) and Larsen (1973).
FREE_DISTANCES = {2: 5, 3: 6, 4: 7, 5: 8, 6: 10, 7: 10, 8: 12, 9: 12, 10: 14, 11: 15, 12: 16}
#: In dB, for n = 1000 and 10000, from an independent Viterbi quantizer; each within 0.005.
SHAPING_GAINS = {
    2: (0.969, 0.977),
    4: (1.115, 1.126),
    6: (1.202, 1.218),
    8: (1.262, 1.274),
    10: (1.285, 1.307),
}


def shift_register_basis(n, memory):
    """The encoder's responses to one input, and 2 in every second place."""
    taps = [[int(bit) for bit in f"{generator:b}"] for generator in GENERATORS[memory]]
    response, basis = np.array(taps).T.ravel(), np.diag([1.0 + place % 2 for place in range(n)])
    for place in range(0, n - 1, 2):
        kept = response[: n // 2 * 2 - place]
        basis[place, place : place + len(kept)] = kept
    return basis


@pytest.mark.parametrize(("n", "memory"), [(2, 2), (3, 8), (16, 2), (21, 3), (24, 6), (26, 8), (28, 12)])
def test_viterbi_finds_the_points_and_the_shells_of_the_general_search(n, memory):
    trellis, searched = get(f"Trellis{n}", memory=memory), from_generator(shift_register_basis(n, memory))
    x = np.random.default_rng(n).normal(0, 30, (203, n))
    np.testing.assert_allclose(trellis.quantize(x), searched.quantize(x), atol=1e-9)
    np.testing.assert_allclose(searched.mod(trellis.generator), 0, atol=1e-9)
    assert trellis.volume == pytest.approx(searched.volume) == pytest.approx(2 ** (n // 2))
    assert (trellis.min_norm, trellis.kissing_number) == (searched.min_norm, searched.kissing_number)
    assert trellis._backend.shells == enumerate_shells(searched.generator, 4)
    single = x.astype(np.float32)
    assert (trellis.quantize(single) == trellis.quantize(single.astype(float))).all()


@pytest.mark.parametrize("memory", GENERATORS)
def test_the_generators_have_their_published_free_distance(memory):
    code, paths, seen = ConvolutionalCode(2, memory), [(2, 1)], set()
    while (path := heapq.heappop(paths))[1]:
        if path[1] not in seen:
            seen.add(path[1])
            for register in (2 * path[1], 2 * path[1] + 1):
                heapq.heappush(paths, (path[0] + code._output(register).bit_count(), register % 2**memory))
    assert path[0] == FREE_DISTANCES[memory]


@pytest.mark.parametrize("memory", SHAPING_GAINS)
def test_shaping_gains_are_those_of_an_independent_quantizer(memory):
    found = [get(f"Trellis{n}", memory=memory).shaping_gain_db for n in (1000, 10000)]
    assert found == pytest.approx(SHAPING_GAINS[memory], abs=0.02)


@pytest.mark.parametrize(
    ("build", "name", "rate"),
    [
        (lambda: nested("Z1000", 2.83, shaping="Trellis"), "Z1000/2Trellis1000", 0.75),
        (lambda: nested("Z1000", 1.41, shaping="Trellis100"), "Z1000/Trellis100^10", 0.25),
        (lambda: nested("Z7", 4, shaping=get("Trellis", memory=2)), "Z7/3Trellis7(memory=2)", 1.00677),
        (lambda: nested("Trellis20000", 4), "Trellis20000/4Trellis20000", 1),
        (lambda: nested("Trellis50^2", 3), "Trellis50^2/3Trellis50^2", 0.79248),
        (lambda: NestedCode("Z600", get("Trellis600").scaled(5)), "Z600/5Trellis600", 1.41096),
        (lambda: nested("Trellis16", 4, shaping="E8"), "Trellis16/4RE8^2", 1),
        (lambda: nested("E8^2", 4, shaping="Trellis"), "E8^2/2RTrellis16", 1),
    ],
)
def test_nested_codes_are_linear_and_have_the_power_that_they_state(build, name, rate):
    code, rng = build(), np.random.default_rng(0)
    assert (code.name, code.rate) == (name, pytest.approx(rate, abs=1e-5))
    frames = max(8, 50_000 // code.dim)
    a, b = rng.integers(0, code.moduli, (2, frames, code.dim))
    u, v = code.dither(rng, frames), code.dither(rng, frames)
    x = code.encode(a, u)
    assert (
        pickle.loads(pickle.dumps(code)).decode(3 * (x + u) - code.encode(b, v) - v)
        == (3 * a - b) % code.moduli
    ).all()
    assert np.mean(x**2) == pytest.approx(code.power, rel=5 * np.sqrt(0.8 / x.size))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: get("Trellis").quantize([1.0]), "needs a dimension"),
        (lambda: get("Trellis").volume, "needs a dimension"),
        (lambda: get("Trellis^4"), "needs a dimension"),
        (lambda: nested("Trellis", 4), "needs a dimension"),
        (lambda: lattice.union_bound("Trellis", 3), "needs a dimension"),
        (lambda: experiments.awgn("Trellis1000", 6, sampling="importance"), "up to dimension 256"),
        (lambda: get("Trellis100*"), r"get\('Trellis100'\).dual\(\)"),
        (lambda: get("Trellis1"), "takes n from 2 to 200000"),
        (lambda: get("Trellis100", memory=13), "memory must be from 2 to 12"),
        (lambda: get("Trellis100").quantize(np.full(100, np.nan)), "NaN"),
        (lambda: get("Trellis10000").generator, "too large to write out"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
