"""The rules that every figure keeps: overlays, names, the legend's size, axes and fonts."""

import io
import json

import matplotlib
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from support import printed, refusal

import experiments

SCHEMES = ("cof", "cof-bin", "cod", "st-cod", "af", "df", "direct")


def curve(name, shift=0.0, **columns):
    """Made-up rows of ``ber``."""
    common = {
        "kind": "ber",
        "curve": name,
        "scheme": "cof",
        "code": "E8/4E8",
        "channel": "gains",
        "options": "",
    }
    rows = []
    for snr_db in (10, 12, 14):
        fer = 10 ** (4 - snr_db / 2 - shift)
        values = {"fer": fer, "fer_low": fer / 2, "fer_high": fer * 2, "fer_predicted": 1.1 * fer}
        values |= {"ber": fer / 9, "ber_low": fer / 18, "ber_high": fer / 4, "threshold_db": 9.0}
        rows.append(common | values | {"snr_db": snr_db} | columns)
    return rows


def labels(figure):
    box = figure.legends[0] if figure.legends else figure.axes[0].get_legend()
    return [text.get_text() for text in box.get_texts()]


def colours(figure, linestyle):
    lines = [line for line in figure.axes[0].lines if len(line.get_xdata())]
    return [to_hex(line.get_color()) for line in lines if line.get_linestyle() == linestyle]


def test_an_overlay_has_a_colour_only_if_it_belongs_to_one_curve():
    rows = curve("a") + curve("b", 0.5, scheme="af", threshold_db=9.001)
    rows += curve("c", 1, scheme="df", threshold_db=11.0)
    figure = experiments.figure(rows, overlays="all")
    measured = colours(figure, "-")
    assert colours(figure, "-.") == measured
    assert colours(figure, "--") == [to_hex("0.3"), measured[2]]


def test_overlays_are_chosen_by_name(tmp_path, capsys):
    rows = curve("a")
    assert labels(experiments.figure(rows))[1:] == ["Analytic rate = code's rate"]
    assert labels(experiments.figure(rows, overlays=["prediction"]))[1:] == ["Predicted"]
    assert labels(experiments.figure(rows, overlays=[]))[1:] == []
    with pytest.raises(ValueError, match=r"no overlay 'predicted'.*threshold, outage, prediction"):
        experiments.figure(rows, overlays="predicted")


@pytest.mark.slow
def test_plot_takes_overlays(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rows.json").write_text(json.dumps(curve("a")))
    printed("plot rows.json --overlays prediction --format json")
    drawing = (tmp_path / "ber-prediction.svg").read_text("utf-8")
    assert "predicted" in drawing and "analytic rate" not in drawing
    assert "the choices are" in refusal(capsys, "plot rows.json --overlays nothing")


@pytest.mark.parametrize("suffix", ["", " with a very long name" * 3])
def test_the_legend_takes_less_than_a_third_of_the_height(suffix):
    pairs = [(scheme, code + suffix) for scheme in SCHEMES for code in ("Z8/4Z8", "E8/4E8")]
    rows = [row for i, (s, code) in enumerate(pairs) for row in curve(str(i), i / 9, scheme=s, code=code)]
    figure = experiments.figure(rows)
    assert figure.legends[0].get_window_extent().height < figure.bbox.height / 3
    assert len({each.lines[0].get_marker() for each in figure.axes[0].containers}) == 14


@pytest.mark.parametrize(
    ("other", "names"),
    [
        (
            {"options": "only receivers know the gains"},
            ["all nodes know the gains", "only receivers know the gains"],
        ),
        ({"decoder": "list"}, ["default decoder", "list"]),
        ({"scheme": "af", "options": "sum rate"}, ["Compute-and-forward", "Amplify-and-forward"]),
    ],
)
def test_every_curve_is_named_by_what_differs(other, names):
    first, second = curve("a"), curve("b", 1, **other)
    by = ["scheme", "options", "decoder"] if "decoder" in other else None
    assert labels(experiments.figure(first + second, overlays=[], by=by)) == names
    axes = Figure().add_subplot()
    for rows in (first, second):
        figure = experiments.figure(rows, ax=axes, overlays=[], by=by and list(other.keys() & rows[0].keys()))
    assert labels(figure) == names


def test_two_quantities_on_one_pair_of_axes_have_different_entries_and_share_their_threshold():
    axes = Figure().add_subplot()
    for y in ("fer", "ber"):
        figure = experiments.figure(curve("a"), y, ax=axes)
    assert [label.partition(":")[0] for label in labels(figure)[:2]] == ["Frame error rate", "Bit error rate"]
    assert set(colours(figure, "--")) == {to_hex("0.3")}


def test_a_plain_table_is_parted_by_its_text_or_by_the_columns_given():
    rows = [{"method": m, "n": n, "x": x, "delay": x * n} for m in "ab" for n in (1, 2) for x in (0, 1)]
    figure = experiments.figure([row for row in rows if row["n"] == 2], "delay", "x")
    assert labels(figure) == ["a", "b"] and figure.axes[0].get_yscale() == "linear"
    assert figure.axes[0].containers[0].lines[0].get_xydata().tolist() == [[0, 0], [1, 2]]
    assert labels(experiments.figure(rows, "delay", "x", by=["method", "n"]))[1] == "a, n = 2"
    assert labels(experiments.figure([{"x": 1, "delay": 2}], "delay", "x")) == ["delay"]
    with pytest.raises(ValueError, match="several rows at one x"):
        experiments.figure(rows, "delay", "x")


def test_throughputs_that_nearly_tie_get_an_inset_of_their_differences():
    rows = [
        row | {"kind": "throughput", "throughput": row["snr_db"] / 2 + 0.01 * i, "dim": 960, "bound": 9.0}
        for i, scheme in enumerate(("cof", "cod", "af"))
        for row in curve(scheme, scheme=scheme, rate=8.0, cutset=9.5, outage=0.0, throughput_low=0.0)
    ]
    (inset,) = experiments.figure(rows).axes[0].child_axes
    assert [each.lines[0].get_ydata()[0] for each in inset.containers] == pytest.approx([0, 0.01, 0.02])


@pytest.mark.parametrize("own_axes", [False, True])
@pytest.mark.parametrize(
    "suffix", ["pdf", *(pytest.param(one, marks=pytest.mark.slow) for one in ("eps", "ps"))]
)
def test_no_file_has_type_3_fonts_and_other_figures_are_left_alone(suffix, own_axes):
    def has_type_3(figure):
        figure.savefig(file := io.BytesIO(), format=suffix)
        return b"/Type3" in file.getvalue() or b"/FontType 3 " in file.getvalue()

    with matplotlib.rc_context({"pdf.fonttype": 3, "ps.fonttype": 3}):
        assert not has_type_3(experiments.figure(curve("a"), ax=Figure().add_subplot() if own_axes else None))
        assert has_type_3(Figure().add_subplot().figure)
