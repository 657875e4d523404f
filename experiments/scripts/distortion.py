"""Lattices as quantizers: distortion against rate on a Gaussian source, beside the rate-distortion bound.

The scheme is entropy-coded dithered quantization. Both ends know a dither u. The encoder sends the lattice
point p nearest to x + u. Then y = p - u is the source x plus independent noise of a variance N, and the
decoder scales y by the MMSE factor 1 / (1 + N).

The rate is the mean of -log2(V f(y)), where V is the volume of a cell and f is the Gaussian density of
variance 1 + N. An ideal entropy coder that gives p a probability in proportion to f(p - u) needs no more
than that, because V f(p - u), summed over the lattice, is 1 on average over the dither. So the rate can be
reached, and is an upper bound on the entropy H(p | u). No bit stream is written.
"""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

import experiments
import lattice

SAMPLES = 960  # in a frame
#: The colour and the marker of each lattice.
LOOKS = {
    "Z": ("#0072B2", "o"),
    "D4": ("#D55E00", "s"),
    "E8": ("#009E73", "^"),
    "Leech": ("#CC79A7", "D"),
    f"Trellis{SAMPLES}": ("#E69F00", "v"),
}
DB_PER_BIT = 20 * np.log10(2)


def quantize(rng: np.random.Generator, frames: int, name: str, snr_db: float) -> dict[str, ArrayLike]:
    """Quantize samples of variance 1, with cells that add noise ``snr_db`` below that."""
    quantizer, noise = lattice.get(name), 10 ** (-snr_db / 10)
    width = np.sqrt(noise / quantizer.second_moment)  # the side of a cube with the volume of a cell
    scale = width / quantizer.volume ** (1 / quantizer.dim)

    x = rng.standard_normal((frames * SAMPLES // quantizer.dim, quantizer.dim))
    dither = rng.random(x.shape) @ quantizer.generator  # uniform modulo the lattice
    y = scale * (quantizer.quantize(x / scale + dither) - dither)

    nats = np.log(2 * np.pi * (1 + noise)) / 2 + y**2 / (2 * (1 + noise)) - np.log(width)
    results = {
        "bits": nats / np.log(2),
        "distortion": (y / (1 + noise) - x) ** 2,
        "second_moment": ((y - x) / width) ** 2,
    }
    return {key: values.reshape(frames, SAMPLES).mean(axis=1) for key, values in results.items()}


def gap_db(row: dict[str, Any], end: str = "") -> float:
    """How far the distortion lies above the bound 2^(-2 bits). ``end`` may be "_low" or "_high"."""
    return float(10 * np.log10(row["distortion" + end]) + DB_PER_BIT * row["bits" + end])


def draw(rows: list[dict[str, Any]]) -> Figure:
    figure = Figure(figsize=(9.8, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True)
    for name, (colour, marker) in LOOKS.items():
        curve = [row for row in rows if row["name"] == name]
        bits = [row["bits"] for row in curve]
        look: dict[str, Any] = {"color": colour, "marker": marker, "markersize": 3.5, "linewidth": 1}
        left.plot(bits, [10 * np.log10(row["distortion"]) for row in curve], label=name, **look)
        low, gap, high = (np.array([gap_db(row, end) for row in curve]) for end in ("_low", "", "_high"))
        right.errorbar(bits, gap, [gap - low, high - gap], capsize=2, **look)
        right.annotate(name, (bits[0], high[0]), xytext=(0, 4), textcoords="offset points", color=colour)
    ends = np.array([0, max(row["bits"] for row in rows)])
    left.plot(ends, -DB_PER_BIT * ends, "k--", linewidth=1, label="rate-distortion bound, $D = 2^{-2R}$")
    right.plot(ends, [0, 0], "k--", linewidth=1)
    left.set_ylabel("Mean squared error $D$ (dB)")
    right.set_ylabel("Gap to the bound (dB), with 95% intervals")
    right.set_ymargin(0.1)
    left.legend(frameon=False)
    for axes in (left, right):
        axes.set_xlabel("Rate $R$ (bits per sample)")
        axes.grid(color="0.9")
    figure.suptitle(
        "Dithered lattice quantization of a Gaussian source of variance 1, with MMSE scaling\n"
        "$R$ is the mean ideal code length given the dither, under a Gaussian model of the output",
        fontsize=10,
    )
    return figure


def main(out: Path = Path("results/distortion"), frames: int = 2000) -> None:
    grid = {"name": list(LOOKS), "snr_db": range(0, 19, 3)}
    rows = experiments.simulate(quantize, grid, max_frames=frames, batch_frames=256, out=out)
    draw(rows).savefig(out / "distortion.png", dpi=150)

    for row in rows:
        print(
            "{name:10} {bits:.3f} bit: distortion {distortion:.4f}, G {second_moment:.5f},".format(**row),
            f"gap {gap_db(row):.2f} dB [{gap_db(row, '_low'):.2f}, {gap_db(row, '_high'):.2f}]",
        )
    print(f"The figure is {out / 'distortion.png'} and each result is in {out / 'simulate.png'}")


if __name__ == "__main__":
    main()
