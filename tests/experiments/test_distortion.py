"""The study of lattices as quantizers, against known second moments and the rate-distortion bound."""

import math

import numpy as np
import pytest
from scipy import special, stats
from support import QUIET, WORKER_COUNT, catching_figures

import experiments
import lattice
from experiments.scripts import distortion

#: The known normalized second moments.
KNOWN = {"Z": 1 / 12, "D4": 0.076603, "E8": 0.071682, "Leech": 0.065771}


def measure(name, snr_db, frames):
    return experiments.simulate(
        distortion.quantize, {"name": name, "snr_db": snr_db}, max_frames=frames, **QUIET
    )


def assert_near(row, name, expected, slack=0.0):
    """Within 4.5 standard errors."""
    assert row[name] == pytest.approx(expected, abs=1.15 * (row[f"{name}_high"] - row[f"{name}_low"]) + slack)


@pytest.mark.parametrize("name", distortion.LOOKS)
@pytest.mark.slow
def test_each_lattice_has_its_second_moment_and_the_gap_that_follows_from_it(name):
    moment = KNOWN.get(name) or lattice.get(name).second_moment
    error = 0 if name in KNOWN else 1e-3  # the trellis's own moment is measured too
    for row in measure(name, [0, 15], 400):
        least = 1 / (1 + 10 ** (row["snr_db"] / 10))
        assert_near(row, "second_moment", moment, error * moment)
        assert_near(row, "distortion", least, error * least)
        assert_near(row, "bits", math.log2(2 * math.pi * math.e * moment / least) / 2, error)
        assert distortion.gap_db(row, "_low") > 0


@pytest.mark.parametrize("snr_db", [0, 6])
def test_the_rate_of_z_is_just_above_the_entropy_of_its_index(snr_db):
    step = math.sqrt(12 * 10 ** (-snr_db / 10))
    edges = step * (np.arange(-20, 21)[:, None] + (np.arange(200) + 0.5) / 200)  # a column for each dither
    entropy = special.entr(np.diff(stats.norm.cdf(edges), axis=0)).sum(axis=0).mean() / math.log(2)
    expected = math.log2(2 * math.pi * math.e * (1 + step**2 / 12) / step**2) / 2
    assert 0 < expected - entropy < 0.004
    assert_near(measure("Z", snr_db, 500)[0], "bits", expected)


@pytest.mark.slow
def test_the_script_draws_every_lattice(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(WORKER_COUNT, lambda workers: 1)
    with catching_figures() as figures:
        distortion.main(tmp_path, 10)
    rows = experiments.load(tmp_path)
    for name, line in zip(distortion.LOOKS, figures[-1].axes[0].lines, strict=False):
        assert list(line.get_xdata()) == [row["bits"] for row in rows if row["name"] == name] != []
    assert str(tmp_path / "distortion.png") in capsys.readouterr().out
