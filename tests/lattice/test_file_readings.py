"""What a file states is believed, and where it could be read in two ways, a warning names the other."""

import io

import numpy as np
import pytest
from scipy import sparse

import lattice
from channel import load_gains
from experiments._cli.inputs import gains_table, one_lattice

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
H = np.array([[2, 0.25, 0], [0, 2, 0.5], [-0.5, 0, 2]])
LINKS = ["ar", "br", "ad", "bd", "rd"]
TRIPLETS = "1 1 2\n3 1 -0.5\n1 2 0.25\n2 2 2\n2 3 0.5\n3 3 2\n"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "m.txt").write_text(text, encoding="utf-8")
        return tmp_path / "m.txt"

    return save


@pytest.mark.parametrize("d", " ,;\t|")
@pytest.mark.parametrize(
    ("text", "option", "kept", "other"),
    [
        ("0 1 2\n4 0 1\n0 5 1\n", "header", [[0, 1, 2], [4, 0, 1], [0, 5, 1]], [[4, 0, 1], [0, 5, 1]]),
        ("0 4 1\n1 0 5\n", "index", [[0, 4, 1], [1, 0, 5]], [[4, 1], [0, 5]]),
        (
            "1 2 7\n2 1 5\n3 3 4\n",
            "triplets",
            [[1, 2, 7], [2, 1, 5], [3, 3, 4]],
            [[0, 7, 0], [5, 0, 0], [0, 0, 4]],
        ),
    ],
)
def test_two_readings_keep_the_numbers_and_name_the_option(saved, d, text, option, kept, other):
    path = saved(text.replace(" ", d))
    with pytest.warns(UserWarning) as caught:
        assert lattice.load(path).generator.tolist() == kept
    assert any(f"{option}=True (FILE:{option})" in str(warning.message) for warning in caught)
    assert one_lattice(f"{path}:{option}").generator.tolist() == other
    assert one_lattice(f"{path}:header=no:index=no:triplets=no").generator.tolist() == kept


def test_two_readings_of_gains(saved):
    path = saved("0,1,2,3,4\n5,6,7,8,9\n")
    with pytest.warns(UserWarning, match="header=True"):
        assert len(load_gains(path)) == 2
    assert gains_table(f"{path}:header").tolist() == [[5, 6, 7, 8, 9]]
    path = saved("0,1,2,3,4\n5.0,6.0,7.0,8.0,9.0\n")
    with pytest.warns(UserWarning, match="header=False"):
        assert len(load_gains(path)) == 1
    assert len(load_gains(path, header=False)) == 2


def test_row_numbers_are_dropped_all_through_a_long_table(saved):
    path = saved("".join(f"{i},1,2,3,4,{i}\n" for i in range(1500)))
    with pytest.warns(UserWarning, match="row numbers"):
        assert load_gains(path).tolist() == [[1, 2, 3, 4, i] for i in range(1500)]


@pytest.mark.parametrize(
    "text",
    [
        '"rd" "ar" "br" "ad" "bd"\n"7" 5 1 2 3 4\n',
        "rd,ar,br,ad,bd\n1,5,1,2,3,4\n",
        "   rd  ar  br  ad  bd\n7   5   1   2   3   4\n",
        "   rd  ar  br  \\\n0   5   1   2\n\n   ad  bd\n0   3   4\n",
        "     rd ar br ad bd\n[1,]  5  1  2  3  4\n",
        'structure(list(rd = 5, ar = 1L, br = 2, ad = 3, bd = 4), class = "data.frame", row.names = 1L)',
        'structure(c(5, 1, 2, 3, 4), dim = c(1, 5), dimnames = list(NULL, c("rd", "ar", "br", "ad", "bd")))',
        "".join(f"# name: {n}\n# type: scalar\n{x}\n\n" for n, x in zip(LINKS, range(1, 6), strict=True)),
        "rd = [5];\nar = [1];\nbr = [2];\nad = [3];\nbd = [4];\n",
    ],
)
def test_gains_follow_their_names(saved, text):
    assert load_gains(saved(text)).tolist() == [[1, 2, 3, 4, 5]]


@pytest.mark.parametrize("read", [lattice.load, load_gains, lattice.from_parity_check])
@pytest.mark.parametrize("title", ["scaled by 0.5", "all times sqrt(2)"])
def test_a_title_with_a_number_is_not_dropped_in_silence(saved, read, title):
    body = "\n".join(" ".join(map(str, row)) for row in np.eye(5))
    with pytest.warns(UserWarning, match="line 1.*skipped as a title"):
        read(saved(f"{title}\n{body}"))
    read(saved(f"# {title}\n{body}"))


@pytest.mark.parametrize(
    "text",
    [
        "%NAME\nhex\n%DIMENSION\n2\n%GRAM\n2 0\n4\n2 4\n%DET\n12\n",
        "%DIMENSION\n2\n%BASIS\n2 2\n2 0\n1 1.732\n%GRAM\n2 2\n4 2\n2 4\n%LAST_LINE\n",
        "NAME\nhex\n\nDIMENSION\n2\n\nGRAM\n2 0\n4 2 4\n\nREFERENCES\nSPLAG, p. 110\n",
        '<a NAME="D"><b>DIMENSION</b></a><br>\n2<br>\n<p><b>GRAM</b><br>\n2 2<br>\n4 2<br>\n2 4<br>\n',
        "Standard Lattice of rank 2 and degree 2\nInner Product Matrix:\n[4 2]\n[2 4]\n",
        "Basis:\n(1 0)\n(1 1)\nInner Product Matrix:\n[ 8 -4]\n[-4  8]\nInner Product Denominator: 2\n",
        "LatticeWithGram(2, [4, 2, 4]);",
        "{{2, 0}, {1, Sqrt[3]}}",
        "2 0\n1 √3\n",
        "2 * [1 0; 1/2 sqrt(3)/2]",
        "np.sqrt(2) * np.array([[1, 1, 0], [0, 1, 1]])",
        "2, 0\n1, 3^(1/2)\n",
        "[ 2 0]\n[ 1 2*sqrt(3) - sqrt(3)]\n",
    ],
)
def test_the_hexagonal_lattice_of_norm_4(saved, text):
    hexagonal = lattice.load(saved(text))
    assert (hexagonal.kissing_number, hexagonal.min_norm) == (6, pytest.approx(4))


@pytest.mark.parametrize(
    ("header", "body", "matrix"),
    [
        ("diagonal matrix\n# rows: 2\n# columns: 3", "4\n5", [[4, 0, 0], [0, 5, 0]]),
        ("permutation matrix\n# size: 3\n# orient: r", "2\n3\n1", np.eye(3)[[1, 2, 0]].tolist()),
        ("permutation matrix\n# size: 3\n# orient: c", "2\n3\n1", np.eye(3)[:, [1, 2, 0]].tolist()),
        ("int32 matrix\n# ndims: 2", " 2 2\n  4\n  1\n  0\n  5", [[4, 0], [1, 5]]),
    ],
)
def test_octave_types(saved, header, body, matrix):
    assert lattice.load(saved(f"# name: M\n# type: {header}\n{body}\n\n")).generator.tolist() == matrix


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        ("     [,1] [,2]\n[1,]    2    0\n[2,]    1    3\n", [[2, 0], [1, 3]]),
        ('"0,5",0\n"1,5",2\n', [[0.5, 0], [1.5, 2]]),
        ('"0,5","1,5"\n0,2\n', [[0.5, 1.5], [0, 2]]),
        ("A2\n0 2\n3 3\n", [[0, 2], [3, 3]]),
        ('"My basis"\n2 0\n1 3\n', [[2, 0], [1, 3]]),
    ],
)
def test_a_clear_file_gets_no_warning(saved, text, matrix):
    assert lattice.load(saved(text)).generator.tolist() == matrix


def test_settings_in_brackets_may_stand_above_gains(saved):
    with pytest.warns(UserWarning, match="skipped as a title"):
        assert load_gains(saved("snr = [1 2]\nk = [3 4]\n2 2 3 2 0\n")).tolist() == [[2, 2, 3, 2, 0]]


def test_h_from_labelled_triplets(saved):
    lines = [f'"{i}" {line}' for i, line in enumerate(TRIPLETS.splitlines(), 1)]
    path = saved("\n".join(['"i" "j" "x"', *lines]))
    assert np.array_equal(lattice.from_parity_check(path).parity_check.toarray(), H)


def test_triplets_follow_their_names(saved):
    lines = ["{1} {0} {2}".format(*line.split()) for line in TRIPLETS.splitlines()]
    path = saved("\n".join(["col row value", *lines]))
    assert np.array_equal(lattice.from_parity_check(path).parity_check.toarray(), H)


def test_a_damaged_first_triplet_is_no_title(saved):
    with pytest.warns(UserWarning), pytest.raises(ValueError, match="line 1 mixes words and numbers"):
        lattice.from_parity_check(saved("1,3,about 2\n" + TRIPLETS.replace(" ", ",")))


def test_several_matrices_in_text_need_a_choice(saved):
    path = saved("A =\n\n  4 0\n  0 5\n\nB =\n\n  6 0\n  0 7\n")
    assert lattice.load(path, variable="B").volume == pytest.approx(42)
    with pytest.raises(ValueError, match="choose one of A, B"):
        lattice.load(path)


@pytest.mark.parametrize(("name", "kissing"), [("A2", 6), ("D4", 24), ("E6", 72), ("E8", 240)])
@pytest.mark.parametrize("form", ["%.4f", "%.5g", "%.8f", "%.7e", "%.11g"])
def test_the_tolerance_follows_the_digits(tmp_path, name, kissing, form):
    basis, rng = lattice.get(name).generator, np.random.default_rng(0)
    turned = 0.77 * basis @ np.linalg.qr(rng.normal(size=(basis.shape[1],) * 2))[0]
    for gram, matrix in enumerate([turned, turned @ turned.T]):
        np.savetxt(tmp_path / "m.txt", matrix, fmt=form)
        assert lattice.load(tmp_path / "m.txt", gram=gram).kissing_number == kissing
    assert lattice.from_generator(turned.astype(np.float32)).kissing_number == kissing


@pytest.mark.parametrize("side", ["1.01", "1.001", "1.0001", "1.00000001"])
def test_a_difference_in_the_last_digit_counts(saved, side):
    assert lattice.load(saved(f"1 0\n0 {side}\n")).kissing_number == 2


@pytest.mark.parametrize("d", " ,;\t")
@pytest.mark.parametrize("text", [TRIPLETS, "i j v\n" + TRIPLETS, TRIPLETS + "3 3 0\n"])
def test_h_from_triplets(saved, d, text):
    assert np.array_equal(lattice.from_parity_check(saved(text.replace(" ", d))).parity_check.toarray(), H)


@pytest.mark.parametrize("name", ["H.dat", "H.npz", "H.mat"])
def test_the_content_decides_the_format_of_h(tmp_path, name):
    for save in (lambda file: np.save(file, H), lambda file: np.savez(file, H=H, G=2 * H)):
        save(stream := io.BytesIO())
        (tmp_path / name).write_bytes(stream.getvalue())
        assert np.array_equal(
            lattice.from_parity_check(tmp_path / name, variable="H").parity_check.toarray(), H
        )


def test_generators_from_other_libraries():
    for kind in (sparse.csr_array, sparse.coo_matrix):
        assert np.array_equal(lattice.from_generator(kind(H)).generator, H)
    with pytest.raises(ValueError, match="limited to dimension 64"):
        lattice.from_generator(sparse.eye_array(10**6))
    big = 10**30
    matrix = pytest.importorskip("fpylll").IntegerMatrix.from_matrix([[big + 1, big], [big, big - 1]])
    assert lattice.from_generator(matrix).volume == 1
