"""Figures for a paper, rows in a notebook, and exports."""

import io
import json
import pickle
import re

import matplotlib
import numpy as np
import pytest
import scipy.io
from matplotlib.figure import Figure
from matplotlib.image import imread
from sample_runs import sample_run
from support import GAINS, QUIET, printed, refusal

import experiments
from experiments._output import cells
from experiments._output.report import tables
from experiments._output.view import View


@pytest.fixture(scope="module")
def rates():
    return experiments.rates(["cof", "af", "df"], GAINS, [20, 0, 10], **QUIET)


def labels(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def points(axes):
    return [curve.lines[0].get_xydata().tolist() for curve in axes.containers]


def expected(rows, x, y):
    curves = dict.fromkeys(row["curve"] for row in rows)
    return [sorted([row[x], row[y]] for row in rows if row["curve"] == curve) for curve in curves]


@pytest.mark.parametrize("name", ["ber", "awgn", "throughput", "rates", "gap"])
def test_each_kind_fits_a_column_with_its_legend_clear_of_the_panel(name):
    figure = experiments.figure(sample_run(name).rows)
    with matplotlib.rc_context({"savefig.bbox": "tight"}):
        figure.savefig(pdf := io.BytesIO(), format="pdf")
    assert re.search(rb"/MediaBox \[ 0 0 252 ", pdf.getvalue()) and b"/Type3" not in pdf.getvalue()
    figure.canvas.draw()
    (axes,), legend = figure.axes, figure.legends[0].get_window_extent()
    assert legend.y1 <= axes.get_tightbbox().y0 and 0 <= legend.x0 < legend.x1 <= figure.bbox.x1
    assert not figure.get_suptitle() and not axes.get_title()
    assert axes.xaxis.label.get_fontsize() == 8


def test_curves_differ_in_grey_and_show_their_rows(rates):
    figure = experiments.figure(rates)
    assert labels(figure) == ["Compute-and-forward", "Amplify-and-forward", "Decode-and-forward"]
    assert points(figure.axes[0]) == expected(rates, "snr_db", "rate")
    lines = [curve.lines[0] for curve in figure.axes[0].containers]
    assert len({line.get_marker() for line in lines}) == 3
    assert {(line.get_linestyle(), line.get_fillstyle()) for line in lines} == {("-", "full")}


@pytest.mark.parametrize(
    ("code", "text"),
    [
        ("E8/4E8", "$E_{8}/4E_{8}$"),
        ("Leech/2RLeech", r"$\Lambda_{24}/2R\Lambda_{24}$"),
        ("BW16^2/4Z^32", r"$\mathrm{BW}_{16}^{2}/4\mathbb{Z}^{32}$"),
        ("D5*^2, adaptive", "$(D_{5}^{*})^{2}$, adaptive"),
        ("E8 of mine", "E8 of mine"),
        (r"$\nonsense^$", r"\$\nonsense^\$"),
    ],
)
def test_built_in_names_are_typeset_and_no_others(rates, code, text):
    figure = experiments.figure([row | {"code": code, "scheme": "_a$b"} for row in rates[:3]])
    assert labels(figure) == [rf" _a\$b, {text}"]
    figure.canvas.draw()


@pytest.mark.parametrize(
    ("x", "channel", "title"),
    [
        ("ebn0_db", "", "$E_b/N_0$ (dB)"),
        ("rd", "gains", "Gain $h_{rd}$"),
        ("rd", "fading ar=1", "Mean power gain $E[|h_{rd}|^2]$ (dB)"),
        ("$mine$", "", r"\$mine\$"),
    ],
)
def test_any_column_of_numbers_is_an_axis(rates, x, channel, title):
    rows = [row | {x: row["snr_db"] - 3, "twice": 2 * row["rate"], "channel": channel} for row in rates]
    (axes,) = experiments.figure(rows, y="twice", x=x).axes
    assert points(axes) == expected(rows, x, "twice")
    assert (axes.get_xlabel(), axes.get_ylabel()) == (title, "twice")


@pytest.mark.parametrize("choice", [{"y": "scheme"}, {"x": "nothing"}, {"y": "beta"}])
def test_other_columns_are_refused_with_the_choices(rates, choice):
    with pytest.raises(ValueError, match=r"must name a column of numbers.*snr_db, rate"):
        experiments.figure(rates, **choice)


def test_joined_kinds_are_drawn_where_they_share_the_columns(rates):
    rows = rates + sample_run("throughput").rows
    with pytest.raises(ValueError, match=r"several kinds.*give y"):
        experiments.figure(rows)
    assert points(experiments.figure(rows, y="rate").axes[0]) == expected(rows, "snr_db", "rate")


def test_a_link_is_one_curve_against_either_of_its_axes():
    rows = json.loads(printed("link --ebn0 2,4 --max-frames 200 --workers 1 --quiet --format json"))
    for x, column, title in [(None, "ebn0_db", "$E_b/N_0$ (dB)"), ("snr_db", "snr_db", "P/N (dB)")]:
        (axes,) = experiments.figure(rows, x=x).axes
        assert points(axes) == expected(rows, column, "fer") and axes.get_xlabel() == title


def test_a_table_of_gains_is_drawn_as_its_mean():
    table = np.random.default_rng(0).normal(size=(4, 5))
    each, mean = (experiments.rates("af", table, [0, 10], mean=mean, **QUIET) for mean in (False, True))
    assert np.allclose(points(experiments.figure(each).axes[0]), expected(mean, "snr_db", "rate"))


def test_a_second_call_on_the_users_axes_adds_to_the_first(rates):
    own = Figure(figsize=(6, 4))
    axes = own.add_subplot(title="Mine")
    for rows in (rates[6:], rates[3:6]):
        assert experiments.figure(rows, ax=axes) is own
    assert [text.get_text() for text in axes.get_legend().get_texts()] == [
        "Decode-and-forward",
        "Amplify-and-forward",
    ]
    assert len({curve.lines[0].get_marker() for curve in axes.containers}) == 2
    assert axes.get_ylim()[1] > max(row["rate"] for row in rates[3:])
    assert axes.get_title() == "Mine" and own.get_figwidth() == 6


def test_rows_are_a_list_that_shows_as_an_escaped_table_of_limited_length(rates):
    assert rates == json.loads(json.dumps(rates)) == pickle.loads(pickle.dumps(rates))
    page = (rates[:1] + [{"<b>": "<script>"}] * 99)._repr_html_()
    assert "<script>" not in page and "<b>" not in page and "&lt;script&gt;" in page
    assert page.count("<tr>") == 62 and "40 of 100 rows" in page


def test_a_mat_file_has_a_valid_variable_for_each_column(rates, tmp_path):
    experiments.export(
        [row | {"a b": 1, "a_b": 2, "end": None, "_é": "é"} for row in rates], tmp_path / "r.mat"
    )
    data = scipy.io.loadmat(tmp_path / "r.mat", squeeze_me=True)
    second = data["series"] == 2
    assert np.c_[data["snr_db"], data["rate"]][second].tolist() == expected(rates, "snr_db", "rate")[1]
    assert set(data["scheme"][second]) == {"af"}
    assert (data["a_b"][0], data["a_b_2"][0], data["x__"][0]) == (2, 1, "é") and np.isnan(data["xend"]).all()


def test_a_table_for_pgfplots_has_one_safe_word_a_cell(rates, tmp_path):
    experiments.export([row | {"my note": "50% of $x_1^2$ \\ {#&~}\n"} for row in rates], tmp_path / "r.dat")
    assert not set((tmp_path / "r.dat").read_text().partition("\n")[2]) & set("%$_^\\{}#&~")
    data = np.genfromtxt(tmp_path / "r.dat", names=True)
    second = data[data["series"] == 2]
    assert np.c_[second["snr_db"], second["rate"]].tolist() == expected(rates, "snr_db", "rate")[1]
    assert np.isnan(second["k_a"]).all()


def test_plot_writes_the_figure_and_the_exports_and_leaves_the_run_alone(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rows = experiments.awgn("E8", [1, 2], max_frames=300, out=".", **QUIET)
    experiments.rates("af", GAINS, [0, 10], out=".", **QUIET)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    table = printed("plot . --style paper --y ser --x fer --export mat,dat --format pgfplots")
    assert table.startswith("series ") and all(path.read_bytes() == data for path, data in before.items())
    assert imread("awgn-paper-ser-vs-fer.png").shape[1] == 3.5 * 600
    assert 'width="252pt"' in (tmp_path / "awgn-paper-ser-vs-fer.svg").read_text("utf-8")
    assert scipy.io.loadmat("awgn.mat")["ser"].ravel().tolist() == [row["ser"] for row in rows]
    printed("plot rates.json --y rate")
    assert (tmp_path / "rates.dat").exists() and (tmp_path / "rates-rate.pdf").exists()
    assert "column of numbers" in refusal(capsys, "plot . --y nothing")


def test_the_printed_table_gains_a_column_for_its_axis_only_if_it_lacks_one(rates):
    def header(*parameters):
        columns = {"SNR": cells.plain("snr_db")}
        view = View(parameters=lambda _: parameters, columns=lambda _: columns, panels=lambda _: {})
        return tables([(view, [rates[0] | {"relay_x": 0.5}])]).splitlines()[1].split()

    assert header("relay_x", "snr_db") == ["relay_x", "SNR"]
    assert header("snr_db", "relay_x") == ["SNR"]
