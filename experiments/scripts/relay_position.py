"""Each scheme's mean rate as the relay moves from behind the users to the destination."""

from pathlib import Path

import numpy as np

import channel
import experiments

SCHEMES = ("cof", "cod", "af", "df", "cf", "direct", "cutset")
LAYOUT = channel.Layout(a=(0, 0.3), b=(0, -0.3), r=(0.5, 0), d=(1, 0), path_loss=3, law="rayleigh")


def main(out: Path = Path("results/position"), draws: int = 2000) -> None:
    sweep = {"relay_x": np.linspace(-0.5, 0.9, 15)}
    rows = experiments.rates(SCHEMES, LAYOUT, 15, sweep=sweep, draws=draws, out=out)
    for scheme in SCHEMES:
        best = max((row for row in rows if row["scheme"] == scheme), key=lambda row: row["rate"])
        print(f"{scheme:6} has {best['rate']:.3f} bit with the relay at x = {best['relay_x']:g}")
    experiments.figure(rows).savefig(out / "position.png")
    print(f"The figures are {out / 'rates.png'} and, for a paper, {out / 'position.png'}")


if __name__ == "__main__":
    main()
