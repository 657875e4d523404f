"""What a figure shows is what the rows say, read as a reader would: by the axes' labels and the legend."""

import numpy as np
import pytest
from matplotlib.colors import to_hex
from sample_runs import curves_of, decibels_of, named, sample_run
from support import GAINS, QUIET, catching_figures

import experiments

#: The key that each panel draws, by the first words of its label.
PANELS = {
    "ber": {"Frame error rate": "fer", "Bit error rate": "ber"},
    "awgn": {"Frame error rate": "fer", "Symbol error rate": "ser"},
    "throughput": {"Throughput (bits per real channel use and user)": "throughput"},
    "rates": {"Rate (bits per real channel use and user)": "rate"},
}
#: The key of each reference line in the first panel, by the first words of its entry in the legend.
REFERENCES = {
    "ber": {"analytic outage": "outage", "predicted": "fer_predicted", "best lattice": "fer_sphere"},
    "awgn": {"sphere bound": "sphere_bound", "union bound": "union_bound"},
    "throughput": {"analytic rate": "bound", "cut-set bound": "cutset"},
    "rates": {},
}
each_run = pytest.mark.parametrize("name", named(*PANELS))


def legend_of(figure):
    (box,) = figure.legends
    return dict(zip((text.get_text() for text in box.get_texts()), box.legend_handles, strict=True))


def entry(figure, words):
    """The legend's sample for the one entry that begins with these words, if there is one."""
    found = [handle for label, handle in legend_of(figure).items() if label.startswith(words)]
    assert len(found) <= 1
    return found[0] if found else None


def colour_of(figure, row):
    """The colour that the legend gives to this row's curve."""
    legend = legend_of(figure)
    (label,) = {row.get("scheme"), row.get("lattice")} & legend.keys()
    return to_hex(legend[label].get_color())


def rounded(points):
    """The points that show, in their order, with digits enough to tell any two values of a row apart."""
    finite = [point for point in np.array(points, float) if np.isfinite(point).all()]
    return [tuple(float(f"{value:.9g}") if abs(value) > 1e-14 else 0 for value in point) for point in finite]


def points_of(rows, *keys):
    return rounded([[decibels_of(row), *(row.get(key) for key in keys)] for row in rows])


def bars_of(container):
    """``(x, low, high)`` of each vertical error bar."""
    segments = [segment for bars in container.lines[2] for segment in bars.get_segments() if len(segment)]
    return rounded([(x, low, high) for (x, low), (_, high) in segments])


def loose_lines(axes):
    """The lines that are no part of a measured curve."""
    measured = [child for each in axes.containers if is_solid(each) for child in each.get_children()]
    return [line for line in axes.lines if line not in measured]


def is_solid(container):
    return container.lines[0] is not None and container.lines[0].get_linestyle() == "-"


def is_vertical(line):
    return list(line.get_ydata()) == [0, 1] and len(set(line.get_xdata())) == 1


def panels_of(run):
    panels = PANELS[run.rows[0]["kind"]]
    assert [axes.get_ylabel() for axes in run.figure.axes] == list(panels)
    return zip(run.figure.axes, panels.values(), strict=True)


@each_run
def test_each_panel_draws_its_own_column_and_interval_in_the_colour_of_its_curve(name):
    run = sample_run(name)
    for axes, key in panels_of(run):
        assert axes.get_xlabel() == ("VNR (dB)" if run.rows[0]["kind"] == "awgn" else "P/N (dB)")
        assert axes.get_yscale() == ("log" if key in ("fer", "ber", "ser") else "linear")
        drawn = {to_hex(each.lines[0].get_color()): each for each in axes.containers if is_solid(each)}
        for rows in curves_of(run.rows):
            curve = drawn.pop(colour_of(run.figure, rows[0]))
            shown = [row for row in rows if row[key] or axes.get_yscale() == "linear"]
            assert rounded(curve.lines[0].get_xydata()) == points_of(shown, key)
            assert bars_of(curve) == points_of(shown, f"{key}_low", f"{key}_high")
            bottom, top = axes.get_ylim()
            assert all(bottom <= row[key] <= top for row in shown)
        assert not drawn


@pytest.mark.parametrize("name", named("ber", "awgn"))
def test_a_point_with_no_errors_is_an_arrow_at_its_upper_bound(name):
    run = sample_run(name)
    sample = entry(run.figure, "no errors")
    assert (sample is not None) == any(row["frame_errors"] == 0 for row in run.rows)
    for axes, key in panels_of(run):
        arrows = [line for line in axes.lines if sample and line.get_marker() == sample.get_marker()]
        for rows in curves_of(run.rows):
            own = [line for line in arrows if to_hex(line.get_color()) == colour_of(run.figure, rows[0])]
            expected = points_of([row for row in rows if row["frame_errors"] == 0], f"{key}_high")
            assert sorted(point for line in own for point in rounded(line.get_xydata())) == expected
            assert all(axes.get_ylim()[0] < y for _, y in expected)


@each_run
def test_reference_lines_are_the_columns_that_the_legend_names(name):
    run = sample_run(name)
    axes, curves = run.figure.axes[0], curves_of(run.rows)
    lines = [line for line in loose_lines(axes) if not is_vertical(line) and rounded(line.get_xydata())]
    lines = [line for line in lines if line.get_linestyle() != "None"]
    for words, key in REFERENCES[run.rows[0]["kind"]].items():
        expected = {}  # the colours of the curves that share each line
        for rows in curves:
            if points := points_of([row for row in rows if row.get(key) or axes.get_yscale() != "log"], key):
                expected.setdefault(tuple(points), []).append(colour_of(run.figure, rows[0]))
        sample = entry(run.figure, words)
        drawn = [line for line in lines if sample and line.get_linestyle() == sample.get_linestyle()]
        assert sorted(tuple(rounded(line.get_xydata())) for line in drawn) == sorted(expected)
        for line in drawn:
            owners = expected[tuple(rounded(line.get_xydata()))]
            assert to_hex(line.get_color()) in owners or len(owners) == len(curves) > 1
            lines.remove(line)
    assert not lines


@each_run
def test_the_band_around_a_reference_line_is_its_interval(name):
    run = sample_run(name)
    axes = run.figure.axes[0]
    bars = [child for container in axes.containers for child in container.get_children()]
    outlines = [path.vertices for band in axes.collections if band not in bars for path in band.get_paths()]
    expected = set()
    for key in REFERENCES[run.rows[0]["kind"]].values():
        rows = [row for row in run.rows if row.get(f"{key}_low") or axes.get_yscale() != "log"]
        expected |= {*points_of(rows, f"{key}_low"), *points_of(rows, f"{key}_high")}
    assert {point for outline in outlines for point in rounded(outline)} == expected


@pytest.mark.parametrize("name", named("ber"))
def test_a_vertical_line_marks_the_threshold_of_each_curve(name):
    run = sample_run(name)
    with_one = [row for row in run.rows if row.get("threshold_db") is not None]
    assert bool(with_one) == ("gains" in run.rows[0]["channel"])
    for axes in run.figure.axes:
        drawn = {line.get_xdata()[0]: to_hex(line.get_color()) for line in axes.lines if is_vertical(line)}
        assert drawn.keys() == {row["threshold_db"] for row in with_one}
        if len(drawn) > 1:
            assert drawn == {row["threshold_db"]: colour_of(run.figure, row) for row in with_one}


def test_the_bars_of_the_gap_are_its_parts_and_the_dot_is_their_sum():
    run = sample_run("gap")
    (axes,), rows = run.figure.axes, run.rows
    assert "frame error rate of 0.1 " in axes.get_xlabel()
    labels = [label.get_text() for label in axes.get_yticklabels()]
    assert labels == [f"{row['scheme']}, {row['code']}" for row in rows]
    places, ends = list(axes.get_yticks()), np.zeros(len(rows))
    for part in ("shaping", "coding", "rest"):
        colour = entry(run.figure, part).get_facecolor()
        bars = [bar for bar in axes.patches if bar.get_facecolor() == colour]
        values = np.array([row[f"{part}_db"] for row in rows])
        assert [bar.get_center()[1] for bar in bars] == pytest.approx(places)
        assert [bar.get_width() for bar in bars] == pytest.approx(values)
        assert [bar.get_x() for bar in bars] == pytest.approx(np.where(values < 0, 0, ends))
        ends += np.maximum(values, 0)
    dots, _, (spread,) = axes.containers[-1].lines
    for row, place, dot, bar in zip(rows, places, dots.get_xydata(), spread.get_segments(), strict=True):
        assert dot == pytest.approx([row["gap_db"], place])
        assert bar.ravel() == pytest.approx([row["gap_low"], place, row["gap_high"], place])


@pytest.mark.parametrize("name", named("ber", "throughput", "rates", "gap"))
def test_the_title_names_the_channel_and_the_options(name):
    run = sample_run(name)
    title = "".join(run.figure.get_suptitle().split())  # it may be wrapped
    for key in ("channel", "options"):
        assert run.rows[0][key].replace(" ", "") in title


def test_the_axis_of_a_sum_rate_does_not_say_for_each_user(tmp_path):
    with catching_figures() as figures:
        experiments.rates("af", GAINS, [0, 10], objective="sum", out=tmp_path, **QUIET)
    assert figures[0].axes[0].get_ylabel() == "Sum rate (bits per real channel use)"


@pytest.mark.parametrize("mean", [False, True])
def test_the_rates_of_a_table_are_drawn_as_their_mean(tmp_path, mean):
    table, snrs = np.random.default_rng(0).normal(size=(5, 5)), [10, 20]
    with catching_figures() as figures:
        experiments.rates(["cod", "af"], table, snrs, mean=mean, out=tmp_path, **QUIET)
    for scheme, curve in zip(["cod", "af"], figures[0].axes[0].containers, strict=True):
        means = [
            np.mean([experiments.rates(scheme, gains, snr, **QUIET)[0]["rate"] for gains in table])
            for snr in snrs
        ]
        assert curve.lines[0].get_xydata() == pytest.approx(np.transpose([snrs, means]))
        assert to_hex(curve.lines[0].get_color()) == colour_of(figures[0], {"scheme": scheme})
