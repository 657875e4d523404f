"""A folder's record of its commands, and their repetition."""

import json
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from support import catching_figures

import channel
import experiments
import lattice
from experiments._cli import run
from experiments._engine.run import Run
from experiments._studies.catalog import STUDIES

pytestmark = pytest.mark.filterwarnings("error:.*(recorded|differ)")
QUIET = {"workers": 1, "progress": False}
GAINS = channel.Gains(1, 1, 1, 2, 1.5)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with catching_figures():
        yield


def again(**keywords):
    rows = experiments.rerun("old", "new", **QUIET, **keywords)
    assert experiments.load("new") == experiments.load("old")
    return rows


def small_run(**keywords):
    return experiments.awgn("Z2", [1, 2], **{"max_frames": 300, "out": "old"} | QUIET | keywords)


def edit_record(change):
    record = json.loads(Path("old/commands.json").read_text())
    change(record["commands"][0])
    Path("old/commands.json").write_text(json.dumps(record))


CODES = {
    "rotated": lambda: lattice.nested("E8", 2.83),
    "shaped": lambda: lattice.nested("Z16", 4, shaping="E8"),
    "not square": lambda: lattice.nested("A2^2", 3),
    "paired": lambda: lattice.NestedCode("Z2", lattice.from_generator([[4, 0], [2, 6]])),
    "fractions": lambda: lattice.nested(lattice.from_generator([[1, 0], [Fraction(1, 3), 1]]).scaled(2), 4),
    "gram": lambda: lattice.nested(lattice.from_gram([[2, 0.7], [0.7, 2]]), 4),
}


def test_each_option_of_the_command_arrives():
    Path("mine.py").write_text("marker = 'from the file'")
    with mock.patch("experiments.rerun", return_value=[]) as rerun:
        assert (
            run(
                [
                    "rerun",
                    "a",
                    "--out",
                    "b",
                    "--workers",
                    "3",
                    "--cluster",
                    "an-address",
                    "--quiet",
                    "--import",
                    "mine.py",
                ]
            )
            == 0
        )
    arguments, keywords = rerun.call_args
    assert arguments == (Path("a"), Path("b")) and "from the file" in keywords.pop("own")
    assert keywords == {"workers": 3, "cluster": "an-address", "progress": False}


@pytest.mark.parametrize("name", CODES)
def test_a_code_from_python_is_built_anew(name):
    rows = experiments.ber(iter(["cof"]), CODES[name](), GAINS, 12, max_frames=70, seed=3, out="old", **QUIET)
    assert again() == rows


def test_channels_and_an_h_are_recorded():
    table = np.random.default_rng(0).normal(size=(30, 5))
    rows = experiments.rates("af", table, 5, mean=True, limits=channel.PowerLimits(r=2), out="old", **QUIET)
    rows += experiments.rates("af", channel.Fading(3, 2, 1, 0, 4), 5, draws=20, out="old", **QUIET)
    sparse = lattice.from_parity_check([[2, 1, 0], [0, 2, 1], [1, 0, 2]])
    rows += experiments.awgn([sparse, lattice.get("LDLC100", seed=2)], 3, max_frames=8, out="old", **QUIET)
    assert again() == rows


def test_timed_and_extended_points_come_to_the_same_counts_and_the_record_stays_short():
    small_run()
    rows = small_run(max_frames=None, max_seconds=0.05)
    record = Path("old/commands.json").read_bytes()
    small_run(max_frames=None, max_seconds=0.05)
    assert Path("old/commands.json").read_bytes() == record
    assert again() == rows and {row["stop"] for row in rows} == {"seconds"}


@pytest.mark.parametrize("search", [False, True])
def test_an_interrupted_run_is_repeated_as_far_as_it_came(monkeypatch, search):
    def stop(self, point, tally, position):
        if tally.batches == 2:
            raise KeyboardInterrupt

    def study():
        if search:
            experiments.gap("cof", lattice.nested("Z", 4), GAINS, out="old", **QUIET)
        else:
            small_run(max_frames=10**9)

    with monkeypatch.context() as patch:
        patch.setattr(Run, "_show", stop)
        with pytest.raises(KeyboardInterrupt) as stopped:
            study()
    assert again() == stopped.value.rows


def test_files_are_found_from_anywhere_and_a_bad_copy_is_refused(capsys):
    Path("gram.csv").write_text("2,0.7071067811865476\n0.7071067811865476,2\n")
    assert (
        run(
            [
                "awgn",
                "--lattice",
                "gram.csv^2:gram",
                "--vnr",
                "2",
                "--max-frames",
                "99",
                "--workers",
                "1",
                "--out",
                "old",
            ]
        )
        == 0
    )
    table = capsys.readouterr().out
    Path("gram.csv").unlink()
    experiments.merge("old", "merged")
    assert run(["rerun", "merged", "--out", "new", "--workers", "1", "--quiet"]) == 0
    assert capsys.readouterr() == (table, "")
    (copy,) = Path("old/inputs").iterdir()
    copy.write_text("2,0\n0,2\n")
    with pytest.raises(ValueError, match="has changed"):
        again()
    copy.unlink()
    with pytest.raises(ValueError, match="is missing"):
        again()


OWN = """
import experiments, lattice, numpy as np
@lattice.register
class Mine(lattice.Lattice):
    name, dim = "Mine", 1
    def basis(self): return np.eye(1)
    def nearest(self, x, out): out[:] = np.rint(x)
def coin(rng, frames, p):
    return {"frame_errors": rng.random(frames) < p}
if __name__ == "__main__":
    experiments.awgn(Mine(), 2, max_frames=99, out="old", workers=1)
    experiments.simulate(coin, {"p": [0.3]}, max_frames=99, out="old", workers=1)
"""


@pytest.mark.slow
def test_own_code_is_asked_for_and_then_found(capsys):
    Path("mine.py").write_text(OWN)
    subprocess.run([sys.executable, "mine.py"], check=True)
    line = ["rerun", "old", "--out", "new", "--workers", "1", "--quiet"]
    assert run(line) == 2
    message = capsys.readouterr().err
    assert "lattice 'Mine'" in message and "trial 'coin'" in message and "--import FILE" in message
    done = subprocess.run(
        [sys.executable, "-m", "experiments", *line, "--import", "mine.py"], capture_output=True
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert experiments.load("new") == experiments.load("old")


@pytest.mark.parametrize(
    "extra",
    [
        {"out": "elsewhere"},
        {"imports": ["a.py"]},
        {"options": {}},
        {"lattices": {"make": "print", "with": {}}},
    ],
)
def test_an_edited_record_chooses_nothing_but_the_study(extra):
    small_run()
    edit_record(lambda command: command["arguments"].update(extra))
    with pytest.raises(ValueError, match="cannot be repeated"):
        again()
    assert [path.name for path in Path().iterdir()] == ["old"]


def test_other_versions_and_other_points_are_reported():
    small_run()
    edit_record(lambda command: command["versions"][0].update(numpy="0.9"))
    edit_record(lambda command: command["arguments"].update(seed=1))
    with pytest.warns(UserWarning) as said:
        experiments.rerun("old", "new", **QUIET)
    text = " ".join(str(warning.message) for warning in said)
    assert "and was 0.9" in text and "cannot be the recorded ones at 2 of 2" in text


def test_other_counts_are_reported():
    small_run()
    small_run(out="new", max_frames=900)
    with pytest.warns(UserWarning, match="counts differ from the recorded ones at 2 of 2"):
        experiments.rerun("old", "new", **QUIET)


def test_a_folder_without_a_record_is_refused():
    small_run()
    Path("old/commands.json").unlink()
    with pytest.raises(ValueError, match="no record of its commands"):
        again()


def test_plot_and_merge_keep_the_stops():
    rows = small_run()
    shutil.copytree("old", "copy")
    experiments.plot("old")
    experiments.merge("copy", "old")
    assert json.loads(Path("old/awgn.json").read_text()) == rows
    small_run(seed=1)
    table = Path("old/awgn.csv").read_text()
    experiments.plot("old")
    assert Path("old/awgn.csv").read_text() == table
    assert [row["frames"] for row in json.loads(Path("old/awgn-all.json").read_text())] == [600, 600]


def test_every_study_records_its_calls():
    assert all(study.function.__wrapped__.__name__ == study.kind for study in STUDIES)


def test_link_throughput_and_gap_share_a_folder():
    code, where = lattice.nested("Z", 4), {"out": "old"} | QUIET
    rows = experiments.link(code, ebn0_db=np.arange(6, 8), max_frames=70, **where)
    rows += experiments.throughput("cof", "Z", GAINS, 15, q=4, max_frames=70, **where)
    rows += experiments.gap("cof", code, GAINS, 0.2, max_errors=20, **where)
    assert again() == rows
