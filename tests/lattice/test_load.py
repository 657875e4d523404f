"""Matrix files as people save them read as the clean one does, or the message names line and cause."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import io, sparse

import lattice
from lattice._io.matrix_files import read_matrix
from lattice._io.text.labels import Reading

MATRIX = [[2, 0, 0], [-1, 1.5, 0], [0.5, 0.25, 12]]
CSV = "2,0,0\n-1,1.5,0\n0.5,0.25,12\n"
BLANKS = CSV.replace(",", " ")
GERMAN = CSV.replace(",", ";").replace(".", ",")


@pytest.fixture
def saved(tmp_path):
    def save(content, name="basis.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.mark.parametrize(
    "content",
    [
        CSV,
        CSV.rstrip(),
        CSV.replace(",", ", "),
        CSV.replace(",", "\t"),
        CSV.replace("\n", ",,\n,,,\n"),
        CSV.replace("\n", "\r"),
        "\ufeff" + CSV.replace("\n", "\r\n"),
        *(CSV.encode(encoding) for encoding in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("Gitter für Übung 3\n" + GERMAN).encode("cp1252"),
        BLANKS.replace("-", "\u2212").replace(" ", "\xa0"),
        BLANKS.replace("\n", "\n\n  "),
        GERMAN,
        GERMAN.replace(";", "\t"),
        GERMAN.replace(";", " "),
        "sep=;\n" + GERMAN,
        '"2","0","0"\n"-1","1,5","0"\n"0,5","0,25","12"\n',
        "My lattice, dimension 3,,\n\nx,y,z\n" + CSV,
        "# 1 2 3\n% note\n2 0 0 # first\n-1 1.5 0 // second\n.5 +.25 12. % third\n",
        "```csv\n" + CSV + "```\n",
        "3 3\n" + BLANKS,
        "3\n" + BLANKS,
        "2 0 0\n-1 3/2 0\n1/2 1/4 24/2\n",
        "2.000000000000000000e+00 0 0\n-1 1.5D0 0\n5E-1 2.5e-01 1.2e1\n",
        ",0,1,2\n0,2,0,0\n1,-1,1.5,0\n2,0.5,0.25,12\n",
        '"","V1","V2","V3"\n"1",2,0,0\n"2",-1,1.5,0\n"3",0.5,0.25,12\n',
        "vector,x,y,z\nb1,2,0,0\nb2,-1,1.5,0\nb3,0.5,0.25,12\n",
        ",,,\n,2,0,0\n,-1,1.5,0\n,0.5,0.25,12\n",
        "[[2 0 0 ]\n[-1 3/2 0 ]\n[1/2 1/4 12 ]\n]\n",
        "Basis [rows]\n[ 2 0 0]\n[-1 3/2 0]\n[1/2 1/4 12]\n",
        "[\n [2,\n  0, 0],\n [-1,1.5,0],[0.5,0.25,12]]",
        "{{2, 0, 0}, {-1, 3/2, 0}, {1/2, 1/4, 12}}",
        "G = [2 0 0; -1 1.5 0\n 0.5, 0.25, 12];",
        repr(np.array(MATRIX, np.float32)),
    ],
)
def test_every_form_reads_as_the_clean_file(saved, content):
    assert lattice.load(saved(content)).generator.tolist() == MATRIX


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        ("just words\n", "no rows"),
        ("1 0 0\n0 1\n0 0 1\n", "line 2 has 2 entries, but line 1 has 3"),
        ("1,0,0\n\n0,,0\n0,0,1\n", "line 3, column 2: the cell is empty"),
        ("1\t\t0\n0\t\t1\n", "line 1, column 2: the cell is empty"),
        ("1 O 0\n0 1 0\n0 0 1\n", "line 1, column 2: 'O' is not a number"),
        ("about 2,0,0\n0,1,0\n0,0,1\n", "line 1 mixes words and numbers"),
        ("about 2 or so 0 0\n0 1 0\n0 0 1\n", "line 1 mixes words and numbers"),
        ("sqrt(x) sqrt(y)\n0 1\n", "line 1, column 1: 'sqrt"),
        ("#REF!,0\n0,1\n", "line 1, column 1: '#REF!'"),
        ("1 0\n0 nan\n", "line 2, column 2: 'nan'"),
        ("1 0\n0 1+2i\n", "line 2, column 2"),
        ("1 0\n0 1/0\n", "line 2, column 2"),
        ("1 0\n0 50%\n", "line 2, column 2"),
        ("1 0\n0 1e99999\n", "line 2, column 2"),
        ("1 0\nthe end\n0 1\n", "line 2, column 1"),
        ("1,234\t0\n0\t1\n", "line 1: '1,234' may be a decimal or a whole number"),
        ("1;0\n0;1.234\n", "line 2: '1.234' may be"),
        ("1,5;0\n0;1.5\n", "line 1: '1,5' has a comma"),
        ("1 000\t0\n0\t1 000\n", "line 1, column 1: '1 000'"),
        ("id,x,y\n1,1,0\n2,0,1\n", "row numbers or coordinates"),
        ("[[1 0]\n[0 1]\n", "still open"),
        ("[[1 0]\n[0 1]]\n[3 4]\n", "line 3: this bracket lies outside"),
        ("[[1 0]\n0 1\n]", "line 2: '0' lies outside"),
        ("1 2\n2 4\n", "basis.txt: the generator is singular"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        (b"\x93NUMPY\x01\x00", "damaged"),
        (b"PK\3\4 cut short", "damaged"),
        (b"MATLAB 7.3 MAT-file\0", "-v7"),
        pytest.param(b"1 " * (5 << 20), "limited to 8 MB", id="large"),
    ],
)
def test_a_bad_file_gets_one_line_with_the_place_and_the_cause(saved, content, message):
    with pytest.raises(ValueError, match=message) as refusal:
        lattice.load(saved(content))
    assert "\n" not in str(refusal.value)


def test_options_settle_what_the_file_cannot(saved):
    path = saved("1,234\t0\n1\t2\n")
    assert lattice.load(path, decimal=",").generator.tolist() == [[1.234, 0], [1, 2]]
    assert lattice.load(path, decimal=".", transpose=True).generator.tolist() == [[1234, 1], [0, 2]]
    assert (lattice.load(path, decimal=",").name, lattice.load(path, decimal=",", name="x").name) == (
        "basis",
        "x",
    )


@pytest.mark.parametrize("content", ["2 1\n1 2\n", "2\n1 2\n", "2\n2\n1 2\n"])
def test_a_gram_matrix_may_be_whole_or_its_lower_triangle(saved, content):
    assert lattice.load(saved(content), gram=True).kissing_number == 6


def test_a_title_may_stand_above_a_non_square_matrix(saved):
    assert lattice.load(saved("A2 in 3 coordinates, by rows\n1 -1 0\n0 1 -1\n")).kissing_number == 6


def test_text_loses_no_digits(saved):
    big = 10**40
    assert read_matrix(saved(f"{big + 1} 1/3 0.1"), Reading()).values.tolist() == [
        [big + 1, Fraction(1, 3), Fraction(1, 10)]
    ]
    assert lattice.load(saved(f"[[{big + 1} {big}]\n[{big} {big - 1}]]")).volume == 1


def test_array_files(tmp_path):
    matrix = np.array(MATRIX)
    np.save(tmp_path / "a.npy", np.asfortranarray(matrix))
    np.savez_compressed(tmp_path / "b.npz", basis=matrix, n=3, note="text")
    io.savemat(tmp_path / "c.mat", {"G": matrix, "n": 3, "note": "text"}, do_compression=True)
    io.savemat(tmp_path / "d.mat", {"G": sparse.csc_matrix(matrix)})
    io.savemat(tmp_path / "e.mat", {"G": matrix}, format="4")
    np.savetxt(tmp_path / "f.mat", matrix, header="Created by Octave\nname: G")
    for path in tmp_path.iterdir():
        assert lattice.load(path).generator.tolist() == MATRIX


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_several_matrices_need_a_choice(tmp_path, suffix):
    path, arrays = tmp_path / f"two{suffix}", {"G": np.array(MATRIX), "H": np.eye(2)}
    np.savez(path, **arrays) if suffix == ".npz" else io.savemat(path, arrays)
    assert lattice.load(path, variable="G").generator.tolist() == MATRIX
    for variable in (None, "K"):
        with pytest.raises(ValueError, match="choose one of G, H"):
            lattice.load(path, variable=variable)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.eye(2, dtype=object), "pickled"),
        (np.eye(2) * 1j, "complex"),
        (np.ones(3), "shape"),
        (np.diag([1, np.nan]), "row 2, column 2"),
        (np.zeros((3000, 3000), np.int8), "past the limit"),
    ],
)
def test_bad_arrays_are_refused(tmp_path, array, message):
    np.savez_compressed(tmp_path / "bad.npz", array)
    with pytest.raises(ValueError, match=message):
        lattice.load(tmp_path / "bad.npz")


def test_a_missing_file_or_a_folder_is_named(tmp_path):
    for path in (tmp_path / "absent.txt", tmp_path):
        with pytest.raises(ValueError, match="cannot read"):
            lattice.load(path)
