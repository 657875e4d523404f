"""If this fails, the counts of a seed have changed. Where that is meant, raise ``SAMPLER_REVISION``."""

import json
from pathlib import Path

from support import GAINS, QUIET
from support import PAPERS_SCHEMES as SCHEMES

import experiments
import lattice
from channel import Fading
from experiments._engine.point import SAMPLER_REVISION

FADING = Fading(ar=26, br=26, ad=14, bd=0, rd=18)
COMPLEX = [1 + 0.5j, -0.4 + 1.1j, 0.9 - 0.2j, 0.3 + 1.7j, 1.2 - 0.9j]
PINNED = Path(__file__).parent / "stored" / "counts.json"


def counts():
    """Write these to the pinned file, under the new revision, after raising it."""
    codes = [lattice.nested(name, 4) for name in ("Z4", "E8", "BW16", "Leech", "BW32")]
    rows = [
        *experiments.ber("cof", codes, GAINS, 13, max_frames=1000, **QUIET),
        *experiments.ber(list(SCHEMES), codes[1], FADING, 8, max_frames=1000, **QUIET),
        *experiments.awgn(["A3*", "LDLC200"], 1, max_frames=128, **QUIET),
        *experiments.throughput("cod", "E8^2", FADING, 10, max_frames=600, **QUIET),
        *experiments.ber(["cof-bin", "tdma"], codes[1], FADING, 8, max_frames=1000, **QUIET),
        *experiments.ber(
            ["cof", "cod", "af", "df", "cof-bin"], codes[1], COMPLEX, 14, max_frames=1000, **QUIET
        ),
        *experiments.link(codes[1], snr_db=15, max_frames=1000, **QUIET),
    ]
    return [
        [row.get(name) for name in ("curve", "frame_errors", "bit_errors", "symbol_errors")] for row in rows
    ]


def test_this_revision_of_the_sampler_still_gives_its_counts():
    assert {"revision": SAMPLER_REVISION, "counts": counts()} == json.loads(PINNED.read_text())
