"""A user's own parity-check matrix, in memory and in files."""

import gzip

import numpy as np
import pytest
from scipy import io, sparse

import lattice
from lattice._core.base import backend_of

SMALL = np.array([[2, 0.5, 0], [0, -2, 0.25], [1, 0, 2]])
MARKET = "%%MatrixMarket matrix coordinate real general\n% a comment\n3 3 6\n"
MARKET += "1 1 2\n1 2 0.5\n2 2 -2\n2 3 2.5e-1\n3 1 1\n3 3 2\n"


def irregular(n=300):
    """Shuffled and scaled rows, with entries missing."""
    h, rng = lattice.get(f"LDLC{n}").parity_check.toarray(), np.random.default_rng(0)
    h[(np.abs(h) < 0.5) & (rng.random(h.shape) < 0.1)] = 0
    return 2.5 * (h * rng.uniform(0.9, 1.1, (n, 1)))[rng.permutation(n)]


@pytest.mark.parametrize("h", [irregular(), SMALL, np.eye(4), np.eye(5) + np.eye(5, k=1) / 2])
def test_lattice_keeps_the_scale_and_the_rows_of_h(h):
    space, rng = lattice.from_parity_check(h), np.random.default_rng(1)
    assert np.array_equal(space.parity_check.toarray(), h)
    assert backend_of(space).log_volume == pytest.approx(-np.linalg.slogdet(h)[1], abs=1e-9)
    assert np.allclose(space.generator, np.linalg.inv(h).T)
    sent, deviation = rng.integers(-9, 9, (20, len(h))), 0.1 * backend_of(space).cell_side
    points, stalled = backend_of(space).decode(
        sent @ space.generator + rng.normal(0, deviation, sent.shape), deviation**2
    )
    assert np.allclose(points @ h.T, sent) and not stalled.any()
    code = lattice.nested(space, 4)
    assert np.array_equal(code.decode(code.encode(sent % code.moduli)), sent % code.moduli)


def test_scaling_and_shuffling_h_changes_no_decision():
    space, rng = lattice.get("LDLC200"), np.random.default_rng(2)
    other = lattice.from_parity_check(space.parity_check[rng.permutation(200)] / 1024)
    y = rng.normal(0, 0.21, (60, 200))
    (ours, stalled), theirs = (
        backend_of(space).decode(y, 0.21**2),
        backend_of(other).decode(1024 * y, (1024 * 0.21) ** 2)[0],
    )
    assert np.allclose(1024 * ours[~stalled], theirs[~stalled]) and stalled.sum() < 20


WRITERS = {
    "sparse.npz": lambda path: sparse.save_npz(path, sparse.coo_array(SMALL)),
    "dense.npz": lambda path: np.savez(path, G=np.linalg.inv(SMALL), H=SMALL),
    "dense.npy": lambda path: np.save(path, SMALL),
    "sparse.mat": lambda path: io.savemat(path, {"n": 3, "checks": sparse.csc_array(SMALL)}),
    "dense.MAT": lambda path: io.savemat(path, {"G": np.eye(3), "H": SMALL}, do_compression=True),
    "array.mtx": lambda path: io.mmwrite(path, SMALL),
    "plain.mtx": lambda path: path.write_text(MARKET),
    "windows.txt": lambda path: path.write_bytes(MARKET.replace("\n", " \r\n\r\n").encode("utf-16")),
    "fortran.mtx": lambda path: path.write_text(MARKET.replace(" 2.5e", "\t+2.5D")),
    "packed.mtx.gz": lambda path: path.write_bytes(gzip.compress(MARKET.encode())),
    "ascii.mat": lambda path: np.savetxt(path, SMALL),
    "table.csv": lambda path: np.savetxt(path, SMALL, delimiter=","),
}


@pytest.mark.parametrize("name", WRITERS)
def test_files_give_the_same_lattice(name, tmp_path):
    WRITERS[name](tmp_path / name)
    space = lattice.from_parity_check(tmp_path / name)
    assert space._identity == lattice.from_parity_check(SMALL)._identity
    assert name.startswith(space.name)


@pytest.mark.parametrize("name", ["sparse.npz", "dense.npy", "sparse.mat", "plain.mtx", "packed.mtx.gz"])
def test_a_file_cut_short_is_refused_in_one_line(name, tmp_path):
    WRITERS[name](path := tmp_path / name)
    path.write_bytes(path.read_bytes()[:-12])
    with pytest.raises(ValueError, match=rf"\A[^\n]*{name}[^\n]*\Z"):
        lattice.from_parity_check(path)


def test_variable_chooses_among_matrices(tmp_path):
    io.savemat(tmp_path / "two.mat", {"H": SMALL, "other": 2 * SMALL})
    space = lattice.from_parity_check(tmp_path / "two.mat", variable="other")
    assert np.array_equal(space.parity_check.toarray(), 2 * SMALL)


def _wild_index(path):
    np.savez(path, format="csr", shape=(2, 2), data=[1.0, 1.0], indices=[0, 10**6], indptr=[0, 1, 2])


@pytest.mark.parametrize(
    ("name", "write", "cause"),
    [
        ("none.mtx", lambda path: None, "no file"),
        ("comma.mtx", lambda path: path.write_text(MARKET.replace("0.5", "0,5")), "line 5 is '1 2 0,5'"),
        ("whole.mtx", lambda path: path.write_text(MARKET.replace("real", "integer")), "line 5"),
        ("bits.mtx", lambda path: path.write_text(MARKET.replace("real", "pattern")), "line 4"),
        ("bare.mtx", lambda path: path.write_text(MARKET.partition("\n")[2]), "does not start with"),
        ("many.mtx", lambda path: path.write_text(MARKET.replace("3 3 6", "3 3 9999999999")), "announces"),
        ("huge.mtx", lambda path: path.write_text(MARKET.replace("3 3 6", f"{10**11} {10**11} 6")), "20000"),
        ("two.npz", lambda path: np.savez(path, A=SMALL, B=SMALL), "no matrix named H; choose one of A, B"),
        ("objects.npz", lambda path: np.savez(path, H=SMALL.astype(object)), "not a plain array"),
        ("index.npz", _wild_index, "damaged"),
        ("new.mat", lambda path: path.write_bytes(b"MATLAB 7.3".ljust(124) + b"\0\2IM"), "'-v7'"),
    ],
)
def test_bad_files_are_refused_with_the_cause(name, write, cause, tmp_path):
    write(tmp_path / name)
    with pytest.raises(ValueError, match=cause):
        lattice.from_parity_check(tmp_path / name)


def _dependent():
    h = irregular()
    h[7] = h[8] - 0.3 * h[9]
    return h


@pytest.mark.parametrize(
    ("h", "cause"),
    [
        (np.ones((3, 4)), "square"),
        (np.ones(3), "square"),
        ([[1, 0], [1]], "square"),
        (np.zeros((3, 3)), "singular"),
        ([[1, 1], [0, 0]], "singular"),
        ([[1, 2], [2, 4]], "singular"),
        (_dependent(), "singular"),
        (np.eye(40) + 2 * np.eye(40, k=1), "singular"),
        ([[1, 1], [1, -1]], "cannot converge.*alpha is 1 "),
        (sum(v * np.roll(np.eye(9), k, 0) for k, v in ((0, 1), (1, 0.8), (3, -0.7))), "alpha is 1.13"),
        ([[1, np.nan], [0, 1]], "NaN"),
        (1j * np.eye(2), "complex"),
        ([["a", "b"], ["c", "d"]], "real numbers"),
        (1e200 * np.eye(2), "scale H"),
        (np.diag([1e4, 1e-4]), "differ too much"),
        (np.ones((70, 70)), "not its inverse"),
        (sparse.eye_array(20001), "20000"),
    ],
)
def test_bad_matrices_are_refused_with_the_cause(h, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        lattice.from_parity_check(h)
