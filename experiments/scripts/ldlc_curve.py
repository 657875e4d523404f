"""LDLC1000 on the Gaussian channel, beside a published curve: ``python -m experiments.scripts.ldlc_curve``.

The published figures are Kurkoski's, for n = 1000, degree 7 and 50 iterations, as distributed with da Silva
and Silva, "Multilevel LDPC Lattices" (github.com/pbranco1987/Multilevel-LDPC-Lattices).
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import experiments
import lattice

VNR_DB = (1.0, 1.25, 1.5, 1.75, 2.0)
PUBLISHED = {
    "fer": (0.116, 1.64e-2, 2.33e-3, 6.22e-4, 2.58e-4),
    "ser": (4.64e-3, 4.93e-4, 3.46e-5, 3.42e-6, 7.15e-7),
}
_NAMES = {"fer": "frames", "ser": "symbols"}
_STYLES: dict[str, dict[str, Any]] = {
    "fer": {"color": "C0", "marker": "o"},
    "ser": {"color": "C1", "marker": "s"},
}


def draw(rows: list[dict[str, Any]], iterations: int, stem: Path) -> None:
    """Both error rates with their 95% intervals; a point without errors is an upper bound."""
    figure = Figure(figsize=(5.4, 4), layout="constrained")
    axes = figure.subplots()
    axes.grid(color="0.85")
    for key, name in _NAMES.items():
        rate, low, high = (np.array([row[key + end] for row in rows], float) for end in ("", "_low", "_high"))
        vnr, seen, style = np.array(VNR_DB), rate > 0, _STYLES[key]
        bars = (rate - low)[seen], (high - rate)[seen]
        axes.errorbar(vnr[seen], rate[seen], bars, capsize=2, label=f"{name}, latticesim", **style)
        axes.plot(vnr[~seen], high[~seen], "v", color=style["color"], fillstyle="none")
        axes.plot(vnr, PUBLISHED[key], linestyle="--", fillstyle="none", label=f"{name}, published", **style)
    axes.set(yscale="log", xlabel="VNR (dB)", ylabel="error rate", xticks=VNR_DB)
    axes.set_title(f"LDLC1000, at most {iterations} iterations")
    axes.legend(fontsize="small", loc="lower left")
    for suffix in (".png", ".pdf"):
        figure.savefig(stem.with_suffix(suffix), dpi=150)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description="LDLC1000 on the Gaussian channel, beside a published curve."
    )
    parser.add_argument("--iterations", type=int, default=50, help="the decoder's limit (50, as published)")
    parser.add_argument("--max-errors", type=int, default=300, help="frame errors that end a point (300)")
    parser.add_argument("--max-frames", type=int, default=250_000, help="frames that end a point (250000)")
    parser.add_argument("--workers", type=int, help="processes (one for each core)")
    parser.add_argument("--out", type=Path, default=Path("results/ldlc_curve"), help="folder for the results")
    options = parser.parse_args(arguments)
    options.out = options.out.expanduser()
    try:
        rows = experiments.awgn(
            lattice.get("LDLC1000", iterations=options.iterations),
            VNR_DB,
            max_errors=options.max_errors,
            max_frames=options.max_frames,
            workers=options.workers,
            out=options.out,
        )
    except ValueError as error:
        parser.error(str(error))
    print("VNR (dB)   frames  errors  unconverged       FER  / published       SER  / published")
    for point, row in enumerate(rows):
        counts = f"{row['vnr_db']:8.2f} {row['frames']:8} {row['frame_errors']:7} {row['unconverged']:12}"
        print(counts, *(f"{row[key]:9.2e} {row[key] / PUBLISHED[key][point]:12.2f}" for key in _NAMES))
    draw(rows, options.iterations, options.out / "ldlc_curve")
    print(f"The figure is {options.out / 'ldlc_curve.png'}")


if __name__ == "__main__":
    main()
