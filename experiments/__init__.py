"""Monte Carlo studies, their stored results and figures, and the command line."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments._studies.awgn import awgn
    from experiments._studies.ber import ber
    from experiments._studies.gap import gap
    from experiments._studies.link import link
    from experiments._studies.outage import outage
    from experiments._studies.publish import export, figure
    from experiments._studies.rates import rates
    from experiments._studies.rerun import rerun
    from experiments._studies.simulate import simulate
    from experiments._studies.stored import load, merge, plot
    from experiments._studies.throughput import throughput

__all__ = [
    "awgn",
    "ber",
    "export",
    "figure",
    "gap",
    "link",
    "load",
    "merge",
    "outage",
    "plot",
    "rates",
    "rerun",
    "simulate",
    "throughput",
]

# Functions are imported on first use, so that ``latticesim --help`` does not wait for Numba. Each one is in
# the file of its own name, except for these.
_HOMES = {"export": "publish", "figure": "publish", "load": "stored", "merge": "stored", "plot": "stored"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'experiments' has no attribute {name!r}")
    return getattr(importlib.import_module(f"experiments._studies.{_HOMES.get(name, name)}"), name)


def __dir__() -> list[str]:
    return __all__
