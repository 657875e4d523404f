"""Outage and frame errors of compute-and-forward under complex Rayleigh fading.

In one case all nodes know the gains, and in the other only the receivers do.
"""

from pathlib import Path

import channel
import experiments
import lattice

FADING = channel.Fading(ar=10, br=10, ad=0, bd=0, rd=6, law="complex")


def main(out: Path = Path("results/complex"), max_frames: int = 200_000) -> None:
    code, snr_db = lattice.nested("E8^4", q=4), range(10, 41, 5)
    for knowledge in ("all", "receivers"):
        rows = experiments.ber(
            "cof", code, FADING, snr_db, knowledge=knowledge, max_errors=1000, max_frames=max_frames, out=out
        )
        for row in rows[2::2]:
            rates = f"frame error rate {row['fer']:.1e}, outage {row['outage']:.1e}"
            print(f"{knowledge} know, {row['snr_db']:g} dB: {rates}")
    experiments.plot(out)
    print(f"The figure is {out / 'ber.png'}")


if __name__ == "__main__":
    main()
