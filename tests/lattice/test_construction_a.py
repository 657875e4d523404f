"""Construction A: short codes against brute force, and sparse ones against a plain decoder."""

import itertools
import math
import pickle

import numpy as np
import pytest
from oracles_codes import plain_decoder, regular_checks
from scipy import io, sparse
from support import QUIET

import experiments
from lattice import construction_a, get
from lattice._algebra.prime_field import null_space
from lattice._algebra.sparse_code import SparseCode
from lattice._core.base import backend_of


def noise_variance(fine, vnr_db):
    return backend_of(fine).cell_side ** 2 / (2 * np.pi * np.e * 10 ** (vnr_db / 10))


def noisy_points(fine, frames, vnr_db):
    rng, variance = np.random.default_rng(1), noise_variance(fine, vnr_db)
    points = backend_of(fine).synthesize(rng.integers(-50, 50, (frames, fine.dim)))
    return points, points + rng.normal(0, np.sqrt(variance), points.shape), variance


@pytest.mark.parametrize(("p", "k", "n"), [(2, 3, 7), (3, 2, 5), (7, 3, 6), (101, 1, 4)])
def test_a_short_code_gives_the_nearest_of_all_its_cosets(p, k, n):
    rng = np.random.default_rng(p)
    generator = np.hstack([np.eye(k, dtype=int), rng.integers(0, p, (k, n - k))])
    h = np.hstack([-generator[:, k:].T, np.eye(n - k, dtype=int)])
    order = rng.permutation(n)
    generator, h, x = generator[:, order], h[:, order], rng.normal(0, 3 * p, (100, 1, n))
    words = np.array(list(itertools.product(range(p), repeat=k))) @ generator % p
    cosets = words + p * np.rint((x - words) / p)
    nearest = cosets[np.arange(100), np.square(cosets - x).sum(axis=2).argmin(axis=1)]
    for code in (
        {"generator": np.vstack([generator - p, generator.sum(axis=0)])},
        {"generator": (generator.astype(object) + p * 10**30).tolist()},
        {"parity_check": sparse.csr_array(np.vstack([h, 2 * h[0], 0 * h[0]]).astype(float))},
    ):
        found = construction_a(p, **code)
        assert (found.exact, found.volume) == (True, pytest.approx(p ** (n - k)))
        np.testing.assert_allclose(found.quantize(x[:, 0]), nearest, atol=1e-9)


@pytest.mark.parametrize(("p", "weight"), [(2, 2), (2, 3), (5, 1), (5, 4), (11, 2), (127, 3)])
def test_the_encoder_spans_the_code_even_with_dependent_and_empty_checks(p, weight):
    h = regular_checks(150, weight, 70, p)
    h = np.vstack([h, (h[0] + h[1]) % p, h[5], 0 * h[0]])
    h[:, 7] = 0
    code = SparseCode(sparse.csr_array(h), p)
    words = code.encode(np.eye(len(code.information), dtype=np.int64))
    assert not (h @ words.T % p).any()
    assert (words[:, code.information] == np.eye(len(words))).all()
    assert len(words) == len(null_space(h, p)) >= 80
    assert not (h @ null_space(h, p).T % p).any()


def irregular():
    h = regular_checks(70, 2, 36, 5)
    h[:, :3], h[:2, 60] = 0, 1
    h[0, 0] = h[1, 1] = 2
    empty, single = 5 * h[0], np.eye(70, dtype=int)[9]
    rows = [empty, h[:20], empty, h[20:], single, h[3], empty]
    return construction_a(5, parity_check=np.vstack(rows), iterations=6)


@pytest.mark.parametrize(
    ("build", "vnr_db"),
    [
        (lambda: get("LDA100", iterations=6), 1),
        (lambda: construction_a(2, parity_check=regular_checks(72, 3, 36, 2), iterations=6), 1.5),
        (irregular, 1),
    ],
)
def test_the_decoder_makes_the_decisions_of_a_plain_one(build, vnr_db):
    fine = build()
    _, y, variance = noisy_points(fine, 21, vnr_db)
    variances = variance * np.linspace(0.9, 1.2, len(y))
    points, iterations, stalled = backend_of(fine).propagate(y, variances)
    assert 0 < stalled.sum() < len(y)
    for frame, row in enumerate(y):
        expected = plain_decoder(fine.parity_check.toarray(), fine.p, row, variances[frame], 6)
        assert (points[frame] == expected[0]).all()
        assert (iterations[frame], not stalled[frame]) == expected[1:]


def test_lda_is_seeded_with_two_entries_a_column_that_differ_in_a_check_up_to_sign():
    fine = get("LDA1000")
    h = fine.parity_check.toarray()
    assert h.shape == (566, 1000) and set(np.count_nonzero(h, axis=0)) == {2}
    assert all(len(set(np.minimum(row, 11 - row)) - {0}) == np.count_nonzero(row) for row in h)
    assert (np.triu((h > 0).astype(int) @ (h > 0).T, 1) <= 1).all()
    assert np.linalg.slogdet(fine.generator)[1] == pytest.approx(566 * np.log(11))
    assert not (h @ fine.generator.T % 11).any()
    assert (get("LDA1000", seed=1).parity_check.toarray() != h).any()
    assert pickle.loads(pickle.dumps(fine)) is fine is get("LDA1000", rate=0.434)


@pytest.mark.parametrize(("n", "p", "rate"), [(100, 3, 0.8), (101, 127, 0.1), (100, 5, 0.8), (333, 17, 0.5)])
def test_lda_takes_any_prime_and_rate(n, p, rate):
    fine = get(f"LDA{n}", p=p, rate=rate)
    points, y, variance = noisy_points(fine, 9, 14)
    assert fine.parity_check.shape == (n - round(rate * n), n)
    assert (fine.decode(y, variance)[0] == points).all()


@pytest.mark.parametrize(("name", "vnr_db", "frames"), [("LDA1000", 1.0, 4000), ("LDA10000", 0.62, 400)])
@pytest.mark.slow
def test_lda_is_below_a_frame_error_rate_of_a_hundredth_near_the_limit(name, vnr_db, frames):
    (row,) = experiments.awgn(name, vnr_db, max_frames=frames, **QUIET)
    assert row["fer"] < 1e-2 and row["fer_high"] < 2e-2


def test_symbol_errors_are_wrong_entries_and_failures_are_counted():
    (row,) = experiments.awgn(get("LDA200", iterations=3), -10, max_frames=100, **QUIET)
    # So much noise leaves the checks without a say, and the decoder rounds.
    expected = math.erfc(0.5 / np.sqrt(2 * noise_variance(get("LDA200"), -10)))
    assert row["ser"] == pytest.approx(expected, abs=5 * np.sqrt(0.25 / row["symbols"]))
    assert row["unconverged"] == row["frame_errors"] == 100


@pytest.mark.parametrize("variance", [0, 1e-300, 1e-3, 1e6, 1e300])
def test_extreme_noise_gives_whole_numbers(variance):
    fine = get("LDA100", iterations=5)
    points, y, _ = noisy_points(fine, 5, -20)
    for heard in (y, points + 0.5, 1e6 * y):
        decoded = fine.decode(heard, variance)[0]
        assert (decoded == np.rint(decoded)).all() and np.abs(decoded - heard).max() <= 5.5
    if variance < 1:
        assert (fine.decode(points, variance)[0] == points).all()


def test_quantize_gives_a_lattice_point_anywhere_and_the_sent_one_in_mild_noise():
    fine = get("LDA200")
    assert not (fine.parity_check @ fine.quantize(noisy_points(fine, 5, -10)[1]).T % 11).any()
    points, y, _ = noisy_points(fine, 5, 4)
    assert (fine.quantize(y) == points).all() and (fine.quantize(y.astype(np.float32)) == points).all()


def test_a_long_sparse_generator_gives_the_lattice_of_its_checks():
    parities = regular_checks(60, 3, 40, 7).T
    generator = np.hstack([np.eye(60, dtype=int), parities])
    fine = construction_a(7, generator=generator)
    assert (fine.exact, fine.volume) == (False, pytest.approx(7.0**40))
    assert (fine.quantize(generator + 0.1) == generator).all()


def as_alist(h, q, padded):
    def lists(matrix):
        most = np.count_nonzero(matrix, axis=1).max()
        for row in matrix:
            entries = [f"{i + 1} {row[i]}" if q else f"{i + 1}" for i in np.flatnonzero(row)]
            yield " ".join(entries + ["0 0" if q else "0"] * (most - len(entries)) * padded)

    weights = [np.count_nonzero(h, axis=axis) for axis in (0, 1)]
    head = [f"{h.shape[1]} {len(h)} {q or ''}", " ".join(str(w.max()) for w in weights)]
    return "\n".join([*head, *(" ".join(map(str, w)) for w in weights), *lists(h.T), *lists(h), ""])


@pytest.mark.parametrize("padded", [False, True])
@pytest.mark.parametrize("q", [None, 5])
def test_an_alist_states_its_field(tmp_path, q, padded):
    h = regular_checks(80, 3, 37, q or 2)
    (tmp_path / "mine.alist").write_text(as_alist(h, q, padded))
    fine = construction_a(parity_check=tmp_path / "mine.alist")
    assert (fine.name, fine.p) == ("mine", q or 2) and (fine.parity_check.toarray() == h).all()


@pytest.mark.parametrize("suffix", ["txt", "csv", "npy", "npz", "mat", "mtx"])
def test_every_kind_of_file_gives_the_same_code(tmp_path, suffix):
    h, path = regular_checks(80, 2, 37, 5), tmp_path / f"h.{suffix}"
    {
        "txt": lambda: np.savetxt(path, h),
        "csv": lambda: np.savetxt(path, h, "%d", ","),
        "npy": lambda: np.save(path, h),
        "npz": lambda: sparse.save_npz(path, sparse.csr_array(h)),
        "mat": lambda: io.savemat(path, {"H": sparse.csc_array(h * 1.0), "G": null_space(h, 5)}),
        "mtx": lambda: io.mmwrite(path, sparse.coo_array(h)),
    }[suffix]()
    assert (construction_a(5, parity_check=path).parity_check.toarray() == h).all()


SMALL = "3 2\n2 2\n1 2 1\n2 2\n1 0\n1 2\n2 0\n1 2\n2 3\n"


@pytest.mark.parametrize(
    ("text", "p", "cause"),
    [
        ("3 2", None, "ends before the weights"),
        ("", None, "empty|starts with"),
        (SMALL[:-4], None, "cut short"),
        (SMALL.replace("2 3\n", "1 3\n"), None, "different matrices"),
        (SMALL.replace("2 3\n", "2 9\n"), None, "only 3"),
        (SMALL.replace("2 3\n", "3 3\n"), None, "twice"),
        (SMALL.replace("2 3\n", "2 3.0\n"), None, "line 9"),
        ("999999999 999999999\n1 1\n", None, "ends before"),
        (as_alist(np.array([[1, 3, 2]]), 4, False), None, r"GF\(4\), which is not a prime field"),
        (as_alist(np.array([[1, 3, 2]]), 5, False), 7, r"over GF\(5\), not modulo 7"),
        (as_alist(np.array([[1, 5, 2]]), 5, False), None, "from 1 to 4"),
    ],
)
def test_a_bad_alist_is_refused_with_its_name_and_the_cause(tmp_path, text, p, cause):
    (tmp_path / "bad.alist").write_text(text)
    with pytest.raises(ValueError, match=f"bad.alist.*({cause})"):
        construction_a(p, parity_check=tmp_path / "bad.alist")


DENSE = np.random.default_rng(0).integers(0, 5, (40, 80))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: construction_a(9, generator=[[1, 2]]), "nearest primes are 7 and 11"),
        (lambda: construction_a(1, generator=[[1, 2]]), "from 2 to 65521"),
        (lambda: construction_a(5.5, generator=[[1, 2]]), "must be an integer"),
        (lambda: construction_a([[1, 2]]), "the prime comes first"),
        (lambda: construction_a(generator=[[1, 2]]), "give the prime"),
        (lambda: construction_a(5), "one of generator= and parity_check="),
        (lambda: construction_a(5, generator=[[1, 2.5]]), "row 1, column 2 is 2.5"),
        (lambda: construction_a(5, generator=[[1, np.nan]]), "whole numbers"),
        (lambda: construction_a(5, generator=[[1, 2j]]), "whole numbers"),
        (lambda: construction_a(5, generator=[[1, 2], [1]]), "differ in length"),
        (lambda: construction_a(5, generator=[1, 2]), "shape"),
        (lambda: construction_a(2, generator=[[1100], [1010]]), "needs blanks"),
        (lambda: construction_a(5, generator=[[5, 10]]), "no word but 0"),
        (lambda: construction_a(5, parity_check=regular_checks(140, 2, 70, 5).T), "transposed"),
        (lambda: construction_a(5, parity_check=np.zeros((3, 70))), "Z70"),
        (lambda: construction_a(5, parity_check=DENSE), "too dense.*up to length 64"),
        (lambda: construction_a(5, generator=DENSE), "systematic H is too dense"),
        (lambda: construction_a(131, parity_check=regular_checks(80, 2, 40, 131)), "up to 127"),
        (lambda: get("LDA1000", p=15), "13 and 17"),
        (lambda: get("LDA1000", p=2), "odd prime"),
        (lambda: get("LDA1000", rate=1.5), "k/n must be a number from 0.1 to 0.8"),
        (lambda: get("LDA99"), "from 100 to 100000"),
        (lambda: get("LDA100").decode(np.full(100, np.inf), 1), "infinity"),
        (lambda: get("LDA100").second_moment, "not known"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()


def test_a_code_of_short_checks_does_not_fall_into_a_subgroup():
    (row,) = experiments.awgn(get("LDA1000", p=17, rate=0.245), 1.1, max_frames=200, **QUIET)
    assert row["fer"] < 0.1  # with the very best rows alone it is 0.23
