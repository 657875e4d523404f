"""Tables of gains as people save them read as the clean one does, or the message names row and column."""

import numpy as np
import pytest
from scipy import io

from channel import load_gains

LINKS = ["ar", "br", "ad", "bd", "rd"]
GAINS = np.array([[1.3, -0.9, 0.7, 1.6, 2], [1, 0, 1e-3, -1, 25.5]])
ROWS = "1.3,-0.9,0.7,1.6,2\n1,0,1e-3,-1,25.5\n"
CSV = "ar,br,ad,bd,rd\n" + ROWS
GERMAN = CSV.replace(",", ";").replace(".", ",")


def read(folder, content):
    (folder / "gains.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_gains(folder / "gains.csv")


@pytest.mark.parametrize(
    "content",
    [
        CSV,
        ROWS,
        CSV.upper().rstrip(),
        *(text.replace(",", mark) for text in (CSV, ROWS) for mark in (";", "\t", "|", "  ", ", ")),
        GERMAN,
        GERMAN.replace(";", "\t"),
        GERMAN.replace(";", " "),
        GERMAN.partition("\n")[2],
        GERMAN.partition("\n")[2].replace(";", " "),
        "\ufeff" + CSV.replace("\n", "\r\n"),
        CSV.replace("\n", "\r"),
        *(CSV.encode(encoding) for encoding in ("utf-16", "utf-16-le", "utf-16-be")),
        ("Kanäle, Messung 3;;;;\n\n" + GERMAN).encode("cp1252"),
        "Gains ar, br, ad, bd, rd of run 7\n" + CSV,
        "Run 7 of the campaign\n" + ROWS,
        CSV.replace("\n", ",,\n,,,,\n\n"),
        CSV.replace("-", "\u2212"),
        "# ar br ad bd rd\n" + ROWS,
        "h_ar,H_BR,hAD,$h_{bd}$,gain rd\n" + ROWS,
        'ar,br,ad,bd,rd\n1.3,-0.9,0.7,1.6,2\n# a "note\nar,br,ad,bd,rd\n1,0,1e-3,-1,25.5\n',
        ',rd,note,bd,ad,br,ar,snr\n0,2,"two\nlines, too",1.6,0.7,-0.9,1.3,5\n1,25.5,,-1,.001,0,+1\n',
    ],
)
def test_every_form_reads_as_the_clean_table(tmp_path, content):
    np.testing.assert_array_equal(read(tmp_path, content), GAINS)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        ("ar,br,ad,bd,rd\n", "no rows"),
        ("Title\nar,br,ad,rd\n1,2,3,4\n", "there is no column bd"),
        ("ar,br,ad,bd,rd,h_ar\n1,2,3,4,5,6\n", "'ar' and 'h_ar' both"),
        ("ar (dB),br (dB),ad (dB),bd (dB),rd (dB)\n" + ROWS, "not in dB"),
        ("h1,h2,h3,h4,h5\n" + ROWS, "no column ar"),
        ("h_sr1 h_sr2 h_sd1 h_sd2 h_rd2\n" + ROWS.replace(",", " "), "no column ar"),
        (CSV + "\n1,,3,4,5\n", "row 5, column br: the cell is empty"),
        (CSV + "1,2,3,4\n", "row 4, column rd: the cell is empty"),
        ("1,,,4,5\n" + ROWS, "row 1, column br: the cell is empty"),
        ("x,y,3,4,z\n" + ROWS, "no column|row 1"),
        (CSV + "1,2,0.3+0.4k,4,5\n", "row 4, column ad: .* is not a number"),
        (CSV + "1,2,3,nan,5\n", "row 4, column bd: 'nan' is not a number"),
        (CSV + '1,2,3,4,"1,225.5"\n', "row 4, column rd: .* thousands separator"),
        (CSV + "#N/A,2,3,4,5\n", "row 4, column ar"),
        (CSV + "1,2,3,4,1e99\n", "row 4, column rd: 1e99 is past the limit"),
        (CSV + "1,5,2,3,4,5\n", "row 4 has 6 cells"),
        ("0,1,2,3,4,5\n", "row 1 has 6 cells"),
        ("ar br ad bd rd\n1 2 3 4\n", "row 2 has 4 cells"),
        ('ar,br,ad,bd,rd,note\n1,2,3,4,5,"open\n1,2,3,4,5,\n', "row 2: a quotation mark"),
        ("id,ar,br,ad,bd,rd\n1,1,2,3,4,5\nMean,1,2,3,4,5\n", "row 3: 'Mean' marks a summary"),
        (GERMAN + "1.234;1;1;1;1\n", "has a comma, but row 4, column ar"),
        ("1,234\t1\t1\t1\t1\n", "row 1, column ar: '1,234' may be"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        (b"PK\3\4 cut short", "damaged"),
    ],
)
def test_a_bad_table_gets_one_line_with_the_place_and_the_cause(tmp_path, content, message):
    with pytest.raises(ValueError, match=message) as refusal:
        read(tmp_path, content)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    "content",
    [
        "ar,br,ad,bd,rd\n1+0.5j,-2i,3,1e-3-1.5j,1+i\n",
        " (1.0e+00+5.0e-01j)  (-0.0-2.0j)  (3.0+0.0j)  (1.0e-03+-1.5j)  (1+1j)\n",
        "   1.0000 + 0.5000i   0.0000 - 2.0000i   3.0000 + 0.0000i   0.0010 - 1.5000i   1.0000 + 1.0000i\n",
        "ar;br;ad;bd;rd\n1+0,5i;-2i;3;0,001-1,5i;1+1i\n",
        "ar_re,ar_im,br_re,br_im,ad_re,ad_im,bd_re,bd_im,rd_re,rd_im\n1,0.5,0,-2,3,0,0.001,-1.5,1,1\n",
    ],
)
def test_complex_gains(tmp_path, content):
    expected = [[1 + 0.5j, -2j, 3, 0.001 - 1.5j, 1 + 1j]]
    np.testing.assert_array_equal(read(tmp_path, content), expected)
    io.savemat(tmp_path / "h.mat", {"H": expected})
    np.testing.assert_array_equal(load_gains(tmp_path / "h.mat"), expected)


def test_array_files(tmp_path):
    vectors = {f"h_{link}": GAINS[:, i] for i, link in reversed(list(enumerate(LINKS)))}
    np.save(tmp_path / "a.npy", np.asfortranarray(GAINS))
    np.save(tmp_path / "b.npy", np.rec.fromarrays(list(vectors.values()), names=list(vectors)))
    np.save(tmp_path / "c.npy", GAINS.astype(complex))
    np.savez(tmp_path / "d.npz", table=GAINS, seed=1)
    np.savez(tmp_path / "e.npz", **vectors, snr=np.arange(5))
    io.savemat(tmp_path / "f.mat", {"H": GAINS, "note": "text"})
    io.savemat(tmp_path / "g.mat", vectors, oned_as="column")
    io.savemat(tmp_path / "h.mat", {"channels": vectors})
    for path in tmp_path.iterdir():
        np.testing.assert_array_equal(load_gains(path), GAINS)


def test_several_tables_need_a_choice(tmp_path):
    np.savez(tmp_path / "two.npz", first=GAINS, second=2 * GAINS)
    np.testing.assert_array_equal(load_gains(tmp_path / "two.npz", variable="second"), 2 * GAINS)
    with pytest.raises(ValueError, match="give variable="):
        load_gains(tmp_path / "two.npz")


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"H": GAINS.T}, "transpose"),
        ({"H": GAINS.astype(object)}, "pickled"),
        ({"H": np.where(GAINS == 0, np.nan, GAINS)}, "row 2, column br: nan"),
        ({"H": np.zeros((0, 5))}, "no rows"),
        ({}, "no arrays"),
        ({link: [1.0] for link in LINKS[:4]}, "no variable rd"),
        ({link: [1.0] * (2 if link == "ad" else 3) for link in LINKS}, "ad has 2"),
    ],
)
def test_bad_arrays_are_refused(tmp_path, arrays, message):
    np.savez(tmp_path / "bad.npz", **arrays)
    with pytest.raises(ValueError, match=message):
        load_gains(tmp_path / "bad.npz")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ValueError, match=r"absent\.csv"):
        load_gains(tmp_path / "absent.csv")
