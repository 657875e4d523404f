"""Error rates down to 1e-12 by importance sampling, beside their prediction."""

from pathlib import Path

import numpy as np

import channel
import experiments
import lattice

#: The SNR in dB at which each lattice's curve ends.
LATTICES = {"D4": 23.5, "E8": 21.5, "BW16": 20.0, "Leech": 19.0}


def main(out: Path = Path("results/rare"), precision: float = 0.1, step_db: float = 0.5) -> None:
    gains = channel.Gains(ar=1, br=1, ad=1, bd=2, rd=1.5)
    for name, last in LATTICES.items():
        code, snr_db = lattice.nested(name, q=4), np.arange(last, 13.9, -step_db)
        rows = experiments.ber(
            "cof", code, gains, snr_db, sampling="importance", precision=precision, out=out
        )
        print(f"{name:5} at {last:g} dB: {rows[0]['fer']:.2e}, predicted {rows[0]['fer_predicted']:.2e}")
    experiments.plot(out)
    print(f"The figure is {out / 'ber.png'}")


if __name__ == "__main__":
    main()
