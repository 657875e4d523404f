"""A point whose counts have not changed keeps its name, and so resumes."""

import json
from pathlib import Path

from released_runs import run_all
from support import catching_figures

import experiments
from experiments._results.record import add, digest

STORED = Path(__file__).parent / "stored" / "resumable" / "results.jsonl"


def final_counts(path):
    entries = map(json.loads, path.read_text().splitlines())
    return {entry["tally"]: (entry["whole"], entry["partial"]) for entry in entries if "tally" in entry}


def revised_points(path):
    """The names of the points that a later release has changed, now and as version 1 had them."""
    points = [entry for entry in map(json.loads, path.read_text().splitlines()) if "point" in entry]
    changed = [point for point in points if point["settings"].pop("revised", None)]
    assert [point["settings"]["scheme"] for point in changed] == ["cof", "st-cod-ideal"]  # under fading
    return {point["point"]: digest([point["kind"], point["settings"]]) for point in changed}


def test_every_point_has_the_name_and_the_counts_that_version_1_gave_it_unless_it_is_revised(tmp_path):
    with catching_figures():
        run_all(tmp_path, design="rate")
    new, old = final_counts(tmp_path / "results.jsonl"), final_counts(STORED)
    for name, earlier in revised_points(tmp_path / "results.jsonl").items():
        # A revised point meets the same noise with an equally good plan, which is nearly always the same.
        now, then = (add(*counts) for counts in (new.pop(name), old.pop(earlier)))
        assert now["bound"] == then["bound"]
        assert abs(now["frame_errors"] - then["frame_errors"]) <= 3
    assert new == old


def test_a_folder_of_version_1_resumes_and_only_revised_points_start_anew(tmp_path):
    (tmp_path / "results.jsonl").write_bytes(STORED.read_bytes())
    with catching_figures():
        rows = run_all(tmp_path, frames=10, design="rate")
    assert sorted(row.get("frames", row.get("draws")) for row in rows) == [10] * 2 + [300] * (len(rows) - 2)
    new, revised = final_counts(tmp_path / "results.jsonl"), revised_points(tmp_path / "results.jsonl")
    assert {name: counts for name, counts in new.items() if name not in revised} == final_counts(STORED)
    assert len(experiments.load(tmp_path)) == len(new)
