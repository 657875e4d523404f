"""Complex gains read back however a program spells them, and no part of a gain is dropped in silence."""

import json

import numpy as np
import pytest
from scipy import io, sparse

import lattice
from channel import load_gains
from experiments._cli.inputs import gains_table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
LINKS = ["ar", "br", "ad", "bd", "rd"]


def draw(count, seed=0):
    """Eighths of several widths, so that NumPy pads them and every form writes them exactly."""
    parts = np.random.default_rng(seed).choice([0, 1, -2, 0.5, -1.25, 10.125, 300], (2, count, 5))
    parts[1, 0, 0] = 0.5
    return parts[0] + 1j * parts[1]


def rows(h, form, between="  ", end="\n"):
    return end.join(between.join(spell(form, z) for z in row) for row in h)


def spell(form, z):
    return form.format(re=z.real, im=z.imag, sign="+-"[int(z.imag < 0)], size=abs(z.imag))


def octave(name, h, kind="complex matrix"):
    size = f"# rows: {len(h)}\n# columns: {h.shape[1]}\n" * (h.size > 1)
    kind = kind if h.size > 1 else "complex scalar"
    return f"# name: {name}\n# type: {kind}\n{size}{rows(h, '({re},{im})', ' ')}\n\n\n"


MATLAB, JULIA = "{re:9.4f} {sign} {size:7.4f}i", "{re} {sign} {size}im"
FORMS = {
    "NumPy print": lambda h: np.array2string(h, threshold=10**5),
    "NumPy print, wrapped": lambda h: np.array2string(h, max_line_width=45, threshold=10**5),
    "NumPy print, squeezed": lambda h: np.array2string(h.squeeze(), max_line_width=45, threshold=10**5),
    "NumPy exponents": lambda h: np.array2string(h * 1e-9, threshold=10**5) + " * 1e9",
    "NumPy repr": lambda h: f"array({np.array2string(h, separator=', ', threshold=10**5)}, dtype=complex64)",
    "NumPy scalars": lambda h: str([list(row) for row in h]),
    "NumPy savetxt": lambda h: rows(h, " ({re:.8e}{im:+.8e}j)", " "),
    "Python lists": lambda h: str(h.tolist()),
    "Julia print": lambda h: f"ComplexF64[{rows(h, JULIA, ' ', '; ')}]",
    "Julia single": lambda h: f"ComplexF32[{rows(h, '{re}f0 {sign} {size}f0im', ' ', '; ')}]",
    "Julia display": lambda h: f"{len(h)}×5 Matrix{{ComplexF64}}:\n" + rows(h, " {re}{sign}{size}im"),
    "Julia writedlm": lambda h: rows(h, JULIA, "\t"),
    "MATLAB display": lambda h: "H =\n\n   1.0e+01 *\n\n" + rows(h / 10, MATLAB),
    "MATLAB blocks": lambda h: (
        f"H =\n\n  Columns 1 through 3\n\n{rows(h[:, :3], MATLAB)}\n\n"
        f"  Columns 4 through 5\n\n{rows(h[:, 3:], MATLAB)}\n"
    ),
    "MATLAB mat2str": lambda h: f"[{rows(h, '{re:g}{im:+g}i', ' ', ';')}]",
    "MATLAB writematrix": lambda h: rows(h, "{re:g}{im:+g}i", ","),
    "MATLAB vectors": lambda h: "".join(
        f"{link} = [{rows([column], MATLAB, ', ')}];\n" for link, column in zip(LINKS, h.T, strict=True)
    ),
    "Mathematica": lambda h: "{{" + rows(h, "{re} {sign} {size} I", ", ", "}, {") + "}}",
    "C++": lambda h: rows(h, "({re},{im})", " "),
    "Fortran": lambda h: rows(h, "( {re:12.4E}, {im:12.4E})"),
    "Octave matrix": lambda h: octave("H", h),
    "Octave single": lambda h: octave("H", h, "float complex matrix"),
    "Octave columns": lambda h: "".join(octave(link, h[:, [i]]) for i, link in enumerate(LINKS)),
    "Octave rows": lambda h: "".join(octave(link, h[:, [i]].T) for i, link in enumerate(LINKS)),
    "Octave struct": lambda h: (
        "# name: s\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 5\n" + FORMS["Octave columns"](h)
    ),
    "Octave sparse": lambda h: (
        f"# name: H\n# type: sparse complex matrix\n# nnz: {np.count_nonzero(h)}\n"
        f"# rows: {len(h)}\n# columns: 5\n"
        + "".join(f"{i + 1} {j + 1} {spell('({re},{im})', h[i, j])}\n" for j, i in np.argwhere(h.T))
    ),
    "JSON of text": lambda h: json.dumps(
        {"run": 1, "gains": [dict(zip(LINKS, map(str, row), strict=True)) for row in h]}
    ),
    "JSON lines of parts": lambda h: "\n".join(
        json.dumps({link: {"imag": z.imag, "real": z.real} for link, z in zip(LINKS, row, strict=True)})
        for row in h
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_complex_gains_read_back(form, tmp_path):
    for seed, count in enumerate([1, 1, 2, 2, 3, 5, 5, 1100]):
        (tmp_path / "h.mat").write_text(FORMS[form](h := draw(count, seed)), encoding="utf-8")
        np.testing.assert_allclose(load_gains(tmp_path / "h.mat"), h, rtol=1e-14)


@pytest.mark.parametrize("kind", [np.array, sparse.coo_array])
def test_complex_matrix_market(kind, tmp_path):
    for h in (draw(2), draw(5) + draw(5).T):
        io.mmwrite(tmp_path / "h.mtx", kind(h))
        np.testing.assert_array_equal(gains_table(str(tmp_path / "h.mtx")), h)


@pytest.mark.parametrize("text", ["1 -2j 3 +4j 5", "[1 -2j 3 +4j 5]", "[1.0 -2.0i 3.0 +4.0i 5.0]"])
def test_a_real_gain_beside_an_imaginary_one_stays_apart(text, tmp_path):
    (tmp_path / "h.txt").write_text(text)
    assert load_gains(tmp_path / "h.txt").tolist() == [[1, -2j, 3, 4j, 5]]


@pytest.mark.parametrize(
    "text",
    [
        "rd = 5\nar = 1.0000 + 0.5000i\nbr = 2;\nad = 3\nbd = 4\n",
        "rd,ar,br,ad,bd,note\n1,5,1+0.5i,2,3,4,on the roof\n",
        "# rd ar br ad bd\n[[5. +0.j  1. +0.5j 2. +0.j  3. +0.j  4. +0.j ]]\n",
        "  rd  ar  br  ad  bd\n  __  __  __  __  __\n\n  5  1+0.5i  2  3  4\n",
    ],
)
def test_complex_gains_follow_their_names(text, tmp_path):
    (tmp_path / "h.txt").write_text(text)
    assert load_gains(tmp_path / "h.txt").tolist() == [[1 + 0.5j, 2, 3, 4, 5]]


def write_columns(path, columns):
    lists = {name: values.tolist() for name, values in columns.items()}
    records = [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    table = "".join(",".join(map(str, row)) + "\n" for row in [lists, *(r.values() for r in records)])
    {
        "h.csv": lambda: path.write_text(table),
        "columns.json": lambda: path.write_text(json.dumps(lists, indent=1)),
        "records.json": lambda: path.write_text(json.dumps(records)),
        "h.npz": lambda: np.savez(path, **columns),
        "h.mat": lambda: io.savemat(path, columns),
        "struct.mat": lambda: io.savemat(path, {"s": columns}),
    }[path.name]()
    return path


def pairs(first, second, a, b):
    return {form.format(x): v[:, i] for i, x in enumerate(LINKS) for form, v in [(second, b), (first, a)]}


CONTAINERS = ["h.csv", "columns.json", "records.json", "h.npz", "h.mat", "struct.mat"]
H = draw(3)


@pytest.mark.parametrize("name", CONTAINERS)
@pytest.mark.parametrize(
    "forms",
    ["{} {}_i", "{} {}_j", "{}_r {}_i", "{}_I {}_Q", "{}R {}I", "I_{} Q_{}", "{} {}Imag", "Re({}) Im({})"],
)
def test_the_parts_of_a_gain_are_joined(name, forms, tmp_path):
    path = write_columns(tmp_path / name, pairs(*forms.split(), H.real, H.imag))
    np.testing.assert_array_equal(load_gains(path), H)


@pytest.mark.parametrize("name", CONTAINERS)
@pytest.mark.parametrize(
    "forms",
    ["{} {}_phase", "{} phi_{}", "{} {}angle", "h_{} h_{}_phase_deg", "{} arg({})", "{}_mag {}_rad"],
)
def test_phases_are_refused_by_name(name, forms, tmp_path):
    first, second = forms.split()
    with pytest.raises(ValueError, match="ar_re and ar_im") as refusal:
        load_gains(write_columns(tmp_path / name, pairs(first, second, abs(H), np.angle(H))))
    assert second.format("ar") in str(refusal.value)


@pytest.mark.parametrize("name", CONTAINERS)
@pytest.mark.parametrize("other", ["{}_y", "{}2", "{}x", "{}i", "snr_{}", "abs({})"])
def test_any_other_column_of_a_link_is_named(name, other, tmp_path):
    path = write_columns(tmp_path / name, pairs("{}", other, H.real, H.imag))
    with pytest.warns(UserWarning, match="not read") as caught:
        np.testing.assert_array_equal(load_gains(path), H.real)
    assert other.format("bd") in str(caught[0].message)


@pytest.mark.parametrize("name", CONTAINERS)
def test_a_word_that_happens_to_hold_a_link_is_no_part(name, tmp_path):
    others = dict.fromkeys(["year", "load", "arr", "radius", "third"], H.imag[:, 0])
    path = write_columns(tmp_path / name, dict(zip(LINKS, H.real.T, strict=True)) | others)
    np.testing.assert_array_equal(load_gains(path), H.real)


def test_phases_beside_a_table_or_beside_complex_gains(tmp_path):
    io.savemat(tmp_path / "h.mat", {"H": abs(H), "ar_phase": np.angle(H[:, 0])})
    with pytest.raises(ValueError, match="ar_phase could be degrees or radians"):
        load_gains(tmp_path / "h.mat")
    with pytest.warns(UserWarning, match="ar_phase"):
        gains = load_gains(write_columns(tmp_path / "h.npz", pairs("{}", "{}_phase", H, np.angle(H))))
    np.testing.assert_array_equal(gains, H)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("".join(f"{link},1,2,3,4,5\n" for link in LINKS), "transpose it"),
        ("# rd ar br ad x\n# a note\n1 2 3 4 5\n", "no column bd"),
        ("ar,br,ad,bd,rd\ndB,dB,dB,dB,dB\n1,2,3,4,5\n", "'dB' is not a number"),
        ("ar_re,br,ad,bd,rd\n1,2,3,4,5\n", "'ar_re' is one part of ar"),
        ("# ar_dB br_dB ad_dB bd_dB rd_dB\n1 2 3 4 5\n", "not in dB"),
        ("# name: H\n# type: cell\n# rows: 1\n# columns: 1\n" + octave("<cell-element>", H), "cell array"),
        ('[{"ar": 1, "br": 1, "ad": 1, "bd": 1, "rd": null}]', "rd must be a vector of numbers"),
        ('{"ar": [1', "damaged"),
    ],
)
def test_bad_gains_are_refused_with_the_cause(text, cause, tmp_path):
    (tmp_path / "h.txt").write_text(text)
    with pytest.raises(ValueError, match=cause):
        load_gains(tmp_path / "h.txt")


def test_a_pair_in_json_may_be_meant_as_one_complex_number(tmp_path):
    (tmp_path / "h.json").write_text(json.dumps(dict.fromkeys(LINKS, (1, 0.5))))
    with pytest.warns(UserWarning, match="two channels"):
        assert load_gains(tmp_path / "h.json").shape == (2, 5)


def write_tables(path, tables):
    lists = {name: values.tolist() for name, values in tables.items()}
    {
        "h.json": lambda: path.write_text(json.dumps(lists)),
        "h.py": lambda: path.write_text("".join(f"{name} = {rows}\n" for name, rows in lists.items())),
        "h.npz": lambda: np.savez(path, **tables),
        "h.mat": lambda: io.savemat(path, tables),
    }[path.name]()
    return path


TABLE_CONTAINERS = ["h.json", "h.py", "h.npz", "h.mat"]
PARTS = ["H_re H_im", "Hreal Himag", "reH imH", "re im", "H H_im", "H_mag H_phase", "H H_phase_deg"]


@pytest.mark.parametrize("name", TABLE_CONTAINERS)
@pytest.mark.parametrize("names", [*PARTS, "Hr Hi", "H_I H_Q"])
def test_two_tables_that_may_be_parts_are_refused_by_name(name, names, tmp_path, recwarn):
    first, second = names.split()
    with pytest.raises(ValueError, match=f"{first} and {second} may be two parts"):
        load_gains(write_tables(tmp_path / name, {second: H.imag, first: H.real}))


@pytest.mark.parametrize("name", TABLE_CONTAINERS)
@pytest.mark.parametrize("names", PARTS)
def test_picking_one_part_gives_a_warning(name, names, tmp_path):
    first, second = names.split()
    path = write_tables(tmp_path / name, {first: H.real, second: H.imag, "G": abs(H)})
    with pytest.warns(UserWarning, match=f"only {first} was read"):
        np.testing.assert_array_equal(load_gains(path, variable=first), H.real)
    np.testing.assert_array_equal(load_gains(path, variable="G"), abs(H))


@pytest.mark.parametrize("name", TABLE_CONTAINERS[1:])
@pytest.mark.parametrize("load", [lattice.load, lattice.from_parity_check])
def test_one_part_of_a_complex_matrix_is_not_offered_as_a_real_one(name, load, tmp_path):
    with pytest.raises(ValueError, match="B_re and B_im may be the two parts"):
        load(write_tables(tmp_path / name, {"B_re": np.eye(4), "B_im": np.ones((4, 4))}))
