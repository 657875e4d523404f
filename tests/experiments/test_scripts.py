import json

import pytest
from support import WORKER_COUNT, catching_figures, words_of

import experiments
from experiments.scripts import (
    baselines,
    best_decoders,
    channel_knowledge,
    channel_picture,
    compare_lattices,
    compare_schemes,
    complex_fading,
    fading_throughput,
    first_curve,
    rare_errors,
    relay_position,
)

SMALL_LATTICES = {"Z^8": (14, 1, 15), "E8": (13, 1, 14)}


def lines_of_first_curve(out):
    for row in experiments.load(out):
        yield f"{row['snr_db']:g} dB: frame error rate from {row['fer_low']:.2e} to {row['fer_high']:.2e}"


def lines_of_compare_lattices(out):
    for row in json.loads((out / "gap" / "gap.json").read_text()):
        yield "{lattice} rate 1.000: gap {gap_db:.2f} dB [{gap_low:.2f}, {gap_high:.2f}]".format(**row)
        yield "shaping {shaping_db:.2f} + coding {coding_db:.2f} + rest {rest_db:.2f}".format(**row)


def lines_of_compare_schemes(out):
    rows = experiments.load(out)
    for scheme, threshold in {row["scheme"]: row["threshold_db"] for row in rows}.items():
        below = [row["snr_db"] for row in rows if row["scheme"] == scheme and row["fer"] < 1e-2]
        where = f"from {min(below):g} dB" if below else "nowhere"
        yield f"{scheme} analytic threshold {threshold:.2f} dB; FER below 1e-2 {where}"


def lines_of_fading_throughput(out):
    for row in experiments.load(out / "figure-4"):
        if row["snr_db"] == 20:
            start = f"figure-4 at 20 dB, {row['scheme']:7}: {row['throughput']:.3f} of {row['bound']:.3f} bit"
            yield " ".join(start.split())


def lines_of_relay_position(out):
    rows = experiments.load(out)
    for scheme in relay_position.SCHEMES:
        rate, place = max((row["rate"], -row["relay_x"]) for row in rows if row["scheme"] == scheme)
        yield f"{scheme} has {rate:.3f} bit with the relay at x = {-place:g}"


def lines_of_channel_knowledge(out):
    for row in experiments.load(out):
        if row["snr_db"] == 45:
            yield f"{row['fer']:.1e} at 45 dB"


def lines_of_complex_fading(out):
    for row in experiments.load(out):
        if row["snr_db"] == 40:
            yield f"40 dB: frame error rate {row['fer']:.1e}, outage {row['outage']:.1e}"


def lines_of_rare_errors(out):
    for row in experiments.load(out):
        yield "{lattice} at {snr_db:g} dB: {fer:.2e}, predicted {fer_predicted:.2e}".format(**row)


def lines_of_baselines(out):
    for row in experiments.load(out):
        if row["snr_db"] == 20:
            yield "{scheme} at 20 dB: {rate:.2f} bit".format(**row)


def lines_of_best_decoders(out):
    for name in best_decoders.SETTINGS:
        fer = {
            (row["scheme"], row["decoder"], row["snr_db"]): row["fer"] for row in experiments.load(out / name)
        }
        for scheme, decoder in best_decoders.BEST_DECODERS.items():
            yield f"{scheme} {decoder} {fer[scheme, decoder, 20]:.1e} {fer[scheme, decoder, 35]:.1e}"


EXPECTED_LINES = {
    best_decoders: lines_of_best_decoders,
    baselines: lines_of_baselines,
    rare_errors: lines_of_rare_errors,
    complex_fading: lines_of_complex_fading,
    relay_position: lines_of_relay_position,
    channel_knowledge: lines_of_channel_knowledge,
    first_curve: lines_of_first_curve,
    compare_lattices: lines_of_compare_lattices,
    compare_schemes: lines_of_compare_schemes,
    fading_throughput: lines_of_fading_throughput,
}


@pytest.fixture(autouse=True)
def _in_this_process(monkeypatch):
    monkeypatch.setattr(WORKER_COUNT, lambda workers: 1)
    with catching_figures():
        yield


@pytest.mark.parametrize(
    ("script", "arguments", "folder", "points"),
    [
        (first_curve, (500,), ".", 13),
        (compare_lattices, (SMALL_LATTICES, 30, 0.1), ".", 4),
        (compare_schemes, (20,), ".", 8 * 19),
        (best_decoders, (20,), "equal-users", 6 * 7),
        (baselines, (20,), ".", 7 * 9),
        (rare_errors, (0.5, 20), ".", 4),
        (relay_position, (20,), ".", 7 * 15),
        (channel_knowledge, (50,), ".", 4 * 7),
        (complex_fading, (50,), ".", 2 * 7),
        (fading_throughput, (4,), "figure-4", 7 * 7),
    ],
)
@pytest.mark.slow
def test_each_script_prints_its_rows_and_draws_what_it_names(
    tmp_path, capsys, script, arguments, folder, points
):
    script.main(tmp_path, *arguments)
    assert len(experiments.load(tmp_path / folder)) == points
    text = capsys.readouterr().out
    named = {word for word in words_of(text) if word.endswith(".png")}
    assert named == {str(path) for path in tmp_path.rglob("*.png")} != set()
    for line in EXPECTED_LINES[script](tmp_path):
        assert line in " ".join(text.split())


def test_the_picture_of_the_channel_is_drawn_where_the_script_says(tmp_path, capsys):
    channel_picture.main(tmp_path)
    assert str(tmp_path / "channel.png") in capsys.readouterr().out
    assert (tmp_path / "channel.png").exists()
