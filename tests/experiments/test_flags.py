"""Every flag of every command does what its keyword does. A flag with no case here fails."""

import csv
import functools
import io
import json
import math
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from support import PAPER_FUNCTION, QUIET, catching_figures, flags_by_command, printed, refusal

import experiments
import lattice
from channel import Fading, Gains, Layout
from experiments._cli import run

TABLE = np.array([[1, 1, 1, 2, 1.5], [1.3, -0.9, 0.7, 1.6, 2.0], [-3, 2, 3, 1, 6]])
SOURCES = ("--gains", "--fading", "--channels", "--layout")
LEVELS = ("--snr", "--ebn0")
CLAIM = {"figure": 2, "claim": "one curve is above another", "verdict": "reproduced", "note": ""}
CLAIM |= {f"holds{reading}": True for reading in ("", "_mean", "_fixed")}
CLAIM |= {f"evidence{reading}": "by 1 bit" for reading in ("", "_mean", "_fixed")}

# A setting is the text after a flag, and the keywords that say the same in Python.
GAINS = {"--gains": ("ar=1.3,br=-0.9,ad=0.7,bd=1.6,rd=2", {"channel": Gains(1.3, -0.9, 0.7, 1.6, 2)})}
FADING = {"--fading": ("rd=8,bd=0,ad=4,br=6,ar=9", {"channel": Fading(ar=9, br=6, ad=4, bd=0, rd=8)})}
CHANNELS = {"--channels": ("gains.npy", {"channel": TABLE})}
PLACES = {"a": (0, 1), "b": (-0.2, -0.7), "r": (0.6, 0), "d": (1, 0.1)}
LAYOUT = {"--layout": ("d=1:0.1,a=0:1,b=-0.2:-0.7,r=0.6:0", {"channel": Layout(**PLACES)})}
SNR = {"--snr": ("18", {"snr_db": 18})}
FRAMES = {"--max-frames": ("1200", {"max_frames": 1200})}
AF = {"--scheme": ("af", {"schemes": "af"})}
SOON = {"--target-fer": ("0.2", {"target_fer": 0.2}), "--max-errors": ("20", {"max_errors": 20})}

#: What each command is given before the flag under test changes it.
BASE = {
    "ber": GAINS | SNR | FRAMES,
    "throughput": GAINS | SNR | FRAMES,
    "gap": GAINS | SOON,
    "awgn": {"--vnr": ("1", {"vnr_db": 1})} | FRAMES,
    "link": {"--ebn0": ("7", {"ebn0_db": 7})} | FRAMES,
    "rates": GAINS | SNR,
    "outage": FADING | SNR | {"--rate": ("1.3", {"rate": 1.3}), "--draws": ("500", {"draws": 500})},
}
#: The setting of each flag under test.
CHANGES = {
    "--scheme": ("df,af", {"schemes": ["df", "af"]}),
    "--gains": ("bd=2,ad=1,rd=1.5,br=0.8,ar=-1.2", {"channel": Gains(ar=-1.2, br=0.8, ad=1, bd=2, rd=1.5)}),
    **FADING,
    **CHANNELS,
    **LAYOUT,
    "--path-loss": ("6", {"channel": Layout(**PLACES, path_loss=6)}),
    "--law": ("rician:2", {"channel": Fading(ar=9, br=6, ad=4, bd=0, rd=8, law="rician:2")}),
    "--sweep": ("rd=-1:2:1", {"sweep": {"rd": [-1, 1]}}),
    "--knowledge": ("receivers", {"knowledge": "receivers"}),
    "--estimation-db": ("-12", {"estimation_db": -12}),
    "--rate": ("0.8,1.6", {"rate": [0.8, 1.6]}),
    "--snr": ("15:2:17", {"snr_db": [15, 17]}),
    "--vnr": ("-1,2", {"vnr_db": [-1, 2]}),
    "--ebn0": ("-1,8", {"ebn0_db": [-1, 8]}),
    "--limits": ("r=0.3,a=0.5,b=1.7", {"limits": (0.5, 1.7, 0.3)}),
    "--power": ("full", {"power": "full"}),
    "--design": ("rate", {"design": "rate"}),
    "--decoder": ("mmse", {"decoder": "mmse"}),
    "--k": ("2,-1", {"k": (2, -1)}),
    "--t": ("1,2", {"t": (1, 2)}),
    "--lattice": ("D4", {"fine": "D4"}),
    "--q": ("2sqrt2", {"q": 2 * math.sqrt(2)}),
    "--shaping": ("Z", {"shaping": "Z"}),
    "--max-errors": ("30", {"max_errors": 30}),
    "--sampling": ("importance", {"sampling": "importance"}),
    "--precision": ("0.9", {"precision": 0.9}),
    "--max-frames": ("77", {"max_frames": 77}),
    "--max-seconds": ("1e-12", {"max_seconds": 1e-12}),
    "--target-fer": ("0.4", {"target_fer": 0.4}),
    "--seed": ("3", {"seed": 3}),
    "--method": ("paper", {"method": "paper"}),
    "--objective": ("sum", {"objective": "sum"}),
    "--receiver": ("lattice", {"receiver": "lattice"}),
    "--draws": ("50", {"draws": 50}),
    "--mean": ("", {"mean": True}),
}
_TWO_DESIGNS = {
    "--gains": ("ar=-2.2,br=0.5,ad=-0.2,bd=-1.8,rd=-3.6", {"channel": Gains(-2.2, 0.5, -0.2, -1.8, -3.6)})
}
_AT_22_DB = {"--snr": ("22", {"snr_db": 22}), "--max-frames": ("20000", {"max_frames": 20_000})}
_LONG_FRAMES = {"--lattice": ("E8^8", {"fine": "E8^8"}), "--q": ("4", {"q": 4})}
# The best equations here can be solved modulo 3, and not modulo 4.
_DETERMINANT_TWO = {"--gains": ("ar=1,br=1,ad=1,bd=-1,rd=2", {"channel": Gains(1, 1, 1, -1, 2)})}
_FADING_LAYOUT = (f"{LAYOUT['--layout'][0]} --law rayleigh", {"channel": Layout(**PLACES, law="rayleigh")})
#: What else a flag needs before it makes a difference.
NEEDS = {
    ("ber", "--design"): _TWO_DESIGNS | _AT_22_DB,
    ("throughput", "--design"): _TWO_DESIGNS | _AT_22_DB | {"--q": ("4", {"q": 4})},
    ("gap", "--design"): _TWO_DESIGNS | {"--target-fer": ("0.001", {"target_fer": 0.001})},
    **{(command, "--precision"): {"--max-frames": ("20000", {"max_frames": 20_000})} for command in BASE},
    ("ber", "--sampling"): _AT_22_DB | FRAMES,
    ("awgn", "--sampling"): {"--vnr": ("4", {"vnr_db": 4})},
    ("link", "--sampling"): {"--ebn0": ("10", {"ebn0_db": 10})},
    ("throughput", "--max-errors"): _LONG_FRAMES,
    ("rates", "--objective"): AF,
    ("rates", "--receiver"): AF,
    ("rates", "--lattice"): _DETERMINANT_TWO,
    ("rates", "--q"): _DETERMINANT_TWO | {"--lattice": ("E8", {"fine": "E8"}), "--q": ("3", {"q": 3})},
    ("rates", "--shaping"): {"--lattice": ("E8", {"fine": "E8"})},
    ("rates", "--draws"): FADING,
    ("rates", "--seed"): FADING,
    ("rates", "--mean"): CHANNELS,
    ("throughput", "--knowledge"): FADING | {"--q": ("4", {"q": 4})},
    ("outage", "--receiver"): AF,
    **{(command, "--decoder"): AF for command in BASE},
    ("ber", "--decoder"): AF | {"--snr": ("12", {"snr_db": [12]})},
    ("outage", "--fading"): CHANNELS,
    ("rates", "--knowledge"): {"--scheme": ("cof,df", {"schemes": ["cof", "df"]})},
    ("outage", "--path-loss"): {"--layout": _FADING_LAYOUT},
    **{(command, "--law"): FADING for command in ("ber", "throughput", "rates")},
    **{(command, "--path-loss"): LAYOUT for command in ("ber", "throughput", "gap", "rates")},
}
#: An outage needs gains that vary.
OWN_CHANGES = {
    ("outage", "--layout"): _FADING_LAYOUT,
    ("outage", "--path-loss"): ("6", {"channel": Layout(**PLACES, path_loss=6, law="rayleigh")}),
}
#: Flags that must leave the numbers alone are checked by the keyword that arrives.
HANDED_OVER = {
    "--workers": ("3", {"workers": 3}),
    "--cluster": ("an-address", {"cluster": "an-address"}),
    "--quiet": ("", {"progress": False}),
    "--out": ("folder", {"out": Path("folder")}),
}


def way_to_test(command, flag):
    if command == "rerun":
        return "in test_rerun.py"
    if flag == "--format":
        return "format"
    if (command, flag) == ("outage", "--gains"):
        return "refused"
    if flag == "--import":
        return "import"
    if command == "plot" and flag in ("--style", "--overlays", "--x", "--y", "--export"):
        return "in test_publishing.py"
    if command in ("plot", "merge") and flag == "--out":
        return "folder"
    return "handed over" if flag in HANDED_OVER or command == "paper" else "numbers"


def each_flag(way):
    pairs = [(command, flag) for command, flags in flags_by_command().items() for flag in flags]
    return pytest.mark.parametrize(("command", "flag"), [pair for pair in pairs if way_to_test(*pair) == way])


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("gains.npy", TABLE)
    with catching_figures():
        yield


def changed(settings, changes):
    """A new channel or level replaces the old one, whichever flag gave it."""
    replaced = [flag for flags in (SOURCES, LEVELS) if changes.keys() & flags for flag in flags]
    return {flag: setting for flag, setting in settings.items() if flag not in replaced} | changes


def line_of(command, settings):
    return " ".join([command, *(f"{flag} {text}" for flag, (text, _) in settings.items())])


def from_command_line(command, settings):
    return json.loads(printed(f"{line_of(command, settings)} --workers 1 --quiet --format json"))


def from_python(command, settings):
    """The same study through the API, with the defaults that ``--help`` gives."""
    keywords = functools.reduce(dict.__or__, (keywords for _, keywords in settings.values()), QUIET.copy())
    if command == "awgn":
        return experiments.awgn(keywords.pop("fine", "E8"), **keywords)
    if command == "rates":
        schemes = keywords.pop("schemes", ["cof", "cod", "st-cod", "af", "df", "cf", "direct", "cutset"])
        fine, q, shaping = keywords.pop("fine", None), keywords.pop("q", 4), keywords.pop("shaping", None)
        code = fine and lattice.nested(fine, q, shaping=shaping)
        return experiments.rates(schemes, code=code, **keywords)
    if command == "outage":
        return experiments.outage(keywords.pop("schemes", "cof"), **keywords)
    schemes, codes = keywords.pop("schemes", "cof"), keywords.pop("fine", "E8")
    if command != "throughput":
        codes = lattice.nested(codes, keywords.pop("q", 4), shaping=keywords.pop("shaping", None))
    if command == "link":
        return experiments.link(codes, **keywords)
    return getattr(experiments, command)(schemes, codes, keywords.pop("channel"), **keywords)


def results(rows):
    """The numbers that were computed, without those that only repeat a setting."""
    keys = ("frames", "frame_errors", "bit_errors", "throughput", "gap_db", "outage")
    return [[row["rate"]] if row["kind"] == "rates" else [row.get(key) for key in keys] for row in rows]


@pytest.mark.filterwarnings("ignore:.*the last crossing")  # as --design rate may, on its channel
@each_flag("numbers")
def test_a_flag_changes_the_result_as_its_keyword_does(command, flag):
    before = changed(BASE[command], NEEDS.get((command, flag), {}))
    after = changed(before, {flag: OWN_CHANGES.get((command, flag), CHANGES[flag])})
    rows = from_command_line(command, after)
    assert rows == from_python(command, after)
    assert results(rows) != results(from_command_line(command, before))


@each_flag("refused")
def test_a_flag_that_does_not_suit_says_why(command, flag, capsys):
    assert "gains that vary" in refusal(capsys, line_of(command, changed(BASE[command], GAINS)))


@each_flag("handed over")
def test_a_flag_arrives_as_its_keyword(command, flag):
    def keywords_of(settings):
        function = PAPER_FUNCTION if command == "paper" else f"experiments.{command}"
        with mock.patch(function, return_value=[]) as study:
            printed(line_of(command, settings))
        arguments, keywords = study.call_args
        return keywords | ({"out": arguments[0]} if command == "paper" else {})

    base, setting = BASE.get(command, {}), (CHANGES | HANDED_OVER)[flag]
    without, given = keywords_of(base), keywords_of(base | {flag: setting})
    others = without.keys() - {"code"}
    assert {key: given[key] for key in others if given[key] != without[key]} == setting[1]


@each_flag("import")
def test_import_runs_each_file_before_the_command(command, flag):
    Path("first.py").write_text("open('log', 'w').write('first')")
    Path("second one.py").write_text("open('log', 'a').write(' second')")
    line = "info E8" if command == "info" else f"{line_of(command, BASE[command])} --workers 1"
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert run([*line.split(), flag, "first.py", flag, "second one.py"]) == 0
    assert Path("log").read_text() == "first second"


def stored_run():
    return experiments.awgn("E8", [1, 2], max_frames=300, out="stored", **QUIET)


@each_flag("folder")
def test_out_is_where_stored_runs_are_drawn_or_merged(command, flag):
    stored_run()
    rows = json.loads(printed(f"{command} stored {flag} by-flag --format json"))
    assert rows == getattr(experiments, command)("stored", out="by-keyword")
    by_flag, by_keyword = (
        {path.name: path.read_bytes() for path in Path(folder).iterdir()}
        for folder in ("by-flag", "by-keyword")
    )
    assert by_flag == by_keyword and json.loads(by_flag["awgn.json"]) == rows


@each_flag("format")
def test_each_format_gives_the_same_rows(command, flag):
    stored_run()
    line = {"info": "info E8", "paper": "paper", "plot": "plot stored", "merge": "merge stored"}.get(command)
    line = line or f"{line_of(command, BASE[command])} --workers 1"
    with mock.patch(PAPER_FUNCTION, return_value=[CLAIM]):
        texts = {name: printed(f"{line} {flag} {name}") for name in ("table", "csv", "json")}
        assert printed(line) == texts["table"]
    assert len(set(texts.values())) == 3
    for cells, row in zip(csv.DictReader(io.StringIO(texts["csv"])), json.loads(texts["json"]), strict=True):
        scalars = {key: str(value) for key, value in row.items() if isinstance(value, str | int | float)}
        assert scalars and scalars.items() <= cells.items()
