"""What compute-and-forward loses under Rayleigh fading when the nodes know less of the channel."""

from pathlib import Path
from typing import Any

import channel
import experiments
import lattice

FADING = channel.Fading(ar=10, br=10, ad=0, bd=0, rd=6, law="rayleigh")
CASES: dict[str, dict[str, Any]] = {
    "all nodes know": {},
    "receivers know": {"knowledge": "receivers"},
    "receivers know, to -40 dB": {"knowledge": "receivers", "estimation_db": -40},
    "receivers know, to -30 dB": {"knowledge": "receivers", "estimation_db": -30},
}


def main(out: Path = Path("results/knowledge"), max_frames: int = 200_000) -> None:
    code, snr_db = lattice.nested("E8^4", q=4), range(15, 46, 5)
    for name, case in CASES.items():
        rows = experiments.ber(
            "cof", code, FADING, snr_db, max_errors=500, max_frames=max_frames, out=out, **case
        )
        rates = ", ".join(f"{row['fer']:.1e} at {row['snr_db']:g} dB" for row in rows[2::2])
        print(f"{name}: frame error rate {rates}")
    experiments.plot(out)
    print(f"The figure is {out / 'ber.png'}")


if __name__ == "__main__":
    main()
