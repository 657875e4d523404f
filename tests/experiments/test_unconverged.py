"""``unconverged`` counts the frames on which an iterative decoder gave up, and no others."""

import numpy as np
import pytest
from support import GAINS, QUIET, REFERENCE

import experiments
import lattice

FRAMES = 48
OPTIONS = {"max_frames": FRAMES, **QUIET}
# At 12.1 dB the analytic rate on GAINS is just above the code's, so frames are sent but cannot be decoded.
POOR_DB, CLEAR_DB = 12.1, 40


def awgn(fine, clear):
    return experiments.awgn(fine, 15 if clear else -1.5, **OPTIONS)


def ber(fine, clear):
    code = lattice.nested(fine, 4)
    return experiments.ber("cof", code, GAINS, CLEAR_DB if clear else POOR_DB, **REFERENCE, **OPTIONS)


def throughput(fine, clear):
    return experiments.throughput(
        "cof", fine, GAINS, CLEAR_DB if clear else POOR_DB, q=4, **REFERENCE, **OPTIONS
    )


each_study = pytest.mark.parametrize("study", [awgn, ber, throughput])


@each_study
def test_an_ldlc_converges_on_a_clear_channel_and_gives_up_on_a_hopeless_one(study):
    fine = lattice.get("LDLC200", iterations=20)
    (clear,), (hopeless,) = study(fine, clear=True), study(fine, clear=False)
    assert (clear["frame_errors"], clear["unconverged"]) == (0, 0)
    assert (hopeless["frame_errors"], hopeless["unconverged"]) == (FRAMES, FRAMES)


@each_study
def test_an_exact_decoder_errs_without_giving_up(study):
    (row,) = study("E8^25", clear=False)
    assert (row["frame_errors"], row["unconverged"]) == (FRAMES, 0)


def test_frames_with_their_own_gains_are_counted_one_by_one():
    fine, table = lattice.get("LDLC200", iterations=20), np.array(GAINS) * [[1], [1], [1]]
    table[0] *= [1, 1, 1, 1, 0.01]  # only the second slot fails
    (row,) = experiments.ber("cof", lattice.nested(fine, 4), table, CLEAR_DB - 10, **REFERENCE, **OPTIONS)
    assert 0 < row["unconverged"] == row["outages"] < FRAMES / 2
