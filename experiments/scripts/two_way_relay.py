"""Two nodes swap messages through a relay, which decodes only their sum: an experiment of one's own.

Lattice codes reach log2(1/2 + snr)/2 bits a dimension here (Narayanan, Wilson and Sprintson, "Joint
physical layer coding and network coding for bi-directional relaying", 2007). All links have the same SNR.
"""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

import experiments
import lattice


def exchange(rng: np.random.Generator, frames: int, fine: str, q: int, snr_db: float) -> dict[str, ArrayLike]:
    code, snr = lattice.nested(fine, q), 10 ** (snr_db / 10)

    def deliver(*messages: np.ndarray) -> np.ndarray:
        """The sum that a receiver decodes when these messages are sent at once."""
        dithers = [code.dither(rng, frames) for _ in messages]
        heard = sum(code.encode(message, dither) for message, dither in zip(messages, dithers, strict=True))
        heard += rng.normal(0, np.sqrt(code.power / snr), (frames, code.dim))
        mmse = len(messages) * snr / (1 + len(messages) * snr)
        return code.decode(mmse * heard + sum(dithers))

    a, b = rng.integers(code.moduli, size=(2, frames, code.dim))
    total, at_relay = code.combine([[1, 1]], np.stack([a, b], axis=1))[:, 0], deliver(a, b)
    # Each node takes its own message off the sum, so it is wrong exactly when its sum is wrong.
    at_a, at_b = deliver(at_relay), deliver(at_relay)
    wrong = (at_a != total) | (at_b != total)
    return {"frame_errors": wrong.any(axis=1), "relay_errors": (at_relay != total).any(axis=1)}


def main(out: Path = Path("results/two-way-relay"), max_frames: int = 200_000, q: int = 4) -> None:
    limit_db = 10 * np.log10(q**2 - 1 / 2)  # where the known rate equals the codes' log2(q)
    grid = {"fine": ["Z24", "E8^3", "Leech"], "q": q, "snr_db": round(limit_db) + np.arange(7)}
    marks = {"log2(1/2 + snr)/2 = log2(q)": ("snr_db", limit_db)}
    rows = experiments.simulate(exchange, grid, max_errors=200, max_frames=max_frames, marks=marks, out=out)

    print(f"The known rate reaches the codes' {np.log2(q):g} bits a dimension at {limit_db:.2f} dB.")
    for row in rows:
        print("{fine:5} {snr_db:g} dB: frame error rate from {fer_low:.2e} to {fer_high:.2e}".format(**row))
    print(f"The figure is {out / 'simulate.png'}")


if __name__ == "__main__":
    main()
