import contextlib
import csv
import io
import signal
import socket
import subprocess
import sys

import numpy as np
import pytest
from support import COMMAND, COMMAND_FUNCTIONS, GAINS_OPTION, cli, posix_only, refusal, rows_of, words_of

import relay

BER = f"ber {GAINS_OPTION} --workers 1 --max-frames 300"
FADING = "--fading ar=26,br=26,ad=14,bd=0,rd=18"
SKEWED = "--gains rd=2,AR=1.3,h_br=-0.9,ad=0.7,bd=1.6"


@pytest.mark.parametrize(
    ("command", "keys"),
    [
        (
            f"{BER} --snr -5:5:0",
            "scheme lattice snr_db rate bound frames frame_errors fer fer_low fer_high "
            "bits bit_errors ber relay_errors direct_errors forward_errors",
        ),
        (
            f"ber {FADING} --snr 5,9 --scheme cod --workers 1",
            "bound outage link_errors overloads equation_errors",
        ),
        (
            "awgn --lattice leech --vnr 1:0.5:1.5 --max-frames 99 --workers 1",
            "lattice vnr_db frames frame_errors fer fer_low fer_high ser sphere_bound union_bound exact",
        ),
        (
            f"rates {FADING} --snr 0,5 --scheme af --draws 1 --workers 1",
            "scheme snr_db rate rate_low rate_high",
        ),
        (
            f"throughput {FADING} --snr -40,10 --max-frames 40 --workers 1",
            "scheme lattice snr_db throughput bound cutset outage",
        ),
        (
            f"gap {GAINS_OPTION} --q 2,4 --target-fer 0.1 --workers 1",
            "gap_db gap_low gap_high shaping_db coding_db",
        ),
    ],
)
def test_each_command_gives_its_rows_in_every_format_and_draws_them(tmp_path, capsys, command, keys):
    kind, command = command.split()[0], f"{command} --out {tmp_path}"
    rows = rows_of(capsys, command)
    assert len(rows) == 2 and all(set(keys.split()) <= row.keys() for row in rows)
    assert (tmp_path / f"{kind}.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / f"{kind}.pdf").read_bytes().startswith(b"%PDF")
    key = keys.split()[-1]
    table = list(csv.DictReader(io.StringIO((tmp_path / f"{kind}.csv").read_text("utf-8"))))
    assert [line[key] for line in table] == ["" if row[key] is None else str(row[key]) for row in rows]
    assert cli.run(["merge", str(tmp_path)]) == cli.run(words_of(command)) == 0
    assert "95% interval" in capsys.readouterr().out


def test_a_point_with_no_errors_is_shown_as_an_upper_bound(capsys):
    assert cli.run(f"{BER} --snr 50".split()) == 0
    assert "< 1.22e-02" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("3", [3]),
        ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
        ("20:-10:0", [20, 10, 0]),
        ("0:4:10", [0, 4, 8]),
        ("5:1:5,-1", [5, -1]),
        ("-10:5:5", [-10, -5, 0, 5]),
    ],
)
def test_ranges_include_their_end(capsys, text, expected):
    rows = rows_of(capsys, f"rates {GAINS_OPTION} --scheme af --snr {text}")
    assert [row["snr_db"] for row in rows] == expected


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (f"{BER} --snr 10:18:2", "start:step:stop, 10:2:18"),
        (f"{BER} --snr 0:30:5", "start:step:stop, 0:5:30"),
        (f"{BER} --snr -10:20:5", "start:step:stop, -10:5:20"),
        (f"{BER} --snr -10:0:2", "start:step:stop, -10:2:0"),
        (f"{BER} --snr -20:-4:2", "start:step:stop, -20:2:-4"),
        (f"{BER} --snr 0:10", "start:step:stop"),
        (f"{BER} --snr 0:1e-9:10", "more than 1000"),
        (f"{BER} --snr nan", "finite"),
        (f"{BER} --snr 500", "from -200 to 200"),
        (f"{BER} --snr 9 --lattice Leach", "did you mean Leech"),
        (f"{BER} --snr 9 --lattice E8:list_size=4", "no option list_size"),
        (f"{BER} --snr 9 --lattice missing.csv", "missing.csv"),
        (f"{BER} --snr 9 --lattice A2 --shaping Z", "nested"),
        (f"{BER} --snr 9 --q 1", "nesting ratio"),
        (f"{BER} --snr 9 --k 1,1 --t 1,-1", "cannot be solved modulo"),
        (f"{BER} --snr 9 --k 1,1 --t -2,-2", "determinant is 0"),
        (f"{BER} --snr 9 --k 1", "two integers"),
        (f"{BER} --snr 9 --scheme cutset", "no simulated scheme 'cutset'"),
        (f"{BER} --snr 9 --limits a=-3", "not dB"),
        (f"{BER} --snr 9 --max-errors 0", "above 0"),
        (f"{BER} --snr 9 {FADING}", "not allowed with"),
        ("ber --gains ar=1,br=1,ad=1,rd=1 --snr 9", "bd missing"),
        ("ber --gains ar=1,ar=2 --snr 9", "twice"),
        ("ber --gains ar=1k --snr 9", "not a number"),
        ("ber --snr 9", "--gains --layout --fading --channels"),
        (f"rates {GAINS_OPTION} --snr 9 --scheme af --method paper", "cof and cod only"),
        (f"rates {GAINS_OPTION} --snr 9 --draws 5", "for fading"),
        (f"rates {FADING} --snr 9 --draws 0", "draws"),
        (f"rates {GAINS_OPTION} --snr 9 --q 4", "needs --lattice"),
        ("gap --gains ar=1,br=1,ad=1,bd=2,rd=0", "never reaches"),
        (f"gap {GAINS_OPTION} --target-fer 2", "target"),
        ("plot no-such-folder", "no stored results"),
        ("paper --draws 0", "draws"),
        ("info BW64:list_size", "list_size=VALUE"),
        (f"rates {GAINS_OPTION} --snr 9 --lattice E8,Leech", "one lattice"),
        (f"rates {GAINS_OPTION} --snr 9 --workers 0", "workers"),
        ("bre", "invalid choice"),
    ],
)
def test_bad_input_gets_one_line_with_its_cause(capsys, command, cause):
    assert cause in refusal(capsys, command)


def test_a_cluster_and_local_workers_are_refused_together(capsys):
    with socket.socket() as ours:  # bound but not listening, so nothing else can answer there
        ours.bind(("127.0.0.1", 0))
        command = f"{BER} --snr 9 --cluster tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert "leave out workers" in refusal(capsys, command)


def test_rates_of_fixed_gains_come_with_their_powers_and_equations(capsys):
    rows = {row["scheme"]: row for row in rows_of(capsys, f"rates {SKEWED} --snr 20")}
    published = {
        "cof": 1.2553,
        "cod": 1.8231,
        "st-cod": 1.2089,
        "af": 1.8312,
        "df": 0.9964,
        "cf": 1.8316,
        "cutset": 1.9437,
    }
    assert {name: rows[name]["rate"] for name in published} == pytest.approx(published, abs=1e-4)
    assert max(rows["cof"]["beta"][:2]) == 1 and len(rows["cof"]["k"]) == 2 and rows["af"]["k"] is None
    finite, af = rows_of(capsys, f"rates {SKEWED} --snr 20 --scheme cof,af --lattice E8 --q 3")
    assert finite["rate"] == pytest.approx(1.2553 - np.log2(2 * np.pi * np.e * 929 / 12960) / 4, abs=1e-4)
    assert af == rows["af"]
    paper, af = rows_of(capsys, f"rates {SKEWED} --snr 20 --scheme cof,af --method paper")
    assert paper["rate"] == relay.optimize("cof", [1.3, -0.9, 0.7, 1.6, 2], 20, method="paper").rate
    assert paper["rate"] < rows["cof"]["rate"] and "paper" in paper["options"] and af == rows["af"]


def test_a_file_of_gains_gives_a_rate_for_each_row_or_their_mean(tmp_path, capsys):
    gains = np.random.default_rng(0).normal(size=(6, 5))
    np.savez(tmp_path / "h.npz", H=gains, other=2 * gains)
    command = f"rates --channels {tmp_path / 'h.npz'}:variable=H --snr 20 --scheme cod --out {tmp_path}"
    expected = relay.optimize("cod", gains, 20).rate
    assert [(row["row"], row["rate"]) for row in rows_of(capsys, command)] == list(
        enumerate(expected, start=1)
    )
    assert rows_of(capsys, f"{command} --mean")[0]["rate"] == pytest.approx(expected.mean())


def test_lattice_files_pairs_and_options_are_within_reach(tmp_path, capsys):
    (tmp_path / "a2.csv").write_text("1;0,5\n0,5;1\n")
    (row,) = rows_of(capsys, f"{BER} --snr 50 --lattice {tmp_path / 'a2.csv'}^3:gram:decimal=, --q 3")
    assert (row["lattice"], row["dim"], row["frame_errors"]) == ("a2^3", 6, 0)
    shaped, stepped = rows_of(capsys, f"{BER} --snr 50 --lattice E8 --shaping Z --q 4,2sqrt2")
    assert (shaped["rate"], stepped["rate"], round(shaped["shaping_loss_db"], 2)) == (1, 0.75, 1.53)
    short, long = rows_of(
        capsys, "awgn --lattice BW64:list_size=1,BW64 --vnr 1.5 --max-frames 400 --workers 1"
    )
    assert short["frame_errors"] > long["frame_errors"] and not short["exact"]
    assert short["lattice"] != long["lattice"]


def test_info_gives_the_published_constants(capsys):
    e8, product, ldlc = rows_of(capsys, "info e8,BW16^600 LDLC200")
    assert (e8["min_norm"], e8["kissing_number"], e8["gram_determinant"]) == (2, 240, 1)
    assert (round(e8["coding_gain_db"], 2), round(e8["shaping_gain_db"], 2)) == (3.01, 0.65)
    assert (product["kissing_number"], product["volume"]) == (600 * 4320, None)
    assert ldlc["min_norm"] is None and not ldlc["exact"]
    assert cli.run(["info", "Leech"]) == 0 and "196560" in capsys.readouterr().out


@pytest.mark.parametrize(
    "name", ["=1+1", "_$^{$", *(pytest.param(name, marks=posix_only) for name in ("_$\\frac{$", "@x\x1b[2J"))]
)
def test_a_users_name_stays_text_in_cells_tables_and_figures(tmp_path, capsys, name):
    (tmp_path / f"{name}.txt").write_text("1 0\n0 2\n")
    command = [
        "awgn",
        "--lattice",
        f"{tmp_path / name}.txt,Z2",
        "--vnr",
        "1",
        "--workers",
        "1",
        "--out",
        str(tmp_path),
    ]
    assert cli.run(command) == 0
    assert "\x1b" not in capsys.readouterr().out
    assert (
        next(csv.DictReader(io.StringIO((tmp_path / "awgn.csv").read_text("utf-8"))))["lattice"].lstrip("'")
        == name
    )
    assert not any(
        cell.startswith(("=", "@"))
        for line in csv.reader((tmp_path / "awgn.csv").open(encoding="utf-8"))
        for cell in line
    )


def test_plot_overlays_folders_and_leaves_their_own_figures(tmp_path, capsys):
    first = rows_of(capsys, f"{BER} --snr 12,40 --out {tmp_path / 'a'}")
    rows_of(capsys, f"{BER} --snr 12 --lattice D4 --out {tmp_path / 'b'}")
    own = (tmp_path / "a" / "ber.png").read_bytes()
    rows = rows_of(capsys, f"plot {tmp_path / 'a'} {tmp_path / 'b'}")
    assert [row["lattice"] for row in rows] == ["E8", "E8", "D4"] and rows[0]["fer"] == first[0]["fer"]
    assert (
        (tmp_path / "a" / "ber.png").read_bytes() == own != (tmp_path / "a" / "ber-overlay.png").read_bytes()
    )


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "ber", "--help"]
    shown = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--max-errors" in shown.stdout
    assert "argparse" in shown.stderr and "numpy" not in shown.stderr


def test_an_interrupt_that_surfaces_as_another_error_is_still_an_interrupt(capsys, monkeypatch):
    def compile_and_fail(options):
        with contextlib.suppress(KeyboardInterrupt):
            cli._stop(signal.SIGINT, None)
        raise RuntimeError("no compiled object yet")

    monkeypatch.setattr(cli, "_signals", [])
    monkeypatch.setattr(COMMAND_FUNCTIONS, {"info": compile_and_fail})
    assert cli.run(["info", "E8"]) == 130
    assert capsys.readouterr().err == "latticesim: stopped\n"
