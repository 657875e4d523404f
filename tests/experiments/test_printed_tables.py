"""Each cell that is printed or written is the value of its row."""

import csv
import io
import json
import re
from decimal import Decimal

import pytest
from sample_runs import COMMANDS, curves_of, sample_run
from support import printed

_SIMULATED = {"frames": "frames", "errors": "frame_errors", "unconverged": "unconverged", "stop": "stop"}
#: The key that each column shows.
COLUMNS = {
    "ber": {
        "SNR": "snr_db",
        "predicted": "fer_predicted",
        "bound": "bound",
        "receiver": "receiver_bound",
        "FER": "fer",
        "BER": "ber",
    }
    | {step: f"{step}_errors" for step in ("relay", "direct", "forward", "link", "equation")}
    | {"outage": "outage", "overload": "overloads", **_SIMULATED},
    "awgn": {"VNR": "vnr_db", "FER": "fer", "SER": "ser", "sphere": "sphere_bound", "union": "union_bound"}
    | _SIMULATED,
    "link": {"Eb/N0": "ebn0_db", "SNR": "snr_db", "FER": "fer", "BER": "ber"}
    | {"PAM FER": "pam_fer", "PAM BER": "pam_ber", **_SIMULATED},
    "throughput": {"SNR": "snr_db", "throughput": "throughput", "bound": "bound", "cut-set": "cutset"}
    | {"sent": "rate", "outages": "outages", **_SIMULATED},
    "rates": {"SNR": "snr_db"} | {key: key for key in ("row", "rate", "beta", "k", "t", "draws")},
    "gap": {"FER": "target_fer", "SNR needed": "snr_db", "analytic": "threshold_db", "crossings": "crossings"}
    | {part: f"{part}_db" for part in ("gap", "shaping", "coding", "rest")},
}
NUMBER = r"-?[0-9.]+(?:e[-+][0-9]+)?"


def tables_of(text):
    """For each curve, its heading and its lines as dicts. Two spaces or more part the columns."""
    for block in text.split("\n\n")[:-1]:  # the last is the notes
        lines = block.splitlines()
        first = next(number for number, line in enumerate(lines) if "  " in line)
        titles, *cells = (re.split("  +", line) for line in lines[first:] if "  " in line)
        heading = [line for line in lines if "  " not in line]
        yield "\n".join(heading), [dict(zip(titles, line, strict=True)) for line in cells]


def assert_rounded(text, value):
    """The text is the value to its last digit, and has two decimals or all of the value."""
    last_digit = 10.0 ** Decimal(text).as_tuple().exponent
    assert abs(float(text) - value) <= 0.5001 * last_digit, (text, value)
    assert float(text) == value or re.search(r"\.[0-9]{2}", text), (text, value)


def says_nothing(row, key):
    """Whether a table may leave this value out."""
    if row.get(key) is None:
        return True
    if key == "receiver_bound":
        return abs(row[key] - row["bound"]) < 1e-3
    return (key, row[key]) in (("unconverged", 0), ("crossings", 1))


def assert_cell(cell, row, key):
    value, stem = row.get(key), key.removesuffix("_db")
    low, high = row.get(f"{stem}_low"), row.get(f"{stem}_high")
    if cell == "-":
        assert says_nothing(row, key), key
    elif isinstance(value, str):
        assert cell == value
    elif cell.startswith("< "):
        assert value == 0
        assert_rounded(cell[2:], high)
    else:
        values = value if isinstance(value, list) else [value]
        if "[" in cell or (low is not None and low < high):
            values = [value, low, high]
        for text, expected in zip(re.findall(NUMBER, cell), values, strict=True):
            assert_rounded(text, expected)


@pytest.mark.parametrize("name", COMMANDS)
def test_each_cell_of_a_table_is_its_rows_value(name):
    run = sample_run(name)
    columns = COLUMNS[run.rows[0]["kind"]]
    for (_, lines), rows in zip(tables_of(run.table), curves_of(run.rows), strict=True):
        for line, row in zip(lines, rows, strict=True):
            assert line.keys() <= columns.keys()
            for title, key in columns.items():
                assert_cell(line.get(title, "-"), row, key)


@pytest.mark.parametrize("name", COMMANDS)
def test_the_heading_of_a_table_describes_its_own_curve(name):
    run = sample_run(name)
    for (heading, _), (row, *_) in zip(tables_of(run.table), curves_of(run.rows), strict=True):
        traits = [
            row.get("scheme"),
            row.get("code", row.get("lattice")),
            row.get("channel"),
            row.get("options"),
        ]
        assert heading.splitlines()[0] == ", ".join(filter(None, traits))
        if "exact" in row:
            assert ("exact quantizers" in heading) == row["exact"]
        remarks = {"rate": "rate"} if row["kind"] in ("ber", "gap") else {}
        if row["kind"] == "ber":
            remarks |= {"shaping loss": "shaping_loss_db", "reaches the code's at": "threshold_db"}
        for words, key in remarks.items():
            if row.get(key) is not None:
                assert_rounded(re.search(f"{words} ({NUMBER})", heading)[1], row[key])


@pytest.mark.parametrize("name", COMMANDS)
def test_the_files_hold_the_rows_to_the_last_digit(name):
    run = sample_run(name)
    assert json.loads(run.files["json"]) == run.rows
    for line, row in zip(csv.DictReader(io.StringIO(run.files["csv"])), run.rows, strict=True):
        expected = {key: value for key, value in row.items() if key not in ("beta", "k", "t")}
        for key in ("beta", "k", "t"):
            expected |= dict(zip((f"{key}_a", f"{key}_b", f"{key}_r"), row.get(key) or [], strict=False))
        filled = {key: cell for key, cell in line.items() if cell}
        assert filled == {key: str(value) for key, value in expected.items() if value not in (None, "")}


def test_the_table_of_constants_has_a_column_for_each_lattice():
    lines = dict(re.split("  +", line.strip(), maxsplit=1) for line in printed("info E8 D4").splitlines())
    published = {
        "lattice": "E8 D4",
        "dimension": "8 4",
        "exact quantizer": "yes yes",
        "volume": "1 2",
        "Gram determinant": "1 4",
        "minimum squared norm": "2 2",
        "kissing number": "240 24",
        "coding gain (dB)": "3.010 1.505",
        "shaping gain (dB)": "0.654 0.366",
    }
    assert {title: " ".join(lines[title].split()) for title in published} == published
