"""The reader that bases, gains and parity-check matrices share."""

import io
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import lattice
from channel import load_gains
from lattice._io.files import ArrayFile, Limit, read_bytes

MATRIX = np.eye(5) + np.eye(5, k=1) / 2  # a basis, a table of gains and an H alike
CSV = "".join(",".join(map(str, row)) + "\r\n" for row in MATRIX)
READERS = {
    "basis": lambda path: lattice.load(path).generator,
    "gains": load_gains,
    "H": lambda path: lattice.from_parity_check(path).parity_check.toarray(),
}


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_every_reader_knows_every_encoding(reader, encoding, tmp_path):
    (tmp_path / "a.csv").write_bytes(("# Größe\r\n" + CSV).encode(encoding))
    np.testing.assert_array_equal(READERS[reader](tmp_path / "a.csv"), MATRIX)


class _LeavesAFile:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize(("name", "save"), [("a.npy", np.save), ("a.npz", np.savez)])
def test_no_reader_unpickles(reader, name, save, tmp_path):
    save(tmp_path / name, np.full((5, 5), _LeavesAFile(tmp_path / "unpickled")))
    with pytest.raises(ValueError, match="pickled objects are never loaded"):
        READERS[reader](tmp_path / name)
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.parametrize("file_format", ["npz", "mat"])
def test_the_limit_counts_the_unpacked_size(file_format):
    stream, zeros = io.BytesIO(), np.zeros((400, 400))  # 1.2 MB
    if file_format == "npz":
        np.savez_compressed(stream, H=zeros)
    else:
        savemat(stream, {"H": zeros}, do_compression=True)
    file = ArrayFile(stream.getvalue())
    file.check_size(Limit(2 << 20, "split it"))
    np.testing.assert_array_equal(file.read()["H"], zeros)
    with pytest.raises(ValueError, match="past the limit of 1 MB; split it"):
        file.check_size(Limit(1 << 20, "split it"))


def test_reading_stops_at_the_limit():
    assert read_bytes(io.BytesIO(b"1234"), Limit(4, "split it")) == b"1234"
    stream = io.BytesIO(bytes(100))
    with pytest.raises(ValueError, match="split it"):
        read_bytes(stream, Limit(4, "split it"))
    assert stream.tell() == 5
