"""The temporary files of a killed writer are removed, and nothing else is."""

import errno
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import QUIET, ROOT, posix_only

import experiments
from experiments._results import drafts

ROWS = [{"x": 1}]
#: Writes a draft, and waits for a line on standard input before it puts the draft in its place.
WRITER = """
import pathlib, sys
from experiments._results.drafts import replacing
with replacing(pathlib.Path(sys.argv[1])) as draft:
    draft.write_text("whole")
    print(flush=True)
    input()
"""


def start_writer(path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    process = subprocess.Popen([sys.executable, "-c", WRITER, path], cwd=ROOT, **pipes)
    assert process.stdout.readline()
    return process


def hidden(folder):
    return set(folder.rglob(".*"))


def run(folder):
    experiments.awgn("Z", 1, max_frames=10, out=folder, **QUIET)


@pytest.mark.parametrize("write", [run, lambda folder: experiments.export(ROWS, folder / "rows.mat")])
def test_the_draft_of_a_killed_writer_is_removed_and_that_of_a_live_one_stays(tmp_path, write):
    with start_writer(tmp_path / "live.pdf") as live:
        needed = hidden(tmp_path)
        with start_writer(tmp_path / "gap.pdf") as killed:
            killed.kill()
        assert hidden(tmp_path) > needed
        write(tmp_path)
        assert hidden(tmp_path) == needed
        live.communicate(b"\n", timeout=60)
    assert (tmp_path / "live.pdf").read_text() == "whole" and not hidden(tmp_path)


@posix_only
def test_a_draft_with_a_process_number_is_removed_only_if_it_is_ours_and_the_process_has_ended(tmp_path):
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        pass
    ours = ["gap.pdf", "ber-all.csv", "commands.json"]
    abandoned = [f".{name}.{ended.pid}.tmp" for name in ours] + [f"inputs/.{'a' * 32}.csv.{ended.pid}.tmp"]
    kept = [f".gap.pdf.{os.getpid()}.tmp", ".gap.pdf.tmp", ".latticesim-notes.lock", ".latticesim-notes.tmp"]
    kept += [f"{name}.{ended.pid}.tmp" for name in (".notes", ".thesis.pdf", "gap.pdf")]
    (tmp_path / "inputs").mkdir()
    for name in abandoned + kept:
        (tmp_path / name).write_text("text")
    run(tmp_path)
    assert [name for name in abandoned + kept if (tmp_path / name).exists()] == kept


def test_writers_in_one_folder_never_remove_each_others_drafts(tmp_path):
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda number: experiments.export(ROWS, tmp_path / f"{number}.csv"), range(300)))
    assert len(os.listdir(tmp_path)) == 300


def test_without_locks_files_are_written_and_no_draft_is_removed(tmp_path, monkeypatch):
    def unsupported(file):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(drafts, "try_lock", unsupported)
    with drafts.new_draft(tmp_path) as draft:
        draft.touch()
        experiments.export(ROWS, tmp_path / "rows.csv")
        assert draft.exists()
    assert os.listdir(tmp_path) == ["rows.csv"]
