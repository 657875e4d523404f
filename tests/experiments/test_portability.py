"""What must hold on every system. ``make platforms`` runs these under emulation, so they compile little."""

import ctypes
import json
import subprocess
import sys

import pytest
from support import GAINS_OPTION, finish, rows_of, start, wait_for, windows_only

import experiments

BER = f"ber {GAINS_OPTION} --snr 12,14 --max-errors 1e9"
#: Joins the console of a process, and presses Ctrl-C there. Every process of that console hears it.
PRESS_CTRL_C = """
import ctypes, sys
windows = ctypes.windll.kernel32
windows.FreeConsole()
assert windows.AttachConsole(int(sys.argv[1]))
assert windows.SetConsoleCtrlHandler(None, True)
assert windows.GenerateConsoleCtrlEvent(0, 0)
"""


def entries_in(folder):
    return [json.loads(line) for line in (folder / "results.jsonl").read_bytes().splitlines()]


@pytest.mark.slow
def test_two_workers_resume_with_the_counts_of_one(tmp_path, capsys):
    expected = rows_of(capsys, f"{BER} --max-frames 60000 --workers 1")
    finish(start(f"{BER} --max-frames 20000 --workers 2 --out {tmp_path}"))
    before = entries_in(tmp_path)
    assert finish(start(f"{BER} --max-frames 60000 --workers 2 --out {tmp_path}")) == expected

    added = entries_in(tmp_path)[len(before) :]
    assert added and all(entry["whole"]["frames"] > 20000 for entry in added)  # no point began again
    assert [row["frame_errors"] for row in expected] == [29184, 6467]  # as on Linux on x86-64
    assert (tmp_path / "ber.png").stat().st_size > 10_000


def test_a_plan_found_by_search_gives_its_point_the_same_name_everywhere(tmp_path, capsys):
    gains = "--gains ar=-2.2,br=0.5,ad=-0.2,bd=-1.8,rd=-3.6"
    (row,) = rows_of(capsys, f"ber {gains} --snr 22 --max-frames 256 --workers 1 --out {tmp_path}")
    (point,) = (entry for entry in entries_in(tmp_path) if "point" in entry)
    assert row["k"] == [1, 0] and "plan" in point["settings"]  # the best rate has k = (3, -1)
    assert point["point"] == "2218bc5dc016ccea"  # as on Linux on x86-64


@windows_only
def test_ctrl_c_in_a_windows_console_stops_the_run_with_one_line(tmp_path):
    ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)  # a deafness to Ctrl-C would be inherited
    endless = f"ber {GAINS_OPTION} --snr 12,40 --max-errors 1e5 --max-frames 1e9 --workers 2 --out {tmp_path}"
    process = start(endless, creationflags=subprocess.CREATE_NO_WINDOW)  # in a console of its own
    try:
        wait_for(lambda: (tmp_path / "results.jsonl").exists() and len(experiments.load(tmp_path)) == 2)
        subprocess.run([sys.executable, "-c", PRESS_CTRL_C, str(process.pid)], check=True)
        out, err = process.communicate(timeout=120)
    finally:
        process.kill()
    assert (process.returncode, err) == (130, "latticesim: stopped; the same command resumes\n")
    assert [row["stop"] for row in json.loads(out)] == ["errors", "interrupted"]


@windows_only
def test_a_table_that_is_open_elsewhere_does_not_keep_the_other_files_from_being_written(tmp_path):
    table = tmp_path / "ber.csv"
    with table.open("w"):  # as in a spreadsheet: Windows lets nobody replace it
        process = start(f"{BER} --max-frames 1000 --workers 1 --out {tmp_path}")
        _, err = process.communicate(timeout=240)
    assert len(err.splitlines()) == 1 and "ber.csv" in err
    assert len(experiments.load(tmp_path)) == 2
    assert all((tmp_path / f"ber.{kind}").stat().st_size > 500 for kind in ("json", "png", "pdf"))
