"""Analytic rates, optimizers and simulated schemes of the multiaccess relay channel."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from relay._core.decoding.own import Decoder, Reception
    from relay._core.modem.general import Modem
    from relay._core.rates.optimum import Optimum
    from relay._core.receivers import Receiver
    from relay._core.records import Choice, Claim, Delivery, Heard
    from relay._core.scheme import Scheme
    from relay._core.setup import Setup
    from relay._marc.wyner_ziv.coding import WynerZiv
    from relay._planning.selection import Selection
    from relay._rates.many_users import Equations, best_equations
    from relay._rates.optimize import optimize
    from relay._registry import get_scheme, register
    from relay._send import Transmission, send

__all__ = [
    "Choice",
    "Claim",
    "Decoder",
    "Delivery",
    "Equations",
    "Heard",
    "Modem",
    "Optimum",
    "Receiver",
    "Reception",
    "Scheme",
    "Selection",
    "Setup",
    "Transmission",
    "WynerZiv",
    "best_equations",
    "get_scheme",
    "optimize",
    "register",
    "send",
]

# Imported on first use, so that the table of schemes can be read without Numba.
_HOMES = {
    "Choice": "_core.records",
    "Claim": "_core.records",
    "Decoder": "_core.decoding.own",
    "Delivery": "_core.records",
    "Equations": "_rates.many_users",
    "Heard": "_core.records",
    "Modem": "_core.modem.general",
    "Optimum": "_core.rates.optimum",
    "Receiver": "_core.receivers",
    "Reception": "_core.decoding.own",
    "Scheme": "_core.scheme",
    "Selection": "_planning.selection",
    "Setup": "_core.setup",
    "Transmission": "_send",
    "WynerZiv": "_marc.wyner_ziv.coding",
    "best_equations": "_rates.many_users",
    "get_scheme": "_registry",
    "optimize": "_rates.optimize",
    "register": "_registry",
    "send": "_send",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'relay' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"relay.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
