"""How much the relay helps: analytic rates beside fair baselines, in the fading of the paper's Figure 5."""

from pathlib import Path

import channel
import experiments

SCHEMES = ("cof-bin", "cod", "df", "df+direct", "direct", "tdma", "cutset")


def main(out: Path = Path("results/baselines"), draws: int = 10_000) -> None:
    fading = channel.Fading(ar=26, br=26, ad=26, bd=26, rd=14)
    for row in experiments.rates(SCHEMES, fading, range(-10, 31, 5), draws=draws, out=out):
        if row["snr_db"] == 20:
            print(f"{row['scheme']:9} at 20 dB: {row['rate']:.2f} bit")
    print(f"The figure is {out / 'rates.png'}")


if __name__ == "__main__":
    main()
