"""A user's lattice and scheme on workers that cannot import them, and through ``--import``."""

import csv
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from support import COMMAND, GAINS, GAINS_OPTION, QUIET, ROOT, catching_figures, printed, refusal

import experiments
import lattice
import relay
from channel import Fading

ROUNDING = """
import functools
import numba, numpy as np

@functools.cache
def side():
    return 2.0

@numba.njit
def to_grid(x, side):
    return side * np.rint(x / side)
"""
MINE = """
import functools
import numpy as np
import lattice, relay
import rounding

class Even(lattice.Lattice):
    name, dim, exact = "Even", 2, True

    @functools.cached_property
    def side(self):
        return rounding.side()

    def basis(self):
        return self.side * np.eye(2)

    def nearest(self, x, out):
        out[:] = rounding.to_grid(x, self.side)

class NoRelay(relay.Scheme):
    analytic = "direct"

    def plan(self, setup, choice):
        gains = choice.users * setup.links.direct
        self.for_k = relay.Receiver.for_equation(choice.k, setup.snr, gains)
        self.for_t = relay.Receiver.for_equation(choice.t, setup.snr, gains)

    def deliver(self, modem, heard):
        delivery = modem.force_integers(self.for_k, self.for_t, [heard.at_destination], heard.dithers)
        return delivery._replace(steps={"twice": np.full(len(heard.at_relay), 2)})

lattice.register("Even", Even)
relay.register("No-Relay", NoRelay)
"""
SCRIPT = """
import json, multiprocessing, sys
from concurrent.futures import ProcessPoolExecutor
import channel, experiments

def by_name(rng, frames):
    relay.send("no-relay", lattice.nested("even", 2), [1, 1, 1, 2, 1], 60, [0, 1], [1, 1])
    return {"frame_errors": lattice.get("even").quantize(rng.normal(size=(frames, 2))).any(axis=1)}

def studies(**where):
    code, fading = lattice.nested(Even(), 2), channel.Fading(9, 9, 9, 9, 9)
    where |= {"max_frames": 600, "progress": False}
    return [
        *experiments.ber(NoRelay, code, [1, 1, 1, 2, 1.5], 15, **where),
        *experiments.ber("No-Relay", code, fading, 15, **where),
        *experiments.throughput(NoRelay, Even(), fading, 15, **where),
        *experiments.simulate(by_name, {}, **where),
    ]

if __name__ == "__main__":
    if sys.argv[1] == "executor":
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
            rows = studies(executor=executor, workers=1)
    else:
        rows = studies(**json.loads(sys.argv[1]))
    print(json.dumps([rows, studies(workers=1)]))
"""
BER = f"ber {GAINS_OPTION} --scheme NO-relay --lattice even --q 2 --snr 15,18 --max-frames 600 --quiet"


def write_files(folder, mine=MINE):
    folder.mkdir(exist_ok=True)
    for name, text in {"rounding": ROUNDING, "mine": mine, "script": mine + SCRIPT}.items():
        (folder / f"{name}.py").write_text(text)
    return folder


def process(*command):
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.run(list(map(str, command)), env=environment, capture_output=True, text=True)


def check_script(folder, where):
    done = process(sys.executable, write_files(folder) / "script.py", where)
    assert done.returncode == 0, done.stderr
    rows, alone = json.loads(done.stdout)
    assert rows == alone
    assert [row["twice"] for row in rows[:3]] == [1200, 1200, 2 * (600 - rows[2]["outages"])]
    assert all(0 < row["frame_errors"] < 600 for row in rows)


@pytest.mark.parametrize("where", ['{"workers": 2}', "executor"])
@pytest.mark.slow
def test_classes_from_a_script_give_the_counts_of_one_worker(tmp_path, where):
    check_script(tmp_path, where)


@pytest.mark.slow
def test_classes_from_a_script_reach_dask_workers_that_cannot_import_them(tmp_path, cluster):
    cluster.add_workers(1)
    check_script(tmp_path / "elsewhere", json.dumps({"cluster": cluster.address}))


@pytest.mark.slow
def test_imported_names_run_and_an_edit_does_not_resume(tmp_path):
    def run(text, workers):
        file = write_files(tmp_path / "code", text) / "mine.py"
        return process(*COMMAND, *BER.split(), "--import", file, "--workers", workers, "--out", tmp_path)

    done = run(MINE, 2)
    assert (done.returncode, done.stderr) == (0, "")
    assert "No-Relay" in done.stdout and " twice " in done.stdout
    stored = (tmp_path / "results.jsonl").read_bytes()
    assert run("# a comment\n" + MINE, 1).stdout == done.stdout
    assert (tmp_path / "results.jsonl").read_bytes() == stored

    fault = "\n        if modem.snr > 50:\n            raise ValueError('my fault')\n        return"
    failed = run(MINE.replace("\n        return delivery", fault + " delivery"), 2)
    assert failed.returncode == 1 and " twice " in failed.stdout
    assert "in deliver" in failed.stderr and "ValueError: my fault" in failed.stderr
    assert [(row["snr_db"], row["twice"]) for row in experiments.load(tmp_path)] == [
        (15, 1200),
        (18, 1200),
        (15, 1200),
    ]


def test_a_file_that_cannot_be_imported_is_named(tmp_path, capsys):
    assert "none at" in refusal(capsys, f"info E8 --import {tmp_path / 'absent.py'}")
    (tmp_path / "broken.py").write_text("def")
    assert "broken.py is not valid Python" in refusal(capsys, f"info E8 --import {tmp_path / 'broken.py'}")


def test_a_file_with_a_librarys_name_does_not_replace_it(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    (tmp_path / "lattice.py").write_text("import lattice\nassert lattice.get('E8').dim == 8")
    printed(f"info E8 --import {tmp_path / 'lattice.py'}")
    assert sys.modules["lattice"] is lattice


def scheme_with_steps(*names):
    class Counting(relay.Scheme):
        def plan(self, setup, choice): ...

        def deliver(self, modem, heard):
            digits = np.zeros(heard.at_relay.shape, int)
            return relay.Delivery((digits, digits), dict.fromkeys(names, np.ones(len(digits), bool)))

    return Counting


def test_a_schemes_steps_reach_the_rows_the_table_and_the_csv(tmp_path):
    scheme = scheme_with_steps("mine", "link_errors", "relay", "relay_errors")
    with catching_figures():
        experiments.ber(scheme, lattice.nested("Z2", 2), GAINS, 10, max_frames=77, out=tmp_path, **QUIET)
        (cells,) = csv.DictReader((tmp_path / "ber.csv").read_text("utf-8").splitlines())
        titles, line = printed(f"plot {tmp_path}").splitlines()[2:4]
    assert {cells[name] for name in ("mine", "link_errors", "relay", "relay_errors")} == {"77"}
    assert titles.split()[-4:] == ["relay_errors", "link", "mine", "relay"]
    assert line.split()[-4:] == ["77"] * 4


@pytest.mark.parametrize("name", ["frames", "bit_error_squares", "fer_high", "rate", "k", "stop", "=1"])
@pytest.mark.parametrize("channel", [GAINS, Fading(0, 0, 0, 0, 0)])
def test_a_step_with_the_name_of_a_column_is_refused(name, channel):
    with pytest.raises(ValueError, match=name):
        experiments.ber(scheme_with_steps(name), lattice.nested("Z2", 2), channel, 10, max_frames=9, **QUIET)
