"""Complex channels beside real ones: a frame, the rate at full power, and the search for powers."""

import dataclasses
import functools

import numpy as np

import lattice
from benchmarks._timing import fastest, target
from benchmarks.link import SCHEMES, full_batch
from channel import Fading
from experiments._output.tables import aligned
from relay import best_equations, optimize

_REAL = np.array([1.3, -0.9, 0.7, 1.6, 2.0])
_COMPLEX = np.array([1 + 0.5j, -0.4 + 1.1j, 0.9 - 0.2j, 0.3 + 1.7j, 1.2 - 0.9j])
#: The paper's Figures 2 and 6.
_FADINGS = Fading(26, 26, 14, 0, 18), Fading(20, 20, 14, 14, 20)


def frames() -> None:
    lines, worst = [["complex over real", *SCHEMES]], 0.0
    for name in ("E8", "E8^120", "Leech^40"):
        ratios = []
        for scheme in SCHEMES:
            batches = (
                full_batch(scheme, lattice.nested(name, 4), gains, 25)[0] for gains in (_REAL, _COMPLEX)
            )
            seconds = fastest(dict(zip(("real", "complex"), batches, strict=True)), rounds=5)
            ratios.append(seconds["complex"] / seconds["real"])
        lines.append([name, *(f"{ratio:.2f}" for ratio in ratios)])
        worst = max(worst, *ratios)
    print(aligned(lines), end="")
    target("a complex frame over a real one, at worst", worst, at_most=1.5)


def _cost(scheme: str, fading: Fading, snr_db: float, power: str, draws: int) -> float:
    calls = {}
    for law in ("gaussian", "complex"):
        gains = dataclasses.replace(fading, law=law).draw(np.random.default_rng(0), draws)
        calls[law] = functools.partial(optimize, scheme, gains, snr_db, power=power, receiver="lattice")
    seconds = fastest(calls, rounds=3)
    return seconds["complex"] / seconds["gaussian"]


def rates() -> None:
    for power, draws, limit in (("full", 20_000, 3), ("optimal", 600, 100)):
        lines, worst = [[f"{power} power", *SCHEMES]], 0.0
        for snr_db in (0, 15, 30):
            ratios = [max(_cost(s, fading, snr_db, power, draws) for fading in _FADINGS) for s in SCHEMES]
            lines.append([f"{snr_db} dB", *(f"{ratio:.1f}" for ratio in ratios)])
            worst = max(worst, *ratios)
        print(aligned(lines), end="")
        target("a complex rate over a real one, at worst", worst, at_most=limit)


def many_users() -> None:
    for users in (2, 4, 8):
        gains = np.random.default_rng(0).normal(size=(500, 1, 2 * users)).view(complex)
        seconds = fastest({"all": functools.partial(best_equations, gains, 30, users)}, rounds=3)["all"]
        print(
            f"all equations of {users} users, complex, 30 dB: {1e6 * seconds / len(gains):.0f} us a channel"
        )


def main() -> None:
    frames()
    rates()
    many_users()


if __name__ == "__main__":
    main()
