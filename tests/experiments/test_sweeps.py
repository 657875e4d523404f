"""A sweep is its points, each as it would be run alone."""

import pytest
from support import GAINS, GAINS_OPTION, QUIET, catching_figures, refusal

import experiments
import lattice
from channel import Fading, Gains, Layout

CODE = lattice.nested("E8", 4)
FADING = Fading(9, 6, 4, 0, 8, law="rayleigh")
PLACES = {"a": (0, 0.4), "b": (0, -0.7), "r": (0.5, 0.1), "d": (1, 0)}
LAYOUT_OPTION = "--layout a=0:1,b=0:-1,r=1:0,d=2:0"
STUDIES = {
    "ber": lambda channel, **options: experiments.ber("cof", CODE, channel, 13, max_frames=500, **options),
    "throughput": lambda channel, **options: experiments.throughput(
        "af", "E8", channel, 13, max_frames=300, **options
    ),
    "rates": lambda channel, **options: experiments.rates("cof", channel, 13, **options),
    "outage": lambda channel, **options: experiments.outage("cof", channel, 13, 1, draws=500, **options),
}
#: The channel, the swept name, its values, and the arguments that ask for the last value alone.
SWEEPS = [
    (Gains(*GAINS), "bd", [1, 2.5], {"channel": Gains(1, 1, 1, 2.5, 1.5)}),
    (FADING, "rd", [0, -3], {"channel": Fading(9, 6, 4, 0, -3, law="rayleigh")}),
    (FADING, "limit_b", [2, 0.5], {"channel": FADING, "limits": (1, 0.5, 1)}),
    (Layout(**PLACES), "relay_x", [0.2, 0.7], {"channel": Layout(**PLACES | {"r": (0.7, 0.1)})}),
    (
        Layout(**PLACES, law="rician:3"),
        "relay_y",
        [0, -1],
        {"channel": Layout(**PLACES | {"r": (0.5, -1)}, law="rician:3")},
    ),
    (FADING, "estimation_db", [-40, -15], {"channel": FADING, "estimation_db": -15}),
]


def applies(study, channel, name):
    if name == "estimation_db":
        return study in ("ber", "throughput")
    return study != "outage" or getattr(channel, "law", None)


def numbers(row):
    return {key: value for key, value in row.items() if not isinstance(value, str)}


@pytest.mark.parametrize(
    ("study", "channel", "name", "values", "alone"),
    [(study, *sweep) for study in STUDIES for sweep in SWEEPS if applies(study, *sweep[:2])],
)
def test_a_swept_point_is_that_point_run_alone(study, channel, name, values, alone):
    first, last = STUDIES[study](channel, sweep={name: values}, **QUIET)
    (single,) = STUDIES[study](**alone, **QUIET)
    assert numbers(last) == numbers(single) | {name: values[1]}
    assert numbers(first) != numbers(last) | {name: values[0]}
    assert all(first[key] == last[key] for key in ("curve", "channel", "options"))


def test_swept_values_lose_their_rounding_errors():
    rows = STUDIES["rates"](GAINS, sweep={"bd": [0.1 + 0.2, 0.1 + 0.2 - 0.3, 1e-9]}, **QUIET)
    assert [row["bd"] for row in rows] == [0.3, 0, 1e-9]


def test_a_stored_point_joins_a_sweep_that_passes_through_it(tmp_path):
    with catching_figures():
        (alone,) = experiments.ber("cof", CODE, GAINS, 13, max_frames=2000, out=tmp_path, **QUIET)
        swept = STUDIES["ber"](GAINS, sweep={"rd": [1, 1.5, 2]}, out=tmp_path, **QUIET)
    stored = experiments.load(tmp_path)
    assert [row["frames"] for row in swept] == [500, 2000, 500]
    assert swept[1]["frame_errors"] == alone["frame_errors"]
    assert sorted((row["rd"], row["frames"]) for row in stored) == [(1, 500), (1.5, 2000), (2, 500)]
    assert {row["curve"] for row in stored} == {swept[0]["curve"]}


def test_the_figure_of_a_sweep_has_each_scheme_against_the_swept_values(tmp_path):
    places = [0.1, 0.4, 0.8]
    with catching_figures() as figures:
        rows = experiments.rates(
            ["cof", "af"], Layout(**PLACES), 10, sweep={"relay_x": places}, out=tmp_path, **QUIET
        )
    drawn = [line.get_xydata().tolist() for line in figures[0].axes[0].lines]
    for scheme in ("cof", "af"):
        assert [[row["relay_x"], row["rate"]] for row in rows if row["scheme"] == scheme] in drawn


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--layout a=0:1,b=0:1,r=1:0,d=2:0", "a and b are both at 0:1"),
        ("--layout a=0:1,b=0:-1,r=1:0", "d missing"),
        (f"{LAYOUT_OPTION} --sweep relay_x=0:1:3", "at relay_x=2: the nodes r and d are both at 2:0"),
        (f"{LAYOUT_OPTION} --sweep rd=1,2", "a layout or a table sets it"),
        (f"{GAINS_OPTION} --sweep relay_x=1,2", "swept on a layout"),
        (f"{GAINS_OPTION} --sweep noise=1,2", "unknown swept parameter 'noise'"),
        (f"{GAINS_OPTION} --sweep rd=1,2 --sweep ar=1,2", "only one parameter can be swept"),
        (f"{GAINS_OPTION} --sweep rd=1,2,ar=1,2", "one parameter is swept"),
        (f"{GAINS_OPTION} --sweep rd=1,1e30", "at rd=1e+30"),
        (f"{GAINS_OPTION} --sweep limit_r=1,-1", "at limit_r=-1"),
        (f"{GAINS_OPTION} --sweep rd=1:0.001:3", "1000"),
        (f"{GAINS_OPTION} --path-loss 2", "needs --layout"),
        (f"{GAINS_OPTION} --law rayleigh", "needs --fading or --layout"),
    ],
)
def test_bad_input_gets_one_line_before_anything_runs(capsys, tmp_path, options, cause):
    assert cause in refusal(capsys, f"ber {options} --snr 10 --out {tmp_path / 'run'}")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("study", STUDIES)
def test_a_sweep_over_a_fading_layout_is_rerun_to_the_same_rows(study, tmp_path):
    layout, sweep = Layout(**PLACES, path_loss=2.5, law="rician:3"), {"relay_x": [0.2, 0.7]}
    with catching_figures():
        rows = STUDIES[study](layout, sweep=sweep, out=tmp_path / "first", **QUIET)
        assert experiments.rerun(tmp_path / "first", out=tmp_path / "again", **QUIET) == rows
