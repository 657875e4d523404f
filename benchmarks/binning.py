"""The cost of cof-bin over that of cof: the optimizer in each of the paper's settings, and a frame."""

import functools

import numpy as np

import lattice
import relay
from benchmarks._timing import fastest, target
from benchmarks.link import FIGURE_2, full_batch
from experiments._output.tables import aligned
from experiments._studies.paper.settings import draw

_SKEWED = np.array([1.3, -0.9, 0.7, 1.6, 2.0])
_SCHEMES, _SNRS = ("cof", "cof-bin"), (0, 10, 20, 30)


def optimizer() -> None:
    lines, ratios = [["figure", *(f"{snr} dB" for snr in _SNRS)]], []
    for figure in range(2, 9):
        gains = draw(figure, 5000, 0)
        for snr in _SNRS:
            seconds = fastest(
                {name: functools.partial(relay.optimize, name, gains, snr) for name in _SCHEMES}, 3
            )
            ratios.append(seconds["cof-bin"] / seconds["cof"])
        lines.append([str(figure), *(f"{ratio:.2f}" for ratio in ratios[-len(_SNRS) :])])
    print(aligned(lines), end="")
    target("the optimizer over that of cof, at worst", max(ratios), at_most=2)


def frames() -> None:
    for name in ("E8", "Leech^40"):
        for kind, channel in (("fixed gains", _SKEWED), ("fading", FIGURE_2)):
            batches = {
                scheme: full_batch(scheme, lattice.nested(name, 4), channel, 20) for scheme in _SCHEMES
            }
            seconds = fastest({scheme: call for scheme, (call, _) in batches.items()})
            target(
                f"{name} on {kind}, a frame over one of cof", seconds["cof-bin"] / seconds["cof"], at_most=2
            )


if __name__ == "__main__":
    optimizer()
    frames()
