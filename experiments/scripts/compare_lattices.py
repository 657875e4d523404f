"""Six lattices at 960 dimensions a frame and rate 1: error curves, and the gap to theory."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

import channel
import experiments
import lattice

#: The SNRs in dB over which each lattice's curve falls, as start, step and stop.
LATTICES = {
    "Z^960": (16.0, 0.5, 21.0),
    "E8^120": (14.5, 0.5, 18.5),
    "BW16^60": (14.0, 0.5, 17.5),
    "Leech^40": (14.0, 0.5, 16.5),
    "LDLC960": (13.0, 0.2, 14.0),
    "LDA960": (12.5, 0.2, 13.5),
}


def main(
    out: Path = Path("results/lattices"),
    lattices: Mapping[str, tuple[float, float, float]] = LATTICES,
    errors: int = 200,
    target_fer: float = 1e-2,
) -> None:
    gains = channel.Gains(ar=1, br=1, ad=1, bd=2, rd=1.5)
    codes = [lattice.nested(name, q=4) for name in lattices]

    for code, (start, step, stop) in zip(codes, lattices.values(), strict=True):
        snr_db = np.arange(start, stop + step / 2, step)
        frames = errors * (500 if code.exact else 50)
        experiments.ber("cof", code, gains, snr_db, max_errors=errors, max_frames=frames, out=out)
    experiments.plot(out)  # all that the folder holds, in one figure

    for row in experiments.gap("cof", codes, gains, target_fer, max_errors=errors, out=out / "gap"):
        print(
            f"{row['lattice']:9} rate {row['rate']:.3f}: gap {row['gap_db']:.2f} dB "
            f"[{row['gap_low']:.2f}, {row['gap_high']:.2f}] = shaping {row['shaping_db']:.2f} "
            f"+ coding {row['coding_db']:.2f} + rest {row['rest_db']:.2f}"
        )
    print(f"The figures are {out / 'ber.png'} and {out / 'gap' / 'gap.png'}")


if __name__ == "__main__":
    main()
