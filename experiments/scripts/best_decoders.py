"""Whether compute-and-forward still beats the classic schemes when every scheme has its best decoder.

The code is short, and the users do not know their gains, so they send at full power.
"""

from pathlib import Path

import channel
import experiments
import lattice

BEST_DECODERS = {"cof": "successive", "af": "joint", "df": "joint", "cf": "joint", "direct": "joint"}
#: Mean gains in dB. The second setting has those of the paper's Figure 2.
SETTINGS = {
    "equal-users": channel.Fading(ar=10, br=10, ad=0, bd=0, rd=6, law="rayleigh"),
    "unequal-users": channel.Fading(ar=26, br=26, ad=14, bd=0, rd=18, law="rayleigh"),
}


def main(out: Path = Path("results/decoders"), max_frames: int = 200_000) -> None:
    code, snr_db = lattice.nested("E8", q=4), range(10, 41, 5)
    for name, fading in SETTINGS.items():
        print(f"{name}: frame error rates at 20 dB and 35 dB")
        for scheme, best in BEST_DECODERS.items():
            decoders = ["integer-forcing", best] if scheme == "cof" else [best]
            for decoder in decoders:
                rows = experiments.ber(
                    scheme,
                    code,
                    fading,
                    snr_db,
                    decoder=decoder,
                    knowledge="receivers",
                    max_errors=300,
                    max_frames=max_frames,
                    out=out / name,
                )
                print(f"  {scheme:6} {decoder:15} {rows[2]['fer']:.1e}  {rows[5]['fer']:.1e}")
        experiments.plot(out / name)
        print(f"The figure is {out / name / 'ber.png'}")


if __name__ == "__main__":
    main()
