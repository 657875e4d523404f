"""Any matrix, as any supported program writes it, reads back in all three readers; damage never crashes."""

import contextlib
import gzip
import re
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from channel import load_gains
from lattice._io import parity_check_files
from lattice._io.matrix_files import read_matrix
from lattice._io.text.labels import Reading

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def rows(m, between=" ", start="", end="\n", spell=str, label=lambda i: ""):
    return "".join(start + label(i) + between.join(map(spell, row)) + end for i, row in enumerate(m.tolist()))


def nested(m, pair="[]", between=", ", spell=str):
    return rows(m, between, pair[0], pair[1] + ",\n", spell).removesuffix(",\n")


def flat(m):
    return ", ".join(map(str, m.flat))


def ratio(x, bar="/"):
    return bar.join(map(str, x.as_integer_ratio()))


def names(m, form, between, first=0):
    return between.join(form.format(j + first) for j in range(m.shape[1])) + "\n"


def entries(m, form, first=1):
    return "".join(form.format(i + first, j + first, m[i, j]) for j, i in np.argwhere(m.T))


def blocks(m, heading, body):
    spans = [(j, min(j + 2, m.shape[1])) for j in range(0, m.shape[1], 2)]
    return "".join(heading(a, b) + body(m[:, a:b]) for a, b in spans)


def matlab_columns(a, b):
    return f"\n  Columns {a + 1} through {b}\n\n" if b > a + 1 else f"\n  Column {b}\n\n"


def octave(m, kind, facts=""):
    return f"# Octave 9\n# name: M\n# type: {kind}\n{facts}# rows: {len(m)}\n# columns: {m.shape[1]}\n"


def size(m, between):
    return between.join(map(str, m.shape))


def delimited_forms(d):
    return {
        f"plain {d!r}": lambda m: rows(m, d),
        f"scale {d!r}": lambda m: "1/sqrt(16) *\n" + rows(4 * m, d),
        f"fractions {d!r}": lambda m: rows(m, d, spell=lambda x: ratio(x, "//")),
        f"roots {d!r}": lambda m: rows(m, d, spell=lambda x: f"{x / 2}*sqrt(4)"),
        f"pandas header {d!r}": lambda m: names(m, "{}", d) + rows(m, d),
        f"pandas both {d!r}": lambda m: d + names(m, "{}", d) + rows(m, d, label=lambda i: f"{i}{d}"),
        f"R write.table {d!r}": lambda m: (
            names(m, '"V{}"', d, 1) + rows(m, d, label=lambda i: f'"{i + 1}"{d}')
        ),
        f"R unquoted {d!r}": lambda m: names(m, "V{}", d, 1) + rows(m, d, label=lambda i: f"{i + 1}{d}"),
        f"R row names {d!r}": lambda m: rows(m, d, label=lambda i: f'"{2 * i + 3}"{d}'),
    }


FORMS = {name: form for d in " ,;\t|" for name, form in delimited_forms(d).items()} | {
    "MATLAB short": lambda m: "M =\n\n   1.0e-02 *\n\n" + rows(100 * m, "  ", "  ", spell="{:.4f}".format),
    "MATLAB wrapped": lambda m: "M =\n\n   1.0e-01 *\n" + blocks(10 * m, matlab_columns, rows),
    "MATLAB rat": lambda m: "ans =\n\n" + rows(m, "      ", "    ", spell=ratio),
    "MATLAB sparse": lambda m: "M =\n\n" + entries(m, "   ({},{})      {}\n"),
    "MATLAB mat2str": lambda m: "[" + rows(m, end=";")[:-1] + "]",
    "MATLAB -ascii": lambda m: rows(m, "  ", "  ", spell="{:.7e}".format),
    "MATLAB script": lambda m: "n = 4; % size\nM = [ ...\n" + rows(2 * m, end=";\n") + "] / 2;",
    "Octave full": lambda m: octave(m, "matrix") + rows(m, start=" "),
    "Octave sparse": lambda m: (
        octave(m, "sparse matrix", f"# nnz: {np.count_nonzero(m)}\n") + entries(m, "{} {} {}\n")
    ),
    "Octave by columns": lambda m: (
        f"# name: M\n# type: matrix\n# ndims: 2\n {size(m, ' ')}\n" + rows(m.T, "\n")
    ),
    "Octave variables": lambda m: (
        "# name: n\n# type: scalar\n4\n\n\n"
        + FORMS["Octave full"](m)
        + "\n# name: s\n# type: string\n# elements: 1\n# length: 2\nE8\n"
    ),
    "Octave sparse display": lambda m: (
        f"M = Compressed Column Sparse (rows = {size(m, ', cols = ')}, nnz = 9 [50%])\n\n"
        + entries(m, "  ({}, {}) -> {}\n")
    ),
    "R print": lambda m: blocks(
        m,
        lambda a, b: "    " + "".join(f" [,{j + 1}]" for j in range(a, b)) + "\n",
        lambda part: rows(part, label=lambda i: f"[{i + 1},] "),
    ),
    "R write.csv2": lambda m: (
        '"";' + names(m, '"V{}"', ";", 1) + rows(m, ";", label=lambda i: f'"{i + 1}";').replace(".", ",")
    ),
    "R dput": lambda m: f"structure(c({flat(m.T)}\n), dim = c({size(m, 'L, ')}L))",
    "R dput before 4": lambda m: f"structure(c({flat(m.T)}), .Dim = c({size(m, 'L, ')}L))",
    "R matrix": lambda m: f"M <- matrix(c({flat(m)}),\n  nrow = {len(m)}, byrow = TRUE)",
    "R rbind": lambda m: "rbind(" + nested(m, ["c(", ")"]) + ")",
    "pandas print": lambda m: (
        "   "
        + names(m, "{}", "  ")
        + rows(m, "  ", label=lambda i: f"{i}  ")
        + f"\n[{size(m, ' rows x ')} columns]"
    ),
    "pandas wrapped": lambda m: blocks(
        m,
        lambda a, b: "\n   " + "  ".join(map(str, range(a, b))) + "  \\\n",
        lambda part: rows(part, label=lambda i: f"{i}  "),
    )[1:],
    "pandas named index": lambda m: "k," + names(m, "{}", ",") + rows(m, ",", label=lambda i: f"{i},"),
    "pandas print, named index": lambda m: (
        "  " + names(m, "{}", " ") + "k\n" + rows(m, label=lambda i: f"{i} ")
    ),
    "NumPy print": lambda m: np.array2string(m, max_line_width=22),
    "NumPy repr": lambda m: np.array_repr(m.astype(np.float32), max_line_width=30),
    "NumPy scalars": lambda m: "[" + nested(m, spell="np.float64({})".format) + "]",
    "SciPy print": lambda m: str(sparse.coo_array(m, maxprint=999)),
    "Python tuples": lambda m: "M = (" + nested(m, "()", spell=lambda x: repr(Fraction(x))) + ")",
    "Sage print": lambda m: rows(m, " ", "[", "]\n", lambda x: ratio(x).rjust(6)),
    "Sage module": lambda m: (
        f"Free module of degree {m.shape[1]} and rank {len(m)} over Integer Ring\nUser basis matrix:\n"
        + FORMS["Sage print"](m)
    ),
    "Sage call": lambda m: "sage: M = matrix(QQ, [" + nested(m, spell=ratio) + "])",
    "Sage flat": lambda m: f"matrix(QQ, {size(m, ', ')}, [{flat(m)}])",
    "Magma lattice": lambda m: (
        f"Lattice of rank {size(m, ' and degree ')}\nBasis:\n"
        + rows(4 * m, " ", "(", ")\n", "{:3.0f}".format)
        + "Basis Denominator: 4\n"
    ),
    "Magma call": lambda m: f"M := Matrix(RationalField(), {size(m, ', ')}, [{flat(m)}]);",
    "PARI print": lambda m: "%1 = \n" + rows(m, " ", "[", "]\n\n", ratio),
    "PARI line": lambda m: "%2 = [" + rows(m, ", ", end="; ", spell=lambda x: f"{10 * x} E-1")[:-2] + "]",
    "Mathematica": lambda m: "Out[3]= {" + nested(m, "{}", spell=lambda x: f"{10 * x}`16.*^-1") + "}",
    "Mathematica roots": lambda m: "{" + nested(m, "{}", spell=lambda x: f"({x} Sqrt[9])/3") + "}",
    "Julia": lambda m: (
        f"{size(m, '×')} Matrix{{Rational{{Int64}}}}:\n" + rows(m, "  ", " ", spell=lambda x: ratio(x, "//"))
    ),
    "Julia typed": lambda m: (
        "Rational{Int64}[" + rows(m, end="; ", spell=lambda x: ratio(x, "//"))[:-2] + "]"
    ),
    "Julia sparse": lambda m: (
        f"{size(m, '×')} SparseMatrixCSC{{Float64, Int64}} with 9 stored entries:\n"
        + rows(m, "  ", "  ", spell=lambda x: str(x or "⋅"))
    ),
    "catalogue": lambda m: (
        f"%NAME\nM\n%DIMENSION\n{len(m)}\n%BASIS\n{size(m, ' ')}\n{rows(m)}%DET\n7\n%LAST_LINE\n"
    ),
    "Matrix Market": lambda m: (
        f"%%MatrixMarket matrix coordinate real general\n{size(m, ' ')} {np.count_nonzero(m)}\n"
        + entries(m, "{} {} {}\n")
    ),
}


def read_h(path):
    return sparse.coo_array(parity_check_files.read(path, None, None, Reading(square=True))).toarray()


READERS = {
    "basis": (
        lambda path: read_matrix(path, Reading()).values.astype(float),
        [(2, 2), (3, 3), (4, 4), (7, 7)],
    ),
    "gains": (load_gains, [(1, 5), (2, 5), (5, 5), (12, 5)]),
    "H": (read_h, [(2, 2), (3, 3), (6, 6)]),
}


def draw(rng, shape):
    """Quarters, which every form writes exactly. The first and the last column are not whole."""
    m = rng.integers(-40, 40, shape) / 4 * (rng.random(shape) < 0.7) + 0.0
    m[:, [0, -1]] = rng.integers(-9, 9, (shape[0], 2)) + 0.25
    return m


@pytest.mark.parametrize("form", FORMS)
def test_any_matrix_reads_back(form, tmp_path):
    rng, path = np.random.default_rng(1), tmp_path / "m.txt"
    for read, shapes in READERS.values():
        for shape in 2 * shapes:
            m = draw(rng, shape)
            path.write_text(text := FORMS[form](m), encoding="utf-8")
            np.testing.assert_allclose(read(path), m, rtol=1e-15, err_msg=text)


@pytest.mark.parametrize("form", FORMS)
def test_damaged_text_gives_a_result_or_a_value_error(form, tmp_path):
    rng, path = np.random.default_rng(2), tmp_path / "m.txt"
    debris = [*'[](){},;|"#%*/^\n\t -.e0', "", "", "sqrt", "...", "1e999", "9" * 12, "\n\n", "²"]
    for _ in range(25):
        pieces = re.findall(r"\w+|\W", FORMS[form](draw(rng, (rng.integers(1, 4), rng.choice([2, 3, 5])))))
        for at in rng.integers(len(pieces), size=rng.integers(1, 4)):
            pieces[at] = debris[rng.integers(len(debris))]
        path.write_text("".join(pieces[: rng.integers(3 * len(pieces))]), encoding="utf-8")
        for read in (
            READERS["basis"][0],
            load_gains,
            lambda p: parity_check_files.read(p, None, None, Reading()),
        ):
            with contextlib.suppress(ValueError):
                assert read(path).ndim == 2


@pytest.mark.parametrize("reader", READERS)
def test_gzip_is_unpacked(reader, tmp_path):
    m = draw(np.random.default_rng(3), (5, 5))
    (tmp_path / "m.gz").write_bytes(gzip.compress(FORMS["Octave full"](m).encode()))
    np.testing.assert_array_equal(READERS[reader][0](tmp_path / "m.gz"), m)


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"Octave-1-L\0\1\0\0\0M", "Octave's binary format.*save -v7"),
        (np.array2string(np.ones((9, 9)), threshold=5).encode(), "leaves entries out"),
        (np.array2string(np.ones((9, 5)), threshold=5).encode(), "leaves entries out"),
        (
            b"    0  1  2  3  4\n0   1  2  3  4  5\n.. .. .. .. .. ..\n99  1  2  3  4  5\n",
            "leaves entries out",
        ),
        ("3×5 Matrix{Int64}:\n 7 2 3 4 5\n 1 0 0 0 0\n".encode(), "announces shape"),
        (b"Columns 1 through 2\n1 2\nColumns 5 through 7\n1 2 3\n", "do not fit"),
        (b"transpose([[1,2,3,4,5]])", "not computed"),
        (b"[[9^9^9^9, 1, 1, 1, 1]]", "not a number"),
        (b"[[1/2sqrt(3), 1, 1, 1, 1]]", "not a number"),
        (b"[[1, 1, 1, 1, exit(1)]]", "not a number"),
    ],
)
def test_every_reader_names_the_cause(reader, content, message, tmp_path):
    (tmp_path / "m.txt").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        READERS[reader][0](tmp_path / "m.txt")
