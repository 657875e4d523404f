import pytest
from support import QUIET
from support import SIMULATED_SCHEMES as SCHEMES

import experiments
import lattice
from channel import Fading
from relay._core.modem.e8 import E8Modem

CODES = [("E8", 4, 12), ("E8^3", 5, 16), ("E8^4", 65535, 96)]
REAL = [[1.3, -0.9, 0.7, 1.6, 2.0], Fading(6, 6, 3, 0, 6)]
COMPLEX = [[1.3j, -0.9, 0.7 + 0.4j, 1.6, 2j], Fading(6, 6, 3, 0, 6, law="complex")]


@pytest.mark.parametrize(
    ("name", "q", "snr_db", "channel"),
    [(*code, channel) for code in CODES for channel in REAL] + [(*CODES[1], channel) for channel in COMPLEX],
)
@pytest.mark.parametrize("frames", [260, 1001])  # the last batch of 260 is a single register
def test_the_one_pass_modem_gives_the_counts_of_the_general_one(
    monkeypatch, name, q, snr_db, channel, frames
):
    code = lattice.nested(name, q)
    assert E8Modem.suits(code, 256)
    fused = experiments.ber(list(SCHEMES), code, channel, snr_db, max_frames=frames, **QUIET)
    monkeypatch.setattr(E8Modem, "suits", lambda code, frames: False)
    assert experiments.ber(list(SCHEMES), code, channel, snr_db, max_frames=frames, **QUIET) == fused
    assert any(0 < row["fer"] < 1 for row in fused)


def test_it_leaves_other_codes_and_ragged_chunks_alone():
    e8 = lattice.get("E8")
    others = [lattice.nested(e8, 2.83), lattice.nested(e8, 4, shaping="Z"), lattice.nested(e8.scaled(2), 4)]
    assert not any(E8Modem.suits(code, 256) for code in [*others, lattice.nested("Z8", 4, shaping=e8)])
    assert not E8Modem.suits(lattice.nested(e8, 4), 7)
