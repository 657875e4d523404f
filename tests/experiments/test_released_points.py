"""A point whose counts have not changed keeps its name, and so resumes."""

import json
from pathlib import Path

from released_runs import run_all
from support import catching_figures

STORED = Path(__file__).parent / "stored" / "resumable" / "results.jsonl"


def final_counts(path):
    entries = map(json.loads, path.read_text().splitlines())
    return {entry["tally"]: (entry["whole"], entry["partial"]) for entry in entries if "tally" in entry}


def test_every_point_has_the_name_and_the_counts_that_version_1_gave_it(tmp_path):
    with catching_figures():
        run_all(tmp_path, design="rate")
    assert final_counts(tmp_path / "results.jsonl") == final_counts(STORED)


def test_a_folder_of_version_1_resumes_without_a_new_line(tmp_path):
    (tmp_path / "results.jsonl").write_bytes(STORED.read_bytes())
    with catching_figures():
        rows = run_all(tmp_path, frames=10, design="rate")
    assert {row.get("frames", row.get("draws")) for row in rows} == {300}
    assert (tmp_path / "results.jsonl").read_bytes() == STORED.read_bytes()
