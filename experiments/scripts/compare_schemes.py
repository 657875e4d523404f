"""Every relaying scheme on one channel, with one code."""

from pathlib import Path

import channel
import experiments
import lattice

SCHEMES = ("cof", "cof-bin", "cod", "cod-ideal", "st-cod", "af", "df", "direct")


def main(out: Path = Path("results/schemes"), max_frames: int = 20_000) -> None:
    code = lattice.nested("Leech^4", q=4)
    gains = channel.Gains(ar=1.3, br=-0.9, ad=0.7, bd=1.6, rd=2.0)
    rows = experiments.ber(
        SCHEMES, code, gains, range(10, 29), max_errors=200, max_frames=max_frames, out=out
    )

    for scheme in SCHEMES:
        curve = [row for row in rows if row["scheme"] == scheme]
        below = next((f"from {row['snr_db']:g} dB" for row in curve if row["fer"] < 1e-2), "nowhere")
        print(f"{scheme:9} analytic threshold {curve[0]['threshold_db']:5.2f} dB; FER below 1e-2 {below}")
    print(f"The figure is {out / 'ber.png'}")


if __name__ == "__main__":
    main()
