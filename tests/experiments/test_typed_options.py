"""Options as people type them."""

import shlex

import numpy as np
import pytest

import experiments
import relay
from experiments._cli import run
from experiments._cli.words import parse

GAINS = [1, 1, 1, 2, 1.5]
BER = "ber --gains 1,1,1,2,1.5 --snr 10"


@pytest.mark.parametrize(
    ("line", "name", "value"),
    [
        (BER, "gains", GAINS),
        ("ber --snr 1 --gains -1,1,1,2,1.5", "gains", [-1, 1, 1, 2, 1.5]),
        ("ber --snr 1 --gains '[1, 1, 1, 2, 1.5]'", "gains", GAINS),
        ("ber --snr 1 --fading rd=18dB,ar=26DB,br=25db,ad=14,bd=-1dB", "fading", [26, 25, 14, -1, 18]),
        ("ber --snr 1 --fading 26dB,25,14,0,18", "fading", [26, 25, 14, 0, 18]),
        (f"{BER} --limits 1,0.5,2", "limits", [1, 0.5, 2]),
        (f"{BER}dB", "snr", [10]),
        (f"{BER} dB", "snr", [10]),
        ("awgn --vnr -1dB:1dB:1dB,'3 dB'", "vnr", [-1, 0, 1, 3]),
        (f"{BER} --format CSV", "format", "csv"),
        (f"{BER} --power=Full", "power", "full"),
        (f"{BER} --design RATE", "design", "rate"),
        (
            "Rates --gains 1,1,1,1,1 --snr 1 --method Paper --receiver PAPER --objective SUM",
            "objective",
            "sum",
        ),
        (f"{BER} --max-frames 100_000", "max_frames", 100_000),
        (f"{BER} --max-frames 1.500e3", "max_frames", 1500),
        (f"{BER} --max-frames 100.0", "max_frames", 100),
    ],
)
def test_a_spelling_gives_its_value(line, name, value):
    assert getattr(parse(shlex.split(line)), name) == value


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("ber --snr 1 --gains ar=1, br=1, ad=1, bd=2, rd=1.5", "--gains: a blank"),
        ("ber --snr 1 --gains=1, -1, 1, 2, 1.5", "--gains: a blank"),
        (f"{BER} ,20", "--snr: a blank"),
        (f"{BER} --lattice E8, Leech", "--lattice: a blank"),
        ("info E8, Leech", "blank"),
        ("ber --snr 1 --gains 1,1,1,2,1,5", "give 5 values"),
        ("ber --snr 1 --gains 1,1,1,2,3dB", "is in dB"),
        (f"{BER} --limits r=3dB", "is in dB"),
        (f"{BER}dBm", "not a number"),
        (f"{BER} --max-frames 100.000", "100000 with a thousands separator, or 100 with"),
        (f"{BER} --max-errors 1,500", "ambiguous"),
        (f"{BER} --seed 1.000", "ambiguous"),
        (f"{BER} --max-frames 1.000.000", "write 1000000"),
        ("paper --draws 2.000", "ambiguous"),
    ],
)
def test_a_slip_is_named(line, cause, capsys):
    assert run(shlex.split(line)) == 2
    assert cause in capsys.readouterr().err


def test_the_sum_rate_goes_to_the_schemes_that_have_one():
    cof, af = experiments.rates(["COF", "af"], GAINS, 15, objective="sum", progress=False)
    assert (cof["rate"], cof["options"]) == (relay.optimize("cof", GAINS, 15).rate, "")
    assert (af["rate"], af["options"]) == (relay.optimize("af", GAINS, 15, objective="sum").rate, "sum rate")
    assert experiments.rates("cof", GAINS, 15, objective="sum", progress=False) == [cof]


def test_numpy_numbers_give_the_same_rows():
    given = {"k": np.int8([1, 1]), "limits": np.float32([1, 0.5, 2]), "mean": np.True_}
    plain = {name: value.tolist() for name, value in given.items()}
    rows = experiments.rates("cof", np.float32(GAINS), np.int16(15), **given)
    assert rows == experiments.rates("cof", GAINS, 15, **plain)


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    home, here = tmp_path / "home", tmp_path / "here"
    for folder in (home, here):
        folder.mkdir()
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(home))
    monkeypatch.chdir(here)
    assert parse(shlex.split("info E8 --import=~/mine.py")).imports == [home / "mine.py"]
    assert parse(["paper", "--out=~/x"]).out == home / "x"
    assert run(shlex.split("awgn --lattice Z_4x2 --vnr 3 --max-frames 50 --workers 1 --out=~/a")) == 0
    assert run(shlex.split("awgn --lattice Z4^2 --vnr 3 --max-frames 50 --workers 1 --out ~/a")) == 0
    assert [row["frames"] for row in experiments.load("~/a")] == [50]  # both spellings are one point
    experiments.merge("~/a", "~/b")
    experiments.plot("~/b", "~/c")
    experiments.rates("af", GAINS, 10, out="~/d")
    assert sorted(path.parent.name for path in home.glob("*/*.csv")) == list("abcd")
    assert not list(here.iterdir())
