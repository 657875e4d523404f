"""Monte Carlo studies, their stored results and figures, and the command line."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments._studies.gap import gap
    from experiments._studies.rates import rates
    from experiments._studies.shared.simulations import awgn, ber, throughput
    from experiments._studies.stored import load, merge, plot

__all__ = ["awgn", "ber", "gap", "load", "merge", "plot", "rates", "throughput"]

# Imported on first use, so that ``latticesim --help`` does not wait for Numba.
_HOMES = {"gap": "gap", "rates": "rates", "load": "stored", "merge": "stored", "plot": "stored"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'experiments' has no attribute {name!r}")
    return getattr(
        importlib.import_module(f"experiments._studies.{_HOMES.get(name, 'shared.simulations')}"), name
    )


def __dir__() -> list[str]:
    return __all__
