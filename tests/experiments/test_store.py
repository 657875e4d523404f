import dataclasses
import errno
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import GAINS, QUIET

import experiments
import lattice
from experiments._engine import collect
from experiments._results import journal
from experiments._results.store import open_store
from experiments._studies.shared import sampling as common

E8 = lattice.nested("E8", 4)
VERSION_1 = Path(__file__).parent / "stored" / "version-1"


@pytest.fixture(autouse=True)
def _no_figures(monkeypatch):
    monkeypatch.setattr("experiments._studies.shared.run_study.figure_writers", lambda make, stem: [])


@pytest.fixture
def batches(monkeypatch):
    """The sizes of the batches that are simulated."""
    sizes, original = [], collect.run_batch
    monkeypatch.setattr(
        collect, "run_batch", lambda *arguments: sizes.append(arguments[3]) or original(*arguments)
    )
    return sizes


def ber(out=None, snr_db=(14, 16), max_frames=5000, **options):
    return experiments.ber(
        "cof", E8, options.pop("gains", GAINS), snr_db, max_frames=max_frames, out=out, **options, **QUIET
    )


def stored(rows):
    return [{name: value for name, value in row.items() if name != "stop"} for row in rows]


def test_the_same_call_simulates_and_writes_nothing_more(tmp_path, batches):
    first, text = ber(tmp_path), (tmp_path / "results.jsonl").read_bytes()
    batches.clear()
    assert ber(tmp_path) == first == json.loads((tmp_path / "ber.json").read_text())
    assert ber(tmp_path, max_frames=10) == first
    assert not batches and (tmp_path / "results.jsonl").read_bytes() == text
    assert experiments.load(tmp_path) == stored(first)


def test_higher_limits_and_more_points_extend_a_run_to_the_counts_of_a_fresh_one(tmp_path, batches):
    for frames in (100, 200, 256, 5000, 5001):
        assert ber(tmp_path, max_frames=frames) == ber(max_frames=frames)
    batches.clear()
    extended = ber(tmp_path, [12, 14, 16], 9000)
    assert sum(batches) == 9000 + 2 * (9000 - 3584)  # the stored points keep their six whole batches
    assert extended == ber(None, [12, 14, 16], 9000)
    assert experiments.load(tmp_path) == stored(extended)


def test_other_settings_never_mix(tmp_path, monkeypatch):
    variants = [{}, {"gains": [1, 1, 1, 2, 1.4]}, {"power": "full"}, {"k": (1, 1)}, {"limits": (1, 1, 2)}]
    rows = [row for variant in variants for row in ber(tmp_path, 14, **variant)]
    assert rows == [row for variant in variants for row in ber(None, 14, **variant)]
    monkeypatch.setattr(common, "SAMPLER_REVISION", 0)
    rows += ber(tmp_path, 14, 77)
    assert rows[-1]["frames"] == 77
    assert experiments.load(tmp_path) == stored(rows)
    assert len({row["curve"] for row in rows}) == len(rows)


def test_merging_adds_seeds_and_counts_a_batch_met_twice_once(tmp_path):
    ber(tmp_path / "short", max_frames=700, seed=1)
    long, other = ber(tmp_path / "long", seed=1), ber(tmp_path / "other", seed=2)
    folders = [tmp_path / name for name in ("long", "short", "other", "long")]
    merged = experiments.merge(folders, tmp_path / "all")
    for total, a, b in zip(merged, long, other, strict=True):
        assert total["seeds"] == "1 2"
        for name in ("frames", "frame_errors", "bit_errors", "relay_errors"):
            assert total[name] == a[name] + b[name]
    assert (
        experiments.merge([*folders, tmp_path / "all"], tmp_path / "all")
        == merged
        == experiments.load(folders)
    )
    assert ber(tmp_path / "all", max_frames=6000, seed=2) == ber(max_frames=6000, seed=2)


def test_a_file_cut_at_any_place_resumes_twice_to_the_undisturbed_counts(tmp_path):
    expected, longer = ber(tmp_path, max_frames=900), ber(max_frames=1100)
    path = tmp_path / "results.jsonl"
    whole = path.read_bytes()
    ends = [place for place, byte in enumerate(whole) if byte == 10]
    for length in sorted(
        {0, 1, *range(5, len(whole), 211), *(end + shift for end in ends for shift in (-1, 0, 1))}
    ):
        path.write_bytes(whole[:length] + b"\0" * (length % 3))
        assert ber(tmp_path, max_frames=900) == expected
        assert ber(tmp_path, max_frames=1100) == longer
        assert experiments.load(tmp_path) == stored(longer)


def test_a_file_that_passed_through_windows_still_resumes(tmp_path):
    ber(tmp_path, max_frames=900)
    path = tmp_path / "results.jsonl"
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n") + b"\r\n")
    assert ber(tmp_path) == ber()
    assert experiments.load(tmp_path) == stored(ber())


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text.replace(b'"frames":256', b'"frames":257', 1), "damaged at line 3"),
        (lambda text: text + b"\x80 not JSON\n", "damaged at line"),
        (lambda text: text.replace(text.splitlines(True)[1], b""), "line 2 .the line that describes"),
        (lambda text: b"my notes, with no line end", "no latticesim results file"),
        (lambda text: text.replace(b'"version":1', b'"version":3'), "version 3, from a newer latticesim"),
    ],
)
def test_a_damaged_or_newer_file_is_refused_and_left_as_it_is(tmp_path, damage, cause):
    ber(tmp_path)
    path = tmp_path / "results.jsonl"
    path.write_bytes(damaged := damage(path.read_bytes()))
    for use in (ber, experiments.load, experiments.plot, lambda out: experiments.merge(VERSION_1, out)):
        with pytest.raises(ValueError, match=cause):
            use(tmp_path)
    assert path.read_bytes() == damaged


def test_a_folder_in_use_refuses_a_second_writer_but_not_a_reader(tmp_path):
    rows = ber(tmp_path)
    with open_store(tmp_path):
        with pytest.raises(ValueError, match="in use by another run"):
            ber(tmp_path, max_frames=9000)
        assert experiments.load(tmp_path) == stored(rows)


def test_a_failed_write_leaves_the_file_whole_and_hands_over_the_rows(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    ber(tmp_path)
    before = (tmp_path / "results.jsonl").read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space left.*whole") as failure:
        ber(tmp_path, max_frames=9000)
    assert failure.value.rows[0]["frames"] > 5000
    assert (tmp_path / "results.jsonl").read_bytes() == before


def test_a_stored_gap_is_found_again_without_simulating(tmp_path, batches):
    first = experiments.gap("cof", E8, GAINS, 0.1, out=tmp_path, **QUIET)
    batches.clear()
    assert experiments.gap("cof", E8, GAINS, 0.1, out=tmp_path, **QUIET) == first
    assert not batches
    assert sorted({(row["kind"], row["curve"]) for row in experiments.load(tmp_path)})[1][0] == "ber"


def test_a_run_stored_in_format_version_1_opens_whole(tmp_path):
    expected = json.loads((VERSION_1 / "rows.json").read_text())
    shutil.copy(VERSION_1 / journal.FILE_NAME, tmp_path)
    for rows in (experiments.plot(tmp_path), experiments.merge(tmp_path, tmp_path / "merged")):
        assert {row["kind"] for row in rows} == {"ber", "awgn", "throughput", "rates"}
        for row, then in zip(rows, expected, strict=True):
            for name, value in then.items():
                assert row[name] == (pytest.approx(value, rel=1e-9) if isinstance(value, float) else value)


def test_errors_in_a_cut_batch_do_not_stop_a_run_with_a_higher_frame_limit(tmp_path):
    assert ber(tmp_path, 14, 200, max_errors=10)[0]["frames"] == 200
    assert ber(tmp_path, 14, 10**6, max_errors=10) == ber(None, 14, 10**6, max_errors=10)


class Rectangular(lattice.Lattice):
    name, dim = "Rectangular", 2

    def __init__(self, side):
        self.sides = np.array([side, 1 / side])

    def _basis(self):
        return np.diag(self.sides)

    def _nearest(self, x, out):
        out[:] = np.rint(x / self.sides) * self.sides


def test_two_lattices_of_one_name_never_mix(tmp_path):
    square, long = experiments.awgn([Rectangular(1), Rectangular(3)], 3, out=tmp_path, **QUIET)
    assert long["fer"] > 10 * square["fer"]


def test_no_tally_is_written_while_a_point_waits_for_a_batch(tmp_path, monkeypatch):
    def waiting(*arguments):
        for tally in collect.collect(*arguments):
            for seconds in range(5):
                yield dataclasses.replace(tally, seconds=tally.seconds + seconds)

    monkeypatch.setattr("experiments._engine.run.collect", waiting)
    monkeypatch.setattr("experiments._engine.run._SAVE_SECONDS", (0, 0))
    ber(tmp_path, 14, 3584)  # six whole batches
    lines = map(json.loads, (tmp_path / "results.jsonl").read_text().splitlines())
    tallies = [line for line in lines if "tally" in line]
    assert [tally["batches"] for tally in tallies] == [1, 2, 3, 4, 5, 6, 6]
    assert tallies[-1]["seconds"] >= 4  # the end of the point stores all its time
