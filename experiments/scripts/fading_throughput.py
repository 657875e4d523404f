"""Throughput with an adaptive Leech code, in the fading of the paper's Figures 2 and 4."""

from pathlib import Path

import channel
import experiments

SCHEMES = ("cof", "cof-bin", "cod", "st-cod", "af", "df", "direct")
SETTINGS = {
    "figure-2": channel.Fading(ar=26, br=26, ad=14, bd=0, rd=18),
    "figure-4": channel.Fading(ar=30, br=18, ad=26, bd=0, rd=15),
}


def main(out: Path = Path("results/throughput"), max_frames: int = 2000) -> None:
    for name, fading in SETTINGS.items():
        snr_db = range(0, 31, 5)
        rows = experiments.throughput(
            SCHEMES, "Leech^40", fading, snr_db, max_frames=max_frames, out=out / name
        )
        for row in rows:
            if row["snr_db"] == 20:
                print(
                    f"{name} at 20 dB, {row['scheme']:7}: {row['throughput']:.3f} of {row['bound']:.3f} bit"
                )
        print(f"The figure is {out / name / 'throughput.png'}")


if __name__ == "__main__":
    main()
