"""The matrix of a code reads back from every sparse form, or a message says what else the file may be."""

import contextlib

import numpy as np
import pytest
from scipy import io, sparse

import lattice
from experiments._cli.inputs import one_lattice
from lattice import construction_a

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
HAMMING = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
TERNARY = np.array([[1, 0, 2, 1, 0, 1], [0, 1, 1, 2, 0, 0], [2, 0, 0, 1, 1, 0]])
KINDS = ["generator", "parity_check"]


@pytest.fixture
def saved(tmp_path):
    def save(text, name="m.txt"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


def assert_same_code(path, matrix, p, **options):
    for kind in KINDS:
        expected = construction_a(p, **{kind: matrix}).generator
        assert np.array_equal(construction_a(p, **{kind: path}, **options).generator, expected)
        typed = f"{path}:p={p}:{kind}" + "".join(f":{option}" for option in options)
        assert np.array_equal(one_lattice(typed).generator, expected)


def triplets(matrix, first, form="{} {} {}\n"):
    return "".join(form.format(i + first, j + first, matrix[i, j]) for i, j in np.argwhere(matrix))


def alist(matrix, q=""):
    weights = [np.count_nonzero(matrix, axis=axis) for axis in (0, 1)]
    lists = [[f"{i + 1} {row[i] if q else ''}" for i in np.flatnonzero(row)] for row in [*matrix.T, *matrix]]
    lines = [[*matrix.shape[::-1], q], map(max, weights), *weights, *lists]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("size", ["", "{} {}\n", "{} {} {}\n", "{1} {0} {2}\n", "row col value\n"])
@pytest.mark.parametrize(
    ("matrix", "p"), [(HAMMING, 2), (TERNARY, 3), (HAMMING[:2] * [1, 0, 1, 1, 1, 1, 1], 2)]
)
def test_triplets(saved, first, size, matrix, p):
    matrix = matrix if "{" in size else matrix[:, : np.flatnonzero(matrix.any(axis=0))[-1] + 1]
    text = size.format(*matrix.shape, np.count_nonzero(matrix)) + triplets(matrix, first)
    for delimiter in " ,\t":
        assert_same_code(saved(text.replace(" ", delimiter)), matrix, p)


@pytest.mark.parametrize("size", ["", "3 7 12\n", "3 7\n"])
def test_a_binary_code_may_list_its_places_alone(saved, size):
    assert_same_code(saved(size + triplets(HAMMING, 1, "{} {}\n")), HAMMING, 2)


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("size", ["", "4 4\n", "4 4 8\n"])
def test_triplets_of_an_ldlc(saved, first, size):
    h = np.eye(4) + np.roll(np.eye(4), 1, axis=1) / 2
    may_be_entry = (size, first) == ("4 4 8\n", 0)
    with pytest.warns(UserWarning, match="for the size") if may_be_entry else contextlib.nullcontext():
        found = lattice.from_parity_check(saved(size + triplets(h, first)))
    assert np.array_equal(found.parity_check.toarray(), h)


def test_triplets_in_a_saved_variable(tmp_path, saved):
    listed = np.loadtxt(saved(text := triplets(TERNARY, 1)))
    io.savemat(tmp_path / "t.mat", {"T": listed})
    np.save(tmp_path / "t.npy", listed)
    octave = saved(f"# name: T\n# type: matrix\n# rows: {len(listed)}\n# columns: 3\n{text}")
    for path in (tmp_path / "t.mat", tmp_path / "t.npy", octave, saved(str(listed), "printed.txt")):
        assert_same_code(path, TERNARY, 3)


def test_triplets_may_skip_a_row_or_name_their_order(saved):
    assert_same_code(saved(triplets(np.insert(HAMMING, 1, 0, axis=0), 1)), HAMMING, 2)
    assert_same_code(saved("col row\n" + triplets(HAMMING.T, 1, "{} {}\n")), HAMMING, 2)
    with pytest.warns(UserWarning, match="title"), pytest.raises(ValueError, match="line 1 mixes words"):
        construction_a(2, generator=saved("about " + triplets(HAMMING, 1, "{},{},{}\n")))


def test_a_short_code_with_many_rows_is_not_taken_for_triplets_in_silence(saved):
    path = saved("1 1 2\n2 2 4\n1 2 3\n2 1 3\n")
    with pytest.warns(UserWarning, match="triplets=True"):
        construction_a(5, generator=path)
    assert construction_a(5, generator=path, triplets=False, transpose=False).volume == 5


@pytest.mark.parametrize("field", ["pattern", "integer", "real", "unsigned-integer"])
@pytest.mark.parametrize("symmetric", [False, True])
def test_matrix_market(saved, field, symmetric):
    matrix = HAMMING.T @ HAMMING % 2 if symmetric else HAMMING
    listed = np.tril(matrix) if symmetric else matrix
    head = f"%%MatrixMarket matrix coordinate {field} {'symmetric' if symmetric else 'general'}\n"
    form = "{} {}\n" if field == "pattern" else "{} {} {}\n"
    text = f"{head}{len(matrix)} 7 {listed.sum()}\n{triplets(listed, 1, form)}"
    assert_same_code(saved(text, "m.mtx"), matrix, 2)


def test_both_triangles_of_a_symmetric_matrix_are_not_added(saved):
    path = saved("%%MatrixMarket matrix coordinate integer symmetric\n2 2 3\n1 1 1\n1 2 1\n2 1 1\n")
    with pytest.raises(ValueError, match="the same entry twice"):
        construction_a(2, generator=path)


@pytest.mark.parametrize("name", ["m.txt", "m", "96.3.963", "m.mtx", "m.alist"])
def test_an_alist_is_known_by_its_content(saved, name):
    assert_same_code(saved(alist(HAMMING), name), HAMMING, 2)
    assert one_lattice(str(saved(alist(TERNARY, 3), name))).volume == 27


def test_an_alist_with_its_rows_first(saved):
    path = saved(alist(np.vstack([HAMMING[:, :6], HAMMING[:2, :6].sum(axis=0) % 2]).T))
    with pytest.warns(UserWarning, match="transpose=True"):
        assert construction_a(parity_check=path).dim == 4
    assert one_lattice(f"{path}:transpose=no").dim == 4
    assert_same_code(path, HAMMING[:, :6], 2, transpose=True)
    assert construction_a(2, parity_check=HAMMING.T, transpose=True).volume == 8


@pytest.mark.parametrize("name", ["m.txt", "m.alist"])
@pytest.mark.parametrize("text", [alist(TERNARY, 64), "6 2 64\n1 1 1 1 1 1\n3 3\n1 0 2 9 3 1\n4 2 5 0 6 7\n"])
def test_an_alist_over_an_extension_field_is_refused(saved, name, text):
    with pytest.raises(ValueError, match=r"GF\(64\), which is not a prime field"):
        construction_a(2, parity_check=saved(text, name))


@pytest.mark.parametrize("p", [2, 5])
def test_a_base_matrix_gives_a_warning(tmp_path, p):
    base = np.array([[0, -1, 2, 1, 0, -1], [3, 1, -1, 0, 0, 0]])
    np.savetxt(tmp_path / "b.txt", base, "%d")
    io.savemat(tmp_path / "b.mat", {"H": base})
    for given in (tmp_path / "b.txt", tmp_path / "b.mat", np.where(base > 0, 5 * base, base)):
        with pytest.warns(UserWarning, match=f"outside 0 to {p - 1}.*base matrix"):
            construction_a(p, parity_check=given)


def test_signs_are_ordinary_symbols_of_an_odd_field(saved):
    assert_same_code(saved("1 0 1 1\n0 1 1 -1\n"), [[1, 0, 1, 1], [0, 1, 1, 2]], 3)


@pytest.mark.parametrize(
    "read", [lattice.from_parity_check, lambda path: construction_a(2, parity_check=path)]
)
@pytest.mark.parametrize("others", [{}, {"M": np.eye(3)}])
def test_a_cell_array_or_a_struct_is_named(tmp_path, saved, read, others):
    cell = np.array([HAMMING, HAMMING[:1]], dtype=object)
    for value, kind in [(cell, "cell array"), ({"checks": HAMMING}, "struct")]:
        io.savemat(tmp_path / "h.mat", {"H": value, **others})
        with pytest.raises(ValueError, match=f"H is a {kind}"):
            read(tmp_path / "h.mat")
    matrix = "# type: matrix\n# rows: 2\n# columns: 2\n1 0\n1 1\n\n"
    text = f"# name: H\n# type: cell\n# rows: 1\n# columns: 1\n# name: <cell-element>\n{matrix}"
    with pytest.raises(ValueError, match="H is a cell array"):
        read(saved(text + f"# name: M\n{matrix}" * len(others)))


def test_a_generator_is_not_taken_for_h_in_silence(tmp_path):
    io.savemat(tmp_path / "both.mat", {"H": np.ones((1, 7)), "G": HAMMING})
    assert construction_a(2, parity_check=tmp_path / "both.mat").volume == 2
    io.savemat(tmp_path / "g.mat", {"G": sparse.csc_array(HAMMING > 0)})
    with pytest.warns(UserWarning, match="its G was read as H"):
        construction_a(2, parity_check=tmp_path / "g.mat")


def test_a_complex_basis_is_refused(saved):
    for text in (
        "# name: B\n# type: complex matrix\n# rows: 1\n# columns: 2\n (1,0) (0,1)\n",
        "%%MatrixMarket matrix array complex general\n1 1\n1 2\n",
    ):
        with pytest.raises(ValueError, match="real"):
            lattice.load(saved(text))


def over(order, characteristic):
    """The matrix as the galois package holds it, with the field in the class of the array."""
    return HAMMING.view(type("Field", (np.ndarray,), {"order": order, "characteristic": characteristic}))


@pytest.mark.parametrize(("order", "characteristic", "p"), [(4, 2, 2), (5, 5, 3), (2, 2, 3)])
def test_an_array_over_another_field_is_refused(order, characteristic, p):
    for given in (over(order, characteristic), list(over(order, characteristic))):
        with pytest.raises(ValueError, match=rf"GF\({order}\).*GF\({p}\)"):
            construction_a(p, generator=given)
    assert construction_a(p, parity_check=over(p, p)).volume == p**3
