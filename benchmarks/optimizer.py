"""The exact optimizer beside the paper's algorithms, and its cost for each scheme and SNR."""

import functools

import numpy as np

from benchmarks._timing import fastest, target
from experiments._studies.paper.settings import draw
from relay import optimize

DRAWS = 2000
#: The paper's algorithms run on the first draws only.
PAPER_DRAWS = {"cof": 300, "cod": 60}
SNR_DB = (0, 15, 30, 45, 60)


def _against_the_paper() -> None:
    print("Setting of Figure 6, microseconds a channel")
    gains = draw(6, DRAWS, 0)
    for scheme, count in PAPER_DRAWS.items():
        for snr_db in (0, 15, 30):
            # The same channels for both, repeated so that the exact call is long enough to time.
            repeated = np.resize(gains[:count], (count * (DRAWS // count), 5))
            calls = {
                "exact": functools.partial(optimize, scheme, repeated, snr_db),
                "paper": functools.partial(optimize, scheme, gains[:count], snr_db, method="paper"),
            }
            seconds = fastest(calls, rounds=3 if scheme == "cof" else 1)
            exact, paper = 1e6 * seconds["exact"] / len(repeated), 1e6 * seconds["paper"] / count
            print(f"{scheme} at {snr_db} dB: exact {exact:.2f}, paper {paper:.0f}")
            target("paper over exact", paper / exact, at_least=1000)
            target("exact, microseconds", exact, at_most=100)


def _growth() -> None:
    print("\nExact, lattice receivers, moduli 4: microseconds a channel")
    print("figure  scheme " + "".join(f"{snr_db:5d} dB" for snr_db in SNR_DB) + "  60 dB over 0 dB")
    for figure in (2, 4, 6):
        gains = draw(figure, DRAWS, 0)
        for scheme in ("cof", "cod", "st-cod", "af", "df", "direct"):
            call = functools.partial(optimize, scheme, gains, moduli=4, receiver="lattice")
            seconds = fastest({str(snr_db): functools.partial(call, snr_db) for snr_db in SNR_DB}, rounds=3)
            cells = "".join(f"{1e6 * time / DRAWS:8.2f}" for time in seconds.values())
            print(f"{figure:6d}  {scheme:7s}{cells}{seconds['60'] / seconds['0']:17.1f}")


def main() -> None:
    _against_the_paper()
    _growth()
    one = functools.partial(optimize, "cof", draw(6, 1, 0), 15, moduli=np.full(960, 4))
    seconds = fastest({"one": one}, rounds=200)["one"]
    print(f"\nOne call on one channel, checks included: {1e6 * seconds:.0f} microseconds")


if __name__ == "__main__":
    main()
