"""Studies, schemes, lattices, shaping, channels and options, crossed at random.

Faults live in the combinations. Each case is drawn from its own seed, and its rows must have the
properties that hold of every row. For a long run, set ``LATTICESIM_CROSSINGS`` to the number of cases.
"""

import json
import os
import re
import warnings

import numpy as np
import pytest
from support import ANALYTIC_SCHEMES, QUIET, SIMULATED_SCHEMES

import channel
import experiments
import lattice
from experiments._studies.catalog import report

CASES = int(os.environ.get("LATTICESIM_CROSSINGS", 80))
CODES = [
    *((name, None) for name in ("Z", "Z4", "A2", "D4", "E7", "E8", "E8^3", "BW16", "Leech")),
    *(("E8", "Z"), ("D4", "Z"), ("Z8", "E8"), ("Z4", "D4")),
]
SELECTIONS = ["df+direct", "af+cof", "cod+tdma"]
#: The combinations that may be refused. Any other error is a fault.
REFUSALS = (
    "knowledge 'all'|cannot be solved|give q|needs gains that vary|there is no gap|does not cross"
    "|does not take the decoder|32 dimensions|its own equations|depends on the code's moduli|random codes"
)
DECODERS = ["successive", "successive", "zf", "mmse", "joint", "joint"]


def pick(rng, *options):
    return options[rng.integers(len(options))]


def random_channel(rng, fixed):
    gains = rng.normal(size=5) * 10 ** rng.uniform(-0.5, 0.5, 5) * (rng.random(5) > 0.07)
    layout = {node: tuple(rng.uniform(-1, 1, 2)) for node in "abrd"}
    options = [gains, gains, np.rint(2 * gains), gains * np.exp(2j * np.pi * rng.random(5))]
    options.append(channel.Layout(**layout))
    if not fixed:
        law = pick(rng, "gaussian", "rayleigh", "rician:3", "complex")
        options += [channel.Fading(*rng.uniform(-5, 20, 5), law=law)] * 3
        options += [channel.Layout(**layout, law=law), rng.normal(size=(7, 5))]
    return pick(rng, *options)


def random_options(rng, *names):
    options = {
        "limits": pick(rng, (1, 0.5, 2), (1, 1, 0), (4, 1, 0.1)),
        "power": "full",
        "k": pick(rng, (1, 1), (1, 0), (1, -2)),
        "t": pick(rng, (0, 1), (1, 2)),
        "design": "rate",
        "knowledge": "receivers",
        "estimation_db": pick(rng, -40, -15),
        "sweep": pick(rng, {"limit_r": [0, 1]}, {"limit_a": [0.25, 2]}),
        "receiver": "lattice",
        "objective": "sum",
    }
    return {name: options[name] for name in ("limits", "power", "k", "t", *names) if rng.random() < 0.2}


def random_call(rng):
    """The name of a study, and its arguments and keywords."""
    study = pick(rng, "ber", "ber", "ber", "throughput", "throughput", "rates", "outage", "link", "gap")
    (fine, shaping), q = pick(rng, *CODES), pick(rng, 2, 3, 4, 4, 8)
    code = lattice.nested(fine, q, shaping=shaping)
    names = ANALYTIC_SCHEMES if study in ("rates", "outage") else SIMULATED_SCHEMES
    scheme, gains = pick(rng, *names, *SELECTIONS), random_channel(rng, study == "gap")
    snr_db = sorted(rng.integers(-10, 45, 2).tolist())
    if study == "link":
        return study, (code,), {"snr_db": snr_db, "max_frames": 200}
    if study == "gap":
        return study, (scheme, code, gains, 0.3), random_options(rng) | {"max_errors": 20, "design": "rate"}
    if study == "rates":
        options = random_options(rng, "knowledge", "sweep", "receiver", "objective")
        return study, ([scheme, "cof", "cutset"], gains, snr_db), options
    if study == "outage":
        options = random_options(rng, "knowledge", "sweep", "receiver")
        return study, (scheme, gains, snr_db, 1), options | {"draws": 100}
    options = random_options(rng, "design", "knowledge", "estimation_db", "sweep") | {"max_frames": 100}
    if study == "ber":
        return study, (scheme, code, gains, snr_db), options
    return study, (scheme, fine, gains, snr_db), options | {"q": pick(rng, None, q), "shaping": shaping}


def check_row(row, warned):
    for name, value in row.items():
        if name.endswith("_low") and value is not None:
            stem = name.removesuffix("_low")
            assert value <= row.get(stem, row.get(f"{stem}_db")) <= row[f"{stem}_high"], name
    for name in ("fer", "ber", "outage", "fer_predicted", "fer_sphere"):
        assert 0 <= (row.get(name) or 0) <= 1, name
    assert "breaks_model" not in row
    if "frames" in row:
        flags = [name for name in row if re.search("(?<!bit)_errors$|^used_|^outages$|^overloads$", name)]
        assert all(0 <= row[name] <= row["frames"] for name in flags)
    if "bit_errors" in row:
        assert row["frame_errors"] <= row["bit_errors"] <= row["frame_errors"] * row["bits"] / row["frames"]
    if "beta" in row and "limits" not in row["options"]:
        assert max(map(abs, row["beta"])) <= 1 + 1e-9
    if row["kind"] == "ber" and "k" in row:
        (k1, k2), (t1, t2) = map(complex, row["k"]), map(complex, row["t"])
        assert k1 * t2 != k2 * t1
    if row["kind"] == "ber" and row.get("threshold_db") is not None:
        margin = row["snr_db"] - row["threshold_db"]
        assert abs(margin) < 0.1 or (margin > 0) == (row["bound"] >= row["rate"])
    if row["kind"] == "throughput":
        assert row["throughput"] <= row["rate"] + 1e-9
        assert row["frame_errors"] + row["outages"] <= row["frames"]
        if row.get("cutset_binds", True):
            assert row["bound"] <= row["cutset"] + 1e-6
            assert row["throughput"] <= row["cutset"] or "lucky guesses" in warned
    if row["kind"] == "gap":
        assert row["gap_db"] == pytest.approx(row["shaping_db"] + row["coding_db"] + row["rest_db"])


def check_analytic_rows(rows):
    """Rates never fall as the SNR grows, and the cut-set bound lies above every scheme in its slots."""
    column = "sum_rate" if "sum_rate" in rows[0] else "rate"

    def place(row):
        return row.get("row"), row.get(row.get("sweep"))

    for row in rows:
        for other in (other for other in rows if place(other) == place(row)):
            if other["curve"] == row["curve"] and other["snr_db"] > row["snr_db"]:
                assert other[column] >= row[column] - 0.005 or "receivers" in row["options"]
            if other["scheme"] == "cutset" and other["snr_db"] == row["snr_db"]:
                assert row[column] <= other[column] + 1e-6 or "tdma" in row["scheme"]


def outcome(study, arguments, keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        rows = getattr(experiments, study)(*arguments, **keywords, **QUIET)
    return rows, " ".join(str(warning.message) for warning in caught)


def call_with_decoder(rng):
    """A random call in which a scheme that takes decoders is given one."""
    study, arguments, keywords = random_call(rng)
    if study == "link":
        return call_with_decoder(rng)
    scheme = pick(rng, "af", "cod", "df", "direct", "df+direct", "af+cof", "cof", "cf")
    decoder = {"cof": "successive", "af+cof": "successive", "cf": "joint"}.get(scheme, pick(rng, *DECODERS))
    return (
        study,
        ([scheme, "cutset"] if study == "rates" else scheme, *arguments[1:]),
        keywords | {"decoder": decoder},
    )


@pytest.mark.parametrize("draw", [random_call, call_with_decoder])
@pytest.mark.parametrize("seed", range(CASES))
def test_the_rows_of_a_random_call_have_the_properties_of_every_row(seed, draw):
    study, arguments, keywords = draw(np.random.default_rng([21, seed]))
    try:
        rows, warned = outcome(study, arguments, keywords)
    except ValueError as error:
        assert re.search(REFUSALS, str(error)), (study, arguments, keywords)
        return
    assert rows == json.loads(json.dumps(rows, allow_nan=False))
    assert not re.search(r"\b(nan|inf|None)\b", report(rows))
    for row in rows:
        check_row(row, warned)
    if study == "rates":
        check_analytic_rows(rows)
    if study == "outage":
        for row, later in zip(rows[::2], rows[1::2], strict=False):
            assert (
                later["outages"] <= row["outages"]
                or later["curve"] != row["curve"]
                or keywords.get("knowledge")
            )
